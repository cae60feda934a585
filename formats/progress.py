"""Reads a floor report, by its headings or through a map, into the situation that it speaks of."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import msgspec

from agvshop.domain.errors import InputError, carrying_on, gathering_errors, listed, located, quoted
from agvshop.domain.job import Job
from agvshop.domain.replanning.events import with_reports
from agvshop.domain.replanning.situation import Situation
from agvshop.domain.reports import OperationReport, VehicleReport
from agvshop.domain.schedule import Operation
from agvshop.domain.values import format_time, later_by
from agvshop.formats.notices import notice
from agvshop.formats.options import ReadOptions
from agvshop.formats.plant.drafting import draft_of
from agvshop.formats.plant.moments import is_time_of_day, nearest_time_of_day
from agvshop.formats.plant.timeline import Timeline
from agvshop.formats.plant.vehicles import read_level
from agvshop.formats.roles.kinds import REPORT_KINDS
from agvshop.formats.roles.map_file import Map, is_map, read_map
from agvshop.formats.roles.mapping import blank_nulls, mapped_reports, mapped_tables
from agvshop.formats.sources.files import content_of, open_folder, read_delimited
from agvshop.formats.sources.frames import frame_table, is_frame, open_frames
from agvshop.formats.sources.source import Source
from agvshop.formats.tables.dates import SERIALS
from agvshop.formats.tables.names import Names, as_key
from agvshop.formats.tables.records import Record, Records, find_header, records_under

FACTS = ("machine", "start", "end", "remaining")


@dataclass(frozen=True)
class ProgressFiles:
    """Files, folders, maps, DataFrames or dicts of them, with the options for reading them."""

    sources: Sequence[Any]
    options: ReadOptions = field(default_factory=ReadOptions)


class ReportTable(NamedTuple):
    kind: str
    records: Records
    options: ReadOptions
    labels: Mapping[str, Sequence[str | float]] = {}  # what the plant's routings call each job's operations


def report_tables(files: ProgressFiles) -> Iterator[ReportTable]:
    for source in files.sources:
        found = _open(source, files.options)
        if isinstance(found, Map):
            with located(source):
                yield from _mapped(found, files.options.over(found.options))
        else:
            yield from _recognised(found, files.options)


def _open(source: Any, options: ReadOptions) -> Source | Map:
    if is_frame(source):
        return Source.of(frame_table(source, options.decimal_mark, iter, "the DataFrame"))
    if isinstance(source, Mapping):
        return open_frames(source, options.decimal_mark)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"progress must be a path, a DataFrame, or a list or dict of them, not {quoted(source)}")
    path = Path(source)
    with located(source):
        if os.path.isdir(path):  # noqa: PTH112
            return open_folder(path, options)
        # Only the file's name goes into the places of its cells, which messages may list by the dozen.
        content = content_of(path, replace(options, encoding=None) if path.suffix == ".toml" else options, path.name)
        if isinstance(content, Source):
            return content
        if is_map(content, path):
            return read_map(content, path)
        return Source.of(read_delimited(content, options.decimal_mark, file=path.name))


def _mapped(plant: Map, options: ReadOptions) -> list[ReportTable]:
    if not plant.reports:
        raise InputError("a map of a floor report needs a table [progress] or [vehicles]")
    has_routings = "routings" in plant.tables and "progress" in plant.reports
    labels = draft_of(mapped_tables(plant, None, options), options).labels if has_routings else {}
    return [ReportTable(kind, records, options, labels) for kind, records in mapped_reports(plant, options)]


def _recognised(source: Source, options: ReadOptions) -> Iterator[ReportTable]:
    """Of several that could be one kind, one with its title is taken, or else the first."""
    visible = [title for title in source.titles if title not in source.hidden] or source.titles
    unused = list(visible)
    for name, kind in REPORT_KINDS.items():
        for title in sorted(unused, key=lambda title: not kind.is_called(title)):
            if (found := find_header(source.peek(title), kind.roles, kind.required)) is not None:
                unused.remove(title)
                blank_nulls(records := records_under(source.take(title), *found))
                yield ReportTable(name, records, options)
                break
    if unused and unused == visible:
        table = source.peek(unused[0])
        headings = listed(map(quoted, map(table.widest_row.text, table.widest_row.cells))) if table.rows else "none"
        raise table.error(
            "a floor report needs the columns job and operation, or vehicle with at or level, "
            f"but it has {headings}. Head them so, or give a map that names them"
        )
    if ignored := [*unused, *source.hidden]:
        notice("The report is read ignoring the %s%s %s.", source.noun, "s" * (len(ignored) > 1), listed(ignored))


def with_progress(situation: Situation, files: ProgressFiles) -> Situation:
    operations, vehicles = OperationRows(situation), dict[str, tuple[VehicleReport, str]]()
    with gathering_errors():
        for table in report_tables(files):
            timeline = _timeline(situation, table)
            if not table.records.rows:
                notice("There are no rows in %s.", table.records.table.place())
            for record in table.records.without_remarks():
                with carrying_on():
                    if table.kind == "progress":
                        operations.add(record, timeline, table.labels)
                        continue
                    report = _vehicle(situation, record, timeline)
                    earlier, place = vehicles.setdefault(report.vehicle, (report, record.place()))
                    if earlier != report:
                        raise record.error(f"this and {place} cannot both be true of vehicle {report.vehicle}")
    return with_reports(situation, operations.reports(), (report for report, _ in vehicles.values()))


def _timeline(situation: Situation, table: ReportTable) -> Timeline:
    """On the plan's clock, whatever a map says of the shop's."""
    clock, options = situation.shop.clock, ReadOptions(dates=table.options.dates)
    if clock is None:
        return Timeline({}, None, None, options)
    return Timeline({table.kind: table.records}, clock.unit, clock.start.isoformat(), options)


def _vehicle(situation: Situation, record: Record, timeline: Timeline) -> VehicleReport:
    shop, name = situation.shop, record.name("vehicle", "a vehicle's name")
    if not shop.transport:
        raise record.error(f"it reports the vehicle {quoted(name)}, but the shop has no transport")
    with record.at("vehicle"):
        name = Names(vehicle.name for vehicle in shop.fleet.members).find(name) or name.removeprefix("Vehicle ")
        vehicle = shop.fleet.members[shop.fleet.number_of(name) - 1]
    place = known_name(record, "at", "place", Names(shop.layout.places)) if record.has("at") else None
    if not record.has("level"):
        return VehicleReport(vehicle.name, situation.at, place)
    if vehicle.battery is None:
        raise record.error(
            f"vehicle {vehicle.name} has no battery in the shop; give it one, or leave this blank", "level"
        )
    if (level := read_level(record, vehicle.battery, timeline)) > vehicle.battery:
        raise record.error(
            f"the level of {format_time(level)} is above the battery of {vehicle.battery}; a share is written as 80%",
            "level",
        )
    return VehicleReport(vehicle.name, situation.at, place, level)


class OperationRows:
    def __init__(self, situation: Situation) -> None:
        self._now, self._shop = situation, situation.shop
        self._jobs, self._machines = Names(job.name for job in self._shop.jobs), Names(self._shop.machines)
        self._plan = {(o.job, o.operation): o for o in situation.plan.operations}
        self._reports: dict[tuple[str, int], OperationReport] = {}

    def add(self, record: Record, timeline: Timeline, labels: Mapping[str, Sequence[str | float]]) -> None:
        """An operation may have several rows, such as one for its start and one for its end."""
        job = self._shop.job(known_name(record, "job", "job", self._jobs))
        number = _number(record, job, labels.get(job.name))
        machine = known_name(record, "machine", "machine", self._machines) if record.has("machine") else None
        planned = self._plan.get((job.name, number))
        start, end = (self._moment(record, role, timeline, planned) for role in ("start", "end"))
        remaining = timeline.duration(record, "remaining", "the time remaining") if record.has("remaining") else None
        # A table with only machines says nothing of times. In any other, a row with no times says that there are none.
        has_times = record.of.columns.keys() & {"start", "end"} or "machine" not in record.of.columns
        is_waiting = bool(has_times) and (start, end, remaining) == (None, None, None)
        with record.at():
            own = OperationReport(job.name, number, self._now.at, machine, start, end, remaining, is_waiting)
        own = msgspec.structs.replace(own, source=record.place())
        self._reports[own.key] = _joined(self._reports[own.key], own) if own.key in self._reports else own

    def reports(self) -> Iterator[OperationReport]:
        begun = {report.key for report in self._now.events.reports if report.has_begun}
        for report in self._reports.values():
            if report.start is None and report.is_running and report.key not in begun and self._is_all_left(report):
                report = msgspec.structs.replace(report, is_waiting=True)
            yield report

    def _is_all_left(self, report: OperationReport) -> bool:
        """Exports often give the whole time as remaining for what has not begun. More than that may be an overrun."""
        planned, times = self._plan.get(report.key), self._shop.job(report.job).operations[report.operation - 1]
        time = times.get(report.machine or (planned.machine if planned else ""), min(times.values()))
        is_due = planned is not None and planned.start < self._now.at
        return report.remaining == time or ((report.remaining or 0) > time and not is_due)

    def _moment(self, record: Record, role: str, timeline: Timeline, planned: Operation | None) -> float | None:
        clock, at, text = self._shop.clock, self._now.at, record.text(role)
        if not record.has(role) or (timeline.is_no_date(record, role) and not is_time_of_day(text)):
            return None
        if not record.is_number(role) and clock is None:
            raise record.error(f"expected a number, since the shop has no clock, but found {quoted(text)}", role)
        if clock is not None and not record.is_number(role) and is_time_of_day(text):
            with record.at(role):
                moment: float | None = nearest_time_of_day(clock, text, at)
        elif record.is_number(role) or any(character.isdigit() for character in text):
            moment = timeline.moment(record, role, f"the {role}")
        else:
            raise record.error(f"expected a number, a date or a time of day, but found {quoted(text)}", role)
        if moment is None:
            return None
        if moment < 0 and role == "start":
            notice("A start before the plan's time 0 is taken as 0.")
        elif moment < 0:
            raise record.error(f"{quoted(text)} is before the plan begins", role)
        if moment <= at:
            return max(0, moment)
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
        return {"second": 1, "minute": 0.017}.get(self._shop.clock.unit, 0.001) if self._shop.clock else 0


def known_name(record: Record, role: str, thing: str, names: Names) -> str:
    text = record.name(role, f"a {thing}'s name")
    if (name := names.find(text)) is None:
        hint = names.hint(text) or f"; the shop has {listed(names) or 'none'}"
        raise record.error(f"there is no {thing} {quoted(text)}{hint}", role)
    return name


def _number(record: Record, job: Job, labels: Sequence[str | float] | None) -> int:
    """Its place in its job, from 1; or with the plant's routings at hand, what they call it."""
    if labels is not None:
        keys = [as_key(label if isinstance(label, str) else f"{label:.15g}") for label in labels]
        text = record.name("operation", "an operation")
        spellings = [as_key(text), as_key(text).lstrip("0") or "0"]
        if found := [keys.index(key) + 1 for key in spellings if key in keys[: len(job.operations)]]:
            return found[0]
        raise record.error(f"the routing of job {job.name} has no {quoted(text)}, but {listed(keys)}", "operation")
    number = record.whole_number("operation", "the operation's number")
    if number > len(job.operations):
        raise record.error(
            f"job {job.name} has no operation {number}: its operations count from 1 to {len(job.operations)}. For the "
            "routings' own sequence numbers, name this table as [progress] in the plant's map",
            "operation",
        )
    return number


def _joined(first: OperationReport, second: OperationReport) -> OperationReport:
    source, facts = f"{first.source}; {second.source}", {}
    try:
        for name in FACTS:
            one, other = getattr(first, name), getattr(second, name)
            if None not in (one, other) and one != other:
                raise InputError(f"they differ in the {name} of {first.subject}")
            facts[name] = other if one is None else one
        if (first.is_waiting and second.has_begun) or (second.is_waiting and first.has_begun):
            raise InputError(f"by one of them {first.subject} has begun, and by the other it has not")
        is_waiting = first.is_waiting or second.is_waiting
        return OperationReport(*first.key, first.made, **facts, is_waiting=is_waiting, source=source)
    except InputError as error:
        raise InputError(f"these reports cannot all be true: {source}: {error}") from None
