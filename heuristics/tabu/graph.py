"""The operations as a graph, in which each waits for the one before it in its job and on its machine, and for
the last operation of each part that it needs.

After the operations come a node for each machine, which closes its queue into a ring; one for each job's
end; and one for each job's release. So no loop has to test for an end.
"""

from typing import Any, NamedTuple

import numpy as np

from agvshop.heuristics.kernel.arrays import Indices, Records, ShopArrays, Ticks, indices, signed, unsigned
from agvshop.heuristics.kernel.rules import Rules
from agvshop.heuristics.kernel.state import FAMILY, MACHINE_FIELDS
from agvshop.heuristics.tabu.ties import (
    Ties,
    after_parts,
    has_ties,
    is_tied_to_marked,
    new_ties,
    rest_as_part,
    update_lags,
    wait_after,
)
from agvshop.runtime.kernels import kernel, routine
from agvshop.runtime.problem import Problem

Node = Any
NODE = np.dtype(
    [
        *((name, np.uint32) for name in ("job_before", "job_after", "before", "after", "position", "option")),
        ("row", np.uint32),  # in the set-ups, from its family
        ("column", np.uint32),  # and to it
        ("time", np.int64),
        ("lag", np.int64),  # after the operation before it in its job
        ("end", np.int64),  # the earliest
        ("tail", np.int64),  # the longest path from its start
    ]
)
OPTION = np.dtype([(name, np.int64) for name in ("ring", "place", "time", "row", "column")])


class Graph(NamedTuple):
    size: int  # the operations
    nodes: Records
    order: Indices  # the operations, each after all that it waits for
    options: Records
    spans: Ticks  # for each operation: its first option, and one past its last
    places: Indices  # for each node
    carry: Ticks
    setups: Ticks
    has_setups: bool
    ties: Ties | None  # None with neither parts nor waits. Numba then drops all that speaks of them.
    first_end: int  # the node of the first job's end
    marks: Indices
    spare: Indices


def operation_steps(shop: ShopArrays) -> Indices:
    return indices(np.flatnonzero(shop.option_machine[shop.first_option[:-1]] < shop.machines))


def new_graph(problem: Problem, shop: ShopArrays, rules: Rules) -> Graph:
    steps = operation_steps(shop)
    size, jobs = len(steps), shop.job_of[steps]
    first_end, is_first, is_last = size + shop.machines, np.diff(jobs, prepend=-1) != 0, np.diff(jobs, append=-1) != 0
    nodes = np.zeros(first_end + 2 * shop.jobs, NODE)
    nodes["job_before"][:size] = np.where(is_first, first_end + shop.jobs + jobs, np.arange(size) - 1)
    nodes["job_after"][:size] = np.where(is_last, first_end + jobs, np.arange(size) + 1)
    ends = nodes[first_end : first_end + shop.jobs]
    ends["job_before"] = first_end + shop.jobs + np.arange(shop.jobs)  # A job may have only its unloading left.
    ends["job_before"][jobs[is_last]] = np.flatnonzero(is_last)
    for machine, calendar in problem.calendars.items():
        nodes["end"][size + machine] = calendar.window(0)[0]
    nodes["end"][first_end + shop.jobs :] = problem.releases
    first_families = rules.first_state[rules.extras + FAMILY :: MACHINE_FIELDS][: shop.machines]
    nodes["row"][size:first_end] = rules.tables["first"] + rules.tables["width"] * first_families

    # One more place, no way from any other, is where a job ends if there is no unload station.
    carry = np.pad(np.array(problem.carry, np.int64), (0, 1))
    unload = problem.place_index.get(problem.shop.layout.unload or "", len(carry) - 1)
    places = indices([0] * first_end + [unload] * shop.jobs + problem.job_places)
    places[first_end + np.array([step.job for step in problem.steps if step.joins is not None], np.intp)] = (
        len(carry) - 1
    )
    ends["lag"] = carry[problem.job_places, places[first_end : first_end + shop.jobs]]
    nodes["job_after"][first_end + shop.jobs :] = first_end + np.arange(shop.jobs)

    options, machines = np.zeros(len(shop.option_time), OPTION), np.minimum(shop.option_machine, shop.machines - 1)
    options["ring"], options["place"], options["time"] = size + machines, machines, shop.option_time
    options["column"] = rules.families[machines, np.repeat(rules.family_of, np.diff(shop.first_option))]
    options["row"] = rules.tables["first"][machines] + rules.tables["width"][machines] * options["column"]
    spans = np.stack([shop.first_option[steps], shop.first_option[steps + 1]], axis=1).astype(np.int64)
    order, marks, spare = (np.zeros(len(nodes), np.uint32) for _ in range(3))
    return Graph(
        size,
        nodes,
        order[:size],
        options,
        spans,
        places,
        carry,
        rules.setups,
        bool(problem.setups),
        new_ties(problem, len(nodes), steps, ends["job_before"]) if has_ties(problem) else None,
        first_end,
        marks,
        spare,
    )


@kernel
def node(graph: Graph, index: int) -> Node:
    return graph.nodes[unsigned(index)]


@kernel
def setup(graph: Graph, before: Node, after: Node) -> int:
    return signed(graph.setups[before.row + after.column]) if graph.has_setups else 0


@kernel
def job_ready(graph: Graph, index: int) -> int:
    own = node(graph, index)
    return after_parts(graph.ties, graph.nodes, index, signed(graph.nodes[own.job_before].end + own.lag))


@kernel
def job_rest(graph: Graph, index: int) -> int:
    """The longest path from its end on, by way of its job."""
    following = graph.nodes[node(graph, index).job_after]
    return rest_as_part(graph.ties, graph.nodes, index, signed(following.lag + following.tail))


@kernel
def put_on(graph: Graph, index: int, option: int) -> None:
    own, chosen, places = node(graph, index), graph.options[option], graph.places
    own.option, own.time, own.row, own.column = option, chosen.time, chosen.row, chosen.column
    places[index] = chosen.place
    own.lag = wait_after(graph.ties, signed(own.job_before)) + graph.carry[places[own.job_before], places[index]]
    graph.nodes[own.job_after].lag = wait_after(graph.ties, index) + graph.carry[places[index], places[own.job_after]]
    update_lags(graph.ties, graph.nodes, graph.carry, places, index)


@kernel
def link(graph: Graph, index: int, before: int) -> None:
    own = node(graph, index)
    own.before, own.after = before, node(graph, before).after
    graph.nodes[own.after].before = node(graph, before).after = index


@kernel
def unlink(graph: Graph, index: int) -> None:
    own = node(graph, index)
    graph.nodes[own.before].after, graph.nodes[own.after].before = own.after, own.before


@routine
def retime(graph: Graph, first: int, last: int) -> int:
    """Ends from one position of the order on, and tails from another back. Returns the makespan."""
    nodes, order = graph.nodes, graph.order
    for position in range(first, graph.size):
        index = signed(order[unsigned(position)])
        own = node(graph, index)
        before = nodes[own.before]
        own.end = own.time + max(job_ready(graph, index), before.end + setup(graph, before, own))
    for position in range(last, -1, -1):
        index = signed(order[unsigned(position)])
        own = node(graph, index)
        after = nodes[own.after]
        own.tail = own.time + max(job_rest(graph, index), setup(graph, own, after) + after.tail)
    makespan = 0
    for end in range(graph.first_end, (len(nodes) + graph.first_end) // 2):
        makespan = max(makespan, job_ready(graph, end))
    return makespan


@routine
def load(graph: Graph, order: Indices, options: Indices) -> int:
    for ring in range(graph.size, graph.first_end):
        node(graph, ring).before = node(graph, ring).after = ring
    for position in range(graph.size):
        index = signed(order[position])
        graph.order[position], node(graph, index).position = index, position
        put_on(graph, index, signed(options[index]))
        link(graph, index, signed(node(graph, graph.options[options[index]].ring).before))
    return retime(graph, 0, graph.size - 1)


@routine
def reorder(graph: Graph, index: int, target: int) -> bool:
    """Move an operation in the order to just past `target`, with all between that must stay on its far side.

    It has been taken off its machine. Returns False, and changes nothing, if `target` is among those.
    """
    nodes, order, marks, spare = graph.nodes, graph.order, graph.marks, graph.spare
    first, last = signed(node(graph, index).position), signed(node(graph, target).position)
    direction, count = 1 if last > first else -1, 1
    spare[0], marks[index] = index, 1
    for position in range(first + direction, last + direction, direction):
        other = order[unsigned(position)]
        own = nodes[other]
        is_tied = (
            marks[own.job_before] | marks[own.before] if direction > 0 else marks[own.job_after] | marks[own.after]
        )
        is_tied |= is_tied_to_marked(graph.ties, marks, signed(other), direction)
        marks[other], spare[unsigned(count)] = is_tied, other
        count += is_tied
    is_possible, free = marks[target] == 0, first
    for position in range(first + direction, last + direction if is_possible else first + direction, direction):
        other = order[unsigned(position)]
        if not marks[other]:
            order[unsigned(free)], nodes[other].position = other, free
            free += direction
    for moved in spare[:count]:
        marks[moved] = 0
        if is_possible:
            order[unsigned(free)], nodes[moved].position = moved, free
            free += direction
    return bool(is_possible)
