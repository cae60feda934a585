"""The error for a table whose headings are not known: what was found, and what to type."""

import shlex

from agvshop.domain.errors import InputError, quoted
from agvshop.formats.tables.headings import JOB, MACHINE, OPERATION, TIME, find_roles, is_lanes_header
from agvshop.formats.tables.table import HEADER_SEARCH_ROWS, Row, Table

ROLES = {"job": JOB, "operation": OPERATION, "machine": MACHINE, "time": TIME}
IS_A_LAYOUT = "it is a floor plan, not a shop; give it with --layout, beside a file of operations"


def unknown_headings(table: Table, header: Row | None = None) -> InputError:
    header = header or max(table.rows[:HEADER_SEARCH_ROWS], key=lambda row: len(row.cells), default=None)
    if header is None:
        return table.error("it is empty")
    if is_lanes_header(header):
        return table.error(IS_A_LAYOUT)
    found = ", ".join(quoted(header.text(column)) for column in sorted(header.cells)[:12])
    has_headings = not any(map(header.is_number, header.cells))
    known = {role: columns[0] for role, columns in find_roles(header, ROLES).items()}
    spare = iter(column for column in sorted(header.cells) if column not in known.values())
    guesses = {role: known[role] if role in known else next(spare, None) for role in ROLES}
    pairs = [
        f"{role}={'HEADING' if c is None else header.text(c)[:40] if has_headings else f'#{c + 1}'}"
        for role, c in guesses.items()
    ]
    return table.error(
        f"expected the columns job and operation, then machine and time or a column for each machine, "
        f"but found {found}. Say which is which, as in --columns {shlex.quote(','.join(pairs))}, "
        "or list the machines with --machines",
        header,
    )
