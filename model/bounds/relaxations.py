"""Runs the relaxations in turn, each for its share of the time."""

import math
import time

from agvshop.model.bounds import sources
from agvshop.model.child import Child
from agvshop.model.findings import call_in_child, consult, effort_of, load_solver
from agvshop.model.run import Run

# Past this many legs, building a relaxation takes longer than it is ever given.
MAX_LEGS = 200_000
FLOW = "agvshop.model.bounds.flow:solve_flow"
WITHOUT_FLEET = "agvshop.model.cpsat.tasks:solve_without_fleet"


def prove_relaxations(run: Run, seconds: float) -> None:
    """Give the run all three bounds, and sketches from their solutions. Time that one leaves goes to the next."""
    deadline = time.time() + min(seconds, run.seconds_left)
    with Child() as child:
        load_relaxation(run, child, FLOW, deadline)
        prove_flow(run, child, 0.3 * (deadline - time.time()), with_fleet=False)
        prove_flow(run, child, 0.6 * (deadline - time.time()), with_fleet=True)
        prove_without_fleet(run, child, deadline - time.time())


def load_relaxation(run: Run, child: Child, relaxation: str, deadline: float = math.inf) -> None:
    if run.problem.leg_count <= MAX_LEGS:
        load_solver(run, child, relaxation, deadline)


def prove_flow(run: Run, child: Child, seconds: float, *, with_fleet: bool) -> None:
    if run.problem.leg_count <= MAX_LEGS and seconds > 0:
        effort = effort_of(run, seconds, workers=1)
        known = run.problem.to_ticks(machine_bound(run.bounds))
        consult(run, child, call_in_child(FLOW, run.problem, with_fleet, known, effort), effort.deadline)


def prove_without_fleet(run: Run, child: Child, seconds: float, workers: int | None = None) -> None:
    if run.problem.leg_count <= MAX_LEGS and seconds > 0:
        effort = effort_of(run, seconds, workers)
        known = run.problem.to_ticks(machine_bound(run.bounds))
        consult(run, child, call_in_child(WITHOUT_FLEET, run.problem, run.best_plan(), known, effort), effort.deadline)


def machine_bound(bounds: dict[str, float]) -> float:
    """The best of those bounds that hold for any fleet."""
    shortages = sources.SHORTAGE.items()
    return max(bounds.get(source, 0) for source, shortage in shortages if shortage != "vehicles")
