"""How population annealing divides its budget into rounds."""

from collections.abc import Callable, Iterator
from itertools import cycle
from typing import NamedTuple

from agvshop.heuristics.annealing.parameters import VERY_LARGE_STEPS
from agvshop.heuristics.hybrid.parameters import SEARCH
from agvshop.heuristics.hybrid.rounds import Cooling, affordable_level
from agvshop.heuristics.kernel.variants import Variant, variant_for
from agvshop.runtime.run import Run

FOCUSES = 0.5, 1.0, 0.0  # No one focus suits all shops, so rounds take turns where there are several.
ELITE_FOCUS = 0.7


class Stage(NamedTuple):
    cooling: Cooling
    size: int
    is_of_elite: bool = False


class Stages:
    """The rounds for a list of so many events. Each is planned when the one before it is over.

    `pace` is the number of moves that all workers make in a whole run, as far as the rounds have shown it.
    """

    def __init__(self, run: Run, events: int) -> None:
        self._run, self._events, self.pace = run, events, 0.0
        is_makespan = run.problem.shop.minimises_makespan
        per_pair = SEARCH.moves_per_pair if is_makespan else SEARCH.moves_per_pair_for_sums
        self._most_chains = SEARCH.most_chains if is_makespan else SEARCH.most_chains_for_sums
        self._turnover = SEARCH.turnover if is_makespan else SEARCH.turnover_for_sums
        self._moves_per_chain = max(SEARCH.least_moves_per_chain, per_pair * events**2)
        is_very_large = variant_for(run.problem) is Variant.PAPER and len(run.problem.steps) > VERY_LARGE_STEPS
        self._warmth = SEARCH.very_large_level if is_very_large else 1

    def pilots(self, end: float, awaits_seeds: Callable[[], bool]) -> Iterator[Stage]:
        """Short rounds of growing length, which end easy shops at once, and show how fast the search is."""
        run, moves = self._run, float(SEARCH.pilot_moves_per_event * self._events)
        first, share = run.progress, SEARCH.pilot_share * run.progress_until(end)
        for focus in cycle(FOCUSES):
            progress, evaluations = run.progress, run.evaluations
            yield self._stage(moves, min(end, max(first + share, progress + share / 2)), focus, is_pilot=True)
            # The quickest shows the pace to come: during the others, a worker was away at the exact models.
            self.pace = max(self.pace, (run.evaluations - evaluations) / max(1e-6, run.progress - progress))
            if run.progress >= end or (run.progress >= first + 0.7 * share and not awaits_seeds()):
                return
            moves = min(3 * moves, 1e12)

    def long_rounds(self, end: float) -> Iterator[Stage]:
        """Up to the progress `end`. Each is followed by a cooler round of the elite."""
        run, focuses = self._run, cycle(FOCUSES)
        while (left := run.progress_until(end)) > 1e-9:
            progress, evaluations, pace = run.progress, run.evaluations, self.pace
            # Past a full population's worth of moves, starting afresh pays better than cooling more slowly.
            share = left / max(1, int(pace * left / (self._most_chains * self._moves_per_chain)))
            for_elite = SEARCH.last_share * share
            yield self._stage(pace * (share - for_elite), progress + share - for_elite, next(focuses))
            yield self._stage(pace * for_elite, progress + share, ELITE_FOCUS, is_of_elite=True)
            self.pace = max(pace, (run.evaluations - evaluations) / share)

    def _stage(
        self, moves: float, until: float, focus: float, is_pilot: bool = False, is_of_elite: bool = False
    ) -> Stage:
        size = max(self._run.workers, min(self._most_chains, int(moves / self._moves_per_chain)))
        level = min(1.0, self._warmth * affordable_level(moves / size / self._events))
        level *= SEARCH.last_level if is_of_elite else 1
        cooling = Cooling(max(1.0, moves), until, level, SEARCH.slices_per_chain, self._turnover, focus, is_pilot)
        return Stage(cooling, size, is_of_elite)
