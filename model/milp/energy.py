"""Rules (21) and (22) in the MILP. Each is a block, which a shop that does not need it lacks."""

import math
from collections.abc import Mapping
from itertools import chain

import pyomo.environ as pyo

from agvshop.domain.values import THOUSAND
from agvshop.model.milp import terms
from agvshop.model.milp.setups import setup_time
from agvshop.model.milp.terms import add_rows
from agvshop.model.milp.variables import Formulation
from agvshop.model.trips import Approach, Haul, TripTrace, first_deficit


def add_charging_by_use(f: Formulation) -> None:
    """`lacking` is what the battery lacks when the vehicle sets out, and `by_use` what that adds to a charge."""
    m, keys, problem = f.model, f.keys, f.problem
    if not (f.network.legs and any(kind.charge_ratio for kind in problem.kinds)):
        return
    battery, longest = f.time(f.largest_battery), max(kind.by_use(kind.battery or 0) for kind in problem.kinds)
    m.eq21_charging = block = pyo.Block()
    block.lacking = pyo.Var(m.TRIPS, bounds=(0, battery))
    block.by_use = pyo.Var(m.TRIPS, bounds=(0, f.time(longest)))
    first, lengths, detours = {}, {}, {}
    is_rounded = _is_rounded(f)
    for step in f.network.legs:
        key = keys[step]
        first[key] = block.lacking[key] >= terms.first_deficit_of(f, step)
        on_arrival = block.lacking[key] + terms.way_time(f, step, Approach.to_charger)
        for number, kind in enumerate(problem.kinds):
            if kind.charge_ratio and kind.chargers:
                charges = sum(
                    terms.way(f, step, way) for way in f.network.ways(step) if way.charges and way.kind == number
                )
                rounded_off = f.time(1) * (THOUSAND - 1 - kind.charge_rounding) / THOUSAND * is_rounded
                least = kind.charge_ratio / THOUSAND * (on_arrival - battery * (1 - charges)) - rounded_off
                lengths[(*key, number + 1)] = block.by_use[key] >= least
        by_charger = terms.over_ways(f, step, lambda way: f.time(way.time(problem)) * way.charges)
        detours[key] = m.detour[key] >= by_charger + block.by_use[key]
    later = {
        keys[i] + keys[j]: block.lacking[keys[j]] >= m.battery_used[keys[i]] - battery * (1 - terms.follows(f, i, j))
        for i, j in f.network.arcs
    }
    for name, rows in (("first_level", first), ("level", later), ("length", lengths), ("detour", detours)):
        add_rows(block, name, rows)
    if is_rounded:
        block.ticks = pyo.Var(m.TRIPS, domain=pyo.Integers, bounds=(0, longest))
        add_rows(block, "link_rounding", {key: block.by_use[key] == f.time(1) * block.ticks[key] for key in m.TRIPS})


def _is_rounded(f: Formulation) -> bool:
    """Whether a charge can fall between two ticks."""
    return any(
        kind.charge_ratio * math.gcd(first_deficit(f.problem, number), *chain.from_iterable(kind.drives)) % THOUSAND
        for number, kind in enumerate(f.problem.kinds)
    )


def set_charging_values(f: Formulation, traces: Mapping[int, TripTrace]) -> None:
    if (block := f.model.component("eq21_charging")) is None:
        return
    for step, trace in traces.items():
        key = f.keys[step]
        block.lacking[key].value, block.by_use[key].value = f.time(trace.used_before), f.time(trace.by_use)
        if block.component("ticks") is not None:
            block.ticks[key].value = trace.by_use


def add_energy(f: Formulation) -> None:
    """The measure in the shop's own power and the model's time. Work and set-ups count only above idling."""
    problem, powers = f.problem, f.problem.powers
    if "energy" not in problem.shop.objective:
        return
    options = ((index, step, place) for index, step in enumerate(problem.steps) for place in step.times)
    parts = {
        "working": sum(f.time(powers.energy_of(step, k)) * terms.assigned(f, s, k) for s, step, k in options),
        "setting_up": sum(powers.machines[machine] * setup_time(f, machine) for machine in problem.setups),
        "driving": sum(
            terms.way_time(f, s, Approach.energy) + terms.haul_time(f, s, Haul.energy) for s in f.network.legs
        ),
    }
    f.model.eq22_energy = block = pyo.Block()
    for name, total in parts.items():
        block.add_component(name, pyo.Expression(expr=powers.unit / THOUSAND * total))
    block.idling = pyo.Expression(expr=powers.idle / THOUSAND * f.model.makespan)
    block.total = pyo.Expression(expr=block.working + block.setting_up + block.driving + block.idling)


def energy_above_idling(f: Formulation) -> terms.Expression:
    """In the problem's unit of power."""
    block = f.model.eq22_energy
    return (block.working + block.setting_up + block.driving) * THOUSAND / f.problem.powers.unit
