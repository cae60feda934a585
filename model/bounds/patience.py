"""When to give up a proof that shares the cores with a search."""

from bisect import bisect_right

from agvshop.runtime.run import Run

# What doubling the proof's time must gain: of the gap that is left; or, once the search has stalled, of the objective.
OF_THE_GAP, OF_THE_OBJECTIVE = 0.3, 0.006
STALLED_SHARE = 0.3  # of the time so far, with no better schedule


class Patience:
    """Call it often: it learns how the bound rises from being asked."""

    def __init__(self, run: Run, least_seconds: float) -> None:
        self._run, self._started, self._least_seconds = run, run.seconds, least_seconds
        self._rises = [(0.0, run.lower_bound)]

    def has_run_out(self) -> bool:
        run = self._run
        seconds, bound = run.seconds - self._started, run.lower_bound
        if bound != self._rises[-1][1]:
            self._rises.append((seconds, bound))
        if seconds < self._least_seconds or not run.improvements:
            return False
        gain = bound - self._rises[bisect_right(self._rises, seconds / 2, key=lambda rise: rise[0]) - 1][1]
        has_stalled = run.improvements[-1].seconds < (1 - STALLED_SHARE) * run.seconds
        is_closing = gain >= OF_THE_GAP * (run.objective - bound)
        return not (is_closing or (has_stalled and gain >= OF_THE_OBJECTIVE * run.objective))
