"""The relaxation of one shop at given prices: what is paid and earned, and where its steps are likely to be."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from agvshop.model.bounds.instant import Ticks
from agvshop.model.bounds.lagrangian.buyers import add_demand, cheapest_routes, new_routes
from agvshop.model.bounds.lagrangian.grids import (
    Extent,
    FleetGrid,
    Floats,
    Grid,
    extent_of,
    fleet_grid_of,
    fleet_resolution,
    grid_of,
    machine_cell,
)
from agvshop.model.bounds.lagrangian.market import (
    Market,
    best_tours,
    new_market,
    new_tours,
    open_market,
    set_machine_excess,
    set_supply,
)
from agvshop.runtime.jit.kernels import entry_point
from agvshop.runtime.plans.plan import Sketch, with_parts_joined
from agvshop.runtime.problem.problem import Problem
from agvshop.runtime.run.run import UNTUNED, Tuning

# Of all that is paid and earned. Each is a sum of under 10 million terms, so its rounding errs by less than this.
MARGIN = 2e-9
HEADROOM = 2.5  # With a deadline, the grid reaches to this many times the first one.
SHARPNESS = 3  # the power of an arc's chance with which a sketch takes it


class Relaxation:
    def __init__(self, problem: Problem, grid: Grid, fleet: FleetGrid | None = None) -> None:
        self.problem, self.grid, self.routes = problem, grid, new_routes(grid)
        self._sellers = None if fleet is None else (fleet, new_tours(fleet, grid.priced))
        self._job_of = np.array([step.job for step in problem.steps])
        goods, lengths = grid.arcs["good"], grid.arcs["length"]
        self.has_battery = fleet is not None and fleet.width > 1
        self._delays = grid.arcs["delay"].copy()
        self._goods = max(problem.machines, int(goods.max()) + 1) + 1
        on_machines = (goods >= 0) & (goods < problem.machines) & (grid.arcs["delay"] <= grid.priced)
        self.usual_length = float(lengths[on_machines].mean()) if on_machines.any() else 1.0

    @classmethod
    def of_machines(cls, problem: Problem, deadline: int | None) -> Self | None:
        """Drives are free. With no `deadline`, it is for the sums over jobs. None if the grid would be too coarse."""
        extent, room = _extents(problem, deadline)
        if (cell := machine_cell(problem, extent)) is None:
            return None
        return cls(problem, grid_of(problem, cell, room, None, deadline is not None))

    @classmethod
    def with_fleet(cls, problem: Problem, deadline: int | None, work: float) -> Self | None:
        """None if any grid that keeps the drives takes more than so much work for a pass."""
        extent, room = _extents(problem, deadline)
        resolution = fleet_resolution(problem, extent, work)
        if resolution is None or (sellers := fleet_grid_of(problem, resolution, room)) is None:
            return None
        fleet, drives = sellers
        return cls(problem, grid_of(problem, resolution.cell, room, drives, deadline is not None), fleet)

    def set_deadline(self, cells: int) -> None:
        self.grid = self.grid._replace(priced=cells, deadline=cells)

    def forbid(self, arcs: Sequence[int]) -> None:
        """From now on it is these that no route takes: each would delay its job past any deadline."""
        delays = self.grid.arcs["delay"]
        delays[:] = self._delays
        delays[list(arcs)] = 2**60

    def free_market(self) -> Market:
        cells = self.grid.deadline + 2 if self.grid.deadline >= 0 else self.grid.open_before.shape[1]
        return new_market(np.zeros((self._goods, cells)))

    def surplus(self, market: Market, *, traces: bool = False) -> float:
        """At least so much more do the jobs pay, their own costs included, than machines and vehicles can earn.

        With `traces`, the market's demand and the routes become those of the cheapest routes.
        """
        earned = open_market(self.grid, market)
        if self._sellers is not None:
            earned += best_tours(self._sellers[0], market, self._sellers[1], self.grid.priced)
        paid = cheapest_routes(self.grid, market, self.routes, traces)
        return paid - earned - MARGIN * (float(np.abs(self.routes.values).sum()) + abs(earned))

    def trade(self, market: Market) -> bool:
        """Work out the smooth demand and supply. Returns False if the prices are too high for that."""
        open_market(self.grid, market)
        if not (add_demand(self.grid, market, self.routes) and self.routes.chances.max() < 2):  # It may be NaN.
            return False
        return self._sellers is None or set_supply(self._sellers[0], market, self._sellers[1], self.grid.priced)

    def sketch(self, ends: Floats, shift: float, generator: np.random.Generator) -> Sketch:
        """Each step on a likely machine, in the order of their middles. Each job is shifted by about `shift` steps."""
        grid = self.grid
        arcs = grid.arcs[self._draw_routes(generator)[grid.step_layer]]
        shifts = generator.normal(0, shift * self.usual_length, len(grid.due))
        middles = ends[grid.step_layer] - arcs["length"] / 2 + shifts[self._job_of]
        places = with_parts_joined(self.problem, arcs["place"].tolist())
        return Sketch(places, np.argsort(middles, kind="stable").tolist())

    def _draw_routes(self, generator: np.random.Generator) -> Ticks:
        """For each layer, the arc that leads into it. Gumbel noise turns the highest bid into a draw by chance."""
        grid, chances = self.grid, self.routes.chances
        bids = SHARPNESS * np.log(np.maximum(chances, 1e-300)) + generator.gumbel(size=len(chances))
        order = np.lexsort((bids, grid.arcs["tail"]))
        way_on, taken = np.zeros(len(grid.earliest), np.int64), np.zeros(len(grid.first_node), np.int64)
        way_on[grid.arcs["tail"][order]] = order
        layers, stops = grid.first_layer[:-1] + 1, grid.first_layer[1:]
        nodes = grid.first_node[layers - 1]
        while len(layers):
            taken[layers] = way_on[nodes]
            goes_on = layers + 1 < stops
            layers, stops, nodes = layers[goes_on] + 1, stops[goes_on], grid.arcs["head"][taken[layers[goes_on]]]
        return taken


def _extents(problem: Problem, deadline: int | None) -> tuple[Extent, Extent]:
    """The one that decides the cell, and the one that the grid has room for."""
    if deadline is None:
        return (extent := extent_of(problem)), extent
    return Extent(deadline, deadline), Extent(int(HEADROOM * deadline), deadline)


# Raises the bound on sums over jobs by the volume algorithm (Barahona and Anbil, 2000), with prices on machines alone.
# It steps from the cheapest routes. That is several times quicker than smoothing here, and ends at better prices.


@dataclass(frozen=True)
class VolumeParameters:
    first_step: float = 0.1  # of the way to the target
    longest_step: float = 2
    shortest_step: float = 2e-4  # Then it has converged.
    growth: float = 1.1  # of the step, when the bound rose and the direction still holds
    shrinkage: float = 0.66  # when it has not risen for `patience` iterations
    patience: int = 20
    target: float = 0.25  # how far above the bound, as a share of it
    blend: float = 0.04  # of the latest excess in the direction, and of the latest ends in the mean ones
    noise: float = 0.6  # of the jobs' weights in a sketch, so that each has another order
    shift: float = 1.0  # of each job as a whole, in operations, which matters where the prices are low


class Volume:
    """`bound` is a cost. The prices are too, since nothing is smoothed."""

    def __init__(self, relaxation: Relaxation, tuning: Tuning = UNTUNED) -> None:
        self._tuned = tuning[VolumeParameters]
        self.relaxation, self._centre, self._trial = relaxation, relaxation.free_market(), relaxation.free_market()
        self._value = self._try()
        self._direction, self._mean_ends = self._trial.demand.ravel().copy(), relaxation.routes.ends.copy()
        self._step, self._failures, grid = self._tuned.first_step, 0, relaxation.grid
        # About what it costs if every job waits for one operation. The target is at least that far above the bound.
        waiting = (grid.tardiness + grid.flow).sum() * grid.cell * relaxation.usual_length
        self._least_gain = float(waiting + grid.late.mean())

    @property
    def bound(self) -> int:
        return math.ceil(self._value)

    @property
    def has_converged(self) -> bool:
        return self._step < self._tuned.shortest_step

    def improve(self, progress: float) -> None:
        gain, trial = self._step * (self._tuned.target * abs(self._value) + self._least_gain), self._trial
        step_prices(self._centre.prices.ravel(), self._direction, gain, trial.prices.ravel())
        value = self._try()
        agrees = turn_direction(self._direction, trial.demand.ravel(), trial.prices.ravel(), self._tuned.blend)
        self._mean_ends += self._tuned.blend * (self.relaxation.routes.ends - self._mean_ends)
        if value > self._value + 1e-9 * self._least_gain:
            self._value, self._centre, self._trial, self._failures = value, trial, self._centre, 0
            self._step = min(self._tuned.longest_step, self._step * (self._tuned.growth if agrees else 1))
            return
        self._failures += 1
        if self._failures % self._tuned.patience == 0:
            self._step *= self._tuned.shrinkage

    def _try(self) -> float:
        value = self.relaxation.surplus(self._trial, traces=True)
        set_machine_excess(self.relaxation.grid, self._trial)
        return value

    def sketches(self, generator: np.random.Generator) -> Iterator[Sketch]:
        """Each is a blend of the mean routes and those of slightly other weights. No bound can follow them."""
        routes = self.relaxation.routes
        while True:
            routes.worth[:] = generator.uniform(1 - self._tuned.noise, 1 + self._tuned.noise, len(routes.worth))
            self.relaxation.surplus(self._centre, traces=True)
            ends = routes.ends + generator.uniform(0, 0.8) * (self._mean_ends - routes.ends)
            yield self.relaxation.sketch(ends, self._tuned.shift, generator)


@entry_point
def step_prices(centre: Floats, direction: Floats, gain: float, prices: Floats) -> None:
    """Move from the centre as far as should add `gain` to the bound, were it linear."""
    norm = 1e-9
    for index in range(len(centre)):
        norm += direction[index] ** 2 * ((centre[index] > 0) | (direction[index] > 0))
    for index in range(len(centre)):
        prices[index] = max(0.0, centre[index] + gain / norm * direction[index])


@entry_point
def turn_direction(direction: Floats, excess: Floats, prices: Floats, share: float) -> bool:
    """Blend the latest excess of demand into the direction. Returns whether the two agreed."""
    agreement = 0.0
    for index in range(len(direction)):
        agreement += direction[index] * excess[index] * (prices[index] > 0)
        direction[index] += share * (excess[index] - direction[index])
    return agreement > 0
