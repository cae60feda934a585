"""Raises the bound on sums over jobs by the volume algorithm (Barahona and Anbil, 2000), with prices on machines alone.

It steps from the cheapest routes. That is several times quicker than smoothing here, and ends at better prices.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from agvshop.model.bounds.lagrangian.market import set_machine_excess
from agvshop.model.bounds.lagrangian.relaxation import Relaxation
from agvshop.model.bounds.lagrangian.time_grid import Floats
from agvshop.runtime.kernels import entry_point
from agvshop.runtime.plan import Sketch
from agvshop.runtime.tuning import UNTUNED, Tuning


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
