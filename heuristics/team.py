"""A search is a series of phases. All workers share each phase, a slice at a time."""

import threading
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple, Protocol

from agvshop.heuristics.annealing.annealer import Annealer
from agvshop.heuristics.kernel.simulator import Simulator
from agvshop.runtime.run.run import Run

WAIT_SECONDS = 0.02
MOVES_PER_SECOND = 4e5  # This is only a first guess at one worker's pace, until a round of annealing has measured it.


def first_pace(run: Run) -> float:
    """The number of the annealer's moves that one worker would make in the whole run."""
    return run.max_evaluations / run.workers if run.max_evaluations else MOVES_PER_SECOND * run.time_limit


class Budget:
    """A share of what is left of a run when it is taken. So whatever overran before makes it shorter, but not empty."""

    def __init__(self, run: Run, share: float = 1, within: float = 1) -> None:
        self.run, self._first = run, run.progress
        self.size = share * max(0.0, within - self._first)  # as a share of the whole run
        self._end = self._first + self.size

    @property
    def done(self) -> float:
        """The share of it that is spent."""
        return self.run.share_done(self._first, self._end)

    @property
    def left(self) -> float:
        """As a share of the whole run."""
        return self.run.progress_until(self._end)

    @property
    def is_spent(self) -> bool:
        return self.left < 1e-9 or self.run.finished

    def part(self, share: float) -> "Budget":
        """That share of what is left of it."""
        return Budget(self.run, share, self._end)


class Phase(Protocol):
    @property
    def is_over(self) -> bool: ...

    def work(self, annealer: Annealer) -> bool:
        """Do one slice. Returns False if other workers hold all that there is to do."""


class SoloTask(NamedTuple):
    """A task for one worker. The others go on to the next phase, which a lone worker begins only afterwards."""

    task: Callable[[], None]


Phases = Generator[Phase | SoloTask, None, None]


class Team:
    """The series is resumed only while no worker is in a slice. Each phase gets one slice, however late it begins."""

    def __init__(self, run: Run, simulator: Simulator) -> None:
        self.run, self.annealers = run, [Annealer(run, simulator, worker) for worker in range(run.workers)]
        self.pace = first_pace(run)
        self._phase: Phase | None = None
        self._busy = self._away = self._lent = 0
        self._changed = threading.Condition()

    @property
    def size(self) -> int:
        """How many workers are at hand."""
        return max(1, self.run.workers - self._away - self._lent)

    def follow(self, series: Phases) -> None:
        """Until it ends, or the run is finished."""
        self._phase = None
        try:
            self.run.in_parallel(*(partial(self._work, series, annealer) for annealer in self.annealers))
        finally:
            series.close()  # A phase that is cut short still hands in what it has.

    @contextmanager
    def lending(self, workers: int) -> Iterator[None]:
        """So many workers rest meanwhile, and leave their cores to an exact solver."""
        self._lent = workers
        try:
            yield
        finally:
            self._lent = 0

    def _work(self, series: Phases, annealer: Annealer) -> None:
        while (phase := self._join(series)) is not None:
            has_worked = True
            try:
                if isinstance(phase, SoloTask):
                    phase.task()
                else:
                    has_worked = phase.work(annealer)
            finally:
                self._leave(phase, has_worked)

    def _join(self, series: Phases) -> Phase | SoloTask | None:
        with self._changed:
            while not self.run.finished:
                is_open = self._phase is not None and not self._phase.is_over
                if self._busy >= (self.size if is_open else 1):
                    self._changed.wait(WAIT_SECONDS)
                    continue
                phase = self._phase if is_open else next(series, None)
                self._changed.notify_all()
                if isinstance(phase, SoloTask):
                    self._phase, self._away = None, self._away + 1
                else:
                    self._phase, self._busy = phase, self._busy + (phase is not None)
                return phase
        return None

    def _leave(self, phase: Phase | SoloTask, has_worked: bool) -> None:
        with self._changed:
            if isinstance(phase, SoloTask):
                self._away -= 1
                return
            self._busy -= 1
            if not has_worked and self._busy and not phase.is_over:
                self._changed.wait(WAIT_SECONDS)
