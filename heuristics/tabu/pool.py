"""The tabu search's population. Its members must keep a distance, which shrinks to nothing as time runs out."""

from collections.abc import Callable

import numpy as np

from agvshop.heuristics.tabu.searcher import Individual

FIRST_ROOM = 0.3  # of the mean distance in the first full pool


class Pool:
    """Not safe to share among threads without a lock."""

    def __init__(self) -> None:
        self.members: list[Individual] = []  # best first
        self._distances = np.zeros((0, 0))
        self._first_spread: float | None = None

    def add(
        self, newcomer: Individual, distance: Callable[[Individual, Individual], int], size: int, done: float
    ) -> None:
        members = [newcomer, *self.members]  # Ahead of its equals, so that a pool on a plateau keeps changing.
        distances = np.pad(self._distances, (1, 0))
        distances[0, 1:] = distances[1:, 0] = [distance(newcomer, other) for other in self.members]
        ranked = np.argsort([member.makespan for member in members], kind="stable")
        distances = distances[np.ix_(ranked, ranked)]
        kept = np.arange(len(members))
        if len(members) > size:
            self._first_spread = self._first_spread or distances.sum() / len(members) / (len(members) - 1)
            kept = np.delete(kept, _least_needed(distances, max(1, FIRST_ROOM * self._first_spread * (1 - done))))
        self.members, self._distances = [members[index] for index in ranked[kept]], distances[np.ix_(kept, kept)]

    def parents(self, generator: np.random.Generator) -> tuple[Individual, Individual]:
        one, other = generator.choice(len(self.members), 2, replace=False)
        return self.members[one], self.members[other]


def _least_needed(distances: np.ndarray, room: float) -> int:
    """The member that is nearest to a better one, if that is too near; otherwise the worst."""
    nearest = np.where(np.tri(len(distances), k=-1, dtype=bool), distances, np.inf).min(axis=1)
    return int(nearest.argmin()) if nearest.min() < room else len(distances) - 1
