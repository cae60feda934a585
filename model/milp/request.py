"""What any solver of a linear model is asked."""

from collections.abc import Callable
from typing import Any, NamedTuple

from agvshop.runtime.findings import Effort


class Request(NamedTuple):
    model: Any  # It minimises.
    effort: Effort
    resolution: float  # objective values lie this far apart
    has_start: bool  # whether the variables hold a solution to start from
    on_solution: Callable[[], None]  # called while the variables hold a new solution
    on_bound: Callable[[float], None]
    tick: float = 1  # times lie this far apart
