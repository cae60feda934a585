"""Shifts and breaks, and the closed periods that they leave."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from agvshop.domain.calendar import Calendar, Span, merged, openings
from agvshop.domain.clock import UNIT_SECONDS, Clock
from agvshop.domain.errors import InputError, quoted
from agvshop.domain.limits import MAX_PERIODS, require_at_most
from agvshop.domain.values import THOUSAND, from_thousandths

DAY, WEEK = 86400, 7 * 86400
DAY_WORDS = (
    "mon monday mo montag 一 1",
    "tue tuesday tues tu di dienstag 二 2",
    "wed wednesday we mi mittwoch 三 3",
    "thu thursday thur thurs th do donnerstag 四 4",
    "fri friday fr freitag 五 5",
    "sat saturday sa samstag 六 6",
    "sun sunday su so sonntag 日 天 7",
)
DAYS = {word: day for day, words in enumerate(DAY_WORDS) for word in words.split()}
DAY_SETS = {
    "mon-sun": "daily everyday all alldays täglich 每天",
    "mon-fri": "weekdays workdays 工作日",
    "sat-sun": "weekend weekends wochenende 周末",
}
Period = tuple[float, ...]


class Shift(NamedTuple):
    """In seconds from the Monday of time 0's week. It comes again every week, unless it is dated."""

    start: int
    end: int
    is_dated: bool = False
    is_break: bool = False

    def covers(self, other: "Shift") -> bool:
        if self.is_dated or self.is_break or other.is_break:
            return False
        return (other.start - self.start) % WEEK + other.end - other.start <= self.end - self.start


def read_days(text: str) -> list[int]:
    """Such as "Mon-Fri" or "Mon, Wed". A blank is every day."""
    plain = text[:200].casefold().replace(".", "") or "daily"
    plain = next((days for days, words in DAY_SETS.items() if plain.replace(" ", "") in words.split()), plain)
    plain = re.sub(r"\s*(?:[-\u2010-\u2015~至到]|\bto\b|\bbis\b)\s*", "-", re.sub("周|星期", "", plain))
    days: set[int] = set()
    for part in filter(None, re.split(r"[\s,;/+&\u3001\uff0c]+|\band\b|\bund\b", plain)):
        ends = [DAYS.get(word, -1) for word in part.split("-")]
        if -1 in ends or len(ends) > 2:
            raise InputError(f"expected days such as Mon-Fri or Mon, Wed, but found {quoted(text)}")
        days.update((ends[0] + offset) % 7 for offset in range((ends[-1] - ends[0]) % 7 + 1))
    return sorted(days)


def describe_days(days: Sequence[int]) -> str:
    names = [DAY_WORDS[day][:3].title() for day in days]
    return f"{names[0]}-{names[-1]}" if days[-1] - days[0] + 1 == len(days) > 2 else ", ".join(names)


def closed_outside(shifts: Sequence[Shift], clock: Clock) -> list[Period]:
    """A period repeats for ever once it has begun, so up to the last dated shift each is listed on its own."""

    def thousandths(seconds: int) -> int:
        return round(seconds * THOUSAND / UNIT_SECONDS[clock.unit])

    def spans(is_dated: bool, is_break: bool) -> list[Span]:
        own = [_overnight(s, shifts) for s in shifts if (s.is_dated, s.is_break) == (is_dated, is_break)]
        return [(thousandths(s.start - _into_the_week(clock)), thousandths(s.end - _into_the_week(clock))) for s in own]

    week, weekly, dated = thousandths(WEEK), spans(False, False), [span for span in spans(True, False) if span[1] > 0]
    breaks = openings(openings(spans(False, True), week), week)
    gaps = merged([*(openings(weekly, week) if weekly else ()), *breaks])
    last = max((end for _, end in dated), default=0)
    require_at_most(weeks := -(-last // week), MAX_PERIODS, "weeks until the last dated shift")

    def in_each_week(own: list[Span]) -> list[Span]:
        return [(start + number * week, end + number * week) for number in range(weeks) for start, end in own]

    opened = in_each_week(openings(openings(weekly, week), week)) if weekly else [(last, weeks * week)]
    opened += [(max(0, start), end) for start, end in dated]
    once = merged([*(openings(opened, weeks * week) if weeks else ()), *in_each_week(breaks), *spans(True, True)])
    periods = [*((start + weeks * week, end + weeks * week, week) for start, end in gaps), *once]
    return [tuple(map(from_thousandths, period)) for period in periods]


def _overnight(shift: Shift, among: Sequence[Shift]) -> Shift:
    """A break at 02:00 on Monday belongs to Monday's night shift, if there is one, and so falls on Tuesday."""
    if not shift.is_break:
        return shift
    nights = (other for other in among if not other.is_break and other.start // DAY == shift.start // DAY)
    is_at_night = any(other.start <= shift.start + DAY and shift.end + DAY <= other.end for other in nights)
    return shift._replace(start=shift.start + DAY, end=shift.end + DAY) if is_at_night else shift


def shifts_of(closed: Sequence[Sequence[float]], clock: Clock) -> list[Shift] | None:
    """The shifts that give back just the repeating periods, with which this list begins; None if there are none."""
    calendar, shifts = Calendar(closed), []
    if calendar.every * UNIT_SECONDS[clock.unit] != WEEK * THOUSAND:
        return None
    spans = openings(calendar.repeating, calendar.every)
    if len(spans) > 1 and (spans[0][0], spans[-1][1]) == (0, calendar.every):
        spans = [*spans[1:-1], (spans[-1][0], calendar.every + spans[0][1])]
    for span in spans:
        start, end = (round(edge * UNIT_SECONDS[clock.unit] / THOUSAND) + _into_the_week(clock) for edge in span)
        shifts += [Shift(s % WEEK, s % WEEK + min(end - s, DAY)) for s in range(start, end, DAY)]
    periods = closed_outside(shifts, clock) if shifts else []
    return shifts if [*periods, *(period for period in closed if len(period) == 2)] == list(closed) else None


def _into_the_week(clock: Clock) -> int:
    start = clock.start
    return start.weekday() * DAY + 3600 * start.hour + 60 * start.minute + start.second
