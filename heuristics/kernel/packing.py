"""Packs a problem's rules into the arrays that kernels read."""

from itertools import pairwise

import numpy as np

from agvshop.domain.shop.rules import Rule
from agvshop.heuristics.kernel.arrays import (
    NEVER,
    Calendars,
    Indices,
    Records,
    Rules,
    ShopArrays,
    Ticks,
    indices,
    records,
)
from agvshop.heuristics.kernel.state import (
    BATTERY,
    FREE,
    MACHINE_FIELDS,
    PLACE,
    PLUG_FIELDS,
    PLUG_FREE,
    TOTALS,
    VEHICLE_FIELDS,
    first_plug_of,
    state_size,
)
from agvshop.heuristics.kernel.timing import objective_of
from agvshop.runtime.problem.calendars import FOR_EVER
from agvshop.runtime.problem.problem import Problem

# These leave something to do when an operation ends.
PLANT_RULES = Rule.CREWS, Rule.WAITS, Rule.ENERGY, Rule.MAX_WORKLOAD


def rules_of(problem: Problem, shop: ShopArrays) -> Rules:
    extras = state_size(shop, 0)
    matrices = {id(kind.drives): kind.drives for kind in problem.kinds} or {0: [[0]]}
    drives = np.array(list(matrices.values()), np.int64)
    first_plug = first_plug_of(shop)
    plug_edges = first_plug + PLUG_FIELDS * np.cumsum([0, *(plugs or 0 for plugs in problem.plugs)])
    vehicles = [
        (
            list(matrices).index(id(k.drives)),
            k.handling,
            NEVER if k.battery is None else k.battery,
            k.charge_time,
            k.charge_ratio,
            k.charge_rounding,
            k.power,
            k.loaded_power,
        )
        for k in problem.fleet
    ]
    family_of, families, tables, setups, first_families = _setups(problem)
    first_workload, workloads = int(plug_edges[-1]), problem.first_workloads if problem.costs.max_workload else []
    crew_edges = first_workload + len(workloads) + np.cumsum([0, *(len(crew.free) for crew in problem.crews)])
    first_member, first_job = int(crew_edges[0]), int(crew_edges[-1])
    first_hold, holds = _holds(problem, shop, crew_edges)
    state = _first_state(problem, first_job)
    state[first_workload:first_member] = workloads
    state[first_member:first_job] = [free for crew in problem.crews for free in crew.free]
    state[extras:first_plug:MACHINE_FIELDS] = first_families
    state[first_plug + PLUG_FREE : plug_edges[-1] : PLUG_FIELDS] = [
        free for plugs in problem.plugs_free for free in plugs
    ]
    return Rules(
        first_state=state,
        extras=extras,
        first_member=first_member,
        first_job=first_job,
        clocks=indices(first_job + np.arange(shop.jobs)),
        vehicles=records(
            "speed handling battery charge_time charge_ratio charge_rounding power loaded_power", vehicles
        ),
        drives=drives,
        reserves=np.ascontiguousarray(drives[:, :, problem.chargers or [0]].min(axis=2)),
        chargers=records("place first_plug stop_plug", zip(problem.chargers, plug_edges, plug_edges[1:], strict=False)),
        calendars=_calendars(problem),
        family_of=family_of,
        families=families,
        tables=tables,
        setups=setups,
        waits=np.array([step.wait for step in problem.steps], np.int64),
        first_hold=first_hold,
        holds=holds,
        has_crews=bool(problem.crews),
        is_plant=not problem.rules.isdisjoint(PLANT_RULES),
        objective=objective_of(problem.costs, first_workload, first_member),
    )


def _first_state(problem: Problem, first_job: int) -> Ticks:
    state = np.zeros(first_job + len(problem.jobs), np.int64)
    for number, kind in enumerate(problem.fleet):
        vehicle = state[TOTALS + VEHICLE_FIELDS * number :]
        vehicle[[FREE, PLACE, BATTERY]] = kind.ready, kind.place, NEVER if kind.battery is None else kind.level
    state[first_job:] = problem.releases
    return state


def _holds(problem: Problem, shop: ShopArrays, edges: Ticks) -> tuple[Indices, Records]:
    holds = sorted(
        (int(shop.first_option[step]) + choice, first, stop - 1)
        for crew, (first, stop) in zip(problem.crews, pairwise(edges.tolist()), strict=True)
        for step, machines in crew.holders.items()
        for choice, machine in enumerate(problem.steps[step].times)
        if machine in machines
    )
    first_hold = np.searchsorted([hold[0] for hold in holds], np.arange(len(shop.option_time) + 1))
    return indices(first_hold), records("first last", (hold[1:] for hold in holds))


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
        tables.append((size, len(block), problem.powers.machines[machine]))
        blocks.append(block.ravel())
        first_families.append(row.get(first, 0))
        size += block.size
    family_of = indices([number.get(step.family, 0) for step in problem.steps])
    return family_of, families, records("first width power", tables), np.concatenate(blocks), first_families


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
        records("first_era stop_era every pauses", machines),
        records("end first_window stop_window", eras),
        records("opens closes", windows),
    )
