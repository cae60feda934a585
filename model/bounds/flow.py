"""A small MILP with no clock: machine loads, and the flow of vehicles that the chosen machines demand."""

import math
import time
from collections import Counter, defaultdict
from typing import Any

import pyomo.environ as pyo

from agvshop.domain.values import THOUSAND
from agvshop.model import sources
from agvshop.model.bounds.instant import LeastCosts, best_vehicle
from agvshop.model.milp.engines import solve_model
from agvshop.model.milp.matrix import Request
from agvshop.model.stages import FLOATING_POINT_RANGE, horizon_of, relaxed_within
from agvshop.runtime.plans.plan import Plan, Sketch, origin_of, sketch_from_starts
from agvshop.runtime.problem.problem import Problem
from agvshop.runtime.problem.windows import Windows, time_windows
from agvshop.runtime.run.child import Send
from agvshop.runtime.run.findings import Effort, rising_proofs

# The least heads or tails that a choice of operations allows, as a linear expression.

MARGIN_LEVELS = 4


def least_margin(m: Any, choices: list[tuple[int, Any]], count: Any, cap: float = math.inf) -> Any:
    """The least sum of `count` margins, each taken from a (margin, availability) choice, or else at `cap`.

    Only the lowest few margins are told apart, and the rest count as the next, which keeps the model small.
    """
    levels = sorted({min(margin, cap) for margin, _ in choices})[: MARGIN_LEVELS + 1]
    picks = {level: m.picks.add() for level in levels}
    for level in levels[:-1]:
        m.rows.add(picks[level] <= sum(available for margin, available in choices if margin == level))
    m.rows.add(sum(picks.values()) == count)
    return sum(level * pick for level, pick in picks.items())


# What any schedule's vehicles must do, leaving out only when. docs/model.md says why each row holds.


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


# A small MILP with no clock: machine loads, and the flow of vehicles that the chosen machines demand.

REACH = 1.05  # of the bound so far: the makespan that a round tries to refute


def solve_flow(
    with_fleet: bool, problem: Problem, start: Plan | None, known: float, effort: Effort, send: Send
) -> None:
    """Without the fleet, the bound holds for any number of vehicles. So must `known`, a bound to start from."""
    horizon, tick = horizon_of(problem, start), problem.tick
    problem = relaxed_within(FLOATING_POINT_RANGE, problem, horizon)
    windows = time_windows(problem)
    least = max(problem.to_ticks(known) if problem.shop.minimises_makespan else 0, windows.longest_job)
    costs, rest = problem.costs, LeastCosts(problem, windows).without_makespan(with_fleet)
    m = pyo.ConcreteModel()
    m.makespan = pyo.Var(domain=pyo.Integers, bounds=(least, None))
    m.objective = pyo.Objective(expr=m.makespan)
    m.rows = pyo.ConstraintList()
    m.picks = pyo.VarList(domain=pyo.NonNegativeReals)
    _add_machines(m, problem, windows, least)
    _add_crews(m, problem)
    source = sources.FLEET_FLOW if with_fleet else sources.MACHINE_BALANCE
    on_bound = rising_proofs(lambda ticks: costs.to_value(costs.makespan * ticks + rest), source, send)
    request = Request(m, effort, 1, False, lambda: send(_sketch(m, problem)), on_bound)
    if with_fleet:
        add_fleet(m, problem, windows)
        _solve_in_rounds(request, least, horizon * tick // problem.tick)
    else:
        solve_model("highs", request)


def _solve_in_rounds(request: Request, proven: float, horizon: int) -> None:
    """The fleet's rows hold of schedules that are over by `m.horizon`, and are the stronger the nearer that is."""
    m, report = request.model, request.on_bound

    def on_bound(dual: float) -> None:
        nonlocal proven
        if math.isfinite(dual):
            proven = max(proven, min(dual, m.horizon.value + 1))
            report(proven)

    request = request._replace(on_bound=on_bound)
    # With nothing whole, even a large shop soon has machines to seed a search with.
    m.horizon, m.charges.domain = horizon, pyo.NonNegativeReals
    m.works.domain = m.assigned.domain = pyo.UnitInterval
    solve_model("highs", request)
    # Whole charges prove the most, and HiGHS gets to them sooner while an operation may be split among machines.
    m.works.domain, m.charges.domain = pyo.Binary, pyo.NonNegativeIntegers
    if time.time() < request.effort.deadline:
        solve_model("highs", request)
    m.assigned.domain = pyo.Binary
    while proven <= horizon and time.time() < request.effort.deadline:
        m.horizon = m.makespan.ub = min(horizon, math.ceil(REACH * proven))
        if solve_model("highs", request) or m.horizon.value == horizon:
            return
        on_bound(m.horizon.value + 1)


def _add_machines(m: Any, problem: Problem, windows: Windows, known: int) -> None:
    """A machine works its load after the head of one of its operations, and before the tail of one."""
    m.assigned = pyo.Var(
        [(s, place) for s, step in enumerate(problem.steps) for place in step.times], domain=pyo.Binary
    )
    for index, step in enumerate(problem.steps):
        m.rows.add(sum(m.assigned[index, place] for place in step.times) == 1)
        for place in () if step.joins is None else step.times:
            m.rows.add(m.assigned[index, place] == m.assigned[step.joins, place])
    for machine, steps in enumerate(problem.eligible):
        if steps:
            span = sum(problem.steps[step].times[machine] * m.assigned[step, machine] for step in steps)
            for margins in (windows.heads, windows.tails):
                # The cap keeps the row true of a machine that stays unused.
                span += least_margin(m, [(margins[s][machine], m.assigned[s, machine]) for s in steps], 1, known // 2)
            m.rows.add(span <= m.makespan)


def _add_crews(m: Any, problem: Problem) -> None:
    for crew in problem.crews:
        work = (problem.steps[s].times[k] * m.assigned[s, k] for s, machines in crew.holders.items() for k in machines)
        m.rows.add(sum(work) <= len(crew.free) * m.makespan)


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
