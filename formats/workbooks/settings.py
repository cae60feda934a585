"""The sheets Fleet and Settings: a setting's name, and beside or beneath it its value."""

from collections.abc import Callable, Iterator

from agvshop.domain.clock import valid_unit
from agvshop.domain.errors import quoted, suggestion
from agvshop.domain.limits import MAX_VEHICLES
from agvshop.domain.objective import valid_objective
from agvshop.domain.storage.documents import Document, require_format
from agvshop.domain.values import valid_count
from agvshop.formats.options import notice
from agvshop.formats.tables.headings import REMARKS
from agvshop.formats.tables.records import read_flag
from agvshop.formats.tables.table import Row, Table, heading_key
from agvshop.formats.tables.units import unit_named

WORKBOOK_FORMATS = ("agvshop-workbook/1", "agvshop-workbook/2", "agvshop-workbook/3")
SPELLINGS = {
    "vehicles": "vehicles vehicle agvs numberofvehicles fleetsize 车辆 车辆数 车辆数量 小车数量 agv数量",
    "battery": "battery batterycapacity 电池 电量 电池容量 续航",
    "charge_time": "chargetime chargingtime 充电时间",
    "load": "load loadstation 装载站",
    "unload": "unload unloadstation 卸载站",
    "charger": "charger chargingstation 充电站",
    "name": "name shop 名称",
    "machines": "machines 机器",
    "speed": "speed geschwindigkeit 速度",
    "handling": "handling handlingtime 装卸时间",
    "at": "at vehiclesstartat",
    "ready": "ready vehiclesready",
    "level": "level batterylevel 初始电量",
    "charge_ratio": "chargeratio chargingratio 充电比",
    "power": "power vehiclepower leistung 功率",
    "start": "start startdate starttime planstart time0 beginn startdatum 开始 开始时间 开始日期",
    "unit": "unit timeunit unitoftime einheit zeiteinheit 单位 时间单位",
    "objective": "objective goal ziel zielfunktion 目标",
    "transport": "transport 运输",
    "format": "format",
}
SETTINGS = {word: setting for setting, words in SPELLINGS.items() for word in words.split()}
WORDED: dict[str, Callable[[str], object]] = {
    "unit": lambda text: valid_unit(unit_named(text) or text),
    "objective": valid_objective,
    "transport": read_flag,
}
HEADER_WORDS = ("value", "values", "wert", "值", "数值")


def read_settings(table: Table, is_strict: bool) -> Document:
    """Only a sheet that `is_strict` may hold nothing else."""
    settings: Document = {}
    for heading_row, column, row, value in _pairs(table):
        heading = heading_row.text(column)
        setting = SETTINGS.get(heading_key(heading))
        if setting is None:
            if (
                value in row.cells
                and heading_key(heading) not in REMARKS
                and heading_key(row.text(value)) not in HEADER_WORDS
            ):
                hint = suggestion(heading.casefold(), (name.replace("_", " ") for name in SPELLINGS))
                if is_strict:
                    raise table.error(f"{quoted(heading)} is not a setting of the fleet{hint}", heading_row, column)
                notice(
                    "%s: ignoring %s, which is no setting%s.", table.place(heading_row, column), quoted(heading), hint
                )
        elif setting in settings:
            raise table.error(f"{heading} is given twice", heading_row, column)
        else:
            settings[setting] = _value(table, setting, row, value)
    return settings


def _pairs(table: Table) -> Iterator[tuple[Row, int, Row, int]]:
    """Where each heading is, and where its value."""
    for row, below in zip(table.rows, table.rows[1:], strict=False):
        found = {SETTINGS.get(heading_key(row.text(column))) for column in sorted(row.cells)[:2]}
        if len(found) == 2 and found <= {"vehicles", "battery", "charge_time", "charge_ratio", "power"}:
            yield from ((row, column, below, column) for column in row.cells)
            return
    for row in table.rows:
        column = min(row.cells)
        numbers = (other for other in sorted(row.cells)[1:] if row.is_number(other))
        yield row, column, row, column + 1 if column + 1 in row.cells else next(numbers, column + 1)


def _value(table: Table, setting: str, row: Row, column: int) -> object:
    table.require_value(row, column, f"the {setting.replace('_', ' ')}")
    if setting == "machines":
        return [row.text(other) for other in sorted(row.cells) if other >= column]
    if setting in ("load", "unload", "charger", "name", "at", "start"):
        return row.text(column) or None
    if setting == "format":
        with table.at(row, column):
            return require_format({"format": row.text(column)}, *WORKBOOK_FORMATS)
    if row.is_nothing(column):
        return None
    if setting in WORDED:
        with table.at(row, column):
            return WORDED[setting](row.text(column))
    if setting != "vehicles":
        return table.time(row, column, f"the {setting.replace('_', ' ')}")
    number = table.number(row, column, "the number of vehicles")
    with table.at(row, column):
        return valid_count(int(number) if number % 1 == 0 else number, "the number of vehicles", most=MAX_VEHICLES)
