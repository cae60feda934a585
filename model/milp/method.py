"""The method milp. Only its child process imports Pyomo."""

from dataclasses import dataclass
from typing import ClassVar

from agvshop.domain.shop.rules import PLANTS, Rule
from agvshop.domain.values import valid_name
from agvshop.model.exact import PYOMO_ROW, REPORTING_SECONDS, ExactMethod, SolverLog, require_buildable
from agvshop.runtime.problem.problem import Problem
from agvshop.runtime.problem.support import require_supported
from agvshop.runtime.run.child import Child, Send
from agvshop.runtime.run.findings import effort_of
from agvshop.runtime.run.run import Run

BUILT_IN = ("highs", "cpsat")
SUPPORTS = PLANTS - {Rule.REPEATING_CALENDARS, Rule.LIMITED_PLUGS, Rule.CREWS}


def require_linear_rules(problem: Problem) -> None:
    require_supported(problem, SUPPORTS, "milp", "; use the method cpsat, which takes it")


@dataclass(frozen=True)
class Milp(ExactMethod):
    """The paper's model. `solver` is highs, cpsat or a Pyomo name; `strengthen` adds cuts and symmetry breaking."""

    name: ClassVar[str] = "milp"
    solver: str = "highs"
    strengthen: bool = True

    def __post_init__(self) -> None:
        valid_name(self.solver, "the solver")
        if self.solver not in BUILT_IN:
            from agvshop.model.milp.other_solvers import pyomo_solver

            pyomo_solver(self.solver)

    def start(self, run: Run) -> None:
        if self.solver not in BUILT_IN:
            from agvshop.model.milp.other_solvers import family_of

            if family_of(self.solver) is None:
                run.note(f"The options of {self.solver} are not known, so it uses its own seed and number of threads.")
        super().start(run)

    def require_fit(self, run: Run) -> None:
        require_linear_rules(run.problem)
        require_buildable(run.problem, PYOMO_ROW, run.time_limit)

    def solve(self, run: Run) -> None:
        self.require_fit(run)
        self.solve_with(run, cuts=self.strengthen, symmetry_breaking=self.strengthen)

    def solve_with(self, run: Run, *, cuts: bool, symmetry_breaking: bool) -> None:
        self.start(run)
        problem, start, effort = run.problem, run.best_plan(), effort_of(run, run.seconds_left - REPORTING_SECONDS)
        solver = self.solver

        def task(send: Send) -> None:
            from agvshop.model.milp.tasks import solve_exactly

            solve_exactly(problem, start, solver, cuts, symmetry_breaking, effort, send)

        with Child() as child:
            SolverLog(run, self.name, solver).consult(child, task)
