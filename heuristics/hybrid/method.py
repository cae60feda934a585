"""The default method."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, TypeGuard

from agvshop.domain.errors import InputError, quoted, suggestion
from agvshop.domain.shop.shop import Shop
from agvshop.domain.values import settle, valid_count, valid_number
from agvshop.heuristics.annealing.moves import MoveFrequencies
from agvshop.heuristics.annealing.parameters import AnnealingParameters, PricingParameters
from agvshop.heuristics.bundles import annealing_kernels
from agvshop.heuristics.dispatching.rule import DispatcherParameters, DispatchWeights
from agvshop.heuristics.hybrid.bounds import BoundParameters, Bounds
from agvshop.heuristics.hybrid.front import FrontParameters, front_kernels, search_front
from agvshop.heuristics.hybrid.in_traffic import TrafficParameters, kernels_in_traffic, search_in_traffic
from agvshop.heuristics.hybrid.outline import OutlineParameters, outline, rule_only, shorten
from agvshop.heuristics.incumbent import Incumbent, SubproblemParameters
from agvshop.heuristics.kernel.simulator import AssemblyParameters
from agvshop.heuristics.memetic import MemeticParameters
from agvshop.heuristics.population_annealing import PopulationParameters, RoundParameters
from agvshop.heuristics.ranking.ranker import RankingParameters
from agvshop.heuristics.ranking.search import ranking_kernels
from agvshop.heuristics.rolling_horizon import HorizonParameters
from agvshop.heuristics.rule_fitting import FittingParameters
from agvshop.heuristics.tabu.search import TabuParameters, has_tabu, tabu_kernels
from agvshop.heuristics.team import Team
from agvshop.heuristics.traffic.annealing import TrafficAnnealingParameters
from agvshop.heuristics.traffic.routes import RoutingParameters
from agvshop.model.bounds.lagrangian.proving import PRICES_ON_DRIVES, LagrangianParameters, lagrangian_kernels
from agvshop.model.bounds.lagrangian.relaxation import VolumeParameters
from agvshop.model.bounds.lagrangian.smoothing import BranchingParameters, SmoothingParameters
from agvshop.model.bounds.relaxations import PatienceParameters
from agvshop.model.cpsat.method import is_provable, load_solver, prove_optimum, shorten_optimum
from agvshop.model.exact import TINY_STEPS, is_small, is_tiny
from agvshop.runtime.plans.building import greedy_plan
from agvshop.runtime.problem.problem import Problem
from agvshop.runtime.problem.support import problem_of
from agvshop.runtime.run.child import Child
from agvshop.runtime.run.compiling import Bundles, Compiled, not_yet_compiled
from agvshop.runtime.run.front import FrontRun
from agvshop.runtime.run.run import Run, Tuning

# All the tuned numbers of the hybrid, by the names under which a researcher may change them.

GROUPS: dict[str, Any] = {
    "outline": OutlineParameters,
    "rule": DispatchWeights,
    "dispatcher": DispatcherParameters,
    "assemblies": AssemblyParameters,
    "fitting": FittingParameters,
    "annealing": AnnealingParameters,
    "moves": MoveFrequencies,
    "pricing": PricingParameters,
    "rounds": RoundParameters,
    "population": PopulationParameters,
    "memetic": MemeticParameters,
    "horizon": HorizonParameters,
    "subproblems": SubproblemParameters,
    "ranking": RankingParameters,
    "tabu": TabuParameters,
    "traffic": TrafficParameters,
    "routing": RoutingParameters,
    "traffic_annealing": TrafficAnnealingParameters,
    "front": FrontParameters,
    "bounds": BoundParameters,
    "patience": PatienceParameters,
    "lagrangian": LagrangianParameters,
    "volume": VolumeParameters,
    "smoothing": SmoothingParameters,
    "branching": BranchingParameters,
}
MOST_FACTOR = 1000  # Further from its default, a number could overflow or exhaust the memory.


def tuned_numbers() -> dict[str, Any]:
    return {f"{group}.{name}": getattr(kind(), name) for group, kind in GROUPS.items() for name in kind.__annotations__}


def tuning_of(changes: Mapping[str, Any]) -> Tuning:
    by_group: dict[str, dict[str, Any]] = {}
    for key, value in changes.items():
        group, name = key.split(".")
        by_group.setdefault(group, {})[name] = value
    return Tuning(*(GROUPS[group](**own) for group, own in by_group.items()))


def valid_changes(changes: object) -> dict[str, Any]:
    """Only those that differ from their defaults."""
    if not isinstance(changes, Mapping):
        raise InputError(f'tuning must be like {{"annealing.hot": 0.2}}, not {quoted(changes)}')
    defaults, valid = tuned_numbers() if changes else {}, dict[str, Any]()
    for key, value in changes.items():
        if key not in defaults:
            hint = suggestion(str(key), defaults)
            raise InputError(f"hybrid has no tuned number {quoted(key)}{hint}; Hybrid.tuned_numbers() lists them")
        if not isinstance(default := defaults[key], tuple):
            valid[key] = _valid_number(key, value, default)
        elif isinstance(value, list | tuple) and len(value) == len(default):
            valid[key] = tuple(_valid_number(key, one, max(default)) for one in value)
        else:
            raise InputError(f"{key} must be a list of {len(default)} numbers, like {list(default)}")
    return {key: value for key, value in sorted(valid.items()) if value != defaults[key]}


def _valid_number(key: str, value: Any, default: float) -> float:
    """It has the type that its class declares, so that no kernel is compiled anew for it."""
    group, name = key.split(".")
    declared, least, most = str(GROUPS[group].__annotations__[name]), default / MOST_FACTOR, default * MOST_FACTOR
    if name.endswith(("share", "shares")):
        least, most = 0, 1
    if "int" in declared:
        return valid_count(value, key, 0 if group == "moves" else 1, int(most))
    if not least <= valid_number(value, key) <= most:
        raise InputError(f"{key} must lie between {least:g} and {most:g}, but is {value}")
    return float(value)


# The default method.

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

    def kernels_within(self, problem: Problem, seconds: float) -> Bundles:
        kernels = self.kernels_for(problem)
        if seconds > tuning_of(self.tuning)[BoundParameters].least_time_limit or is_small(problem):
            return kernels
        return {name: bundle for name, bundle in kernels.items() if name not in PRICES_ON_DRIVES}

    @property
    def finds_fronts(self) -> bool:
        return self.local_search

    def kernels_for_front(self, problem: Problem, has_own_measures: bool) -> Bundles:
        if not self.finds_fronts:
            return super().kernels_for_front(problem, has_own_measures)
        return self.kernels_for_ends(problem) | front_kernels(problem)

    def solve(self, run: Run) -> None:
        run.tuning = tuning_of(self.tuning)
        if isinstance(run, FrontRun):
            run.require_built_in_measures(self.name)
            search_front(run, self.solve, tries_proof=self.cpsat)
        elif run.problem.has_traffic:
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
    def suits(solver: object, shop: Shop) -> TypeGuard[Hybrid]:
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
