"""Fits the dispatching rule to the shop at hand, by a steady-state evolution strategy on its weights' logarithms."""

import threading
from collections import deque
from dataclasses import dataclass

import numpy as np

from agvshop.heuristics.annealing.annealer import Annealer
from agvshop.heuristics.dispatching.rule import DispatchWeights
from agvshop.heuristics.incumbent import Incumbent
from agvshop.heuristics.kernel.arrays import Floats
from agvshop.heuristics.kernel.timing import Score
from agvshop.heuristics.team import Budget


@dataclass(frozen=True)
class FittingParameters:
    # It has its usual share of the time, or so many trials if they take less. The less annealing there is time for,
    # the more the result rests on the rule, so it goes on to the largest share while it has had few trials.
    most_trials: int = 200
    usual_share: float = 0.06
    few_trials: int = 50
    largest_share: float = 0.4
    memory: int = 20  # The parents are the best of this many latest trials. Older ones may only have been lucky.
    parents: int = 5
    opening: int = 12  # trials
    first_spread: float = 0.55  # the standard deviation of each logarithm, which falls as the fitting goes on
    last_spread: float = 0.2
    reach: float = 5  # of a logarithm from its start; one that makes no difference would drift for ever
    # The default weights get the most out of a busy plant. Times these factors, they put the due dates first.
    hurried_lateness: float = 3
    hurried_slack: float = 7
    hurried_trip_urgency: float = 5
    hurried_setup: float = 3
    hurried_route_scarce_time: float = 0.3
    hurried_route_queue: float = 0.5


class RuleFitting:
    """Each slice builds one whole schedule. The dispatcher is left with the fitted weights.

    One that `is_endless` has all of the run.
    """

    def __init__(self, incumbent: Incumbent, is_endless: bool = False) -> None:
        run = incumbent.run
        self._incumbent, self._tuned, self._is_endless = incumbent, run.tuning[FittingParameters], is_endless
        self._usual = Budget(run, 1 if is_endless else self._tuned.usual_share)
        self._largest = Budget(run, self._tuned.largest_share)
        self._start, self._centre = np.array(incumbent.dispatcher.weights), np.zeros(len(DispatchWeights._fields))
        self._hurried = np.log([getattr(self._tuned, f"hurried_{name}", 1) for name in DispatchWeights._fields])
        self._latest: deque[tuple[Score, Floats]] = deque(maxlen=self._tuned.memory)
        self._trials, self._lock = 0, threading.Lock()

    @property
    def done(self) -> float:
        if self._is_endless:
            return self._usual.done
        has_enough = max(self._trials / self._tuned.few_trials, self._largest.done)
        return min(1.0, max(self._trials / self._tuned.most_trials, min(self._usual.done, has_enough)))

    @property
    def is_over(self) -> bool:
        return self.done >= 1

    def work(self, annealer: Annealer) -> bool:
        dispatcher, point = self._incumbent.dispatcher, self._propose(annealer.generator)
        events = dispatcher.extend(dispatcher.beginning(), weights=self._weights_at(point))
        self._incumbent.run.count()
        score = self._incumbent.offer(events).score
        with self._lock:
            self._latest.append((score, point))
            ranked = sorted(self._latest, key=lambda trial: trial[0])
            parents = ranked[: min(self._tuned.parents, 1 + len(ranked) // 4)]
            self._centre, self._trials = np.mean([point for _, point in parents], axis=0), self._trials + 1
            dispatcher.weights = self._weights_at(self._centre)
        return True

    def _propose(self, generator: np.random.Generator) -> Floats:
        tuned = self._tuned
        spread = tuned.first_spread + (tuned.last_spread - tuned.first_spread) * self.done
        # The first trials come from two starts, and the better kind soon becomes the parents.
        centre = self._hurried * generator.integers(2) if self._trials < tuned.opening else self._centre
        return np.clip(centre + generator.normal(0, spread, len(centre)), -tuned.reach, tuned.reach)

    def _weights_at(self, point: Floats) -> DispatchWeights:
        return DispatchWeights(*(self._start * np.exp(point)).tolist())
