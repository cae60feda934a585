"""Rules (12) to (16) and the objective, as arrays."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from agvshop.heuristics.kernel.arrays import NEVER, Indices, ShopArrays, Ticks, indices
from agvshop.heuristics.kernel.floor import (
    BATTERY,
    FREE,
    MACHINE_FIELDS,
    MORE_TOTALS,
    PLACE,
    PLUG_FIELDS,
    PLUG_FREE,
    TOTALS,
    VEHICLE_FIELDS,
    first_plug_of,
    floor_size,
)
from agvshop.runtime.calendars import FOR_EVER
from agvshop.runtime.costs import Costs
from agvshop.runtime.problem import Problem

Records = NDArray[Any]


class Calendars(NamedTuple):
    """`OpenHours`, machine after machine."""

    machines: Records  # first_era, stop_era, every, pauses
    eras: Records  # end, first_window, stop_window
    windows: Records  # opens, closes


class Rules(NamedTuple):
    first_floor: Ticks
    extras: int  # where the floor goes on after the jobs' clocks
    vehicles: Records  # speed, handling, battery, charge_time
    drives: Ticks  # by speed, origin and target
    reserves: Ticks  # by speed and place
    chargers: Records  # place, and from first_plug to stop_plug on the floor
    calendars: Calendars
    family_of: Indices  # for each step; 0 if no set-up names it
    families: Indices  # by machine and family: its row in that machine's table, or 0
    tables: Records  # for each machine: where its set-ups begin, and their width
    setups: Ticks
    jobs: Records  # due, flow_from, and the costs: tardiness, peak, late, flow
    makespan_cost: int
    driving_cost: int
    setup_cost: int


def _records(fields: str, rows: Any) -> Records:
    return np.array([*map(tuple, rows)], [(name, np.int64) for name in fields.split()])


def rules_of(problem: Problem, shop: ShopArrays) -> Rules:
    extras = floor_size(shop, shop.jobs)
    matrices = {id(kind.drives): kind.drives for kind in problem.kinds} or {0: [[0]]}
    drives = np.array(list(matrices.values()), np.int64)
    first_plug = first_plug_of(shop)
    plug_edges = first_plug + PLUG_FIELDS * np.cumsum([0, *(plugs or 0 for plugs in problem.plugs)])
    vehicles = [
        (list(matrices).index(id(k.drives)), k.handling, NEVER if k.battery is None else k.battery, k.charge_time)
        for k in problem.fleet
    ]
    family_of, families, tables, setups, first_families = _setups(problem)
    floor = _first_floor(problem, shop, int(plug_edges[-1]))
    floor[extras + MORE_TOTALS : first_plug : MACHINE_FIELDS] = first_families
    floor[first_plug + PLUG_FREE :: PLUG_FIELDS] = [free for plugs in problem.plugs_free for free in plugs]
    return Rules(
        first_floor=floor,
        extras=extras,
        vehicles=_records("speed handling battery charge_time", vehicles),
        drives=drives,
        reserves=np.ascontiguousarray(drives[:, :, problem.chargers or [0]].min(axis=2)),
        chargers=_records(
            "place first_plug stop_plug", zip(problem.chargers, plug_edges, plug_edges[1:], strict=False)
        ),
        calendars=_calendars(problem),
        family_of=family_of,
        families=families,
        tables=tables,
        setups=setups,
        **prices_of(problem.costs),
    )


def prices_of(costs: Costs) -> dict[str, Any]:
    """The fields that depend on the objective."""
    jobs = zip(costs.due, costs.flow_from, costs.tardiness, costs.max_tardiness, costs.late, costs.flow, strict=True)
    return {
        "jobs": _records("due flow_from tardiness peak late flow", jobs),
        "makespan_cost": costs.makespan,
        "driving_cost": costs.driving,
        "setup_cost": costs.setup_time,
    }


def _first_floor(problem: Problem, shop: ShopArrays, size: int) -> Ticks:
    floor = np.zeros(size, np.int64)
    for number, kind in enumerate(problem.fleet):
        vehicle = floor[TOTALS + VEHICLE_FIELDS * number :]
        vehicle[[FREE, PLACE, BATTERY]] = kind.ready, kind.place, NEVER if kind.battery is None else kind.level
    floor[floor_size(shop, 0) : floor_size(shop, shop.jobs)] = problem.releases
    return floor


def _setups(problem: Problem) -> tuple[Indices, Indices, Records, Ticks, list[int]]:
    used = {step.family for step in problem.steps}
    named = {family for table in problem.setups.values() for pair in table for family in pair}
    number = {family: position for position, family in enumerate(sorted(named & used, key=str), 1)}
    families = np.zeros((problem.machines, len(number) + 1), np.uint32)
    tables, blocks, first_families, size = [], [], [], 0
    for machine, first in enumerate(problem.first_families):
        table = problem.setups.get(machine, {})
        row = {family: index for index, family in enumerate(dict.fromkeys(f for pair in table for f in pair), 1)}
        block = np.zeros((len(row) + 1,) * 2, np.int64)
        for (before, after), time in table.items():
            block[row[before], row[after]] = time
        for family in row.keys() & used:
            families[machine, number[family]] = row[family]
        tables.append((size, len(block)))
        blocks.append(block.ravel())
        first_families.append(row.get(first, 0))
        size += block.size
    family_of = indices([number.get(step.family, 0) for step in problem.steps])
    return family_of, families, _records("first width", tables), np.concatenate(blocks), first_families


def _calendars(problem: Problem) -> Calendars:
    machines, eras, windows = [], [(FOR_EVER, 0, 1)], [(0, FOR_EVER)]  # The first era is always open.
    for machine in range(problem.machines):
        if (hours := problem.calendars.get(machine)) is None:
            machines.append((0, 1, FOR_EVER, True))
            continue
        machines.append((len(eras), len(eras) + len(hours.eras), hours.every, hours.pauses))
        stored: dict[int, int] = {}
        for end, pattern in zip([*hours.eras[1:], FOR_EVER], hours.windows, strict=True):
            if pattern and id(pattern) not in stored:
                stored[id(pattern)] = len(windows)
                windows += pattern
            eras.append((end, stored.get(id(pattern), 0), stored.get(id(pattern), 0) + len(pattern)))
    return Calendars(
        _records("first_era stop_era every pauses", machines),
        _records("end first_window stop_window", eras),
        _records("opens closes", windows),
    )
