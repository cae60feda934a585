"""The paper's objective (1), or a weighted sum, and its constraints (2) to (11), each named by its number."""

from functools import partial

import pyomo.environ as pyo

from agvshop.model.milp import terms
from agvshop.model.milp.machines import paused_time, setup_time
from agvshop.model.milp.pairs import add_epochs, add_pairs
from agvshop.model.milp.plants import energy_above_idling
from agvshop.model.milp.terms import add_rows, assigned, follows
from agvshop.model.milp.variables import Formulation
from agvshop.model.trips import Haul
from agvshop.runtime.plans.plan import Times

# The paper's constraints (2) to (11), each a component whose name begins with its number.
# Components named `link_...` only tie the variables of the linearisation together.


def add_equations(f: Formulation) -> None:
    _add_job_rows(f)
    _add_machine_rows(f)
    _add_arrival_rows(f)
    _add_carrier_rows(f)
    _link_legs(f)
    if not f.has_chains:
        add_pairs(f, f.model)
        if f.has_epochs:
            add_epochs(f)
        return
    _add_chain_rows(f)
    _add_battery_rows(f)
    _link_routes(f)
    _link_ways(f)


def _add_job_rows(f: Formulation) -> None:
    m, keys, steps = f.model, f.keys, f.problem.steps
    add = partial(add_rows, m)
    previous = {keys[s]: keys[step.previous] for s, step in enumerate(steps) if step.previous is not None}
    add("eq03_pickup", {key: m.pickup[key] >= m.end[before] for key, before in previous.items()})
    processing = [sum(f.time(t) * assigned(f, s, p) for p, t in step.times.items()) for s, step in enumerate(steps)]
    add("eq04_end", {k: m.end[k] == m.start[k] + processing[s] + paused_time(f, s) for s, k in enumerate(keys)})
    add("eq05_start", {k: m.start[k] >= m.pickup[k] + terms.haul_time(f, s) for s, k in enumerate(keys)})


def _add_arrival_rows(f: Formulation) -> None:
    """Unloading is a last step that takes no time, so its end is the job's arrival. A job cannot wait for it."""
    m, keys, steps = f.model, f.keys, f.problem.steps
    add_rows(m, "eq02_arrival", {keys[job[-1]][0]: m.makespan >= m.end[keys[job[-1]]] for job in f.problem.jobs})
    unloadings, in_place = {}, {}
    for index, step in enumerate(steps):
        if step.is_unload and step.previous is not None:
            pickup, ready = m.pickup[keys[index]], m.end[keys[step.previous]] + f.time(steps[step.previous].wait)
            unloadings[keys[index][0]] = m.start[keys[index]] == pickup + terms.haul_time(f, index)
            if any(origin == target for origin, target in f.problem.legs(index)):
                is_carried = terms.over_trip_legs(f, index, lambda a, b: 1)
                in_place[keys[index][0]] = pickup <= ready + f.time(f.horizon) * is_carried
    add_rows(m, "eq02_unloading", unloadings)
    add_rows(m, "eq02_no_trip", in_place)


def _add_machine_rows(f: Formulation) -> None:
    m, keys = f.model, f.keys
    order = {}
    for (i, j), machines in f.rivals.items():
        before = m.before[keys[i] + keys[j]]
        for machine in machines:
            elsewhere = 2 - assigned(f, i, machine) - assigned(f, j, machine)
            for early, late, otherwise in ((i, j, 1 - before), (j, i, before)):
                big = f.time(max(0, f.latest_end(early) - f.earliest_start(late)))
                row = m.start[keys[late]] >= m.end[keys[early]] - big * (otherwise + elsewhere)
                order[(*keys[early], *keys[late], f.names[machine])] = row
    add_rows(m, "eq06_machine_order", order)
    choices = {keys[s]: sum(assigned(f, s, p) for p in step.times) == 1 for s, step in enumerate(f.problem.steps)}
    add_rows(m, "eq08_one_machine", choices)


def _add_carrier_rows(f: Formulation) -> None:
    carriers = {
        f.keys[step]: terms.over_vehicles(f, f.model.carries, step) == terms.over_trip_legs(f, step, lambda a, b: 1)
        for step in f.network.legs
    }
    add_rows(f.model, "eq09_one_vehicle", carriers)


def _add_chain_rows(f: Formulation) -> None:
    m, keys, problem, trips = f.model, f.keys, f.problem, f.network.legs
    delivery = {s: m.pickup[keys[s]] + terms.haul_time(f, s) for s in trips}
    release = {
        keys[i] + keys[j]: m.released[keys[j]] >= delivery[i] - f.time(f.latest_start(i)) * (1 - follows(f, i, j))
        for i, j in f.network.arcs
    }
    add_rows(m, "eq07_vehicle_order", release)
    drives, charges = {}, {}
    for step in trips:
        key = keys[step]
        direct = terms.over_ways(f, step, lambda way: 0 if way.charges else f.time(way.time(problem)))
        by_charger = terms.over_ways(f, step, lambda way: f.time(way.time(problem)) if way.charges else 0)
        drives[key] = m.pickup[key] >= m.released[key] + direct + m.detour[key]
        charges[key] = m.detour[key] >= by_charger
    add_rows(m, "eq07_empty_drive", drives)
    add_rows(m, "eq11_charge", charges if problem.chargers else {})


def _add_battery_rows(f: Formulation) -> None:
    m, keys, problem = f.model, f.keys, f.problem
    limits, floors, chain = {}, {}, {}
    if problem.chargers:
        battery, spent = f.time(f.largest_battery), {step: terms.battery_spent(f, step) for step in f.network.legs}
        for step in f.network.legs:
            used = m.battery_used[keys[step]]
            limits[keys[step]] = used + terms.haul_time(f, step, Haul.reserve) <= terms.battery(f, step)
            floors[keys[step]] = used >= spent[step]
        for i, j in f.network.arcs:
            apart = battery * (1 - follows(f, i, j) + m.opens_epoch[keys[j]])
            chain[keys[i] + keys[j]] = m.battery_used[keys[j]] >= m.battery_used[keys[i]] + spent[j] - apart
    add_rows(m, "eq10_battery", limits)
    add_rows(m, "eq10_epoch_start", floors)
    add_rows(m, "eq10_epoch_sum", chain)


def _link_legs(f: Formulation) -> None:
    """`leg` is the product of two consecutive machine choices."""
    rows = {}
    for index, step in enumerate(f.problem.steps):
        origins = f.problem.origins(index)
        for target in step.times:
            arriving = sum(terms.leg(f, index, origin, target) for origin in origins)
            rows[(*f.keys[index], "to", f.names[target])] = arriving == assigned(f, index, target)
        if step.previous is not None:
            for origin in origins:
                leaving = sum(terms.leg(f, index, origin, target) for target in step.times)
                rows[(*f.keys[index], "from", f.names[origin])] = leaving == assigned(f, step.previous, origin)
    add_rows(f.model, "link_legs", rows)


def _link_routes(f: Formulation) -> None:
    """Each vehicle's trips form one chain. Only direct successors are timed, so no triangle inequality is assumed."""
    m, keys, network = f.model, f.keys, f.network
    add = partial(add_rows, m)
    into = {s: [terms.over_vehicles(f, m.first, s)] for s in network.legs}
    out = {s: [terms.last_at(f, s, place) for place in f.problem.steps[s].times] for s in network.legs}
    number = {s: sum(v * m.carries[(*keys[s], v)] for v in m.VEHICLES) for s in network.legs}
    same, ranks = {}, {}
    for i, j in network.arcs:
        arc, apart = keys[i] + keys[j], 1 - follows(f, i, j)
        out[i].append(follows(f, i, j))
        into[j].append(follows(f, i, j))
        if len(m.VEHICLES) > 1:
            same[(*arc, 1)] = number[i] - number[j] <= len(m.VEHICLES) * apart
            same[(*arc, 2)] = number[j] - number[i] <= len(m.VEHICLES) * apart
        if network.shortest[i] == network.shortest[j] == 0:  # Time itself rules out any other circle.
            ranks[arc] = m.rank[keys[j]] >= m.rank[keys[i]] + 1 - (len(network.legs) + 1) * apart
    add("link_predecessor", {keys[s]: sum(into[s]) == terms.over_vehicles(f, m.carries, s) for s in into})
    add("link_successor", {keys[s]: sum(out[s]) == terms.over_vehicles(f, m.carries, s) for s in out})
    add("link_one_route", {v: sum(m.first[(*trip, v)] for trip in m.TRIPS) <= 1 for v in m.VEHICLES})
    add("link_first", {index: m.first[index] <= m.carries[index] for index in m.first})
    add("link_last", {index: m.last[index] <= m.assigned[index] for index in m.last})
    add("link_same_vehicle", same)
    add("link_no_circle", ranks)


def _link_ways(f: Formulation) -> None:
    """`way` is the product of where the vehicle was, where the job is, and whether it charges between."""
    m, keys, network = f.model, f.keys, f.network
    rows, sources = {}, {}
    for step, legs in network.legs.items():
        key = keys[step]
        sources[step] = {place: terms.comes_from(f, step, place) for place in network.sources[step]}
        rows[(*key, "one", "")] = terms.over_ways(f, step, lambda _: 1) == terms.over_vehicles(f, m.carries, step)
        rows[(*key, "charge", "")] = terms.over_ways(f, step, lambda way: way.charges) == m.opens_epoch[key]
        for place in {kind.place for kind in f.problem.kinds}:
            starts_there = [kind.place == place for kind in f.problem.kinds]
            sets_out = terms.by_kind(f, m.first, step, starts_there.__getitem__)
            rows[(*key, "first", f.names[place] if len(starts_there) > 1 else "")] = sources[step][place] >= sets_out
        for origin in dict(legs):
            arriving = sum(terms.way(f, step, way) for way in network.ways(step) if way.origin == origin)
            rows[(*key, "to", f.names[origin])] = arriving <= sum(
                terms.leg(f, step, a, b) for a, b in legs if a == origin
            )
    add_rows(m, "link_ways", rows)
    delivered = {
        (*keys[i], *keys[j], f.names[place]): sources[j][place] >= follows(f, i, j) + assigned(f, i, place) - 1
        for i, j in network.arcs
        for place in f.problem.steps[i].times
    }
    add_rows(m, "link_source", delivered)


def add_objective(f: Formulation) -> None:
    m, costs = f.model, f.problem.costs
    if f.problem.shop.minimises_makespan:
        m.eq01_makespan = f.objective = pyo.Objective(expr=m.makespan, sense=pyo.minimize)
        return
    names = [job.name for job in f.problem.shop.jobs]
    ends = [m.end[f.keys[job[-1]]] + f.time(f.problem.steps[job[-1]].wait) for job in f.problem.jobs]
    room = {job: f.time(f.horizon - due) for job, due in enumerate(costs.due) if due < f.horizon}
    heaviest = max(costs.max_tardiness) or 1

    m.measures = block = pyo.Block()
    block.delay = pyo.Var([names[job] for job in room], bounds=lambda _, name: (0, room[names.index(name)]))
    block.is_late = pyo.Var([names[job] for job in room if costs.late[job]], domain=pyo.Binary)
    block.peak = pyo.Var(bounds=(0, heaviest * max(room.values(), default=0)))
    delay = {job: block.delay[names[job]] for job in room}
    is_late = {job: block.is_late[names[job]] for job in room if costs.late[job]}
    add_rows(block, "tardiness", {names[j]: delay[j] >= ends[j] - f.time(costs.due[j]) for j in room})
    add_rows(block, "late_jobs", {names[j]: delay[j] <= room[j] * is_late[j] for j in is_late})
    add_rows(block, "max_tardiness", {names[j]: block.peak >= costs.max_tardiness[j] * delay[j] for j in room})
    if costs.max_workload:
        block.max_workload = pyo.Var(bounds=(0, f.time(max(f.problem.first_workloads) + f.horizon)))
        add_rows(block, "workloads", {name: block.max_workload >= load for name, load in _workloads(f).items()})

    timed = (
        costs.makespan * m.makespan
        + sum(costs.tardiness[job] * delay[job] for job in room)
        + block.peak
        + sum(costs.flow[job] * (end - f.time(costs.flow_from[job])) for job, end in enumerate(ends))
        + (costs.driving and costs.driving * terms.driving(f))
        + (costs.setup_time and costs.setup_time * setup_time(f))
        + (costs.energy and costs.energy * energy_above_idling(f))
        + (costs.workload and costs.workload * sum(terms.load(f, k) for k in range(f.problem.machines)))
        + (costs.max_workload and costs.max_workload * block.max_workload)
    )
    cost = timed / f.time(1) + sum(costs.late[job] * is_late[job] for job in is_late)
    m.eq01_objective = f.objective = pyo.Objective(expr=f.resolution * cost, sense=pyo.minimize)


def _workloads(f: Formulation) -> dict[str, terms.Expression]:
    return {f.names[k]: f.time(first) + terms.load(f, k) for k, first in enumerate(f.problem.first_workloads)}


def set_objective_values(f: Formulation, times: Times) -> None:
    if f.problem.shop.minimises_makespan:
        return
    block, costs = f.model.measures, f.problem.costs
    block.peak.value = f.time(max(costs.peak_of(*job) for job in enumerate(times.completions)))
    if costs.max_workload:
        block.max_workload.value = max(map(pyo.value, _workloads(f).values()))
    for job, end, due in zip(f.problem.shop.jobs, times.completions, costs.due, strict=True):
        if end > due:
            block.delay[job.name].value = f.time(end - due)
            if job.name in block.is_late:
                block.is_late[job.name].value = 1
