"""Runs the relaxations in turn, each for its share of the time."""

import math
import time

from agvshop.model.bounds import sources
from agvshop.runtime.child import Child
from agvshop.runtime.findings import call_in_child, consult, effort_of, load_solver
from agvshop.runtime.run import Run

# Past this many legs, building a relaxation takes longer than it is ever given.
MAX_LEGS = 200_000
FLOW = "agvshop.model.bounds.flow:solve_flow"
WITHOUT_FLEET = "agvshop.model.cpsat.tasks:solve_without_fleet"


def prove_relaxations(run: Run, seconds: float) -> None:
    """Give the run all three bounds, and sketches from their solutions. Time that one leaves goes to the next."""
    with Child() as child:
        relaxations = Relaxations(run, child, seconds)
        relaxations.balance_machines(share=0.25)
        relaxations.route_fleet(share=0.6)
        relaxations.drop_fleet(share=1)


class Relaxations:
    """Each is given a share of the time that is left once its solver has loaded."""

    def __init__(self, run: Run, child: Child, seconds: float = math.inf) -> None:
        self._run, self._child = run, child
        self._deadline = effort_of(run, seconds).deadline

    def balance_machines(self, share: float) -> None:
        self._solve(FLOW, False, share, workers=1)

    def route_fleet(self, share: float) -> None:
        self._solve(FLOW, True, share, workers=1)

    def drop_fleet(self, share: float, workers: int | None = None) -> None:
        self._solve(WITHOUT_FLEET, self._run.best_plan(), share, workers)

    def _solve(self, function: str, argument: object, share: float, workers: int | None) -> None:
        run, child = self._run, self._child
        if run.problem.leg_count > MAX_LEGS or time.time() >= self._deadline:
            return
        if load_solver(run, child, function, self._deadline) and (left := self._deadline - time.time()) > 0:
            effort, known = effort_of(run, share * left, workers), run.problem.to_ticks(machine_bound(run.bounds))
            consult(run, child, call_in_child(function, run.problem, argument, known, effort), effort.deadline)


def machine_bound(bounds: dict[str, float]) -> float:
    """The best of those bounds that hold for any fleet."""
    shortages = sources.SHORTAGE.items()
    return max(bounds.get(source, 0) for source, shortage in shortages if shortage != "vehicles")
