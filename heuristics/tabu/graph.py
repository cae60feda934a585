"""The operations as a graph, in which each waits for the one before it in its job and on its machine, and for
the last operation of each part that it needs.

After the operations come a node for each machine, which closes its queue into a ring; one for each job's
end; and one for each job's release. So no loop has to test for an end.
"""

from typing import Any, NamedTuple

import numpy as np

from agvshop.domain.shop.rules import Rule
from agvshop.heuristics.kernel.arrays import Indices, Records, Rules, ShopArrays, Ticks, indices, signed, unsigned
from agvshop.heuristics.kernel.needs import EARLIER, LATER
from agvshop.heuristics.kernel.state import FAMILY, MACHINE_FIELDS
from agvshop.runtime.jit.kernels import kernel, routine, view
from agvshop.runtime.problem.problem import Problem

# Rules (17) and (19) in the tabu search's graph: arcs from parts to the operations that need them, and waits.
# Each kernel here takes `ties`, which is None for a shop that has neither.

# Each arc is listed at both its ends. `other` is the node at the far end, and `twin` its entry there.
ARC = np.dtype([(name, np.int64) for name in ("other", "twin", "lag", "is_carried")])


class Ties(NamedTuple):
    arcs: Records  # node after node: first those that come in, and then those that go out
    first_arc: Indices  # where each of those lists begins
    waits: Ticks  # for each node


def has_ties(problem: Problem) -> bool:
    return not problem.rules.isdisjoint((Rule.ASSEMBLIES, Rule.WAITS))


def new_ties(problem: Problem, nodes: int, steps: Indices, lasts: Indices) -> Ties:
    """`steps` has the step of each operation. `lasts` has each job's last operation, or else its release."""
    parts = lasts[[problem.steps[arc.before].job for arc in problem.needs]].astype(np.int64)
    users = np.searchsorted(steps, [arc.after for arc in problem.needs])
    keys = np.append(2 * users, 2 * parts + 1)
    order, arcs, waits = np.argsort(keys, kind="stable"), np.zeros(len(keys), ARC), np.zeros(nodes, np.int64)
    arcs["other"], arcs["twin"] = np.append(parts, users)[order], np.roll(np.argsort(order), len(parts))[order]
    arcs["is_carried"] = np.tile([not arc.holds_trip for arc in problem.needs], 2)[order]
    waits[: len(steps)] = [problem.steps[step].wait for step in steps.tolist()]
    return Ties(arcs, indices(np.searchsorted(keys[order], np.arange(2 * nodes + 1))), waits)


@view
def arcs_of(ties: Ties, index: int, direction: int) -> Records:
    """Those from its parts, which are EARLIER, or to the operations that need its job, which are LATER."""
    key = unsigned(2 * index + (direction > 0))
    return ties.arcs[ties.first_arc[key] : ties.first_arc[key + unsigned(1)]]


@kernel
def wait_after(ties: Ties | None, index: int) -> int:
    return 0 if ties is None else signed(ties.waits[unsigned(index)])


@kernel
def after_parts(ties: Ties | None, nodes: Records, index: int, ready: int) -> int:
    """That moment, or a later one at which all its parts are there."""
    if ties is not None:
        for arc in arcs_of(ties, index, EARLIER):
            ready = max(ready, nodes[unsigned(arc.other)].end + arc.lag)
    return ready


@kernel
def rest_as_part(ties: Ties | None, nodes: Records, index: int, rest: int) -> int:
    """That length, or the longest path from its end on by way of an operation that needs its job."""
    if ties is not None:
        for arc in arcs_of(ties, index, LATER):
            rest = max(rest, arc.lag + nodes[unsigned(arc.other)].tail)
    return rest


@kernel
def is_tied_to_marked(ties: Ties | None, marks: Indices, index: int, direction: int) -> int:
    """Whether it must follow a marked operation that moves in this direction."""
    is_tied = 0
    if ties is not None:
        for arc in arcs_of(ties, index, -direction):
            is_tied |= marks[unsigned(arc.other)]
    return np.uint32(is_tied)  # type: ignore[return-value]


@kernel
def update_lags(ties: Ties | None, nodes: Records, carry: Ticks, places: Indices, index: int) -> None:
    """All that depend on where an operation is."""
    if ties is not None:
        for user in (index, signed(nodes[index].job_after)):
            for arc in arcs_of(ties, user, EARLIER):
                _set_lag(ties, arc, nodes, carry, places, arc.other, user)
        for arc in arcs_of(ties, index, LATER):
            _set_lag(ties, arc, nodes, carry, places, index, arc.other)


@kernel
def _set_lag(ties: Ties, arc: Any, nodes: Records, carry: Ticks, places: Indices, part: int, user: int) -> None:
    """A part that is not carried goes to the unload station, and only then may the trip to the operation begin."""
    lag = carry[places[part], places[user]]
    if not arc.is_carried:
        lag = carry[places[part], places[nodes[part].job_after]] + carry[places[nodes[user].job_before], places[user]]
    arc.lag = ties.arcs[arc.twin].lag = ties.waits[part] + lag


# The operations as a graph, in which each waits for the one before it in its job and on its machine, and for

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
