"""The best lower bound in a given time, and what proves it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

from agvshop.domain.results.result import ExactOutcome
from agvshop.domain.shop.shop import Shop
from agvshop.model.bounds.instant import prove_instant_bounds
from agvshop.model.bounds.lagrangian.proving import lagrangian_kernels, prepare_prices, price_machines
from agvshop.model.bounds.opening import price_first
from agvshop.model.bounds.relaxations import Relaxations, machine_bound, prove_relaxations
from agvshop.model.cpsat.method import is_provable, prove_optimum
from agvshop.model.exact import ExactMethod
from agvshop.model.sources import SHORTAGE
from agvshop.runtime.problem.problem import Problem
from agvshop.runtime.run.child import Child
from agvshop.runtime.run.compiling import Bundles
from agvshop.runtime.run.run import Run
from agvshop.runtime.run.runner import Options, start_run


@dataclass(frozen=True)
class Bound:
    """`bounds` has every proven bound by its source. `source` proves the best, `lower_bound`."""

    bounds: Mapping[str, float]
    seconds: float
    interrupted: bool = False

    @property
    def source(self) -> str:
        return max((source for source in SHORTAGE if source in self.bounds), key=self.bounds.__getitem__)

    @property
    def lower_bound(self) -> float:
        return self.bounds[self.source]

    @property
    def binding(self) -> str:
        """What that bound shows to be short: `jobs` (one job's own length), `machines`, `crews` or `vehicles`."""
        return SHORTAGE[self.source]


def best_bound(shop: Shop, options: Options) -> Bound:
    run = start_run(shop.without_traffic(), options, prepare_prices)
    prove_instant_bounds(run)
    try:
        prove_relaxations(run, run.seconds_left)
    except KeyboardInterrupt:
        return Bound(dict(run.bounds), round(run.seconds, 3), interrupted=True)
    return Bound(dict(run.bounds), round(run.seconds, 3))


def unlimited_fleet_bound(shop: Shop, options: Options) -> float:
    """A bound that holds for any number of vehicles and any battery."""
    run = start_run(shop.without_traffic(), options, prepare_prices)
    prove_instant_bounds(run)
    price_machines(run, 0.5 * run.seconds_left)
    with Child() as child:
        relaxations = Relaxations(run, child)
        relaxations.balance_machines(share=0.3)
        relaxations.drop_fleet(share=1)
    return machine_bound(run.bounds)


# What a gap report runs for its bounds.

PROOF_SHARE = 0.75  # If the proof fails, the relaxations may yet give a better bound.


@dataclass(frozen=True)
class Relaxer(ExactMethod):
    """Only the relaxations, for a report whose exact methods each have a run of their own."""

    name: ClassVar[str] = "relaxations"

    def kernels_for(self, problem: Problem | None) -> Bundles:
        return super().kernels_for(problem) | lagrangian_kernels(problem)

    def solve(self, run: Run) -> None:
        self.start(run)
        self.prove(run)

    def prove(self, run: Run) -> None:
        prove_relaxations(run, run.seconds_left)


@dataclass(frozen=True)
class Certifier(Relaxer):
    """Proves what it can at any size: the optimum of a small shop, and the relaxations' bound for a large one."""

    name: ClassVar[str] = "exact"

    def prove(self, run: Run) -> None:
        run.exact = ExactOutcome("cpsat", "cpsat", "not run")
        if is_provable(run.problem):
            price_first(run)
            with Child() as child:
                prove_optimum(run, child, PROOF_SHARE * run.seconds_left, run.workers, is_logged=True)
        super().prove(run)
