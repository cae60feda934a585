"""Where each vehicle is at any moment, and where vehicles wait."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from agvshop.domain.activities import Move, Stop
from agvshop.domain.measures import hold_ups
from agvshop.domain.network import Network
from agvshop.domain.schedule import Schedule
from agvshop.domain.shop import Shop
from agvshop.views.usage import with_moves_under_way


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


def waiting_by_node(shop: Shop, schedule: Schedule) -> dict[str, float]:
    """The longest first. With traffic, it is the time that they are held up; without, that between two moves."""
    waits, network = Counter[str](), shop.layout.network
    for moves in schedule.routes().values():
        for before, move in zip([None, *moves], moves, strict=False):
            if shop.layout.traffic:
                waits.update(hold_ups(shop, move))
            elif before is not None and before.end < move.start and move.origin in shop.layout.places:
                waits[network.node_of[move.origin] if network else move.origin] += move.start - before.end  # type: ignore[assignment]
    return {node: round(time, 3) for node, time in waits.most_common() if node in shop.layout.places}


def node_label(shop: Shop, node: str) -> str:
    """With its stations, by which people know it."""
    stations = {} if shop.layout.network is None else shop.layout.network.stations
    names = [station for station, own in stations.items() if own == node != station]
    return f"{node} ({', '.join(names[:2])})" if names else node
