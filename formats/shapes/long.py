"""A long table: a row for each operation and machine."""

import re

from agvshop.domain.errors import quoted
from agvshop.formats.shapes.labels import label_column, labelled
from agvshop.formats.shapes.shape import Entry, Roles, Routings, Shape, holds_times, only, without_marks
from agvshop.formats.tables.records import says_total
from agvshop.formats.tables.table import Row
from agvshop.formats.tables.units import amount_of


def recognise(roles: Roles, rows: list[Row]) -> Roles | None:
    terms = {
        role: columns
        for role, columns in only(roles, "piece_time", "rate").items()
        if len(rows) == 1 or holds_times(rows[1:], columns[0])
    }
    if "machine" not in roles or not ("time" in roles or terms):
        return None
    timing = only(roles, "machine", "time") | ({} if "time" in roles else terms)
    if "job" in roles:
        return only(roles, "job", "operation", "sequence") | timing
    return None if (column := label_column(roles, rows)) is None else timing | {"operation": [column]}


def read(routings: Routings) -> list[Entry]:
    table, machine, time = routings.table, routings.columns["machine"], routings.columns.get("time", -1)
    rows = []
    for row in routings.rows:
        if (row.is_nothing(machine) or row.cells.keys() == {machine, time}) and says_total(row):
            routings.leave_out_totals(row)
        else:
            rows.append(row)
    routings.rows = rows
    routings.require_no_stray_numbers()
    routings.find_unit([time] if time >= 0 else [])
    routings.machines.expect(row.text(machine) for row in rows)
    entries = []
    for row, job, key in labelled(routings, may_repeat=True):
        if routings.is_marked(row, time):
            routings.leave_out([row], "it is marked as not eligible")
            entries.append(Entry(row, job, key, {}))
            continue
        names = routings.machines.names(table, row, machine, is_plant=routings.is_plant)
        if row.is_nothing(time):  # Other columns may yet give it one.
            times = dict.fromkeys(names, 0.0)
        elif len(names) == 1:
            times = {names[0]: routings.time(row, time)}
        else:
            times = dict(zip(names, _times(routings, row, len(names)), strict=True))
        entries.append(Entry(row, job, key, times))
    return without_marks(routings, entries, is_wide=False)


def _times(routings: Routings, row: Row, count: int) -> list[float]:
    """One for all the cell's machines, or one for each."""
    column, decimal = routings.columns["time"], routings.options.decimal_mark
    text = row.text(column)
    parts = re.split(r"\s*[;/|\u3001]\s*" if re.search("[;/|\u3001]", text) else r",\s*|\s+", text.strip("[]{}()"))
    if (
        len(parts) != count
        or not all(re.match("[0-9]", part) for part in parts)
        or (row.is_number(column) and (decimal == "," or routings.is_plant))
        or amount_of(text).unit
    ):
        return [routings.time(row, column)] * count
    if routings.columns.keys().isdisjoint(("operation", "sequence")):
        heading = routings.header.text(routings.columns["machine"])
        doubt = f"these machines may be a route or a choice; for a route give --columns route={heading}"
        raise routings.table.error(f"{doubt}, and for a choice add a column of operations", row)
    if decimal is None and row.is_number(column):
        doubt = f"{quoted(text)} could be one time or {count}; give --decimal comma or --decimal point"
        raise routings.table.error(doubt, row, column)
    return [routings.time(row, column, part) for part in parts]


LONG = Shape("a row for each operation and machine", recognise, read)
