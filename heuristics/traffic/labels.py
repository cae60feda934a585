"""The labels of one path search, with their queue, and the best that each free window has seen."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from agvshop.heuristics.kernel.arrays import Records, Ticks, signed, unsigned
from agvshop.heuristics.traffic.book import record_type
from agvshop.runtime.kernels import kernel

# A vehicle that can be at a node from `time` until the window `closes`, having `left` its parent's node then.
# Labels are taken by the time of `delivery`, then by `effort`, then by `tie`; all three count what is yet to come.
LABEL = record_type("delivery effort tie time closes left level driven nuisance", "node window stage parent")
SEEN = record_type("search key time driven")
SEARCHES, MADE, QUEUED = range(3)  # in `counts`
NO_LABEL = -1
Label = Any


class Labels(NamedTuple):
    labels: Records
    heap: NDArray[np.int32]
    seen: Records  # a hash table, at most half full
    counts: Ticks


def new_labels(nodes: int) -> Labels:
    room = 1 << (4096 + 32 * nodes).bit_length()
    return Labels(np.zeros(room, LABEL), np.zeros(room, np.int32), np.zeros(2 * room, SEEN), np.zeros(8, np.int64))


@kernel
def label_at(labels: Labels, number: int) -> Label:
    return labels.labels[unsigned(number)]


@kernel
def begin_search(labels: Labels) -> None:
    labels.counts[SEARCHES] += 1
    labels.counts[MADE] = labels.counts[QUEUED] = 0


@kernel
def has_room(labels: Labels) -> bool:
    return labels.counts[MADE] < len(labels.labels)  # type: ignore[no-any-return]


@kernel
def is_new_best(labels: Labels, key: int, time: int, driven: int) -> bool:
    """Whether it is the earliest in its window so far, or has driven the least. If so, that is noted."""
    mask = len(labels.seen) - 1
    slot = key * 7919 & mask
    while labels.seen[unsigned(slot)].search == labels.counts[SEARCHES]:
        seen = labels.seen[unsigned(slot)]
        if seen.key == key:
            is_better = time < seen.time or driven < seen.driven
            seen.time, seen.driven = min(time, seen.time), min(driven, seen.driven)
            return bool(is_better)
        slot = slot + 1 & mask
    seen = labels.seen[unsigned(slot)]
    seen.search, seen.key, seen.time, seen.driven = labels.counts[SEARCHES], key, time, driven
    return True


@kernel
def _goes_first(labels: Labels, number: int, rival: int) -> bool:
    one, other = label_at(labels, number), label_at(labels, rival)
    if one.delivery != other.delivery:
        return bool(one.delivery < other.delivery)
    return bool(one.effort < other.effort if one.effort != other.effort else one.tie < other.tie)


@kernel
def queue_newest(labels: Labels) -> None:
    """The label that has just been written at the position MADE."""
    number, gap, heap = labels.counts[MADE], labels.counts[QUEUED], labels.heap
    labels.counts[MADE], labels.counts[QUEUED] = number + 1, gap + 1
    while gap and _goes_first(labels, number, signed(heap[unsigned(gap - 1 >> 1)])):
        heap[unsigned(gap)], gap = heap[unsigned(gap - 1 >> 1)], gap - 1 >> 1
    heap[unsigned(gap)] = number


@kernel
def take_first(labels: Labels) -> int:
    heap, size = labels.heap, labels.counts[QUEUED] - 1
    first, last, gap = signed(heap[0]), signed(heap[unsigned(size)]), 0
    labels.counts[QUEUED] = size
    while 2 * gap + 1 < size:
        child = 2 * gap + 1
        child += child + 1 < size and _goes_first(
            labels, signed(heap[unsigned(child + 1)]), signed(heap[unsigned(child)])
        )
        if not _goes_first(labels, signed(heap[unsigned(child)]), last):
            break
        heap[unsigned(gap)], gap = heap[unsigned(child)], child
    heap[unsigned(gap)] = last
    return first
