"""The moves of critical operations, each priced from ends and tails without being made.

Within a block, these are the moves of Zhang and others' N7, estimated as by Balas and Vazacopoulos. To
another machine, they are Mastrolilli and Gambardella's insertions.
"""

from typing import NamedTuple

import numpy as np

from agvshop.heuristics.kernel.arrays import Indices, Records, Ticks, signed, unsigned
from agvshop.heuristics.kernel.needs import EARLIER, LATER
from agvshop.heuristics.kernel.randomness import Random, below, coin
from agvshop.heuristics.tabu.graph import (
    Graph,
    Ties,
    after_parts,
    arcs_of,
    job_ready,
    job_rest,
    node,
    rest_as_part,
    setup,
    wait_after,
)
from agvshop.runtime.jit.kernels import kernel, routine

ALLOWED, BARRED = range(2)
# The operation is to follow `before`, with that option. `ties` counts the moves that were as good.
CHOICE = np.dtype([(name, np.int64) for name in ("price", "ties", "index", "option", "before")])


class Memory(NamedTuple):
    """Until which iteration something may not be undone."""

    orders: Ticks  # by a hash of two operations: that the first comes before the second
    options: Ticks
    choices: Records  # the best ALLOWED move so far, and a random BARRED one
    path: Indices
    starts: Ticks
    longest_jump: int
    setup_jump: int


class Turn(NamedTuple):
    now: int
    best: int  # A move that promises less than this is never barred.
    work_price: float  # the price of a tick more of processing or carrying


def new_memory(graph: Graph, longest_jump: int, setup_jump: int) -> Memory:
    slots = 1 << min(20, (graph.size * 128).bit_length())
    path, starts = np.zeros(graph.size, np.uint32), np.zeros(2 * max(longest_jump, setup_jump + 1), np.int64)
    barred = np.zeros(slots, np.int64), np.zeros(len(graph.options), np.int64)
    return Memory(*barred, np.zeros(4, CHOICE), path, starts, longest_jump, setup_jump)


@kernel
def pair(memory: Memory, first: int, second: int) -> int:
    return unsigned((first * 40_503 + second) * 0x9E3779B1 >> 12 & len(memory.orders) - 1)


@routine
def choose_move(graph: Graph, memory: Memory, makespan: int, turn: Turn, random: Random) -> None:
    for choice in memory.choices:
        choice.price, choice.ties = 2**62, 0
    path, length = memory.path, _critical_path(graph, memory.path, makespan, random)
    first = 0
    for last in range(length):
        index = signed(path[last])
        if graph.spans[index, 1] - graph.spans[index, 0] > 1:
            _other_machines(graph, memory, index, turn, random)
        if graph.has_setups:
            _nearby_turns(graph, memory, index, turn, random)
        if last + 1 == length or node(graph, index).before != path[last + 1]:
            _block(graph, memory, first, last, turn, random)
            first = last + 1


@kernel
def _critical_path(graph: Graph, path: Indices, makespan: int, random: Random) -> int:
    """A random one, from its end back. Returns its length."""
    index, ties, length = 0, 0, 0
    for end in range(graph.first_end, (len(graph.nodes) + graph.first_end) // 2):
        if job_ready(graph, end) == makespan:
            ties += 1
            index = signed(node(graph, end).job_before) if ties == 1 or below(random, ties) == 0 else index
    while index < graph.size:
        own = node(graph, index)
        path[unsigned(length)], length = index, length + 1
        before, start = graph.nodes[own.before], own.end - own.time
        by_machine = before.end + setup(graph, before, own) == start
        by_machine = by_machine and (job_ready(graph, index) < start or coin(random))
        index = signed(own.before) if by_machine else _last_to_be_ready(graph, graph.ties, index, random)
    return length


@kernel
def _last_to_be_ready(graph: Graph, ties: Ties | None, index: int, random: Random) -> int:
    """Of the operation before it in its job, and its parts."""
    own = node(graph, index)
    last, ready = signed(own.job_before), graph.nodes[own.job_before].end + own.lag
    if ties is not None:
        for arc in arcs_of(ties, index, EARLIER):
            complete = node(graph, arc.other).end + arc.lag
            if complete > ready or (complete == ready and coin(random)):
                last, ready = arc.other, complete
    return last


@kernel
def _block(graph: Graph, memory: Memory, latest: int, earliest: int, turn: Turn, random: Random) -> None:
    """Only a new first or last operation can shorten a block, and neither can where nothing lies beyond it."""
    front, back = signed(memory.path[earliest]), signed(memory.path[latest])
    has_head = node(graph, front).end > node(graph, front).time
    has_tail = node(graph, back).tail > node(graph, back).time
    for distance in range(1, min(memory.longest_jump, earliest - latest) + 1):
        if has_head:
            inner = signed(memory.path[earliest - distance])
            _shift(graph, memory, inner, front, False, turn, random)
            if distance > 1:
                _shift(graph, memory, front, inner, True, turn, random)
        if has_tail and not (has_head and distance == earliest - latest):
            inner = signed(memory.path[latest + distance])
            _shift(graph, memory, inner, back, True, turn, random)
            if distance > 1:
                _shift(graph, memory, back, inner, False, turn, random)


@kernel
def _nearby_turns(graph: Graph, memory: Memory, index: int, turn: Turn, random: Random) -> None:
    """With set-ups, any change of neighbours may pay."""
    for is_later in (False, True):
        target = index
        for _ in range(memory.setup_jump):
            target = signed(node(graph, target).after if is_later else node(graph, target).before)
            if target >= graph.size:
                break
            _shift(graph, memory, index, target, is_later, turn, random)


@kernel
def _may_precede(graph: Graph, ties: Ties | None, other: int, index: int) -> bool:
    """Whether the other surely waits for nothing that the operation's job goes on to."""
    may = _is_not_after(graph, other, signed(node(graph, index).job_after))
    if ties is not None:
        for arc in arcs_of(ties, index, LATER):
            may &= _is_not_after(graph, other, arc.other)
    return may


@kernel
def _may_follow(graph: Graph, ties: Ties | None, other: int, index: int) -> bool:
    may = _is_not_before(graph, other, signed(node(graph, index).job_before))
    if ties is not None:
        for arc in arcs_of(ties, index, EARLIER):
            may &= _is_not_before(graph, other, arc.other)
    return may


@kernel
def _is_not_after(graph: Graph, other: int, index: int) -> bool:
    """Whether ends, tails or the order show that no path leads from an operation to the other."""
    successor, candidate = node(graph, index), node(graph, other)
    if index >= graph.size or other >= graph.size:
        return True
    is_free = (candidate.end - candidate.time < successor.end) | (candidate.tail > successor.tail - successor.time)
    return bool((other != index) & (is_free | (candidate.position < successor.position)))


@kernel
def _is_not_before(graph: Graph, other: int, index: int) -> bool:
    predecessor, candidate = node(graph, index), node(graph, other)
    if index >= graph.size or other >= graph.size:
        return True
    is_free = (candidate.tail - candidate.time < predecessor.tail) | (
        candidate.end > predecessor.end - predecessor.time
    )
    return bool((other != index) & (is_free | (candidate.position > predecessor.position)))


@routine
def _shift(graph: Graph, memory: Memory, index: int, target: int, is_later: bool, turn: Turn, random: Random) -> None:
    """Consider moving an operation to just past another on its machine."""
    own, nodes, ties, starts, queue = node(graph, index), graph.nodes, graph.ties, memory.starts, graph.spare
    if not (_may_precede(graph, ties, target, index) if is_later else _may_follow(graph, ties, target, index)):
        return
    # The stretch in its new order.
    other, stop = (signed(own.after), signed(node(graph, target).after)) if is_later else (target, index)
    before, after = (own.before, node(graph, target).after) if is_later else (node(graph, target).before, own.after)
    queue[0], count, barred_until = index, 0 if is_later else 1, 0
    while other != stop:
        barred_until = max(
            barred_until, memory.orders[pair(memory, other, index) if is_later else pair(memory, index, other)]
        )
        queue[unsigned(count)], count, other = other, count + 1, signed(node(graph, other).after)
    queue[unsigned(count)] = index
    count += is_later

    previous, time, price = nodes[before], nodes[before].end, 0
    for slot in range(count):
        current = nodes[queue[unsigned(slot)]]
        starts[unsigned(slot)] = start = max(
            job_ready(graph, signed(queue[unsigned(slot)])), time + setup(graph, previous, current)
        )
        previous, time = current, start + current.time
    previous, time = nodes[after], nodes[after].tail
    for slot in range(count - 1, -1, -1):
        current = nodes[queue[unsigned(slot)]]
        time = current.time + max(
            job_rest(graph, signed(queue[unsigned(slot)])), setup(graph, current, previous) + time
        )
        previous, price = current, max(price, starts[unsigned(slot)] + time)
    is_barred = barred_until > turn.now and price >= turn.best
    _consider(memory, price << 4, is_barred, index, signed(own.option), target if is_later else signed(before), random)


@routine
def _other_machines(graph: Graph, memory: Memory, index: int, turn: Turn, random: Random) -> None:
    own, nodes, ties = node(graph, index), graph.nodes, graph.ties
    origin, onward = graph.places[own.job_before], graph.places[own.job_after]
    left = nodes[own.before].end + setup(graph, nodes[own.before], nodes[own.after]) + nodes[own.after].tail
    for option in range(graph.spans[index, 0], graph.spans[index, 1]):
        if option == own.option:
            continue
        new = graph.options[option]
        lag = wait_after(ties, signed(own.job_before)) + graph.carry[origin, unsigned(new.place)]
        lag_on = wait_after(ties, index) + graph.carry[unsigned(new.place), onward]
        ready = after_parts(ties, nodes, index, nodes[own.job_before].end + lag)  # as if their trips stayed the same
        rest = rest_as_part(ties, nodes, index, lag_on + nodes[own.job_after].tail)
        least, chosen, before = 2**58, -1, signed(new.ring)
        while True:
            early = node(graph, before)
            late = nodes[early.after]
            into, out = early.end, late.tail
            if graph.has_setups:
                into, out = into + graph.setups[early.row + new.column], out + graph.setups[new.row + late.column]
            price = max(ready, into) + new.time + max(rest, out)
            if (
                price < least
                and _may_precede(graph, ties, before, index)
                and _may_follow(graph, ties, signed(early.after), index)
            ):
                least, chosen = price, before
            before = signed(early.after)
            if before >= graph.size or late.end + new.time + rest >= least:
                break
        if chosen >= 0:
            added = new.time - own.time + lag - own.lag + lag_on - nodes[own.job_after].lag
            price = max(least, left)
            is_barred = memory.options[option] > turn.now and price >= turn.best
            _consider(
                memory, (price << 4) + int(16 * turn.work_price * added), is_barred, index, option, chosen, random
            )


@kernel
def _consider(
    memory: Memory, price: int, is_barred: bool, index: int, option: int, before: int, random: Random
) -> None:
    choice = memory.choices[BARRED if is_barred else ALLOWED]
    if not is_barred and price != choice.price:
        if price > choice.price:
            return
        choice.price, choice.ties = price, 0
    choice.ties += 1
    if choice.ties == 1 or below(random, choice.ties) == 0:
        choice.index, choice.option, choice.before = index, option, before
