"""The rules of real shops and plants in the MILP. Each is a block, which a shop that does not need it lacks."""

import math
from collections.abc import Mapping
from itertools import chain

import pyomo.environ as pyo

from agvshop.domain.values import THOUSAND
from agvshop.model.milp import terms
from agvshop.model.milp.machines import setup_time
from agvshop.model.milp.terms import add_rows, assigned
from agvshop.model.milp.variables import Formulation
from agvshop.model.trips import Approach, Haul, TripTrace, first_deficit

# Rules (12), (15) and (16) in the MILP. Each is a block, which a shop that does not need it lacks.


def add_dates(f: Formulation) -> None:
    m, jobs = f.model, zip(f.problem.jobs, f.problem.releases, strict=True)
    if rows := {f.keys[job[0]][0]: m.pickup[f.keys[job[0]]] >= f.time(release) for job, release in jobs if release}:
        m.eq12_dates = pyo.Block()
        add_rows(m.eq12_dates, "release", rows)


def add_mixed_fleet(f: Formulation) -> None:
    if not f.has_chains:
        return
    m, problem, kinds = f.model, f.problem, range(len(f.problem.kinds))
    rows: dict[str, dict[object, terms.Expression]] = {"ready": {}, "level": {}, "link_kinds": {}, "link_hauls": {}}
    for step, legs in f.network.legs.items():
        key = f.keys[step]
        if any(kind.ready for kind in problem.kinds):
            ready = terms.by_kind(f, m.first, step, lambda kind: f.time(problem.kinds[kind].ready))
            rows["ready"][key] = m.released[key] >= ready
        if any(first_deficit(problem, kind) for kind in kinds):
            unless_charged = terms.first_deficit_of(f, step) - f.time(f.largest_battery) * m.opens_epoch[key]
            rows["level"][key] = m.battery_used[key] >= terms.battery_spent(f, step) + unless_charged
        for kind in kinds if len(kinds) > 1 else ():
            carries = terms.by_kind(f, m.carries, step, kind.__eq__)
            ways = sum(terms.way(f, step, way) for way in f.network.ways(step) if way.kind == kind)
            hauls = sum(terms.haul(f, step, Haul(*leg, kind)) for leg in legs)
            rows["link_kinds"] |= {(*key, kind + 1, "way"): ways == carries, (*key, kind + 1, "haul"): hauls == carries}
        for a, b in legs if len(kinds) > 1 else ():
            hauls = sum(terms.haul(f, step, Haul(a, b, kind)) for kind in kinds)
            rows["link_hauls"][(*key, f.names[a], f.names[b])] = hauls == terms.leg(f, step, a, b)
    if any(rows.values()):
        m.eq15_fleet = pyo.Block()
        for name, named_rows in rows.items():
            add_rows(m.eq15_fleet, name, named_rows)


def add_chargers(f: Formulation) -> None:
    """The reserve gets a vehicle to the nearest charger. Any other must be within its reach too."""
    if len(f.problem.chargers) < 2:
        return
    m, keys = f.model, f.keys
    reach = {step: terms.battery(f, step) - terms.way_time(f, step, Approach.to_charger) for step in f.network.legs}
    later = {
        keys[i] + keys[j]: m.battery_used[keys[i]]
        <= reach[j] + f.time(f.largest_battery) * (1 - terms.follows(f, i, j))
        for i, j in f.network.arcs
    }
    m.eq16_chargers = pyo.Block()
    add_rows(
        m.eq16_chargers, "first_reach", {keys[step]: terms.first_deficit_of(f, step) <= reach[step] for step in reach}
    )
    add_rows(m.eq16_chargers, "reach", later)


# Rules (17) and (19) in the MILP. Each is a block, which a shop that does not need it lacks.


def add_assemblies(f: Formulation) -> None:
    """A carried part's last step is its unloading, at whichever machine the operation that needs it gets."""
    m, keys, problem = f.model, f.keys, f.problem
    if not problem.needs:
        return
    parts_first = {}
    for before, after, lag, holds_trip in problem.needs:
        waiting = m.pickup if holds_trip else m.start
        parts_first[(keys[before][0], *keys[after], int(not holds_trip))] = waiting[keys[after]] >= m.end[
            keys[before]
        ] + f.time(lag)
    same_machine = {
        (keys[index][0], f.names[place]): assigned(f, index, place) == assigned(f, step.joins, place)
        for index, step in enumerate(problem.steps)
        if step.joins is not None
        for place in step.times
    }
    m.eq17_assemblies = pyo.Block()
    add_rows(m.eq17_assemblies, "parts_first", parts_first)
    add_rows(m.eq17_assemblies, "same_machine", same_machine)


def add_waits(f: Formulation) -> None:
    m, keys, steps = f.model, f.keys, f.problem.steps
    over = {s: m.end[keys[s]] + f.time(step.wait) for s, step in enumerate(steps) if step.wait}
    if not over:
        return
    m.eq19_waits = pyo.Block()
    pickups = {
        keys[s]: m.pickup[keys[s]] >= over[step.previous] for s, step in enumerate(steps) if step.previous in over
    }
    add_rows(m.eq19_waits, "pickup", pickups)
    add_rows(m.eq19_waits, "completion", {keys[s][0]: m.makespan >= over[s] for s in over if steps[s].is_last})


# Rules (21) and (22) in the MILP. Each is a block, which a shop that does not need it lacks.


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
