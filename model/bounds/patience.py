"""When to give up a proof that shares the cores with a search."""

from bisect import bisect_right
from typing import NamedTuple

from agvshop.runtime.run import Run


class PatienceParameters(NamedTuple):
    # What doubling the proof's time must gain: of the gap or, once the search has stalled, of the objective.
    gap_share: float = 0.3
    objective_share: float = 0.006
    stalled_share: float = 0.3  # of the time so far, with no better schedule


class Patience:
    """Call it often: it learns how the bound rises from being asked."""

    def __init__(self, run: Run, least_seconds: float) -> None:
        self._run, self._started, self._least_seconds = run, run.seconds, least_seconds
        self._rises = [(0.0, run.lower_bound)]

    def has_run_out(self) -> bool:
        run, tuned = self._run, self._run.tuning[PatienceParameters]
        seconds, bound = run.seconds - self._started, run.lower_bound
        if bound != self._rises[-1][1]:
            self._rises.append((seconds, bound))
        if seconds < self._least_seconds or not run.improvements:
            return False
        gain = bound - self._rises[bisect_right(self._rises, seconds / 2, key=lambda rise: rise[0]) - 1][1]
        has_stalled = run.improvements[-1].seconds < (1 - tuned.stalled_share) * run.seconds
        is_closing = gain >= tuned.gap_share * (run.objective - bound)
        return not (is_closing or (has_stalled and gain >= tuned.objective_share * run.objective))
