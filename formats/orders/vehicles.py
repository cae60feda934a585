"""The sheets Vehicles, with a row for each, and Chargers."""

from collections.abc import Sequence

from agvshop.domain.errors import InputError
from agvshop.domain.fleet import Vehicle
from agvshop.domain.limits import MAX_VEHICLES, require_at_most
from agvshop.domain.storage.documents import Document
from agvshop.domain.values import valid_count
from agvshop.formats.orders.powers import power_in
from agvshop.formats.orders.timeline import Timeline
from agvshop.formats.tables.headings import POWER, find_roles
from agvshop.formats.tables.records import Record, find_records
from agvshop.formats.tables.table import HEADER_SEARCH_ROWS, Table, heading_key

VEHICLE_HEADINGS = {
    "name": "vehicle agv name id robot amr fahrzeug ftf 车辆 小车 名称",
    "speed": "speed speedfactor relativespeed geschwindigkeit 速度",
    "battery": "battery batterycapacity batterie akku 电池 电池容量 续航",
    "charge_time": "chargetime chargingtime ladezeit ladedauer 充电时间",
    "handling": "handling handlingtime handhabung handhabungszeit 装卸时间",
    "at": "at startat startsat location position standort 位置 起点",
    "ready": "ready readyat available availablefrom bereit verfügbar 就绪时间 可用时间",
    "level": "level batterylevel initiallevel ladestand 电量 初始电量",
    "charge_ratio": "chargeratio chargingratio ladeverhältnis 充电比",
    "power": POWER,
}
CHARGER_HEADINGS = {
    "charger": "charger chargers chargingstation location name place ladestation 充电站 充电桩",
    "plugs": "plugs plug sockets slots capacity stecker ladeplätze 插口 插头 数量",
}
ANY_NUMBER = ("any", "unlimited", "beliebig", "不限")


def find_vehicles(table: Table) -> list[Record] | None:
    """None if the sheet gives a number of vehicles, not a list of them."""
    for index, header in enumerate(table.rows[:HEADER_SEARCH_ROWS]):
        roles, body = find_roles(header, VEHICLE_HEADINGS), table.rows[index + 1 :]
        if "name" in roles and body and (len(roles) > 1 or len(header.cells) == len(body[0].cells) == 1):
            is_count = len(body) == 1 and body[0].is_number(roles["name"][0])
            has_own_traits = not roles.keys() <= {"name", "battery", "charge_time", "level", "charge_ratio", "power"}
            return find_records(table, VEHICLE_HEADINGS, ["name"]) if has_own_traits or not is_count else None
    return None


def read_vehicles(records: Sequence[Record], timeline: Timeline) -> list[Document]:
    require_at_most(len(records), MAX_VEHICLES, "vehicles")
    vehicles: list[Document] = []
    for record in records:
        fields: Document = {"name": record.name("name", "a vehicle's name")}
        for role in filter(record.has, ("battery", "charge_time", "handling", "level")):
            fields[role] = timeline.duration(record, role, f"the {role.replace('_', ' ')}")
        fields |= {"speed": record.number("speed", "a speed")} if record.has("speed") else {}
        fields |= {"charge_ratio": record.number("charge_ratio", "a ratio")} if record.has("charge_ratio") else {}
        fields["power"] = power_in(record) or 0
        fields |= {"at": record.name("at", "a place")} if record.text("at") else {}
        fields["ready"] = max(0, timeline.moment(record, "ready", "the time when it is ready") or 0)
        with record.at():
            Vehicle(**fields)
        vehicles.append(fields)
    return vehicles


def read_chargers(records: Sequence[Record]) -> dict[str, int | None]:
    chargers: dict[str, int | None] = {}
    for record in records:
        name, plugs = record.name("charger", "a charger's name"), None
        if record.has("plugs") and heading_key(record.text("plugs")) not in ANY_NUMBER:
            number = record.number("plugs", "a number of plugs")
            with record.at("plugs"):
                plugs = valid_count(int(number) if number % 1 == 0 else number, "the number of plugs")
        if name in chargers:
            with record.at():
                raise InputError(f"the charger {name} has a second row")
        chargers[name] = plugs
    return chargers
