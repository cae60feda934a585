"""The tables Shifts and Closed, as each machine's closed periods."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime, time, timedelta

from agvshop.domain.calendar import valid_periods
from agvshop.domain.clock import UNIT_SECONDS, Clock
from agvshop.domain.errors import quoted
from agvshop.formats.notices import notice
from agvshop.formats.plant.centres import Centres
from agvshop.formats.plant.shifts import DAY, Period, Shift, closed_outside, read_days
from agvshop.formats.plant.timeline import Timeline
from agvshop.formats.roles.kinds import BREAKS
from agvshop.formats.roles.lists import BREAK
from agvshop.formats.tables.dates import read_time_of_day
from agvshop.formats.tables.records import NO, YES, Record, Records
from agvshop.formats.tables.table import heading_key
from agvshop.formats.tables.units import SECONDS, converted

_DATE = re.compile(r"(?<![0-9])(?!1899|1900)[0-9]{4}|[0-9]+[./-][0-9]+[./-][0-9]{2}(?![0-9]* ?[0-9]+:)")
_UNTIL = re.compile(r"\s*(?:[-\u2010-\u2015~]|\bto\b|\bbis\b)\s*")


def read_shifts(table: Records, centres: Centres, timeline: Timeline) -> dict[str, list[Period]]:
    if (clock := timeline.clock) is None:
        notice("The shifts are ignored, since they need to know time 0 and the unit; give --start and --unit.")
        table.leave_out(table.rows, "time 0 or the unit is not known")
        return {}
    shifts: dict[str, list[Shift]] = defaultdict(list)
    general: dict[str, list[Shift]] = defaultdict(list)  # those from rows for several machines
    own: list[tuple[str, Record, list[Shift]]] = []
    for record in table.without_remarks():
        found, machines = list(_shifts(record, timeline, clock)), centres.meant(record)
        for name in machines:
            shifts[name] += found
            general[name] += found * (len(machines) > 1 or not record.text("machine"))
        own += [(name, record, found) for name in machines if len(machines) == 1 and record.text("machine")]
    for name, record, found in own:
        if all(any(other.covers(shift) for other in general[name]) for shift in found):
            advice = "Shifts add up, so to give it shorter hours, name the other machines in that row"
            notice(
                "%s: the shift of %s lies inside one for all, and changes nothing. %s.", record.place(), name, advice
            )
    for name in (name for name, some in shifts.items() if {s.is_dated for s in some if not s.is_break} == {True}):
        notice("%s has shifts only on single dates, so after the last it counts as always open.", name)
    with table.table.at():
        return {name: closed_outside(some, clock) for name, some in shifts.items()}


def _shifts(record: Record, timeline: Timeline, clock: Clock) -> Iterator[Shift]:
    """A shift is split at its own breaks."""
    monday = datetime.combine(clock.start, time()) - timedelta(clock.start.weekday())
    if all(_DATE.search(record.text(role)) and ":" in record.text(role) for role in ("from", "to")):
        start, end = (round((timeline.date(record, role).moment - monday).total_seconds()) for role in ("from", "to"))
        if end <= start:
            raise record.error("the shift ends before it starts")
        days, is_dated = [0], True
    else:
        start, end = _hours(record, "from", "to")
        end, is_dated = start + ((end - start) % DAY or DAY), bool(_DATE.search(record.text("days")))
        if is_dated:
            days = [(timeline.date(record, "days").moment - monday).days]
        else:
            with record.at("days"):
                days = read_days(record.text("days"))
    if is_dated:
        notice("In %s, a shift with a date opens that day alone.", record.table.place())
    is_flagged = not record.is_number("breaks") and heading_key(record.text("breaks")) in YES
    is_break = is_flagged or BREAK.fullmatch(heading_key(record.text("kind"))) is not None
    edges = [start, *(edge for span in sorted(_breaks(record, start)) for edge in span), end]
    if is_break or len(edges) > 2:
        notice("In %s, breaks are read as closed time.", record.table.place())
    if edges != sorted(edges):
        raise record.error("its breaks overlap each other, or lie outside the shift")
    for day in days:
        for first, last in zip(edges[::2], edges[1::2], strict=True):
            if first < last:
                yield Shift(day * DAY + first, day * DAY + last, is_dated, is_break)


def _breaks(record: Record, start: int) -> Iterator[tuple[int, int]]:
    spans = [
        _hours(record, f"{name}_from", f"{name}_to")
        for name in BREAKS
        if record.has(f"{name}_from") or record.has(f"{name}_to")
    ]
    if record.has("breaks") and heading_key(text := record.text("breaks")) not in YES | NO:
        ranges = [_UNTIL.split(part.strip()) for part in re.split("[,;]", text)]
        if all(len(ends) == 2 for ends in ranges):
            with record.at("breaks"):
                spans += [(read_time_of_day(first), read_time_of_day(last)) for first, last in ranges]
        else:
            advice = "give it as 12:00-12:30, or under Break from and Break to"
            notice(
                "%s: the break %s does not say when it is, so it is worked through; %s.",
                record.place("breaks"),
                quoted(text),
                advice,
            )
    for first, last in spans:
        if first != last:
            yield (begin := start + (first - start) % DAY), begin + (last - first) % DAY


def _hours(record: Record, start: str, end: str) -> tuple[int, int]:
    cells = [record.row.cells.get(record.column(role), "") for role in (start, end)]
    if all(record.is_number(role) and record.of.units.get(record.column(role)) in SECONDS for role in (start, end)):
        amounts = (record.amount(role, "a time of day") for role in (start, end))
        first, last = (round(converted(min(number, 1e9), unit, "second")) % DAY for number, unit in amounts)
        return first, last
    # A spreadsheet stores 24:00 as 1. Only beside another whole number is that one o'clock.
    if cells[1] == 1 and (isinstance(cells[0], str) or cells[0] % 1):
        notice("%s: 1 is read as 24:00, which a spreadsheet stores so.", record.place(end))
        cells[1] = "24:00"
    with record.at(start):
        first = read_time_of_day(cells[0])
    with record.at(end):
        return first, read_time_of_day(cells[1])


def read_closures(records: Iterable[Record], centres: Centres, timeline: Timeline) -> dict[str, list[Period]]:
    closures: dict[str, list[Period]] = defaultdict(list)
    for record in records:
        is_date = timeline.is_date(record, "from") and _DATE.search(record.text("from"))
        if (is_date or not record.of.passes_over(record.row)) and (period := _closure(record, timeline)) is not None:
            for name in centres.meant(record):
                closures[name].append(period)
    return closures


def _closure(record: Record, timeline: Timeline) -> Period | None:
    """None where dates cannot be used."""
    _require_a_moment(record, "from")
    start, end = timeline.moment(record, "from", "the start"), None
    if timeline.is_date(record, "from"):
        if timeline.clock is None:
            return None
        day = timeline.date(record, "from").moment
        is_the_same = timeline.is_date(record, "to") and timeline.date(record, "to") == (day, False)
        if day.time() == time() and (is_the_same or not record.has("to")):
            notice(
                "In %s, a period from a midnight to the same, or with no end, is that whole day.", record.table.place()
            )
            end = round((start or 0) + DAY / UNIT_SECONDS[timeline.clock.unit], 3)
    if end is None:
        _require_a_moment(record, "to")
        end = timeline.moment(record, "to", "the end", is_end=True)
    if start is None or end is None:
        return None
    if start == end:
        notice("%s: the period ends as it starts, so it closes nothing.", record.place())
    every = [timeline.duration(record, "every", "the cycle")] if record.has("every") else []
    with record.at():
        return valid_periods([(start, end, *every)])[0]


def _require_a_moment(record: Record, role: str) -> None:
    if not re.search(r"\d", record.text(role)):
        raise record.error(f"expected a date or a number under {role}, but found {quoted(record.text(role))}", role)
