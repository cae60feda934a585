"""What an exact solver in a child process reports, and how that reaches the run."""

import math
import time
from collections.abc import Callable
from typing import NamedTuple

from agvshop.domain.errors import SolverError
from agvshop.runtime.plans.plan import Plan, Sketch
from agvshop.runtime.run.child import Child, Send, Task
from agvshop.runtime.run.run import Run

GRACE_SECONDS = 0.3  # for a solver to stop by itself, which keeps its process alive for the next task
FAILURE = "An exact solver failed ({}). The solve goes on without it."


class Proof(NamedTuple):
    bound: float
    source: str


class Note(NamedTuple):
    message: str


class ModelSize(NamedTuple):
    """A solver is about to search a model."""

    rows: int
    variables: int


class Nodes(NamedTuple):
    """Of the search so far."""

    searched: int


class Effort(NamedTuple):
    """What a solver may spend. The deadline is on the wall clock, which two processes share."""

    deadline: float
    workers: int = 1
    seed: int = 1


def effort_of(run: Run, seconds: float = math.inf, workers: int | None = None) -> Effort:
    return Effort(time.time() + min(seconds, run.seconds_left), workers or run.workers, run.seed)


def rising_proofs(
    to_value: Callable[[int], float], source: str, send: Send, resolution: float = 1
) -> Callable[[float], None]:
    """A receiver of dual bounds, in which one unit is `resolution`. It sends on only those that prove more."""
    proven = -1

    def on_bound(dual: float) -> None:
        nonlocal proven
        if (units := whole_units(dual / resolution)) > proven:
            proven = units
            send(Proof(to_value(units), source))

    return on_bound


def rising_nodes(send: Send) -> Callable[[int], None]:
    """A receiver of counts of nodes, which sends on only a few."""
    told = -1

    def on_nodes(nodes: int) -> None:
        nonlocal told
        if nodes > 1.01 * told:
            send(Nodes(told := nodes))

    return on_nodes


def whole_units(dual_bound: float) -> int:
    """A solver's dual bound rounded up, after allowing for its floating-point noise."""
    return max(0, math.ceil(dual_bound - 0.05)) if math.isfinite(dual_bound) else 0


def consult(
    run: Run,
    child: Child,
    task: Task,
    deadline: float = math.inf,
    give_up: Callable[[], bool] = lambda: False,
    on_finding: Callable[[object], None] = lambda _: None,
) -> bool:
    """Run a task that sends plans, proofs and sketches, and pass each on as it comes.

    Returns False if the solver failed. That becomes a note, not an error, so that nothing found is lost.
    """
    try:
        for finding in child.run(task, lambda: run.is_over or time.time() > deadline + GRACE_SECONDS or give_up()):
            if isinstance(finding, Plan):
                run.offer_plan(finding)
            elif isinstance(finding, Sketch):
                run.sketches.append(finding)
            elif isinstance(finding, Proof):
                run.prove(*finding)
            elif isinstance(finding, Note):
                run.note(finding.message)
            on_finding(finding)
    except (SolverError, OSError) as error:
        child.kill()
        run.note(FAILURE.format(error))
        return False
    return True
