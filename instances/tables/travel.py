"""A layout table: a labelled matrix of travel times, or each place's name, x and y."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from agvshop.domain.errors import InputError, quoted
from agvshop.domain.layout import Layout
from agvshop.domain.limits import MAX_LOCATIONS, require_at_most
from agvshop.domain.values import valid_name
from agvshop.instances.options import ReadOptions, notice
from agvshop.instances.tables.table import HEADER_SEARCH_ROWS, Row, Table, heading_key, match_name

STATION_NAMES = {
    "load": "z load lu loading loadstation loadingstation 装载站 装载区 装载点 上料区",
    "unload": "x unload unloading unloadstation unloadingstation 卸载站 卸载区 卸载点 下料区",
    "charger": "c charger charge charging chargingstation 充电站 充电桩 充电区",
}
NAME_HEADINGS = ("name", "location", "place", "station", "machine", "名称", "位置")
NO_LAYOUT = "expected a travel matrix with the same names above and beside it, or the columns name, x, y"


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
    for index, (row, below) in enumerate(zip(table.rows[:HEADER_SEARCH_ROWS], table.rows[1:], strict=False)):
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


def _coordinates_header(table: Table) -> int | None:
    for index, row in enumerate(table.rows[:HEADER_SEARCH_ROWS]):
        if {"x", "y"} <= {heading_key(row.text(column)) for column in row.cells}:
            return index
    return None


def _named_rows(table: Table, header: Row, rows: Sequence[Row], column: int) -> dict[str, Row]:
    table.require_no_stray_numbers(header, rows)
    named: dict[str, Row] = {}
    for row in rows:
        if len(row.cells) == 1 and not row.is_number(min(row.cells)) and row.text(column) not in header.cells.values():
            continue  # a remark
        with table.at(row, column):
            name = valid_name(row.text(column), "a location's name")
            require_at_most(len(named) + 1, MAX_LOCATIONS, "locations")
        if named.setdefault(name, row) is not row:
            raise table.error(f"{name} has a second row", row, column)
    if not named:
        raise table.error("there are no locations under the header", header)
    return named


def _matrix(table: Table, index: int) -> TravelTimes:
    header, body = table.rows[index], table.rows[index + 1 :]
    labels = min(body[0].cells)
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
    header, body = table.rows[index], table.rows[index + 1 :]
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


def find_stations(
    travel_times: TravelTimes,
    machines: Collection[str],
    named: Mapping[str, str | None],
    in_use: Collection[str | None],
) -> Layout:
    """`named` has the roles that are settled. The rest are found by their usual names."""
    others = [name for name in travel_times.locations if name not in machines]
    stations: dict[str, str | None] = {}
    for role, usual in STATION_NAMES.items():
        found = [name for name in others if heading_key(name) in usual.split()]
        if role in named:
            name = named[role]
            stations[role] = None if name is None else match_name(name, travel_times.locations) or name
        elif len(found) > 1:
            raise InputError(f"both {found[0]} and {found[1]} could be the {role} station; name it with --{role}")
        else:
            stations[role] = found[0] if found else None
    if (load := stations["load"]) is None:
        raise InputError("the layout has no load station called Z, load or LU; name it with --load")
    if stations["unload"] is None and "unload" not in named:
        notice("The layout has no unload station (X, or --unload), so a job is done when its last operation ends.")
    if unused := [name for name in others if name not in stations.values() and name not in in_use]:
        notice("These places are neither a station nor a machine of any job: %s.", ", ".join(unused[:10]))
    return Layout(travel_times.locations, travel_times.travel, load, stations["unload"], stations["charger"])
