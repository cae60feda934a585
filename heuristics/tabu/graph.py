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
from agvshop.runtime.compiling import kernel, routine, view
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
        ("wait", np.int64),
        # Its needs are those from `first_need` to `first_use`, and it is the part in those from there to `stop_use`.
        *((name, np.uint32) for name in ("first_need", "first_use", "stop_use", "unused")),
    ]
)
# `other` is the node at its far end. Each need is listed at both ends, and `twin` is its other entry.
NEED = np.dtype([(name, np.int64) for name in ("other", "twin", "lag", "is_carried")])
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
    needs: Records
    has_needs: bool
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
    nodes["wait"][:size] = rules.waits[steps]
    nodes["job_after"][first_end + shop.jobs :] = first_end + np.arange(shop.jobs)
    needs = _needs(problem, nodes, steps, ends["job_before"])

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
        needs,
        shop.has_needs,
        first_end,
        marks,
        spare,
    )


def _needs(problem: Problem, nodes: Records, steps: Indices, lasts: Indices) -> Records:
    """Also notes in the nodes where theirs are. `lasts` has each job's last operation, or else its release."""
    parts = lasts[[problem.steps[arc.before].job for arc in problem.needs]].astype(np.int64)
    users = np.searchsorted(steps, [arc.after for arc in problem.needs])
    keys = np.append(2 * users, 2 * parts + 1)
    order = np.argsort(keys, kind="stable")
    needs = np.zeros(len(keys), NEED)
    needs["other"], needs["twin"] = np.append(parts, users)[order], np.roll(np.argsort(order), len(parts))[order]
    needs["is_carried"] = np.tile([not arc.holds_trip for arc in problem.needs], 2)[order]
    edges = np.searchsorted(keys[order], np.arange(2 * len(nodes) + 1))
    nodes["first_need"], nodes["first_use"], nodes["stop_use"] = edges[:-1:2], edges[1::2], edges[2::2]
    return needs


@view
def needs_of(graph: Graph, own: Node) -> Records:
    return graph.needs[own.first_need : own.first_use]


@view
def uses_of(graph: Graph, own: Node) -> Records:
    """The needs in which its job is the part."""
    return graph.needs[own.first_use : own.stop_use]


@kernel
def node(graph: Graph, index: int) -> Node:
    return graph.nodes[unsigned(index)]


@kernel
def setup(graph: Graph, before: Node, after: Node) -> int:
    return signed(graph.setups[before.row + after.column]) if graph.has_setups else 0


@kernel
def parts_ready(graph: Graph, own: Node) -> int:
    ready = 0
    if graph.has_needs:
        for need in needs_of(graph, own):
            ready = max(ready, node(graph, need.other).end + need.lag)
    return ready


@kernel
def rest_as_part(graph: Graph, own: Node) -> int:
    """The longest path from its end on, by way of the operations that need its job."""
    rest = 0
    if graph.has_needs:
        for use in uses_of(graph, own):
            rest = max(rest, use.lag + node(graph, use.other).tail)
    return rest


@kernel
def job_ready(graph: Graph, own: Node) -> int:
    ready = signed(graph.nodes[own.job_before].end + own.lag)
    return max(ready, parts_ready(graph, own)) if graph.has_needs else ready


@kernel
def job_rest(graph: Graph, own: Node) -> int:
    """The longest path from its end on, by way of its job."""
    rest = signed(graph.nodes[own.job_after].lag + graph.nodes[own.job_after].tail)
    return max(rest, rest_as_part(graph, own)) if graph.has_needs else rest


@kernel
def put_on(graph: Graph, index: int, option: int) -> None:
    own, chosen = node(graph, index), graph.options[option]
    own.option, own.time, own.row, own.column = option, chosen.time, chosen.row, chosen.column
    graph.places[index] = chosen.place
    own.lag = graph.nodes[own.job_before].wait + graph.carry[graph.places[own.job_before], graph.places[index]]
    graph.nodes[own.job_after].lag = own.wait + graph.carry[graph.places[index], graph.places[own.job_after]]
    if graph.has_needs:
        for user in (index, signed(own.job_after)):
            for need in needs_of(graph, node(graph, user)):
                _set_lag(graph, need, need.other, user)
        for use in uses_of(graph, own):
            _set_lag(graph, use, index, use.other)


@kernel
def _set_lag(graph: Graph, need: Node, part: int, user: int) -> None:
    """A part that is not carried goes to the unload station, and only then may the trip to the operation begin."""
    carry, places, last = graph.carry, graph.places, node(graph, part)
    lag = carry[places[part], places[user]]
    if not need.is_carried:
        lag = carry[places[part], places[last.job_after]] + carry[places[node(graph, user).job_before], places[user]]
    need.lag = graph.needs[need.twin].lag = last.wait + lag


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
        own = nodes[order[unsigned(position)]]
        before = nodes[own.before]
        own.end = own.time + max(job_ready(graph, own), before.end + setup(graph, before, own))
    for position in range(last, -1, -1):
        own = nodes[order[unsigned(position)]]
        after = nodes[own.after]
        own.tail = own.time + max(job_rest(graph, own), setup(graph, own, after) + after.tail)
    makespan = 0
    for end in range(graph.first_end, (len(nodes) + graph.first_end) // 2):
        makespan = max(makespan, job_ready(graph, node(graph, end)))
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
        if graph.has_needs:
            for need in needs_of(graph, own) if direction > 0 else uses_of(graph, own):
                is_tied |= marks[need.other]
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
