"""The memetic search: a pool of schedules that breed, the operators on event lists, and the phase that uses them."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from agvshop.heuristics.annealing.annealer import Annealer, Quench
from agvshop.heuristics.incumbent import Subproblem
from agvshop.heuristics.kernel.arrays import Floats, in_turn
from agvshop.heuristics.kernel.events import Events
from agvshop.heuristics.kernel.needs import parts_first
from agvshop.heuristics.kernel.simulator import Simulator, Timed
from agvshop.heuristics.team import Budget, Team

# A population that breeds. Its members must keep a distance, which shrinks to nothing as time runs out.

Member = TypeVar("Member")


class Pool(Generic[Member]):
    """`first_room` is that distance at first, as a share of the mean one in the first full pool.

    Not safe to share among threads without a lock.
    """

    def __init__(self, cost: Callable[[Member], int], first_room: float) -> None:
        self.members: list[Member] = []  # best first
        self._cost, self._first_room, self._distances = cost, first_room, np.zeros((0, 0))
        self._first_spread: float | None = None

    def add(self, newcomer: Member, distance: Callable[[Member, Member], int], size: int, done: float) -> None:
        members = [newcomer, *self.members]  # Ahead of its equals, so that a pool on a plateau keeps changing.
        distances = np.zeros((len(members), len(members)))
        distances[1:, 1:] = self._distances
        distances[0, 1:] = distances[1:, 0] = [distance(newcomer, other) for other in self.members]
        ranked = np.argsort([self._cost(member) for member in members], kind="stable")
        distances = distances[np.ix_(ranked, ranked)]
        kept = np.arange(len(members))
        if len(members) > size:
            self._first_spread = self._first_spread or distances.sum() / len(members) / (len(members) - 1)
            room = max(1, self._first_room * self._first_spread * (1 - done))
            kept = np.delete(kept, _least_needed(distances, room))
        self.members, self._distances = [members[index] for index in ranked[kept]], distances[np.ix_(kept, kept)]

    def parents(self, generator: np.random.Generator) -> tuple[Member, Member]:
        one, other = generator.choice(len(self.members), 2, replace=False)
        return self.members[one], self.members[other]


def _least_needed(distances: np.ndarray, room: float) -> int:
    """The member that is nearest to a better one, if that is too near; otherwise the worst."""
    nearest = np.where(np.tri(len(distances), k=-1, dtype=bool), distances, np.inf).min(axis=1)
    return int(nearest.argmin()) if nearest.min() < room else len(distances) - 1


# The memetic search's phase. Each worker breeds a child, improves it, and hands it in.


@dataclass(frozen=True)
class MemeticParameters:
    least_children: int = 40  # With time for fewer, population annealing does better.
    # The pool.
    pool_size: float = 8  # with time for the usual number of children
    usual_children: int = 1000
    pool_power: float = 0.35  # with which it grows with the children
    first_room: float = 0.5  # the distance that members keep at first, as a share of the mean one
    converging_share: float = 0.9  # of the time, after which they need keep none
    # Each child of event lists is annealed briefly. The pool's first members get more moves and more heat.
    moves_per_event: int = 25
    level: float = 0.55
    slices: int = 3
    founder_effort: int = 4
    founder_level: float = 1.2
    # The variation of event lists. The shares are those of the children that each operator makes.
    moment_share: float = 0.22
    jobs_share: float = 0.33
    shift_share: float = 0.2  # The rest come from hurrying a job.
    changed_share: float = 0.25  # of all jobs, in a crossover by jobs or a shift
    shift: float = 1.5  # its standard deviation, in units
    least_hurry_share: float = 0.3  # of the way


class Breeder(Protocol[Member]):
    """What the members are, and how they breed. It returns only members that it has improved."""

    def founder(self, index: int, annealer: Annealer) -> Member: ...

    def child(self, mother: Member, father: Member, annealer: Annealer) -> Member: ...

    def cost(self, member: Member) -> int: ...

    def distance(self, one: Member, other: Member) -> int: ...


class MemeticSearch(Generic[Member]):
    """Its budget allows for about so many `children`. With the usual number, its pool has the `usual_size`."""

    def __init__(
        self, breeder: Breeder[Member], budget: Budget, children: float, usual_size: float | None = None
    ) -> None:
        self._breeder, self._budget, self._tuned = breeder, budget, budget.run.tuning[MemeticParameters]
        self.pool, self._indices, self._lock = Pool(breeder.cost, self._tuned.first_room), count(), threading.Lock()
        growth = (children / self._tuned.usual_children) ** self._tuned.pool_power
        self._size = max(2, round((usual_size or self._tuned.pool_size) * growth))

    @property
    def is_over(self) -> bool:
        return self._budget.is_spent

    def work(self, annealer: Annealer) -> bool:
        breeder, pool = self._breeder, self.pool
        with self._lock:
            index = next(self._indices)
            parents = pool.parents(annealer.generator) if len(pool.members) >= self._size else None
        child = breeder.founder(index, annealer) if parents is None else breeder.child(*parents, annealer)
        with self._lock:
            pool.add(child, breeder.distance, self._size, self._budget.done / max(1e-9, self._tuned.converging_share))
        return True


# The memetic search's operators on event lists. Each gives the events new times, and lists them in that order.
# A sum over jobs mostly depends on which jobs go first, and annealing, which moves a few events at a time, seldom
# changes that. Crossovers and mutations of whole jobs do.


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
