"""The words that people put above their columns, in English, German and Chinese."""

import re
from collections.abc import Mapping

from agvshop.instances.tables.table import Row, heading_key

Spellings = Mapping[str, str]  # for each role, its words in order of preference

JOB = (
    "job jobs workpiece order orders workorder productionorder shoporder wo lot batch part product item "
    "auftrag fertigungsauftrag werkstück teil 工件 作业 订单 工单 零件"
)
MACHINE = (
    "machine machines workcenter workcentre workstation resource equipment station eligiblemachines "
    "maschine maschinen arbeitsplatz ressource anlage 机器 设备 机床 加工机器 可选机器 所用机器 加工设备 工位"
)
TIME = (
    "time processingtime proctime processtime duration runtime cycletime operationtime minutes hours seconds mins "
    "zeit dauer bearbeitungszeit bearbeitungsdauer minuten stunden 时间 加工时间 工时 加工时长"
)
FAMILY = "family setupfamily productfamily setupgroup familie rüstfamilie rüstgruppe 产品族 族 类别"
ORDER_HEADINGS = {
    "release": "release releasedate releasetime released earlieststart ready readytime available arrival arrivaltime "
    "freigabe freigabedatum freigabetermin frühesterstart 释放时间 到达时间 投放时间 最早开始",
    "due": "due duedate duetime dueby deadline deliverydate fällig fälligkeit liefertermin termin endtermin "
    "交期 交货期 交货日期 截止时间 截止日期",
    "weight": "weight gewicht gewichtung 权重",
    "family": FAMILY,
    "at": "at waitsat startsat",
}
# What may follow a word without changing its meaning.
_TAG = re.compile("(id|no|nr|num|number|nummer|name|code|index|idx|编号|名称|号)$")


def find_roles(row: Row, spellings: Spellings, named: Mapping[str, str] = {}) -> dict[str, list[int]]:
    """The columns that have each role's best word. `named` has headings that the user has given."""
    keys = {column: heading_key(row.text(column)) for column in row.cells}
    found = {}
    for role in spellings.keys() & named.keys():
        exact = [column for column in keys if row.text(column).casefold() == named[role].casefold()]
        if columns := exact or [column for column, key in keys.items() if key and key == heading_key(named[role])]:
            found[role] = columns
    for role, words in spellings.items():
        if role not in named:
            rank = {word: position for position, word in enumerate(words.split())}
            taken = {column for columns in found.values() for column in columns}
            ranks = {column: _rank(key, rank) for column, key in keys.items() if column not in taken}
            if (best := min(filter(None, ranks.values()), default=None)) is not None:
                found[role] = [column for column in ranks if ranks[column] == best]
    return found


def _rank(key: str, rank: Mapping[str, int]) -> tuple[int, bool, str] | None:
    """Of `job` and `job id` the bare word wins, and a name comes last, since two jobs may share one."""
    if key in rank:
        return rank[key], False, ""
    stem = _TAG.sub("", key)
    return (rank[stem], key.endswith(("name", "名称")), key) if stem in rank else None
