"""The methods that rest on CP-SAT. Only their child process imports it."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from typing import Any, ClassVar

from agvshop.domain.errors import SolverError
from agvshop.domain.shop.rules import PLANTS
from agvshop.model.exact import CPSAT_ROW, REPORTING_SECONDS, ExactMethod, SolverLog, is_small, require_buildable
from agvshop.runtime.plans.plan import Plan
from agvshop.runtime.problem.problem import Problem
from agvshop.runtime.problem.support import require_supported
from agvshop.runtime.run.child import Child, Send, Task, run_in_child
from agvshop.runtime.run.findings import FAILURE, consult, effort_of
from agvshop.runtime.run.front import FrontRun
from agvshop.runtime.run.run import Run

SUPPORTS = PLANTS


@dataclass(frozen=True)
class CpSat(ExactMethod):
    """The same problem in CP-SAT's own terms: the faster way to a proof."""

    name: ClassVar[str] = "cpsat"
    finds_fronts: ClassVar[bool] = True

    def require_fit(self, run: Run) -> None:
        require_supported(run.problem, SUPPORTS, self.name)
        require_buildable(run.problem, CPSAT_ROW, run.time_limit)

    def solve(self, run: Run) -> None:
        self.require_fit(run)
        self.start(run)
        self.prove(run, run.workers)

    def prove(self, run: Run, workers: int) -> None:
        with Child() as child:
            prove_optimum(run, child, run.seconds_left - REPORTING_SECONDS, workers, is_logged=True)


def is_provable(problem: Problem) -> bool:
    """Whether the whole model is worth trying unasked."""
    return is_small(problem) and problem.rules <= SUPPORTS


def prove_optimum(run: Run, child: Child, seconds: float, workers: int, *, is_logged: bool = False) -> None:
    # The user's own bound stays out of the model: if it were wrong, CP-SAT would seem to prove it.
    problem, start, known, effort = run.problem, run.best_plan(), run.own_bound, effort_of(run, seconds, workers)

    def task(send: Send) -> None:
        from agvshop.model.cpsat.tasks import solve_exactly

        solve_exactly(problem, start, known, effort, send)

    if is_logged:
        SolverLog(run, "cpsat", "cpsat").consult(child, task, effort.deadline)
    else:
        consult(run, child, task, effort.deadline)


def load_solver(child: Child) -> None:
    """That takes about a second, which a short solve cannot spare. If it fails, so will the solve, with a note."""
    with suppress(SolverError):
        list(child.run(lambda _: import_module("agvshop.model.cpsat.tasks"), lambda: False))


def shorten_optimum(run: Run, child: Child) -> None:
    """Of the plans that are as good as the run's best, it gets the one with the least makespan."""
    problem, start, effort = run.problem, run.best_plan(), effort_of(run)
    assert start is not None

    def task(send: Send) -> None:
        from agvshop.model.cpsat.tasks import break_tie

        break_tie(problem, start, lambda machines: machines.makespan, effort, send)

    consult(run, child, task, effort.deadline)


def with_fewest_moved(run: Run, start: Plan, homes: Mapping[int, int]) -> Iterator[Plan]:
    """Plans that are as good as the start, each with more steps at their homes."""
    problem, effort = run.problem, effort_of(run)

    def task(send: Send) -> None:
        from agvshop.model.cpsat.tasks import break_tie

        break_tie(problem, start, lambda machines: -sum(machines.chosen[s][m] for s, m in homes.items()), effort, send)

    return _findings(run, task)


def prove_whole_front(run: FrontRun, seconds: float, patience: float = 1) -> None:
    """The run gets all that the proof finds. It is given up once one question takes that share of the time."""
    problem, effort = run.problem, effort_of(run, seconds)
    known, least = [point.plan() for point in run.points], dict(run.lower_bounds)

    def task(send: Send) -> None:
        from agvshop.model.cpsat.front import FrontProof

        FrontProof(problem, least, known, send).prove(effort, patience * seconds)

    for finding in _findings(run, task):
        if finding is True:
            run.prove_whole()
        else:
            run.offer_plan(finding)


def _findings(run: Run, task: Task) -> Iterator[Any]:
    try:
        yield from run_in_child(task, lambda: run.is_over)
    except (SolverError, OSError) as error:
        run.note(FAILURE.format(error))
