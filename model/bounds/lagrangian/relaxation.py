"""The relaxation of one shop at given prices: what is paid and earned, and where its steps are likely to be."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from agvshop.model.bounds.lagrangian.buyers import add_demand, cheapest_routes, new_routes
from agvshop.model.bounds.lagrangian.fleet_grid import FleetGrid, fleet_grid_of, fleet_resolution
from agvshop.model.bounds.lagrangian.market import Market, new_market, open_market
from agvshop.model.bounds.lagrangian.sellers import best_tours, new_tours, set_supply
from agvshop.model.bounds.lagrangian.time_grid import Extent, Floats, Grid, extent_of, grid_of, machine_cell
from agvshop.model.bounds.loads import Ticks
from agvshop.runtime.plan import Sketch, with_parts_joined
from agvshop.runtime.problem import Problem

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
