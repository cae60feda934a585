"""Keeps each solver to the numbers that it can be trusted with. docs/model.md says how those were found.

Past them it gets a coarser shop, with every time rounded down. Any schedule, rounded down in the same
way, is a schedule of that shop, so its bounds hold for the real one.
"""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import count

from agvshop.domain.checker import check
from agvshop.domain.errors import SolverError
from agvshop.domain.values import format_time
from agvshop.model.windows import time_windows
from agvshop.runtime.child import Send
from agvshop.runtime.findings import Note
from agvshop.runtime.horizon import serial_horizon
from agvshop.runtime.plan import Plan, cost_of
from agvshop.runtime.problem import Problem
from agvshop.runtime.repair import in_order_of, with_needed_charges
from agvshop.runtime.schedules import to_schedule
from agvshop.runtime.timing import earliest_times

# The longest horizon, in ticks.
FLOATING_POINT_RANGE = 1_000_000  # for HiGHS, and any solver that is reached through Pyomo
CPSAT_RANGE = 500_000_000


def solve_within(
    most: int, problem: Problem, start: Plan | None, solve: Callable[[Problem, Plan | None, Send], None], send: Send
) -> None:
    """Run `solve` on the finest shop within the range. A schedule that it finds may allow a finer one."""

    def pass_on(finding: object) -> None:
        nonlocal start
        if not isinstance(finding, Plan):
            send(finding)
        elif (plan := _fitted(problem, coarse, finding)) is not None:
            start = plan if horizon_of(problem, plan) < horizon_of(problem, start) else start
            send(plan)

    factor = math.inf
    while (finer := _factor(problem, horizon_of(problem, start), most)) < factor:
        factor, coarse = finer, _coarsened(problem, finer, horizon_of(problem, start))
        solve(coarse, start, pass_on)
    if factor > 1:
        send(
            Note(
                f"The shop's times are too fine for the solver, so it got them rounded down to multiples of "
                f"{format_time(coarse.to_time(1))}. Its bound holds, but may fall short of the optimum."
            )
        )


def relaxed_within(most: int, problem: Problem, horizon: int) -> Problem:
    """The finest shop within the range, for a relaxation."""
    return _coarsened(problem, _factor(problem, horizon, most), horizon)


def _factor(problem: Problem, horizon: int, most: int) -> int:
    """A round number, so that round times lose nothing."""
    span = horizon - min(0, *problem.costs.due)
    round_numbers: Iterator[int] = (digit * 10**power for power in count() for digit in (1, 2, 5))
    return next(factor for factor in round_numbers if span <= most * factor)


def _coarsened(problem: Problem, factor: int, horizon: int) -> Problem:
    """A time beyond the horizon is as good as endless, and is cut short there."""
    return Problem(problem.shop, tick=problem.tick * factor, longest=horizon // factor + 1)


def _fitted(problem: Problem, coarse: Problem, plan: Plan) -> Plan | None:
    """Rounding, or a solver's tolerances, can leave a battery just too low, or orders that go round in a circle."""
    with suppress(SolverError):
        if not check(problem.shop, to_schedule(problem, plan)):
            return plan
    with suppress(SolverError):
        return with_needed_charges(problem, in_order_of(problem, plan, earliest_times(coarse, plan)))
    return None


def horizon_of(problem: Problem, start: Plan | None) -> int:
    """A time by which some optimal schedule is over, and so is the start."""
    if start is None:
        return serial_horizon(problem)
    times, costs = earliest_times(problem, start), problem.costs
    if problem.shop.minimises_makespan:
        return times.makespan
    soonest, ceiling = time_windows(problem).completions, cost_of(problem, start, times)
    least_sum, longest = sum(costs.of_job(*job) for job in enumerate(soonest)), max(soonest)
    moments = range(max(times.makespan, serial_horizon(problem)) + 1)

    def latest(job: int) -> int:
        """Any later, and this job alone would make a schedule worse than the start."""
        others = least_sum - costs.of_job(job, soonest[job])

        def cost(end: int) -> int:
            return others + costs.of_job(job, end) + costs.peak_of(job, end) + costs.makespan * max(end, longest)

        return bisect_right(moments, ceiling, key=cost) - 1

    return max(map(latest, range(len(problem.jobs))))
