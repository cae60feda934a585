"""A search is a series of phases, at each of which all workers work together, a slice at a time."""

import threading
from collections.abc import Callable, Generator
from typing import Protocol

from agvshop.heuristics.annealing.annealer import Annealer
from agvshop.runtime.run import Run

WAIT_SECONDS = 0.02


class Phase(Protocol):
    @property
    def is_over(self) -> bool: ...

    def work(self, annealer: Annealer) -> bool:
        """Do one slice. Returns False if other workers hold all that there is to do."""


Phases = Generator[Phase, None, None]


class Team:
    """Workers may come and go. The series is resumed only while none of them is at work."""

    def __init__(self, run: Run, series: Callable[["Team"], Phases]) -> None:
        self.run, self.size = run, 0
        self._series, self._busy, self._is_done = series(self), 0, False
        self._phase: Phase | None = None
        self._changed = threading.Condition()

    def work(self, annealer: Annealer, until: Callable[[], bool] = lambda: False) -> None:
        with self._changed:
            self.size += 1
        try:
            while not (self.run.finished or self._is_done or until()):
                if (phase := self._join()) is not None:
                    self._leave(phase, phase.work(annealer))
        finally:
            with self._changed:
                self.size -= 1
                if not self.size and self.run.finished:
                    self._series.close()  # A sweep that is cut short still hands in what it has.

    def _join(self) -> Phase | None:
        with self._changed:
            if self._phase is None or self._phase.is_over:
                if self._busy:
                    self._changed.wait(WAIT_SECONDS)
                    return None
                self._phase = next(self._series, None)
                self._is_done = self._phase is None
                self._changed.notify_all()
            self._busy += self._phase is not None
            return self._phase

    def _leave(self, phase: Phase, has_worked: bool) -> None:
        with self._changed:
            self._busy -= 1
            if not has_worked and self._busy and not phase.is_over:
                self._changed.wait(WAIT_SECONDS)
