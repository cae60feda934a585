"""Rule (20): each drive's path, and how vehicles keep out of each other's way."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from agvshop.domain.checker.violation import Violation, before, differ
from agvshop.domain.results.schedule import Schedule, ways_of
from agvshop.domain.shop.activities import Move
from agvshop.domain.shop.fleet import Vehicle
from agvshop.domain.shop.network import Network
from agvshop.domain.shop.shop import Shop
from agvshop.domain.values import format_time

# Rule (20) for one drive: its path joins its two places, along lanes, in the times that those take.


def faults_of_path(network: Network, vehicle: Vehicle, move: Move) -> Iterator[tuple[float, str]]:
    """Each fault comes with its time."""
    if not move.path:
        yield move.start, f"its drive from {move.origin} to {move.target} has no path"
        return
    (first, arrival, departure), (last, _, end) = move.path[0], move.path[-1]
    for verb, node, place in (("begins", first, move.origin), ("ends", last, move.target)):
        if node != network.node_of[place]:
            yield move.start, f"its path {verb} at the node {node}, but {place} lies at {network.node_of[place]}"
    if differ(arrival, move.start) or differ(end, move.end):
        yield move.start, f"its path lasts from {arrival} to {end}, but its move from {move.start} to {move.end}"
    if move.kind == "loaded" and vehicle.handling and before(departure, arrival + vehicle.handling):
        yield departure, f"it leaves {first} before its handling time of {vehicle.handling} is over"
    for node, arrival, departure in move.path:
        if before(departure, arrival):
            yield departure, f"it leaves {node} before it arrives there at {arrival}"
    for (origin, _, left), (target, arrived, _) in pairwise(move.path):
        if (time := network.lane_times.get((origin, target))) is None:
            yield left, f"no lane leads from {origin} to {target}"
        elif differ(arrived, left + (own := vehicle.drive(time))):
            yield left, f"the lane from {origin} to {target} takes {format_time(own)}, but it arrives at {arrived}"


# Rule (20) among vehicles: one at a node, a headway between two, and no meeting or overtaking on a lane.


class Occupation(NamedTuple):
    """Of a node, or of a lane from its `origin`."""

    start: float
    end: float
    vehicle: str
    origin: str = ""


def check_traffic(shop: Shop, schedule: Schedule) -> Iterator[Violation]:
    if (traffic := shop.layout.traffic) is None:
        return
    stays, drives = defaultdict(list), defaultdict(list)
    for vehicle, way in ways_of(shop, schedule).items():
        for node, arrival, departure in way:
            stays[node].append(Occupation(arrival, departure, vehicle))
        for (a, _, left), (b, arrived, _) in pairwise(way):
            drives[(a, b) if a < b else (b, a)].append(Occupation(left, arrived, vehicle, a))
    for node in (node for node in stays if node not in shop.layout.bays):
        yield from _check_node(node, sorted(stays[node]), traffic.headway)
    for ends, uses in drives.items():
        yield from _check_lanes(ends, sorted(uses))


def _check_node(node: str, stays: Sequence[Occupation], headway: float) -> Iterator[Violation]:
    for one, other in pairwise(stays):
        if one.vehicle != other.vehicle and before(other.start, one.end + headway):
            if before(other.start, one.end):
                until = "for good" if one.end == math.inf else f"until {format_time(one.end)}"
                fault = f"where vehicle {one.vehicle} stands {until}"
            else:
                fault = f"which vehicle {one.vehicle} left at {format_time(one.end)}; the headway is {headway}"
            yield Violation(20, f"vehicle {other.vehicle}", other.start, f"it comes to the node {node}, {fault}")


def _check_lanes(ends: tuple[str, str], uses: Sequence[Occupation]) -> Iterator[Violation]:
    on_the_way: list[Occupation] = []
    for use in uses:
        on_the_way = [earlier for earlier in on_the_way if before(use.start, earlier.end)]
        for earlier in on_the_way:
            is_opposed = earlier.origin != use.origin
            if is_opposed or (before(earlier.start, use.start) and before(use.end, earlier.end)):
                fault = f"it {'meets' if is_opposed else 'overtakes'} vehicle {earlier.vehicle}"
                yield Violation(20, f"vehicle {use.vehicle}", use.start, f"{fault} between {ends[0]} and {ends[1]}")
                break
        on_the_way.append(use)
