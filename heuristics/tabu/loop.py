"""The tabu search's loop: make the best move that is allowed, and bar its undoing for a while."""

from typing import NamedTuple

from agvshop.heuristics.kernel.arrays import Indices, Ticks, copy, signed, unsigned
from agvshop.heuristics.kernel.randomness import Random, below, coin, uniform
from agvshop.heuristics.tabu.graph import Graph, Ties, link, load, node, put_on, reorder, retime, unlink
from agvshop.heuristics.tabu.neighbours import ALLOWED, BARRED, Memory, Turn, choose_move, pair
from agvshop.runtime.jit.kernels import entry_point, kernel

# What a search keeps between its slices.
NOW, BEST, BEST_AT, IS_STUCK, STATE_FIELDS = range(5)


class Solution(NamedTuple):
    order: Indices  # the operations, each after all that it waits for
    options: Indices  # for each operation


class Tenures(NamedTuple):
    tenure: int  # the least
    spread: int
    option_tenure: int
    work_price: float


@entry_point
def begin(graph: Graph, state: Ticks, start: Solution) -> None:
    state[NOW] += 1000  # Nothing is barred any more.
    state[BEST], state[BEST_AT], state[IS_STUCK] = load(graph, start.order, start.options), state[NOW], False


@entry_point
def search(
    graph: Graph, memory: Memory, state: Ticks, settings: Tenures, best: Solution, steps: int, random: Random
) -> None:
    makespan = retime(graph, graph.size, -1)
    for _ in range(steps):
        state[NOW] += 1
        choose_move(graph, memory, makespan, Turn(state[NOW], state[BEST], settings.work_price), random)
        move = memory.choices[ALLOWED if memory.choices[ALLOWED].ties else BARRED]
        if not move.ties:
            state[IS_STUCK] = True
            return
        _bar_undoing(graph, memory, move.index, move.option, move.before, state[NOW], settings, random)
        makespan = _move(graph, move.index, move.option, move.before)
        if makespan < state[BEST]:
            state[BEST], state[BEST_AT] = makespan, state[NOW]
            copy(graph.order, best.order)
            for index in range(graph.size):
                best.options[index] = node(graph, index).option


@kernel
def _bar_undoing(
    graph: Graph,
    memory: Memory,
    index: int,
    option: int,
    before: int,
    now: int,
    settings: Tenures,
    random: Random,
) -> None:
    own = node(graph, index)
    if option != own.option:
        memory.options[own.option] = now + settings.option_tenure + below(random, settings.option_tenure)
        return
    until, other = now + settings.tenure + below(random, settings.spread), index
    if before < graph.size and node(graph, before).position > own.position:
        while other != before:
            other = signed(node(graph, other).after)
            memory.orders[pair(memory, index, other)] = until
    else:
        while node(graph, other).before != before:
            other = signed(node(graph, other).before)
            memory.orders[pair(memory, other, index)] = until


@kernel
def _move(graph: Graph, index: int, option: int, before: int) -> int:
    """Returns the new makespan. A move that would close a circle, through what takes no time, is not made."""
    own = node(graph, index)
    old_before, first, last = signed(own.before), signed(own.position), signed(own.position)
    unlink(graph, index)
    target = signed(node(graph, before).after)
    if before < graph.size and node(graph, before).position > own.position:
        target = before
    elif target >= graph.size or node(graph, target).position > own.position:
        target = index
    reach = signed(node(graph, target).position)
    if target != index and not reorder(graph, index, target):
        before, option = old_before, signed(own.option)
    link(graph, index, before)
    if option != own.option:
        put_on(graph, index, option)
        last = _last_with_new_lags(graph, graph.ties, signed(own.job_after), last)
    return retime(graph, min(first, reach), max(last, reach))


@kernel
def _last_with_new_lags(graph: Graph, ties: Ties | None, following: int, last: int) -> int:
    """The parts of a job's next operation wait for the trip from this one too, and may stand later in the order."""
    return last if ties is None or following >= graph.size else max(last, signed(node(graph, following).position))


# Path relinking: a chain from one solution part of the way to another, and how far apart two are.

MAX_SWEEP_EFFORT = 5_000_000


@entry_point
def distance(graph: Graph, one: Solution, other: Solution, ranks: Indices) -> int:
    """The operations on different machines, and the pairs on one machine in different orders."""
    count, latest = 0, graph.spare
    for position in range(graph.size):
        ranks[other.order[position]] = position
    for ring in range(graph.size, graph.first_end):
        latest[ring] = ring
    for index in one.order:
        if one.options[index] != other.options[index]:
            count += 1
            continue
        # Each machine's operations so far form a list, kept in the other's order, latest first.
        link = graph.options[one.options[index]].ring
        while latest[link] < graph.size and ranks[latest[link]] > ranks[index]:
            link, count = signed(latest[link]), count + 1
        latest[index], latest[link] = latest[link], index
    return count


@entry_point
def relink(
    graph: Graph, child: Solution, guide: Solution, share: float, swaps: int, ranks: Indices, random: Random
) -> None:
    """Take a share of the guide's machines, and swap neighbours into its order until so many machine pairs have turned.

    Whatever both agree on stays, so each job's order does.
    """
    order, options = child.order, child.options
    for position in range(graph.size):
        ranks[guide.order[position]] = position
        if uniform(random) < share:
            options[position] = guide.options[position]
    for sweep in range(MAX_SWEEP_EFFORT // graph.size):
        is_there = True
        for turn in range(1, graph.size):
            position = turn if sweep & 1 else graph.size - turn
            early, late = order[unsigned(position - 1)], order[unsigned(position)]
            if ranks[early] > ranks[late]:
                is_there = False
                if coin(random):
                    order[unsigned(position - 1)], order[unsigned(position)] = late, early
                    swaps -= graph.options[options[early]].ring == graph.options[options[late]].ring
                    if swaps <= 0:
                        return
        if is_there:
            return
