"""Weekly shifts, and the repeating closed periods that they leave."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from agvshop.domain.calendar import Calendar, openings
from agvshop.domain.clock import UNIT_SECONDS, Clock
from agvshop.domain.errors import InputError, quoted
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


class Shift(NamedTuple):
    """In seconds after midnight. One that ends no later than it starts runs into the next day."""

    day: int
    start: int
    end: int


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


def closed_outside(shifts: Iterable[Shift], clock: Clock) -> list[tuple[float, ...]]:
    def thousandths(seconds: int) -> int:
        return round(seconds * THOUSAND / UNIT_SECONDS[clock.unit])

    starts = [(s.day * DAY + s.start - _into_the_week(clock), (s.end - s.start) % DAY or DAY) for s in shifts]
    gaps = openings([(thousandths(start), thousandths(start + length)) for start, length in starts], thousandths(WEEK))
    return [tuple(map(from_thousandths, (*gap, thousandths(WEEK)))) for gap in gaps]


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
        shifts += [Shift(s // DAY % 7, s % DAY, min(end, s + DAY) % DAY) for s in range(start, end, DAY)]
    periods = closed_outside(shifts, clock)
    return shifts if [*periods, *(period for period in closed if len(period) == 2)] == list(closed) else None


def _into_the_week(clock: Clock) -> int:
    start = clock.start
    return start.weekday() * DAY + 3600 * start.hour + 60 * start.minute + start.second
