"""Seeded random shops on the standard grid."""

import math
import random
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

from agvshop.domain.errors import InputError, quoted, suggestion
from agvshop.domain.shop.fleet import Fleet, Vehicle
from agvshop.domain.shop.job import Job, Need
from agvshop.domain.shop.layout import GRID_BATTERY, GRID_CHARGE_TIME, Layout
from agvshop.domain.shop.machine import machine_names
from agvshop.domain.shop.rules import valid_objective
from agvshop.domain.shop.shop import Shop, default_vehicles
from agvshop.domain.values import MAX_MACHINES, MAX_OPERATIONS, MAX_TIME, require_at_most, valid_count

# Adds the rules of real shops and plants to a generated one, in proportion to its own times.

Between = Callable[[float, float], int]
FAMILIES = ("red", "green", "blue", "grey")
NEED_TRANSPORT = ("fleet", "chargers", "charging")


def with_rules(shop: Shop, rules: str | Iterable[str], seed: int) -> Shop:
    wanted = {name.strip().lower().replace("-", "") for name in (rules.split(",") if isinstance(rules, str) else rules)}
    known = [*RULES, *GROUPS]
    for name in wanted.difference(known):
        raise InputError(f"there is no rule {quoted(name)}{suggestion(name, known)}; choose from {', '.join(known)}")
    if not shop.transport and not wanted.isdisjoint(NEED_TRANSPORT):
        raise InputError("a shop with no transport has no fleet and no chargers")
    grouped = {name for group in wanted & GROUPS.keys() for name in GROUPS[group]}
    for name, add in RULES.items():
        if name in wanted or (name in grouped and (shop.transport or name not in NEED_TRANSPORT)):
            shop = add(shop, drawing(f"{name} {seed}"))
    return shop


def drawing(seed: int | str) -> Between:
    """Whole numbers between two ends. Python promises the same ones in every version only for `random()`."""
    draw = random.Random(seed).random
    return lambda low, high: min(MAX_TIME, int(low) + int(draw() * (int(high) - int(low) + 1)))


def _longest(shop: Shop) -> int:
    return math.ceil(max(time for job in shop.jobs for times in job.operations for time in times.values())) or 1


def _work(job: Job) -> float:
    return sum(min(times.values()) for times in job.operations)


def _add_dates(shop: Shop, between: Between) -> Shop:
    work = [*map(_work, shop.jobs)]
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


def _add_assemblies(shop: Shop, between: Between) -> Shop:
    """Runs of up to seven jobs become one product, the last of them. Two parts in three are carried.

    Parts take their product's release, and have no due date and no weight. The product is due later by their work.
    """
    jobs, first = list(shop.jobs), 0
    while first < len(jobs) - 1:
        last = min(len(jobs) - 1, first + between(1, 6))
        product, lead_times = jobs[last], dict.fromkeys(range(first, last + 1), 0.0)
        for part in range(first, last):
            user = between(part + 1, last)
            need = Need(jobs[part].name, between(1, len(jobs[user].operations)), carried=between(0, 2) > 0)
            lead_times[user] = max(lead_times[user], lead_times[part] + _work(jobs[part]))
            jobs[user] = replace(jobs[user], needs=[*jobs[user].needs, need])
            if product.due is not None:
                jobs[part] = replace(jobs[part], release=product.release, due=None, weight=0)
        if product.due is not None:
            jobs[last] = replace(jobs[last], due=min(MAX_TIME, product.due + int(1.5 * lead_times[last])))
        first = last + 1
    return replace(shop, jobs=tuple(jobs))


def _add_crews(shop: Shop, between: Between) -> Shop:
    """Three machines in four need an operator, of whom there are two for every three. Some operations need a jig."""
    manned = [replace(shop.machine(name), uses=(["operators"] if between(0, 3) > 0 else [])) for name in shop.machines]
    jobs = [replace(job, uses=[(["jigs"] if between(0, 4) == 0 else []) for _ in job.operations]) for job in shop.jobs]
    crews = {"operators": max(1, 2 * sum(bool(machine.uses) for machine in manned) // 3), "jigs": 1 + len(manned) // 5}
    return replace(shop, jobs=tuple(jobs), machine_rules=tuple(manned), crews=crews)


def _add_waits(shop: Shop, between: Between) -> Shop:
    """After one operation in four."""
    longest = _longest(shop)
    jobs = [
        replace(job, waits=[between(1, 2 * longest) * (between(0, 3) == 0) for _ in job.operations])
        for job in shop.jobs
    ]
    return replace(shop, jobs=tuple(jobs))


def _add_charging(shop: Shop, between: Between) -> Shop:
    """Most of a charge's time goes by use."""

    def traits(owner: Fleet | Vehicle) -> dict[str, Any]:
        time = owner.charge_time or 0
        return {"charge_time": time // 5, "charge_ratio": math.ceil(8 * time / (owner.battery or 1)) / 10}

    if not shop.fleet.listed:
        return shop.with_fleet(**traits(shop.fleet))
    return replace(shop, fleet=Fleet.of(replace(vehicle, **traits(vehicle)) for vehicle in shop.fleet.listed))


def _add_energy(shop: Shop, between: Between) -> Shop:
    """An operation's quickest machine draws half as much again for it."""
    powers = {name: between(4, 12) for name in shop.machines}
    machines = [
        replace(shop.machine(name), power=power, idle_power=between(1, 4) / 4) for name, power in powers.items()
    ]
    jobs = []
    for job in shop.jobs:
        quickest = [([min(times, key=times.__getitem__)] if len(times) > 1 else []) for times in job.operations]
        jobs.append(replace(job, power=[{name: 1.5 * powers[name] for name in names} for names in quickest]))
    shop = replace(shop, jobs=tuple(jobs), machine_rules=tuple(machines))
    return shop.with_fleet(power=2) if shop.transport else shop


RULES = {
    "dates": _add_dates,
    "calendars": _add_calendars,
    "setups": _add_setups,
    "fleet": _add_fleet,
    "chargers": _add_chargers,
    "assemblies": _add_assemblies,
    "crews": _add_crews,
    "waits": _add_waits,
    "charging": _add_charging,
    "energy": _add_energy,
}
# A seed must keep giving the same shop, so `all` stays what it was when format 2 was the newest.
GROUPS = {"all": list(RULES)[:5], "plant": list(RULES)[5:]}


# Seeded random shops on the standard grid.


def generate(
    jobs: int = 10,
    machines: int = 6,
    operations: int = 5,
    *,
    flexibility: int = 3,
    min_time: int = 1,
    max_time: int = 20,
    vehicles: int | None = None,
    battery: float | None = None,
    charge_time: float = GRID_CHARGE_TIME,
    seed: int = 1,
    name: str | None = None,
    rules: str | Iterable[str] = (),
    objective: str | Mapping[str, float] | None = None,
    no_transport: bool = False,
    charge_ratio: float | None = None,
) -> Shop:
    """A shop whose jobs have `operations` operations each, with 1 to `flexibility` eligible machines.

    The battery is by default the grid's 30, or as much more as a large floor needs. `rules` adds any of dates,
    calendars, setups, fleet and chargers, which together are `all`; and any of assemblies, crews, waits, charging (by
    use) and energy, which together are `plant`. Each has its own draws.
    """
    total = valid_count(jobs, "the number of jobs") * valid_count(operations, "the number of operations")
    require_at_most(total, MAX_OPERATIONS, "operations")
    names = machine_names(valid_count(machines, "the number of machines", most=MAX_MACHINES))
    valid_count(flexibility, "the flexibility")
    if valid_count(min_time, "the least time", 0) > valid_count(max_time, "the greatest time", 0, MAX_TIME):
        raise InputError(f"the least time, {min_time}, is above the greatest, {max_time}")
    chains = random_jobs(
        [operations] * jobs, names, flexibility, (min_time, max_time), valid_count(seed, "the seed", 0)
    )
    layout = Layout.grid(names)
    if battery is None:
        battery = max(GRID_BATTERY, math.ceil(_longest_errand(layout)))
    fleet = Fleet(default_vehicles(machines) if vehicles is None else vehicles, battery, charge_time)
    name = name or f"random-{jobs}x{operations}x{machines}-seed{seed}"
    floor: dict[str, Any] = {"transport": False} if no_transport else {"layout": layout, "fleet": fleet}
    shop = with_rules(Shop(chains, machines=names, name=name, **floor), rules, seed)
    shop = shop if charge_ratio is None else shop.with_fleet(charge_ratio=charge_ratio)
    return shop if objective is None else replace(shop, objective=valid_objective(objective))


def random_jobs(
    lengths: list[int], machines: list[str], flexibility: int, times: tuple[int, int], seed: int
) -> list[list[dict[str, float]]]:
    between = drawing(seed)

    def operation() -> dict[str, float]:
        unused = list(range(len(machines)))
        count = between(1, min(flexibility, len(machines)))
        eligible = sorted(unused.pop(between(0, len(unused) - 1)) for _ in range(count))
        return {machines[machine]: between(*times) for machine in eligible}

    return [[operation() for _ in range(length)] for length in lengths]


def _longest_errand(layout: Layout) -> float:
    to_charger = layout.travel[layout.index[str(layout.charger)]]
    return max(
        to_charger[origin] + time + to_charger[target]
        for origin, row in enumerate(layout.travel)
        for target, time in enumerate(row)
    )
