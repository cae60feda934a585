"""Crossovers and mutations of whole schedules. Each gives the events new times, and lists them in that order."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from agvshop.heuristics.hybrid.parameters import MEMETIC
from agvshop.heuristics.kernel.arrays import Floats, in_turn
from agvshop.heuristics.kernel.events import Events
from agvshop.heuristics.kernel.needs import parts_first
from agvshop.heuristics.kernel.simulator import Simulator, Timed


class Parent(NamedTuple):
    """Its events are in the order of their numbers, so those of any two parents line up."""

    cost: int
    events: Events
    times: Floats  # of their middles


def parent_of(timed: Timed) -> Parent:
    events = timed.events[np.argsort(timed.events["number"])]
    return Parent(timed.score.cost, events, events["start"] + events["duration"] / 2)


def distance(one: Parent, other: Parent) -> int:
    return int(np.abs(one.times - other.times).sum())


class Variation:
    """For schedules of the same jobs as this one, in a shop with no vehicles."""

    def __init__(self, simulator: Simulator, sample: Parent) -> None:
        jobs, self._owners, counts = np.unique(
            simulator.jobs_of(sample.events), return_inverse=True, return_counts=True
        )
        self._unit, self._releases, self._lasts = simulator.unit, simulator.releases[jobs], np.cumsum(counts) - 1
        self._shop, self._jobs, own = simulator.shop, simulator.jobs_of(sample.events), simulator.objective.jobs[jobs]
        self._costly_after = np.where(own["flow"] > 0, 0, own["due"])

    def child(self, mother: Parent, father: Parent, generator: np.random.Generator) -> Events:
        draw = generator.random()
        if (draw := draw - MEMETIC.moment_share) < 0:
            return self.cross_at_a_moment(mother, father, generator)
        if (draw := draw - MEMETIC.jobs_share) < 0:
            return self.cross_by_jobs(mother, father, generator)
        return self.shift_jobs(mother, generator) if draw < MEMETIC.shift_share else self.hurry_a_job(mother, generator)

    def cross_at_a_moment(self, mother: Parent, father: Parent, generator: np.random.Generator) -> Events:
        """The mother's schedule up to some moment, and then the father's order."""
        moment = generator.choice(mother.times)
        return self._listed(mother.events, np.where(mother.times > moment, moment + 1 + father.times, mother.times))

    def cross_by_jobs(self, mother: Parent, father: Parent, generator: np.random.Generator) -> Events:
        """Some jobs take their times and machines from the father."""
        is_his, events = self._some_jobs(generator), mother.events.copy()
        events[is_his] = father.events[is_his]
        return self._listed(events, np.where(is_his, father.times, mother.times))

    def shift_jobs(self, parent: Parent, generator: np.random.Generator) -> Events:
        """Some jobs move earlier or later, each as a whole."""
        shifts = generator.normal(0, MEMETIC.shift * self._unit, len(self._lasts))
        return self._listed(parent.events, parent.times + shifts[self._owners] * self._some_jobs(generator))

    def hurry_a_job(self, parent: Parent, generator: np.random.Generator) -> Events:
        """A late job moves part of the way to the times that it would have with the shop to itself."""
        ends = (parent.times + parent.events["duration"] / 2)[self._lasts]
        late = np.flatnonzero(ends > self._costly_after)
        job = generator.choice(late if len(late) else len(ends))
        is_own, times = self._owners == job, parent.times.copy()
        durations = parent.events["duration"][is_own]
        alone = self._releases[job] + np.cumsum(durations) - durations / 2
        times[is_own] += generator.uniform(MEMETIC.least_hurry, 1) * (alone - times[is_own])
        return self._listed(parent.events, times)

    def _some_jobs(self, generator: np.random.Generator) -> NDArray[np.bool_]:
        """For each event, whether its job is among them."""
        return (generator.random(len(self._lasts)) < MEMETIC.changed_jobs)[self._owners]

    def _listed(self, events: Events, times: Floats) -> Events:
        """A job's k-th turn goes to its k-th event, and parts come first, so any times give a valid list."""
        return events[in_turn(parts_first(self._shop, self._jobs[np.argsort(times, kind="stable")]))]
