"""The Pyomo model in a researcher's hands."""

import math
import tempfile
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

import pyomo.environ as pyo

from agvshop.domain.errors import InputError
from agvshop.domain.result import Result
from agvshop.domain.shop import Shop
from agvshop.domain.storage.files import PathLike, write_whole
from agvshop.domain.values import valid_number
from agvshop.model.bounds.opening import solve_with_bounds
from agvshop.model.milp.components import require_known_components
from agvshop.model.milp.engines import range_of
from agvshop.model.milp.method import require_linear_rules
from agvshop.model.milp.tasks import build, solve_as_given
from agvshop.model.milp.values import read_plan
from agvshop.model.milp.variables import Formulation
from agvshop.model.size import PYOMO_ROW, require_buildable
from agvshop.model.windows import time_windows
from agvshop.runtime.child import run_in_child
from agvshop.runtime.findings import Proof, effort_of
from agvshop.runtime.horizon import problem_of, serial_horizon
from agvshop.runtime.run import Run
from agvshop.runtime.runner import Options
from agvshop.runtime.schedules import to_schedule
from agvshop.runtime.timing import earliest_times


class MilpModel:
    """The paper's model of a shop. Add constraints to `pyomo`, then `solve` or `write`.

    `horizon` is the longest makespan that the model allows. By default it leaves room for any order of
    work, but not for a constraint that forces idle time, such as a late release date. Symmetry breaking
    is off by default, as it is wrong once a constraint tells the vehicles apart.
    """

    def __init__(
        self, shop: Shop, *, horizon: float | None = None, cuts: bool = True, symmetry_breaking: bool = False
    ) -> None:
        # An added constraint can force times between the shop's own ticks.
        problem = problem_of(shop, tick=1)
        require_linear_rules(problem)
        require_buildable(problem, PYOMO_ROW, math.inf)
        ticks = serial_horizon(problem) if horizon is None else problem.to_ticks(valid_number(horizon, "the horizon"))
        if ticks < (longest := time_windows(problem).longest_job):
            raise InputError(f"the horizon {horizon} is below the longest job, {problem.to_time(longest)}")
        self._formulation = build(problem, ticks, cuts=cuts, symmetry_breaking=symmetry_breaking)
        self._own_objective = self._formulation.objective.expr

    @property
    def pyomo(self) -> Any:
        """The `ConcreteModel`. docs/model.md lists its components."""
        return self._formulation.model

    def solve(
        self, solver: str = "highs", *, time_limit: float | None = None, seed: int = 1, workers: int | None = None
    ) -> Result:
        """A checked result. Its bound, and so `optimal`, speak of the model as it now stands."""
        options = Options(time_limit, seed=seed, workers=workers)
        f, objective = self._formulation, self._formulation.objective
        is_own = objective.active and objective.expr is self._own_objective and objective.is_minimizing()
        return solve_with_bounds(f.problem.shop, _AsGiven(f, is_own, solver), options)

    def write(self, path: PathLike) -> None:
        """Write the model as an .lp or .mps file."""
        suffix = Path(path).suffix.lower()
        if suffix not in (".lp", ".mps"):
            raise InputError(f"{path}: a model is written as .lp or .mps")
        require_known_components(self.pyomo, pyo.SOSConstraint)
        names = [*self._formulation.names, *(job for job, _ in self._formulation.keys)]
        # Those formats cannot hold arbitrary names; then rows and columns are numbered.
        readable = all(name.isascii() and name.isalnum() and len(name) < 30 for name in names)
        with tempfile.TemporaryDirectory() as folder:
            draft = Path(folder, f"model{suffix}")
            self.pyomo.write(str(draft), io_options={"symbolic_solver_labels": readable})
            write_whole(path, draft.read_bytes())


@dataclass
class _AsGiven:
    name: ClassVar[str] = "milp"
    _formulation: Formulation
    _has_own_objective: bool
    solver: str

    def solve(self, run: Run) -> None:
        f = self._formulation
        # The model is the user's, so it cannot be made coarser.
        is_in_range = (f.horizon if self.solver == "cpsat" else f.time(f.horizon)) <= range_of(self.solver)
        if not self._has_own_objective:
            run.note("The objective was changed, and is obeyed. The bound and the status speak of the shop's own.")
        elif not is_in_range:
            run.note("The model's numbers are too large for the solver's proof to be trusted. Try a smaller horizon.")
        task = partial(solve_as_given, f, self.solver, effort_of(run))
        values = None
        try:
            for finding in run_in_child(task, lambda: run.is_over):
                if finding is None:
                    run.note(f"The solver finds the model infeasible within its horizon of {f.time(f.horizon)}.")
                elif not isinstance(finding, Proof):
                    values = finding
                elif self._has_own_objective and is_in_range:
                    run.prove(*finding)
        finally:
            if values is not None:
                self._offer(run, values)

    def _offer(self, run: Run, values: list[float | None]) -> None:
        f = self._formulation
        for variable, value in zip(f.model.component_data_objects(pyo.Var), values, strict=True):
            variable.set_value(value, skip_validation=True)
        plan, times = read_plan(f)
        # Nothing is moved earlier than the solver put it: that could break an added constraint.
        run.offer(to_schedule(f.problem, plan, earliest_times(f.problem, plan, not_before=times)))
