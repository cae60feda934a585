"""A wide table: a row for each operation, and a column of times for each machine."""

import re
from collections.abc import Iterator

from agvshop.domain.values import format_time
from agvshop.formats.options import notice
from agvshop.formats.shapes.joined_labels import label_column
from agvshop.formats.shapes.labels import labelled
from agvshop.formats.shapes.machine_columns import machine_columns
from agvshop.formats.shapes.shape import Entry, Roles, Shape, Source, only
from agvshop.formats.tables.body import is_total_word, notice_totals
from agvshop.formats.tables.table import Row

NINES = re.compile("9{3,}")


def recognise(roles: Roles, rows: list[Row]) -> Roles | None:
    if "job" in roles:
        return (
            None if roles.keys().isdisjoint(("operation", "sequence")) else only(roles, "job", "operation", "sequence")
        )
    column = label_column(roles, rows)
    return None if column is None or rows[0].cells.keys() <= {column} else {"operation": [column]}


def read(source: Source) -> Iterator[Entry]:
    table, rows, top = source.table, source.rows, source.header
    if rows and is_total_word(rows[-1].text(min(source.roles.values()))):
        notice_totals(table, rows.pop())
    source.header = _with_names_beneath(source)
    source.require_no_stray_numbers()
    columns = machine_columns(source)
    source.used.update(columns)
    source.machine_order = list(columns.values())
    source.find_unit(
        columns, [top.text(column) for column in columns if top.text(column) != source.header.text(column)]
    )
    if short := [row for row in rows if 0 < row.length <= max(columns) and len(row.cells) > 1]:
        notice("In the table, %s ends early; the machines it leaves out count as not eligible.", table.place(short[0]))

    entries, seen = [], set()
    for row, job, key in labelled(source, may_repeat=False):
        if (job, key) in seen:
            label = row.text(source.roles.get("operation", source.roles.get("sequence", -1)))
            raise table.error(f"job {job} has a second row for operation {label}", row)
        seen.add((job, key))
        filled = [c for c in row.cells if c in columns and not row.is_nothing(c) and not source.is_marked(row, c)]
        entries.append(Entry(row, job, key, {columns[c]: source.time(row, c) for c in filled}))
    marks = _marks(source, entries) if source.options.not_eligible is None else set()
    return (
        e._replace(times={machine: time for machine, time in e.times.items() if time not in marks}) for e in entries
    )


def _with_names_beneath(source: Source) -> Row:
    """Papers print "Machines" or "Processing time" across the top, and the machines' names beneath."""
    header, below = source.header, source.rows[0] if source.rows else Row(0, {})
    if len(below.cells) > 1 and all(below.text(c) in ("", header.text(c)) for c in source.roles.values()):
        return Row(source.rows.pop(0).number, header.cells | below.cells)
    return header


def _marks(source: Source, entries: list[Entry]) -> set[float]:
    """The numbers that stand for "not eligible", in a table that has no blank or dash to say so."""
    nines = {
        time for time in {t for entry in entries for t in entry.times.values()} if NINES.fullmatch(format_time(time))
    }
    choices = [entry for entry in entries if any(time and time not in nines for time in entry.times.values())]
    marks = {time for entry in choices for time in entry.times.values() if not time or time in nines}
    shown = " and ".join(map(format_time, sorted(marks)))
    machines = {machine for entry in entries for machine in entry.times}
    if marks and any(len(entry.times) < len(machines) for entry in entries):
        notice("The table has blanks or dashes, so %s is read as a time (--not-eligible).", shown)
        return set()
    for entry in (entry for entry in entries if entry.times and marks.issuperset(entry.times.values())):
        doubt = f"{shown} seems to mean not eligible, but that leaves this operation no machine"
        raise source.table.error(f"{doubt}; to keep every number, give --not-eligible none", entry.row)
    if marks:
        notice("%s is read as not eligible, and not as a time. To keep every number, give --not-eligible none.", shown)
    return marks


WIDE = Shape("a column for each machine", recognise, read)
