"""A round: a population of walks that cools together, in which laggards give way to copies of leaders."""

from collections import deque
from dataclasses import dataclass, replace

from agvshop.heuristics.annealing.annealer import MOVES_PER_SLICE, Walk
from agvshop.heuristics.annealing.climate import K
from agvshop.model.run import Run

SLICES_PER_WALK = 80  # at least, so that the temperature falls smoothly
LEAST_SLICE = 1500
MEMORY = 0.8  # of a walk's standing, from one slice to the next


@dataclass
class Member:
    walk: Walk
    standing: float  # its recent makespans, smoothed, since a single one is mostly noise


class Round:
    """It lasts until the run's progress is `until`, or if `is_counted`, until `moves` are made. Not thread-safe."""

    def __init__(self, run: Run, walks: list[Walk], heat: float, focus: float, moves: float, until: float, is_counted: bool) -> None:
        self.run, self.top_heat, self.moves, self.until, self.is_counted = run, heat, moves, until, is_counted
        self.focus = focus
        self.members = [Member(walk, walk.makespan) for walk in walks]
        self.waiting = deque(self.members)
        self.slice = int(min(MOVES_PER_SLICE, max(LEAST_SLICE, moves / len(walks) / SLICES_PER_WALK)))
        self._first_progress, self._first_evaluation = run.progress, run.evaluations
        self._replacements = 0

    @property
    def done(self) -> float:
        by_progress = (self.run.progress - self._first_progress) / max(1e-9, self.until - self._first_progress)
        by_count = (self.run.evaluations - self._first_evaluation) / self.moves if self.is_counted else 0
        return min(1.0, max(by_progress, by_count))

    @property
    def heat(self) -> float:
        return self.top_heat * (1 - self.done)

    def give_back(self, member: Member) -> Walk | None:
        """Returns a walk that has been dropped, if any."""
        member.standing = MEMORY * member.standing + (1 - MEMORY) * member.walk.makespan
        self.waiting.append(member)
        is_due = self._replacements + 1 < K["turnover"] * len(self.members) * self.done
        ranked = sorted(self.members, key=lambda other: other.standing)
        if not is_due or len(ranked) < 2 or member is not ranked[-1]:
            return None
        leader = ranked[self._replacements % max(1, len(ranked) // 3)]
        self._replacements += 1
        dropped, member.walk, member.standing = member.walk, replace(leader.walk), leader.standing
        return dropped
