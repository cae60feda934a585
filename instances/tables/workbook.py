"""A shop as a workbook, with the sheets Operations, Travel and Fleet."""

from agvshop.domain.errors import InputError, quoted
from agvshop.domain.shop import Shop, machines_of
from agvshop.domain.storage.documents import Document
from agvshop.instances.options import ReadOptions, notice
from agvshop.instances.tables.columns import has_operations
from agvshop.instances.tables.fleet import WORKBOOK_FORMAT, read_settings
from agvshop.instances.tables.operations import read_operations
from agvshop.instances.tables.screening import screen_layout, screen_operations
from agvshop.instances.tables.sheets import Workbook
from agvshop.instances.tables.table import heading_key
from agvshop.instances.tables.travel import STATION_NAMES, TravelTimes, read_travel_times
from agvshop.instances.tables.writing import workbook_bytes

SHEET_NAMES = {
    "Operations": "operations operation routing jobs 工序 工序表 加工时间",
    "Travel": "travel traveltimes layout 运输时间 布局",
    "Fleet": "fleet vehicles 车队 车辆",
}


def _find_sheet(workbook: Workbook, kind: str) -> str | None:
    found = [title for title in workbook.titles if heading_key(title) in SHEET_NAMES[kind].split()]
    exact = [title for title in found if title.strip().casefold() == kind.casefold()]
    if len(found) > 1 and not exact:
        raise InputError(f"both sheets {quoted(found[0])} and {quoted(found[1])} could be {kind}; give one that name")
    return next(iter(exact or found), None)


def read_workbook(content: bytes, travel_times: TravelTimes | None, options: ReadOptions, source: object) -> Document:
    """What the workbook gives. `travel_times`, from --layout, takes the place of its Travel sheet."""
    workbook = Workbook(content, options.decimal_mark)
    operations, travel, fleet = (_find_sheet(workbook, kind) for kind in SHEET_NAMES)
    if operations is None:
        tables = ((title, workbook.table(title, screen_operations)) for title in workbook.titles[:20])
        candidates = [title for title, table in tables if has_operations(table)]
        if len(candidates) != 1:
            raise InputError("expected a sheet named Operations, with the columns job and operation")
        operations = candidates[0]
    if others := [title for title in workbook.titles if title not in (operations, travel, fleet)]:
        notice("%s: ignoring the sheet%s %s.", source, "s" * (len(others) > 1), ", ".join(map(quoted, others[:10])))

    settings = _settings(workbook)
    given: Document = {"fleet": {key: settings.get(key) for key in ("vehicles", "battery", "charge_time")}}
    if travel_times is None and travel is not None:
        given |= _layout_parts(workbook, travel, settings, options)
        travel_times = given["travel_times"]
    locations = travel_times and travel_times.locations
    given |= read_operations(workbook.table(operations, screen_operations), locations, options.machines, source)
    if listed := settings.get("machines"):
        # The list keeps the order, and machines that no job uses. One that was added or removed elsewhere is no error.
        used = given.get("machines") or machines_of(given["jobs"])
        kept = [name for name in listed if name in used or locations is None or name in locations]
        given["machines"] = list(dict.fromkeys([*kept, *used]))
    return given | ({"name": settings["name"]} if settings.get("name") else {})


def read_workbook_layout(content: bytes, options: ReadOptions) -> Document:
    """A workbook given as --layout: its Travel sheet, or its only sheet."""
    workbook = Workbook(content, options.decimal_mark)
    travel = _find_sheet(workbook, "Travel")
    if travel is None and len(workbook.titles) != 1:
        raise InputError("expected a sheet named Travel")
    return _layout_parts(workbook, travel or workbook.titles[0], _settings(workbook), options)


def _settings(workbook: Workbook) -> Document:
    fleet = _find_sheet(workbook, "Fleet")
    return {} if fleet is None else read_settings(workbook.table(fleet))


def _layout_parts(workbook: Workbook, travel: str, settings: Document, options: ReadOptions) -> Document:
    stations = {role: settings[role] for role in STATION_NAMES if role in settings}
    return {"travel_times": read_travel_times(workbook.table(travel, screen_layout), options), "stations": stations}


def shop_workbook(shop: Shop) -> bytes:
    layout, fleet = shop.layout, shop.fleet
    operations = [
        (job.name, number, machine, time)
        for job in shop.jobs
        for number, times in enumerate(job.operations, 1)
        for machine, time in times.items()
    ]
    travel = [(name, *row) for name, row in zip(layout.locations, layout.travel, strict=True)]
    return workbook_bytes(
        {
            "Operations": [("Job", "Operation", "Machine", "Time"), *operations],
            "Travel": [("From \\ to", *layout.locations), *travel],
            "Fleet": [
                ("Setting", "Value"),
                ("Vehicles", fleet.vehicles),
                ("Battery", fleet.battery),
                ("Charge time", fleet.charge_time),
                ("Load station", layout.load),
                ("Unload station", layout.unload),
                ("Charger", layout.charger),
                ("Name", shop.name),
                ("Machines", *shop.machines),
                ("Format", WORKBOOK_FORMAT),
            ],
        }
    )
