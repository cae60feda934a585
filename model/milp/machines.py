"""The calendars and the set-ups of machines in the MILP."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import pyomo.environ as pyo

from agvshop.model.milp import terms
from agvshop.model.milp.terms import add_rows
from agvshop.model.milp.variables import Formulation
from agvshop.model.trips import follow_chains, may_follow
from agvshop.runtime.plans.plan import Plan, Times, setups_of

# Rule (13) in the MILP, for closed periods that do not repeat. An operation lies before each, after it, or across.

Index = tuple[str | int, ...]


def _periods(f: Formulation, step: int, machine: int | None = None) -> Iterator[tuple[Index, int, int, int]]:
    """Those that a step may meet, on one machine or on any: each with its index, machine, start and end."""
    for place in f.problem.steps[step].times:
        if machine in (None, place) and (calendar := f.problem.calendar(step, place)) is not None:
            for number, (start, end) in enumerate(calendar.once, 1):
                if end > 0 and start <= f.horizon:
                    yield (*f.keys[step], f.names[place], number), place, max(0, start), min(end, f.horizon + 1)


def add_calendars(f: Formulation) -> None:
    periods = [(step, *period) for step in range(len(f.keys)) for period in _periods(f, step)]
    if not periods:
        return
    m, big = f.model, f.time(f.horizon + 1)
    m.eq13_calendars = block = pyo.Block()
    block.after, block.across = (pyo.Var([period[1] for period in periods], domain=pyo.Binary) for _ in range(2))
    sides, opened, started, ended = {}, {}, {}, {}
    for step, index, machine, start, end in periods:
        key, is_there, after = f.keys[step], terms.assigned(f, step, machine), block.after[index]
        block.across[index].setub(int(f.problem.calendars[machine].pauses))
        sides[index] = after + block.across[index] <= is_there
        opened[index] = m.start[key] >= f.time(end) * after
        started[index] = m.start[key] <= f.time(start - 1) + big * (1 - is_there + after)
        ended[index] = m.end[key] <= f.time(start) + big * (1 - is_there + after + block.across[index])
    for name, rows in (("link_sides", sides), ("opened", opened), ("started", started), ("ended", ended)):
        add_rows(block, name, rows)


def paused_time(f: Formulation, step: int, machine: int | None = None) -> terms.Expression:
    return sum(
        f.time(end - start) * f.model.eq13_calendars.across[i] for i, _, start, end in _periods(f, step, machine)
    )


def closed_before(f: Formulation, step: int, machine: int) -> terms.Expression:
    """How long the machine has been closed when the step starts on it."""
    return sum(f.time(end - start) * f.model.eq13_calendars.after[i] for i, _, start, end in _periods(f, step, machine))


def most_closed(f: Formulation, step: int, machine: int) -> int:
    return sum(end - start for *_, start, end in _periods(f, step, machine))


def set_calendar_values(f: Formulation, plan: Plan, times: Times) -> None:
    for step, (place, begins) in enumerate(zip(plan.places, times.starts, strict=True)):
        for index, _, start, end in _periods(f, step, place):
            f.model.eq13_calendars.after[index].value = int(begins >= end)
            f.model.eq13_calendars.across[index].value = int(begins < start < f.problem.end_of(step, place, begins))


# Rule (14) in the MILP. Only direct successors are timed, so no triangle inequality is assumed.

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
