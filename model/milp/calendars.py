"""Rule (13) in the MILP, for closed periods that do not repeat. An operation lies before each, after it, or across."""

from collections.abc import Iterator

import pyomo.environ as pyo

from agvshop.model.milp import terms
from agvshop.model.milp.terms import add_rows
from agvshop.model.milp.variables import Formulation
from agvshop.runtime.plan import Plan, Times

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
