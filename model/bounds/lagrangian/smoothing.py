"""Raises the bound by accelerated gradient steps on the smooth demand and supply.

With prices on drives there are so many goods that steps from the cheapest routes alone get nowhere.
"""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from agvshop.model.bounds.lagrangian.grids import Floats
from agvshop.model.bounds.lagrangian.market import Market, StepSizes, adjust_prices, new_market
from agvshop.model.bounds.lagrangian.relaxation import Relaxation
from agvshop.runtime.plans.plan import Sketch
from agvshop.runtime.run.run import UNTUNED, Tuning


@dataclass(frozen=True)
class SmoothingParameters:
    machine_step: float = 0.1  # for an operation of the usual length, over all its cells
    drive_step: float = 0.04
    momentum: float = 0.98
    trace: float = 1e-3
    steps_per_round: int = 10  # After each round, the bound is worked out.
    shift: float = 1.0  # of each job in a sketch, at most, in operations
    # For the makespan.
    memory: int = 12  # rounds over which the prices' growth is taken
    least_memory: int = 4
    past_share: float = 0.9  # of the earlier prices, which is taken off
    shrinkage: float = 0.4  # of prices that have grown past the range of a float
    most_shrinkings: int = 3  # at one deadline
    patience: int = 500  # rounds at one deadline
    least_growth: float = 1e-3  # over the memory; with less, the prices have settled and the deadline stands
    # For sums over jobs.
    first_temperature: float = 0.2  # of what it costs a job to wait for one operation
    last_temperature: float = 0.005
    most_rounds: int = 200


class Smoothing:
    """One market of a relaxation, and the steps on its prices."""

    def __init__(self, relaxation: Relaxation, market: Market, tuning: Tuning) -> None:
        self.relaxation, self.market, self.tuning, self._tuned = relaxation, market, tuning, tuning[SmoothingParameters]
        machine_step = self._tuned.machine_step / relaxation.usual_length
        self.steps = StepSizes(machine_step, self._tuned.drive_step, self._tuned.momentum, self._tuned.trace)

    def step(self) -> bool:
        """One round of steps. Returns False if the prices have grown too high."""
        for _ in range(self._tuned.steps_per_round):
            if not self.relaxation.trade(self.market):
                return False
            adjust_prices(self.relaxation.grid, self.market, self.steps)
        return True

    def rescale(self, factor: float) -> None:
        for prices in (self.market.prices, self.market.settled):
            prices *= factor

    def sketches(self, generator: np.random.Generator) -> Iterator[Sketch]:
        """From the last demand that could be worked out."""
        while True:
            yield self.relaxation.sketch(
                self.relaxation.routes.ends, generator.uniform(0, self._tuned.shift), generator
            )


class Refutation(Smoothing):
    """Refutes one deadline after another: no schedule meets one at which the jobs must pay more than can be earned.

    The prices then grow without end. `bound` is in ticks.
    """

    def __init__(self, relaxation: Relaxation, first_deadline: int, tuning: Tuning = UNTUNED) -> None:
        self._last_deadline = relaxation.grid.deadline
        relaxation.set_deadline(first_deadline // relaxation.grid.cell)
        relaxation.routes.worth[:] = 0
        super().__init__(relaxation, relaxation.free_market(), tuning)
        self._past = deque[Floats](maxlen=self._tuned.memory)  # prices
        self._rounds = self._shrinkings = 0  # at this deadline
        self.bound, self.has_converged = 0, False

    @property
    def _deadline(self) -> int:
        """The deadline is counted in cells."""
        return self.relaxation.grid.deadline

    @property
    def is_at_last_deadline(self) -> bool:
        """The grid has room for no later one."""
        return self._deadline >= self._last_deadline

    def improve(self, progress: float) -> None:
        is_refuted = self.refutes_after_round()
        while is_refuted and not self.is_at_last_deadline:
            self.pass_deadline()
            is_refuted = self._is_refuted()
        is_stuck = self._shrinkings > self._tuned.most_shrinkings or self._rounds > self._tuned.patience
        self.has_converged = is_stuck or self._has_settled() or self.is_at_last_deadline

    def refutes_after_round(self) -> bool:
        if not self.step():
            self.rescale(self._tuned.shrinkage)
            self._past.clear()
            self._shrinkings += 1
        self._past.append(self.market.prices.copy())
        self._rounds += 1
        return self._is_refuted()

    def pass_deadline(self) -> None:
        """The present one is refuted."""
        self._postpone(self._deadline + 1)
        self.bound = self._deadline * self.relaxation.grid.cell

    def start_from(self, prices: Floats) -> None:
        self.market = new_market(prices.copy())
        self._past.clear()
        self._past.append(prices)

    def skip_to(self, ticks: int) -> None:
        """Something else has proven that much."""
        if (deadline := min(self._last_deadline, ticks // self.relaxation.grid.cell)) > self._deadline:
            self._postpone(deadline)

    def _has_settled(self) -> bool:
        if len(self._past) < self._tuned.memory:
            return False
        then, now = float(self._past[0].sum()), float(self.market.prices.sum())
        return abs(now - then) <= self._tuned.least_growth * then

    def _is_refuted(self) -> bool:
        """Part of each price only offsets the smoothing, and does not grow. So their growth often refutes sooner."""
        if not np.isfinite(self.market.prices).all():
            return False
        if self.relaxation.surplus(self.market) > 0:
            return True
        if len(self._past) < self._tuned.least_memory:
            return False
        growth = np.maximum(0, self.market.prices - self._tuned.past_share * self._past[0])
        return self.relaxation.surplus(new_market(growth)) > 0

    def _postpone(self, deadline: int) -> None:
        """The prices of some cells in the middle are repeated."""
        old, repeated = self.market, np.linspace(0, self._deadline, deadline - self._deadline + 2)[1:-1]
        cells = np.sort(np.append(np.arange(self._deadline + 2), repeated.astype(np.int64)))
        self.market = new_market(old.prices.take(cells, axis=1))
        self.market.settled[:] = old.settled[:, cells]
        self.relaxation.set_deadline(deadline)
        self._past.clear()
        self._rounds = self._shrinkings = 0


class SumAscent(Smoothing):
    """For sums over jobs. A temperature is a cost here, and it falls as the time passes. `bound` is a cost too."""

    def __init__(self, relaxation: Relaxation, tuning: Tuning = UNTUNED) -> None:
        super().__init__(relaxation, relaxation.free_market(), tuning)
        grid = relaxation.grid
        waiting = (grid.tardiness + grid.flow).mean() * grid.cell * relaxation.usual_length + grid.late.mean()
        self._scale = self._temperature = float(waiting) or 1.0
        self.bound, self.has_converged, self._rounds = 0, False, 0

    def improve(self, progress: float) -> None:
        self._rounds += 1
        progress = max(progress, self._rounds / self._tuned.most_rounds)
        temperature = (
            self._scale * self._tuned.first_temperature ** (1 - progress) * self._tuned.last_temperature**progress
        )
        self.rescale(self._temperature / temperature)
        self.relaxation.routes.values[:] *= self._temperature / temperature
        self.relaxation.routes.worth[:], self._temperature = 1 / temperature, temperature
        self.has_converged = not self.step() or progress >= 1
        self.bound = max(self.bound, math.ceil(self.relaxation.surplus(self.market) * temperature))


# Branch and bound on the choice of machines, for a deadline that no prices refute as a whole.
# The relaxation may split an operation between machines, which no schedule can. So a deadline is also refuted if it is
# both with that operation on its likeliest machine and with it on any other.


@dataclass(frozen=True)
class BranchingParameters:
    rounds: int = 15  # for a branch, before it is split
    last_rounds: int = 200  # for one in which nothing is left to split
    # A branch need only be refuted, and not settle, so its steps are bolder than those for the whole.
    machine_factor: float = 5
    drive_factor: float = 2
    momentum: float = 0.99
    # A tree is given up once it has had so much of the time, beyond this factor times its share that is refuted.
    trial_share: float = 0.15
    hope: float = 3


class Branch(NamedTuple):
    forbidden: tuple[int, ...]  # arcs
    prices: Floats
    share: float = 1  # of the tree


class Branching:
    """Takes over from a refutation that has converged. `bound` is in ticks."""

    def __init__(self, refutation: Refutation) -> None:
        self._refutation, self._relaxation = refutation, refutation.relaxation
        steps, self._tuned = refutation.steps, refutation.tuning[BranchingParameters]
        refutation.steps = steps._replace(
            machine=steps.machine * self._tuned.machine_factor,
            drive=steps.drive * self._tuned.drive_factor,
            momentum=self._tuned.momentum,
        )
        self._whole, self.has_converged = refutation.market.prices.copy(), refutation.is_at_last_deadline
        self._plant_tree(0)

    @property
    def bound(self) -> int:
        return self._refutation.bound

    def _plant_tree(self, progress: float) -> None:
        self._open, self._refuted_share, self._planted = [Branch((), self._whole)], 0.0, progress

    def improve(self, progress: float) -> None:
        """Refutes or splits one branch, depth first."""
        branch, refutation = self._open.pop(), self._refutation
        self._relaxation.forbid(branch.forbidden)
        # Inherited prices may have run out of range, so the second try begins from those of the whole.
        for prices, rounds in ((branch.prices, self._tuned.rounds), (self._whole, self._tuned.last_rounds)):
            refutation.start_from(prices)
            if any(refutation.refutes_after_round() for _ in range(rounds)):
                self._refuted_share += branch.share
                break
            if halves := self._split(branch):
                self._open += halves
                break
        else:
            self.has_converged = True
            return
        if not self._open:
            refutation.start_from(self._whole)
            refutation.pass_deadline()
            self._whole = refutation.market.prices.copy()
            self._plant_tree(progress)
        is_hopeless = progress - self._planted > self._tuned.trial_share + self._tuned.hope * self._refuted_share
        self.has_converged = is_hopeless or refutation.is_at_last_deadline

    def _split(self, branch: Branch) -> list[Branch]:
        """By the operation that has most of its time away from its likeliest machine."""
        grid, chances = self._relaxation.grid, np.nan_to_num(self._relaxation.routes.chances).clip(0, 1)
        choices = [
            arcs
            for layer in grid.step_layer
            if len(arcs := [a for a in range(*grid.first_arc[layer : layer + 2]) if a not in branch.forbidden]) > 1
        ]
        doubts = [(1 - chances[arcs].max()) * grid.arcs["length"][arcs].mean() for arcs in choices]
        if not choices:
            return []
        likeliest, *others = sorted(choices[np.argmax(doubts)], key=lambda arc: -chances[arc])
        prices = self._refutation.market.prices.copy()
        return [Branch((*branch.forbidden, *arcs), prices, branch.share / 2) for arcs in ([likeliest], others)]
