"""The best schedule so far as a list of events, and the subproblems of it that do not interact."""

import threading
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from agvshop.heuristics.annealing.pricing import Pricing, loads_of
from agvshop.heuristics.annealing.stretch import Stretch
from agvshop.heuristics.dispatching.dispatcher import Dispatcher
from agvshop.heuristics.kernel.arrays import Ticks
from agvshop.heuristics.kernel.events import Events, joined
from agvshop.heuristics.kernel.simulator import Simulator, Timed
from agvshop.runtime.run.run import Run


class SubproblemParameters(NamedTuple):
    least_events: int = 60  # Shorter ones are joined.


class Incumbent:
    """Safe to share among threads."""

    def __init__(self, run: Run, simulator: Simulator | None = None) -> None:
        self.run, self.simulator = run, simulator or Simulator(run.problem, tuning=run.tuning)
        self.dispatcher = Dispatcher(self.simulator)
        self._best: Timed | None = None
        self._taken_over = float("inf")
        self._lock = threading.Lock()

    def offer(self, events: Events) -> Timed:
        timed = self.simulator.time(events.copy())
        with self._lock:
            if self._best is None or timed.score < self._best.score:
                self._best = timed
        self.run.offer_lazily(*timed.score, partial(self.simulator.plan_of, timed.events))
        return timed

    def best(self) -> Timed:
        """The run's may have come from a warm start or an exact solver. With none yet, the rule makes one."""
        run, own = self.run, self._best
        known = min(self._taken_over, run.problem.costs.to_value(own.score.cost) if own else float("inf"))
        if (value := run.objective) < known and (plan := run.best_plan_as_offered()) is not None:
            self._taken_over = value
            self.offer(self.simulator.events_of(plan))
        return self._best or self.dispatch()

    def dispatch(self) -> Timed:
        """A schedule by the rule as it stands."""
        self.run.count()
        return self.offer(self.dispatcher.extend(self.dispatcher.beginning()))

    def whole(self) -> "Subproblem":
        return Subproblem(self, np.arange(self.simulator.shop.jobs))

    def independent_jobs(self) -> list[Ticks]:
        """The jobs in groups, cut wherever all that were released so far are complete before the next is.

        A part stays in the group of the job that needs it.
        """
        simulator, best = self.simulator, self.best()
        jobs = np.argsort(simulator.releases, kind="stable")
        all_done = np.maximum.accumulate(best.state[simulator.first_job + jobs])
        events_before = np.cumsum(self.dispatcher.events_left(self.dispatcher.beginning())[jobs])
        is_open = all_done[:-1] <= simulator.releases[jobs[1:]]
        turns = np.argsort(jobs)
        for one, other in zip(
            turns[simulator.parts], turns[simulator.shop.job_of[simulator.needing >> 1]], strict=True
        ):
            is_open[min(one, other) : max(one, other)] = False
        cuts, last, least = [0], 0, self.run.tuning[SubproblemParameters].least_events
        for cut in np.flatnonzero(is_open).tolist():
            if last + least <= events_before[cut] <= events_before[-1] - least:
                cuts, last = [*cuts, cut + 1], events_before[cut]
        return [np.sort(jobs[first:stop]) for first, stop in pairwise([*cuts, len(jobs)])]

    def could_gain(self, jobs: Ticks) -> bool:
        """Whether these jobs add anything to the objective that another schedule of them might not."""
        objective, best = self.simulator.objective, self.best()
        own, ends = objective.jobs[jobs], best.state[self.simulator.first_job + jobs]
        is_late = (ends > own["due"]) & (own["tardiness"] + own["peak"] + own["late"] > 0)
        is_last = objective.makespan and ends.max() == best.score.makespan
        return bool(is_late.any() or is_last or own["flow"].any() or self.simulator.problem.costs.has_totals)


class Subproblem:
    """Some jobs whose events can be planned anew, between the incumbent's earlier and later ones."""

    def __init__(self, incumbent: Incumbent, jobs: Ticks) -> None:
        self.incumbent, self.run, self.simulator, self.jobs = incumbent, incumbent.run, incumbent.simulator, jobs
        self.dispatcher, simulator, events = incumbent.dispatcher, incumbent.simulator, incumbent.best().events
        owners = simulator.jobs_of(events)
        is_own, is_earlier = np.isin(owners, jobs), simulator.releases[owners] < simulator.releases[jobs].min()
        self._before, self._after = events[is_earlier], events[~is_own & ~is_earlier]
        self.start = self.dispatcher.after(self.dispatcher.beginning(), self._before)
        self.event_count = int(is_own.sum())

    def best(self) -> Events:
        return self.own(self.incumbent.best().events)

    def own(self, events: Events) -> Events:
        return events[np.isin(self.simulator.jobs_of(events), self.jobs)]

    def offer(self, *pieces: Events) -> None:
        self.incumbent.offer(joined(self._before, *pieces, self._after))

    def pricing(self) -> Pricing:
        timed = self.simulator.time(self.best(), self.start.state)
        return Pricing(self.simulator, loads_of(self.simulator, timed, self.start.state))

    def stretch(self, last: int | None = None) -> Stretch:
        """All of its best schedule, or only so many of the last events."""
        events, start = self.best(), self.start.state
        if last is None or last >= len(events):
            return self.ending(events[:0], start, events, self.pricing())
        events = self.simulator.in_order_of_time(events)
        return self.ending(
            events[:-last], self.simulator.time(events[:-last], start).state, events[-last:], self.pricing()
        )

    def ending(self, past: Events, state: Ticks, events: Events, pricing: Pricing) -> Stretch:
        """Its last events, after a fixed past that leaves this state."""
        return Stretch(self.simulator, pricing, state, events, None, partial(self.offer, past), self.run.is_proven)
