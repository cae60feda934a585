"""Reads a floor report, by its headings or through a map, into tickets and reports of vehicles."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from agvshop.domain.errors import InputError, carrying_on, gathering_errors, listed, located, quoted
from agvshop.domain.shop.activities import Operation
from agvshop.domain.shop.job import Job
from agvshop.domain.shop.shop import Shop
from agvshop.domain.shop.state import Key, OperationReport, VehicleReport
from agvshop.domain.values import format_time, later_by
from agvshop.formats.notices import notice
from agvshop.formats.options import ReadOptions
from agvshop.formats.plant.drafting import draft_of
from agvshop.formats.plant.timeline import Timeline, is_time_of_day, nearest_time_of_day
from agvshop.formats.plant.vehicles import read_level
from agvshop.formats.reading import open_plain_tables
from agvshop.formats.roles.kinds import REPORT_KINDS
from agvshop.formats.roles.map_file import Map
from agvshop.formats.roles.mapping import blank_nulls, mapped_reports, mapped_tables
from agvshop.formats.sources.source import Source
from agvshop.formats.tables.dates import SERIALS
from agvshop.formats.tables.headings import Names, as_key, loose_key
from agvshop.formats.tables.records import Record, Records, find_header, records_under

LEAST_STEP = 10  # Numbers such as 10 and 20 cannot be taken for positions, as 2 and 3 could.


@dataclass(frozen=True)
class ProgressFiles:
    """Files, folders, maps, DataFrames or dicts of them, with the options for reading them."""

    sources: Sequence[Any]
    options: ReadOptions = field(default_factory=ReadOptions)


class FloorTable(NamedTuple):
    kind: str
    records: Records
    options: ReadOptions
    numbers: Mapping[str, Sequence[str]] = {}  # what the routings of its map call each job's operations


class Subject(NamedTuple):
    """What reports are about. `jobs` have their whole routings, and include those that have only just left the shop.

    With no moment `at`, they are of the last moment that they name. A time given as a number is `shift` too great.
    """

    shop: Shop
    jobs: Mapping[str, Job]
    at: float | None
    plan: Mapping[Key, Operation] = {}
    shift: float = 0


def report_tables(files: ProgressFiles, needs_numbers: bool) -> Iterator[FloorTable]:
    for source in files.sources:
        found = open_plain_tables(source, files.options, "progress")
        if isinstance(found, Map):
            with located(source):
                yield from _mapped(found, files.options.over(found.options), needs_numbers)
        else:
            yield from _recognised(found, files.options)


def _mapped(plant: Map, options: ReadOptions, needs_numbers: bool) -> list[FloorTable]:
    if not plant.reports:
        raise InputError("a map of a floor report needs a table [progress] or [vehicles]")
    has_routings = needs_numbers and "routings" in plant.tables and "progress" in plant.reports
    jobs = draft_of(mapped_tables(plant, None, options), options).jobs if has_routings else ()
    numbers = {job.name: job.numbers for job in jobs}
    return [FloorTable(kind, records, options, numbers) for kind, records in mapped_reports(plant, options)]


def _recognised(source: Source, options: ReadOptions) -> Iterator[FloorTable]:
    """Of several that could be one kind, one with its title is taken, or else the first."""
    visible = [title for title in source.titles if title not in source.hidden] or source.titles
    unused = list(visible)
    for name, kind in REPORT_KINDS.items():
        for title in sorted(unused, key=lambda title: not kind.is_called(title)):
            if (found := find_header(source.peek(title), kind.roles, kind.required)) is not None:
                unused.remove(title)
                blank_nulls(records := records_under(source.take(title), *found))
                yield FloorTable(name, records, options)
                break
    if unused and unused == visible:
        table = source.peek(unused[0])
        headings = listed(map(quoted, map(table.widest_row.text, table.widest_row.cells))) if table.rows else "none"
        raise table.error(
            "a floor report needs the columns job and operation, or vehicle with at or level, "
            f"but it has {headings}. Head them so, or give a map that names them"
        )
    if ignored := [*unused, *source.hidden]:
        notice(
            "The report is read ignoring the %s%s %s.", source.noun, ("s" if len(ignored) > 1 else ""), listed(ignored)
        )


def read_reports(files: ProgressFiles, subject: Subject) -> tuple[list[OperationReport], list[VehicleReport]]:
    tickets: list[OperationReport] = []
    vehicles = dict[str, tuple[VehicleReport, str]]()
    with gathering_errors():
        for table in report_tables(files, needs_numbers=not any(job.numbers for job in subject.jobs.values())):
            timeline = _timeline(subject.shop, table)
            if not table.records.rows:
                notice("There are no rows in %s.", table.records.table.place())
            if table.kind == "progress":
                tickets += Tickets(subject, table, timeline).read()
                continue
            for record in table.records.without_remarks():
                with carrying_on():
                    report = _vehicle(subject, record, timeline)
                    earlier, place = vehicles.setdefault(report.vehicle, (report, record.place()))
                    if earlier != report:
                        raise record.error(f"this and {place} cannot both be true of vehicle {report.vehicle}")
    return list(dict.fromkeys(tickets)), [report for report, _ in vehicles.values()]


def _timeline(shop: Shop, table: FloorTable) -> Timeline:
    """On the shop's clock, whatever a map says of it."""
    options = ReadOptions(dates=table.options.dates)
    if shop.clock is None:
        return Timeline({}, table.options.unit, None, options)
    return Timeline({table.kind: table.records}, shop.clock.unit, shop.clock.start.isoformat(), options)


def _vehicle(subject: Subject, record: Record, timeline: Timeline) -> VehicleReport:
    shop, name, at = subject.shop, record.name("vehicle", "a vehicle's name"), subject.at or 0
    if not shop.transport:
        raise record.error(f"it reports the vehicle {quoted(name)}, but the shop has no transport")
    with record.at("vehicle"):
        name = Names(vehicle.name for vehicle in shop.fleet.members).find(name) or name.removeprefix("Vehicle ")
        vehicle = shop.fleet.members[shop.fleet.number_of(name) - 1]
    place = _known_name(record, "at", "place", Names(shop.layout.places)) if record.has("at") else None
    if not record.has("level"):
        return VehicleReport(vehicle.name, at, place)
    if vehicle.battery is None:
        raise record.error(
            f"vehicle {vehicle.name} has no battery in the shop; give it one, or leave this blank", "level"
        )
    if (level := read_level(record, vehicle.battery, timeline)) > vehicle.battery:
        raise record.error(
            f"the level of {format_time(level)} is above the battery of {vehicle.battery}; a share is written as 80%",
            "level",
        )
    return VehicleReport(vehicle.name, at, place, level)


class Tickets:
    """The rows of one table of operations."""

    def __init__(self, subject: Subject, table: FloorTable, timeline: Timeline) -> None:
        self._subject, self._table, self._timeline = subject, table, timeline
        self._jobs, self._machines = Names(subject.jobs), Names([*subject.shop.machines, *subject.shop.centres])
        self._open_jobs = {job.name for job in subject.shop.jobs}
        columns = table.records.columns.keys()
        # A table with only machines says nothing of times. In any other, a row with no times says that there are none.
        self._has_times = bool(columns & {"start", "end", "quantity_done"}) or "machine" not in columns

    def read(self) -> Iterator[OperationReport]:
        rows: list[tuple[Record, Job]] = []
        unknown: dict[str, list[Record]] = {}
        for record in self._table.records.without_remarks():
            with carrying_on():
                if (name := self._jobs.find(text := record.name("job", "a job's name"))) is None:
                    unknown.setdefault(text, []).append(record)
                else:
                    rows.append((record, self._subject.jobs[name]))
        self._pass_over(unknown)
        counts_positions = any(self._is_a_position(*row) and self._position(*row) is None for row in rows)
        for record, job in rows:
            with carrying_on():
                is_counted = counts_positions and self._is_a_position(record, job)
                position = int(as_key(record.text("operation"))) if is_counted else self._position(record, job)
                if position is not None:
                    yield self._ticket(record, job, position)
                else:
                    self._require_an_earlier_operation(record, job)

    def _pass_over(self, unknown: Mapping[str, Sequence[Record]]) -> None:
        """A plant keeps the clockings of orders that have left its export. But a slip in a name would lose a fact."""
        is_about_others = bool(unknown) and all(self._jobs.find(r.text("job")) is None for r in self._table.records)
        for text, records in unknown.items():
            is_over = any(record.has("end") for record in records)
            is_alike = any(_form(text) == _form(name) for name in self._jobs) or not is_about_others
            if is_over and is_alike and self._jobs.near(text) is None:
                notice("The shop has no job %s, so its clockings are history.", quoted(text))
            else:
                with carrying_on():
                    _known_name(records[0], "job", "job", self._jobs)

    def _numbers(self, job: Job) -> Sequence[str]:
        return job.numbers or self._table.numbers.get(job.name) or job.all_numbers

    def _position(self, record: Record, job: Job) -> int | None:
        """Of the operation that has this number, or else this name, in the plant."""
        text = _spelling(record.text("operation"))
        for labels in (self._numbers(job)[: len(job.operations)], job.names):
            if found := [position for position, own in enumerate(labels, 1) if own and _spelling(own) == text]:
                return found[0]
        return None

    def _is_a_position(self, record: Record, job: Job) -> bool:
        text, numbers = as_key(record.text("operation")), self._numbers(job)
        is_plain = not any(number.isdecimal() and int(number) < LEAST_STEP for number in numbers)
        return is_plain and text.isdecimal() and len(text) < 9 and 0 < int(text) <= len(job.operations)

    def _require_an_earlier_operation(self, record: Record, job: Job) -> None:
        """An export may leave out the operations that are over."""
        text, numbers = _spelling(record.name("operation", "an operation")), self._numbers(job)
        is_earlier = text.isdecimal() and numbers[0].isdecimal() and 0 < float(text) < float(numbers[0])
        if not is_earlier and (job.name, text) not in self._subject.plan:
            raise record.error(f"job {job.name} has no operation {quoted(text)}, but {listed(numbers)}", "operation")
        notice("Job %s no longer has the operation %s, so its clockings are history.", job.name, text)

    def _ticket(self, record: Record, job: Job, position: int) -> OperationReport:
        number, at = job.number_of(position), self._subject.at
        planned, machine = self._subject.plan.get((job.name, number)), None
        if record.has("machine") and (job.name in self._open_jobs or self._machines.find(record.text("machine"))):
            machine = _known_name(record, "machine", "machine", self._machines)
        start, end = (self._moment(record, role, planned) for role in ("start", "end"))
        remaining = None
        if record.has("remaining"):
            remaining = self._timeline.duration(record, "remaining", "the time remaining")
        done, quantity = self._pieces(record, job)
        times = job.operations[position - 1]
        time = times.get(machine or (planned.machine if planned else ""), min(times.values()))
        # Exports often give the whole time as remaining for what has not begun. More than that may be an overrun.
        is_due = planned is not None and planned.start < (at or 0)
        is_all_left = remaining is not None and (remaining == time or (remaining > time and not is_due))
        is_waiting = (
            (start, end) == (None, None) and not done and (self._has_times if remaining is None else is_all_left)
        )
        if is_waiting and planned is not None and machine == planned.machine:
            machine = None  # The row only repeats the plan.
        with record.at():
            left = None if is_waiting and remaining == time else remaining
            return OperationReport(job.name, number, at or 0, machine, start, end, left, is_waiting, done, quantity)

    def _pieces(self, record: Record, job: Job) -> tuple[float | None, float | None]:
        if not record.has("quantity_done"):
            return None, None
        done = record.number("quantity_done", "a number of pieces")
        quantity = record.number("quantity", "a quantity") if record.has("quantity") else None
        if not (quantity := quantity or job.quantity):
            raise record.error(f"job {job.name} has no quantity, so add a column for it", "quantity_done")
        return done, quantity

    def _moment(self, record: Record, role: str, planned: Operation | None) -> float | None:
        clock, at, text, timeline = self._subject.shop.clock, self._subject.at, record.text(role), self._timeline
        if not record.has(role) or (timeline.is_no_date(record, role) and not is_time_of_day(text)):
            return None
        if not record.is_number(role) and clock is None:
            raise record.error(
                f"expected a number, since the shop has no clock (--start), but found {quoted(text)}", role
            )
        if clock is not None and not record.is_number(role) and is_time_of_day(text):
            with record.at(role):
                moment: float | None = nearest_time_of_day(clock, text, at or 0)
        elif record.is_number(role) or any(character.isdigit() for character in text):
            moment = timeline.moment(record, role, f"the {role}")
            if moment is not None and not timeline.is_date(record, role):
                moment = later_by(moment, -self._subject.shift)
        else:
            raise record.error(f"expected a number, a date or a time of day, but found {quoted(text)}", role)
        if moment is None or at is None or moment <= at:
            return moment
        if planned is not None and abs(later_by(moment, -getattr(planned, role))) <= self._precision:
            notice("Times after the moment of replanning that only repeat the plan are passed over.")
            return None
        advice = "for an operation that is still running, give the time remaining"
        advice = advice if role == "end" else "for an operation that has not begun, leave its times blank"
        if clock is not None and record.is_number(role) and SERIALS[0] <= moment <= SERIALS[1]:
            advice = "if it is the serial number of a date, give --dates serial"
        raise record.error(f"the {role}, {quoted(text)}, is after the moment of replanning; {advice}", role)

    @property
    def _precision(self) -> float:
        """Work lists give dates to the second."""
        clock = self._subject.shop.clock
        return {"second": 1, "minute": 0.017}.get(clock.unit, 0.001) if clock else 0


def _spelling(label: str) -> str:
    """0020 is 20."""
    return loose_key(label).lstrip("0") or "0"


def _form(name: str) -> str:
    return re.sub(r"[^\W\d]+", "a", re.sub(r"\d+", "0", name))


def _known_name(record: Record, role: str, thing: str, names: Names) -> str:
    text = record.name(role, f"a {thing}'s name")
    if (name := names.find(text)) is None:
        hint = names.hint(text) or f"; the shop has {listed(names) or 'none'}"
        raise record.error(f"there is no {thing} {quoted(text)}{hint}", role)
    return name
