"""The sheets Fleet and Settings: a setting's name, and beside or beneath it its value."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from agvshop.domain.errors import carrying_on, quoted, report
from agvshop.domain.shop.clock import valid_unit
from agvshop.domain.shop.network import Roadmap
from agvshop.domain.shop.rules import valid_objective
from agvshop.domain.storage.documents import convert, parse_json, require_format
from agvshop.formats.notices import notice
from agvshop.formats.options import STATIONS, ReadOptions
from agvshop.formats.tables.headings import LOADED_POWER, REMARKS, Names
from agvshop.formats.tables.records import Record, Records
from agvshop.formats.tables.table import Row, Table, heading_key
from agvshop.formats.tables.units import known_unit, time_unit_named

WORKBOOK_FORMATS = ("agvshop-workbook/1", "agvshop-workbook/2", "agvshop-workbook/3", "agvshop-workbook/4")
SPELLINGS = {
    "vehicles": "vehicles vehicle agvs numberofvehicles fleetsize 车辆 车辆数 车辆数量 小车数量 agv数量",
    "battery": "battery batterycapacity 电池 电量 电池容量 续航",
    "charge_time": "chargetime chargingtime 充电时间",
    "load": "load loadstation 装载站",
    "unload": "unload unloadstation 卸载站",
    "charger": "charger chargingstation 充电站",
    "name": "name shop 名称",
    "machines": "machines 机器",
    "speed": "speed speedfactor geschwindigkeit 速度",
    "handling": "handling handlingtime 装卸时间",
    "at": "at vehiclesstartat",
    "ready": "ready vehiclesready",
    "level": "level batterylevel 初始电量",
    "charge_ratio": "chargeratio chargingratio 充电比",
    "power": "power vehiclepower leistung 功率",
    "loaded_power": LOADED_POWER,
    "start": "start startdate starttime planstart time0 beginn startdatum 开始 开始时间 开始日期",
    "unit": "unit timeunit unitoftime einheit zeiteinheit 单位 时间单位",
    "objective": "objective goal ziel zielfunktion 目标",
    "transport": "transport 运输",
    "traffic": "traffic verkehr 交通",
    "headway": "headway",
    "bays": "bays",
    "keep_lanes": "keeplanes",
    "distinct_names": "distinctnames",
    "dates": "dates",
    "roadmap": "roadmap",
    "format": "format",
}
PARSERS: dict[str, Callable[[str], object]] = {
    "unit": lambda text: valid_unit(time_unit_named(text) or text),
    "objective": valid_objective,
    "dates": lambda text: ReadOptions(dates=text).dates,
    "roadmap": lambda text: convert(parse_json(text), Roadmap),
    "format": lambda text: require_format({"format": text}, *WORKBOOK_FORMATS)["format"],
}
HEADER_WORDS = ("value", "values", "wert", "值", "数值")


@dataclass
class Settings:
    name: str | None = None
    start: str | None = None
    unit: str | None = None
    objective: Mapping[str, float] | None = None
    transport: bool | None = None
    machines: Sequence[str] = ()
    stations: dict[str, str | None] = field(default_factory=dict)
    fleet: dict[str, Record] = field(default_factory=dict)  # Each has one role, and is read like a vehicle's cell.
    traffic: dict[str, Any] = field(default_factory=dict)  # as options
    distinct_names: Sequence[str] = ()  # They are meant to differ, however little.
    dates: str | None = None
    roadmap: Roadmap | None = None
    format: str | None = None

    @property
    def takes_all_as_typed(self) -> bool:
        """Before format 4, similar names in a workbook differed, 46448 was no date, and 2099-12-31 was one."""
        return self.format in WORKBOOK_FORMATS[:3]


def has_settings(table: Table) -> bool:
    """Whether a row below the first begins with a setting's name, or the only one with a number of vehicles."""
    firsts = [(row, min(row.cells)) for row in table.rows[1:]]
    is_count = len(firsts) == 1 and firsts[0][0].is_number(firsts[0][1])
    return is_count or any(_setting_named(row.text(column)) for row, column in firsts)


def read_settings(table: Table, settings: Settings, *, is_strict: bool) -> None:
    """Only a sheet that `is_strict` may hold nothing else."""
    seen = set()
    for heading_row, column, row, value in _pairs(table):
        heading = heading_row.text(column)
        if (setting := _setting_named(heading)) in seen:
            raise table.error(f"{heading} is given twice", heading_row, column)
        if setting is not None:
            seen.add(setting)
            beside = row.text(value + 1) if row is heading_row else ""
            units = {value: beside} if known_unit(beside) else {}
            alone = Records(table, Row(0, {value: heading}), {setting: value}, [], units)
            with carrying_on():
                _store(settings, setting, Record(alone, row))
        elif (
            value in row.cells
            and heading_key(heading) not in REMARKS
            and heading_key(row.text(value)) not in HEADER_WORDS
        ):
            known = Names(name.replace("_", " ") for name in SPELLINGS)
            if is_strict or known.near(heading):
                report(table.error(f"{quoted(heading)} is not a setting{known.hint(heading)}", heading_row, column))
            else:
                notice("%s: ignoring %s, which is no setting.", table.place(heading_row, column), quoted(heading))


def _setting_named(heading: str) -> str | None:
    return next((name for name, words in SPELLINGS.items() if heading_key(heading) in words.split()), None)


def _pairs(table: Table) -> Iterator[tuple[Row, int, Row, int]]:
    """Where each heading is, and where its value."""
    for row, below in zip(table.rows, table.rows[1:], strict=False):
        found = {_setting_named(row.text(column)) for column in sorted(row.cells)[:2]}
        if len(found) == 2 and found <= {"vehicles", "battery", "charge_time", "charge_ratio", "power", "loaded_power"}:
            yield from ((row, column, below, column) for column in row.cells)
            return
    for row in table.rows:
        column = min(row.cells)
        numbers = (other for other in sorted(row.cells)[1:] if row.is_number(other))
        yield row, column, row, column + 1 if column + 1 in row.cells else next(numbers, column + 1)


def _store(settings: Settings, setting: str, record: Record) -> None:
    record.require_value(setting, f"the {setting.replace('_', ' ')}")
    text, row = record.text(setting), record.row
    names = [row.text(column) for column in sorted(row.cells) if column >= record.column(setting)]
    if setting in ("machines", "distinct_names"):
        setattr(settings, setting, names)
    elif setting == "bays":
        settings.traffic[setting] = names
    elif setting in ("traffic", "keep_lanes", "headway"):
        if record.has(setting):
            settings.traffic[setting] = (
                record.number(setting, "a headway") if setting == "headway" else record.flag(setting)
            )
    elif setting in STATIONS:
        settings.stations[setting] = text or None
    elif setting in ("name", "start"):
        setattr(settings, setting, text or None)
    elif setting in PARSERS and record.has(setting):
        with record.at(setting):
            setattr(settings, setting, PARSERS[setting]("".join(names) if setting == "roadmap" else text))
    elif setting == "transport":
        settings.transport = record.flag(setting) if record.has(setting) else None
    elif record.has(setting) or (setting == "at" and text):
        settings.fleet[setting] = record
