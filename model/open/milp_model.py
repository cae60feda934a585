"""The model that a user is handed, and how it is solved."""

import math
import tempfile
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

import pyomo.environ as pyo

from agvshop.domain.checker import check
from agvshop.domain.errors import InputError, quoted
from agvshop.domain.results.result import Result
from agvshop.domain.results.schedule import Schedule
from agvshop.domain.shop.shop import Shop
from agvshop.domain.storage.files import PathLike, write_whole
from agvshop.domain.values import valid_number
from agvshop.model.bounds.opening import UNUSED_START, solve_with_bounds
from agvshop.model.exact import PYOMO_ROW, require_buildable
from agvshop.model.milp.engines import range_of
from agvshop.model.milp.matrix import require_known_components
from agvshop.model.milp.method import Milp, require_linear_rules
from agvshop.model.milp.tasks import build
from agvshop.model.milp.values import set_values
from agvshop.model.open.answer import hand_in, hand_in_unbounded
from agvshop.model.open.changes import Changes, Original
from agvshop.model.open.fixing import add_fixing, chosen_steps
from agvshop.model.open.task import DualBound, Unbounded, VariableValues, solve_as_given
from agvshop.runtime.plans.timing import earliest_times
from agvshop.runtime.problem.problem import Problem
from agvshop.runtime.problem.support import problem_of
from agvshop.runtime.problem.windows import serial_horizon, time_windows
from agvshop.runtime.run.child import run_in_child
from agvshop.runtime.run.compiling import Bundles, Compiled
from agvshop.runtime.run.findings import ModelSize, effort_of
from agvshop.runtime.run.run import Run
from agvshop.runtime.run.runner import Options, as_warm_start


class MilpModel:
    """The paper's model of a shop. Add constraints to `pyomo`, then `solve` or `write`.

    `horizon` is the longest makespan that the model allows. By default it leaves room for any order of
    work, but not for a constraint that forces idle time, such as a late release date. Symmetry breaking
    is by default used only while the model is unchanged, as it is wrong once a constraint tells the vehicles apart.
    """

    _method: ClassVar[type[Milp]] = Milp

    def __init__(
        self, shop: Shop, *, horizon: float | None = None, cuts: bool = True, symmetry_breaking: bool | None = None
    ) -> None:
        # An added constraint can force times between the shop's own ticks.
        problem = problem_of(shop, tick=1)
        require_linear_rules(problem)
        require_buildable(problem, PYOMO_ROW, math.inf)
        ticks = serial_horizon(problem) if horizon is None else problem.to_ticks(valid_number(horizon, "the horizon"))
        if ticks < (longest := time_windows(problem).longest_job):
            raise InputError(f"the horizon {horizon} is below the longest job, {problem.to_time(longest)}")
        self._formulation = build(problem, ticks, cuts=cuts, symmetry_breaking=bool(symmetry_breaking))
        self._original, self._has_horizon = Original(self._formulation), horizon is not None
        self._strengthening = {"cuts": cuts, "symmetry_breaking": symmetry_breaking in (None, True)}
        self._fixed_to: Schedule | None = None

    @property
    def shop(self) -> Shop:
        """The shop that it models."""
        return self._formulation.problem.shop

    @property
    def pyomo(self) -> Any:
        """The `ConcreteModel`. docs/model.md lists its components."""
        return self._formulation.model

    def fix(
        self,
        schedule: Schedule | Result | PathLike,
        *,
        jobs: Iterable[str] | str | None = None,
        during: Sequence[float] | Sequence[Sequence[float]] | None = None,
        times: bool = False,
    ) -> None:
        """Hold some steps to a schedule's decisions: their machines, their vehicles and their order among themselves.

        The steps are those of `jobs`, and those that start `during` a stretch `(from, until)` or one of a list of
        them. With neither, they are all the steps. With `times`, they also keep their pickups and starts. The rows are
        the block `fixed`, which each call replaces. The schedule becomes the usual warm start.
        """
        f, held = self._formulation, as_warm_start(self.shop, schedule)
        if not isinstance(held, Schedule):
            raise InputError(f"a model is fixed to a schedule, a result or a result file, not to {quoted(schedule)}")
        if violations := check(self.shop, held):
            raise InputError(f"a model can be fixed only to a valid schedule of its shop: {violations[0]}")
        steps = chosen_steps(f, held, jobs, during)
        self.unfix()
        add_fixing(f, held, steps, times)
        self._fixed_to = held

    def unfix(self) -> None:
        """Undo `fix`."""
        if self._fixed_to is not None:
            self.pyomo.del_component("fixed")
        self._fixed_to = None

    def solve(
        self,
        solver: str = "highs",
        *,
        time_limit: float | None = None,
        seed: int = 1,
        workers: int | None = None,
        warm_start: Schedule | Result | PathLike | None = None,
        quick_start: bool = True,
    ) -> Result:
        """A checked result. The solution is also left in the model's variables.

        If the model was changed, `result.model` has its own value, bound and status, and the notes say what was
        returned. The solver starts from `warm_start` or from a quick search, if the model allows their decisions,
        and then returns nothing worse.
        """
        start = as_warm_start(self.shop, warm_start) or self._fixed_to
        options = Options(time_limit, seed=seed, workers=workers, warm_start=start)
        # A quick search could replace the given start by one that a changed model forbids.
        searches = quick_start and (start is None or not self._original.changes().is_any)
        return solve_with_bounds(self.shop, AsGiven(self, self._method(searches, solver)), options)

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


class AsGiven(Compiled):
    """The method that solves one model."""

    name = "milp"

    def __init__(self, model: MilpModel, milp: Milp) -> None:
        self._model, self._milp, self.solver, self.quick_start = model, milp, milp.solver, milp.quick_start

    def kernels_for(self, problem: Problem | None) -> Bundles:
        return self._milp.kernels_for(problem)

    def solve(self, run: Run) -> None:
        model, changes = self._model, self._model._original.changes()
        if changes.is_any or model._has_horizon:
            # A horizon can cut off the best schedule, unless that is the shortest.
            self._solve_as_it_stands(run, changes._replace(is_any=changes.is_any or not run.shop.minimises_makespan))
            return
        try:  # Built anew around the start, the same model has much smaller numbers.
            self._milp.solve_with(run, **model._strengthening)
        finally:
            if (plan := run.best_plan()) is not None:
                set_values(model._formulation, plan, earliest_times(model._formulation.problem, plan))

    def _solve_as_it_stands(self, run: Run, changes: Changes) -> None:
        f, solutions, dual = self._model._formulation, list[VariableValues](), -math.inf
        # The model is the user's, so it cannot be made coarser.
        is_in_range = (f.horizon if self.solver == "cpsat" else f.time(f.horizon)) <= range_of(self.solver)
        if not is_in_range:
            run.note("The model's numbers are too large for the solver's proof to be trusted. Try a smaller horizon.")
        awaits_start = is_warm = run.best is not None
        try:
            self._milp.start(run)
            start = run.best_plan()
        finally:
            run.start_over()
        task = partial(solve_as_given, f, start, self.solver, changes.has_own_objective, effort_of(run))

        def should_stop() -> bool:
            return run.is_over and not awaits_start

        try:
            for finding in run_in_child(task, should_stop):
                if isinstance(finding, VariableValues):
                    solutions.append(finding)
                elif isinstance(finding, DualBound) and (is_in_range or finding.bound == math.inf):
                    dual = finding.bound
                elif isinstance(finding, Unbounded):
                    hand_in_unbounded(run, changes)
                    return
                elif isinstance(finding, ModelSize):
                    awaits_start = False
                    if is_warm and not solutions:
                        run.note(f"{UNUSED_START}: the model does not allow its decisions.")
        except KeyboardInterrupt:
            hand_in(run, f, changes, solutions, dual)
            raise
        hand_in(run, f, changes, solutions, dual)
