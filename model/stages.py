"""An exact solve goes in stages: first an easier model whose bound holds for the shop, and then the whole one.

The easier model has no batteries, and orders each two trips of a vehicle in place of chaining them. Where neither
changes anything, it is the only stage.
"""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from agvshop.model import sources
from agvshop.model.precision import horizon_of, solve_within
from agvshop.model.trips import quickest_paths
from agvshop.runtime.child import Send
from agvshop.runtime.findings import Effort, Proof
from agvshop.runtime.plan import Plan, cost_of
from agvshop.runtime.problem import Problem
from agvshop.runtime.timing import earliest_times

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
    counts_driving = problem.costs.driving or (problem.costs.energy and any(problem.powers.vehicles))
    return problem.transport and len(problem.kinds) == 1 and not counts_driving


def are_pairs_exact(problem: Problem) -> bool:
    """No detour may be quicker than the direct drive, and every trip must take time, or times could not order them."""
    legs = (leg for step in range(len(problem.steps)) for leg in problem.legs(step))
    all_take_time = all(problem.carry[origin][target] or origin == target for origin, target in legs)
    return all_take_time and quickest_paths(problem) == problem.travel
