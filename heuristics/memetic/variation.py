"""The memetic search's operators on event lists. Each gives the events new times, and lists them in that order.

A sum over jobs mostly depends on which jobs go first, and annealing, which moves a few events at a time, seldom
changes that. Crossovers and mutations of whole jobs do.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from agvshop.heuristics.annealing.annealer import Annealer, Quench
from agvshop.heuristics.incumbent import Subproblem
from agvshop.heuristics.kernel.arrays import Floats, in_turn
from agvshop.heuristics.kernel.events import Events
from agvshop.heuristics.kernel.needs import parts_first
from agvshop.heuristics.kernel.simulator import Simulator, Timed
from agvshop.heuristics.memetic.search import MemeticParameters
from agvshop.heuristics.team import Budget, Team


class Parent(NamedTuple):
    """Its events are in the order of their numbers, so those of any two parents line up."""

    cost: int
    events: Events
    times: Floats  # of their middles


def parent_of(timed: Timed) -> Parent:
    events = timed.events[np.argsort(timed.events["number"])]
    return Parent(timed.score.cost, events, events["start"] + events["duration"] / 2)


def children_in(subproblem: Subproblem, team: Team, budget: Budget) -> float:
    moves = team.run.tuning[MemeticParameters].moves_per_event * subproblem.event_count
    return team.pace * team.run.workers * budget.left / moves


def suits_breeding(subproblem: Subproblem, team: Team, budget: Budget) -> bool:
    """With vehicles it does worse than population annealing: a brief anneal cannot mend a child's routes."""
    problem, least = team.run.problem, team.run.tuning[MemeticParameters].least_children
    return not (problem.transport or problem.shop.minimises_makespan) and children_in(subproblem, team, budget) >= least


class ScheduleBreeder:
    """Its first founder is the best schedule so far, and `new_schedule` makes the others."""

    def __init__(self, subproblem: Subproblem, new_schedule: Callable[[int, Annealer], Events], budget: Budget) -> None:
        self._stretch, self._new_schedule, self._budget = subproblem.stretch(), new_schedule, budget
        self._variation = Variation(subproblem.simulator, parent_of(self._stretch.best))
        self._tuned = subproblem.run.tuning[MemeticParameters]
        self._moves = self._tuned.moves_per_event * subproblem.event_count

    def cost(self, member: Parent) -> int:
        return member.cost

    def distance(self, one: Parent, other: Parent) -> int:
        return int(np.abs(one.times - other.times).sum())

    def founder(self, index: int, annealer: Annealer) -> Parent:
        start = self._new_schedule(index, annealer) if index else self._stretch.best.events
        return self._annealed(annealer, start, self._tuned.founder_level, self._tuned.founder_effort * self._moves)

    def child(self, mother: Parent, father: Parent, annealer: Annealer) -> Parent:
        start = self._variation.child(mother, father, annealer.generator)
        return self._annealed(annealer, start, self._tuned.level, self._moves)

    def _annealed(self, annealer: Annealer, start: Events, level: float, moves: int) -> Parent:
        chain = self._stretch.chain_from(start)
        annealer.quench(self._stretch, chain, Quench(level, moves, self._tuned.slices), lambda: self._budget.is_spent)
        return parent_of(chain.best)


class Variation:
    """For schedules of the same jobs as this one, in a shop with no vehicles."""

    def __init__(self, simulator: Simulator, sample: Parent) -> None:
        jobs, self._owners, counts = np.unique(
            simulator.jobs_of(sample.events), return_inverse=True, return_counts=True
        )
        self._unit, self._releases, self._lasts = simulator.unit, simulator.releases[jobs], np.cumsum(counts) - 1
        self._shop, self._jobs, own = simulator.shop, simulator.jobs_of(sample.events), simulator.objective.jobs[jobs]
        self._tuned = simulator.tuning[MemeticParameters]
        self._costly_after = np.where(own["flow"] > 0, 0, own["due"])

    def child(self, mother: Parent, father: Parent, generator: np.random.Generator) -> Events:
        draw = generator.random()
        if (draw := draw - self._tuned.moment_share) < 0:
            return self.cross_at_a_moment(mother, father, generator)
        if (draw := draw - self._tuned.jobs_share) < 0:
            return self.cross_by_jobs(mother, father, generator)
        return (
            self.shift_jobs(mother, generator)
            if draw < self._tuned.shift_share
            else self.hurry_a_job(mother, generator)
        )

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
        shifts = generator.normal(0, self._tuned.shift * self._unit, len(self._lasts))
        return self._listed(parent.events, parent.times + shifts[self._owners] * self._some_jobs(generator))

    def hurry_a_job(self, parent: Parent, generator: np.random.Generator) -> Events:
        """A late job moves part of the way to the times that it would have with the shop to itself."""
        ends = (parent.times + parent.events["duration"] / 2)[self._lasts]
        late = np.flatnonzero(ends > self._costly_after)
        job = generator.choice(late if len(late) else len(ends))
        is_own, times = self._owners == job, parent.times.copy()
        durations = parent.events["duration"][is_own]
        alone = self._releases[job] + np.cumsum(durations) - durations / 2
        times[is_own] += generator.uniform(self._tuned.least_hurry_share, 1) * (alone - times[is_own])
        return self._listed(parent.events, times)

    def _some_jobs(self, generator: np.random.Generator) -> NDArray[np.bool_]:
        """For each event, whether its job is among them."""
        return (generator.random(len(self._lasts)) < self._tuned.changed_share)[self._owners]

    def _listed(self, events: Events, times: Floats) -> Events:
        """A job's k-th turn goes to its k-th event, and parts come first, so any times give a valid list."""
        return events[in_turn(parts_first(self._shop, self._jobs[np.argsort(times, kind="stable")]))]
