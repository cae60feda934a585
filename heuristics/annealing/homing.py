"""Brings operations back to their old machines, wherever that costs nothing."""

from collections import deque
from collections.abc import Iterator, Mapping

from agvshop.heuristics.annealing.annealer import Annealer
from agvshop.runtime.delaying import delayed_plan
from agvshop.runtime.plan import Plan, cost_of
from agvshop.runtime.run import Run
from agvshop.runtime.schedules import to_schedule
from agvshop.runtime.timing import earliest_times

HEAT, SLICES, MOVES_PER_EVENT = 0.25, 5, 12


def bring_home(run: Run, plan: Plan, homes: Mapping[int, int]) -> Iterator[Plan]:
    """Yields plans that are no worse, each with fewer operations away. A group that fails is tried in halves."""
    groups = deque([sorted(homes)])
    while groups and not run.is_over:
        away = {step for step, home in homes.items() if plan.places[step] != home}
        if not (group := [step for step in groups.popleft() if step in away]):
            continue
        held = {step: home for step, home in homes.items() if step in group or step not in away}
        if (mended := _mended(run, plan, held)) is not None:
            yield (plan := mended)
        elif len(group) > 1:
            groups += group[: len(group) // 2], group[len(group) // 2 :]


def _mended(run: Run, plan: Plan, held: Mapping[int, int]) -> Plan | None:
    problem, narrowed = run.problem, run.problem.narrowed(held)
    times = earliest_times(problem, plan)
    cost, start = cost_of(problem, plan, times), delayed_plan(narrowed, to_schedule(problem, plan, times))
    if start is None:
        return None
    annealer = Annealer(Run(narrowed, time_limit=run.time_limit, seed=run.seed), worker=0)
    walk = annealer.from_plan(start)
    for left in reversed(range(SLICES)):
        if walk.best_score.cost <= cost or run.is_over:
            break
        annealer.anneal(walk, HEAT * left / SLICES, focus=1, moves=MOVES_PER_EVENT * len(walk.events))
    return annealer.plan_of(walk.best) if walk.best_score.cost <= cost else None
