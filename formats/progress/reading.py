"""Reads a floor report into the situation that it speaks of."""

from agvshop.domain.errors import quoted
from agvshop.domain.replanning.events import with_reports
from agvshop.domain.replanning.situation import Situation
from agvshop.domain.reports import VehicleReport
from agvshop.domain.values import format_time
from agvshop.formats.notices import notice, sparing_notices
from agvshop.formats.options import ReadOptions
from agvshop.formats.plant.timeline import Timeline
from agvshop.formats.plant.vehicles import read_level
from agvshop.formats.progress.operations import OperationRows, known_name
from agvshop.formats.progress.tables import ProgressFiles, ReportTable, report_tables
from agvshop.formats.tables.names import Names
from agvshop.formats.tables.records import Record


def with_progress(situation: Situation, files: ProgressFiles) -> Situation:
    operations, vehicles = OperationRows(situation), dict[str, tuple[VehicleReport, str]]()
    with sparing_notices():
        for table in report_tables(files):
            timeline = _timeline(situation, table)
            if not table.records.rows:
                notice("There are no rows in %s.", table.records.table.place())
            for record in table.records.without_remarks():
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
        notice("The level of vehicle %s is ignored, since it has no battery in the shop.", vehicle.name)
        return VehicleReport(vehicle.name, situation.at, place)
    if (level := read_level(record, vehicle.battery, timeline)) > vehicle.battery:
        raise record.error(
            f"the level of {format_time(level)} is above the battery of {vehicle.battery}; a share is written as 80%",
            "level",
        )
    return VehicleReport(vehicle.name, situation.at, place, level)
