"""A local search on biases that are added to the rule's prices. Each trial is dispatched anew from the start.

That shifts many events at once, as no move of the annealer can. It pays where a small delay can cost a whole night.
"""

import threading
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from agvshop.heuristics.dispatching.dispatcher import Dispatcher
from agvshop.heuristics.dispatching.weights import DispatchWeights, Guidance, first_weights
from agvshop.heuristics.kernel.objective import Score
from agvshop.heuristics.kernel.simulator import Timed


@dataclass(frozen=True)
class BiasingParameters:
    jobs: float = 1.5  # whose bias changes in a trial, on average
    options: float = 3  # likewise
    spread: float = 1.5  # of such a change, in units
    hurry_chance: float = 0.3  # that a late job is hurried
    weights_chance: float = 0.4  # that the weights change too,
    weights_spread: float = 0.3  # and by how much
    patience: int = 150  # After so many trials without a gain, it starts again.


HURRIED = {"lateness": 3, "slack": 7, "trip_urgency": 5, "setup": 3, "route_scarce_time": 0.3, "route_queue": 0.5}
BIASING = BiasingParameters()


class Trial(NamedTuple):
    weights: DispatchWeights
    guidance: Guidance


class BiasSearch:
    """Safe to share among threads."""

    def __init__(self, dispatcher: Dispatcher) -> None:
        self._dispatcher, self._lock = dispatcher, threading.Lock()
        usual = first_weights(dispatcher.simulator)
        self._hurried = usual._replace(**{name: getattr(usual, name) * factor for name, factor in HURRIED.items()})
        self._starts = 0
        self._start_again()

    def _start_again(self) -> None:
        """From the hurried weights and the fitted ones in turn."""
        weights, self._starts = self._dispatcher.weights if self._starts % 2 else self._hurried, self._starts + 1
        self._current, self._late = Trial(weights, self._dispatcher.guidance), np.zeros(0, np.int64)
        self._score: Score | None = None
        self._failures = 0

    def propose(self, generator: np.random.Generator) -> Trial:
        (weights, guidance), late = self._current, self._late
        jobs, options = guidance.job_bias.copy(), guidance.option_bias.copy()
        spread = BIASING.spread * guidance.unit
        for biases, usual in ((jobs, BIASING.jobs), (options, BIASING.options)):
            changed = generator.integers(len(biases), size=generator.poisson(usual))
            biases[changed] = 0.5 * biases[changed] + generator.normal(0, spread, len(changed))
        if len(late) and generator.random() < BIASING.hurry_chance:
            jobs[generator.choice(late)] += generator.exponential(spread)
        if generator.random() < BIASING.weights_chance:
            weights = weights.varied(generator, BIASING.weights_spread)
        return Trial(weights, guidance._replace(job_bias=jobs, option_bias=options))

    def learn(self, trial: Trial, timed: Timed) -> None:
        simulator = self._dispatcher.simulator
        with self._lock:
            self._failures = 0 if self._score is None or timed.score < self._score else self._failures + 1
            if self._score is None or timed.score <= self._score:
                ends = timed.state[simulator.first_job :]
                is_late = ends > simulator.objective.jobs["due"]
                self._current, self._score = trial, timed.score
                self._late = np.flatnonzero(is_late if is_late.any() else ends == ends.max())
            if self._failures > BIASING.patience:
                self._start_again()
