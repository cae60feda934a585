"""Branch and bound on the choice of machines, for a deadline that no prices refute as a whole.

The relaxation may split an operation between machines, which no schedule can. So a deadline is also refuted if it is
both with that operation on its likeliest machine and with it on any other.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from agvshop.model.bounds.lagrangian.smoothing import Refutation
from agvshop.model.bounds.lagrangian.time_grid import Floats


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
