"""Breakdowns and retired vehicles, old and new, in the shop as it now is."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import replace

from agvshop.domain.changes import Breakdown, Replanning
from agvshop.domain.errors import InputError, quoted, suggestion
from agvshop.domain.objective import describe_objective
from agvshop.domain.shop import Shop

log = logging.getLogger(__name__)


def shop_now(
    old: Shop, new: Shop, earlier: Replanning, down: Sequence[Breakdown], retire: Iterable[str | int]
) -> tuple[Shop, Replanning]:
    """The new shop with every breakdown as a closed period, and all the events to remember."""
    _require_same_clock(old, new)
    if new.objective != old.objective:
        log.warning("The objective is now %s, not %s.", *map(describe_objective, (new.objective, old.objective)))
    for name in (breakdown.machine for breakdown in down if breakdown.machine not in new.machines):
        raise InputError(f"there is no machine {quoted(name)}{suggestion(name, new.machines)}")
    # A repair that takes longer, or less long, is given again with the same start.
    corrected = {(breakdown.machine, breakdown.start) for breakdown in down}
    kept = [b for b in earlier.down if (b.machine, b.start) not in corrected and b.machine in new.machines]
    breakdowns = tuple(dict.fromkeys([*kept, *down]))
    names = [vehicle.name for vehicle in new.fleet.members]
    retired = [names[number - 1] for name in earlier.retired if (number := vehicle_now(old, new, name))]
    retired += [names[new.fleet.number_of(str(name)) - 1] for name in retire]
    closed = _with_breakdowns(new, earlier.down, breakdowns)
    return replace(closed, clock=new.clock or old.clock), Replanning(breakdowns, tuple(dict.fromkeys(retired)))


def _require_same_clock(old: Shop, new: Shop) -> None:
    if old.clock and new.clock and old.clock != new.clock:
        raise InputError(
            f"the plan counts {old.clock.unit}s from {old.clock.start:%Y-%m-%dT%H:%M}, but the new shop counts "
            f"{new.clock.unit}s from {new.clock.start:%Y-%m-%dT%H:%M}; give it the plan's clock (--start, --unit)"
        )


def _with_breakdowns(shop: Shop, outdated: Sequence[Breakdown], breakdowns: Sequence[Breakdown]) -> Shop:
    machines = []
    for machine in map(shop.machine, shop.machines):
        gone, added = ([(b.start, b.end) for b in some if b.machine == machine.name] for some in (outdated, breakdowns))
        own = [period for period in machine.closed if period not in gone and period not in added]
        machines.append(replace(machine, closed=own + added) if gone or added else machine)
    return replace(shop, machine_rules=tuple(machines))


def vehicle_now(old: Shop, new: Shop, name: str) -> int | None:
    """An old vehicle's number in the new fleet: by its name or, if that place has a new name, by its place."""
    before, now = ([vehicle.name for vehicle in shop.fleet.members] for shop in (old, new))
    if name in now:
        return now.index(name) + 1
    place = before.index(name) if name in before else len(now)
    return place + 1 if place < len(now) and now[place] not in before else None
