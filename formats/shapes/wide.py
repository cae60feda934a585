"""A wide table: a row for each operation, and a column of times for each machine."""

from agvshop.formats.notices import notice
from agvshop.formats.shapes.joined_labels import label_column
from agvshop.formats.shapes.labels import labelled
from agvshop.formats.shapes.machine_columns import machine_columns
from agvshop.formats.shapes.marks import without_marks
from agvshop.formats.shapes.shape import Entry, Roles, Routings, Shape, only
from agvshop.formats.tables.body import is_total_word
from agvshop.formats.tables.table import Row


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
