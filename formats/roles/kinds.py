"""The kinds of table: what each may be called, its roles with their usual headings, and which roles it needs."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from agvshop.domain.errors import InputError
from agvshop.formats.floors.reading import FloorPlan
from agvshop.formats.roles.settings import Settings
from agvshop.formats.shapes.machine_names import split_list
from agvshop.formats.shapes.shape import Routings, Shape
from agvshop.formats.tables import headings as usual
from agvshop.formats.tables.headings import Spellings
from agvshop.formats.tables.records import Records
from agvshop.formats.tables.table import Row, Table, heading_key


class TableKind(NamedTuple):
    title: str  # as the manual has it
    titles: str
    roles: Spellings
    required: tuple[str, ...]  # "a|b" requires either.

    def is_called(self, title: str) -> bool:
        return heading_key(title) in self.titles.split()

    @property
    def needs(self) -> str:
        return ", ".join(roles.replace("|", " or ") for roles in self.required)


def _break(role: str, stems: str) -> Spellings:
    ends = {"from": "from start begin von beginn 开始", "to": "to end until bis ende 结束"}
    return {f"{role}_{end}": " ".join(s + w for s in stems.split() for w in own.split()) for end, own in ends.items()}


FROM, TO = "from start begin starttime von beginn 从 开始 开始时间", "to end until endtime bis ende 到 结束 结束时间"
BREAKS = {
    "break": "break break1 pause pause1 休息",
    "break_2": "break2 pause2",
    "break_3": "break3 pause3",
    "lunch": "lunch lunchbreak mittag 午休",
}
WHERE = f"{usual.MACHINE} {usual.GROUP}"
ONE_MACHINE = " ".join(word for word in usual.MACHINE.split() if word not in usual.CENTRE.split())
MACHINE_ROLES = {
    "centre": f"{usual.CENTRE} {usual.GROUP}",
    "machine": ONE_MACHINE,
    "count": "count machinecount numberofmachines noofmachines units quantity qty anzahl 台数 数量 capacity kapazität",
    "speed": "speed speedfactor efficiency efficiencyfactor timeefficiency leistungsgrad 速度 效率",
    "pauses": "pauses pause canpause pausable interruptible unterbrechbar 可暂停 可中断",
    "family": f"{usual.FAMILY} initialfamily currentfamily setupfor",
    "uses": usual.USES,
    "power": f"{usual.POWER} workingpower",
    "idle_power": "idlepower standbypower leerlaufleistung 空载功率 待机功率",
}
NODE = "node point knoten 节点"
ROUTINGS = "routing routings arbeitsplan arbeitspläne 工艺路线"
KINDS = {
    "orders": TableKind(
        "Jobs",
        "jobs orders workorders productionorders aufträge 订单 工件",
        {"order": usual.ORDER, "product": usual.PRODUCT} | usual.ORDER_HEADINGS | {"machines": usual.ALLOWED},
        ("order|product",),
    ),
    "routings": TableKind(
        "Operations",
        f"operations operation arbeitsgänge 工序 工序表 加工时间 {ROUTINGS}",
        {
            "order": usual.ORDER,
            "product": usual.PRODUCT,
            "sequence": f"{usual.SEQUENCE} {usual.OPERATION}",
            "centre": usual.MACHINE,
            "time": usual.TIME,
            "operation": f"{usual.OPERATION_NAME} {usual.OPERATION}",
        }
        | usual.TERMS
        | usual.BASIS
        | usual.VALIDITY
        | usual.OPERATION_HEADINGS
        | usual.ORDER_HEADINGS
        | {"version": usual.VERSION, "route": usual.ROUTE},
        ("product|order", "centre|route", "time|piece_time|rate|setup|route"),
    ),
    "centres": TableKind(
        "Centres", "centres centers workcentres workcenters arbeitsplätze 工作中心", MACHINE_ROLES, ("centre|machine",)
    ),
    "machines": TableKind("Machines", "machines resources maschinen 机器 设备", MACHINE_ROLES, ("machine|centre",)),
    "parts": TableKind(
        "Parts",
        "parts bom boms billofmaterials billsofmaterials components stückliste stücklisten 物料清单",
        {
            "product": "product parent parentitem parentpart assembly produkt baugruppe 产品 父件 material",
            "part": "part component child childitem childpart teil komponente 零件 子件",
            "quantity": "quantity qty quantityper qtyper menge 数量 用量",
            "sequence": f"{usual.SEQUENCE} {usual.OPERATION}",
            "carried": "carried gebracht 运送",
        },
        ("product", "part"),
    ),
    "needs": TableKind(
        "Needs",
        "needs assemblies baugruppen 装配",
        {
            "needs": "needs need part needsjob benötigt teil 需要 零件",
            "job": "job order product assembly auftrag 工件 订单",
            "operation": f"{usual.OPERATION} foroperation",
            "carried": "carried gebracht 运送",
        },
        ("job", "needs"),
    ),
    "crews": TableKind(
        "Crews",
        "crews 班组",
        {
            "crew": "crew crews team tool name gruppe 班组",
            "count": "count size members number quantity anzahl 数量 人数",
        },
        ("crew", "count"),
    ),
    "setups": TableKind(
        "Set-ups",
        "setups setup setuptimes changeovers rüstzeiten 换型 换型时间 准备时间",
        {
            "machine": usual.MACHINE,
            "centre": usual.GROUP,
            "from": "from fromfamily before previous von 从 前 fromproduct fromjobtype fromtype fromitem",
            "to": "to tofamily after next nach zu 到 后 toproduct tojobtype totype toitem",
            "time": f"{usual.TIME} setuptime setup changeover changeovertime rüstzeit 换型时间 准备时间",
        },
        ("from", "to", "time"),
    ),
    "shifts": TableKind(
        "Shifts",
        "shifts workinghours schichten 班次",
        {
            "machine": WHERE,
            "days": "days day weekdays weekday tage wochentage tag 星期 date datum 日期",
            "from": FROM,
            "to": TO,
        }
        | {role: words for name, stems in BREAKS.items() for role, words in _break(name, stems).items()}
        | {"breaks": "break breaks lunch lunchbreak pause pausen 休息 午休", "kind": ""},
        ("from", "to"),
    ),
    "closed": TableKind(
        "Closed",
        "closed closures downtime holidays maintenance stillstand geschlossen 停机",
        {
            "machine": WHERE,
            "from": f"{FROM} startdate fromdate date datum 日期 day",
            "to": f"{TO} enddate todate",
            "every": "every repeat repeats repeatevery alle 周期",
        },
        ("from",),
    ),
    "fleet": TableKind(
        "Vehicles",
        "vehicles agvs fahrzeuge 车辆",
        {
            "vehicle": "vehicle agv name id robot amr fahrzeug ftf 车辆 小车 名称",
            "speed": "speed speedfactor relativespeed geschwindigkeit 速度",
            "battery": "battery batterycapacity batterie akku 电池 电池容量 续航",
            "charge_time": "chargetime chargingtime ladezeit ladedauer 充电时间",
            "handling": "handling handlingtime handhabung handhabungszeit 装卸时间",
            "at": "at startat startsat location position standort 位置 起点",
            "ready": "ready readyat available availablefrom bereit verfügbar 就绪时间 可用时间",
            "level": "level batterylevel initiallevel ladestand 电量 初始电量",
            "charge_ratio": "chargeratio chargingratio ladeverhältnis 充电比",
            "power": usual.POWER,
            "loaded_power": usual.LOADED_POWER,
        },
        ("vehicle",),
    ),
    "chargers": TableKind(
        "Chargers",
        "chargers chargingstations ladestationen 充电站",
        {
            "charger": "charger chargers chargingstation location name place ladestation 充电站 充电桩",
            "plugs": "plugs plug sockets slots capacity stecker ladeplätze 插口 插头 数量",
        },
        ("charger",),
    ),
    "travel": TableKind(
        "Travel",
        "travel traveltimes layout fahrzeiten 运输时间 布局",
        {"name": "name location place station", "x": "x", "y": "y"}
        | {role: usual.LANE_HEADINGS[role] for role in ("from", "to", "time", "length")},
        ("name|from", "x|to", "y|time|length"),
    ),
    "lanes": TableKind("Lanes", "lanes paths fahrwege 路径", usual.LANE_HEADINGS, ("from", "to", "length|time")),
    "nodes": TableKind(
        "Nodes", "nodes knoten 节点", {"node": f"{NODE} name id", "x": "x", "y": "y"}, ("node", "x", "y")
    ),
    "stations": TableKind(
        "Stations",
        "stations stationen 站点",
        {"station": f"station place location name {usual.MACHINE} 站点", "node": NODE},
        ("station", "node"),
    ),
}
REPORT_KINDS = {  # These tell of the floor on one day, and are no part of the shop.
    "progress": TableKind(
        "Progress",
        "progress floor report operations machines confirmations rückmeldungen 进度 报工",
        {
            "job": usual.JOB,
            "operation": f"{usual.OPERATION} {usual.SEQUENCE}",
            "machine": f"actualmachine {usual.MACHINE}",
            "start": f"actualstart started startedat begun iststart istbeginn 实际开始 {FROM}",
            "end": f"actualend actualfinish ended finished finishedat finish completed istende 实际结束 {TO}",
            "remaining": "remaining remainingtime timeremaining timeleft left rest restzeit restdauer 剩余 剩余时间",
            "quantity_done": "quantitydone qtydone donequantity doneqty piecesdone quantitycompleted qtycompleted "
            "completedquantity completedqty confirmedquantity confirmedqty goodquantity goodqty yield done "
            "gutmenge 完工数量 完成数量",
            "quantity": usual.ORDER_HEADINGS["quantity"],
        },
        ("job", "operation"),
    ),
    "vehicles": TableKind(
        "Vehicles",
        f"{KINDS['fleet'].titles} fleet",
        {
            "vehicle": KINDS["fleet"].roles["vehicle"],
            "at": f"{KINDS['fleet'].roles['at']} place station",
            "level": f"{KINDS['fleet'].roles['level']} battery charge soc",
        },
        ("vehicle", "at|level"),
    ),
}
SETTINGS = TableKind("Settings", "settings setting parameters einstellungen 设置 参数", {}, ())
FLEET_SETTINGS = TableKind("Fleet", "fleet flotte 车队", {}, ())


# A shop's tables, each with its roles.


@dataclass
class Tables:
    routings: Routings
    shape: Shape
    lists: dict[str, Records]  # the others, by kind
    floor: FloorPlan
    settings: Settings
    is_by_order: bool  # Otherwise an order finds its routing by its product.

    def error(self, name: str, message: str) -> InputError:
        """At the first cell that has this name."""
        return InputError(f"{self.place_of(name)}: {message}")

    def place_of(self, name: str) -> str:
        table, row, column = self._first_cells.get(name, (self.routings.table, None, None))
        return table.place(row, column)

    @cached_property
    def _first_cells(self) -> dict[str, tuple[Table, Row, int]]:
        every = [records.table for records in (self.routings, *self.lists.values())]
        cells = {row.text(c): (table, row, c) for table in every[::-1] for row in table.rows[::-1] for c in row.cells}
        return {name: cell for text, cell in cells.items() for name in split_list(text)} | cells
