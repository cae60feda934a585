"""Hands the open model its shop and its quick start, and makes a change of it a method."""

from collections.abc import Callable
from dataclasses import dataclass

from agvshop.domain.errors import InputError, quoted
from agvshop.domain.shop.shop import Shop
from agvshop.domain.storage.files import PathLike
from agvshop.domain.values import settle, valid_name
from agvshop.exact import Milp
from agvshop.model.open import milp_model
from agvshop.reading import as_shop
from agvshop.runtime.problem.problem import Problem
from agvshop.runtime.run.compiling import Bundles, Compiled
from agvshop.runtime.run.run import Run


class MilpModel(milp_model.MilpModel):
    __doc__ = milp_model.MilpModel.__doc__
    _method = Milp

    def __init__(
        self,
        shop: Shop | PathLike,
        *,
        horizon: float | None = None,
        cuts: bool = True,
        symmetry_breaking: bool | None = None,
    ) -> None:
        super().__init__(as_shop(shop), horizon=horizon, cuts=cuts, symmetry_breaking=symmetry_breaking)


@dataclass(frozen=True)
class ChangedMilp(Compiled):
    """A method that builds each shop's `MilpModel`, calls `change(model)`, and solves it.

    Its `name` is by default the function's. A campaign never takes its bounds for the shop's.
    """

    change: Callable[[MilpModel], object]
    name: str = ""
    solver: str = "highs"
    quick_start: bool = True

    def __post_init__(self) -> None:
        if not callable(self.change):
            raise InputError(f"a change is a function of a MilpModel, not {quoted(self.change)}")
        settle(self, name=valid_name(self.name or getattr(self.change, "__name__", "changed milp"), "the name"))
        self._milp()

    def _milp(self) -> Milp:
        return Milp(self.quick_start, self.solver)

    def kernels_for(self, problem: Problem | None) -> Bundles:
        return self._milp().kernels_for(problem)

    def solve(self, run: Run) -> None:
        model = MilpModel(run.shop)
        self.change(model)
        milp_model.AsGiven(model, self._milp()).solve(run)
