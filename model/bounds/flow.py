"""A small MILP with no clock: machine loads, and the flow of vehicles that the chosen machines demand."""

from collections import defaultdict
from typing import Any

import pyomo.environ as pyo

from agvshop.model.bounds import sources
from agvshop.model.child import Send
from agvshop.model.findings import Effort
from agvshop.model.milp.engines import Request, solve_model
from agvshop.model.milp.tasks import rising_proofs
from agvshop.model.plan import Sketch, origin_of, sketch_from_starts
from agvshop.model.problem import Problem
from agvshop.model.windows import Windows, time_windows


def solve_flow(problem: Problem, with_fleet: bool, effort: Effort, send: Send) -> None:
    """Without the fleet, the bound holds for any number of vehicles."""
    windows = time_windows(problem)
    m = pyo.ConcreteModel()
    m.makespan = pyo.Var(bounds=(windows.longest_job, None))
    m.objective = pyo.Objective(expr=m.makespan)
    m.rows = pyo.ConstraintList()
    _add_machines(m, problem, windows)
    if with_fleet:
        _add_legs(m, problem)
        _add_vehicles(m, problem, windows, _add_flow(m, problem))
    on_bound = rising_proofs(1, sources.FLEET_FLOW if with_fleet else sources.MACHINE_BALANCE, send)
    solve_model("highs", Request(m, effort, 1, False, lambda: send(_sketch(m, problem)), on_bound))


def _add_machines(m: Any, problem: Problem, windows: Windows) -> None:
    """A machine in use works its load, after the head of some operation and before the tail of some other."""
    options = [(index, place) for index, step in enumerate(problem.steps) for place in step.times]
    m.assigned = pyo.Var(options, domain=pyo.Binary)
    m.in_use = pyo.Var(range(problem.machines), bounds=(0, 1))
    m.opens, m.closes = (pyo.Var(options, bounds=(0, 1)) for _ in range(2))
    for index, step in enumerate(problem.steps):
        m.rows.add(sum(m.assigned[index, place] for place in step.times) == 1)
    for machine, steps in enumerate(problem.eligible):
        if not steps:
            continue
        span = sum(problem.steps[step].times[machine] * m.assigned[step, machine] for step in steps)
        for step in steps:
            m.rows.add(m.in_use[machine] >= m.assigned[step, machine])
        for role, margins in ((m.opens, windows.heads), (m.closes, windows.tails)):
            m.rows.add(sum(role[step, machine] for step in steps) == m.in_use[machine])
            span += sum(margins[step][machine] * role[step, machine] for step in steps)
            for step in steps:
                m.rows.add(role[step, machine] <= m.assigned[step, machine])
        m.rows.add(span <= m.makespan)


def _add_legs(m: Any, problem: Problem) -> None:
    m.leg = pyo.Var([(step, *leg) for step in range(len(problem.steps)) for leg in problem.legs(step)], bounds=(0, 1))
    for job in problem.jobs:
        path = 0
        for step in job:
            origins, times = problem.origins(step), problem.steps[step].times
            for target in times:
                m.rows.add(sum(m.leg[step, origin, target] for origin in origins) == m.assigned[step, target])
            for origin in origins if step != job.start else ():
                m.rows.add(sum(m.leg[step, origin, target] for target in times) == m.assigned[step - 1, origin])
            path += sum((problem.travel[a][b] + times[b]) * m.leg[step, a, b] for a, b in problem.legs(step))
        m.rows.add(path <= m.makespan)


def _add_flow(m: Any, problem: Problem) -> Any:
    """After each delivery a vehicle drives to a pickup, goes there by the charger, or stops. Returns all driving."""
    places, travel, charger = range(len(problem.places)), problem.travel, problem.charger
    most_charges = 0 if problem.battery is None else len(problem.steps)
    m.direct = pyo.Var(places, places, domain=pyo.NonNegativeReals)
    m.to_charger, m.from_charger = (pyo.Var(places, bounds=(0, most_charges)) for _ in range(2))
    m.last = pyo.Var(list(m.assigned), bounds=(0, 1))
    m.departures = pyo.Var(bounds=(0, problem.vehicles))

    trips = [(step, a, b) for step, a, b in m.leg if a != b]
    pickups, deliveries, into = defaultdict(list), defaultdict(list), defaultdict(list)
    for step, a, b in trips:
        pickups[a].append(m.leg[step, a, b])
        deliveries[b].append(m.leg[step, a, b])
        into[step, b].append(m.leg[step, a, b])
    deliveries[problem.load].append(m.departures)
    for step, place in m.last:
        m.rows.add(m.last[step, place] <= sum(into[step, place]))
        deliveries[place].append(-m.last[step, place])
    for a in places:
        m.rows.add(sum(deliveries[a]) == m.to_charger[a] + sum(m.direct[a, b] for b in places))
        m.rows.add(sum(pickups[a]) == m.from_charger[a] + sum(m.direct[b, a] for b in places))
    m.rows.add(sum(m.to_charger.values()) == sum(m.from_charger.values()))
    return (
        sum(travel[a][b] * m.leg[step, a, b] for step, a, b in trips)
        + sum(travel[a][b] * m.direct[a, b] for a, b in m.direct)
        + sum(travel[a][charger] * m.to_charger[a] + travel[charger][a] * m.from_charger[a] for a in places)
    )


def _add_vehicles(m: Any, problem: Problem, windows: Windows, driving: Any) -> None:
    """Share the driving out. Each vehicle makes whole charges, and its last job still has a tail to run."""
    vehicles, places = range(problem.vehicles), range(len(problem.places))
    m.works = pyo.Var(vehicles, domain=pyo.Binary)
    m.charges = pyo.Var(vehicles, domain=pyo.NonNegativeIntegers, bounds=(0, len(problem.steps)))
    m.drives, m.tail = (pyo.Var(vehicles, domain=pyo.NonNegativeReals) for _ in range(2))
    m.stops_at = pyo.Var(vehicles, places, bounds=(0, 1))

    tails = {(s, p): problem.steps[s].times[p] + windows.tails[s][p] for s, p in m.last}
    ending = {place: [(s, p) for s, p in m.last if p == place] for place in places}
    least_tail = {place: min((tails[key] for key in keys), default=0) for place, keys in ending.items()}
    m.rows.add(sum(m.works.values()) == m.departures)
    m.rows.add(sum(m.drives.values()) == driving)
    m.rows.add(sum(m.charges.values()) == sum(m.to_charger.values()))
    m.rows.add(sum(m.tail.values()) == sum(tail * m.last[key] for key, tail in tails.items()))
    for place in places:
        m.rows.add(sum(m.stops_at[v, place] for v in vehicles) == sum(m.last[key] for key in ending[place]))
    for v in vehicles:
        m.rows.add(sum(m.stops_at[v, place] for place in places) == m.works[v])
        m.rows.add(m.tail[v] >= sum(least_tail[place] * m.stops_at[v, place] for place in places))
        m.rows.add(m.drives[v] + problem.charge_time * m.charges[v] + m.tail[v] <= m.makespan)
        if problem.battery is not None:
            reserve = sum(problem.travel[place][problem.charger] * m.stops_at[v, place] for place in places)
            m.rows.add(m.drives[v] + reserve <= problem.battery * (m.works[v] + m.charges[v]))
        if v:  # Vehicles are alike: put those that work, and charge most, first.
            m.rows.add(m.charges[v] <= m.charges[v - 1])
            m.rows.add(m.works[v] <= m.works[v - 1])


def _sketch(m: Any, problem: Problem) -> Sketch:
    """The chosen machines. With no clock there is no order, so all jobs advance in proportion."""
    places = [
        max(step.times, key=lambda place, s=index: m.assigned[s, place].value or 0)  # type: ignore[misc]
        for index, step in enumerate(problem.steps)
    ]
    moments: list[float] = []
    for job in problem.jobs:
        elapsed, starts = 0, []
        for step in job:
            starts.append(elapsed)
            elapsed += problem.travel[origin_of(problem, places, step)][places[step]] + problem.steps[step].times[places[step]]
        moments += [start / (elapsed or 1) for start in starts]
    return sketch_from_starts(places, moments)
