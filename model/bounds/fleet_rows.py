"""What any schedule's vehicles must do, leaving out only when. docs/model.md says why each row holds."""

from collections import Counter, defaultdict
from typing import Any

import pyomo.environ as pyo

from agvshop.domain.values import THOUSAND
from agvshop.model.bounds.loads import best_vehicle
from agvshop.model.bounds.margins import least_margin
from agvshop.model.windows import Windows
from agvshop.runtime.problem import Problem


def add_fleet(m: Any, problem: Problem, windows: Windows) -> None:
    """Rows for schedules that are over by `m.horizon`, which the caller sets."""
    m.horizon = pyo.Param(mutable=True, initialize=0)
    _add_legs(m, problem)
    driving, delivered = _add_flow(m, problem)
    _add_vehicles(m, problem, windows, driving, delivered)
    _add_stock(m, problem)


def _by_charger(m: Any, problem: Problem) -> Any:
    """All the driving to the nearest charger, and back from it."""
    best, travel = best_vehicle(problem), problem.travel
    return sum(
        best.reserve(place) * m.to_charger[place]
        + min((travel[charger][place] for charger in problem.chargers), default=0) * m.from_charger[place]
        for place in range(len(problem.places))
    )


def _add_legs(m: Any, problem: Problem) -> None:
    m.leg = pyo.Var([(step, *leg) for step in range(len(problem.steps)) for leg in problem.legs(step)], bounds=(0, 1))
    for job in problem.jobs:
        path = problem.releases[problem.steps[job.start].job] + sum(problem.steps[step].wait for step in job)
        for step in job:
            origins, times, previous = problem.origins(step), problem.steps[step].times, problem.steps[step].previous
            for target in times:
                m.rows.add(sum(m.leg[step, origin, target] for origin in origins) == m.assigned[step, target])
            for origin in () if previous is None else origins:
                m.rows.add(sum(m.leg[step, origin, target] for target in times) == m.assigned[previous, origin])
            path += sum((problem.carry[a][b] + times[b]) * m.leg[step, a, b] for a, b in problem.legs(step))
        m.rows.add(path <= m.makespan)


def _add_flow(m: Any, problem: Problem) -> tuple[Any, dict[tuple[int, int], Any]]:
    """After each delivery a vehicle drives to a pickup, goes there by the charger, or stops.

    Returns all the driving, and for each step and place whether a trip delivers it there.
    """
    places, travel = range(len(problem.places)), problem.travel
    most_charges = len(problem.steps) if problem.chargers else 0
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
        + _by_charger(m, problem)
    )
    return driving, delivered


def _add_vehicles(
    m: Any, problem: Problem, windows: Windows, driving: Any, delivered: dict[tuple[int, int], Any]
) -> None:
    """Share the driving out. Each vehicle makes whole charges, and its last job still has a tail to run."""
    vehicles, places, best = range(problem.vehicles), range(len(problem.places)), best_vehicle(problem)
    m.works = pyo.Var(vehicles, domain=pyo.Binary)
    m.charges = pyo.Var(vehicles, domain=pyo.NonNegativeIntegers, bounds=(0, len(problem.steps)))
    m.drives, m.stands, m.tail = (pyo.Var(vehicles, domain=pyo.NonNegativeReals) for _ in range(3))
    m.waits, m.ending = (pyo.Var(places, domain=pyo.NonNegativeReals) for _ in range(2))
    m.stops_at = pyo.Var(vehicles, places, bounds=(0, 1))

    endings = defaultdict(list)
    for (step, place), is_delivered in delivered.items():
        endings[place].append((problem.steps[step].times[place] + windows.tails[step][place], is_delivered))
    for place in places:
        m.rows.add(m.ending[place] == (least_margin(m, endings[place], m.stops[place]) if endings[place] else 0))
    least_tail = [min((tail for tail, _ in endings[place]), default=0) for place in places]
    m.rows.add(sum(m.works.values()) == sum(m.departures.values()))
    m.rows.add(sum(m.drives.values()) == driving)
    m.rows.add(sum(m.stands.values()) == best.handling * sum(delivered.values()) + sum(m.waits.values()))
    m.rows.add(sum(m.charges.values()) == sum(m.to_charger.values()))
    m.rows.add(sum(m.tail.values()) == sum(m.ending.values()))
    for place in places:
        m.rows.add(sum(m.stops_at[v, place] for v in vehicles) == m.stops[place])
    for v in vehicles:
        m.rows.add(sum(m.stops_at[v, place] for place in places) == m.works[v])
        m.rows.add(m.tail[v] >= sum(least_tail[place] * m.stops_at[v, place] for place in places))
        busy = m.drives[v] + m.stands[v] + best.charge_time * m.charges[v]
        m.rows.add(best.ready * m.works[v] + busy + m.tail[v] <= m.makespan)
        if best.battery is not None:
            reserve = sum(best.reserve(place) * m.stops_at[v, place] for place in places)
            m.rows.add(m.drives[v] + reserve <= best.level * m.works[v] + best.battery * m.charges[v])
            if best.charge_ratio:  # Whatever it drives beyond its first level has been put back.
                by_use = best.charge_ratio / THOUSAND * (m.drives[v] + reserve - best.level * m.works[v])
                by_use -= (THOUSAND - 1 - best.charge_rounding) / THOUSAND * m.charges[v]
                m.rows.add(best.ready * m.works[v] + busy + by_use + m.tail[v] <= m.makespan)
        if v:  # Here vehicles are alike: put those that work, and charge most, first.
            m.rows.add(m.charges[v] <= m.charges[v - 1])
            m.rows.add(m.works[v] <= m.works[v - 1])


def _add_stock(m: Any, problem: Problem) -> None:
    """A machine works only while it holds a job, and holds one only if a vehicle waits there or has left without one.

    An empty move leaves a job more at its origin, and a job fewer at its target, until the end. That time is its stock.
    """
    places, travel = range(len(problem.places)), problem.travel
    m.stock = pyo.Var([(a, b) for a, b in m.direct if a != b], domain=pyo.NonNegativeReals)
    m.stock_to_charger, m.stock_from_charger = (pyo.Var(places, domain=pyo.NonNegativeReals) for _ in range(2))
    for move in m.stock:
        m.rows.add(m.stock[move] <= m.horizon * m.direct[move])
    for place in places:
        m.rows.add(m.stock_to_charger[place] <= m.horizon * m.to_charger[place])
        m.rows.add(m.stock_from_charger[place] <= m.horizon * m.from_charger[place])
    away = _by_charger(m, problem) + best_vehicle(problem).charge_time * sum(m.to_charger.values())
    m.rows.add(sum(m.stock_to_charger.values()) <= sum(m.stock_from_charger.values()) + away)
    for a, steps in enumerate(problem.eligible):
        if steps and a not in problem.job_places:
            held = m.waits[a] + m.ending[a] + m.stock_to_charger[a] - m.stock_from_charger[a]
            held += sum(m.stock[a, b] + travel[a][b] * m.direct[a, b] - m.stock[b, a] for b in places if b != a)
            m.rows.add(sum(problem.steps[step].times[a] * m.assigned[step, a] for step in steps) <= held)
