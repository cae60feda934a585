"""A small MILP with no clock: machine loads, and the flow of vehicles that the chosen machines demand."""

import math
from collections import Counter, defaultdict
from typing import Any

import pyomo.environ as pyo

from agvshop.model.bounds import sources
from agvshop.model.bounds.instant import LeastCosts
from agvshop.model.bounds.loads import best_vehicle
from agvshop.model.milp.engines import solve_model
from agvshop.model.milp.request import Request
from agvshop.model.precision import FLOATING_POINT_RANGE, relaxed_within
from agvshop.model.windows import Windows, horizon_of, time_windows
from agvshop.runtime.child import Send
from agvshop.runtime.findings import Effort, rising_proofs
from agvshop.runtime.plan import Plan, Sketch, origin_of, sketch_from_starts
from agvshop.runtime.problem import Problem

MARGIN_LEVELS = 4


def solve_flow(
    with_fleet: bool, problem: Problem, start: Plan | None, known: float, effort: Effort, send: Send
) -> None:
    """Without the fleet, the bound holds for any number of vehicles. So must `known`, a bound to start from."""
    problem = relaxed_within(FLOATING_POINT_RANGE, problem, horizon_of(problem, start))
    windows = time_windows(problem)
    least = max(problem.to_ticks(known) if problem.shop.minimises_makespan else 0, windows.longest_job)
    costs, rest = problem.costs, LeastCosts(problem, windows).without_makespan(with_fleet)
    m = pyo.ConcreteModel()
    m.makespan = pyo.Var(domain=pyo.Integers, bounds=(least, None))
    m.objective = pyo.Objective(expr=m.makespan)
    m.rows = pyo.ConstraintList()
    m.picks = pyo.VarList(domain=pyo.NonNegativeReals)
    _add_machines(m, problem, windows, least)
    if with_fleet:
        _add_legs(m, problem)
        _add_vehicles(m, problem, windows, *_add_flow(m, problem))
    source = sources.FLEET_FLOW if with_fleet else sources.MACHINE_BALANCE
    on_bound = rising_proofs(lambda ticks: costs.to_value(costs.makespan * ticks + rest), source, send)
    solve_model("highs", Request(m, effort, 1, False, lambda: send(_sketch(m, problem)), on_bound))


def _least_margin(m: Any, choices: list[tuple[int, Any]], count: Any, cap: float = math.inf) -> Any:
    """The least sum of `count` margins, each taken from a (margin, availability) choice, or else at `cap`.

    Only the lowest few margins are told apart, and the rest count as the next, which keeps the model small.
    """
    levels = sorted({min(margin, cap) for margin, _ in choices})[: MARGIN_LEVELS + 1]
    picks = {level: m.picks.add() for level in levels}
    for level in levels[:-1]:
        m.rows.add(picks[level] <= sum(available for margin, available in choices if margin == level))
    m.rows.add(sum(picks.values()) == count)
    return sum(level * pick for level, pick in picks.items())


def _add_machines(m: Any, problem: Problem, windows: Windows, known: int) -> None:
    """A machine works its load after the head of one of its operations, and before the tail of one."""
    m.assigned = pyo.Var(
        [(s, place) for s, step in enumerate(problem.steps) for place in step.times], domain=pyo.Binary
    )
    for index, step in enumerate(problem.steps):
        m.rows.add(sum(m.assigned[index, place] for place in step.times) == 1)
    for machine, steps in enumerate(problem.eligible):
        if steps:
            span = sum(problem.steps[step].times[machine] * m.assigned[step, machine] for step in steps)
            for margins in (windows.heads, windows.tails):
                # The cap keeps the row true of a machine that stays unused.
                span += _least_margin(m, [(margins[s][machine], m.assigned[s, machine]) for s in steps], 1, known // 2)
            m.rows.add(span <= m.makespan)


def _add_legs(m: Any, problem: Problem) -> None:
    m.leg = pyo.Var([(step, *leg) for step in range(len(problem.steps)) for leg in problem.legs(step)], bounds=(0, 1))
    for job in problem.jobs:
        path = problem.releases[problem.steps[job.start].job]
        for step in job:
            origins, times = problem.origins(step), problem.steps[step].times
            for target in times:
                m.rows.add(sum(m.leg[step, origin, target] for origin in origins) == m.assigned[step, target])
            for origin in origins if step != job.start else ():
                m.rows.add(sum(m.leg[step, origin, target] for target in times) == m.assigned[step - 1, origin])
            path += sum((problem.carry[a][b] + times[b]) * m.leg[step, a, b] for a, b in problem.legs(step))
        m.rows.add(path <= m.makespan)


def _add_flow(m: Any, problem: Problem) -> tuple[Any, dict[tuple[int, int], Any]]:
    """After each delivery a vehicle drives to a pickup, goes there by the charger, or stops.

    Returns all the driving, and for each step and place whether a trip delivers it there.
    """
    places, travel, best = range(len(problem.places)), problem.travel, best_vehicle(problem)
    most_charges = len(problem.steps) if problem.chargers else 0
    way_back = [min((travel[charger][place] for charger in problem.chargers), default=0) for place in places]
    m.direct = pyo.Var(places, places, domain=pyo.NonNegativeReals)
    m.to_charger, m.from_charger = (pyo.Var(places, bounds=(0, most_charges)) for _ in range(2))
    m.stops = pyo.Var(places, domain=pyo.NonNegativeReals)
    starts = Counter(kind.place for kind in problem.fleet)
    m.departures = pyo.Var(list(starts), bounds=lambda _, place: (0, starts[place]))

    trips = [(step, a, b) for step, a, b in m.leg if a != b]
    pickups, deliveries = defaultdict(list), defaultdict(list)
    delivered: dict[tuple[int, int], Any] = defaultdict(int)
    for step, a, b in trips:
        pickups[a].append(m.leg[step, a, b])
        deliveries[b].append(m.leg[step, a, b])
        delivered[step, b] += m.leg[step, a, b]
    for place in starts:
        deliveries[place].append(m.departures[place])
    for a in places:
        m.rows.add(sum(deliveries[a]) == m.stops[a] + m.to_charger[a] + sum(m.direct[a, b] for b in places))
        m.rows.add(sum(pickups[a]) == m.from_charger[a] + sum(m.direct[b, a] for b in places))
    m.rows.add(sum(m.to_charger.values()) == sum(m.from_charger.values()))
    driving = (
        sum(travel[a][b] * m.leg[step, a, b] for step, a, b in trips)
        + sum(travel[a][b] * m.direct[a, b] for a, b in m.direct)
        + sum(best.reserve(a) * m.to_charger[a] + way_back[a] * m.from_charger[a] for a in places)
    )
    return driving, delivered


def _add_vehicles(
    m: Any, problem: Problem, windows: Windows, driving: Any, delivered: dict[tuple[int, int], Any]
) -> None:
    """Share the driving out. Each vehicle makes whole charges, and its last job still has a tail to run."""
    vehicles, places, best = range(problem.vehicles), range(len(problem.places)), best_vehicle(problem)
    m.works = pyo.Var(vehicles, domain=pyo.Binary)
    m.charges = pyo.Var(vehicles, domain=pyo.NonNegativeIntegers, bounds=(0, len(problem.steps)))
    m.drives, m.handles, m.tail = (pyo.Var(vehicles, domain=pyo.NonNegativeReals) for _ in range(3))
    m.stops_at = pyo.Var(vehicles, places, bounds=(0, 1))

    endings = defaultdict(list)
    for (step, place), is_delivered in delivered.items():
        endings[place].append((problem.steps[step].times[place] + windows.tails[step][place], is_delivered))
    tails = sum(_least_margin(m, choices, m.stops[place]) for place, choices in endings.items())
    least_tail = [min((tail for tail, _ in endings[place]), default=0) for place in places]
    m.rows.add(sum(m.works.values()) == sum(m.departures.values()))
    m.rows.add(sum(m.drives.values()) == driving)
    m.rows.add(sum(m.handles.values()) == best.handling * sum(delivered.values()))
    m.rows.add(sum(m.charges.values()) == sum(m.to_charger.values()))
    m.rows.add(sum(m.tail.values()) == tails)
    for place in places:
        m.rows.add(sum(m.stops_at[v, place] for v in vehicles) == m.stops[place])
    for v in vehicles:
        m.rows.add(sum(m.stops_at[v, place] for place in places) == m.works[v])
        m.rows.add(m.tail[v] >= sum(least_tail[place] * m.stops_at[v, place] for place in places))
        busy = m.drives[v] + m.handles[v] + best.charge_time * m.charges[v]
        m.rows.add(best.ready * m.works[v] + busy + m.tail[v] <= m.makespan)
        if best.battery is not None:
            reserve = sum(best.reserve(place) * m.stops_at[v, place] for place in places)
            m.rows.add(m.drives[v] + reserve <= best.level * m.works[v] + best.battery * m.charges[v])
        if v:  # Here vehicles are alike: put those that work, and charge most, first.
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
            elapsed += (
                problem.carry[origin_of(problem, places, step)][places[step]] + problem.steps[step].times[places[step]]
            )
        moments += [start / (elapsed or 1) for start in starts]
    return sketch_from_starts(places, moments)
