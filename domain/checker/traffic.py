"""Rule (20) among vehicles: one at a node, a headway between two, and no meeting or overtaking on a lane."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from agvshop.domain.checker.violation import Violation, before
from agvshop.domain.schedule import Schedule, ways_of
from agvshop.domain.shop import Shop
from agvshop.domain.values import format_time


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
