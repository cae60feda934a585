"""Turns a file's dates and durations into the shop's own numbers."""

import re
from collections.abc import Iterable

from agvshop.domain.clock import UNIT_SECONDS, Clock
from agvshop.domain.errors import located, quoted
from agvshop.domain.values import valid_time
from agvshop.formats.options import ReadOptions, notice
from agvshop.formats.orders.dates import Date, is_day_first, read_date
from agvshop.formats.tables.records import Record
from agvshop.formats.tables.table import Cell, NoValue
from agvshop.formats.tables.units import read_duration, split_unit, unit_in

Dated = tuple[Record, str]  # a cell that may hold a date: its record, and its role there
_BOOKKEEPERS_NEGATIVE = re.compile(r"\(([0-9.,]+)\)|([0-9.,]+)-")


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
        if negative := _BOOKKEEPERS_NEGATIVE.fullmatch(record.text(role)):
            cells: dict[int, Cell] = {record.columns[role]: f"-{negative[1] or negative[2]}"}
            record = record._replace(row=record.row._replace(cells=cells))
        record.table.require_value(record.row, record.columns[role], what)
        if record.row.is_number(record.columns[role]) or (self.unit and _is_length(record.text(role))):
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
        unit = unit_in(record.heading(role))
        if unit and self.unit and unit != self.unit:
            notice("The column %s is converted to %ss.", quoted(record.heading(role)), self.unit)
        return read_duration(record.table, record.row, record.columns[role], what, (unit, self.unit), signed=signed)


def _is_length(text: str) -> bool:
    """Such as "90 min". As a moment, 1:30 would be a time of day."""
    return ":" not in text and split_unit(text)[1] is not None


def _may_be_date(record: Record, role: str) -> bool:
    return (
        record.has(role)
        and not record.row.is_number(record.columns[role])
        and not _is_length(record.text(role))
        and not _BOOKKEEPERS_NEGATIVE.fullmatch(record.text(role))
        and not isinstance(record.text(role), NoValue)
        and bool(re.search(r"\d", record.text(role)))
    )
