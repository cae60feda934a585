"""The shapes that have a job's whole route in one row.

Pairs of columns, such as Machine 1, Time 1, Machine 2, Time 2, are a job's operations or, beside a column of
operations, the machines that one operation may use. A route in one cell is such as "M2(14) > M1(6)/M3(7)"; or its
machines are in one cell and their times in another.
"""

import re
from collections import Counter
from collections.abc import Iterator

from agvshop.domain.errors import quoted
from agvshop.formats.shapes.labels import labelled, with_jobs
from agvshop.formats.shapes.shape import Entry, Key, Roles, Routings, Shape, only
from agvshop.formats.tables.headings import MACHINE, TIME, rank_of
from agvshop.formats.tables.table import Row
from agvshop.formats.tables.units import SECONDS, amount_of, shop_unit

_NUMBER = re.compile(
    r"(?:operation|op|step|task|stage|alt|option|ag|工序|第)?[\W_]*([0-9]{1,4})(?:st|nd|rd|th|道工序)?", re.I
)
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


def pairs_in(header: Row, *, by_letters: bool) -> list[tuple[int, int]]:
    """Each pair's columns, in the order of their numbers. `by_letters` also takes M1 with T1 or P1."""
    machines, times = _sides(header, by_letters)
    return [(machines[key], times[key]) for key in sorted(machines.keys() & times.keys())]


def _sides(header: Row, by_letters: bool) -> tuple[dict[tuple[int, int], int], ...]:
    """The columns of machines and of times, by their numbers and then their turns."""
    sides: tuple[dict[tuple[int, int], int], ...] = {}, {}
    words = f"{MACHINE} m" if by_letters else MACHINE, f"{TIME} t p" if by_letters else TIME
    turns: Counter[tuple[int, int]] = Counter()
    for column in sorted(header.cells):
        found = _NUMBER.search(text := header.text(column)[:200])
        number, word = int(found[1]) if found else 0, _NUMBER.sub(" ", text, 1).strip(" _-.")
        for side in (side for side in range(2) if rank_of(word, words[side])):
            sides[side][number, turns[side, number]] = column
            turns[side, number] += 1
    return sides


def _recognise_pairs(roles: Roles, rows: list[Row]) -> Roles | None:
    header = rows[0]
    pairs = pairs_in(header, by_letters="operation" not in roles)
    is_numbered = all(re.search("[0-9]", header.text(column)) for pair in pairs for column in pair)
    # Beside a column of operations, a second "Machine" and "Time" are more likely a slip than a choice.
    if not pairs or not (is_numbered or (len(pairs) > 1 and "operation" not in roles)):
        return None
    if "job" in roles:
        return only(roles, "job", "operation")
    first = min(min(row.cells) for row in rows[:2])
    return {"job": [first]} if first < min(map(min, pairs)) else None


def _read_pairs(routings: Routings) -> Iterator[Entry]:
    pairs = pairs_in(routings.header, by_letters="operation" not in routings.columns)
    routings.used.update(column for pair in pairs for column in pair)
    for side in _sides(routings.header, by_letters="operation" not in routings.columns):
        for column in (column for (number, _), column in side.items() if number and column not in routings.used):
            raise routings.table.error(
                "expected a machine and a time, but this column has no partner", routings.header, column
            )
    routings.require_no_stray_numbers()
    routings.find_unit([time for _, time in pairs])
    routings.machines.expect(row.text(machine) for row in routings.rows for machine, _ in pairs)
    if "operation" in routings.columns:
        for row, job, key in labelled(routings, may_repeat=True):
            yield from (Entry(row, job, key, times) for times in [{}, *_filled(routings, row, pairs)])
        return
    for row, job in one_row_each(routings):
        yield from (Entry(row, job, Key(float(n)), times) for n, times in enumerate(_filled(routings, row, pairs)))


def one_row_each(routings: Routings) -> Iterator[tuple[Row, str]]:
    seen = set()
    for row, job in with_jobs(routings):
        if job in seen:
            raise routings.table.error(f"job {job} has a second row", row)
        seen.add(job)
        yield row, job


def _filled(routings: Routings, row: Row, pairs: list[tuple[int, int]]) -> Iterator[dict[str, float]]:
    for machine, time in pairs:
        is_unused = row.is_nothing(machine) and (row.is_nothing(time) or row.text(time) == "0")
        if not (is_unused or routings.is_marked(row, time)):
            yield dict.fromkeys(routings.machines.names(routings.table, row, machine), routings.time(row, time))


PAIRS = Shape("pairs of machine and time", _recognise_pairs, _read_pairs)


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


def _recognise_routes(roles: Roles, rows: list[Row]) -> Roles | None:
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


def _read_routes(routings: Routings) -> Iterator[Entry]:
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


ROUTES = Shape("a route in one cell", _recognise_routes, _read_routes)
