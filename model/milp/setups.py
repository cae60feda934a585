"""Rule (14) in the MILP. Only direct successors are timed, so no triangle inequality is assumed."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import pyomo.environ as pyo

from agvshop.model.milp import terms
from agvshop.model.milp.calendars import closed_before, most_closed, paused_time
from agvshop.model.milp.terms import add_rows
from agvshop.model.milp.variables import Formulation
from agvshop.model.trips import follow_chains, may_follow
from agvshop.runtime.plan import Plan, setups_of

Succession = tuple[int, int | None, int]  # on a machine, after a step or as its first, a step
NOTHING = ("", 0)


def add_setups(f: Formulation) -> None:
    problem, keys = f.problem, f.keys
    if not (successions := list(_successions(f))):
        return
    m = f.model
    m.eq14_setups = block = pyo.Block()
    block.next = pyo.Var([_index(f, *succession) for succession in successions], domain=pyo.Binary)
    block.turn = pyo.Var(m.STEPS, bounds=(0, len(keys)))
    into: dict[tuple[int, int | None], Any] = defaultdict(int)
    out: dict[tuple[int, int | None], Any] = defaultdict(int)
    times, turns = {}, {}
    for machine, i, j in successions:
        index, setup = _index(f, machine, i, j), problem.setup(machine, i, j)
        is_next = block.next[index]
        into[machine, j] += is_next
        out[machine, i] += is_next
        start = m.start[keys[j]] - closed_before(f, j, machine)  # A set-up counts open time.
        if i is None:
            times[index] = start >= f.time(setup) * is_next
            continue
        big = f.time(max(0, f.latest_end(i) + setup - f.earliest_start(j)) + most_closed(f, j, machine))
        end = m.end[keys[i]] - closed_before(f, i, machine) - paused_time(f, i, machine)
        times[index] = start >= end + f.time(setup) - big * (1 - is_next)
        if problem.steps[i].times[machine] == setup == 0:  # Time itself rules out any other circle.
            turns[index] = block.turn[keys[j]] >= block.turn[keys[i]] + 1 - (len(keys) + 1) * (1 - is_next)

    def by_name(sums: dict[tuple[int, int | None], Any]) -> Iterator[tuple[tuple[Any, ...], Any, Any]]:
        for (machine, step), total in sums.items():
            is_there = 1 if step is None else terms.assigned(f, step, machine)
            yield (*(NOTHING if step is None else keys[step]), f.names[machine]), total, is_there

    add_rows(block, "setup", times)
    add_rows(block, "link_predecessor", {index: total == is_there for index, total, is_there in by_name(into)})
    add_rows(block, "link_successor", {index: total <= is_there for index, total, is_there in by_name(out)})
    add_rows(block, "link_no_circle", turns)


def _successions(f: Formulation) -> Iterator[Succession]:
    for machine in f.problem.setups:
        steps = f.problem.eligible[machine]
        yield from ((machine, None, j) for j in steps)
        yield from ((machine, i, j) for i in steps for j in steps if may_follow(f.problem, machine, i, j))


def _index(f: Formulation, machine: int, i: int | None, j: int) -> tuple[Any, ...]:
    return (*(NOTHING if i is None else f.keys[i]), *f.keys[j], f.names[machine])


def _is_next(f: Formulation, succession: Succession) -> terms.Expression:
    return f.model.eq14_setups.next[_index(f, *succession)]


def setup_time(f: Formulation, machine: int | None = None) -> terms.Expression:
    """On one machine, or on all."""
    return sum(f.time(f.problem.setup(*s)) * _is_next(f, s) for s in _successions(f) if machine in (None, s[0]))


def set_setup_values(f: Formulation, plan: Plan) -> None:
    for turn, (machine, before, step, _) in enumerate(setups_of(f.problem, plan)):
        if machine in f.problem.setups:
            _is_next(f, (machine, before, step)).value = 1
            f.model.eq14_setups.turn[f.keys[step]].value = turn


def read_queues(f: Formulation) -> dict[int, list[int]]:
    """Those of the machines that have set-ups, and work."""
    taken = [succession for succession in _successions(f) if (_is_next(f, succession).value or 0) > 0.5]
    firsts = {machine: j for machine, i, j in taken if i is None}
    return dict(zip(firsts, follow_chains(firsts.values(), {i: j for _, i, j in taken if i is not None}), strict=True))
