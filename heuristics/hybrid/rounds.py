"""A round: a population of walks that cools together, in which laggards give way to copies of leaders."""

from collections import deque
from dataclasses import dataclass, replace

from agvshop.heuristics.annealing.annealer import MOVES_PER_SLICE, Walk
from agvshop.heuristics.hybrid.stages import Stage
from agvshop.runtime.run import Run

SLICES_PER_WALK = 80  # at least, so that the temperature falls smoothly
LEAST_SLICE = 1500
TURNOVER = 3  # replacements in a round, for each walk
MEMORY = 0.8  # of a walk's standing, from one slice to the next


@dataclass
class Member:
    walk: Walk
    standing: float  # its recent costs, smoothed, since a single one is mostly noise


class Round:
    """Not safe to share among threads without a lock."""

    def __init__(self, run: Run, stage: Stage, walks: list[Walk]) -> None:
        self.run, self.stage = run, stage
        self.members = [Member(walk, walk.score.cost) for walk in walks]
        self.waiting = deque(self.members)
        self.slice = int(min(MOVES_PER_SLICE, max(LEAST_SLICE, stage.moves / len(walks) / SLICES_PER_WALK)))
        self._first_progress, self._first_evaluation = run.progress, run.evaluations
        self._replacements = 0

    @property
    def done(self) -> float:
        run, stage = self.run, self.stage
        span = stage.until - self._first_progress
        by_progress = (run.progress - self._first_progress) / span if span > 0 else 1
        by_count = (run.evaluations - self._first_evaluation) / stage.moves if stage.is_pilot else 0
        return min(1.0, max(by_progress, by_count))

    @property
    def heat(self) -> float:
        return self.stage.heat * (1 - self.done)

    def give_back(self, member: Member) -> Walk | None:
        """Returns a walk that has been dropped, if any."""
        member.standing = MEMORY * member.standing + (1 - MEMORY) * member.walk.score.cost
        self.waiting.append(member)
        is_due = self._replacements + 1 < TURNOVER * len(self.members) * self.done
        ranked = sorted(self.members, key=lambda other: other.standing)
        if not is_due or len(ranked) < 2 or member is not ranked[-1]:
            return None
        leader = ranked[self._replacements % max(1, len(ranked) // 3)]
        self._replacements += 1
        dropped, member.walk, member.standing = member.walk, replace(leader.walk), leader.standing
        return dropped
