"""From a plan to the values of the MILP's variables, and back."""

import pyomo.environ as pyo

from agvshop.model.milp import terms
from agvshop.model.milp.equations import set_objective_values
from agvshop.model.milp.machines import read_queues, set_calendar_values, set_setup_values
from agvshop.model.milp.pairs import read_charges, read_routes_by_time, set_epoch_values, set_pair_values
from agvshop.model.milp.plants import set_charging_values
from agvshop.model.milp.variables import Formulation
from agvshop.model.trips import follow_chains, queues_by_time, trace_trips
from agvshop.runtime.plans.plan import Plan, Times, origin_of


def set_values(f: Formulation, plan: Plan, times: Times) -> None:
    m, problem, keys = f.model, f.problem, f.keys
    for variable in m.component_data_objects(pyo.Var):
        variable.set_value(0, skip_validation=True)
    m.makespan.value = f.time(times.makespan)
    for step, place in enumerate(plan.places):
        terms.assigned(f, step, place).value = 1
        terms.leg(f, step, origin_of(problem, plan.places, step), place).value = 1
        m.pickup[keys[step]].value = f.time(times.pickups[step])
        m.start[keys[step]].value = f.time(times.starts[step])
        m.end[keys[step]].value = f.time(problem.end_of(step, place, times.starts[step]))
    position = {step: number for queue in plan.queues for number, step in enumerate(queue)}
    for i, j in f.rivals:
        m.before[keys[i] + keys[j]].value = int(position[i] < position[j])
    if f.has_chains:
        _set_chain_values(f, plan, times)
    else:
        for vehicle, route in enumerate(sorted(filter(None, plan.routes), key=min), 1):
            for step in route:
                m.carries[(*keys[step], vehicle)].value = 1
    set_pair_values(f, plan.routes)
    if f.has_epochs:
        set_epoch_values(f, plan)
    set_calendar_values(f, plan, times)
    set_setup_values(f, plan)
    set_objective_values(f, times)


def _set_chain_values(f: Formulation, plan: Plan, times: Times) -> None:
    m, problem, traces = f.model, f.problem, trace_trips(f.problem, plan)
    for step, trace in traces.items():
        key, vehicle = f.keys[step], trace.vehicle + 1
        m.carries[(*key, vehicle)].value = 1
        terms.way(f, step, trace.way).value = terms.haul(f, step, trace.haul).value = 1
        terms.last_at(f, step, plan.places[step]).value = int(trace.is_last)
        m.opens_epoch[key].value = int(trace.way.charges)
        m.detour[key].value = f.time(trace.way.time(problem) + trace.by_use) if trace.way.charges else 0
        m.battery_used[key].value = f.time(trace.battery_used)
        m.rank[key].value = trace.rank
        if trace.previous is None:
            m.first[(*key, vehicle)].value = 1
            m.released[key].value = f.time(problem.fleet[trace.vehicle].ready)
        else:
            terms.follows(f, trace.previous, step).value = 1
            m.released[key].value = f.time(times.pickups[trace.previous] + traces[trace.previous].haul.time(problem))
    set_charging_values(f, traces)


def read_plan(f: Formulation) -> tuple[Plan, Times]:
    """The decisions, and the solver's own times. Big-M rows leak, so those times may be a little early."""
    m, problem, keys = f.model, f.problem, f.keys

    def ticks(variable: terms.Expression) -> int:
        return round(float(variable.value or 0) / f.time(1))

    places = [
        max(step.times, key=lambda place, s=index: terms.assigned(f, s, place).value or 0)  # type: ignore[misc]
        for index, step in enumerate(problem.steps)
    ]
    starts = [ticks(m.start[key]) for key in keys]
    queues = dict(enumerate(queues_by_time(problem, places, starts))) | read_queues(f)
    times = Times([0] * len(keys), [ticks(m.pickup[key]) for key in keys], starts)
    routes, charges = _read_chains(f) if f.has_chains else (read_routes_by_time(f, times), {})
    if f.has_epochs:
        charges = read_charges(f, routes)
    return Plan(places, list(queues.values()), routes, charges), times


def _read_chains(f: Formulation) -> tuple[list[list[int]], dict[int, int]]:
    def is_set(variable: terms.Expression) -> bool:
        return bool((variable.value or 0) > 0.5)

    m, network = f.model, f.network
    firsts = {v: s for v in m.VEHICLES for s in network.legs if is_set(m.first[(*f.keys[s], v)])}
    following = {i: j for i, j in network.arcs if is_set(terms.follows(f, i, j))}
    routes = dict(zip(firsts, follow_chains(firsts.values(), following), strict=True))
    ways = [(step, way) for step in network.legs for way in network.ways(step) if is_set(terms.way(f, step, way))]
    return [routes.get(v, []) for v in m.VEHICLES], {step: w.charger for step, w in ways if w.charger is not None}
