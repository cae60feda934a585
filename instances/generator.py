"""Seeded random shops on the standard grid."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from agvshop.domain.errors import InputError
from agvshop.domain.fleet import Fleet
from agvshop.domain.layout import GRID_BATTERY, GRID_CHARGE_TIME, Layout
from agvshop.domain.limits import MAX_MACHINES, MAX_OPERATIONS, MAX_TIME, require_at_most
from agvshop.domain.machine import machine_names
from agvshop.domain.objective import valid_objective
from agvshop.domain.shop import Shop, default_vehicles
from agvshop.domain.values import valid_count
from agvshop.instances.random_rules import drawing, with_rules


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
