"""Turns a file's dates and durations into the shop's own numbers."""

import re
from collections.abc import Iterable

from agvshop.domain.clock import UNIT_SECONDS, Clock
from agvshop.domain.errors import located, quoted
from agvshop.domain.values import valid_time
from agvshop.instances.options import ReadOptions, notice
from agvshop.instances.orders.dates import Date, is_day_first, read_date, unit_in
from agvshop.instances.tables.records import Record

Dated = tuple[Record, str]  # a cell that may hold a date: its record, and its role there


class Timeline:
    def __init__(self, cells: Iterable[Dated], unit: str | None, start: str | None, options: ReadOptions) -> None:
        """`unit` and `start` are what the file says. With no start anywhere, time 0 is the earliest date."""
        self.unit, start = options.unit or unit, str(options.start or start or "")
        dates = [(record, role) for record, role in cells if _may_be_date(record, role)]
        self._day_first = is_day_first([start, *(record.text(role) for record, role in dates)], options.dates)
        self.clock: Clock | None = None
        if self.unit is None:
            if dates or start:
                notice("The dates are ignored, since the unit of time is not known; give it with --unit.")
        elif start:
            with located("the start"):
                self.clock = Clock(read_date(start, self._day_first).moment, self.unit)
        elif dates:
            self.clock = Clock(min(self._date(*cell).moment for cell in dates), self.unit)
            notice("Time 0 is the earliest date, %s (--start).", f"{self.clock.start:%Y-%m-%d %H:%M}")

    def _date(self, record: Record, role: str) -> Date:
        with record.at(role):
            return read_date(record.text(role), self._day_first)

    def moment(self, record: Record, role: str, what: str, *, is_end: bool = False) -> float | None:
        """None if the cell has nothing of use. As an end, a date with no time of day is the end of that day."""
        if not record.has(role):
            return None
        if record.row.is_number(record.columns[role]):
            return self.duration(record, role, what, signed=True)
        if not _may_be_date(record, role):
            notice("%s: ignoring %s, which is no date or number.", record.place(role), quoted(record.text(role)))
            return None
        if self.clock is None:
            return None
        date = self._date(record, role)
        with record.at(role):
            time = (
                self.clock.time_of(date.moment) + (is_end and date.is_whole_day) * 86400 / UNIT_SECONDS[self.clock.unit]
            )
            return valid_time(round(time, 3), what, signed=True)

    def duration(self, record: Record, role: str, what: str, *, signed: bool = False) -> float:
        """In the shop's unit, whatever its own heading says."""
        number, unit = record.number(role, what), unit_in(record.heading(role))
        if unit and self.unit and unit != self.unit:
            number = round(number * UNIT_SECONDS[unit] / UNIT_SECONDS[self.unit], 3)
            notice("The column %s is converted to %ss.", quoted(record.heading(role)), self.unit)
        with record.at(role):
            return valid_time(number, what, signed=signed)


def _may_be_date(record: Record, role: str) -> bool:
    return (
        record.has(role)
        and not record.row.is_number(record.columns[role])
        and bool(re.search(r"\d", record.text(role)))
    )
