"""The stretch of a schedule that is being annealed, and the chains that anneal it."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

import numpy as np

from agvshop.heuristics.annealing.pricing import Pricing, RemainingWork
from agvshop.heuristics.kernel.arrays import Ticks, indices
from agvshop.heuristics.kernel.events import Events
from agvshop.heuristics.kernel.simulator import Simulator, Timed
from agvshop.heuristics.kernel.timing import Score, score_of_jobs


class Scored(Protocol):
    @property
    def score(self) -> Score: ...


State = TypeVar("State", bound=Scored)


@dataclass
class Chain(Generic[State]):
    """A Markov chain: its present schedule, and the best that it has been. Its arrays are never changed in place."""

    now: State
    best: State
    surrogate: float = 0  # the present schedule's cost in its last slice


class Stretch:
    """Some events that follow a fixed past. Threads may share it.

    With no `remaining` they complete their jobs, and `on_best` is told of each better schedule of them.
    """

    def __init__(
        self,
        simulator: Simulator,
        pricing: Pricing,
        start: Ticks,
        events: Events,
        remaining: RemainingWork | None = None,
        on_best: Callable[[Events], object] = lambda _: None,
        is_proven: bool = False,
    ) -> None:
        self.simulator, self.start, self.is_final = simulator, start, remaining is None
        self._pricing, self._on_best, self._is_proven, self._lock = pricing, on_best, is_proven, threading.Lock()
        # The parts that its events need are among its jobs, even those that were complete before it.
        self.jobs = np.union1d(simulator.jobs_of(events), simulator.parts[np.isin(simulator.needing, events["number"])])
        self.rules = simulator.rules
        if self.rules is not None and simulator.shop.has_needs:
            clocks = simulator.first_job + np.searchsorted(self.jobs, np.arange(simulator.shop.jobs))
            self.rules = self.rules._replace(clocks=indices(clocks))
        self.window_start = np.append(start[: simulator.first_job], start[simulator.first_job + self.jobs])
        self._objective = simulator.objective._replace(jobs=simulator.objective.jobs[self.jobs])
        self.best = self.time(events.copy())
        if remaining is None:
            self.edge = pricing.at_end(self.jobs, self.best.state, is_proven)
        else:
            self.edge = pricing.at_edge(self.jobs, self.best.state, remaining)

    def time(self, events: Events) -> Timed:
        """The score is that of its own jobs."""
        _, score, state = self.simulator.time(events, self.start)
        if len(self.jobs) < self.simulator.shop.jobs:
            score = score_of_jobs(self._objective, state, state[self.simulator.first_job + self.jobs])
        return Timed(events, Score(*score), state)

    def chain_from(self, events: Events) -> Chain[Timed]:
        events = events.copy()
        events["slot"] = self.simulator.first_job + np.searchsorted(self.jobs, self.simulator.jobs_of(events))
        self.offer(timed := self.time(events))
        return Chain(timed, timed)

    def offer(self, timed: Timed) -> None:
        with self._lock:
            if not self.is_final or timed.score >= self.best.score:
                return
            self.best = timed
            if not self.simulator.has_tails:
                self.edge = self._pricing.at_end(self.jobs, timed.state, self._is_proven)
        self._on_best(timed.events)
