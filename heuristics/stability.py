"""Schedule stability: among plans of equal value, finds one that moves few operations from their old machines."""

from collections import deque
from collections.abc import Iterator, Mapping

from agvshop.heuristics.annealing.annealer import Annealer, Quench
from agvshop.heuristics.bundles import annealing_kernels
from agvshop.heuristics.incumbent import Incumbent
from agvshop.heuristics.population_annealing import PopulationParameters
from agvshop.heuristics.rolling_horizon import sweep_again
from agvshop.model.bounds.relaxations import START_UP_SECONDS
from agvshop.model.cpsat.method import is_provable, with_fewest_moved
from agvshop.runtime.plans.delaying import delayed_plan
from agvshop.runtime.plans.plan import Plan, cost_of
from agvshop.runtime.plans.schedules import to_schedule
from agvshop.runtime.plans.timing import earliest_times
from agvshop.runtime.problem.problem import Problem
from agvshop.runtime.run.compiling import Bundles, Compiled
from agvshop.runtime.run.run import Run

LEVEL, SLICES, MOVES_PER_EVENT = 0.25, 5, 12
SECONDS_PER_STEP = 4e-4  # about what one attempt needs before it can anneal


class Stabiliser(Compiled):
    def kernels_for(self, problem: Problem | None) -> Bundles:
        return annealing_kernels(problem and problem.without_traffic)

    def can_use(self, problem: Problem, seconds: float) -> bool:
        return seconds > SECONDS_PER_STEP * len(problem.steps)

    def more_stable(self, run: Run, start: Plan, old_places: Mapping[int, int]) -> Iterator[Plan]:
        """By annealing, and in a small shop then by CP-SAT."""
        plan = start
        for plan in _moved_back(run, start, old_places):
            yield plan
        # The exact solver runs by the clock, so with it a result would not repeat.
        may_prove = is_provable(run.problem) and run.max_evaluations is None and run.seconds_left > START_UP_SECONDS
        if may_prove and any(plan.places[step] != place for step, place in old_places.items()):
            yield from with_fewest_moved(run, plan, old_places)


def _moved_back(run: Run, plan: Plan, old_places: Mapping[int, int]) -> Iterator[Plan]:
    """Plans that are no worse, each with fewer operations moved. A group that fails is tried in halves."""
    groups = deque([sorted(old_places)])
    while groups and not run.finished and run.seconds_left > SECONDS_PER_STEP * len(plan.places):
        moved = {step for step, place in old_places.items() if plan.places[step] != place}
        if not (group := moved.intersection(groups.popleft())):
            continue
        held = {step: place for step, place in old_places.items() if step in group or step not in moved}
        if (mended := _mended(run, plan, held)) is not None:
            yield (plan := mended)
        elif len(group) > 1:
            groups += sorted(group)[: len(group) // 2], sorted(group)[len(group) // 2 :]


def _mended(run: Run, plan: Plan, held: Mapping[int, int]) -> Plan | None:
    problem, narrowed = run.problem, run.problem.narrowed(held)
    times = earliest_times(problem, plan)
    cost, start = cost_of(problem, plan, times), delayed_plan(narrowed, to_schedule(problem, plan, times))
    if run.is_over:
        return None
    budget = SLICES * MOVES_PER_EVENT * 2 * len(plan.places)
    own = Run(narrowed, time_limit=max(1e-3, run.seconds_left), max_evaluations=budget, seed=run.seed)
    incumbent = Incumbent(own)
    annealer, best = Annealer(own, incumbent.simulator), incumbent.offer(incumbent.simulator.events_of(start[0]))
    if best.score.cost > cost and len(best.events) > PopulationParameters.most_events:
        sweep_again(incumbent, LEVEL)
        run.count(own.evaluations)  # A long schedule has too many groups to try them all.
    elif best.score.cost > cost:
        stretch = incumbent.whole().stretch()
        chain, quench = stretch.chain_from(best.events), Quench(LEVEL, budget, SLICES, focus=1)
        annealer.quench(stretch, chain, quench, until=lambda: stretch.best.score.cost <= cost or run.is_over)
    return incumbent.simulator.plan_of(best.events) if (best := incumbent.best()).score.cost <= cost else None
