"""Fits the dispatching weights to the shop at hand, by a steady-state evolution strategy on their logarithms."""

import threading
from collections import deque
from dataclasses import dataclass

import numpy as np

from agvshop.heuristics.dispatching.weights import DispatchWeights
from agvshop.heuristics.kernel.arrays import Floats
from agvshop.heuristics.kernel.objective import Score

# The default weights get the most out of a busy plant. Times these factors, they put the due dates first.
HURRIED = {"lateness": 3, "slack": 7, "trip_urgency": 5, "setup": 3, "route_scarce_time": 0.3, "route_queue": 0.5}


@dataclass(frozen=True)
class FittingParameters:
    memory: int = 20  # The parents are the best of this many latest trials. Older ones may only have been lucky.
    parents: int = 5
    opening: int = 12  # trials
    first_spread: float = 0.55  # the standard deviation of each logarithm, which falls as the fitting goes on
    last_spread: float = 0.2
    reach: float = 5  # of a logarithm from its start; one that makes no difference would drift for ever


FITTING = FittingParameters()


class WeightFitter:
    """Safe to share among threads."""

    def __init__(self, start: DispatchWeights) -> None:
        self._start, self._centre = np.array(start), np.zeros(len(start))
        self._hurried = np.log([HURRIED.get(name, 1) for name in start._fields])
        self._latest: deque[tuple[Score, Floats]] = deque(maxlen=FITTING.memory)
        self._lock = threading.Lock()

    @property
    def fitted(self) -> DispatchWeights:
        return self.weights_at(self._centre)

    def weights_at(self, point: Floats) -> DispatchWeights:
        return DispatchWeights(*(self._start * np.exp(point)).tolist())

    def propose(self, generator: np.random.Generator, progress: float) -> Floats:
        spread = FITTING.first_spread + (FITTING.last_spread - FITTING.first_spread) * progress
        # The first trials come from two starts, and the better kind soon becomes the parents.
        is_opening = len(self._latest) < FITTING.opening
        point = (self._hurried * generator.integers(2) if is_opening else self._centre) + generator.normal(
            0, spread, len(self._centre)
        )
        return np.clip(point, -FITTING.reach, FITTING.reach)

    def learn(self, point: Floats, score: Score) -> None:
        with self._lock:
            self._latest.append((score, point))
            ranked = sorted(self._latest, key=lambda trial: trial[0])
            self._centre = np.mean(
                [point for _, point in ranked[: 1 + min(FITTING.parents - 1, len(ranked) // 4)]], axis=0
            )
