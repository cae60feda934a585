"""Rules (10) and (11) beside the order of each two trips: a vehicle either charges between the two, or does not.

It is for the paper's vehicles, and for drives that no detour beats.
"""

from itertools import combinations, pairwise
from typing import Any

import pyomo.environ as pyo

from agvshop.domain.rules import Rule
from agvshop.model.milp import terms
from agvshop.model.milp.pairs import drives_between
from agvshop.model.milp.terms import add_rows
from agvshop.model.milp.variables import Formulation
from agvshop.model.trips import Haul, trace_trips
from agvshop.runtime.plan import Plan
from agvshop.runtime.problem import Problem

NEED_CHAINS = frozenset({Rule.MIXED_FLEET, Rule.CHARGERS, Rule.CHARGING_BY_USE})


def has_papers_batteries(problem: Problem) -> bool:
    return problem.rules.isdisjoint(NEED_CHAINS)


def add_epochs(f: Formulation) -> None:
    m, keys, (kind,), (charger,) = f.model, f.keys, f.problem.kinds, f.problem.chargers
    battery = f.time(f.largest_battery)
    m.has_charged = pyo.Var(m.TRIPS, domain=pyo.Binary)
    m.charges_between = pyo.Var(list(m.precedes), domain=pyo.Binary)
    m.battery_used = pyo.Var(m.TRIPS, bounds=(0, battery))

    def to_pickup(step: int, source: int) -> terms.Expression:
        return terms.over_trip_legs(f, step, lambda origin, _: f.time(kind.drives[source][origin]))

    limits, floors, first_charges = {}, {}, {}
    for step in f.network.legs:
        key, loaded, back = keys[step], terms.haul_time(f, step), to_pickup(step, charger)
        used, has_charged = m.battery_used[key], m.has_charged[key]
        limits[key] = used + terms.haul_time(f, step, Haul.reserve) <= battery
        farthest = f.time(max(*kind.drives[kind.place], *kind.drives[charger]))
        floors[(*key, 0)] = used >= to_pickup(step, kind.place) + loaded - farthest * has_charged
        floors[(*key, 1)] = used >= back + loaded - farthest * (1 - has_charged)
        charging = f.time(kind.reserve(kind.place) + kind.charge_time)
        first_charges[key] = m.pickup[key] >= back + (charging + farthest) * has_charged - farthest

    sums, charges, links = {}, {}, {}
    for i, j in f.network.arcs:
        pair = keys[i] + keys[j]
        precedes, is_apart = m.precedes[pair], m.charges_between[pair]
        links[(*pair, 0)], links[(*pair, 1)] = is_apart <= precedes, is_apart <= m.has_charged[keys[j]]
        for place, drive, longest in drives_between(f, kind.drives, i, j):
            spent, big = drive + terms.haul_time(f, j), battery + f.time(longest)
            row = m.battery_used[keys[j]] >= m.battery_used[keys[i]] + spent - big * (1 - precedes + is_apart)
            sums[(*pair, f.names[place])] = row
        at_charger = m.pickup[keys[i]] + terms.haul_time(f, i) + terms.haul_time(f, i, Haul.reserve)
        detour = max(map(kind.reserve, f.problem.steps[i].times)) + kind.charge_time + max(kind.drives[charger])
        big = f.time(max(0, f.latest_start(i) + detour - f.windows.earliest_pickup(f.problem, j)))
        back = at_charger + f.time(kind.charge_time) + to_pickup(j, charger)
        charges[pair] = m.pickup[keys[j]] >= back - big * (1 - is_apart)
    for name, rows in (
        ("eq10_battery", limits),
        ("eq10_epoch_start", floors),
        ("eq10_epoch_sum", sums),
        ("eq11_first_charge", first_charges),
        ("eq11_charge", charges),
        ("link_charges", links),
    ):
        add_rows(m, name, rows)


def set_epoch_values(f: Formulation, plan: Plan) -> None:
    m, keys, traces = f.model, f.keys, trace_trips(f.problem, plan)
    for route in plan.routes:
        epochs = {step: sum(earlier in plan.charges for earlier in route[: n + 1]) for n, step in enumerate(route)}
        for step in route:
            m.has_charged[keys[step]].value = int(epochs[step] > 0)
            m.battery_used[keys[step]].value = f.time(traces[step].battery_used)
        for i, j in combinations(route, 2):
            m.charges_between[keys[i] + keys[j]].value = int(epochs[i] < epochs[j])


def read_charges(f: Formulation, routes: list[list[int]]) -> dict[int, int]:
    m, keys = f.model, f.keys
    opens: dict[int, Any] = {route[0]: m.has_charged[keys[route[0]]] for route in routes if route}
    for i, j in (pair for route in routes for pair in pairwise(route)):
        if keys[i] + keys[j] in m.charges_between:
            opens[j] = m.charges_between[keys[i] + keys[j]]
    return {step: 0 for step, variable in opens.items() if (variable.value or 0) > 0.5}
