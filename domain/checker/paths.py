"""Rule (20) for one drive: its path joins its two places, along lanes, in the times that those take."""

from collections.abc import Iterator
from itertools import pairwise

from agvshop.domain.activities import Move
from agvshop.domain.checker.violation import before, differ
from agvshop.domain.fleet import Vehicle
from agvshop.domain.network import Network
from agvshop.domain.values import format_time


def faults_of_path(network: Network, vehicle: Vehicle, move: Move) -> Iterator[tuple[float, str]]:
    """Each with its time."""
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
