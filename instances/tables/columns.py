"""Finds the header of an operations table, and tells its machines from its other columns."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from typing import NamedTuple

from agvshop.domain.errors import quoted
from agvshop.domain.limits import MAX_MACHINES, require_at_most
from agvshop.domain.values import valid_name
from agvshop.instances.tables.table import HEADER_SEARCH_ROWS, Row, Table, heading_key, match_name

# In order of preference, so that `job` wins over a `part` column beside it.
HEADINGS = {
    "job": "job jobs jobid jobno jobnumber jobname workpiece part 工件 工件号 工件编号 工件名称 作业 零件",
    "operation": "operation operations op ops operationid operationno operationnumber opno step "
    "工序 工序号 工序编号 操作",
    "machine": "machine machines machineid machineno machinename workcenter workcentre "
    "机器 机器号 机器编号 设备 机床 加工机器 可选机器",
    "time": "time processingtime proctime processtime duration 时间 加工时间 工时 加工时长",
}
REMARKS = frozenset(
    "note notes comment comments remark remarks description name id no row index part customer order material "
    "quantity qty priority due duedate cost total operator status 备注 说明 注释 描述 名称 序号 数量".split()
)


class Header(NamedTuple):
    row: Row
    roles: dict[str, int]  # the column of the job, the operation, and in a long table the machine and the time

    @property
    def is_long(self) -> bool:
        return "time" in self.roles


def has_operations(table: Table) -> bool:
    return any(map(header_roles, table.rows[:HEADER_SEARCH_ROWS]))


def header_roles(row: Row) -> dict[str, list[int]]:
    """The columns of each role. Empty unless the row is a header, which names both the job and the operation."""
    keys = {column: heading_key(row.text(column)) for column in row.cells}
    best = {
        role: next((word for word in words.split() if word in keys.values()), None) for role, words in HEADINGS.items()
    }
    if not (best["job"] and best["operation"]):
        return {}
    return {role: [column for column, key in keys.items() if key == word] for role, word in best.items() if word}


def find_header(table: Table) -> Header | None:
    for index, row in enumerate(table.rows[:HEADER_SEARCH_ROWS]):
        if not (found := header_roles(row)):
            continue
        is_long = {"machine", "time"} <= found.keys()
        roles = {role: columns[0] for role, columns in found.items() if is_long or role in ("job", "operation")}
        for role in roles:
            if len(found[role]) > 1:
                raise table.error(f"there are two columns for the {role}", row, found[role][1])
        if not is_long and index + 1 < len(table.rows):
            # Papers print "Machines" or "Processing time" across the top, and the machines' names beneath.
            below = table.rows[index + 1]
            if len(below.cells) > 1 and all(below.text(c) in ("", row.text(c)) for c in roles.values()):
                return Header(Row(below.number, row.cells | below.cells), roles)
        if not is_long and (lone := found.keys() & {"machine", "time"}):
            missing = "time" if "machine" in lone else "machine"
            raise table.error(f"there is a {min(lone)} column, so a column headed {missing} is expected too", row)
        return Header(row, roles)
    return None


def machine_columns(
    table: Table, header: Header, rows: Sequence[Row], locations: Collection[str] | None, named: Sequence[str] | None
) -> dict[int, str]:
    """The machine of each column of a wide table that has one."""
    headings = {c: header.row.text(c) for c in sorted(header.row.cells) if c not in header.roles.values()}
    if named is not None:
        for name in named:
            if match_name(name, headings.values()) is None:
                raise table.error(f"--machines names {quoted(name)}, but no column has that heading", header.row)
        columns = {column: text for column, text in headings.items() if match_name(text, named)}
    else:
        columns = _likely_machines(table, header, rows, headings, locations)
    with table.at(header.row):
        require_at_most(len(columns), MAX_MACHINES, "machines")
    if not columns:
        raise table.error("expected the columns machine and time, or a column of times for each machine", header.row)

    machines: dict[int, str] = {}
    for column, text in columns.items():
        with table.at(header.row, column):
            name = valid_name(match_name(text, locations or ()) or text, "a machine's name")
        if locations is not None and name not in locations:
            advice = "add it there, or if it is no machine, list those that are with --machines"
            raise table.error(f"machine {name} has no place in the layout; {advice}", header.row, column)
        if name in machines.values():
            raise table.error(f"machine {name} has two columns", header.row, column)
        machines[column] = name
    return machines


def _likely_machines(
    table: Table, header: Header, rows: Sequence[Row], headings: dict[int, str], locations: Collection[str] | None
) -> dict[int, str]:
    stems = {column: re.sub("[0-9]+", "#", text.casefold()) for column, text in headings.items()}
    series = {stem for stem, count in Counter(stems.values()).items() if count > 1 and "#" in stem}
    numeric = {column for row in rows for column in row.cells if row.is_number(column)}
    placed = {name.casefold() for name in locations or ()}
    columns = {}
    for column, text in headings.items():
        is_remark = heading_key(text) in REMARKS or heading_key(text.rstrip("0123456789")) in REMARKS
        if text.casefold() in placed or (stems[column] in series and not is_remark):
            columns[column] = text
        elif column in numeric and not is_remark:
            if series and locations is None and "#" not in stems[column]:
                doubt = f"the column {quoted(text)} holds numbers, so it may or may not be a machine"
                raise table.error(f"{doubt}; list the machines with --machines", header.row, column)
            columns[column] = text
    return columns
