"""Turns a file's dates and durations into the shop's own numbers."""

import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import date, datetime, time, timedelta

from agvshop.domain.errors import InputError, located, or_reported, quoted, report
from agvshop.domain.shop.clock import UNIT_SECONDS, Clock
from agvshop.domain.shop.state import Breakdown
from agvshop.domain.values import rounded_up, valid_time
from agvshop.formats.notices import notice
from agvshop.formats.options import ReadOptions
from agvshop.formats.tables.dates import (
    BEFORE_THE_CALENDAR,
    SERIAL_ZERO,
    SERIALS,
    Date,
    from_serial,
    is_compact_date,
    is_day_first,
    offset_in,
    read_date,
    read_time_of_day,
    stands_for_none,
)
from agvshop.formats.tables.records import Record, Records
from agvshop.formats.tables.table import NoValue
from agvshop.formats.tables.units import (
    ASK_FOR_UNIT,
    SECONDS,
    amount_of,
    read_duration,
    unit_of_times,
    whole_thousandths,
)

DATED = {
    "orders": ("release", "due"),
    "routings": ("release", "due"),
    "closed": ("from", "to"),
    "fleet": ("ready",),
    "progress": ("start", "end"),
    "shifts": ("days", "from", "to"),
    "validity": ("valid_from", "valid_to"),
}
_BOOKKEEPERS_NEGATIVE = re.compile(r"\(([0-9.,]+)\)|([0-9.,]+)-")
MOMENTS_OF_JOBS = "release", "due", "ready", "start", "end"  # Only these may have a date that stands for none.
LIKELY_SERIALS = 43831, 51136  # the years 2020 to 2039
NEAR_THE_START = 730  # days


class Timeline:
    def __init__(
        self,
        tables: Mapping[str, Records],
        unit: str | None,
        start: str | None,
        options: ReadOptions,
        *,
        far_dates_count: bool = False,
    ) -> None:
        """`unit` and `start` are what the file says. With no start anywhere, time 0 is the earliest date."""
        self.unit, self._options, start = unit, options, str(options.start or start or "")
        self._far_dates_count = far_dates_count
        columns = [(own, role) for kind, own in tables.items() for role in DATED.get(kind, ()) if role in own.columns]
        # Rows that are left out still show how this file writes dates.
        evidence = {row.text(own.columns[role]): None for own, role in columns for row in own.table.rows}
        self._day_first, self._offset = is_day_first([start, *evidence], options.dates), offset_in(start)
        with located("the start"):
            is_serial = re.fullmatch(r"[0-9]{5}(\.[0-9]+)?", start)
            first = from_serial(float(start)) if is_serial else read_date(start, self._day_first) if start else None
        self._start, self._serials = first.moment if first else None, set[tuple[int, str]]()
        dates: dict[str, tuple[Record, str]] = {}
        apart = tables.get("shifts"), tables.get("validity")  # Their dates say nothing of when the plan begins.
        for records, role in (column for column in columns if not any(column[0] is own for own in apart)):
            self._find_serials(records, role)
            dates |= {record.text(role): (record, role) for record in records if self.is_date(record, role)}
        self.clock: Clock | None = None
        if unit is None:
            for record, role in list(dates.values())[:1]:
                report(record.error(f"{quoted(record.text(role))} is no time, so for dates, {ASK_FOR_UNIT}", role))
            if start and not dates:
                report(InputError(f"the start, {quoted(start)}, is a date, so {ASK_FOR_UNIT}"))
            return
        needed = (text for text in dates if not self._start or offset_in(text) is not None)
        moments = {text: date.moment for text in needed if (date := self._date_or_none(*dates[text]))}
        if self._offset is None and (zoned := [text for text in moments if offset_in(text) is not None]):
            self._offset = offset_in(min(zoned, key=moments.__getitem__))
            moments = {text: self.date(*dates[text]).moment for text in moments}
        if self._start or moments:
            self.clock = Clock(self._start or min(moments.values()), unit)
        if self.clock and not self._start:
            notice("Time 0 is the earliest date, %s (--start).", f"{self.clock.start:%Y-%m-%d %H:%M}")

    def _find_serials(self, records: Records, role: str) -> None:
        """A spreadsheet counts days, and a cell that has lost its format shows that count, such as 46448."""
        if self._options.dates == "numbers":
            return
        cells = [r for r in records if r.is_number(role) and not is_compact_date(r.text(role)) and r.text(role) != "0"]
        if not (serials := [record for record in cells if _may_be_serial(record, role)]):
            return
        days = [int(record.text(role)[:5]) for record in serials]
        middle = (self._start - SERIAL_ZERO).days if self._start else None
        least, most = LIKELY_SERIALS if middle is None else (middle - NEAR_THE_START, middle + NEAR_THE_START)
        are_all_likely = len(days) == len(cells) and all(least <= day <= most or day == SERIALS[1] for day in days)
        place, text = serials[0].place(role), serials[0].text(role)
        if (are_all_likely and self._start) or any(self.is_date(record, role) for record in records):
            notice("%s: %s is read as a date, as a spreadsheet counts it (--dates).", place, text)
            self._serials.add((id(records), role))
        elif are_all_likely and self._options.dates != "serial":
            report(
                InputError(f"{place}: {text} may be a date; give --dates serial, or if it is a time, --dates numbers")
            )

    def is_date(self, record: Record, role: str) -> bool:
        text = record.text(role)
        if not record.has(role) or isinstance(text, NoValue):
            return False
        if record.is_number(role):
            is_serial = (id(record.of), role) in self._serials and _may_be_serial(record, role)
            is_date = is_serial or is_compact_date(text) or (self._options.dates == "serial" and text != "0")
        else:
            is_date = (
                bool(re.search(r"\d", text)) and not _is_length(text) and not _BOOKKEEPERS_NEGATIVE.fullmatch(text)
            )
        return is_date and not self.is_no_date(record, role)

    def is_no_date(self, record: Record, role: str) -> bool:
        """Whether it is one that stands for none, such as 2099-12-31."""
        text = record.text(role)
        if text == str(SERIALS[1]) and (self._options.dates == "serial" or (id(record.of), role) in self._serials):
            text = "2099-12-31"
        elif record.is_number(role) and len(text) != len("20991231"):
            return False
        return role in MOMENTS_OF_JOBS and stands_for_none(text, self._start, far_dates_count=self._far_dates_count)

    @or_reported(None)
    def _date_or_none(self, record: Record, role: str) -> Date | None:
        return self.date(record, role)

    def date(self, record: Record, role: str) -> Date:
        text = record.text(role)
        days = record.amount(role, "a date")[0] if record.is_number(role) and not is_compact_date(text) else None
        with record.at(role):
            return read_date(text, self._day_first, self._offset) if days is None else from_serial(days)

    @or_reported(None)
    def moment(self, record: Record, role: str, what: str, *, is_end: bool = False) -> float | None:
        """None if the cell has none. As an end, a date with no time of day is the end of that day."""
        if not record.has(role):
            return None
        record.require_value(role, what)
        text = record.text(role)
        if self.is_no_date(record, role):
            notice("In %s, %s stands for no date.", record.table.place(), text)
            return None
        if negative := _BOOKKEEPERS_NEGATIVE.fullmatch(text):
            record = record._replace(row=record.row.with_cell(record.column(role), f"-{negative[1] or negative[2]}"))
        if self.is_date(record, role):
            if self.clock is None:  # That has been reported.
                return None
            date = self.date(record, role)
            days = is_end and (date.is_whole_day or self._means_days_end(record, role, date))
            moment = self.clock.time_of(date.moment) + days * 86400 / UNIT_SECONDS[self.clock.unit]
        elif record.is_number(role) or _is_length(text):
            moment = self._length(record, role, what)
        else:
            forms = "a number, a date such as 2027-01-31 14:00, or a blank"
            raise record.error(f"expected {what} as {forms}, but found {quoted(text)}{record.of.way_out(role)}", role)
        with record.at(role):
            return valid_time(round(moment, 3), what, signed=True)

    def _means_days_end(self, record: Record, role: str, date: Date) -> bool:
        if date.moment.time() != time() or re.search("(?<![0-9:])24:00", record.text(role)):
            return False
        if not self._options.whole_days:
            advice = "For its end, leave the time out of the cell and its format, write 24:00, or give --whole-days"
            place, heading = record.table.place(), quoted(record.of.heading(role))
            notice("In %s, a date at midnight under %s is the start of that day. %s.", place, heading, advice)
        return self._options.whole_days

    def _length(self, record: Record, role: str, what: str) -> float:
        unit, column = self.unit_of(record.of, role), record.column(role)
        may_be_minutes = role != "battery"  # A battery's m may well be its range.
        return read_duration(record.table, record.row, column, what, unit, self.unit, may_be_minutes=may_be_minutes)

    @or_reported(1.0)
    def duration(self, record: Record, role: str, what: str) -> float:
        """In the shop's unit, whatever its own column counts."""
        length = self._length(record, role, what)
        with record.at(role):
            return whole_thousandths(length, what)

    def unit_of(self, records: Records, role: str) -> str | None:
        label, is_battery = records.unit_label(column := records.columns[role]), role == "battery"
        with records.table.at(header := records.header if records.header.number > 0 else None, column):
            unit = unit_of_times(label, "how long it drives" if is_battery else "it", may_be_minutes=not is_battery)
        if unit is not None and self.unit is None:
            report(
                records.table.error(f"{quoted(records.heading(role))} is in {unit}s, so {ASK_FOR_UNIT}", header, column)
            )
        return unit


def _may_be_serial(record: Record, role: str) -> bool:
    whole = re.match(r"[0-9]{5}(?![0-9])", record.text(role))
    return whole is not None and SERIALS[0] <= int(whole[0]) <= SERIALS[1]


def _is_length(text: str) -> bool:
    """Such as "90 min". As a moment, 1:30 would be a time of day."""
    return ":" not in text and amount_of(text).unit is not None


# Moments and breakdowns as a planner types them: numbers or, in a shop with a clock, dates and times of day.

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
