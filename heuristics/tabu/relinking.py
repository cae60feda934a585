"""Path relinking: a chain from one solution part of the way to another, and how far apart two are."""

from agvshop.heuristics.kernel.arrays import Indices, signed, unsigned
from agvshop.heuristics.kernel.randomness import Random, coin, uniform
from agvshop.heuristics.tabu.graph import Graph
from agvshop.heuristics.tabu.steps import Solution
from agvshop.runtime.kernels import entry_point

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
