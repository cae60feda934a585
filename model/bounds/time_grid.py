"""A shop on a grid of time cells, in which each machine serves one operation at a time.

Every time is rounded down to whole cells, a cell is open if any moment of it is, and set-ups, crews and the waits
for vehicles are dropped. A job waits for its parts only until they could be complete at the soonest. So rounding down
the starts and ends of any schedule gives one on the grid that costs no more.
"""

from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from agvshop.model.bounds.loads import Ticks
from agvshop.model.windows import time_windows
from agvshop.runtime.problem import Problem

Floats = NDArray[np.float64]
CELLS_PER_OPERATION = 2, 60  # A coarser grid proves nothing, and a finer one little more.
MOST_MACHINE_CELLS = 2_000_000
MOST_ROUTE_CELLS = 6_000_000  # options x the delay that a job is likely to suffer
MOST_JOB_CELLS = 4_000_000  # one job's steps x the delay that is looked at
MOST_WINDOWS = 20_000  # Past these, a machine counts as always open.
MOST_LEGS = 200_000  # With more, carrying counts as taking no time.


class Grid(NamedTuple):
    """Times are in cells. An option is one eligible machine of one step."""

    cell: int  # in ticks
    priced: int  # From this cell on, time is free.
    most_delay: int  # A job that is delayed for longer pays no prices.
    first_step: Ticks  # for each job, and one past the last
    first_option: Ticks  # for each step, and one past the last
    machine: Ticks  # for each option; 0 for an unloading, which takes no time
    place: Ticks
    time: Ticks
    quickest: Ticks  # for each step
    head: Ticks  # for each step: its earliest end, were all machines always open
    closes: NDArray[np.bool_]  # for each machine: whether it ever does
    open_before: NDArray[np.int32]  # by machine and cell: how many earlier cells are open
    open_cells: NDArray[np.int32]  # by machine: those cells, in order
    due: Floats  # for each job, in ticks, and then its costs
    flow_from: Floats
    tardiness: Floats
    late: Floats
    flow: Floats


def grid_of(problem: Problem) -> Grid | None:
    """None if a grid that is small enough would be too coarse."""
    steps, costs = problem.steps, problem.costs
    options = [(0 if step.is_unload else place, place, time) for step in steps for place, time in step.times.items()]
    machine, place, time = np.array(options, np.int64).T.copy()
    first_option = np.cumsum([0, *(len(step.times) for step in steps)])
    first_step = np.array([*(job.start for job in problem.jobs), len(steps)])
    quickest, lags = np.minimum.reduceat(time, first_option[:-1]), _least_lags(problem)
    longest = int(np.add.reduceat(quickest + lags, first_step[:-1]).max())
    releases = _releases(problem)
    last, backlog = _crowding(problem, releases)
    usual = float(quickest.mean())
    cell = 1 + int(
        max(
            usual / CELLS_PER_OPERATION[1] - 0.5,
            problem.machines * (last + 2 * longest) / MOST_MACHINE_CELLS,
            len(options) * (backlog + longest) / MOST_ROUTE_CELLS,
        )
    )
    if cell > max(1.0, usual / CELLS_PER_OPERATION[0]):
        return None
    lengths, counts = quickest // cell + lags // cell, np.diff(first_step)
    sums = np.cumsum(lengths)
    head = sums + np.repeat(np.array(releases) // cell - (sums - lengths)[first_step[:-1]], counts)
    priced = (last + longest) // cell + 1
    most_delay = max(1, min(priced, 4 * (backlog + longest) // cell + 1, MOST_JOB_CELLS // int(counts.max())))
    job_costs = np.array([costs.due, costs.flow_from, costs.tardiness, costs.late, costs.flow], float)
    job_costs[:2] -= [steps[job[-1]].wait for job in problem.jobs]  # A route ends before its job's last wait.
    calendars = _open_cells(problem, cell, priced + longest // cell + 2)
    routes = first_step, first_option, machine, place, time // cell, quickest // cell, head
    return Grid(cell, priced, most_delay, *routes, *calendars, *job_costs)


def _least_lags(problem: Problem) -> Ticks:
    """For each step, the wait before it and the quickest trip to it."""
    steps, carry = problem.steps, problem.carry
    lags = np.array([0 if step.previous is None else steps[step.previous].wait for step in steps], np.int64)
    if problem.transport and problem.leg_count <= MOST_LEGS:
        lags += [min(carry[origin][target] for origin, target in problem.legs(step)) for step in range(len(steps))]
    return lags


def _releases(problem: Problem) -> list[int]:
    if not problem.needs or problem.leg_count > MOST_LEGS:
        return problem.releases
    windows = time_windows(problem)
    return [windows.earliest_pickup(problem, job[0]) for job in problem.jobs]


def _crowding(problem: Problem, releases: list[int]) -> tuple[int, int]:
    """Roughly when the machines are through, and the longest queue at one. No bound depends on these being right."""
    free, backlog = [0] * problem.machines, 0
    for job in np.argsort(releases).tolist():
        release = releases[job]
        for step in (problem.steps[index] for index in problem.jobs[job]):
            if not step.is_unload:
                end, machine = min((max(free[k], release) + time, k) for k, time in step.times.items())
                free[machine], backlog = end, max(backlog, end - release)
    stretched = max([backlog, *(calendar.longest_for(backlog) for calendar in problem.calendars.values())])
    return max(*free, *releases) + stretched - backlog, stretched


def _open_cells(
    problem: Problem, cell: int, size: int
) -> tuple[NDArray[np.bool_], NDArray[np.int32], NDArray[np.int32]]:
    is_open = np.ones((problem.machines, size), bool)
    for machine, calendar in problem.calendars.items():
        closed_from = 0
        for opens, closes in islice(calendar.windows_until(size * cell), MOST_WINDOWS):
            is_open[machine, closed_from : opens // cell] = False
            closed_from = -(-closes // cell)
    open_before = (np.cumsum(is_open, axis=1) - is_open).astype(np.int32)
    return np.array(~is_open.all(axis=1)), open_before, np.argsort(~is_open, axis=1, kind="stable").astype(np.int32)
