"""The default method."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

from agvshop.domain.shop import Shop
from agvshop.domain.values import settle
from agvshop.heuristics.bundles import annealing_kernels
from agvshop.heuristics.hybrid.bounds import Bounds
from agvshop.heuristics.hybrid.in_traffic import kernels_in_traffic, search_in_traffic
from agvshop.heuristics.hybrid.outline import outline, rule_only, shorten
from agvshop.heuristics.hybrid.tuning import tuned_numbers, tuning_of, valid_changes
from agvshop.heuristics.incumbent import Incumbent
from agvshop.heuristics.ranking.search import ranking_kernels
from agvshop.heuristics.tabu.searcher import has_tabu, tabu_kernels
from agvshop.heuristics.team import Team
from agvshop.model.bounds.lagrangian.proving import lagrangian_kernels
from agvshop.model.cpsat.method import is_provable, load_solver, prove_optimum, shorten_optimum
from agvshop.model.size import TINY_STEPS, is_tiny
from agvshop.runtime.child import Child
from agvshop.runtime.compiling import Bundles, Compiled, not_yet_compiled
from agvshop.runtime.greedy import greedy_plan
from agvshop.runtime.problem import Problem
from agvshop.runtime.run import Run
from agvshop.runtime.support import problem_of

EXACT_FIRST_SECONDS = 5


@dataclass(frozen=True)
class Hybrid(Compiled):
    """The first settings switch parts off or on, to show what each is worth.

    `tuning` changes any of the `tuned_numbers()`, as in `{"annealing.hot": 0.2}`.
    """

    name: ClassVar[str] = "hybrid"
    flow: bool = True  # the bounds that know the fleet: its flow, and the prices on drives
    seeding: bool = True  # first individuals from the relaxations
    recombination: bool = True  # the memetic searches, and the tabu search's path relinking
    local_search: bool = True  # Without it, only the dispatching rule is fitted.
    cpsat: bool = True  # proofs of small shops, and the bound with unlimited vehicles
    tuning: Mapping[str, Any] = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        settle(self, tuning=valid_changes(self.tuning))

    @staticmethod
    def tuned_numbers() -> dict[str, Any]:
        """The name of each, with its default."""
        return tuned_numbers()

    def settings_for(self, _: Iterable[Shop]) -> dict[str, Any]:
        """As results record them: each tuned number that differs has its own name."""
        return {name: value for name, value in vars(self).items() if name != "tuning"} | dict(self.tuning)

    def kernels_for(self, problem: Problem | None) -> Bundles:
        kernels, free = annealing_kernels(problem), problem and problem.without_traffic
        if free is None or has_tabu(free):
            kernels |= tabu_kernels(free)
        if problem is not None:
            tuning = tuning_of(self.tuning)
            kernels |= (
                kernels_in_traffic(problem, tuning) | ranking_kernels(problem, tuning) | lagrangian_kernels(problem)
            )
        return kernels

    def solve(self, run: Run) -> None:
        run.tuning = tuning_of(self.tuning)
        if run.problem.has_traffic:
            search_in_traffic(run, self._search)
        else:
            self._search(run)

    def _search(self, run: Run) -> None:
        incumbent = Incumbent(run)
        if run.objective == math.inf or not run.finished:
            incumbent.dispatch()  # There is a schedule from now on, however short the time.
        team = Team(run, incumbent.simulator)
        bounds, sketches = Bounds(team, flow=self.flow, cpsat=self.cpsat), run.sketches if self.seeding else []
        if self.local_search:
            team.follow(outline(team, incumbent, bounds, sketches, self.recombination))
        else:
            team.follow(rule_only(incumbent, bounds))
        if run.is_proven and set(run.shop.objective) != {"makespan"}:
            shorten(team, incumbent)


class ExactFirst:
    """What the hybrid tries on a tiny shop before it has anything compiled: CP-SAT alone, from a greedy start."""

    name = Hybrid.name

    def __init__(self, hybrid: Hybrid, child: Child) -> None:
        self.settings_for, self._child = hybrid.settings_for, child

    @staticmethod
    def suits(solver: object, shop: Shop) -> bool:
        if type(solver) is not Hybrid or not solver.cpsat or shop.is_running or shop.operation_count > TINY_STEPS:
            return False
        problem = problem_of(shop)
        return is_tiny(problem) and is_provable(problem) and bool(not_yet_compiled(solver.kernels_for(problem)))

    def prepare(self) -> None:
        load_solver(self._child)

    def solve(self, run: Run) -> None:
        run.offer_plan(greedy_plan(run.problem))
        prove_optimum(run, self._child, EXACT_FIRST_SECONDS, run.workers)
        if run.is_proven and set(run.shop.objective) != {"makespan"}:
            run.polish(EXACT_FIRST_SECONDS)
            shorten_optimum(run, self._child)
