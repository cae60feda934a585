"""The jobs in the Lagrangian relaxation. Each buys a route on its own: machine time, and the drives between.

Both passes are dynamic programs over a job's nodes and its delay at each. The cheapest routes give the bound. The
demand is that of all routes, each weighted by e to the minus its cost, so it changes smoothly with the prices.
"""

from typing import Any, NamedTuple

import numpy as np

from agvshop.model.bounds.lagrangian.grids import FREE, Floats, Grid
from agvshop.model.bounds.lagrangian.market import IMPOSSIBLE, Market, rough_exp
from agvshop.runtime.jit.kernels import entry_point, kernel

# A job looks at delays until its own cost alone is this many times what it last paid, and so much more.
REACH_FACTOR, REACH_MARGIN = 1.15, 10


class JobRoutes(NamedTuple):
    worth: Floats  # for each job: what one unit of its own cost is, as a price
    values: Floats  # for each job: what its cheapest route last cost
    chances: Floats  # for each arc: the share of its job's routes that take it
    ends: Floats  # for each layer: when its job gets there, on average
    # Scratch for one job, by its nodes or its arcs, and by delay.
    forward: Floats
    backward: Floats
    weights: Floats
    scales: Floats  # for each layer: what keeps its weights within the range of a float


def new_routes(grid: Grid) -> JobRoutes:
    nodes, arcs = (np.diff(first[grid.first_layer]).max() for first in (grid.first_node, grid.first_arc))
    jobs, layers, delays = len(grid.due), len(grid.first_node), grid.most_delay + 1
    scratch = *np.zeros((2, nodes, delays)), np.zeros((arcs, delays)), np.ones(layers)
    return JobRoutes(np.ones(jobs), np.zeros(jobs), np.zeros(len(grid.arcs)), np.zeros(layers), *scratch)


@kernel
def _cost(grid: Grid, routes: JobRoutes, job: int, delay: int) -> float:
    """The job's own, if it is complete so much later than at its earliest."""
    time = float((grid.earliest[grid.first_node[grid.first_layer[job + 1]] - 1] + delay) * grid.cell)
    late = max(0.0, time - grid.due[job])
    own = grid.tardiness[job] * late + grid.late[job] * (late > 0) + grid.flow[job] * (time - grid.flow_from[job])
    return float(routes.worth[job] * own)


@kernel
def _reach(grid: Grid, routes: JobRoutes, job: int) -> int:
    """How many delays, from 0 on, the job looks at."""
    soonest = int(grid.earliest[grid.first_node[grid.first_layer[job + 1]] - 1])
    if grid.deadline >= 0:
        return grid.deadline - soonest + 1
    low, high = 0, min(grid.most_delay, grid.open_before.shape[1] - 1 - soonest)
    enough = REACH_FACTOR * routes.values[job] + REACH_MARGIN
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if _cost(grid, routes, job, middle) < enough else (low, middle)
    return high + 1


@kernel
def _cost_beyond(grid: Grid, routes: JobRoutes, job: int, reach: int) -> float:
    """A route that is delayed beyond the reach costs at least this, so it stands for all of them and buys nothing."""
    return IMPOSSIBLE if grid.deadline >= 0 else _cost(grid, routes, job, reach)


@kernel
def _is_on_machine(grid: Grid, arc: Any) -> bool:
    return bool(FREE < arc.good < len(grid.closes))


@kernel
def _start(grid: Grid, arc: Any, delay: int) -> int:
    """On a machine that closes: the latest start from which the arc ends with this delay, as a delay. It may be < 0."""
    first = grid.open_before[arc.good, arc.begin + arc.length + delay] - arc.length
    return int(grid.open_cells[arc.good, first] - arc.begin) if first >= 0 else -1


@entry_point
def cheapest_routes(grid: Grid, market: Market, routes: JobRoutes, traces: bool) -> float:
    """The sum of what the jobs pay, with their own costs. With `traces`, they also buy their machines' cells."""
    total, least = 0.0, routes.forward
    for job in range(len(routes.values)):
        first, stop, reach = grid.first_layer[job], grid.first_layer[job + 1], _reach(grid, routes, job)
        if reach <= 0:
            return IMPOSSIBLE
        source = grid.first_node[first]
        least[0, :reach] = 0.0
        for layer in range(first + 1, stop):
            least[grid.first_node[layer] - source : grid.first_node[layer + 1] - source, :reach] = IMPOSSIBLE
            for index in range(grid.first_arc[layer], grid.first_arc[layer + 1]):
                arc = grid.arcs[index]
                head = least[arc.head - source][arc.slack :]
                _relax(grid, market, arc, least[arc.tail - source], head, reach - arc.delay)
            for node in range(grid.first_node[layer], grid.first_node[layer + 1]):
                row, lowest = least[node - source], IMPOSSIBLE
                for delay in range(reach - grid.least_delay[node]):
                    row[delay] = lowest = min(lowest, row[delay])
        value, best = _cost_beyond(grid, routes, job, reach), reach
        row, lowest = least[grid.first_node[stop] - 1 - source], IMPOSSIBLE
        for delay in range(reach):
            if row[delay] < lowest:
                lowest = row[delay]
                cost = lowest + _cost(grid, routes, job, delay)
                if cost < value or (cost == value and best == reach):
                    value, best = cost, delay
        if traces:
            _trace_back(grid, market, routes, job, best, best < reach)
        routes.values[job] = value
        total += value
    return total


@kernel
def _relax(grid: Grid, market: Market, arc: Any, tail: Floats, head: Floats, count: int) -> None:
    if not _is_on_machine(grid, arc):
        prices = market.prices[arc.good][arc.begin :]
        for delay in range(count):
            head[delay] = min(head[delay], tail[delay] + prices[delay])
        return
    at_start, at_end = market.terms[arc.good][arc.begin :], market.terms[arc.good][arc.begin + arc.length :]
    if not grid.closes[arc.good]:
        for delay in range(count):
            head[delay] = min(head[delay], tail[delay] + at_end[delay] - at_start[delay])
        return
    for delay in range(count):
        start = _start(grid, arc, delay)
        if start >= 0:
            head[delay] = min(head[delay], tail[start] + at_end[delay] - at_start[start])


@kernel
def _trace_back(grid: Grid, market: Market, routes: JobRoutes, job: int, delay: int, buys: bool) -> None:
    """A route that buys nothing takes the quickest arcs."""
    first, stop, least = grid.first_layer[job], grid.first_layer[job + 1], routes.forward
    source, node = grid.first_node[first], grid.first_node[stop] - 1
    for layer in range(stop - 1, first, -1):
        while buys and delay > 0 and least[node - source, delay - 1] <= least[node - source, delay]:
            delay -= 1
        chosen, lowest, start = 0, 2 * IMPOSSIBLE, 0
        for index in range(grid.first_arc[layer], grid.first_arc[layer + 1]):
            arc, routes.chances[index] = grid.arcs[index], 0.0
            if arc.head == node and arc.slack <= delay * buys:
                own = delay - arc.slack
                is_paused = buys and _is_on_machine(grid, arc) and grid.closes[arc.good]
                leaves = _start(grid, arc, own) if is_paused else own
                if leaves >= 0:
                    paid = least[arc.tail - source, leaves] + _price(grid, market, arc, leaves, own) if buys else 0.0
                    if paid < lowest:
                        chosen, lowest, start = index, paid, leaves
        arc, routes.chances[chosen], routes.ends[layer] = grid.arcs[chosen], 1.0, grid.earliest[node] + delay
        if buys and _is_on_machine(grid, arc):
            market.demand[arc.good, arc.begin + start] += 1
            market.demand[arc.good, grid.earliest[node] + delay] -= 1
        node, delay = arc.tail, start


@kernel
def _price(grid: Grid, market: Market, arc: Any, start: int, end: int) -> float:
    """Both are delays."""
    if not _is_on_machine(grid, arc):
        return float(market.prices[arc.good, arc.begin + start])
    return float(market.terms[arc.good, arc.begin + arc.length + end] - market.terms[arc.good, arc.begin + start])


@entry_point
def add_demand(grid: Grid, market: Market, routes: JobRoutes) -> bool:
    """Also gives the routes' chances and ends. Returns False if some job's weights are past the range of a float."""
    is_in_range = True
    for job in range(len(routes.values)):
        reach = _reach(grid, routes, job)
        if reach > 0 and _weigh_endings(grid, routes, job, reach, _spread_forward(grid, market, routes, job, reach)):
            _spread_backward(grid, market, routes, job, reach)
        else:
            is_in_range = False
    return is_in_range


@kernel
def _spread_forward(grid: Grid, market: Market, routes: JobRoutes, job: int, reach: int) -> float:
    """The weight of all ways to be at each node by each delay. Returns the logarithm of the last layer's scale."""
    first, stop, forward = grid.first_layer[job], grid.first_layer[job + 1], routes.forward
    source, scale, exponent = grid.first_node[first], 1.0, 0.0
    forward[0, :reach] = 1.0
    for layer in range(first + 1, stop):
        routes.scales[layer], exponent = scale, exponent + np.log(scale)
        forward[grid.first_node[layer] - source : grid.first_node[layer + 1] - source, :reach] = 0.0
        for index in range(grid.first_arc[layer], grid.first_arc[layer + 1]):
            arc, weights = grid.arcs[index], routes.weights[index - grid.first_arc[first]]
            head = forward[arc.head - source][arc.slack :]
            _pass_on(grid, market, arc, forward[arc.tail - source], head, weights[: max(0, reach - arc.delay)], scale)
        largest = 1 / IMPOSSIBLE
        for node in range(grid.first_node[layer], min(grid.first_node[layer + 1], grid.first_node[stop] - 1)):
            row, total = forward[node - source], 0.0
            for delay in range(reach - grid.least_delay[node]):
                row[delay] = total = total + row[delay]
            largest = max(largest, total)
        scale = 1 / largest
    return exponent


@kernel
def _pass_on(grid: Grid, market: Market, arc: Any, tail: Floats, head: Floats, weights: Floats, scale: float) -> None:
    """Keeps the `weights` of an operation for the way back."""
    at_start, at_end = market.terms[arc.good][arc.begin :], market.terms[arc.good][arc.begin + arc.length :]
    if not _is_on_machine(grid, arc):
        for delay in range(len(weights)):
            head[delay] += scale * at_start[delay] * tail[delay]
    elif not grid.closes[arc.good]:
        for delay in range(len(weights)):
            weights[delay] = scale * rough_exp(at_start[delay] - at_end[delay])
            head[delay] += weights[delay] * tail[delay]
    else:
        for delay in range(len(weights)):
            start = _start(grid, arc, delay)
            if start >= 0:
                weights[delay] = scale * rough_exp(at_start[start] - at_end[delay])
                head[delay] += weights[delay] * tail[start]


@kernel
def _weigh_endings(grid: Grid, routes: JobRoutes, job: int, reach: int, exponent: float) -> bool:
    """Begins the backward pass, so that the weights of all the job's routes add up to 1."""
    last = grid.first_node[grid.first_layer[job + 1]] - 1 - grid.first_node[grid.first_layer[job]]
    forward, backward, least = routes.forward[last], routes.backward[last], _cost(grid, routes, job, 0)
    total = np.exp(min(700.0, exponent + least - _cost_beyond(grid, routes, job, reach)))
    for delay in range(reach):
        backward[delay] = rough_exp(least - _cost(grid, routes, job, delay))
        total += forward[delay] * backward[delay]
    if total < 1e-270:
        return False
    for delay in range(reach):
        backward[delay] /= total
    return True


@kernel
def _spread_backward(grid: Grid, market: Market, routes: JobRoutes, job: int, reach: int) -> None:
    """The weight of all ways on from each node and delay. With the forward one, that is the share of each arc."""
    first, stop, backward = grid.first_layer[job], grid.first_layer[job + 1], routes.backward
    source = grid.first_node[first]
    for layer in range(stop - 1, first, -1):
        backward[grid.first_node[layer - 1] - source : grid.first_node[layer] - source, :reach] = 0.0
        routes.ends[layer] = 0.0
        for index in range(grid.first_arc[layer], grid.first_arc[layer + 1]):
            arc, weights = grid.arcs[index], routes.weights[index - grid.first_arc[first]]
            shares = weights[: max(0, reach - arc.delay)]
            _pass_back(grid, market, routes, arc, source, shares, routes.scales[layer])
            chance, delays = 0.0, 0.0
            for delay in range(len(shares)):
                chance += shares[delay]
                delays += shares[delay] * np.int32(delay)
            routes.chances[index] = chance
            routes.ends[layer] += chance * (arc.begin + arc.length) + delays
        for node in range(grid.first_node[layer - 1], grid.first_node[layer]):
            row, total = backward[node - source], 0.0
            for delay in range(reach - grid.least_delay[node] - 1, -1, -1):
                row[np.uint64(delay)] = total = total + row[np.uint64(delay)]


@kernel
def _pass_back(
    grid: Grid, market: Market, routes: JobRoutes, arc: Any, source: int, shares: Floats, scale: float
) -> None:
    """`shares` has the weights that the forward pass kept, and gets the arc's share of the routes at each delay."""
    before, tail = routes.forward[arc.tail - source], routes.backward[arc.tail - source]
    head, at_start = routes.backward[arc.head - source][arc.slack :], market.demand[arc.good][arc.begin :]
    at_end = at_start[arc.length :]
    if not _is_on_machine(grid, arc):
        terms = market.terms[arc.good][arc.begin :]
        for delay in range(len(shares)):
            onward = scale * terms[delay] * head[delay]
            tail[delay] += onward
            shares[delay] = before[delay] * onward
            at_start[delay] += shares[delay]
        return
    if not grid.closes[arc.good]:
        for delay in range(len(shares)):
            onward = shares[delay] * head[delay]
            tail[delay] += onward
            shares[delay] = before[delay] * onward
            at_start[delay] += shares[delay]
    else:
        for delay in range(len(shares)):
            onward, start = shares[delay] * head[delay], _start(grid, arc, delay)
            shares[delay] = before[start] * onward if start >= 0 else 0.0
            if start >= 0:
                tail[start] += onward
                at_start[start] += shares[delay]
    for delay in range(len(shares)):
        at_end[delay] -= shares[delay]
