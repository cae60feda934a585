"""Rules (17) and (19) in the tabu search's graph: arcs from parts to the operations that need them, and waits.

Each kernel here takes `ties`, which is None for a shop that has neither.
"""

from typing import Any, NamedTuple

import numpy as np

from agvshop.domain.rules import Rule
from agvshop.heuristics.kernel.arrays import Indices, Records, Ticks, indices, signed, unsigned
from agvshop.heuristics.kernel.needs import EARLIER, LATER
from agvshop.runtime.kernels import kernel, view
from agvshop.runtime.problem import Problem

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
