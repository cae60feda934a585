"""Finds a workbook's sheets by their names and headings, and reads each."""

from collections.abc import Callable
from functools import partial

from agvshop.domain.errors import InputError, quoted
from agvshop.domain.fleet import TRAITS
from agvshop.domain.storage.documents import Document
from agvshop.instances.options import ReadOptions, notice
from agvshop.instances.orders import jobs, machines, vehicles
from agvshop.instances.orders.assembly import add_orders
from agvshop.instances.tables.columns import has_operations
from agvshop.instances.tables.operations import read_operations
from agvshop.instances.tables.records import Record, find_records
from agvshop.instances.tables.screening import Screen, screen_layout, screen_operations
from agvshop.instances.tables.table import Table, heading_key
from agvshop.instances.tables.travel import STATION_NAMES, TravelTimes, read_travel_times
from agvshop.instances.workbooks.settings import read_settings
from agvshop.instances.workbooks.sheets import Workbook

SHEET_NAMES = {
    "Operations": "operations operation routing routings arbeitsgänge arbeitsplan 工序 工序表 加工时间",
    "Travel": "travel traveltimes layout fahrzeiten 运输时间 布局",
    "Fleet": "fleet flotte 车队",
    "Settings": "settings setting parameters einstellungen 设置 参数",
    "Jobs": "jobs orders workorders aufträge 订单 工件",
    "Machines": "machines resources workcenters workcentres maschinen 机器 设备",
    "Shifts": "shifts workinghours schichten 班次",
    "Closed": "closed closures downtime holidays maintenance stillstand geschlossen 停机",
    "Set-ups": "setups setup setuptimes changeovers rüstzeiten 换型 换型时间 准备时间",
    "Vehicles": "vehicles agvs fahrzeuge 车辆",
    "Chargers": "chargers chargingstations ladestationen 充电站",
}
LISTS: dict[str, Callable[[Table], list[Record] | None]] = {
    "Machines": partial(find_records, spellings=machines.MACHINE_HEADINGS, required=["machine"]),
    "Shifts": partial(find_records, spellings=machines.SHIFT_HEADINGS, required=["from", "to"]),
    "Closed": partial(find_records, spellings=machines.CLOSED_HEADINGS, required=["from", "to"]),
    "Set-ups": machines.find_setups,
    "Vehicles": vehicles.find_vehicles,
    "Chargers": partial(find_records, spellings=vehicles.CHARGER_HEADINGS, required=["charger"]),
}


class Sheets:
    """Keeps track of which have been used, so that the rest can be named."""

    def __init__(self, content: bytes, options: ReadOptions) -> None:
        self.workbook, self.options = Workbook(content, options.decimal_mark), options
        self.unused = list(self.workbook.titles)

    def find(self, kind: str) -> str | None:
        found = [title for title in self.unused if heading_key(title) in SHEET_NAMES[kind].split()]
        exact = [title for title in found if title.strip().casefold() == kind.casefold()]
        if len(found) > 1 and not exact:
            raise InputError(
                f"both sheets {quoted(found[0])} and {quoted(found[1])} could be {kind}; give one that name"
            )
        return next(iter(exact or found), None)

    def take(self, title: str, screen: Screen = iter) -> Table:
        self.unused.remove(title)
        return self.workbook.table(title, screen)

    def operations(self) -> Table:
        if (title := self.find("Operations")) is None:
            tables = ((title, self.workbook.table(title, screen_operations)) for title in self.unused[:20])
            candidates = [title for title, table in tables if has_operations(table)]
            candidates = [title for title in candidates if title == self.find("Jobs")] or candidates
            if len(candidates) != 1:
                raise InputError("expected a sheet named Operations, with the columns job and operation")
            title = candidates[0]
        return self.take(title, screen_operations)

    def lists(self) -> dict[str, list[Record]]:
        lists = {}
        job_list = partial(
            find_records, spellings=jobs.JOB_HEADINGS, required=["job"], named=self.options.named_columns
        )
        for kind, find in (LISTS | {"Jobs": job_list}).items():
            if (title := self.find(kind)) is not None and (records := find(self.workbook.table(title))) is not None:
                lists[kind] = records
                self.unused.remove(title)
        return lists

    def settings(self) -> Document:
        """Call this after `lists`, which takes a sheet Vehicles that lists them."""
        settings: Document = {}
        if (title := self.find("Settings")) is not None:
            settings |= read_settings(self.take(title), is_strict=False)
        if (title := self.find("Fleet") or self.find("Vehicles")) is not None:
            settings |= read_settings(self.take(title), is_strict=True)
        return settings

    def layout(self, title: str, settings: Document) -> Document:
        stations = {role: settings[role] for role in STATION_NAMES if role in settings}
        return {"travel_times": read_travel_times(self.take(title, screen_layout), self.options), "stations": stations}


def read_workbook(content: bytes, travel_times: TravelTimes | None, options: ReadOptions, source: object) -> Document:
    """What the workbook gives. `travel_times`, from --layout, takes the place of its Travel sheet."""
    sheets = Sheets(content, options)
    operations, lists, settings = sheets.operations(), sheets.lists(), sheets.settings()
    fleet = {key: settings[key] for key in ("vehicles", *TRAITS) if settings.get(key) is not None}
    if fleet and lists.get("Vehicles"):
        notice("%s: the vehicles are listed, so the settings %s are ignored.", source, ", ".join(fleet))
    given: Document = {"fleet": fleet} | {key: settings.get(key) for key in ("name", "objective", "transport")}
    if travel_times is None and (travel := sheets.find("Travel")) is not None:
        given |= sheets.layout(travel, settings)
        travel_times = given["travel_times"]
    if others := sheets.unused:
        notice("%s: ignoring the sheet%s %s.", source, "s" * (len(others) > 1), ", ".join(map(quoted, others[:10])))
    locations = travel_times and travel_times.locations
    given |= add_orders(read_operations(operations, locations, options, source), lists, settings, locations, options)
    return {key: value for key, value in given.items() if value is not None}


def read_workbook_layout(content: bytes, options: ReadOptions) -> Document:
    """A workbook given as --layout: its Travel sheet, or its only sheet."""
    sheets = Sheets(content, options)
    travel = sheets.find("Travel")
    if travel is None and len(sheets.unused) != 1:
        raise InputError("expected a sheet named Travel")
    lists = {} if travel is None else sheets.lists()
    chargers = {"chargers": vehicles.read_chargers(lists["Chargers"])} if lists.get("Chargers") else {}
    return sheets.layout(travel or sheets.unused[0], {} if travel is None else sheets.settings()) | chargers
