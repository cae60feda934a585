"""Gives one table the roles that a map says, and keeps the rows that its `where` asks for."""

import re
from collections.abc import Collection, Iterable
from typing import TypeVar

from agvshop.domain.errors import listed, located, quoted, suggestion
from agvshop.formats.notices import notice
from agvshop.formats.roles.lists import notice_deadline
from agvshop.formats.roles.map_file import TableMap
from agvshop.formats.tables.headings import position_in
from agvshop.formats.tables.names import Names, as_key, near_key, plain
from agvshop.formats.tables.records import Records
from agvshop.formats.tables.table import ADDED_COLUMNS, HEADER_SEARCH_ROWS, Row, Shown, Table

R = TypeVar("R", bound=Records)
KEYS = ("order", "product", "part", "job", "needs", "crew", "vehicle", "charger", "name")
LISTS = ("centre", "machine", "uses", "predecessors", "days")
NULLS = frozenset(["NULL", "null", "Null", "\\N", "None", "none", "nan", "NaN", "NaT", "NA", "<NA>"])


def mapped_records(make: type[R], own: TableMap, table: Table, repeated_by_blanks: Collection[str] = ()) -> R:
    headings = {role: given.heading for role, given in own.roles.items() if given.heading is not None}
    header, columns = _header(table, own.headings), {}
    for role, heading in headings.items():
        with located(role):
            columns[role] = _column(table, header, heading)
    lists = {column for role, column in columns.items() if role in (*KEYS, *LISTS)}
    records = make.under(table.with_text_columns(lists), header, columns)
    records.is_mapped = True
    _require_no_longer_rows(records)
    records.drop_rows_without_roles()
    for role in [role for role in repeated_by_blanks if role in columns][:1]:
        records.fill_down(role)  # before `where` takes away the rows above
    for heading, values in own.where.items():
        with located("where"):
            _keep(records, _column(table, header, heading), values)
    blank_nulls(records)
    records.notice_unused()
    notice_deadline(records)

    constants = {role: given.value for role, given in own.roles.items() if role not in headings}
    records.columns |= {role: column for column, role in enumerate(constants, ADDED_COLUMNS)}
    if cells := {records.columns[role]: value for role, value in constants.items() if value != ""}:
        records.rows = [Row(row.number, row.cells | cells) for row in records.rows]
    records.units |= {records.columns[role]: given.unit for role, given in own.roles.items() if given.unit}
    return records


def has_headings(table: Table, headings: Collection[str]) -> bool:
    wanted = _spellings(headings)
    return any(wanted <= _spellings(map(row.text, row.cells)) for row in table.rows[:HEADER_SEARCH_ROWS])


def _spelling(heading: str) -> str:
    return re.sub(r"\s+", " ", plain(heading)).strip().casefold()


def _spellings(headings: Iterable[str]) -> set[str]:
    return {_spelling(heading) for heading in headings if position_in(heading) is None}


def _header(table: Table, headings: Collection[str]) -> Row:
    """The row that has most of the headings. Columns that are given by their places may have none."""
    wanted, rows = _spellings(headings), table.rows[:HEADER_SEARCH_ROWS]
    if not rows:
        raise table.error("it is empty")
    best = max(rows, key=lambda row: (len(wanted & _spellings(map(row.text, row.cells))), len(row.cells)))
    if wanted & _spellings(map(best.text, best.cells)):
        return best
    header = table.widest_row
    first = next(row for row in rows if 2 * len(row.cells) > len(header.cells))
    if all(first.text(column) == str(column) for column in first.cells):  # as pandas heads columns with no names
        return first
    if wanted or not any(map(header.is_number, header.cells)):
        return header
    notice("%s has no headings, so its first row is read too.", table.place())
    return Row(first.number - 1, {})


def _column(table: Table, header: Row, heading: str) -> int:
    texts = {column: header.text(column) for column in header.cells}
    found = [column for column, text in texts.items() if text == heading.strip()]
    found = found or [column for column, text in texts.items() if _spelling(text) == _spelling(heading)]
    if len(found) > 1:
        places = listed((f'"#{column + 1}"' for column in found), " or ")
        raise table.error(f"{len(found)} columns are headed {quoted(heading)}; name one by its place, {places}", header)
    if found:
        return found[0]
    if (position := position_in(heading)) is None:
        hint = suggestion(heading, texts.values()) or f"; there are {listed(map(quoted, texts.values()))}"
        raise table.error(f"no column is headed {quoted(heading)}{hint}", header)
    if position >= (width := max(max(row.length, max(row.cells) + 1) for row in table.rows)):
        raise table.error(f"there is no column {heading}, since it has only {width}")
    return position


def _require_no_longer_rows(records: Records) -> None:
    """A delimiter in a cell without quotes, such as a decimal comma, shifts all that follows it."""
    width = records.header.length and max(records.header.length, max(records.columns.values(), default=0) + 1)
    for row in (row for row in records.rows if 0 < width < row.length and max(row.cells) >= width):
        if any(row.is_number(column) for column in row.cells if column >= width):
            raise records.table.error(f"it has {row.length} fields, but the header has {width}", row)
        notice("%s has more fields than the header. If a cell holds the delimiter, quote it.", records.table.place(row))


def blank_nulls(records: Records) -> None:
    """Otherwise every operation with no crew would hold one that is called NULL."""
    columns = [column for role, column in records.columns.items() if role not in KEYS]
    for index, row in enumerate(records.rows):
        if not NULLS.isdisjoint(row.cells.values()) and (nulls := [c for c in columns if row.cells.get(c) in NULLS]):
            notice("In %s, %s is read as a blank.", records.table.place(), quoted(row.text(nulls[0])))
            records.rows[index] = row._replace(cells={c: cell for c, cell in row.cells.items() if c not in nulls})


def _keep(records: Records, column: int, values: Collection[str]) -> None:
    def key(text: str) -> str:
        return text.casefold() if text.casefold() in ("true", "false") else as_key(text.removesuffix(" 00:00:00"))

    def is_wanted(row: Row) -> bool:
        table.require_value(row, column, "a value")
        cell = row.cells.get(column)
        return key(row.text(column)) in wanted or (isinstance(cell, Shown) and f"{cell:.15g}" in wanted)

    table, heading, wanted = records.table, records.header.text(column) or f"#{column + 1}", {*map(key, values)}
    kept = {text: is_wanted(row) for text, row in {row.text(column): row for row in records.rows}.items()}
    others, shown = Names(text for text in kept if not kept[text]), " or ".join(map(quoted, values))
    found, near = {*map(key, kept)}, {*map(near_key, others)}
    hints = {value: others.hint(value) for value in values if key(value) not in found or near_key(value) in near}
    if not any(kept.values()):
        hint = next(filter(None, hints.values()), f"; the rows have {listed(map(quoted, others)) or 'nothing'}")
        raise table.error(f"no row is left with {quoted(heading)} = {shown}{hint}")
    for value in filter(hints.get, hints):
        notice("In %s, where asks for %s = %s%s.", table.place(), quoted(heading), quoted(value), hints[value])
    records.leave_out((row for row in records.rows if not kept[row.text(column)]), f"{heading} is not {shown}")
    records.rows = [row for row in records.rows if kept[row.text(column)]]
