"""Rows that are not the paper's: valid inequalities, and symmetry breaking. Each kind is a block of its own."""

import pyomo.environ as pyo

from agvshop.model.milp import terms
from agvshop.model.milp.terms import add_rows
from agvshop.model.milp.variables import Formulation
from agvshop.model.trips import drive_in_all


def add_valid_inequalities(f: Formulation) -> None:
    """These cut off no schedule."""
    f.model.cuts = pyo.Block()
    _add_machine_loads(f)
    if f.network.legs:
        _add_fleet_load(f)
        _add_vehicle_flow(f)


def _add_machine_loads(f: Formulation) -> None:
    rows = {}
    for machine, steps in enumerate(f.problem.eligible):
        if steps:
            load = sum(f.time(f.problem.steps[s].times[machine]) * terms.assigned(f, s, machine) for s in steps)
            rows[f.names[machine]] = load + f.time(f.windows.margin(machine, steps)) <= f.model.makespan
    add_rows(f.model.cuts, "machine_load", rows)


def _add_fleet_load(f: Formulation) -> None:
    m, problem, trips = f.model, f.problem, f.network.legs
    loaded = sum(terms.loaded_time(f, step) for step in trips)
    endings = [(step, place, terms.last_at(f, step, place)) for step in trips for place in problem.steps[step].times]
    approaches = sum(terms.over_ways(f, step, lambda way: f.time(problem.approach(*way))) for step in trips)
    tails = sum(f.time(problem.steps[s].times[p] + f.windows.tails[s][p]) * last for s, p, last in endings)
    m.cuts.fleet_load = pyo.Constraint(expr=loaded + approaches + tails <= len(m.VEHICLES) * m.makespan)
    if problem.battery is not None:
        empty = sum(terms.over_ways(f, step, lambda way: f.time(drive_in_all(problem, way))) for step in trips)
        reserves = sum(f.time(problem.travel[place][problem.charger]) * last for _, place, last in endings)
        epochs = sum(m.first.values()) + sum(m.opens_epoch.values())
        m.cuts.epochs = pyo.Constraint(expr=loaded + empty + reserves <= f.time(problem.battery) * epochs)


def _add_vehicle_flow(f: Formulation) -> None:
    """As many vehicles leave a place as come to it."""
    net: dict[str, terms.Expression] = dict.fromkeys(f.names, 0)
    net[f.names[f.problem.load]] = sum(f.model.first.values())
    for step, legs in f.network.legs.items():
        for origin, target in legs:
            net[f.names[target]] += terms.leg(f, step, origin, target)
        for way in f.network.ways(step):
            net[f.names[way.source]] -= terms.way(f, step, way)
        for place in f.problem.steps[step].times:
            net[f.names[place]] -= terms.last_at(f, step, place)
    add_rows(f.model.cuts, "vehicle_flow", {name: total == 0 for name, total in net.items()})


def add_symmetry_breaking(f: Formulation) -> None:
    """Vehicles are alike, so number them by their first trips. This cuts off only renumbered schedules."""
    m = f.model
    m.symmetry = pyo.Block()
    first = {v: sum(n * m.first[(*trip, v)] for n, trip in enumerate(m.TRIPS, 1)) for v in m.VEHICLES}
    add_rows(m.symmetry, "vehicle_numbers", {v: first[v] <= first[v - 1] for v in m.VEHICLES if v > 1})
