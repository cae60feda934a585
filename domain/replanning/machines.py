"""Each machine from the moment of replanning on: when it is free, and what it is set up for."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import NamedTuple

from agvshop.domain.machine import Machine
from agvshop.domain.values import from_thousandths, later_by, to_thousandths, unused_name


class Lead(NamedTuple):
    """What a machine did last."""

    free: float
    family: str | None
    setting_up: tuple[float, str | None] | None = None  # since when, and for which family


class MachineLeft(NamedTuple):
    """A whole plan counts each set-up from the operation before it, though a part of the first may be done, or lost.

    `miscounts` has by how much that can exceed the first set-up here.
    """

    machine: Machine
    miscounts: list[float]


def machine_left(machine: Machine, lead: Lead, families: Collection[str | None], at: float) -> MachineLeft:
    """With its times counted from `at`, and the set-ups of these families."""
    free, named = max(at, lead.free), [family for family in families if family is not None]
    first = usual = {family: machine.setup(lead.family, family) for family in named}
    if lead.setting_up is not None and lead.free <= lead.setting_up[0]:
        free, first = _after_setting_up(machine, lead, *lead.setting_up, named, at)
    now = unused_name("now", named)
    rows = {now: first} | {before: {after: machine.setup(before, after) for after in named} for before in named}
    setups = {before: timed for before, row in rows.items() if (timed := {f: t for f, t in row.items() if t})}
    closed = [(0, later_by(free, -at))] * (free > at) + list(_closed_from(machine, at))
    left = replace(machine, closed=closed, setups=setups, family=now if now in setups else None)
    return MachineLeft(left, [0, *(later_by(usual[family], -first[family]) for family in named)])


def _after_setting_up(
    machine: Machine, lead: Lead, since: float, target: str | None, families: list[str], at: float
) -> tuple[float, dict[str, float]]:
    """The set-up under way is finished. Another family then needs its own, which as the plan shows it starts later."""
    calendar, now = machine.calendar, to_thousandths(at)
    free = max(now, calendar.after(to_thousandths(since), to_thousandths(machine.setup(lead.family, target))))
    spent = from_thousandths(int(free - now - calendar.closed_time(now, free)))
    times = {f: max(machine.setup(target, f), later_by(machine.setup(lead.family, f), -spent)) for f in families}
    return from_thousandths(int(free)), {family: time * (family != target) for family, time in times.items()}


def _closed_from(machine: Machine, at: float) -> Iterator[tuple[float, ...]]:
    for period in machine.closed:
        start, end = (to_thousandths(time) - to_thousandths(at) for time in period[:2])
        if len(period) == 3:
            every = to_thousandths(period[2])
            turns_over = max(0, -end // every)
            yield from_thousandths(start + turns_over * every), from_thousandths(end + turns_over * every), period[2]
        elif end > 0:
            yield from_thousandths(max(0, start)), from_thousandths(end)
