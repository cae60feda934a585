"""Opens the tables that a map names, gives them the roles that it says, and keeps the rows that it asks for."""

import os
import re
from collections.abc import Collection, Iterable
from dataclasses import replace
from datetime import date, datetime
from pathlib import Path
from typing import Any, TypeVar

from agvshop.domain.errors import InputError, carrying_on, gathering_errors, listed, located, quoted, report, suggestion
from agvshop.formats.floors.lanes import read_lanes, read_pairs
from agvshop.formats.floors.reading import FloorPlan, Ways, ways_in_table
from agvshop.formats.floors.travel import read_coordinates
from agvshop.formats.notices import notice
from agvshop.formats.options import ReadOptions
from agvshop.formats.roles.columns import find_setup_matrix, notice_deadline
from agvshop.formats.roles.kinds import Tables
from agvshop.formats.roles.map_file import MATRICES, TABLES, Map, Range, Role, TableMap
from agvshop.formats.roles.settings import Settings
from agvshop.formats.shapes.long import LONG
from agvshop.formats.shapes.routes import ROUTES
from agvshop.formats.shapes.shape import Routings
from agvshop.formats.shapes.wide import WIDE
from agvshop.formats.sources.files import open_tables
from agvshop.formats.sources.source import Source
from agvshop.formats.tables.dates import from_serial, is_compact_date, is_day_first, read_date
from agvshop.formats.tables.headings import Names, as_key, near_key, plain, position_in
from agvshop.formats.tables.records import Records, missing_roles
from agvshop.formats.tables.table import ADDED_COLUMNS, HEADER_SEARCH_ROWS, Row, Shown, Table

R = TypeVar("R", bound=Records)
KEYS = ("order", "product", "part", "job", "needs", "crew", "vehicle", "charger", "name")
LISTS = ("centre", "machine", "uses", "predecessors", "days", "machines")
NULLS = frozenset(["NULL", "null", "Null", "\\N", "None", "none", "nan", "NaN", "NaT", "NA", "<NA>"])


def mapped_tables(plant: Map, floor: FloorPlan | None, options: ReadOptions) -> Tables:
    """A `floor` takes the place of the map's own."""
    if "routings" not in plant.tables:
        raise InputError("a map needs a table [routings]")
    if options.columns or options.pick is not None:
        notice("--columns and --pick are ignored, since the map says where everything is.")
    sources: dict[object, Source] = {}
    lists, ways = {}, None
    with gathering_errors():
        for kind, own in plant.tables.items():
            with carrying_on(), located(f"[{kind}]"):
                _require_roles(kind, own, is_wide=options.machines is not None)
                table = _table(own, options, sources)
                if kind == "routings":
                    routings = mapped_records(Routings, own, table, options, ("order", "product"))
                elif kind in ("travel", "lanes"):
                    ways = _ways(kind, own, table, options) if floor is None else None
                elif own.roles:
                    lists[kind] = mapped_records(
                        Records, own, table, options, (("product",) if kind == "parts" else ())
                    )
                elif (matrix := find_setup_matrix(table)) is not None:
                    lists[kind] = matrix
                else:
                    raise table.error("it is no matrix of families, so name its columns from, to and time")
    routings.used.update(c for c in routings.header.cells if routings.header.text(c) in (options.machines or ()))
    every = {"routings": routings, **lists}
    notice_unused_columns((own, every[kind]) for kind, own in plant.tables.items() if kind in every and own.roles)
    is_by_order, roles = "order" in routings.columns, routings.columns
    roles["job"] = roles.pop("order" if is_by_order else "product")
    shape = ROUTES if "route" in roles else LONG if "centre" in roles else WIDE
    if "centre" in roles:
        roles["machine"] = roles.pop("centre")
    routings.options, routings.is_plant = options, True
    routings.basis_words = plant.tables["routings"].roles.get("basis", Role(None)).words
    settings = Settings(name=plant.name, transport=plant.transport)
    return Tables(routings, shape, lists, floor or FloorPlan(ways), settings, is_by_order)


def mapped_reports(plant: Map, options: ReadOptions) -> list[tuple[str, Records]]:
    sources: dict[object, Source] = {}
    found = []
    for kind, own in plant.reports.items():
        with located(f"[{kind}]"):
            _require_roles(kind, own, is_wide=False)
            found.append((kind, mapped_records(Records, own, _table(own, options, sources), options)))
    notice_unused_columns((plant.reports[kind], records) for kind, records in found)
    return found


def _require_roles(kind: str, own: TableMap, is_wide: bool) -> None:
    if kind in MATRICES and not own.roles and not own.where:
        return
    required = TABLES[kind].required[: 1 if kind == "routings" and is_wide and "centre" not in own.roles else None]
    for roles in missing_roles(required, own.roles):
        raise InputError(f'it needs the role {" or ".join(roles)}, as in {roles[0]} = "Heading"')
    if (
        kind == "travel"
        and not own.roles.keys() >= {"name", "x", "y"}
        and not (own.roles.keys() >= {"from", "to"} and own.roles.keys() & {"time", "length"})
    ):
        raise InputError("it needs the roles name, x and y; or from, to and time; or for a matrix, none")


def _table(own: TableMap, options: ReadOptions, sources: dict[object, Source]) -> Table:
    if not os.path.isfile(own.path):  # noqa: PTH113
        raise InputError(f"there is no file {quoted(own.file)}{_near_file(own.path)}")
    if (key := (own.path, *own.options.items())) not in sources:
        sources[key] = open_tables(own.path, replace(options, **own.options), own.file)
    source = sources[key]
    titles = Names(source.titles)
    if own.sheet is None:
        visible = [title for title in titles if title not in source.hidden] or source.titles
        if len(visible) > 1 and own.headings:
            visible = [title for title in visible if has_headings(source.peek(title), own.headings)] or visible
        if len(visible) > 1:
            raise InputError(f"{own.file} has several sheets, so name one with sheet: {listed(map(quoted, visible))}")
        return source.take(visible[0])
    if source.titles == [""]:
        raise InputError(f"{own.file} is no workbook, so it has no sheet {quoted(own.sheet)}")
    if (title := titles.find(own.sheet) or {title.strip(): title for title in titles}.get(own.sheet.strip())) is None:
        hint = titles.hint(own.sheet) or f"; it has {listed(map(quoted, titles))}"
        raise InputError(f"{own.file} has no sheet {quoted(own.sheet)}{hint}")
    return source.take(title)


def _near_file(path: Path) -> str:
    for missing in (path, *path.parents):
        try:
            names = os.listdir(missing.parent)  # noqa: PTH208
        except (OSError, ValueError):
            continue
        return suggestion(missing.name, names) or f"; the folder has {listed(map(quoted, sorted(names))) or 'nothing'}"
    return ""


def _ways(kind: str, own: TableMap, table: Table, options: ReadOptions) -> Ways:
    if not own.roles:
        return ways_in_table(table, options)
    notice_unused_columns([(own, records := mapped_records(Records, own, table, options))])
    if kind == "lanes":
        return read_lanes(records)
    return read_coordinates(records, options) if records.columns.keys() >= {"name", "x", "y"} else read_pairs(records)


def mapped_records(
    make: type[R], own: TableMap, table: Table, options: ReadOptions, repeated_by_blanks: Collection[str] = ()
) -> R:
    headings = {role: given.heading for role, given in own.roles.items() if given.heading is not None}
    header, columns = _header(table, own.headings), {}
    with gathering_errors():
        for role, heading in headings.items():
            with carrying_on(), located(role):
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
            if isinstance(values, Range):
                _keep_within(records, _column(table, header, heading), values, options)
            else:
                _keep(records, _column(table, header, heading), values)
    blank_nulls(records)
    notice_deadline(records)

    constants = {role: given.value for role, given in own.roles.items() if role not in headings}
    records.columns |= {role: column for column, role in enumerate(constants, ADDED_COLUMNS)}
    if cells := {records.columns[role]: value for role, value in constants.items() if value != ""}:
        records.rows = [Row(row.number, row.cells | cells) for row in records.rows]
    records.units |= {records.columns[role]: given.unit for role, given in own.roles.items() if given.unit}
    return records


def notice_unused_columns(mapped: Iterable[tuple[TableMap, Records]]) -> None:
    """Several tables may come from one file, and share its columns."""
    used: dict[str, tuple[Records, set[int]]] = {}
    for own, records in mapped:
        columns = used.setdefault(records.table.place(), (records, set()))[1]
        columns.update(records.columns.values(), records.used)
        columns.update(_column(records.table, records.header, heading) for heading in own.where)
    for records, columns in used.values():
        records.notice_unused(columns)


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
        advice = "if a cell holds the delimiter, quote it"
        report(records.table.error(f"it has {row.length} fields, but the header has {width}; {advice}", row))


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
    missing = Names(value for value in values if key(value) not in map(key, kept))
    if not any(kept.values()):
        hint = next(
            filter(None, map(others.hint, values)), f"; the rows have {listed(map(quoted, others)) or 'nothing'}"
        )
        raise table.error(f"no row is left with {quoted(heading)} = {shown}{hint}")
    for text, row in {row.text(column): row for row in reversed(records.rows)}.items():
        # Where today's export has the value itself, only a difference in case or in a mark is a slip.
        is_twin = near_key(text) in map(near_key, values)
        if not kept[text] and (is_twin or missing.near(text)):
            advice = "mend whichever is wrong, or list both"
            report(table.error(f"where asks for {shown}, which leaves out {quoted(text)}; {advice}", row, column))
    records.leave_out((row for row in records.rows if not kept[row.text(column)]), f"{heading} is not {shown}")
    records.rows = [row for row in records.rows if kept[row.text(column)]]


def _keep_within(records: Records, column: int, limits: Range, options: ReadOptions) -> None:
    """A blank is in no range. A last date with no time of day counts whole."""
    table, heading = records.table, records.header.text(column) or f"#{column + 1}"
    filled = [row for row in records.rows if not row.is_nothing(column) and row.text(column) not in NULLS]
    is_dated = any(isinstance(end, date) for end in limits)
    day_first = is_day_first([row.text(column) for row in filled], options.dates) if is_dated else None

    def value_of(row: Row, limit: object) -> Any:
        if not is_dated:
            return table.number(row, column, "a number")
        with table.at(row, column):
            is_serial = row.is_number(column) and not is_compact_date(row.text(column))
            found = (
                from_serial(table.number(row, column, "a date"))
                if is_serial
                else read_date(row.text(column), day_first)
            )
        return found.moment if isinstance(limit, datetime) else found.moment.date()

    kept = set()
    for row in filled:
        with carrying_on():
            is_too_low = limits.least is not None and value_of(row, limits.least) < limits.least
            is_too_high = limits.most is not None and value_of(row, limits.most) > limits.most
            kept |= set() if is_too_low or is_too_high else {row.number}
    if not kept:
        raise table.error(f"no row is left with {quoted(heading)} {limits}")
    if len(filled) < len(records.rows):
        notice("In %s, rows with a blank under %s are in no range, and are left out.", table.place(), quoted(heading))
    records.leave_out((row for row in records.rows if row.number not in kept), f"{heading} is not {limits}")
    records.rows = [row for row in records.rows if row.number in kept]
