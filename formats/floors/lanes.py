"""Lanes as a file has them, and a table of them. They become a shop's network, or only the times between its places."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from copy import copy
from typing import Any, NamedTuple, Self

import numpy as np

from agvshop.domain.errors import InputError, listed, or_reported, quoted, suggestion
from agvshop.domain.shop.layout import Layout
from agvshop.domain.shop.network import (
    Action,
    Edge,
    Network,
    Point,
    Roadmap,
    Waypoint,
    require_connected,
    require_few_lanes,
)
from agvshop.domain.values import MAX_LOCATIONS, MAX_NODES, require_at_most, rounded_up, unused_name
from agvshop.formats.floors.travel import Pace, TravelTimes
from agvshop.formats.notices import notice
from agvshop.formats.tables.headings import LANE_HEADINGS, find_roles, is_lanes_header, loose_key
from agvshop.formats.tables.records import Record, Records, records_under
from agvshop.formats.tables.table import HEADER_SEARCH_ROWS, Table, heading_key
from agvshop.formats.tables.units import METRES, SECONDS, unit_in

DIRECTIONS = {  # forwards, and backwards
    (True, False): "oneway one forward forwards uni unidirectional directed einbahn vorwärts 单向 -> > \u2192",
    (True, True): "twoway two both bothways bi bidirectional beide beidseitig 双向 <-> <> \u2194",
    (False, True): "backward backwards reverse rückwärts 反向 <- < \u2190",
}


class Lane(NamedTuple):
    """One way. It has a length and perhaps a limit to the speed, or else a time."""

    origin: str
    target: str
    length: float
    limit: float = math.inf
    properties: Mapping[str, Any] = {}  # as an `Edge` has them
    actions: Sequence[Action] = ()


def amount_in(fields: Mapping[str, object], key: str, *, signed: bool = False) -> float:
    """A number, also where a file has it as text."""
    value = fields.get(key)
    try:
        number = float(value) if isinstance(value, str | int | float) and not isinstance(value, bool) else math.nan
    except (ValueError, OverflowError):
        number = math.nan
    if (-1e15 if signed else 0) <= number < 1e15:
        return number
    raise InputError(f"{key} must be a number{' of 0 or more' * (not signed)}, not {quoted(value)}")


class LanePlan:
    def __init__(
        self,
        lanes: Sequence[Lane],
        stations: Mapping[str, Sequence[str]] | None = None,
        *,
        nodes: Mapping[str, Point | None] = {},
        per: str | None = None,
        metres: float | None = None,
        drawn_in: float | None = None,
        waypoints: Mapping[str, Waypoint] = {},
        is_timed: bool = False,
        routes_by_distance: bool = False,
    ) -> None:
        """Speeds are lengths `per` that unit of time, or else per the shop's. A length is so many `metres`, if
        that is known. If `is_timed`, lengths are times. A coordinate with no unit is `drawn_in` so many metres.

        Any node is a place too. With no `stations`, each node may be one.
        """
        ends = (node for lane in lanes for node in (lane.origin, lane.target))
        require_few_lanes(lanes)
        self._lanes, self._per, self._is_timed = lanes, per, is_timed
        self.drawn_in, self._waypoints = drawn_in, waypoints
        self._metres, self._routes_by_distance = metres, routes_by_distance
        self._place({node: nodes.get(node) for node in (*nodes, *ends)}, stations or {})

    def _place(self, nodes: Mapping[str, Point | None], stations: Mapping[str, Sequence[str]]) -> None:
        require_at_most(len(nodes), MAX_NODES, "nodes")
        self.nodes, self._nodes, self._stations = nodes, {node: number for number, node in enumerate(nodes)}, stations
        self.places = {node: [node] for node in nodes} | {name: list(at) for name, at in stations.items()}
        self.stations = list(stations or nodes)
        self.always_kept: Sequence[str] = ()

    def with_places(self, points: Mapping[str, Point | None], stations: Mapping[str, Sequence[str]]) -> Self:
        """With more coordinates and stations. A shop that keeps the lanes keeps these stations, used or not."""
        changed = copy(self)
        changed._place({**points, **self.nodes, **points}, {**self._stations, **stations})
        changed.always_kept = list(stations)
        return changed

    @property
    def locations(self) -> Mapping[str, object]:
        return self.places

    def layout(self, places: Sequence[str], stations: Mapping[str, Any], pace: Pace, keeps_lanes: bool) -> Layout:
        """With these places, and the `stations` among them by their roles. Times are rounded up to three decimals."""
        lane_times = self._times(pace, "Turning is" if keeps_lanes else "Turning and traffic (--traffic) are")
        at = self._nodes_of(list(dict.fromkeys([*(self.always_kept if keeps_lanes else ()), *places])))
        own = {place: node for place, node in at.items() if place != node or place in self.always_kept}
        renamed = {n: unused_name(n, self.places) for n, node in own.items() if n in self.nodes and n != node}
        names = {node: renamed.get(node, node) for node in self.nodes}
        for old, new in renamed.items() if keeps_lanes else ():
            notice("The node %s is called %s, since a station elsewhere has its name.", old, new)
        edges = [self._edge(lane, time, names) for lane, time in zip(self._lanes, lane_times, strict=True)]
        waypoints = [self._waypoint(node, name) for node, name in names.items()]
        roadmap = Roadmap(waypoints, edges, {place: names[node] for place, node in own.items()})
        if not keeps_lanes:
            return Layout(places, self._travel(at, np.array(lane_times)), roadmap=roadmap, **stations)
        points = {names[node]: point for node, point in self.nodes.items()}
        network = Network(points, [(edge.origin, edge.target, edge.time) for edge in edges], roadmap.stations)
        says_more = self._waypoints or renamed or any(edge.properties for edge in edges)
        return Layout(places, (), network=network, roadmap=roadmap if says_more else None, **stations)

    def _edge(self, lane: Lane, time: float, names: Mapping[str, str]) -> Edge:
        properties = dict(lane.properties)
        if self._metres and self._per and lane.limit < math.inf:
            properties["maxSpeed"] = round(lane.limit * self._metres / SECONDS[self._per], 9)
        return Edge(names[lane.origin], names[lane.target], rounded_up(min(time, 1e15)), properties, [*lane.actions])

    def _waypoint(self, node: str, name: str) -> Waypoint:
        own, point = self._waypoints.get(node) or Waypoint(node), dict(zip("xy", self.nodes[node] or (), strict=False))
        return Waypoint(name, own.position | point, own.actions, None if name == node else node)

    def _nodes_of(self, places: Sequence[str]) -> dict[str, str]:
        """Of a station's nodes, the first from which lanes lead to most other places and back."""
        from scipy.sparse.csgraph import connected_components

        regions = connected_components(self._graph(np.ones(len(self._lanes))), connection="strong")[1]
        choices = {place: {node: regions[self._nodes[node]] for node in self._stops(place)} for place in places}
        places_in = Counter(region for own in choices.values() for region in dict.fromkeys(own.values()))
        main = max(places_in, key=places_in.__getitem__)
        nodes = {place: min(own, key=lambda node: own[node] != main) for place, own in choices.items()}
        for place in (place for place, own in choices.items() if len(own) > 1):
            notice("Station %s has several nodes. The vehicles serve it at %s.", place, nodes[place])
        return nodes

    def _stops(self, place: str) -> list[str]:
        if place not in self.places:
            raise InputError(f"the lanes have no station {quoted(place)}{suggestion(place, self.stations[:2000])}")
        if not (stops := [node for node in self.places[place] if node in self._nodes]):
            raise InputError(f"station {place} cannot be reached: it is locked, or lies on no node of the lanes")
        return stops

    def _graph(self, costs: np.ndarray) -> Any:
        from scipy.sparse import csr_array

        cheapest: dict[tuple[int, int], float] = {}  # A sparse matrix would add up parallel lanes.
        for lane, cost in zip(self._lanes, costs.tolist(), strict=True):
            ends = self._nodes[lane.origin], self._nodes[lane.target]
            cheapest[ends] = min(cost, cheapest.get(ends, math.inf))
        rows, columns = np.array(list(cheapest), np.int32).reshape(-1, 2).T
        return csr_array((np.array(list(cheapest.values()), float), (rows, columns)), shape=(len(self._nodes),) * 2)

    def _travel(self, nodes: Mapping[str, str], lane_times: np.ndarray) -> list[list[float]]:
        from scipy.sparse.csgraph import dijkstra

        def least(costs: np.ndarray) -> np.ndarray:
            graph = self._graph(costs)
            return np.array([dijkstra(graph, indices=stop)[stops] for stop in stops])

        require_at_most(len(nodes), MAX_LOCATIONS, "locations")
        places, stops = list(nodes), [self._nodes[node] for node in nodes.values()]
        require_connected(places, np.isinf(times := least(lane_times)))
        if self._routes_by_distance:
            # With a trace of its time added to each lane's length, what a shortest way gains tells its time.
            lengths, trace = np.array([lane.length for lane in self._lanes]), 1e-6 / lane_times.max(initial=1e-9)
            theirs = (least(lengths + trace * lane_times) - least(lengths)) / trace
            slower = np.argwhere(theirs > 1.01 * times + 0.001).tolist()
            if ways := listed(
                f"{places[a]} to {places[b]} ({theirs[a, b]:.4g}, not {times[a, b]:.4g})" for a, b in slower
            ):
                notice("Unless told otherwise, openTCS routes by distance, which is slower than our way from %s.", ways)
        return [[*map(rounded_up, row)] for row in np.minimum(times, 1e15).tolist()]

    def _times(self, pace: Pace, left_out: str) -> list[float]:
        unit, speed = pace.unit, pace.speed
        if self._per is not None and unit is None:
            raise InputError(f"the lanes count {self._per}s, so give the unit of the shop's times with --unit")
        scale = 1 if self._per is None or unit is None else SECONDS[self._per] / SECONDS[unit]
        if self._is_timed:
            pace.require_no_speeds()
            if speed is not None:
                raise InputError("the lanes have times, so leave --speed out, or give only their lengths")
            return [lane.length * scale for lane in self._lanes]
        speed = pace.own_speed(self._metres, self._per) or speed
        if speed is None and any(lane.limit == math.inf for lane in self._lanes):
            if self._per or self._metres:
                per = self._per or "unit of time"
                raise InputError(f"some lanes have no speed limit, so give the vehicles' --speed, per {per}")
            speed = 1
        per = f"per {self._per or unit or 'unit of time'}"
        rate = "each lane's limit" if speed is None else f"a speed of {speed:g} {per}, or a lane's lower limit"
        notice("Travel times are the quickest paths, at %s (--speed). %s not modelled.", rate, left_out)
        return [lane.length / min(lane.limit, speed or math.inf) * scale for lane in self._lanes]


def has_lanes(table: Table) -> bool:
    return any(map(is_lanes_header, table.rows[:HEADER_SEARCH_ROWS]))


def find_lanes(table: Table) -> Records:
    header = next(filter(is_lanes_header, table.rows))
    return records_under(table, header, find_roles(header, LANE_HEADINGS))


def read_lanes(table: Records) -> LanePlan:
    with table.table.at():  # Reading them all would take long.
        require_few_lanes([(record.text("from"), record.text("to")) for record in table])
    if not (records := list(table.without_remarks())):
        raise table.table.error("there are no lanes under the header", table.header)
    measure = _measure(table)
    own, speed = (_unit_of(records, role) for role in (measure, "speed"))
    # Lengths are kept in the unit of the speeds, which is also that of --speed.
    unit, _, per = speed.partition("/") if measure == "length" and "/" in speed else (own, "", "")
    ends, lanes = _ends(records), []
    listed, ways = set(ends), [*map(_ways, records)]
    for record, (origin, target), own_ways in zip(records, ends, ways, strict=True):
        length = _amount(record, measure, unit)
        limit = _amount(record, "speed", speed) if record.has("speed") else math.inf
        forwards, backwards = own_ways or (True, (target, origin) not in listed)
        if limit and not (record.has("closed") and record.flag("closed")):
            lanes += [Lane(origin, target, length, limit)] * forwards
            lanes += [Lane(target, origin, length, limit)] * backwards
    if None in ways:
        notice("Lanes are two-way, unless the table says otherwise or has a row for each way.")
    nodes = dict.fromkeys(node for pair in ends for node in pair)
    with table.table.at():
        if measure == "time":
            return LanePlan(lanes, nodes=nodes, per=unit or None, is_timed=True)
        return LanePlan(lanes, nodes=nodes, per=per or None, metres=METRES.get(unit), drawn_in=METRES.get(own))


def read_pairs(table: Records) -> TravelTimes | LanePlan:
    """A row for each pair of places. With every pair there, each keeps its own time, even if a detour is quicker."""
    records, measure = list(table.without_remarks()), _measure(table)
    unit, ends = _unit_of(records, measure), _ends(records)
    places = list(dict.fromkeys(place for pair in ends for place in pair))
    ways = {pair: _amount(record, measure, unit) for pair, record in zip(ends, records, strict=True)}
    ways = {(b, a): amount for (a, b), amount in ways.items()} | ways | {(place, place): 0 for place in places}
    if not places or len(ways) < len(places) ** 2:
        return read_lanes(table)
    return TravelTimes(places, [[ways[a, b] for b in places] for a in places], unit or None, measure == "length")


def _measure(table: Records) -> str:
    """A time goes before a length, from which it could only be worked out."""
    if "length" in table.columns and not any(record.has("time") for record in table):
        return "length"
    if "length" in table.columns:
        notice("The lanes have times, so their column %s is not needed.", quoted(table.heading("length")))
    return "time"


def _ends(records: Sequence[Record]) -> list[tuple[str, str]]:
    """A node keeps its first spelling."""
    names: dict[str, str] = {}

    def node(record: Record, role: str) -> str:
        if (key := loose_key(record.text(role))) not in names:
            names[key] = record.name(role, "a node")
        return names[key]

    return [(node(record, "from"), node(record, "to")) for record in records]


def _unit_of(records: Sequence[Record], role: str) -> str:
    """That of the column, or else of its first cell."""
    for record in (record for record in records if record.has(role)):
        unit = unit_in(record.of.unit_label(record.column(role))) or record.amount(role, f"a {role}")[1] or ""
        return unit if ("/" in unit if role == "speed" else unit in (METRES if role == "length" else SECONDS)) else ""
    return ""


@or_reported(1.0)
def _amount(record: Record, role: str, wanted: str) -> float:
    amount, unit = record.amount(role, f"a {role}")
    if not 0 <= amount < 1e15:
        raise record.error(f"expected a {role} of 0 or more, but found {quoted(record.text(role))}", role)
    if not wanted or unit in (None, wanted):
        return amount
    for scales in (scales for scales in (METRES, SECONDS) if unit in scales and wanted in scales):
        return amount * (scales[unit or ""] / scales[wanted])
    raise record.error(f"expected a {role} in {wanted}, but found {quoted(record.text(role))}", role)


@or_reported(None)
def _ways(record: Record) -> tuple[bool, bool] | None:
    """None if the row does not say."""
    if record.has("direction"):
        text = record.text("direction")
        for ways, words in DIRECTIONS.items():
            if text in words.split() or heading_key(text) in words.split():
                return ways
        raise record.error(f"expected one-way or two-way, but found {quoted(text)}", "direction")
    if record.has("one_way"):
        return True, not record.flag("one_way")
    if record.has("two_way"):
        return True, record.flag("two_way")
    return None
