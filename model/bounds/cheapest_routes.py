"""The Lagrangian subproblem: with a price on each cell of each machine, every job finds its own cheapest route."""

from typing import NamedTuple

import numpy as np

from agvshop.model.bounds.loads import Ticks
from agvshop.model.bounds.time_grid import Floats, Grid
from agvshop.runtime.compiling import entry_point, kernel

IMPOSSIBLE = 1e200


class Routes(NamedTuple):
    paid_before: Floats  # by machine and cell: the sum of the earlier prices
    least: Floats  # scratch, by step and delay: the least that a job pays to have the step done by then
    values: Floats  # for each job: what its last route cost, which limits the delay that is worth looking at
    options: Ticks  # for each step
    ends: Ticks
    usage: Floats  # by machine and cell: how many routes use it, less its capacity


def new_routes(grid: Grid) -> Routes:
    cells, steps = grid.open_before.shape, len(grid.head)
    least = np.zeros((np.diff(grid.first_step).max() + 1, grid.most_delay + 1))
    options, ends = np.zeros((2, steps), np.int64)
    return Routes(np.zeros(cells), least, np.zeros(len(grid.due)), options, ends, np.zeros(cells))


@entry_point
def route_all(grid: Grid, prices: Floats, weights: Floats, routes: Routes) -> float:
    """Returns the sum of the routes' costs less all prices. With all `weights` at 1, that is a lower bound."""
    value = 0.0
    for machine in range(len(prices)):
        total, paid, usage, open_before = (
            0.0,
            routes.paid_before[machine],
            routes.usage[machine],
            grid.open_before[machine],
        )
        for cell in range(len(paid)):
            capacity = open_before[cell + 1] - open_before[cell] if cell < grid.priced else 0
            paid[cell], usage[cell] = total, -capacity
            total += capacity * prices[machine, cell]
        value -= total
    for job in range(len(weights)):
        routes.values[job] = _route(grid, routes, job, weights[job])
        value += routes.values[job]
    return value


@kernel
def _cost(grid: Grid, job: int, end: int) -> float:
    time = float(end * grid.cell)
    delay = max(0.0, time - grid.due[job])
    return float(
        grid.tardiness[job] * delay + grid.late[job] * (delay > 0) + grid.flow[job] * (time - grid.flow_from[job])
    )


@kernel
def _reach(grid: Grid, routes: Routes, job: int, head: int) -> int:
    """A delay at which the job's own cost alone is well above what it last paid in all, or stops rising."""
    low, high = 0, min(grid.most_delay, grid.open_before.shape[1] - 1 - head)
    enough = min(_cost(grid, job, head + high), 1.15 * routes.values[job] + 1)
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if _cost(grid, job, head + middle) < enough else (low, middle)
    return high


@kernel
def _start(grid: Grid, machine: int, time: int, end: int) -> int:
    """The latest start from which an operation is done by `end`, or -1."""
    if time == 0 or not grid.closes[machine]:
        return end - time
    first = grid.open_before[machine, end] - time
    return int(grid.open_cells[machine, first]) if first >= 0 else -1


@kernel
def _paid(grid: Grid, routes: Routes, row: int, step: int, option: int, delay: int) -> float:
    """The least that is paid up to a step, if it ends on this option with exactly this delay."""
    machine, end = grid.machine[option], grid.head[step] + delay
    start = _start(grid, machine, grid.time[option], end)
    earlier_delay = start - (grid.head[step] - grid.quickest[step])
    if earlier_delay < 0:
        return IMPOSSIBLE
    return float(
        routes.least[row, earlier_delay] + routes.paid_before[machine, end] - routes.paid_before[machine, start]
    )


@kernel
def _add_option(grid: Grid, routes: Routes, row: int, step: int, option: int, reach: int) -> None:
    machine, time, least = grid.machine[option], grid.time[option], routes.least[row + 1]
    if grid.closes[machine]:
        for delay in range(reach + 1):
            least[delay] = min(least[delay], _paid(grid, routes, row, step, option, delay))
        return
    # The same, in a form that the compiler can vectorise.
    slower, paid = time - grid.quickest[step], routes.paid_before[machine]
    first = grid.head[step] - grid.quickest[step]
    own, before, at_start, at_end = least[slower : reach + 1], routes.least[row], paid[first:], paid[first + time :]
    for index in range(len(own)):
        own[index] = min(own[index], before[index] + at_end[index] - at_start[index])


@kernel
def _route(grid: Grid, routes: Routes, job: int, weight: float) -> float:
    """By dynamic programming over its steps and their delays. A route that is delayed beyond the reach pays at least
    its own cost there, so that is one more candidate, which uses no cell.
    """
    first, stop, least = grid.first_step[job], grid.first_step[job + 1], routes.least
    head = grid.head[stop - 1]
    reach = _reach(grid, routes, job, head)
    least[0, : reach + 1] = 0.0
    for step in range(first, stop):
        row = least[step - first + 1]
        row[: reach + 1] = IMPOSSIBLE
        for option in range(grid.first_option[step], grid.first_option[step + 1]):
            _add_option(grid, routes, step - first, step, option, reach)
        lowest = IMPOSSIBLE
        for index in range(reach + 1):
            row[index] = lowest = min(lowest, row[index])
    value, delay, row, lowest = weight * _cost(grid, job, head + reach + 1), reach + 1, least[stop - first], IMPOSSIBLE
    for index in range(reach + 1):
        if row[index] < lowest:
            lowest = row[index]
            cost = lowest + weight * _cost(grid, job, head + index)
            if cost < value or (cost == value and delay > reach):
                value, delay = cost, index
    _trace_back(grid, routes, first, stop, delay, delay <= reach)
    return value


@kernel
def _trace_back(grid: Grid, routes: Routes, first: int, stop: int, delay: int, uses_cells: bool) -> None:
    for step in range(stop - 1, first - 1, -1):
        chosen, row = grid.first_option[step], routes.least[step - first + 1]
        while uses_cells and delay > 0 and row[delay - 1] <= row[delay]:
            delay -= 1
        end, least = grid.head[step] + delay, 2 * IMPOSSIBLE
        for option in range(grid.first_option[step], grid.first_option[step + 1]):
            paid = _paid(grid, routes, step - first, step, option, delay) if uses_cells else float(grid.time[option])
            if paid < least:
                least, chosen = paid, option
        routes.options[step], routes.ends[step] = chosen, end
        if uses_cells:
            machine = grid.machine[chosen]
            start = _start(grid, machine, grid.time[chosen], end)
            for cell in range(start, min(end, grid.priced)):
                routes.usage[machine, cell] += grid.open_before[machine, cell + 1] - grid.open_before[machine, cell]
            delay = start - (grid.head[step] - grid.quickest[step])


@entry_point
def step_prices(centre: Floats, direction: Floats, gain: float, prices: Floats) -> None:
    """Move from the centre as far as should add `gain` to the bound, were it linear."""
    norm = 1e-9
    for index in range(len(centre)):
        norm += direction[index] ** 2 * ((centre[index] > 0) | (direction[index] > 0))
    for index in range(len(centre)):
        prices[index] = max(0.0, centre[index] + gain / norm * direction[index])


@entry_point
def turn_direction(direction: Floats, usage: Floats, prices: Floats, share: float) -> bool:
    """Blend the latest usage into the direction. Returns whether the two agreed."""
    agreement = 0.0
    for index in range(len(direction)):
        agreement += direction[index] * usage[index] * (prices[index] > 0)
        direction[index] += share * (usage[index] - direction[index])
    return agreement > 0
