"""Turns a file's dates and durations into the shop's own numbers."""

import re
from collections.abc import Mapping
from datetime import time, timedelta

from agvshop.domain.clock import UNIT_SECONDS, Clock
from agvshop.domain.errors import located, quoted
from agvshop.domain.values import valid_time
from agvshop.formats.notices import notice
from agvshop.formats.options import ReadOptions
from agvshop.formats.tables.dates import SERIALS, Date, from_serial, is_compact_date, is_day_first, offset_in, read_date
from agvshop.formats.tables.records import Record, Records
from agvshop.formats.tables.table import NoValue
from agvshop.formats.tables.units import amount_of, read_duration, require_time_unit, time_unit_in, whole_thousandths

DATED = {
    "orders": ("release", "due"),
    "routings": ("release", "due"),
    "closed": ("from", "to"),
    "fleet": ("ready",),
    "progress": ("start", "end"),
    "shifts": ("days", "from", "to"),
}
_BOOKKEEPERS_NEGATIVE = re.compile(r"\(([0-9.,]+)\)|([0-9.,]+)-")
# What ERP systems write where there is no date.
NO_DATE = re.compile(r"0{2,4}[-./]?00[-./]?0{2,4}|(9999[-./]?12[-./]?31|31[-./]12[-./]9999|12/31/9999).*")


class Timeline:
    def __init__(
        self, tables: Mapping[str, Records], unit: str | None, start: str | None, options: ReadOptions
    ) -> None:
        """`unit` and `start` are what the file says. With no start anywhere, time 0 is the earliest date."""
        self.unit, self._options, start = unit, options, str(options.start or start or "")
        dates, evidence = dict[str, tuple[Record, str]](), [start]
        for kind, records in tables.items():
            for role in filter(records.columns.__contains__, DATED.get(kind, ())):
                # Rows that are left out still show how this file writes dates.
                evidence += dict.fromkeys(row.text(records.columns[role]) for row in records.table.rows)
                if kind != "shifts":  # These count only once time 0 is known.
                    dates |= {record.text(role): (record, role) for record in records if self.is_date(record, role)}
                    self._notice_serials(records, role)
        self._day_first = is_day_first(evidence, options.dates)
        self._offset: timedelta | None = offset_in(start)
        self.clock: Clock | None = None
        if unit is None:
            if dates or start:
                notice("The dates are ignored, since the unit of time is not known; give it with --unit.")
            return
        if self._offset is None and (zoned := [text for text in dates if offset_in(text) is not None]):
            self._offset = offset_in(min(zoned, key=lambda text: self.date(*dates[text]).moment))
        if start:
            with located("the start"):
                is_serial = re.fullmatch(r"[0-9]{5}(\.[0-9]+)?", start)
                first = from_serial(float(start)) if is_serial else read_date(start, self._day_first)
                self.clock = Clock(first.moment, unit)
        elif dates:
            self.clock = Clock(min(self.date(*cell).moment for cell in dates.values()), unit)
            notice("Time 0 is the earliest date, %s (--start).", f"{self.clock.start:%Y-%m-%d %H:%M}")

    def _notice_serials(self, records: Records, role: str) -> None:
        numbers = [record for record in records if record.is_number(role) and not self.is_date(record, role)]
        if numbers and all(SERIALS[0] <= record.amount(role, "a time")[0] <= SERIALS[1] for record in numbers):
            notice(
                "%s: %s looks like the serial number of a date, but is read as a time. For dates, give --dates serial.",
                numbers[0].place(role),
                numbers[0].text(role),
            )

    def is_date(self, record: Record, role: str) -> bool:
        text = record.text(role)
        if not record.has(role) or isinstance(text, NoValue) or NO_DATE.fullmatch(text):
            return False
        if record.is_number(role):
            return is_compact_date(text) or (self._options.dates == "serial" and text != "0")
        return bool(re.search(r"\d", text)) and not _is_length(text) and not _BOOKKEEPERS_NEGATIVE.fullmatch(text)

    def date(self, record: Record, role: str) -> Date:
        text = record.text(role)
        days = record.amount(role, "a date")[0] if record.is_number(role) and not is_compact_date(text) else None
        with record.at(role):
            return read_date(text, self._day_first, self._offset) if days is None else from_serial(days)

    def moment(self, record: Record, role: str, what: str, *, is_end: bool = False) -> float | None:
        """None if the cell has nothing of use. As an end, a date with no time of day is the end of that day."""
        if not record.has(role):
            return None
        record.require_value(role, what)
        text = record.text(role)
        if negative := _BOOKKEEPERS_NEGATIVE.fullmatch(text):
            record = record._replace(row=record.row.with_cell(record.column(role), f"-{negative[1] or negative[2]}"))
        if self.is_date(record, role):
            if self.clock is None:
                return None
            date = self.date(record, role)
            days = is_end and (date.is_whole_day or self._means_days_end(record, role, date))
            moment = self.clock.time_of(date.moment) + days * 86400 / UNIT_SECONDS[self.clock.unit]
        elif (record.is_number(role) or (self.unit and _is_length(text))) and not NO_DATE.fullmatch(text):
            moment = self._length(record, role, what)
        else:
            notice("%s: ignoring %s, which is no date or number.", record.place(role), quoted(text))
            return None
        with record.at(role):
            return valid_time(round(moment, 3), what, signed=True)

    def _means_days_end(self, record: Record, role: str, date: Date) -> bool:
        if date.moment.time() != time() or re.search("(?<![0-9:])24:00", record.text(role)):
            return False
        if not self._options.whole_days:
            notice(
                "In %s, a date at midnight under %s is the start of that day. For the day's end, leave the time out "
                "of the cell and its format, write 24:00, or give --whole-days.",
                record.table.place(),
                quoted(record.of.heading(role)),
            )
        return self._options.whole_days

    def _length(self, record: Record, role: str, what: str) -> float:
        unit, column = self.unit_of(record.of, role), record.column(role)
        may_be_minutes = role != "battery"  # A battery's m may well be its range.
        return read_duration(record.table, record.row, column, what, unit, self.unit, may_be_minutes=may_be_minutes)

    def duration(self, record: Record, role: str, what: str) -> float:
        """In the shop's unit, whatever its own column counts."""
        length = self._length(record, role, what)
        with record.at(role):
            return whole_thousandths(length, what)

    def unit_of(self, records: Records, role: str) -> str | None:
        label, is_battery = records.unit_label(column := records.columns[role]), role == "battery"
        with records.table.at(records.header if records.header.number > 0 else None, column):
            require_time_unit(label, "how long it drives" if is_battery else "it", may_be_minutes=not is_battery)
        is_asked_for = self.unit is not None and records.is_mapped and column in records.units
        if (unit := time_unit_in(label)) not in (None, self.unit) and not is_asked_for:
            how = f"converted to {self.unit}s" if self.unit else "taken as it is, since the shop has no --unit"
            notice("The column %s is in %ss, and is %s.", quoted(records.heading(role)), unit, how)
        return unit


def _is_length(text: str) -> bool:
    """Such as "90 min". As a moment, 1:30 would be a time of day."""
    return ":" not in text and amount_of(text).unit is not None
