"""Finds a workbook's sheets by their names and headings, and reads each."""

from collections.abc import Callable, Sequence
from functools import partial

from agvshop.domain.errors import InputError, quoted
from agvshop.domain.fleet import TRAITS
from agvshop.domain.storage.documents import Document
from agvshop.formats.floors.reading import layout_in_table
from agvshop.formats.floors.stations import STATION_NAMES
from agvshop.formats.floors.tables import Floor
from agvshop.formats.options import ReadOptions, notice, picked
from agvshop.formats.orders import crews, jobs, machines, needs, vehicles
from agvshop.formats.orders.merging import add_orders
from agvshop.formats.shapes.building import read_operations, read_two_tables
from agvshop.formats.shapes.machine_names import MachineNames
from agvshop.formats.shapes.recognition import recognise
from agvshop.formats.shapes.refusal import unknown_headings
from agvshop.formats.shapes.two_sheets import two_titles
from agvshop.formats.tables.records import Record, find_records
from agvshop.formats.tables.screening import Screen, screen_layout, screen_operations
from agvshop.formats.tables.table import Table, heading_key
from agvshop.formats.workbooks.settings import read_settings
from agvshop.formats.workbooks.sheets import Workbook

SHEET_NAMES = {
    "Operations": "operations operation routing routings arbeitsgänge arbeitsplan 工序 工序表 加工时间",
    "Travel": "travel traveltimes layout lanes paths fahrzeiten fahrwege 运输时间 布局 路径",
    "Fleet": "fleet flotte 车队",
    "Settings": "settings setting parameters einstellungen 设置 参数",
    "Jobs": "jobs orders workorders aufträge 订单 工件",
    "Machines": "machines resources workcenters workcentres maschinen 机器 设备",
    "Shifts": "shifts workinghours schichten 班次",
    "Closed": "closed closures downtime holidays maintenance stillstand geschlossen 停机",
    "Set-ups": "setups setup setuptimes changeovers rüstzeiten 换型 换型时间 准备时间",
    "Vehicles": "vehicles agvs fahrzeuge 车辆",
    "Chargers": "chargers chargingstations ladestationen 充电站",
    "Crews": "crews 班组",
    "Needs": "needs assemblies baugruppen 装配",
}
LANE_SHEETS = ("lanes", "paths", "fahrwege", "路径")  # Travel times go before these.
SHEETS_TRIED = 20
LISTS: dict[str, Callable[[Table], list[Record] | None]] = {
    "Machines": partial(find_records, spellings=machines.MACHINE_HEADINGS, required=["machine"]),
    "Shifts": partial(find_records, spellings=machines.SHIFT_HEADINGS, required=["from", "to"]),
    "Closed": partial(find_records, spellings=machines.CLOSED_HEADINGS, required=["from", "to"]),
    "Set-ups": machines.find_setups,
    "Vehicles": vehicles.find_vehicles,
    "Chargers": partial(find_records, spellings=vehicles.CHARGER_HEADINGS, required=["charger"]),
    "Crews": partial(find_records, spellings=crews.CREW_HEADINGS, required=["crew", "count"]),
    "Needs": partial(find_records, spellings=needs.NEED_HEADINGS, required=["job", "needs"]),
}


class Sheets:
    """Keeps track of which have been used, so that the rest can be named. A visible one goes before a hidden one."""

    def __init__(self, content: bytes, options: ReadOptions) -> None:
        self.workbook, self.options = Workbook(content, options.decimal_mark), options
        self.unused = list(self.workbook.titles)
        self._screen = partial(screen_operations, named=options.named_columns)

    def find(self, kind: str, among: Sequence[str] | None = None) -> str | None:
        found = [title for title in self.unused if heading_key(title) in SHEET_NAMES[kind].split()]
        found = [title for title in found if among is None or title in among]
        found = [title for title in found if title not in self.workbook.hidden] or found
        found = [title for title in found if heading_key(title) not in LANE_SHEETS] or found
        exact = [title for title in found if title.strip().casefold() == kind.casefold()]
        if len(found) > 1 and not exact:
            raise InputError(
                f"both sheets {quoted(found[0])} and {quoted(found[1])} could be {kind}; give one that name"
            )
        return next(iter(exact or found), None)

    def take(self, title: str, screen: Screen = iter) -> Table:
        table = self.workbook.table(title, screen)
        self._use(title)
        return table

    def _use(self, title: str) -> None:
        self.unused.remove(title)
        if title in self.workbook.hidden:
            notice("The sheet %s is hidden, but is read, since no visible one takes its place.", quoted(title))
        if title in self.workbook.with_hidden_cells:
            notice("The sheet %s has hidden rows or columns. They are read like the others.", quoted(title))

    def operations(self) -> list[Table]:
        """One sheet, or one of machines and one of times."""
        if (pick := self.options.pick) is not None:
            return [self.take(picked(dict(zip(self.unused, self.unused, strict=True)), pick, "sheets"), self._screen)]
        visible = [title for title in self.unused if title not in self.workbook.hidden]
        for titles in (visible, self.unused):
            if found := self._with_operations(titles):
                return [self.take(title, self._screen) for title in found]
        tables = [self.workbook.table(title, self._screen) for title in self.unused[:SHEETS_TRIED]]
        named = [table for table in tables if table.sheet == self.find("Operations")]
        if not tables:
            raise InputError("it has no sheets")
        raise unknown_headings(max(named or tables, key=lambda table: len(table.rows)))

    def _with_operations(self, titles: list[str]) -> Sequence[str]:
        def roles_in(title: str) -> int:
            found = recognise(self.workbook.table(title, self._screen), self.options.named_columns)
            return 0 if found is None else 1 + (found.roles.keys() >= {"job", "operation"})

        if (title := self.find("Operations", titles)) is not None and roles_in(title):
            return [title]
        merits = {title: roles_in(title) for title in titles[:SHEETS_TRIED]}
        needs = self.find("Needs", titles)
        if needs and any(merits[title] for title in merits if title != needs):
            merits[needs] = 0  # It too has columns of jobs and operations.
        best = [title for title, merit in merits.items() if merit == max(1, *merits.values())]
        if (two := two_titles(titles)) is not None and max(merits.values()) < 2 and set(best) <= set(two):
            return two
        best = [title for title in best if title == self.find("Jobs", titles)] or best
        if len(best) > 1:
            raise InputError(f"the sheets {', '.join(map(quoted, best))} all hold operations; name one with --pick")
        return best

    def lists(self) -> dict[str, list[Record]]:
        lists = {}
        job_list = partial(
            find_records, spellings=jobs.JOB_HEADINGS, required=["job"], named=self.options.named_columns
        )
        for kind, find in (LISTS | {"Jobs": job_list}).items():
            if (title := self.find(kind)) is not None and (records := find(self.workbook.table(title))) is not None:
                lists[kind] = records
                self._use(title)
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
        return layout_in_table(self.take(title, screen_layout), self.options) | {"stations": stations}


def read_workbook(content: bytes, travel_times: Floor | None, options: ReadOptions) -> Document:
    """What the workbook gives. `travel_times`, from --layout, takes the place of its Travel sheet."""
    sheets = Sheets(content, options)
    operations, lists, settings = sheets.operations(), sheets.lists(), sheets.settings()
    fleet = {key: settings[key] for key in ("vehicles", *TRAITS) if settings.get(key) is not None}
    if fleet and lists.get("Vehicles"):
        notice("The vehicles are listed, so the settings %s are ignored.", ", ".join(fleet))
    given: Document = {"fleet": fleet} | {key: settings.get(key) for key in ("name", "objective", "transport")}
    if travel_times is None and (travel := sheets.find("Travel")) is not None:
        given |= sheets.layout(travel, settings)
        travel_times = given.get("travel_times")
    if others := sheets.unused:
        titles = [quoted(title) + " (hidden)" * (title in sheets.workbook.hidden) for title in others[:10]]
        notice("The workbook is read ignoring the sheet%s %s.", "s" * (len(others) > 1), ", ".join(titles))
    locations = None if travel_times is None else travel_times.locations
    listed = settings.get("machines") or [record.text("machine") for record in lists.get("Machines", ())]
    names, unit = MachineNames(locations, set(listed)), options.unit or settings.get("unit")
    if len(operations) == 1:
        routing = read_operations(operations[0], names, options, unit)
    else:
        routing = read_two_tables(operations[0], operations[1], names, options, unit)
    given |= add_orders(routing, lists, settings, locations, options)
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
