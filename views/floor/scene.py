"""All that is drawn of a floor, for the page and the pictures alike."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from agvshop.domain.errors import listed
from agvshop.domain.results.schedule import Schedule
from agvshop.domain.shop.activities import Move, Stop
from agvshop.domain.shop.layout import grid_points
from agvshop.domain.shop.network import Network, Point
from agvshop.domain.shop.shop import Shop
from agvshop.views.analysis.usage import LONGEST_MARK, waiting_by_node, with_moves_under_way, worst_places

# Where to draw each node or, with no lanes, each place. A floor with no coordinates is sketched from its times.

Array = NDArray[np.float64]
PIVOTS = 40
MOST_POINTS_REFINED, REFINEMENTS = 300, 60


class FloorPoints(NamedTuple):
    names: list[str]
    points: Array
    number: Mapping[str, int]  # of each place's point
    is_to_scale: bool


def sketch_of(shop: Shop) -> FloorPoints:
    layout = shop.layout
    if (network := layout.network) is not None:
        is_complete = None not in network.nodes.values()
        points = np.array(list(network.nodes.values()), float) if is_complete else _points_of(network)
        return FloorPoints(list(network.nodes), points, network.numbers, is_complete)
    names, travel = list(layout.locations), np.array(layout.travel, float)
    known = layout.coordinates or _on_the_standard_grid(shop, travel)
    if known is not None and all(name in known for name in names):
        return FloorPoints(names, np.array([known[name] for name in names], float), layout.index, True)
    return FloorPoints(names, _scaled((travel + travel.T) / 2, np.arange(len(names))), layout.index, False)


def _on_the_standard_grid(shop: Shop, travel: Array) -> Mapping[str, Point] | None:
    """A file holds only its matrix."""
    points = grid_points(shop.machines)
    spots = np.array(list(points.values()))
    is_same = tuple(points) == shop.layout.locations and np.array_equal(abs(spots[:, None] - spots).sum(axis=2), travel)
    return points if is_same else None


def _points_of(network: Network) -> Array:
    """Nodes that have coordinates keep them, and the sketch of the others is stretched to fit."""
    from scipy.sparse.csgraph import dijkstra

    count = len(network.nodes)
    pivots = np.linspace(0, count - 1, count if count <= MOST_POINTS_REFINED else PIVOTS).astype(int)
    times = dijkstra(network.graph(), directed=False, indices=pivots).T
    points = _scaled(np.where(np.isinf(times), 1.2 * times[np.isfinite(times)].max() + 1, times), pivots)
    known = {number: point for number, point in enumerate(network.nodes.values()) if point is not None}
    given, sketched = np.array(list(known.values())).reshape(-1, 2), np.c_[points, np.ones(count)]
    if len(known) > 2 and np.linalg.matrix_rank(given - given[0]) == 2:
        points = sketched @ np.linalg.lstsq(sketched[list(known)], given)[0]
        points[list(known)] = given
    return points


def _scaled(times: Array, pivots: NDArray[np.int_]) -> Array:
    """Multidimensional scaling, from each point's times to some pivots (Brandes and Pich, 2006)."""
    times = times / (times.max() or 1)
    squares = times**2 - (times**2).mean(axis=0)
    axes, sizes, _ = np.linalg.svd(squares - squares.mean(axis=1, keepdims=True), full_matrices=False)
    # The noise parts branches that would lie on top of each other.
    points = np.random.default_rng(0).normal(0, 0.005, (len(times), 2))
    points[:, : len(sizes)] += axes[:, :2] * np.sqrt(sizes[:2] / 2)
    for _ in range(REFINEMENTS * (len(pivots) == len(times) <= MOST_POINTS_REFINED)):
        apart = points[:, None] - points
        stretch = times / np.maximum(1e-9, np.hypot(apart[..., 0], apart[..., 1]))
        points = (stretch[..., None] * apart).mean(axis=1)
    return points


# Where each vehicle is at any moment, and where vehicles wait.


class DrivePaths:
    """A drive's stops. With traffic it has its own. Without, it takes the quickest lanes, or else goes straight."""

    def __init__(self, shop: Shop, schedule: Schedule, network: Network | None = None) -> None:
        """A `network` takes the place of the shop's own."""
        self._shop, self._network = shop, (network := network or shop.layout.network)
        self._quickest: dict[tuple[str, str], list[tuple[str, float]]] = {}
        targets, nodes = defaultdict(set), list(network.nodes) if network else []
        for move in filter(self.is_known, schedule.moves):
            if not (move.path and shop.layout.traffic):
                targets[move.origin].add(move.target)
        for origin, own in targets.items() if network else ():
            assert network is not None
            for target, path in zip(own, network.paths_from(origin, list(own)), strict=True):
                self._quickest[origin, target] = [(nodes[node], time) for node, time in path if time < math.inf]

    def is_known(self, move: Move) -> bool:
        """An invalid schedule is drawn as far as it makes sense."""
        layout, places = self._shop.layout, (move.origin, move.target, *(stop[0] for stop in move.path or ()))
        return 0 < move.vehicle <= self._shop.fleet.vehicles and all(place in layout.places for place in places)

    def node_of(self, place: str) -> str:
        return place if self._network is None else self._network.node_of[place]

    def stops(self, move: Move) -> Sequence[Stop]:
        if move.path and self._shop.layout.traffic:
            return move.path
        origin, target = self.node_of(move.origin), self.node_of(move.target)
        if origin == target:
            return [(origin, move.start, move.end)]
        left = move.start + self._shop.fleet.members[move.vehicle - 1].handling * (move.kind == "loaded")
        way = self._quickest.get((move.origin, move.target), [])
        pace = (move.end - left) / (way[-1][1] or 1) if way else 0
        passed = ((node, round(left + pace * time, 3)) for node, time in way[1:-1])
        return [
            (origin, move.start, left),
            *((node, time, time) for node, time in passed),
            (target, move.end, move.end),
        ]


def tracks_of(shop: Shop, schedule: Schedule) -> Iterator[list[Stop]]:
    """Each vehicle's stops, from time 0 on. It stays at the last."""
    paths, routes = DrivePaths(shop, schedule := with_moves_under_way(shop, schedule)), schedule.routes()
    for number, vehicle in enumerate(shop.fleet.members, 1):
        moves, start = [*filter(paths.is_known, routes.get(number, ()))], vehicle.at or shop.layout.load
        start = moves[0].origin if moves and moves[0].start < vehicle.ready else start
        track: list[Stop] = [(paths.node_of(start), 0, 0)]
        for first, *others in map(paths.stops, moves):
            track[-1:] = [(*track[-1][:2], first[2]), *others]
        yield track


# All that is drawn of a floor, for the page and the pictures alike.


class Station(NamedTuple):
    name: str
    point: int
    role: str  # machine, charger or store


class Scene(NamedTuple):
    """Points are known by their numbers."""

    points: list[tuple[float, float]]
    lanes: list[tuple[int, int, bool]]  # each with whether it is two-way
    stations: list[Station]
    bays: list[int]
    tracks: list[list[float]]  # for each vehicle: a point, the arrival and the departure, and so on for each stop
    marks: list[str]  # what is written on each vehicle
    waits: list[tuple[int, float]]  # the longest first
    caption: str


def scene_of(shop: Shop, schedule: Schedule) -> Scene:
    layout, (_, points, number, is_to_scale) = shop.layout, sketch_of(shop)
    points = points - points.min(axis=0)
    pairs = {(number[a], number[b]) for a, b, _ in layout.network.lanes} if layout.network else set()
    roles = dict.fromkeys(layout.plugs, "charger") | dict.fromkeys(filter(None, (layout.load, layout.unload)), "store")
    roles |= dict.fromkeys(shop.machines, "machine")
    named = layout.locations if layout.network is None else [*roles, *layout.network.stations]
    waits, marks = waiting_by_node(shop, schedule), _marks(shop)
    return Scene(
        points=[(x, y) for x, y in (points / (points.max() or 1)).round(5).tolist()],
        lanes=[(a, b, (b, a) in pairs) for a, b in sorted(pairs) if a < b or (b, a) not in pairs],
        stations=[Station(name, number[name], roles.get(name, "store")) for name in dict.fromkeys(named)],
        bays=sorted(number[bay] for bay in layout.bays),
        tracks=[[x for node, *times in track for x in (number[node], *times)] for track in tracks_of(shop, schedule)],
        marks=marks,
        waits=[(number[node], time) for node, time in waits.items()],
        caption=" ".join(
            filter(None, [_who_is_who(shop, marks), _where_they_wait(shop, waits), _how_it_is_drawn(shop, is_to_scale)])
        ),
    )


def _marks(shop: Shop) -> list[str]:
    """Each vehicle's initial and any number in its name, if those tell them apart. Otherwise its place in the fleet."""
    names = [vehicle.name for vehicle in shop.fleet.members]
    digits = [re.sub(r"\D", "", name) for name in names]
    for letters in (1, 2):
        marks = [
            name if name.isdecimal() else name[: 1 if own else letters] + own
            for name, own in zip(names, digits, strict=True)
        ]
        if len(set(marks)) == len(marks) and all(len(mark) <= LONGEST_MARK for mark in marks):
            return marks
    return [str(number) for number in range(1, len(names) + 1)]


def _who_is_who(shop: Shop, marks: list[str]) -> str:
    pairs = [f"{mark} is {v.name}" for mark, v in zip(marks, shop.fleet.members, strict=True) if mark != v.name]
    return f"{listed(pairs)}." if pairs else ""


def _where_they_wait(shop: Shop, waits: dict[str, float]) -> str:
    what = "traffic holds vehicles up" if shop.layout.traffic else "vehicles wait for a job or a plug"
    return f"Red circles show where {what}: {worst_places(shop, waits)}." if waits else ""


def _how_it_is_drawn(shop: Shop, is_to_scale: bool) -> str:
    sentences = [] if is_to_scale else ["Coordinates are missing, so the floor is sketched from its travel times."]
    if shop.layout.traffic is None:
        way = "in straight lines" if shop.layout.network is None else "along the quickest paths"
        sentences.append(f"Vehicles are drawn {way}, and may pass through each other.")
    return " ".join(sentences)
