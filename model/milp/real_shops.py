"""Rules (12), (15) and (16) in the MILP. Each is a block, which a shop that does not need it lacks."""

import pyomo.environ as pyo

from agvshop.model.milp import terms
from agvshop.model.milp.terms import add_rows
from agvshop.model.milp.variables import Formulation
from agvshop.model.trips import Approach, Haul, first_deficit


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
