"""Moments and breakdowns as a planner types them: numbers or, in a shop with a clock, dates and times of day."""

import re
from contextlib import suppress
from datetime import date, datetime, time, timedelta

from agvshop.domain.clock import Clock
from agvshop.domain.errors import InputError, located, quoted
from agvshop.domain.floor_state import Breakdown
from agvshop.domain.values import rounded_up, valid_time
from agvshop.formats.tables.dates import BEFORE_THE_CALENDAR, is_day_first, read_date, read_time_of_day
from agvshop.formats.tables.units import SECONDS, amount_of

Moment = float | str | date
_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?")
_HOUR = re.compile(r"[0-9]{1,2}(:[0-9]{2}){1,2} ?([ap]m)?|[0-9]{1,2} ?[ap]m", re.IGNORECASE)
_UNTIL = re.compile(r"\.\.| to |[-/\u2013]")


def is_time_of_day(text: str) -> bool:
    """A spreadsheet may give one a day of its own, before its calendar begins."""
    return bool(_HOUR.fullmatch(re.sub(BEFORE_THE_CALENDAR, "", text)))


def nearest_time_of_day(clock: Clock, text: str, moment: float) -> float:
    """Within twelve hours of that moment."""
    near = clock.date_of(moment) or clock.start
    today = datetime.combine(near, time()) + timedelta(seconds=read_time_of_day(text))
    return clock.time_of(today - timedelta(days=round((today - near) / timedelta(days=1))))


class Moments:
    def __init__(self, clock: Clock | None, dates: str | None = None) -> None:
        self._clock, self._dates = clock, dates

    def read(self, moment: Moment, what: str, since: float = 0, *, is_end: bool = False) -> float:
        """A time of day is the first from `since` on. As an end, a date with no time of day is the end of that day."""
        if not isinstance(moment, str | date):
            return valid_time(moment, what)
        text = moment.strip() if isinstance(moment, str) else moment.isoformat()
        if _NUMBER.fullmatch(text):
            return valid_time(float(text), what)
        if self._clock is None:
            raise InputError(f"{what} must be a number, since the shop has no clock, but is {quoted(text)}")
        with located(what):
            if _HOUR.fullmatch(text):
                earliest = self._clock.date_of(since) or self._clock.start
                found = datetime.combine(earliest, time()) + timedelta(seconds=read_time_of_day(text))
                found += timedelta(days=found < earliest)
            else:
                found, is_whole_day = read_date(text, is_day_first([text], self._dates))
                found += timedelta(days=is_end and is_whole_day and found.date() < date.max)
        if found < self._clock.start:
            raise InputError(
                f"{what}, {quoted(text)}, is before the plan begins, at {self._clock.start:%Y-%m-%d %H:%M}"
            )
        return valid_time(self._clock.time_of(found), what)

    def length(self, length: float | str, what: str) -> float:
        """Such as 2h or 1:30. A bare number is in the shop's unit."""
        number, unit = amount_of(length.strip()) if isinstance(length, str) else (length, None)
        if isinstance(number, str) and not _NUMBER.fullmatch(number.replace(",", ".")):
            raise InputError(f"expected {what} as a number, or with its unit as in 2h, not {quoted(length)}")
        number = float(number.replace(",", ".")) if isinstance(number, str) else number
        if unit is None:
            return valid_time(number, what)
        if self._clock is None:
            raise InputError(f"{what} must be a bare number, since the shop has no clock, but is {quoted(length)}")
        if (unit := {"m": "minute"}.get(unit, unit)) not in SECONDS:
            raise InputError(f"{what} must be a length of time, not {quoted(length)}")
        return valid_time(rounded_up(number * SECONDS[unit] / SECONDS[self._clock.unit]), what)

    def breakdown(self, machine: str, start: Moment, end: Moment, at: float) -> Breakdown:
        """A time of day is on the day of `at`."""
        today = self._clock and self._clock.date_of(at)
        midnight = self._clock.time_of(datetime.combine(today, time())) if self._clock and today else 0
        first = self.read(start, f"the start of {machine}'s breakdown", midnight)
        return Breakdown(machine, first, self.read(end, f"the end of {machine}'s breakdown", first, is_end=True))

    def typed_breakdown(self, text: str, at: float) -> Breakdown:
        """Such as M2=60-95. Dates have dashes of their own, so each is tried as the one between the two."""
        machine, _, span = (part.strip() for part in text[:400].rpartition("="))
        halves = [(span[: cut.start()].strip(), span[cut.end() :].strip()) for cut in _UNTIL.finditer(span)]
        halves = [(a, b) for a, b in halves if a and b and bool(_NUMBER.fullmatch(a)) == bool(_NUMBER.fullmatch(b))]
        if not machine or not halves:
            raise InputError(f"expected a breakdown such as M2=60-95, or Saw=10:00-12:30, not {quoted(text)}")
        halves.sort(key=lambda pair: abs(len(pair[0]) - len(pair[1])))
        for start, end in halves:
            with suppress(InputError):
                return self.breakdown(machine, start, end, at)
        return self.breakdown(machine, *halves[0], at)  # for its error
