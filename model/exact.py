"""What the exact methods have in common."""

from dataclasses import dataclass
from typing import ClassVar, Protocol

from agvshop.runtime.problem import Problem
from agvshop.runtime.run import Run


class Starter(Protocol):
    """Finds a good schedule in a moment. It narrows a model's time windows, and becomes its hint."""

    def prepare_for(self, problem: Problem | None) -> None:
        """With no problem, for the paper's kind."""

    def solve(self, run: Run) -> None: ...


@dataclass(frozen=True)
class ExactMethod:
    """The models know no heuristic, so their `starter` is handed to them from above."""

    starter: ClassVar[Starter | None] = None
    quick_start: bool = True

    def prepare(self) -> None:
        self.prepare_for(None)

    def prepare_for(self, problem: Problem | None) -> None:
        if self.quick_start and self.starter:
            self.starter.prepare_for(problem and problem.without_traffic)

    def start(self, run: Run) -> None:
        if self.quick_start and self.starter:
            self.starter.solve(run)
