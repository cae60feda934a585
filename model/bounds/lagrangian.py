"""A Lagrangian bound on the sums over jobs: tardiness, late jobs and flow time.

The rule that a machine serves one operation at a time is replaced by a price on each cell of its time. Any prices give
a bound, and the volume algorithm (Barahona and Anbil, 2000) raises it. The jobs' routes at good prices also suggest
good orders for the search.
"""

import math
from dataclasses import dataclass

import numpy as np

from agvshop.domain.rules import PLANTS
from agvshop.domain.shop import Shop
from agvshop.model import sources
from agvshop.model.bounds.cheapest_routes import new_routes, route_all, step_prices, turn_direction
from agvshop.model.bounds.instant import MAX_LEGS_FOR_WINDOWS, LeastCosts
from agvshop.model.bounds.time_grid import Grid, grid_of
from agvshop.model.windows import time_windows
from agvshop.runtime.compiling import Bundles, ensure_compiled
from agvshop.runtime.plan import Sketch
from agvshop.runtime.problem import Problem
from agvshop.runtime.run import Run

SUPPORTS = PLANTS
SUMS = {"tardiness", "late_jobs", "flow_time"}


@dataclass(frozen=True)
class VolumeParameters:
    first_step: float = 0.1  # of the way to the target
    longest_step: float = 2
    shortest_step: float = 2e-4  # Then it has converged.
    growth: float = 1.1  # of the step, when the bound rose and the direction still holds
    shrinkage: float = 0.66  # when it has not risen for `patience` iterations
    patience: int = 20
    target: float = 0.25  # how far above the bound, as a share of it
    blend: float = 0.04  # of the latest usage in the direction, and of the latest ends in the mean ones
    trial_share: float = 0.4  # of the time, after which it gives up
    weak_share: float = 0.05  # if it is below this share of the best schedule
    sketches: int = 64
    noise: float = 0.6  # of the jobs' weights in a sketch, so that each has another order
    shift: float = 1.0  # of each job as a whole, in operations, which matters where the prices are low
    sketching_share: float = 0.15  # of the time, at most


VOLUME = VolumeParameters()


def has_sums(shop: Shop) -> bool:
    return not SUMS.isdisjoint(shop.objective)


def lagrangian_kernels(shop: Shop) -> Bundles:
    return {"the Lagrangian bound": [_exercise]} if has_sums(shop) else {}


def prepare_prices(shop: Shop) -> None:
    ensure_compiled(lagrangian_kernels(shop))


def _exercise() -> None:
    grid = grid_of(Problem(Shop([[{"M1": 2}], [{"M1": 2}]], objective="flow_time")))
    assert grid is not None
    Lagrangian(grid).iterate()


def prove_by_prices(run: Run, seconds: float) -> None:
    """Give the run the bound and some sketches, within about this time."""
    deadline = run.seconds + seconds
    applies = has_sums(run.shop) and run.problem.rules <= SUPPORTS
    if not applies or run.is_over or (grid := grid_of(run.problem)) is None:
        return
    rest, relaxation = _least_cost_of_the_rest(run.problem), Lagrangian(grid)
    while not (run.is_over or relaxation.has_converged or run.seconds > deadline - VOLUME.sketching_share * seconds):
        if relaxation.iterate():
            run.prove(run.problem.costs.to_value(max(0, relaxation.bound + rest)), sources.LAGRANGIAN)
        is_weak = run.problem.costs.to_value(relaxation.bound + rest) < VOLUME.weak_share * run.objective < math.inf
        if is_weak and run.seconds > deadline - (1 - VOLUME.trial_share) * seconds:
            break
    generator, sketches = np.random.default_rng(run.seed), list[Sketch]()
    while len(sketches) < VOLUME.sketches and not run.is_over and run.seconds < deadline:
        sketches.append(relaxation.sketch(generator))
    run.sketches += sketches


def _least_cost_of_the_rest(problem: Problem) -> int:
    if set(problem.shop.objective) <= SUMS or problem.leg_count > MAX_LEGS_FOR_WINDOWS:
        return 0
    least = LeastCosts(problem, time_windows(problem))
    makespan = max(least.machine_load, least.crew_load, *least.soonest)
    return problem.costs.makespan * makespan + least.of_peak_and_totals(makespan)


class Lagrangian:
    def __init__(self, grid: Grid) -> None:
        self._grid, self._routes, self._ones = grid, new_routes(grid), np.ones(len(grid.due))
        self._centre, self._prices = np.zeros((2, *grid.open_before.shape))
        self._value = route_all(grid, self._centre, self._ones, self._routes)
        self._direction, self._mean_ends = self._routes.usage.ravel().copy(), self._routes.ends.astype(float)
        self._step, self._failures = VOLUME.first_step, 0
        # About what it costs if every job waits for one operation. The target is at least that far above the bound.
        self._least_gain = float(
            (grid.tardiness + grid.flow).sum() * grid.cell * grid.quickest.mean() + grid.late.mean()
        )

    @property
    def bound(self) -> int:
        """Rounded up, after allowing for the noise of floating point."""
        return math.ceil(self._value - 1e-9 * (abs(self._value) + float(self._centre.sum())) - 1e-6)

    @property
    def has_converged(self) -> bool:
        return self._step < VOLUME.shortest_step

    def iterate(self) -> bool:
        """Returns whether the bound rose."""
        gain = self._step * (VOLUME.target * abs(self._value) + self._least_gain)
        step_prices(self._centre.ravel(), self._direction, gain, self._prices.ravel())
        value = route_all(self._grid, self._prices, self._ones, self._routes)
        agrees = turn_direction(self._direction, self._routes.usage.ravel(), self._prices.ravel(), VOLUME.blend)
        self._mean_ends += VOLUME.blend * (self._routes.ends - self._mean_ends)
        if value > self._value + 1e-9 * self._least_gain:
            self._value, self._centre, self._prices, self._failures = value, self._prices, self._centre, 0
            self._step = min(VOLUME.longest_step, self._step * (VOLUME.growth if agrees else 1))
            return True
        self._failures += 1
        if self._failures % VOLUME.patience == 0:
            self._step *= VOLUME.shrinkage
        return False

    def sketch(self, generator: np.random.Generator) -> Sketch:
        """Steps in the order of their middles, in a blend of the mean routes and those of slightly other weights."""
        grid, routes = self._grid, self._routes
        route_all(grid, self._centre, generator.uniform(1 - VOLUME.noise, 1 + VOLUME.noise, len(grid.due)), routes)
        ends = routes.ends + generator.uniform(0, 0.8) * (self._mean_ends - routes.ends)
        shifts = generator.normal(0, VOLUME.shift * grid.quickest.mean(), len(grid.due))
        ends += np.repeat(shifts, np.diff(grid.first_step))
        order = np.argsort(ends - grid.quickest / 2, kind="stable")
        return Sketch(grid.place[routes.options].tolist(), order.tolist())
