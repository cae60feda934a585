"""A network of lanes, and the quickest paths between the places that a shop uses."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from agvshop.domain.clock import UNIT_SECONDS
from agvshop.domain.errors import InputError, quoted, suggestion
from agvshop.domain.limits import MAX_LANES, MAX_LOCATIONS, MAX_NODES, require_at_most
from agvshop.domain.values import rounded_up
from agvshop.formats.options import notice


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


class Network:
    def __init__(
        self,
        lanes: Sequence[Lane],
        stations: Mapping[str, Sequence[str]] | None = None,
        *,
        nodes: Iterable[str] = (),
        per: str | None = None,
        is_timed: bool = False,
    ) -> None:
        """Speeds are lengths `per` that unit of time, or else per the shop's. If `is_timed`, lengths are times.

        Any node is a place too. With no `stations`, each node may be one.
        """
        ends = (node for lane in lanes for node in (lane.origin, lane.target))
        self._nodes = {node: number for number, node in enumerate(dict.fromkeys([*nodes, *ends]))}
        require_at_most(len(self._nodes), MAX_NODES, "nodes")
        require_at_most(len(lanes) // 2, MAX_LANES, "lanes")
        self._lanes, self._per, self._is_timed = lanes, per, is_timed
        self.places = {node: [node] for node in self._nodes} | {name: list(at) for name, at in (stations or {}).items()}
        self.stations = list(stations or self._nodes)

    @property
    def locations(self) -> Mapping[str, object]:
        return self.places

    def travel(self, places: Sequence[str], unit: str | None, speed: float | None) -> list[list[float]]:
        """Rounded up to three decimals."""
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import dijkstra

        require_at_most(len(places), MAX_LOCATIONS, "locations")
        stops = [self._stops(place) for place in places]
        quickest: dict[tuple[int, int], float] = {}  # A sparse matrix would add up parallel lanes.
        for lane, time in zip(self._lanes, self._times(unit, speed), strict=True):
            ends = self._nodes[lane.origin], self._nodes[lane.target]
            quickest[ends] = min(time, quickest.get(ends, math.inf))
        rows, columns = np.array(list(quickest), np.int32).reshape(-1, 2).T
        graph = csr_array((np.array(list(quickest.values()), float), (rows, columns)), shape=(len(self._nodes),) * 2)
        every_stop, firsts = np.concatenate(stops), np.cumsum([0, *map(len, stops[:-1])])
        reach = (dijkstra(graph, indices=own, min_only=True)[every_stop] for own in stops)
        times = np.array([np.minimum.reduceat(row, firsts) for row in reach])
        _require_connected(places, np.isinf(times))
        return [[*map(rounded_up, row)] for row in np.minimum(times, 1e15).tolist()]

    def _stops(self, place: str) -> list[int]:
        if place not in self.places:
            raise InputError(f"the lanes have no station {quoted(place)}{suggestion(place, self.stations[:2000])}")
        stops = [self._nodes[node] for node in self.places[place] if node in self._nodes]
        if not stops:
            raise InputError(f"station {place} cannot be reached: it lies on no node of the lanes")
        if len(stops) > 1:
            notice("A station with several nodes is reached at whichever is nearest, and left from any of them.")
        return stops

    def _times(self, unit: str | None, speed: float | None) -> list[float]:
        if self._per is not None and unit is None and not self._is_timed:
            raise InputError("the lanes' speeds are physical, so give the unit of the shop's times with --unit")
        scale = 1 if self._per is None or unit is None else UNIT_SECONDS[self._per] / UNIT_SECONDS[unit]
        if self._is_timed:
            if speed is not None:
                notice("--speed is ignored, since the lanes have times.")
            return [lane.length * scale for lane in self._lanes]
        if speed is None and any(lane.limit == math.inf for lane in self._lanes):
            if self._per is not None:
                raise InputError(f"some lanes have no speed limit, so give the vehicles' --speed, per {self._per}")
            speed = 1
        per = f"per {self._per or unit or 'unit of time'}"
        pace = "each lane's limit" if speed is None else f"a speed of {speed:g} {per}, or a lane's lower limit"
        notice("Travel times are the quickest paths, at %s (--speed). Turning and traffic are not modelled.", pace)
        return [lane.length / min(lane.limit, speed or math.inf) * scale for lane in self._lanes]


def _require_connected(places: Sequence[str], is_cut_off: np.ndarray) -> None:
    """Names the place that has the least company."""
    if is_cut_off.any():
        apart = is_cut_off | is_cut_off.T
        lonely = len(places) - 1 - int(apart.sum(axis=0)[::-1].argmax())
        other = int(apart[lonely].argmax())
        origin, target = (other, lonely) if is_cut_off[other, lonely] else (lonely, other)
        raise InputError(f"station {places[target]} cannot be reached from {places[origin]} along the lanes")
