"""Divides the hybrid's time between its two searches, by what each can gain on this shop.

The tabu search is far the stronger at ordering machines, but takes a vehicle to be always at hand. The
annealer sees everything. So the tabu search goes on for as long as the real vehicles leave its gains standing.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from agvshop.heuristics.annealing.annealer import Annealer
from agvshop.heuristics.hybrid.path_relinking import PathRelinking
from agvshop.heuristics.hybrid.search import Search
from agvshop.runtime.run import Run

OPENING_SHARE = 0.01  # The annealer begins, since it ends easy shops at once.
TRIAL_SHARE = 0.03
# By how much the vehicles stretch the tabu search's makespan, and the share of the time that it then gets.
STRETCHES, SHARES = (1.0, 1.02, 1.14, 1.2), (1.0, 0.7, 0.4, TRIAL_SHARE)


class Portfolio:
    def __init__(self, run: Run, annealing: Search, relinking: PathRelinking | None) -> None:
        self.run, self.annealing, self._relinking = run, annealing, relinking
        self._opened_at = 1.0

    def _has_opened(self) -> bool:
        if self.annealing.is_fitted and self.run.progress > OPENING_SHARE:
            self._opened_at = min(self._opened_at, self.run.progress)
        return self._opened_at < 1

    def work(self, annealer: Annealer, until: Callable[[], bool] = lambda: False) -> None:
        run, relinking = self.run, self._relinking
        if relinking is not None:
            self.annealing.team.work(annealer, lambda: until() or self._has_opened())
            relinking.work(annealer, lambda: until() or run.progress > self._opened_at + TRIAL_SHARE - OPENING_SHARE)
            share = partial(_share_of, relinking)
            relinking.work(annealer, lambda: until() or run.progress > share(), share)
        self.annealing.team.work(annealer, until)


def _share_of(relinking: PathRelinking) -> float:
    return float(np.interp(relinking.stretch, STRETCHES, SHARES))
