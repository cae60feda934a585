"""The clock, which says what time 0 is and what one unit is, and the closed periods that shifts and breaks leave."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import NamedTuple

from agvshop.domain.errors import InputError, quoted, suggestion
from agvshop.domain.shop.calendar import Calendar, Span, merged, openings
from agvshop.domain.values import MAX_PERIODS, THOUSAND, from_thousandths, require_at_most, settle, to_thousandths

UNIT_SECONDS = {"second": 1, "minute": 60, "hour": 3600, "day": 86400}


@dataclass(frozen=True, init=False)
class Clock:
    """`start` is in the shop's local time, with no time zone. `unit` is second, minute, hour or day."""

    start: datetime
    unit: str

    def __init__(self, start: datetime | str, unit: str) -> None:
        settle(self, start=_valid_start(start), unit=valid_unit(unit))

    def date_of(self, time: float) -> datetime | None:
        """None if no calendar goes that far."""
        try:
            return self.start + timedelta(milliseconds=to_thousandths(time) * UNIT_SECONDS[self.unit])
        except OverflowError:
            return None

    def time_of(self, moment: datetime) -> float:
        """To the nearest thousandth of the unit."""
        return from_thousandths(round((moment - self.start) / timedelta(milliseconds=UNIT_SECONDS[self.unit])))


def valid_unit(unit: object) -> str:
    if not isinstance(unit, str) or unit not in UNIT_SECONDS:
        hint = suggestion(str(unit), UNIT_SECONDS)
        raise InputError(f"the unit must be second, minute, hour or day, not {quoted(unit)}{hint}")
    return unit


def _valid_start(start: object) -> datetime:
    try:
        moment = datetime.fromisoformat(start.isoformat() if isinstance(start, date) else start)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        raise InputError(f"the clock's start must be a date such as 2027-01-04T06:00, not {quoted(start)}") from None
    if moment.tzinfo is not None:
        raise InputError(f"the clock's start is in the shop's local time, so {quoted(start)} must have no time zone")
    return moment


DAY, WEEK = 86400, 7 * 86400
Period = tuple[float, ...]


class Shift(NamedTuple):
    """In seconds from the Monday of time 0's week. It comes again every week, unless it is dated."""

    start: int
    end: int
    is_dated: bool = False
    is_break: bool = False
    day: int = 0  # on which its row begins, which may be before midnight

    def covers(self, other: "Shift") -> bool:
        if self.is_dated or self.is_break or other.is_break:
            return False
        return (other.start - self.start) % WEEK + other.end - other.start <= self.end - self.start


def closed_outside(shifts: Sequence[Shift], clock: Clock) -> list[Period]:
    """A period repeats for ever once it has begun, so up to the last dated shift each is listed on its own."""

    def thousandths(seconds: int) -> int:
        return round(seconds * THOUSAND / UNIT_SECONDS[clock.unit])

    def spans(own: Iterable[Shift]) -> list[Span]:
        placed = (_overnight(shift, shifts) for shift in own)
        return [
            (thousandths(s.start - _into_the_week(clock)), thousandths(s.end - _into_the_week(clock))) for s in placed
        ]

    def of_kind(is_dated: bool, is_break: bool) -> list[Span]:
        return spans(shift for shift in shifts if (shift.is_dated, shift.is_break) == (is_dated, is_break))

    def in_each_week(own: list[Span], since: int = 0) -> list[Span]:
        later = ((start + n * week, end + n * week) for n in range(since // week, weeks) for start, end in own)
        return [(max(start, since), end) for start, end in later if end > since]

    week, dated, again = thousandths(WEEK), [span for span in of_kind(True, False) if span[1] > 0], last_week(shifts)
    last = max((end for _, end in dated), default=0)
    require_at_most(weeks := -(-last // week), MAX_PERIODS, "weeks until the last dated shift")
    weekly = of_kind(False, False) or spans(shift for shift in again if not shift.is_break)
    breaks = openings(openings(of_kind(False, True), week), week)
    closed = openings(weekly, week) if weekly else []
    gaps = merged([*closed, *breaks, *openings(openings(spans(s for s in again if s.is_break), week), week)])
    opened = in_each_week(openings(gaps, week), last if again else 0) + [(max(0, start), end) for start, end in dated]
    once = merged([*(openings(opened, weeks * week) if weeks else ()), *in_each_week(breaks), *of_kind(True, True)])
    periods = [*((start + weeks * week, end + weeks * week, week) for start, end in gaps), *once]
    return [tuple(map(from_thousandths, period)) for period in periods]


def last_week(shifts: Sequence[Shift]) -> list[Shift]:
    """The rows that come again after the last date, where a machine has only dated shifts."""
    opening = [shift for shift in shifts if not shift.is_break]
    if not opening or not all(shift.is_dated for shift in opening):
        return []
    last_day = max(shift.day for shift in opening)
    return [shift for shift in shifts if shift.is_dated and last_day - 7 < shift.day <= last_day]


def dated_until(shifts: Sequence[Shift], clock: Clock) -> float | None:
    """When the last shift ends, if all are dated."""
    ends = [shift.end - _into_the_week(clock) for shift in last_week(shifts) if not shift.is_break]
    return max(0, round(max(ends) / UNIT_SECONDS[clock.unit], 3)) if ends else None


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
