"""Lanes as a file has them. They become a shop's network, or only the times between the places that it uses."""

import math
from collections.abc import Mapping, Sequence
from copy import copy
from typing import NamedTuple, Self

import numpy as np

from agvshop.domain.errors import InputError, listed, quoted, suggestion
from agvshop.domain.limits import MAX_LANES, MAX_LOCATIONS, MAX_NODES, require_at_most
from agvshop.domain.network import Network, Point, require_connected
from agvshop.domain.values import rounded_up, unused_name
from agvshop.formats.floors.pace import Pace
from agvshop.formats.notices import notice
from agvshop.formats.tables.units import SECONDS


class Lane(NamedTuple):
    """One way. It has a length and perhaps a limit to the speed, or else a time."""

    origin: str
    target: str
    length: float
    limit: float = math.inf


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
        is_timed: bool = False,
        routes_by_distance: bool = False,
    ) -> None:
        """Speeds are lengths `per` that unit of time, or else per the shop's. A length is so many `metres`, if
        that is known. If `is_timed`, lengths are times.

        Any node is a place too. With no `stations`, each node may be one.
        """
        ends = (node for lane in lanes for node in (lane.origin, lane.target))
        require_at_most(len(lanes) // 2, MAX_LANES, "lanes")
        self._lanes, self._per, self._is_timed = lanes, per, is_timed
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

    def network(self, places: Sequence[str], pace: Pace) -> Network:
        """With these places as its stations, and each lane's time rounded up to three decimals."""
        names, stations = list(self.nodes), dict[str, str]()
        for place in dict.fromkeys([*self.always_kept, *places]):
            first, *others = (names[stop] for stop in self._stops(place))
            if others:
                notice("Station %s has several nodes, and is taken to lie at the first, %s.", place, first)
            stations |= {place: first} if place != first or place in self.always_kept else {}
        renamed = {n: unused_name(n, self.places) for n, at in stations.items() if n in self.nodes and n != at}
        for old, new in renamed.items():
            notice("The node %s is called %s, since a station elsewhere has its name.", old, new)
        times = (rounded_up(min(time, 1e15)) for time in self._times(pace, "Turning is"))
        lanes = zip(self._lanes, times, strict=True)
        return Network(
            {renamed.get(node, node): point for node, point in self.nodes.items()},
            [(renamed.get(a, a), renamed.get(b, b), time) for (a, b, *_), time in lanes],
            {station: renamed.get(node, node) for station, node in stations.items()},
        )

    def travel(self, places: Sequence[str], pace: Pace) -> list[list[float]]:
        """Rounded up to three decimals."""
        require_at_most(len(places), MAX_LOCATIONS, "locations")
        stops, lane_times = (
            [self._stops(place) for place in places],
            np.array(self._times(pace, "Turning and traffic (--traffic) are")),
        )
        if any(len(own) > 1 for own in stops):
            notice("A station with several nodes is reached at whichever is nearest, and left from any of them.")
        times = self._least(lane_times, stops)
        require_connected(places, np.isinf(times))
        if self._routes_by_distance:
            self._notice_slower_routes(places, stops, lane_times, times)
        return [[*map(rounded_up, row)] for row in np.minimum(times, 1e15).tolist()]

    def _least(self, costs: np.ndarray, stops: list[list[int]]) -> np.ndarray:
        """From each place to each, the least sum of the lanes' costs."""
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import dijkstra

        cheapest: dict[tuple[int, int], float] = {}  # A sparse matrix would add up parallel lanes.
        for lane, cost in zip(self._lanes, costs.tolist(), strict=True):
            ends = self._nodes[lane.origin], self._nodes[lane.target]
            cheapest[ends] = min(cost, cheapest.get(ends, math.inf))
        rows, columns = np.array(list(cheapest), np.int32).reshape(-1, 2).T
        graph = csr_array((np.array(list(cheapest.values()), float), (rows, columns)), shape=(len(self._nodes),) * 2)
        every_stop, firsts = np.concatenate(stops), np.cumsum([0, *map(len, stops[:-1])])
        reach = (dijkstra(graph, indices=own, min_only=True)[every_stop] for own in stops)
        return np.array([np.minimum.reduceat(row, firsts) for row in reach])

    def _notice_slower_routes(
        self, places: Sequence[str], stops: list[list[int]], lane_times: np.ndarray, quickest: np.ndarray
    ) -> None:
        """With a trace of its time added to each lane's length, what a shortest way gains tells its time."""
        lengths, trace = np.array([lane.length for lane in self._lanes]), 1e-6 / lane_times.max(initial=1e-9)
        times = (self._least(lengths + trace * lane_times, stops) - self._least(lengths, stops)) / trace
        slower = np.argwhere(times > 1.01 * quickest + 0.001).tolist()
        if ways := [f"{places[a]} to {places[b]} ({times[a, b]:.4g}, not {quickest[a, b]:.4g})" for a, b in slower]:
            notice(
                "Unless told otherwise, openTCS routes by distance, which is slower than our way from %s.", listed(ways)
            )

    def _stops(self, place: str) -> list[int]:
        if place not in self.places:
            raise InputError(f"the lanes have no station {quoted(place)}{suggestion(place, self.stations[:2000])}")
        stops = [self._nodes[node] for node in self.places[place] if node in self._nodes]
        if not stops:
            raise InputError(f"station {place} cannot be reached: it lies on no node of the lanes")
        return stops

    def _times(self, pace: Pace, left_out: str) -> list[float]:
        unit, speed = pace.unit, pace.speed
        if self._per is not None and unit is None and not self._is_timed:
            raise InputError("the lanes' speeds are physical, so give the unit of the shop's times with --unit")
        scale = 1 if self._per is None or unit is None else SECONDS[self._per] / SECONDS[unit]
        if self._is_timed:
            pace.require_no_speeds()
            if speed is not None:
                notice("--speed is ignored, since the lanes have times.")
            return [lane.length * scale for lane in self._lanes]
        speed = pace.own_speed(self._metres, self._per) or speed
        if speed is None and any(lane.limit == math.inf for lane in self._lanes):
            if self._per is not None:
                raise InputError(f"some lanes have no speed limit, so give the vehicles' --speed, per {self._per}")
            speed = 1
        per = f"per {self._per or unit or 'unit of time'}"
        rate = "each lane's limit" if speed is None else f"a speed of {speed:g} {per}, or a lane's lower limit"
        notice("Travel times are the quickest paths, at %s (--speed). %s not modelled.", rate, left_out)
        return [lane.length / min(lane.limit, speed or math.inf) * scale for lane in self._lanes]
