"""A wide table: a row for each operation, and a column of times for each machine. None is taken as wide on a guess."""

import re
from collections import Counter

from agvshop.domain.errors import listed, quoted
from agvshop.domain.values import MAX_MACHINES, require_at_most
from agvshop.formats.notices import notice
from agvshop.formats.shapes.labels import label_column, labelled
from agvshop.formats.shapes.shape import (
    Entry,
    Roles,
    Routings,
    Shape,
    holds_times,
    only,
    unknown_headings,
    without_marks,
)
from agvshop.formats.tables import headings as usual
from agvshop.formats.tables.headings import Names, find_roles, rank_of
from agvshop.formats.tables.records import is_total_word
from agvshop.formats.tables.table import Row, heading_key

# A bare Setup could be a station.
OF_OPERATIONS = f"setuptime rüstzeit 准备时间 version routingversion {usual.PREDECESSORS} {usual.OPERATOR}"
COULD_BE_MACHINES = ("at", "ready", "arrival")


def recognise(roles: Roles, rows: list[Row]) -> Roles | None:
    if "job" in roles:
        return (
            None if roles.keys().isdisjoint(("operation", "sequence")) else only(roles, "job", "operation", "sequence")
        )
    column = label_column(roles, rows)
    return None if column is None or rows[0].cells.keys() <= {column} else {"operation": [column]}


def read(routings: Routings) -> list[Entry]:
    table, rows, top = routings.table, routings.rows, routings.header
    if rows and is_total_word(rows[-1].text(min(routings.columns.values()))):
        routings.leave_out_totals(rows.pop())
    routings.header = _with_names_beneath(routings)
    routings.require_no_stray_numbers()
    columns = machine_columns(routings)
    routings.used.update(columns)
    routings.machine_order = list(columns.values())
    routings.find_unit(
        columns, [top.text(column) for column in columns if top.text(column) != routings.header.text(column)]
    )
    if short := [row for row in rows if 0 < row.length <= max(columns) and len(row.cells) > 1]:
        notice("In the table, %s ends early; the machines it leaves out count as not eligible.", table.place(short[0]))

    entries, seen = [], set()
    for row, job, key in labelled(routings, may_repeat=False):
        if (job, key) in seen:
            label = row.text(routings.columns.get("operation", routings.columns.get("sequence", -1)))
            raise table.error(f"job {job} has a second row for operation {label}", row)
        seen.add((job, key))
        filled = [c for c in row.cells if c in columns and not row.is_nothing(c) and not routings.is_marked(row, c)]
        entries.append(Entry(row, job, key, {columns[c]: routings.time(row, c) for c in filled}))
    return without_marks(routings, entries, is_wide=True)


def _with_names_beneath(routings: Routings) -> Row:
    """Papers print "Machines" or "Processing time" across the top, and the machines' names beneath."""
    header, below = routings.header, routings.rows[0] if routings.rows else Row(0, {})
    if len(below.cells) > 1 and all(below.text(c) in ("", header.text(c)) for c in routings.columns.values()):
        return Row(routings.rows.pop(0).number, header.cells | below.cells)
    return header


WIDE = Shape("a column for each machine", recognise, read)


def machine_columns(routings: Routings) -> dict[int, str]:
    """The machine of each column that has one."""
    table, header, named = routings.table, routings.header, routings.options.machines
    headings = {c: header.text(c) for c in sorted(header.cells) if c not in routings.columns.values()}
    there, asked_for = Names(headings.values()), Names(named or ())
    for name in asked_for:
        if there.find(name) is None:
            raise table.error(f"--machines names {quoted(name)}, but no column has that heading", header)
    columns = (
        _likely_machines(routings, headings) if named is None else [c for c, t in headings.items() if asked_for.find(t)]
    )
    with table.at(header):
        require_at_most(len(columns), MAX_MACHINES, "machines")
    if not columns:
        raise unknown_headings(table, header)

    machines: dict[int, str] = {}
    for column in columns:
        name = routings.machines.placed(text := table.name(header, column, "a machine's name")) or text
        if not routings.machines.has_place(name):
            advice = "add it there, or if it is no machine, list those that are with --machines"
            raise table.error(f"machine {name} has no place in the layout; {advice}", header, column)
        if name in machines.values():
            raise table.error(f"machine {name} has two columns", header, column)
        machines[column] = name
    return machines


def _likely_machines(routings: Routings, headings: dict[int, str]) -> list[int]:
    stems = {column: re.sub("[0-9]+", "#", text.casefold()) for column, text in headings.items()}
    series = {stem for stem, count in Counter(stems.values()).items() if count > 1 and "#" in stem}
    others = _known_columns(routings, headings)
    certain = [
        c for c, t in headings.items() if routings.machines.placed(t) or (stems[c] in series and c not in others)
    ]
    open_columns = [column for column in headings if column not in others and column not in certain]
    numeric = [column for column in open_columns if holds_times(routings.rows, column)]
    if not certain:
        _require_no_guess(routings, numeric, [column for column in open_columns if column not in numeric])
    for column in numeric if series and routings.machines.locations is None else ():
        if "#" not in stems[column]:
            doubt = f"the column {quoted(headings[column])} holds numbers, so it may or may not be a machine"
            raise routings.table.error(f"{doubt}; list the machines with --machines", routings.header, column)
    return sorted(certain + numeric)


def _known_columns(routings: Routings, headings: dict[int, str]) -> set[int]:
    """Remarks, the operations' numbers, and what belongs to a job as a whole."""
    named = routings.options.named_columns
    stems = {column: {heading_key(text), heading_key(text.rstrip("0123456789"))} for column, text in headings.items()}
    remarks = {column for column in headings if stems[column] & usual.REMARKS}
    steps = {
        c for c, text in headings.items() if rank_of(text, usual.OPERATION) and all(c in r.cells for r in routings.rows)
    }
    clear = {c: text for c, text in headings.items() if heading_key(text) not in COULD_BE_MACHINES}
    orders = find_roles(routings.header._replace(cells=dict(clear)), usual.ORDER_HEADINGS, named)
    of_jobs = {c for role, cs in orders.items() for c in cs if role in named or not _changes_within_a_job(routings, c)}
    of_operations = {column for column, text in headings.items() if heading_key(text) in OF_OPERATIONS.split()}
    is_numbered = any(row.is_number(routings.columns.get("operation", -1)) for row in routings.rows)
    return remarks | of_operations | of_jobs | (set() if is_numbered else steps)


def _changes_within_a_job(routings: Routings, column: int) -> bool:
    job, pairs = "", set()
    for row in routings.rows:
        job = row.text(routings.columns.get("job", -1)) or job
        if column in row.cells:
            pairs.add((job, row.cells[column]))
    return "job" in routings.columns and len(pairs) > len(dict(pairs))


def _require_no_guess(routings: Routings, numeric: list[int], worded: list[int]) -> None:
    """With no series such as M1, M2, and no layout to go by, it may be a long table under unknown headings."""
    header, rows = routings.header, [row for row in routings.rows if len(row.cells) > 1]
    is_full = all(not row.is_nothing(column) for row in rows for column in numeric)
    has_long_heading = any(
        rank_of(header.text(column), f"{usual.MACHINE} {usual.TIME}") for column in (*numeric, *worded)
    )
    filled = (column for column in worded if all(column in row.cells for row in rows))
    has_names = any(len(numeric) == 1 or _changes_within_a_job(routings, column) for column in filled)
    has_numbers = len(numeric) == 2 and sum(_counts_machines(rows, column) for column in numeric) == 1
    is_a_code = len(numeric) == 1 and re.search("[0-9]$", header.text(numeric[0]))
    if is_full and not is_a_code and (has_long_heading or has_names or has_numbers):
        raise unknown_headings(routings.table, header)
    if numeric and not is_a_code:
        notice("These columns are read as machines (--machines): %s.", listed(map(header.text, numeric)))


def _counts_machines(rows: list[Row], column: int) -> bool:
    """Whether it holds just the numbers from 0 or 1 to some few, again and again."""
    values = {row.text(column) for row in rows}
    return 2 * len(values) <= len(rows) and any(
        values == {str(first + n) for n in range(len(values))} for first in (0, 1)
    )
