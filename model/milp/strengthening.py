"""Rows that are not the paper's: valid inequalities, and symmetry breaking. Each kind is a block of its own."""

from itertools import pairwise

import pyomo.environ as pyo

from agvshop.model.milp import terms
from agvshop.model.milp.machines import setup_time
from agvshop.model.milp.pairs import add_pairs
from agvshop.model.milp.terms import add_rows
from agvshop.model.milp.variables import Formulation
from agvshop.model.trips import Approach


def add_valid_inequalities(f: Formulation) -> None:
    """These cut off no schedule."""
    f.model.cuts = pyo.Block()
    _add_machine_loads(f)
    if f.network.legs and f.has_chains:
        _add_fleet_load(f)
        _add_vehicle_flow(f)
        f.model.cuts.pairs = pyo.Block()
        add_pairs(f, f.model.cuts.pairs)


def _add_machine_loads(f: Formulation) -> None:
    rows = {}
    for machine, steps in enumerate(f.problem.eligible):
        if steps:
            rows[f.names[machine]] = (
                terms.load(f, machine) + f.time(f.windows.margin(machine, steps)) <= f.model.makespan
            )
    add_rows(f.model.cuts, "machine_load", rows)
    with_setups = {f.names[k]: terms.load(f, k) + setup_time(f, k) <= f.model.makespan for k in f.problem.setups}
    add_rows(f.model.cuts, "setup_load", with_setups)


def _add_fleet_load(f: Formulation) -> None:
    m, problem, trips = f.model, f.problem, f.network.legs
    loaded = sum(terms.haul_time(f, step) for step in trips)
    endings = [(step, place, terms.last_at(f, step, place)) for step in trips for place in problem.steps[step].times]
    approaches = sum(terms.way_time(f, step, Approach.time) for step in trips)
    if (charging := m.component("eq21_charging")) is not None:
        approaches += sum(charging.by_use.values())
    tails = sum(f.time(problem.steps[s].times[p] + f.windows.tails[s][p]) * last for s, p, last in endings)
    m.cuts.fleet_load = pyo.Constraint(expr=loaded + approaches + tails <= len(m.VEHICLES) * m.makespan)
    if problem.chargers and len(problem.kinds) == 1:
        kind = problem.kinds[0]
        reserves = sum(f.time(kind.reserve(place)) * last for _, place, last in endings)
        supply = f.time(kind.level) * sum(m.first.values()) + f.time(f.largest_battery) * sum(m.opens_epoch.values())
        m.cuts.epochs = pyo.Constraint(expr=terms.driving(f) + reserves <= supply)


def _add_vehicle_flow(f: Formulation) -> None:
    """As many vehicles leave a place as come to it."""
    net: dict[str, terms.Expression] = dict.fromkeys(f.names, 0)
    for (*_, vehicle), is_first in f.model.first.items():
        net[f.names[f.problem.fleet[vehicle - 1].place]] += is_first
    for step, legs in f.network.legs.items():
        for origin, target in legs:
            net[f.names[target]] += terms.leg(f, step, origin, target)
        for way in f.network.ways(step):
            net[f.names[way.source]] -= terms.way(f, step, way)
        for place in f.problem.steps[step].times:
            net[f.names[place]] -= terms.last_at(f, step, place)
    add_rows(f.model.cuts, "vehicle_flow", {name: total == 0 for name, total in net.items()})


def add_symmetry_breaking(f: Formulation) -> None:
    """Number the vehicles of each kind by their first or lowest trips. This cuts off only renumbered schedules."""
    m = f.model
    m.symmetry = pyo.Block()
    if not f.has_chains:
        trips = list(m.TRIPS)
        rows = {
            (*trip, v): m.carries[(*trip, v)] <= sum(m.carries[(*lower, u)] for lower in trips[:number])
            for u, v in pairwise(m.VEHICLES)
            for number, trip in enumerate(trips[: 2 * len(m.VEHICLES)])
        }
        add_rows(m.symmetry, "vehicle_numbers", rows)
        return
    first = {v: sum(n * m.first[(*trip, v)] for n, trip in enumerate(m.TRIPS, 1)) for v in m.VEHICLES}
    alike = ([v for v in m.VEHICLES if f.problem.kind_of[v - 1] == kind] for kind in range(len(f.problem.kinds)))
    add_rows(m.symmetry, "vehicle_numbers", {v: first[v] <= first[u] for group in alike for u, v in pairwise(group)})
