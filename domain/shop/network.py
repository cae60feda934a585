"""A floor as nodes and one-way lanes, the quickest paths along them, and the settings of rule (20)."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from agvshop.domain.errors import InputError, located, quoted, suggestion
from agvshop.domain.values import (
    MAX_LANES,
    MAX_NODES,
    THOUSAND,
    Unchanging,
    distinct_names,
    from_thousandths,
    require_at_most,
    settle,
    to_thousandths,
    valid_name,
    valid_number,
    valid_time,
)

Point = tuple[float, float]
Lane = tuple[str, str, float]


@dataclass(frozen=True)
class Traffic:
    """A vehicle comes to a node at least `headway` after another has left. Each of the `bays` holds any number."""

    headway: float
    bays: Sequence[str] = ()

    def __post_init__(self) -> None:
        settle(self, headway=valid_time(self.headway, "the headway"), bays=distinct_names(self.bays, "bay"))
        if not self.headway:
            raise InputError("the headway must be above zero")


@dataclass(frozen=True, repr=False)
class Network(Unchanging):
    """`nodes` have coordinates or None. A lane is (from, to, time at speed 1). `stations` puts places at nodes.

    A node is also a place, under its own name.
    """

    nodes: Mapping[str, Point | None]
    lanes: Sequence[Lane]
    stations: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not isinstance(self.nodes, Mapping) or not isinstance(self.stations, Mapping):
            raise InputError("nodes must map names to coordinates or to None, and stations must map names to nodes")
        require_at_most(len(self.nodes), MAX_NODES, "nodes")
        require_at_most(len(self.lanes) // 2, MAX_LANES, "lanes")
        points = self.nodes.items()
        settle(self, nodes={valid_name(n, "a node"): None if at is None else valid_point(n, at) for n, at in points})
        settle(self, lanes=tuple(self._valid_lanes()), stations=dict(self.stations))
        require_few_lanes(self.lanes)
        for station, node in self.stations.items():
            with located(f"station {valid_name(station, 'a station')}"):
                self._require_node(node)
                if station in self.nodes and station != node:
                    raise InputError(f"it lies at the node {quoted(node)}, but another node has its name")

    def _valid_lanes(self) -> Iterator[Lane]:
        for number, lane in enumerate(self.lanes, 1):
            with located(f"lane {number}"):
                if isinstance(lane, str) or not isinstance(lane, Sequence) or len(lane) != 3:
                    raise InputError(f"expected two nodes and a time, not {quoted(lane)}")
                valid = self._require_node(lane[0]), self._require_node(lane[1]), valid_time(lane[2], "its time")
            yield valid

    def _require_node(self, name: object) -> str:
        if not isinstance(name, str) or name not in self.nodes:
            raise InputError(f"there is no node {quoted(name)}{suggestion(str(name), self.nodes)}")
        return name

    @cached_property
    def node_of(self) -> Mapping[str, str]:
        """The node at which each place lies."""
        return {node: node for node in self.nodes} | dict(self.stations)

    @cached_property
    def numbers(self) -> Mapping[str, int]:
        """For every place, its node's position among the nodes."""
        numbers = {node: number for number, node in enumerate(self.nodes)}
        return {place: numbers[node] for place, node in self.node_of.items()}

    @cached_property
    def lane_times(self) -> Mapping[tuple[str, str], float]:
        """Of two lanes that join the same nodes, the quicker counts."""
        return {(a, b): time for a, b, time in sorted(self.lanes, key=lambda lane: -lane[2])}

    def graph(self, speed: float = 1) -> Any:
        """The lanes as a sparse matrix of thousandths, each rounded up as a vehicle of that speed drives it."""
        from scipy.sparse import csr_array

        numbers, lanes = self.numbers, self.lane_times.items()
        rows = [(numbers[a], numbers[b], to_thousandths(time)) for (a, b), time in lanes if a != b]
        origins, targets, times = np.array(rows, np.int64).reshape(-1, 3).T
        own = -(-times * THOUSAND // to_thousandths(speed))
        ends = origins.astype(np.int32), targets.astype(np.int32)
        return csr_array((own.astype(float), ends), shape=(len(self.nodes),) * 2)

    @cached_property
    def _graph(self) -> Any:
        return self.graph()

    def _search(self, origin: str) -> tuple[NDArray[np.float64], NDArray[np.int32]]:
        from scipy.sparse.csgraph import dijkstra

        return dijkstra(self._graph, indices=self.numbers[origin], return_predecessors=True)  # type: ignore[no-any-return]

    def times_from(self, origin: str, targets: Sequence[str]) -> list[float]:
        """Infinite where no lanes lead."""
        times = self._search(origin)[0][[self.numbers[target] for target in targets]].tolist()
        return [from_thousandths(int(time)) if time < np.inf else time for time in times]

    def paths_from(self, origin: str, targets: Sequence[str]) -> Iterator[list[tuple[int, float]]]:
        """To each target, the quickest path: the numbers of its nodes, each with the time from the origin."""
        times, predecessors = self._search(origin)
        for target in targets:
            nodes = [self.numbers[target]]
            while predecessors[nodes[-1]] >= 0:
                nodes.append(int(predecessors[nodes[-1]]))
            yield [(node, float(times[node]) / THOUSAND) for node in reversed(nodes)]

    def travel(self, places: Sequence[str]) -> list[list[float]]:
        """From each of these places to each. Raises `InputError` unless lanes lead there and back."""
        times = [self.times_from(place, places) for place in places]
        require_connected(places, np.isinf(np.array(times, float)))
        return times

    def __repr__(self) -> str:
        return f"<Network: {len(self.nodes)} nodes, {len(self.lanes)} lanes, {len(self.stations)} stations>"


def require_few_lanes(lanes: Sequence[Sequence[Any]]) -> None:
    """Each begins with its two nodes. A lane and its way back count as one."""
    if len(lanes) > MAX_LANES:
        ways = Counter((lane[0], lane[1]) for lane in lanes)
        ways_back = sum(min(count, ways[b, a]) for (a, b), count in ways.items() if a < b)
        require_at_most(len(lanes) - ways_back, MAX_LANES, "lanes")


def valid_point(name: str, point: Sequence[float]) -> Point:
    if isinstance(point, str) or not hasattr(point, "__len__") or len(point) != 2:
        raise InputError(f"the coordinates of {quoted(name)} must be two numbers, x and y")
    x, y = (valid_number(value, f"a coordinate of {quoted(name)}") for value in point)
    return x, y


def require_connected(places: Sequence[str], is_cut_off: NDArray[np.bool_]) -> None:
    """Names the place that has the least company."""
    if is_cut_off.any():
        apart = is_cut_off | is_cut_off.T
        lonely = len(places) - 1 - int(apart.sum(axis=0)[::-1].argmax())
        other = int(apart[lonely].argmax())
        if is_cut_off[other, lonely]:
            raise InputError(f"station {places[lonely]} cannot be reached from {places[other]} along the lanes")
        raise InputError(
            f"station {places[lonely]} cannot be left: {places[other]} cannot be reached from {places[lonely]} "
            "along the lanes"
        )


# The floor as the vehicles know it. Planning needs none of this, but orders for a fleet do.


class Action(msgspec.Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """One that is `required` is done at every passing. Any other only says how it is done there, as for `pick`."""

    kind: str
    required: bool = False
    blocking: str = "HARD"
    parameters: dict[str, Any] = {}


class Waypoint(msgspec.Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """A node. Its `position` has the keys of VDA 5050, in metres. It has an `id` if the shop has renamed it."""

    name: str
    position: dict[str, Any] = {}
    actions: list[Action] = []
    id: str | None = None


class Edge(msgspec.Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """One way along a lane. Its `properties` have the keys of VDA 5050, such as `edgeId` and `maxSpeed`."""

    origin: str
    target: str
    time: int | float
    properties: dict[str, Any] = {}
    actions: list[Action] = []


class Roadmap(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """`stations` puts places at nodes."""

    nodes: list[Waypoint]
    edges: list[Edge]
    stations: dict[str, str]

    def network(self) -> Network:
        lanes = [(edge.origin, edge.target, edge.time) for edge in self.edges]
        return Network({node.name: None for node in self.nodes}, lanes, self.stations)
