"""Among plans of equal value, finds one that moves few operations: by annealing, and in a small shop by CP-SAT."""

from collections.abc import Iterator, Mapping

from agvshop.heuristics.annealing.annealer import annealing_kernels
from agvshop.heuristics.annealing.homing import bring_home
from agvshop.heuristics.hybrid.assistance import START_UP_SECONDS
from agvshop.heuristics.kernel.compiling import ensure_compiled
from agvshop.model.cpsat.method import with_fewest_moved
from agvshop.model.size import is_small
from agvshop.runtime.plan import Plan
from agvshop.runtime.problem import Problem
from agvshop.runtime.run import Run


class Steadying:
    def prepare_for(self, problem: Problem) -> None:
        ensure_compiled(annealing_kernels(problem.is_plain))

    def steadier(self, run: Run, start: Plan, homes: Mapping[int, int]) -> Iterator[Plan]:
        plan = start
        for plan in bring_home(run, start, homes):
            yield plan
        # The exact solver runs by the clock, so with it a result would not repeat.
        may_prove = is_small(run.problem) and run.max_evaluations is None and run.seconds_left > START_UP_SECONDS
        if may_prove and any(plan.places[step] != home for step, home in homes.items()):
            yield from with_fewest_moved(run, plan, homes)
