"""A floor as a matrix of travel times or distances, with or without names, or as each place's name, x and y."""

import re
from collections.abc import Mapping, Sequence
from itertools import islice
from typing import NamedTuple

from agvshop.domain.errors import InputError, or_reported, quoted
from agvshop.domain.shop.clock import UNIT_SECONDS
from agvshop.domain.shop.layout import Layout, distance_by
from agvshop.domain.shop.network import Point
from agvshop.domain.values import MAX_LOCATIONS, require_at_most, rounded_up, unused_name, valid_time
from agvshop.formats.notices import notice
from agvshop.formats.numerals import Tokens, content_lines, is_numeral
from agvshop.formats.options import ReadOptions
from agvshop.formats.shapes.machine_names import split_list
from agvshop.formats.tables.headings import Names
from agvshop.formats.tables.records import Records, is_units_row
from agvshop.formats.tables.table import HEADER_SEARCH_ROWS, Row, Table, heading_key
from agvshop.formats.tables.units import (
    ASK_FOR_UNIT,
    METRES,
    SECONDS,
    converted,
    read_amount,
    unit_in,
    unit_of_matrix,
    whole_thousandths,
)

NAME_HEADINGS = ("name", "location", "place", "station", "machine", "名称", "位置")
DISTANCE_WORDS = ("distance", "entfernung", "距离")
_NEIGHBOURS = re.compile("neighbo|adjacen|connect|link|edge|successor|^next|^to$|nachbar|verbind|邻|连接")
NO_LAYOUT = (
    "expected a travel matrix with the same names above and beside it, the columns name, x, y, "
    "or lanes in the columns from, to, length"
)


class Pace(NamedTuple):
    """What turns the lengths of a floor into the times of a shop."""

    unit: str | None  # of the shop's times
    speed: float | None  # from --speed
    metres_a_second: float | None = None  # from the vehicles

    def own_speed(self, metres: float | None, per: str | None = None) -> float | None:
        """The vehicles', in lengths of so many `metres` for each `per`, or else for each unit of the shop."""
        if self.metres_a_second is None:
            return None
        if self.unit is None:
            raise InputError("the vehicles' speeds are physical, so give the unit of the shop's times with --unit")
        if self.speed is not None:
            raise InputError("the vehicles have speeds of their own, so leave --speed out")
        if metres is None:
            notice("The floor's numbers are taken as metres, since the vehicles' speeds are physical.")
        return self.metres_a_second * UNIT_SECONDS[per or self.unit] / (metres or 1)

    def require_no_speeds(self) -> None:
        """For a floor that has times."""
        if self.metres_a_second is not None:
            raise InputError(
                "the vehicles' speeds are physical, but the floor has no lengths; give distances, as under "
                "'Distance (m)', or give each speed as a plain factor, where 2 halves the travel times"
            )


class TravelTimes(NamedTuple):
    """A layout whose stations are not yet known. Its numbers may be lengths, and are not yet rounded."""

    locations: Sequence[str]
    travel: Sequence[Sequence[float]]
    unit: str | None = None  # of time or of length
    is_distance: bool = False
    metric: str | None = None  # if it comes from coordinates
    coordinates: Mapping[str, Point] | None = None

    def times(self, pace: Pace) -> list[list[float]]:
        if self.unit in SECONDS or not (self.is_distance or pace.metres_a_second):
            pace.require_no_speeds()
            if self.unit is not None and pace.unit is None:
                raise InputError(f"the travel times are in {self.unit}s, so {ASK_FOR_UNIT}")
            times = ((converted(time, self.unit, pace.unit) for time in row) for row in self.travel)
            return [[whole_thousandths(time, "a travel time") for time in row] for row in times]
        if (speed := pace.own_speed(METRES.get(self.unit or ""))) is None:
            if pace.speed is None and self.unit is not None:
                advice = f"give --speed, in {self.unit} for each unit of time, or the vehicles a Speed (m/s)"
                raise InputError(f"the floor has distances in {self.unit}, and no times; {advice}")
            speed = pace.speed or 1
            notice(
                "Travel times are %s at a speed of %g (--metric, --speed).", f"{self.metric or 'the'} distances", speed
            )
        return [[rounded_up(min(length / speed, 1e15)) for length in row] for row in self.travel]


def has_layout(table: Table, *, surely: bool = False) -> bool:
    """One name that is both above and beside a matrix may be chance, so to be sure it takes most of them."""
    if (index := _matrix_header(table)) is not None and surely:
        header, labels = table.rows[index], min(_under(table, index).cells)
        beside = Names(row.text(labels) for row in table.rows[index + 1 :])
        above = [beside.find(header.text(column)) for column in header.cells if column > labels]
        index = index if len(set(above) - {None}) > max(1, min(len(above), HEADER_SEARCH_ROWS) / 2) else None
    return index is not None or _coordinates_header(table) is not None


def read_travel_times(table: Table, options: ReadOptions) -> TravelTimes:
    matrix, points = _matrix_header(table), _coordinates_header(table)
    if points is not None and (matrix is None or points < matrix):
        return read_coordinates(_find_coordinates(table, table.rows[points]), options)
    if matrix is None:
        raise table.error(NO_LAYOUT)
    return _matrix(table, matrix)


def _matrix_header(table: Table) -> int | None:
    """The first row whose headings name the row below it."""
    for index, row in enumerate(table.rows[:-1][:HEADER_SEARCH_ROWS]):
        below = _under(table, index)
        labels = min(below.cells)
        headings = [row.text(column) for column in row.cells if column > labels]
        has_axes = len(below.cells) >= 3 and [*map(heading_key, headings[:2])] == ["x", "y"]
        is_point = has_axes and heading_key(row.text(labels)) in NAME_HEADINGS
        if Names(headings).find(below.text(labels)) is not None and not is_point:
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


def _named_rows(records: Records) -> dict[str, Row]:
    table, header, column = records.table, records.header, records.columns["name"]
    if not records.is_mapped:
        table.require_no_stray_numbers(header, records.rows)
    named: dict[str, Row] = {}
    for row in records.rows:
        is_data = any(map(row.is_number, row.cells)) or row.text(column) in header.cells.values()
        if not is_data and records.passes_over(row):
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
    records = Records.under(table, header, {"name": labels})
    names = Names(rows := _named_rows(records))
    columns: dict[str, int] = {}
    for column in (column for column in header.cells if column > labels):
        name = names.find(header.text(column))
        if name is None and any(row.is_number(column) for row in rows.values()):
            raise table.error(f"{quoted(header.text(column))} has a column but no row", header, column)
        if name is not None and columns.setdefault(name, column) != column:
            raise table.error(f"{name} has a second column", header, column)
    for name in rows.keys() - columns.keys():
        raise table.error(f"{name} has a row but no column", rows[name], labels)

    stated = (unit_in(f"({unit})") for unit in records.units.values())
    usual = next(filter(None, stated), None) or unit_of_matrix(table, header, labels)
    cells = [[_way(table, row, columns[b]) if a != b else (0, None) for b in rows] for a, row in rows.items()]
    units = {own or usual for row in cells for number, own in row if number}
    scales = METRES if units <= METRES.keys() else SECONDS
    if units - {None} and not units <= scales.keys():
        found = " and ".join(sorted(unit or "no unit" for unit in units))
        raise table.error(f"expected all times or all lengths, but found {found}; name the unit in the corner", header)
    unit = min(filter(None, units), key=scales.__getitem__, default=None)
    travel = [
        [n * (scales[own or usual or unit] / scales[unit]) if n and unit else n for n, own in row] for row in cells
    ]
    title = f"{header.text(labels)} {table.sheet or table.file}".casefold()
    return TravelTimes(list(rows), travel, unit, unit in METRES or any(word in title for word in DISTANCE_WORDS))


@or_reported((0.0, None))
def _way(table: Table, row: Row, column: int) -> tuple[float, str | None]:
    number, unit = read_amount(table, row, column, "a travel time")
    if not 0 <= number < 1e15:
        raise table.error(f"expected a travel time of 0 or more, but found {quoted(row.text(column))}", row, column)
    return number, unit


def _find_coordinates(table: Table, header: Row) -> Records:
    records = Records.under(table, header)
    columns = {heading_key(header.text(column)): column for column in header.cells}
    leftmost = min((min(row.cells) for row in records.rows), default=0)
    names = next((columns[heading] for heading in NAME_HEADINGS if heading in columns), leftmost)
    if names in (columns["x"], columns["y"]):
        raise table.error("expected a column of names beside x and y", header)
    records.columns = {"name": names, "x": columns["x"], "y": columns["y"]}
    records.notice_unused()
    return records


def read_coordinates(records: Records, options: ReadOptions) -> TravelTimes:
    table, axes, metric = records.table, [records.columns[axis] for axis in "xy"], options.metric or "manhattan"
    distance = distance_by(metric)
    rows = _named_rows(records)
    for column in () if options.metric else records.header.cells.keys() - records.columns.values():
        cells = [split_list(row.text(column)) for row in rows.values()]
        names_places = any(len(own) > 1 and all(name in rows for name in own) for own in cells)
        if any(cells) and (names_places or _NEIGHBOURS.search(heading_key(records.header.text(column)))):
            heading, advice = quoted(records.header.text(column)), "give the lanes as a table of from, to and length"
            raise table.error(
                f"{heading} lists neighbours; {advice}, or give --metric to ignore it", records.header, column
            )
    points = [[table.number(row, axis, "a coordinate") for axis in axes] for row in rows.values()]
    if not all(abs(coordinate) < 1e15 for point in points for coordinate in point):
        raise table.error("a coordinate is too large")
    travel = [[distance(x - u, y - v) for u, v in points] for x, y in points]
    unit = unit_in(records.unit_label(axes[0]))
    coordinates = {name: (x, y) for name, (x, y) in zip(rows, points, strict=True)}
    return TravelTimes(list(rows), travel, unit if unit in METRES else None, True, metric, coordinates)


class BareMatrix(list[list[float]]):
    """It has no names. Place 0 is the load station, and the machines follow in their order."""


def is_bare_matrix(text: str) -> bool:
    lines = [line for _, line in islice(content_lines(text), 3)]
    return bool(lines) and all(is_numeral(word) for line in lines for word in re.split(r"[\s;,]+", line) if word)


def read_bare_matrix(text: str, decimal: str | None = None) -> BareMatrix:
    lines = [line for _, line in content_lines(text)]
    has_decimal_commas = any(re.search(r"[0-9][\s;]+[0-9]", line) for line in lines[:2])
    tokens = Tokens(re.sub(";" if has_decimal_commas else "[;,]", " ", text), decimal)
    rows = BareMatrix()
    with tokens.located():
        if tokens.any_left():
            tokens.pass_size(len(lines) - 1)
        while tokens.any_left():
            require_at_most(max(len(rows) + 1, len(tokens.rest)), MAX_LOCATIONS, "locations")
            rows.append([valid_time(tokens.number("a travel time"), "a travel time") for _ in list(tokens.rest)])
            if len(rows[-1]) != len(rows[0]):
                raise InputError(f"this row has {len(rows[-1])} times, but the first has {len(rows[0])}")
        if not rows:
            raise InputError("expected travel times, but there are none")
    return rows


def bare_matrix_in(table: Table) -> BareMatrix | None:
    if not table.rows or not all(row.may_be_number(column) for row in table.rows for column in row.cells):
        return None
    columns = sorted({column for row in table.rows for column in row.cells})
    first, *others = table.rows
    begins_with_size = len(first.cells) == 1 < len(others) and first.text(min(first.cells)) == str(len(others))
    rows = others if begins_with_size else table.rows
    if len(columns) != len(rows):
        return None
    matrix = BareMatrix([_bare_time(table, row, column) for column in columns] for row in rows)
    return None if _has_numbers_as_names(matrix) else matrix


def _bare_time(table: Table, row: Row, column: int) -> float:
    number = table.number(row, column, "a travel time")
    with table.at(row, column):
        return whole_thousandths(number, "a travel time")


def _has_numbers_as_names(matrix: BareMatrix) -> bool:
    """Whether its first row and column both count places, from 0 or from 1."""
    above, beside = matrix[0][1:], [row[0] for row in matrix[1:]]
    are_counting = len(above) > 1 and above == beside == [above[0] + n for n in range(len(above))]
    return are_counting and (above[0] == 0 or matrix[0][0] != 0)


def bare_layout(matrix: BareMatrix, machines: Sequence[str]) -> Layout:
    if len(matrix) != len(machines) + 1 or len(matrix[0]) != len(matrix):
        raise InputError(
            f"a matrix with no names needs a row and a column for the load station and then for each of the "
            f"{len(machines)} machines, but has {len(matrix)} by {len(matrix[0])}"
        )
    load = unused_name("LU", machines)
    return Layout([load, *machines], matrix, load)
