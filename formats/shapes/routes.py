"""A job's route in one cell, such as "M2(14) > M1(6)/M3(7)"; or its machines in one cell and their times in another."""

import re
from collections.abc import Iterator

from agvshop.domain.errors import quoted
from agvshop.formats.notices import notice
from agvshop.formats.shapes.labels import labelled
from agvshop.formats.shapes.pairs import one_row_each
from agvshop.formats.shapes.shape import Entry, Key, Roles, Routings, Shape, only
from agvshop.formats.tables.table import Row
from agvshop.formats.tables.units import SECONDS, amount_of, shop_unit

Route = list[list[tuple[str, str]]]  # for each operation, each machine with its time
_NAME, _TIME = r"\w[^>;,|/()\[\]{}:=]{0,199}?", r"[0-9][0-9.]{0,20}(?: ?[^\W\d_]{1,8})?"
_BRACKETED_TIME = r"[0-9][0-9.,]{0,20}(?: ?[^\W\d_]{1,8})?"
_VISITS = [
    re.compile(rf"({_NAME}) ?[(\[] ?({_BRACKETED_TIME}) ?[)\]]"),
    re.compile(rf"[(\[] ?['\"]?({_NAME})['\"]? ?[,;:] ?({_TIME}) ?[)\]]"),
    re.compile(rf"({_NAME}) ?[:=] ?([0-9][0-9.]{{0,20}})"),
    re.compile(rf"({_NAME}) ([0-9][0-9.]{{0,20}})(?= ?(?:[>;,|/]|$))"),
]
_GAP = re.compile(r"[\s\[\]{}]*(?:([/|])|[>;,-])?[\s\[\]{}]*")
_SPELLINGS = {"->": ">", "=>": ">", ">>": ">", " or ": "/", " oder ": "/"} | dict(
    zip("\u2192\u21d2\u2013\u2014\uff08\uff09\uff0c\uff1b\uff1a\u3001", ">>--(),;:,", strict=True)
)
SAMPLE = 20


def _plain(text: str) -> str:
    text = " ".join(text.split())
    for typed, meant in _SPELLINGS.items():
        text = text.replace(typed, meant)
    return text


def timed_route(text: str, forms: int = len(_VISITS)) -> Route | None:
    return next(filter(None, (_route_by(pattern, _plain(text)) for pattern in _VISITS[:forms])), None)


def _route_by(visit: re.Pattern[str], text: str) -> Route | None:
    route: Route = []
    position = 0
    while (gap := _GAP.match(text, position)) and gap.end() < len(text):
        if (found := visit.match(text, gap.end())) is None:
            return None
        if not (gap[1] and route):
            route.append([])
        route[-1].append((found[1].strip(), found[2]))
        position = found.end()
    return route


def recognise(roles: Roles, rows: list[Row]) -> Roles | None:
    def routes_in(column: int) -> list[Route | None]:
        # "Mill 2" could be a machine or a visit, so only a column that is headed as a route may do without marks.
        return [timed_route(row.text(column), forms=3) for row in rows[1 : SAMPLE + 1] if column in row.cells]

    if "job" not in roles:
        return None
    if "route" in roles and "operation" not in roles and not roles.keys() >= {"machine", "time"}:
        return only(roles, "job", "route", "time")
    if "time" in roles:
        return None
    if "operation" in roles and "machine" in roles and any(routes_in(roles["machine"][0])):
        return only(roles, "job", "operation", "sequence") | {"route": roles["machine"]}
    for column in roles.get("operation") or sorted(rows[0].cells.keys() - set(roles["job"]))[:SAMPLE]:
        if any(len(route or ()) > 1 for route in routes_in(column)):
            return {"job": roles["job"], "route": [column]}
    return None


def read(routings: Routings) -> Iterator[Entry]:
    column = routings.columns["route"]
    routings.require_no_stray_numbers()
    routings.find_unit([routings.columns.get("time", column)])
    if "operation" in routings.columns:
        for row, job, key in labelled(routings, may_repeat=True):
            yield from (Entry(row, job, key, times) for times in _operations(routings, row))
        return
    for row, job in one_row_each(routings):
        yield from (Entry(row, job, Key(float(n)), times) for n, times in enumerate(_operations(routings, row)))


def _operations(routings: Routings, row: Row) -> Iterator[dict[str, float]]:
    table, column = routings.table, routings.columns["route"]
    table.require_value(row, column, "a route")
    # With a column of times, "Mill 2" is a machine. If the route has its own, that column may hold their sum.
    route, times = timed_route(row.text(column), forms=3 if "time" in routings.columns else len(_VISITS)), column
    if route is None and "time" in routings.columns:
        route, times = _side_by_side(routings, row), routings.columns["time"]
    if route is None:
        raise table.error(f"expected a route such as M2(14) > M1(6), but found {quoted(row.text(column))}", row, column)
    for visits in route:
        if routings.unit is None and (units := [u for _, time in visits if (u := amount_of(time).unit) in SECONDS]):
            routings.unit = shop_unit(units[0])
            notice("Times that name their unit are read in %ss (--unit).", routings.unit)
        yield {
            routings.machines.name(table, row, column, name): routings.time(row, times, time) for name, time in visits
        }


def _side_by_side(routings: Routings, row: Row) -> Route:
    routings.table.require_value(row, routings.columns["time"], "times")
    machines, times = (_items(row.text(routings.columns[role])) for role in ("route", "time"))
    for items in (machines, times):
        if len(items) == 1 and len(machines) + len(times) > 2:
            items[:] = re.split(r" ?- ?| ", items[0])
    if len(machines) != len(times):
        raise routings.table.error(f"the route has {len(machines)} machines, but there are {len(times)} times", row)
    return [[(name, time) for name in re.split(" ?[/|] ?", names)] for names, time in zip(machines, times, strict=True)]


def _items(text: str) -> list[str]:
    plain = _plain(text).strip("[]() ")
    mark = next((mark for mark in ">;," if mark in plain), None)
    if mark is None and re.fullmatch(r"[A-Za-z]{0,2}[0-9.]+((?: ?- ?| )[A-Za-z]{0,2}[0-9.]+)+", plain):
        return re.split(r" ?- ?| ", plain)
    return [item.strip("'\" ") for item in (plain.split(mark) if mark else [plain])]


ROUTES = Shape("a route in one cell", recognise, read)
