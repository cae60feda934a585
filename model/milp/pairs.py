"""Rule (7) as an order between each two trips of one vehicle, which solvers search far faster than chains.

A vehicle needs at least the quickest path from a delivery to any later pickup, so these rows hold in every shop.
`model/stages.py` says where they are the whole rule.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, pairwise
from typing import Any

import pyomo.environ as pyo

from agvshop.domain.shop.rules import Rule
from agvshop.model.milp import terms
from agvshop.model.milp.terms import add_rows, assigned
from agvshop.model.milp.variables import Formulation
from agvshop.model.trips import Haul, quickest_paths, trace_trips
from agvshop.runtime.plans.plan import Plan, Times
from agvshop.runtime.problem.problem import Problem
from agvshop.runtime.problem.vehicles import Matrix

ByPlace = Mapping[int, int]  # in ticks


def add_pairs(f: Formulation, block: Any) -> None:
    m, keys, paths = f.model, f.keys, quickest_paths(f.problem)
    pairs = [(i, j) for i, j in f.network.arcs if _is_ordered(f, i, j)]
    block.precedes = pyo.Var([keys[i] + keys[j] for i, j in pairs], domain=pyo.Binary)
    precedes = {(i, j): block.precedes[keys[i] + keys[j]] for i, j in pairs}
    order = {
        (*keys[i], *keys[j], f.names[place]): row
        for i, j in pairs
        for place, row in _order_rows(f, paths, i, j, precedes[i, j])
    }
    add_rows(block, "eq07_vehicle_order", order)
    add_rows(block, "eq07_empty_drive", dict(_first_drives(f, paths)))

    linked = {}
    for i, j in combinations(f.network.legs, 2):
        if _is_ordered(f, i, j):
            either = precedes.get((i, j), 0) + precedes.get((j, i), 0)
            for v in m.VEHICLES:
                ours, theirs = m.carries[(*keys[i], v)], m.carries[(*keys[j], v)]
                linked[(*keys[i], *keys[j], v)] = either >= ours + theirs - 1
            if (i, j) in precedes and (j, i) in precedes:
                linked[(*keys[i], *keys[j], 0)] = either <= 1
    add_rows(block, "link_pairs", linked)


def _is_ordered(f: Formulation, i: int, j: int) -> bool:
    """A job's own trips need no order but for the battery's sake: the job itself goes from each to the next."""
    return f.has_epochs or f.problem.steps[i].job != f.problem.steps[j].job


def _order_rows(f: Formulation, paths: Matrix, i: int, j: int, precedes: Any) -> Iterator[tuple[int, Any]]:
    m, windows, targets = f.model, f.windows, f.problem.steps[i].times
    delivery = m.pickup[f.keys[i]] + terms.haul_time(f, i)
    for place, onward, extra in _split_drives(f, paths, i, j):
        latest = max(f.horizon - time - windows.tails[i][k] + extra[k] for k, time in targets.items())
        big = latest + max(time - f.earliest_pickup(j, origin) for origin, time in onward.items())
        drive = _drive(f, i, j, onward, extra)
        yield place, m.pickup[f.keys[j]] >= delivery + drive - f.time(max(0, big)) * (1 - precedes)


def drives_between(f: Formulation, paths: Matrix, i: int, j: int) -> Iterator[tuple[int, terms.Expression, int]]:
    """For each place of the delivery: the empty drive, and the most that it can be."""
    for place, onward, extra in _split_drives(f, paths, i, j):
        yield place, _drive(f, i, j, onward, extra), max(onward.values()) + max(extra.values())


def _split_drives(f: Formulation, paths: Matrix, i: int, j: int) -> Iterator[tuple[int, ByPlace, ByPlace]]:
    """A part for the pickup's place and one for the delivery's. Their sum is exact from one place, and else too low."""
    targets, origins = f.problem.steps[i].times, f.problem.origins(j)
    for place in list(targets)[: None if len(origins) > 1 else 1]:
        onward = {origin: paths[place][origin] for origin in origins}
        yield place, onward, {k: min(paths[k][origin] - onward[origin] for origin in origins) for k in targets}


def _drive(f: Formulation, i: int, j: int, onward: ByPlace, extra: ByPlace) -> terms.Expression:
    return sum(f.time(time) * assigned(f, i, k) for k, time in extra.items() if time) + _by_origin(f, j, onward)


def _by_origin(f: Formulation, step: int, ticks: ByPlace) -> terms.Expression:
    if (previous := f.problem.steps[step].previous) is None:
        return f.time(ticks[f.problem.origins(step)[0]])
    return sum(f.time(time) * assigned(f, previous, origin) for origin, time in ticks.items() if time)


def _first_drives(f: Formulation, paths: Matrix) -> Iterator[tuple[Any, Any]]:
    """No vehicle is at a pickup before it could have got there from its start."""
    for step, legs in f.network.legs.items():
        soonest = {origin: min(k.ready + paths[k.place][origin] for k in f.problem.kinds) for origin, _ in legs}
        if any(time > f.earliest_pickup(step, origin) for origin, time in soonest.items()):
            drive = sum(f.time(soonest[a]) * terms.leg(f, step, a, b) for a, b in legs)
            yield f.keys[step], f.model.pickup[f.keys[step]] >= drive


def set_pair_values(f: Formulation, routes: Sequence[Sequence[int]]) -> None:
    if (block := f.pair_block) is not None:
        for route in routes:
            for i, j in combinations(route, 2):
                if _is_ordered(f, i, j):
                    block.precedes[f.keys[i] + f.keys[j]].value = 1


def read_routes_by_time(f: Formulation, times: Times) -> list[list[int]]:
    m, trips = f.model, sorted(f.network.legs, key=lambda step: (times.pickups[step], f.problem.ranks[step]))
    return [[step for step in trips if (m.carries[(*f.keys[step], v)].value or 0) > 0.5] for v in m.VEHICLES]


# Rules (10) and (11) beside the order of each two trips: a vehicle either charges between the two, or does not.
# It is for the paper's vehicles, and for drives that no detour beats.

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
