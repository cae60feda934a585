"""Adds the rules of real shops to a generated one, in proportion to its own times."""

import math
import random
from collections.abc import Callable, Iterable
from dataclasses import replace

from agvshop.domain.errors import InputError, quoted, suggestion
from agvshop.domain.fleet import Fleet
from agvshop.domain.limits import MAX_TIME
from agvshop.domain.shop import Shop

Between = Callable[[float, float], int]
FAMILIES = ("red", "green", "blue", "grey")
NEED_TRANSPORT = ("fleet", "chargers")


def with_rules(shop: Shop, rules: str | Iterable[str], seed: int) -> Shop:
    wanted = {name.strip().lower().replace("-", "") for name in (rules.split(",") if isinstance(rules, str) else rules)}
    for name in wanted - {*RULES, "all"}:
        raise InputError(
            f"there is no rule {quoted(name)}{suggestion(name, RULES)}; choose from {', '.join(RULES)}, all"
        )
    if not shop.transport and not wanted.isdisjoint(NEED_TRANSPORT):
        raise InputError("a shop with no transport has no fleet and no chargers")
    for name, add in RULES.items():
        if name in wanted or ("all" in wanted and (shop.transport or name not in NEED_TRANSPORT)):
            shop = add(shop, drawing(f"{name} {seed}"))
    return shop


def drawing(seed: int | str) -> Between:
    """Whole numbers between two ends. Python promises the same ones in every version only for `random()`."""
    draw = random.Random(seed).random
    return lambda low, high: min(MAX_TIME, int(low) + int(draw() * (int(high) - int(low) + 1)))


def _longest(shop: Shop) -> int:
    return math.ceil(max(time for job in shop.jobs for times in job.operations for time in times.values())) or 1


def _add_dates(shop: Shop, between: Between) -> Shop:
    work = [sum(min(times.values()) for times in job.operations) for job in shop.jobs]
    span, jobs = sum(work) / len(shop.machines), []
    for job, own in zip(shop.jobs, work, strict=True):
        release = between(0, span / 2)
        due = between(release + 1.5 * own, release + 2.5 * own + span)
        jobs.append(replace(job, release=release, due=due, weight=(1, 1, 2, 4)[between(0, 3)]))
    return replace(shop, jobs=tuple(jobs))


def _add_calendars(shop: Shop, between: Between) -> Shop:
    """A break in every cycle. One machine in four cannot pause."""
    longest, machines = _longest(shop), []
    for machine in map(shop.machine, shop.machines):
        start = between(4 * longest, 6 * longest)
        period = (start, start + between(longest / 2 + 1, longest + 1), 8 * longest)
        machines.append(replace(machine, closed=[period], pauses=between(0, 3) > 0))
    return replace(shop, machine_rules=tuple(machines))


def _add_setups(shop: Shop, between: Between) -> Shop:
    jobs = [replace(job, family=FAMILIES[between(0, len(FAMILIES) - 1)]) for job in shop.jobs]
    used, longest = [family for family in FAMILIES if any(job.family == family for job in jobs)], _longest(shop)
    machines = [
        replace(machine, setups={a: {b: between(1, longest / 2 + 1) for b in used if b != a} for a in used})
        for machine in map(shop.machine, shop.machines)
    ]
    return replace(shop, jobs=tuple(jobs), machine_rules=tuple(machines))


def _add_fleet(shop: Shop, between: Between) -> Shop:
    """Every other vehicle is half as fast, with a battery that takes it farther and is slower to fill."""
    battery, charge_time, vehicles = shop.fleet.battery or 0, shop.fleet.charge_time or 0, []
    for number, vehicle in enumerate(shop.fleet.members, 1):
        slow = {"speed": 0.5, "battery": 3 * battery, "charge_time": 2 * charge_time} if number % 2 == 0 else {}
        own = {"name": f"V{number}", "handling": between(0, 1), "ready": between(0, 5)}
        vehicles.append(vehicle.traits | slow | own)
    return replace(shop, fleet=Fleet.of(vehicles))


def _add_chargers(shop: Shop, between: Between) -> Shop:
    """The charger gets few plugs, and the load station one. Batteries grow by the way between the two."""
    layout = shop.layout
    chargers = {str(layout.charger): between(1, 1 + shop.fleet.vehicles / 6), layout.load: 1}
    extra = layout.time(layout.load, str(layout.charger))
    if shop.fleet.listed:
        fleet = Fleet.of(replace(v, battery=(v.battery or 0) + v.drive(extra)) for v in shop.fleet.listed)
    else:
        fleet = shop.fleet.changed(battery=(shop.fleet.battery or 0) + extra)
    return replace(shop, layout=replace(layout, chargers=chargers), fleet=fleet)


RULES = {
    "dates": _add_dates,
    "calendars": _add_calendars,
    "setups": _add_setups,
    "fleet": _add_fleet,
    "chargers": _add_chargers,
}
