"""An exact solve goes in stages: first an easier model whose bound holds for the shop, and then the whole one.

The easier model has no batteries, and orders each two trips of a vehicle in place of chaining them. Where neither
changes anything, it is the only stage.
"""

import math
import time
from bisect import bisect_right
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import count
from typing import NamedTuple

import numpy as np

from agvshop.domain.checker import check
from agvshop.domain.errors import SolverError
from agvshop.domain.values import format_time
from agvshop.model import sources
from agvshop.model.trips import quickest_paths
from agvshop.runtime.plans.building import in_order_of, with_needed_charges
from agvshop.runtime.plans.plan import Plan, cost_of
from agvshop.runtime.plans.schedules import to_schedule
from agvshop.runtime.plans.timing import earliest_times
from agvshop.runtime.problem.problem import Problem
from agvshop.runtime.problem.windows import serial_horizon, time_windows
from agvshop.runtime.run.child import Send
from agvshop.runtime.run.findings import Effort, Note, Proof

# Keeps each solver to the numbers that it can be trusted with. docs/model.md says how those were found.
# Past them it gets a coarser shop, with every time rounded down. Any schedule, rounded down in the same
# way, is a schedule of that shop, so its bounds hold for the real one.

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


# An exact solve goes in stages: first an easier model whose bound holds for the shop, and then the whole one.

WITHOUT_BATTERIES_SHARE = 0.4


class Stage(NamedTuple):
    problem: Problem
    start: Plan | None
    effort: Effort
    source: str  # of its bounds
    is_exact: bool  # Otherwise pairs may stand for chains, and its plans may have to be timed later.


Solve = Callable[[Stage, Send], None]


def solve_in_stages(most: int, problem: Problem, start: Plan | None, solve: Solve, effort: Effort, send: Send) -> None:
    """`most` is the longest horizon that the solver can be trusted with."""
    best, proven = start, 0.0

    def value_of(plan: Plan | None) -> float:
        return np.inf if plan is None else problem.costs.to_value(cost_of(problem, plan, earliest_times(problem, plan)))

    def keep(finding: object) -> None:
        nonlocal best, proven
        if isinstance(finding, Plan):
            best = min(best, finding, key=value_of)
        elif isinstance(finding, Proof):
            proven = max(proven, finding.bound)
        send(finding)

    def first(problem: Problem, start: Plan | None, send: Send) -> None:
        if (stage := _easier_stage(problem, start, effort)) is not None:
            solve(stage, send)

    def whole(problem: Problem, start: Plan | None, send: Send) -> None:
        if not can_run_low(problem, horizon_of(problem, start)) and not has_shortcut_by_charger(problem):
            problem, start = problem.without_batteries(), _without_charges(start)
        solve(Stage(problem, start, effort, sources.EXACT_MODEL, is_exact=True), send)

    for stage in (first, whole):
        if proven < value_of(best) and time.time() < effort.deadline:
            solve_within(most, problem, best, stage, keep)


def _easier_stage(problem: Problem, start: Plan | None, effort: Effort) -> Stage | None:
    if can_run_low(problem, horizon_of(problem, start)):
        if has_shortcut_by_charger(problem) and not allows_pairs(problem):
            return None
        soon = effort._replace(deadline=time.time() + WITHOUT_BATTERIES_SHARE * (effort.deadline - time.time()))
        return Stage(problem.without_batteries(), _without_charges(start), soon, sources.WITHOUT_BATTERIES, False)
    if allows_pairs(problem) and not are_pairs_exact(problem):
        return Stage(problem.without_batteries(), _without_charges(start), effort, sources.QUICKEST_PATHS, False)
    return None


def _without_charges(plan: Plan | None) -> Plan | None:
    return plan and plan._replace(charges={}, plugs=())


def can_run_low(problem: Problem, horizon: int) -> bool:
    """Whether a vehicle that drives until the horizon might then be unable to reach a charger."""
    places = range(len(problem.places))
    return any(
        k.battery is not None and k.level < horizon - k.ready + max(map(k.reserve, places)) for k in problem.kinds
    )


def has_shortcut_by_charger(problem: Problem) -> bool:
    """Then a charge can save time or driving, and the shop without batteries is no easier."""
    for drives in (np.array(kind.drives) for kind in problem.kinds if kind.battery is not None):
        if any((drives > drives[:, [charger]] + drives[[charger], :]).any() for charger in problem.chargers):
            return True
    return False


def allows_pairs(problem: Problem) -> bool:
    """Pairs tell neither the kinds of vehicle apart nor how far they drive."""
    return problem.transport and len(problem.kinds) == 1 and not problem.costs.counts_driving


def are_pairs_exact(problem: Problem) -> bool:
    """No detour may be quicker than the direct drive, and every trip must take time, or times could not order them."""
    legs = (leg for step in range(len(problem.steps)) for leg in problem.legs(step))
    all_take_time = all(problem.carry[origin][target] or origin == target for origin, target in legs)
    return all_take_time and quickest_paths(problem) == problem.travel
