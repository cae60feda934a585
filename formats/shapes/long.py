"""A long table: a row for each operation and machine."""

import re
from collections.abc import Iterator

from agvshop.domain.errors import quoted
from agvshop.formats.shapes.joined_labels import label_column
from agvshop.formats.shapes.labels import labelled
from agvshop.formats.shapes.shape import Entry, Roles, Shape, Source, only
from agvshop.formats.tables.body import notice_totals, says_total
from agvshop.formats.tables.table import Row


def recognise(roles: Roles, rows: list[Row]) -> Roles | None:
    if not roles.keys() >= {"machine", "time"}:
        return None
    if "job" in roles:
        return only(roles, "job", "operation", "sequence", "machine", "time")
    return (
        None
        if (column := label_column(roles, rows)) is None
        else only(roles, "machine", "time") | {"operation": [column]}
    )


def read(source: Source) -> Iterator[Entry]:
    table, machine, time = source.table, source.roles["machine"], source.roles["time"]
    rows = []
    for row in source.rows:
        if says_total(row) and (row.is_nothing(machine) or row.cells.keys() == {machine, time}):
            notice_totals(table, row)
        else:
            rows.append(row)
    source.rows = rows
    source.require_no_stray_numbers()
    source.find_unit([time])
    source.machines.expect(row.text(machine) for row in rows)
    for row, job, key in labelled(source, may_repeat=True):
        if source.is_marked(row, time):
            yield Entry(row, job, key, {})
            continue
        names = source.machines.names(table, row, machine)
        times = _times(source, row, len(names)) if len(names) > 1 else [source.time(row, time)]
        yield Entry(row, job, key, dict(zip(names, times, strict=True)))


def _times(source: Source, row: Row, count: int) -> list[float]:
    """One for all the cell's machines, or one for each."""
    column, decimal = source.roles["time"], source.options.decimal_mark
    text = row.text(column)
    parts = re.split(r"\s*[;/|\u3001]\s*" if re.search("[;/|\u3001]", text) else r",\s*|\s+", text.strip("[]{}()"))
    if (
        len(parts) != count
        or not all(re.match("[0-9]", part) for part in parts)
        or (decimal == "," and row.is_number(column))
    ):
        return [source.time(row, column)] * count
    if source.roles.keys().isdisjoint(("operation", "sequence")):
        heading = source.header.text(source.roles["machine"])
        doubt = f"these machines may be a route or a choice; for a route give --columns route={heading}"
        raise source.table.error(f"{doubt}, and for a choice add a column of operations", row)
    if decimal is None and row.is_number(column):
        doubt = f"{quoted(text)} could be one time or {count}; give --decimal comma or --decimal point"
        raise source.table.error(doubt, row, column)
    return [source.time(row, column, part) for part in parts]


LONG = Shape("a row for each operation and machine", recognise, read)
