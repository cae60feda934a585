"""The words that people put above their columns, in English, German and Chinese."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from functools import cache, lru_cache
from itertools import islice

from agvshop.domain.errors import quoted, suggestion
from agvshop.formats.notices import notice
from agvshop.formats.tables.table import Row, heading_key
from agvshop.formats.tables.units import UNITS

# When two texts are one name.

MOST_COMPARED = 2000
_WHOLE = re.compile(r"(-?[0-9]+)[.,](?:00?|0{4,})")  # 1.000 may be a thousand.
_WITH_EXPONENT = re.compile(r"[0-9]\.[0-9]{1,14}E\+0[0-9]")


def plain(text: str) -> str:
    """With one spelling of each accent, and one kind of space."""
    return text if text.isascii() else re.sub(r"\s", " ", unicodedata.normalize("NFC", text))


def as_key(text: str) -> str:
    """What tables are joined by: 7.0 is 7, but 007 is not."""
    if "E+" in text and _WITH_EXPONENT.fullmatch(text):
        return f"{float(text):.15g}"
    return whole[1] if text[-1:] == "0" and (whole := _WHOLE.fullmatch(text)) else plain(text)


def loose_key(text: str) -> str:
    return as_key(text).casefold()


class Names:
    def __init__(self, names: Iterable[str] = ()) -> None:
        self._alike: dict[str, list[str]] = {}
        self._names: dict[str, None] = {}
        self._slips: dict[tuple[str, ...], str] = {}
        for name in names:
            self._keep(name)

    def _keep(self, name: str) -> str:
        if name not in self._names:
            self._names[name], self._slips = None, {}
            self._alike.setdefault(loose_key(name), []).append(name)
        return name

    def add(self, text: str) -> str:
        """A name keeps its first spelling."""
        if text not in self._names:
            for name in (name for name in self._alike.get(loose_key(text), ()) if plain(name) == plain(text)):
                notice("The name %s is spelled in two ways in Unicode, and is taken as one.", quoted(name))
                return name
        return self._keep(text)

    def add_key(self, text: str) -> str:
        """As `add`, for what tables are joined by."""
        return self.find(text, in_any_case=False) or self._keep(text)

    def find(self, text: str, *, in_any_case: bool = True) -> str | None:
        """The one that is meant: the same, or else the only one that differs just in its spelling or its case."""
        if text in self._names:
            return text
        alike = self._alike.get(loose_key(text), [])
        alike = [name for name in alike if as_key(name) == as_key(text)] or alike * in_any_case
        return alike[0] if len(alike) == 1 else None

    def near(self, text: str) -> str | None:
        """Another name, for which this may well be a slip of the hand."""
        self._slips = self._slips or {key: name for name in reversed(self._names) for key in _slips(name)}
        return next((name for key in _slips(text) if (name := self._slips.get(key, text)) != text), None)

    def hint(self, text: str) -> str:
        """The end of a message about a name that is not here."""
        near = self.near(text)
        return f" (did you mean {quoted(near)}?)" if near else suggestion(text, islice(self._names, MOST_COMPARED))

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


def near_key(text: str) -> str:
    """The same for names that differ only in case, in width or in a last mark, which is most often a slip."""
    folded = unicodedata.normalize("NFKC", text).casefold()
    return folded if folded[-1:].isalnum() else folded[:-1].strip() or text


def near_twins(names: Iterable[str], others: Iterable[str] = ()) -> Iterator[list[str]]:
    """Each group that has one `near_key`. `others` count only where they come near one of the `names`."""
    groups: dict[str, dict[str, str]] = defaultdict(dict)
    for name in names:
        groups[near_key(name)].setdefault(as_key(name), name)
    for name in others:
        groups.get(near_key(name), {}).setdefault(as_key(name), name)
    return (list(group.values()) for group in groups.values() if len(group) > 1)


def _slips(name: str) -> list[tuple[str, ...]]:
    """Two names share one of these if they differ in case, marks, leading zeros, an ending, or a later letter.

    Numbers and lone letters tell things apart on purpose, as in Mill 1 and Mill 2, and so do those of short codes.
    """
    words = re.findall(r"[0-9]+|[^\W\d_]+", unicodedata.normalize("NFKC", name[:200]).casefold())
    numbers = [word.lstrip("0") for word in words if word.isdigit() or (len(word) == 1 and word.isascii())]
    letters = "".join(word for word in words if not word.isdigit() and (len(word) > 1 or not word.isascii()))
    forms = [letters, re.sub("(?<=...)(ing|ung|ers?|e[ns]?|s)$", "", letters)]
    if len(letters) > (3 if numbers else 2):
        forms += [letters[:index] + letters[index + 1 :] for index in range(1, len(letters))]
    return [(form, *numbers) for form in forms] if words else []


# The words that people put above their columns, in English, German and Chinese.

Spellings = Mapping[str, str]  # for each role, its words in order of preference

JOB = (
    "job jobs workpiece part 工件 作业 零件 order orders workorder productionorder manufacturingorder shoporder wo "
    "auftrag auftrags fertigungsauftrag 订单 工单 生产订单 "
    "lot batch los product item article werkstück teil artikel 产品"
)
ORDER = (
    "order orders workorder productionorder manufacturingorder shoporder salesorder wo job jobs "
    "auftrag auftrags fertigungsauftrag 订单 工单 生产订单 作业 lot batch los"
)
PRODUCT = "product products item article material sku part workpiece produkt artikel teil werkstück 产品 物料 零件 工件"
OPERATION = (
    "operation operations op ops step 工序 操作 oper task activity stage processstep process "
    "arbeitsgang arbeitsgangs vorgang vorgangs arbeitsschritt schritt ag 工步 步骤 任务"
)
OPERATION_NAME = (
    "operationname operationdescription operationtext opname opdescription stepname taskname "
    "vorgangsbezeichnung vorgangstext arbeitsgangbezeichnung 工序名称"
)
SEQUENCE = (
    "sequence seq sequenceorder operationsequence operationseq opsequence opseq operseq operationorder oporder "
    "taskorder tasksequence steporder reihenfolge folge sequenz 顺序 工序顺序 加工顺序 工序序 次序"
)
MACHINE = (
    "machine machines workcenter workcentre 机器 设备 机床 加工机器 可选机器 workstation resource resources equipment "
    "station eligiblemachines eligiblemachine alternativemachines assignedmachine requiredmachine mc mach wc "
    "maschine maschinen arbeitsplatz ressource anlage 所用机器 使用机器 加工设备 可用设备 工位 工作中心 "
    "centre center centres centers workctr"
)
CENTRE = "centre center workcentre workcenter workcentres workcenters workctr wc arbeitsplatz 工作中心"
GROUP = "machinegroup group resourcegroup maschinengruppe gruppe 设备组 机器组"
TIME = (
    "time processingtime proctime processtime duration 时间 加工时间 工时 加工时长 times processingtimes durations "
    "runtime cycletime operationtime optime machiningtime machinetime tasktime standardtime processing pt "
    "zeit dauer bearbeitungszeit bearbeitungsdauer laufzeit stückzeit 所需时间 处理时间 耗时 "
    "minutes hours seconds mins minuten stunden sekunden 分钟 小时"
)
# What an operation's time is made of, beside its plain time.
TERMS = {
    "setup": "setup setuptime setupperlot setuptimeperlot setupduration rüstzeit rüsten 准备时间 准备工时 调机时间",
    "piece_time": "piecetime timeperpiece timeperunit unittime perpiece runperpiece runperunit runtimeperpiece "
    "runtimeperunit processingtimeperunit processingtimeperpiece zeitprostück zeitjestück 单件工时 单件时间",
    "per": "per basequantity baseqty basismenge 基数",
    "rate": "rate productionrate piecesper unitsper ausbringung 速率",
}
BASIS = {  # what its plain time is for
    "basis": "basis timebasis timetype timebase zeitbasis 工时类型",
    "batch": "batchsize batchqty batchquantity maxbatch maxbatchsize perbatch chargengröße 每批数量 batch",
}
VALIDITY = {
    "valid_from": "validfrom effectivefrom effectivedate effectivestart effectivestartdate gültigab gültigvon 生效日期",
    "valid_to": "validto validuntil effectiveto effectiveuntil effectiveend effectiveenddate expirydate expires "
    "gültigbis 失效日期",
}
ALLOWED = "allowedmachines onlymachines permittedmachines eligiblemachines machines machine maschinen 可用设备"
ROUTE = (
    "route routing routes machinesequence machineorder machineroute processroute arbeitsplan maschinenfolge "
    "工艺路线 加工路线 路线"
)
PRIORITY = "priority prio priorität 优先级"
REMARKS = frozenset(
    "note notes comment comments remark remarks description name id no row index part customer order material "
    "quantity qty priority due duedate cost total operator status bemerkung beschreibung kunde "
    "备注 说明 注释 描述 名称 序号 数量".split()
)
FAMILY = "family setupfamily productfamily setupgroup familie rüstfamilie rüstgruppe 产品族 族 类别 jobfamily"
DEADLINE = "deadline harddeadline frist 截止时间 截止日期"
PREDECESSORS = "predecessors predecessor dependson precedents prerequisites vorgänger 紧前工序 前置工序 前置任务"
OPERATOR = "operator worker operators workers mitarbeiter bediener werker 操作员 工人"
VERSION = (
    "routingversion routeversion version routingalternative alternativerouting routingvariant processplan "
    "planversion routing route arbeitsplanversion 工艺版本 版本"
)
UNSAYABLE = {
    "a longest wait": "maxwait maximumwait maxwaittime maxwaitingtime longestwait maxqueuetime maxlag nowait 最大等待",
    "a hard deadline": DEADLINE,
}
ORDER_HEADINGS = {
    "release": "release releasedate releasetime released earlieststart earlieststartdate earlieststarttime "
    "availablefrom ready readytime available arrival arrivaltime "
    "freigabe freigabedatum freigabetermin frühesterstart 释放时间 到达时间 投放时间 最早开始",
    "due": "due duedate duetime dueby deadline deliverydate promiseddate requireddate "
    "fällig fälligam fälligkeitsdatum lieferdatum fälligkeit liefertermin termin endtermin "
    "交期 交货期 交货日期 截止时间 截止日期",
    "weight": "weight gewicht gewichtung 权重",
    "family": FAMILY,
    "at": "at waitsat startsat",
    "quantity": "quantity qty orderquantity orderqty openqty openquantity lotsize batchsize pieces "
    "menge losgröße stückzahl 数量 批量",
    "predecessors": PREDECESSORS,
}
LOADED_POWER = "loadedpower powerloaded lastleistung 负载功率"
USES, POWER = "uses usescrews benötigt 使用", "power leistung 功率"
OPERATION_HEADINGS = {"wait": "wait waits waitafter liegezeit 等待", "uses": f"{USES} {OPERATOR}", "power": POWER}
LANE_HEADINGS = {
    "from": "from fromnode frompoint fromstation fromlocation source sourcenode sourcepoint start startnode origin "
    "node1 nodea von quelle 起点 从",
    "to": "to tonode topoint tostation tolocation target targetnode destination destinationpoint dest end endnode "
    "node2 nodeb nach bis ziel 终点 到",
    "length": "length distance dist metres meters länge entfernung distanz strecke 长度 距离",
    "time": "time traveltime drivetime drivingtime duration minutes seconds zeit fahrzeit dauer 时间 运输时间",
    "speed": "speed maxspeed speedlimit limit maxvelocity velocity vmax geschwindigkeit 速度 限速",
    "one_way": "oneway isoneway directed unidirectional einbahn einbahnstraße 单向 单行",
    "two_way": "twoway bidirectional bothways beidseitig 双向",
    "direction": "direction directions richtung 方向",
    "closed": "closed locked blocked gesperrt 封闭",
}
OTHER_UNITS = ("kwh", "ah", "percent")
# What may follow a word without changing its meaning.
_TAG = re.compile("(id|ids|no|nr|num|number|nummer|name|code|index|idx|编号|名称|代码|号)$")
_POSITION = re.compile("#([1-9][0-9]{0,3})")


def find_roles(row: Row, spellings: Spellings, named: Mapping[str, str] = {}) -> dict[str, list[int]]:
    """The columns that have each role's best word. `named` has headings that the user has given, or "none"."""
    claimed = {role: columns_headed(row, heading) for role, heading in named.items()}
    found = {role: columns for role, columns in claimed.items() if columns and role in spellings}
    taken = {column for columns in claimed.values() for column in columns}
    texts = {column: row.text(column) for column, cell in row.cells.items() if isinstance(cell, str)}
    for role, words in spellings.items():
        if role not in found and named.get(role, "").casefold() != "none":
            ranks = {column: rank_of(text, words) for column, text in texts.items() if column not in taken}
            if (best := min(filter(None, ranks.values()), default=None)) is not None:
                found[role] = [column for column in ranks if ranks[column] == best]
                taken.update(found[role])
    return found


def is_lanes_header(row: Row) -> bool:
    roles = find_roles(row, LANE_HEADINGS) if len(row.cells) < 100 else {}
    return roles.keys() >= {"from", "to"} and ("length" in roles or "time" in roles)


def columns_headed(row: Row, heading: str) -> list[int]:
    """By the heading as it is written, or loosely. "#3" is the third column."""
    wanted, key = plain(heading).casefold(), heading_key(heading)
    if exact := [column for column in row.cells if plain(row.text(column)).casefold() == wanted]:
        return exact
    if (position := position_in(heading)) is not None:
        return [position]
    return [column for column in row.cells if key and heading_key(row.text(column)) == key]


def position_in(heading: str) -> int | None:
    return int(found[1]) - 1 if (found := _POSITION.fullmatch(heading.strip())) else None


def rank_of(heading: str, words: str) -> tuple[int, bool, str] | None:
    """Of `job` and `job id` the bare word wins, and a name comes last, since two jobs may share one."""
    rank = _ranks(words)
    for key in _keys(heading[:200]):
        if key in rank:
            return rank[key], False, ""
        if (stem := _TAG.sub("", key)) in rank:
            return rank[stem], key.endswith(("name", "名称")), key
    return None


@cache
def _ranks(words: str) -> dict[str, int]:
    return {word: position for position, word in enumerate(words.split())}


@lru_cache(maxsize=4096)
def _keys(heading: str) -> tuple[str, ...]:
    """Also without its unit, as in "time_min", "Dauer in Minuten" or "run hours per piece"."""
    words = re.findall(r"[^\W_]+", (heading := plain(heading)).casefold())
    if len(words) > 1 and (words[-1] in UNITS or words[-1] in OTHER_UNITS):
        words = words[:-1]
    elif "per" not in words:
        return (heading_key(heading),)
    return heading_key(heading), "".join(
        word for word in words if word != "in" and (word not in UNITS or len(words) == 1)
    )
