"""What any solver of a linear model is asked."""

from collections.abc import Callable
from typing import Any, NamedTuple

from agvshop.domain.errors import SolverError
from agvshop.runtime.findings import Effort


class UnboundedError(SolverError):
    """The model has solutions, and its objective has no limit."""


class Request(NamedTuple):
    model: Any  # It minimises.
    effort: Effort
    resolution: float  # objective values lie this far apart
    has_start: bool  # whether the variables hold a solution to start from
    on_solution: Callable[[], None]  # called while the variables hold a new solution
    on_bound: Callable[[float], None]
    tick: float = 1  # times lie this far apart
    is_proof: bool = False  # The model is unlikely to have any solution.
    on_nodes: Callable[[int], None] = lambda _: None
