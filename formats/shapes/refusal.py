"""The error for a table whose headings are not known: what was found, and what to type."""

import re
import shlex

from agvshop.domain.errors import InputError, listed, quoted
from agvshop.formats.shapes.shape import filled
from agvshop.formats.tables.headings import JOB, MACHINE, OPERATION, TIME, find_roles, is_lanes_header
from agvshop.formats.tables.table import HEADER_SEARCH_ROWS, Row, Table

ROLES = {"job": JOB, "operation": OPERATION, "machine": MACHINE, "time": TIME}
IS_A_LAYOUT = "it is a floor plan, not a shop; give it with --layout, beside a file of operations"
WRITE_A_MAP = "write a map that says where everything is, starting from: agvshop map FILE"
_NO_PLAIN_TIME = re.compile("set.?up|rüst|rate|speed|qty|quant|cost|price|weight|size|count|per|due|date|kg|id$", re.I)


def unknown_headings(table: Table, header: Row | None = None) -> InputError:
    header = header or table.widest_row
    if not header.cells:
        return table.error("it is empty")
    if is_lanes_header(header):
        return table.error(IS_A_LAYOUT)
    found = listed(quoted(header.text(column)) for column in sorted(header.cells))
    has_headings = not any(map(header.is_number, header.cells))
    shown = _roles_shown(table, header) if has_headings else {}
    pairs = [f"{role}={header.text(shown[role])[:40] if role in shown else 'HEADING'}" for role in ROLES]
    return table.error(
        f"expected the columns job and operation, then machine and time or a column for each machine, "
        f"but found {found}. Say which is which, as in --columns {shlex.quote(','.join(pairs))}"
        f"{'' if has_headings else ', where #3 is the third column'}; or list the machines with --machines. "
        f"For a plant's export, {WRITE_A_MAP}",
        header,
    )


def _roles_shown(table: Table, header: Row) -> dict[str, int]:
    """By a heading; or by its values, where just the machines or the times are missing and just one column fits."""
    known = {role: columns[0] for role, columns in find_roles(header, ROLES).items() if len(columns) == 1}
    spare = [column for column in header.cells if column not in known.values()]
    rows = [row for row in table.rows[: 2 * HEADER_SEARCH_ROWS] if row.number > header.number]
    numeric = [column for column in spare if all(row.is_number(column) for row in filled(rows, column))]
    fitting = {"machine": [column for column in spare if column not in numeric], "time": numeric}
    if rows and known.keys() >= {"job", "operation"} and len(spare) == len(ROLES) - len(known):
        sure = {role: own[0] for role, own in fitting.items() if len(own) == 1}
        return {role: column for role, column in sure.items() if not _NO_PLAIN_TIME.search(header.text(column))} | known
    return known
