"""A layout table: a labelled matrix of travel times, or each place's name, x and y."""

from collections.abc import Sequence
from typing import NamedTuple

from agvshop.domain.errors import quoted
from agvshop.domain.layout import Layout
from agvshop.domain.limits import MAX_LOCATIONS, require_at_most
from agvshop.formats.options import ReadOptions, notice
from agvshop.formats.tables.body import body_under, is_units_row, passes_over_remark
from agvshop.formats.tables.table import HEADER_SEARCH_ROWS, Row, Table, heading_key, match_name

NAME_HEADINGS = ("name", "location", "place", "station", "machine", "名称", "位置")
NO_LAYOUT = (
    "expected a travel matrix with the same names above and beside it, the columns name, x, y, "
    "or lanes in the columns from, to, length"
)


class TravelTimes(NamedTuple):
    """A layout whose stations are not yet known."""

    locations: Sequence[str]
    travel: Sequence[Sequence[float]]


def has_layout(table: Table) -> bool:
    return _matrix_header(table) is not None or _coordinates_header(table) is not None


def read_travel_times(table: Table, options: ReadOptions) -> TravelTimes:
    matrix, points = _matrix_header(table), _coordinates_header(table)
    if points is not None and (matrix is None or points < matrix):
        return _coordinates(table, points, options)
    if matrix is None:
        raise table.error(NO_LAYOUT)
    return _matrix(table, matrix)


def _matrix_header(table: Table) -> int | None:
    """The first row whose headings name the row below it."""
    for index, row in enumerate(table.rows[:-1][:HEADER_SEARCH_ROWS]):
        below = _under(table, index)
        labels = min(below.cells)
        headings = [row.text(column) for column in row.cells if column > labels]
        is_point = (
            len(below.cells) >= 3
            and [*map(heading_key, headings[:2])] == ["x", "y"]
            and heading_key(row.text(labels)) in NAME_HEADINGS
        )
        if match_name(below.text(labels), headings) is not None and not is_point:
            return index
    return None


def _under(table: Table, index: int) -> Row:
    """The next row that is not one of units."""
    header, below, *further = table.rows[index : index + 3]
    return further[0] if further and is_units_row(below, header) else below


def _coordinates_header(table: Table) -> int | None:
    for index, row in enumerate(table.rows[:HEADER_SEARCH_ROWS]):
        if {"x", "y"} <= {heading_key(row.text(column)) for column in row.cells}:
            return index
    return None


def _named_rows(table: Table, header: Row, rows: Sequence[Row], column: int) -> dict[str, Row]:
    table.require_no_stray_numbers(header, rows)
    named: dict[str, Row] = {}
    for row in rows:
        is_data = any(map(row.is_number, row.cells)) or row.text(column) in header.cells.values()
        if not is_data and passes_over_remark(table, row):
            continue
        name = table.name(row, column, "a location's name")
        with table.at(row, column):
            require_at_most(len(named) + 1, MAX_LOCATIONS, "locations")
        if named.setdefault(name, row) is not row:
            raise table.error(f"{name} has a second row", row, column)
    if not named:
        raise table.error("there are no locations under the header", header)
    return named


def _matrix(table: Table, index: int) -> TravelTimes:
    header, labels = table.rows[index], min(_under(table, index).cells)
    body = body_under(table, header).rows
    rows = _named_rows(table, header, body, labels)
    columns: dict[str, int] = {}
    for column in (column for column in header.cells if column > labels):
        name = match_name(header.text(column), rows)
        if name is None and any(row.is_number(column) for row in rows.values()):
            raise table.error(f"{quoted(header.text(column))} has a column but no row", header, column)
        if name is not None and columns.setdefault(name, column) != column:
            raise table.error(f"{name} has a second column", header, column)
    for name in rows.keys() - columns.keys():
        raise table.error(f"{name} has a row but no column", rows[name], labels)
    travel = [
        [0 if origin == target else table.time(row, columns[target], "a travel time") for target in rows]
        for origin, row in rows.items()
    ]
    return TravelTimes(list(rows), travel)


def _coordinates(table: Table, index: int, options: ReadOptions) -> TravelTimes:
    header = table.rows[index]
    body = body_under(table, header).rows
    columns = {heading_key(header.text(column)): column for column in header.cells}
    leftmost = min((min(row.cells) for row in body), default=0)
    names = next((columns[heading] for heading in NAME_HEADINGS if heading in columns), leftmost)
    if names in (columns["x"], columns["y"]):
        raise table.error("expected a column of names beside x and y", header)
    points = {
        name: [table.number(row, columns[axis], "a coordinate") for axis in "xy"]
        for name, row in _named_rows(table, header, body, names).items()
    }
    metric, speed = options.metric or "manhattan", 1 if options.speed is None else options.speed
    if options.metric is None or options.speed is None:
        notice("Travel times are %s distances at a speed of %g (--metric, --speed).", metric, speed)
    layout = Layout.from_coordinates(points, next(iter(points)), metric=metric, speed=speed)
    return TravelTimes(layout.locations, layout.travel)
