"""A population that breeds. Its members must keep a distance, which shrinks to nothing as time runs out."""

from collections.abc import Callable
from typing import Generic, TypeVar

import numpy as np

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
