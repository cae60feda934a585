"""The lanes as arrays, with all that can be known before any vehicle drives."""

from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from agvshop.heuristics.kernel.arrays import Indices, Ticks, indices
from agvshop.runtime.problem.problem import Problem

NO_WAY = 2**56  # More than any battery holds, even that of a vehicle with none.
BUSIEST_LANES = 6  # To rest on the busiest node is as bad as to drive so many lanes.


class Floor(NamedTuple):
    """Times are in ticks, by speed. The speeds are numbered as in `Rules`."""

    first_lane: Indices  # for each node, and one past the last
    lane_target: Indices
    lane_times: Ticks
    node_of: Indices  # for each place
    to_place: Ticks  # by speed, place and node
    reserve: Ticks  # by speed and node: the drive to the nearest charger, or NO_WAY if no lane leads back
    safe_reserve: Ticks  # the same by way of a bay, so that it can still make room
    is_bay: NDArray[np.bool_]
    bustle: Ticks  # for each node, how much a vehicle that stands there is in the way
    headway: int
    usual_lane: int
    has_mixed_speeds: bool


def floor_of(problem: Problem) -> Floor:
    from scipy.sparse.csgraph import dijkstra

    layout = problem.shop.layout
    assert layout.network is not None and layout.traffic is not None
    numbers, members = layout.network.numbers, problem.shop.fleet.members
    speeds = {id(kind.drives): members[problem.kind_of.index(k)].speed for k, kind in enumerate(problem.kinds)}
    graphs = [layout.network.graph(speed) for speed in speeds.values()]
    places, bays = [numbers[place] for place in problem.places], sorted(numbers[bay] for bay in layout.bays)

    def ticks(thousandths: NDArray[np.float64]) -> Ticks:
        return np.minimum(thousandths / problem.tick, NO_WAY).astype(np.int64)

    to_place = np.array([ticks(dijkstra(graph.T, indices=places)) for graph in graphs])
    reserve = to_place[:, problem.chargers].min(axis=1) if problem.chargers else NO_WAY * (to_place[:, 0] == NO_WAY)
    by_a_bay = np.full_like(reserve, NO_WAY)
    for (speed, graph), bay in product(enumerate(graphs), bays if problem.chargers else ()):
        by_a_bay[speed] = np.minimum(by_a_bay[speed], ticks(dijkstra(graph.T, indices=bay)) + reserve[speed, bay])
    lane_times = np.array([ticks(graph.data) for graph in graphs])
    usual_lane = max(1, int(np.median(lane_times[0]))) if lane_times.size else 1
    is_bay = np.isin(np.arange(len(layout.network.nodes)), bays)
    shares = _shares_of_paths(dijkstra(graphs[0].T, indices=places, return_predecessors=True)[1], places)
    return Floor(
        first_lane=indices(graphs[0].indptr),
        lane_target=indices(graphs[0].indices),
        lane_times=lane_times,
        node_of=indices(places),
        to_place=to_place,
        reserve=np.ascontiguousarray(reserve),
        safe_reserve=np.where(by_a_bay < NO_WAY, by_a_bay, reserve),
        is_bay=is_bay,
        bustle=np.where(is_bay, 0, 1 + BUSIEST_LANES * usual_lane * shares).astype(np.int64),
        headway=problem.to_ticks(layout.traffic.headway),
        usual_lane=usual_lane,
        has_mixed_speeds=len(speeds) > 1,
    )


def _shares_of_paths(next_nodes: NDArray[np.int32], places: list[int]) -> NDArray[np.float64]:
    """How many of the quickest paths between places pass each node, as a share of those at the busiest."""
    counts = np.zeros(next_nodes.shape[1])
    goals, nodes = np.repeat(np.arange(len(places)), len(places)), np.tile(places, len(places))
    while len(nodes):
        counts += np.bincount(nodes, minlength=len(counts))
        nodes = next_nodes[goals, nodes]
        goals, nodes = goals[nodes >= 0], nodes[nodes >= 0]
    return counts / counts.max()  # type: ignore[no-any-return]
