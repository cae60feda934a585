"""Valid plans made in plain Python, with no search: from a nearly valid one, from a sketch, or from nothing."""

from agvshop.domain.errors import SolverError
from agvshop.runtime.plans.plan import (
    Plan,
    Sketch,
    Times,
    origin_of,
    trips_of,
    with_held_resources,
    with_parts_joined,
    with_plugs,
)
from agvshop.runtime.plans.timing import earliest_times
from agvshop.runtime.problem.problem import Problem


def in_order_of(problem: Problem, plan: Plan, times: Times) -> Plan:
    """With all its queues and routes sorted by times that keep every arc. Such orders never contradict each other."""
    ranks = problem.ranks
    return with_held_resources(problem, plan, times.starts)._replace(
        queues=[sorted(queue, key=lambda step: (times.starts[step], ranks[step])) for queue in plan.queues],
        routes=[sorted(route, key=lambda step: (times.pickups[step], ranks[step])) for route in plan.routes],
    )


def with_needed_charges(problem: Problem, plan: Plan) -> Plan:
    """Plugs go to whoever comes first."""
    plan = plan._replace(charges=needed_charges(problem, plan), plugs=())
    return with_plugs(problem, plan, earliest_times(problem, plan).charge_starts) if any(problem.plugs) else plan


def needed_charges(problem: Problem, plan: Plan) -> dict[int, int]:
    """Each of the plan's own is kept if its charger can be reached."""
    charges, level = {}, 0
    for trip in trips_of(problem, plan):
        kind, source, origin = trip.kind, trip.source, trip.origin
        if kind.battery is None:
            continue
        level = kind.level if trip.previous is None else level
        needed = kind.drives[source][origin] + kind.drives[origin][trip.target] + kind.reserve(trip.target)
        if trip.charger is not None or level < needed:
            within_reach = [c for c in range(len(kind.chargers)) if kind.to_charger(source, c) <= level]
            if not within_reach:
                raise SolverError(f"vehicle {problem.shop.fleet.members[trip.vehicle].name} can reach no charger")
            charges[trip.step] = min((c != trip.charger, kind.approach(source, origin, c), c) for c in within_reach)[-1]
            level = kind.battery
        level -= kind.last_drive(source, origin, charges.get(trip.step)) + kind.drives[origin][trip.target]
    return charges


def greedy_plan(problem: Problem) -> Plan:
    """The jobs advance in turn, and each operation takes the machine that would then have the least work."""
    order = sorted(range(len(problem.steps)), key=lambda step: problem.steps[step].number)
    loads, places = [0] * len(problem.places), [0] * len(order)
    for step in order:
        load, places[step] = min((loads[place] + time, place) for place, time in problem.steps[step].times.items())
        loads[places[step]] = load
    return plan_of_sketch(problem, Sketch(with_parts_joined(problem, places), order))


def plan_of_sketch(problem: Problem, sketch: Sketch) -> Plan:
    """Each trip goes to the vehicle that is likely to be there first. Vehicles charge only when they must."""
    places, order = sketch.places, _after_their_arcs(problem, sketch)
    queues: list[list[int]] = [[] for _ in range(problem.machines)]
    routes: list[list[int]] = [[] for _ in problem.fleet]
    vehicles = [(kind.ready, kind.place) for kind in problem.fleet]
    free, starts, ends = [0] * problem.machines, [0] * len(order), [0] * len(order)
    for index in order:
        step, origin, place = problem.steps[index], origin_of(problem, places, index), places[index]
        ready = max([problem.releases[step.job], *(ends[arc.before] + arc.lag for arc in problem.arcs_into[index])])
        if problem.needs_trip(origin, place):
            arrivals = [
                time + kind.drives[at][origin] for kind, (time, at) in zip(problem.fleet, vehicles, strict=True)
            ]
            vehicle = arrivals.index(min(arrivals))
            ready = max(ready, arrivals[vehicle]) + problem.fleet[vehicle].loaded(origin, place)
            vehicles[vehicle] = ready, place
            routes[vehicle].append(index)
        starts[index] = ends[index] = ready
        if not step.is_unload:
            starts[index] = max(ready, free[place])
            ends[index] = free[place] = starts[index] + step.times[place]
            queues[place].append(index)
    return with_needed_charges(problem, with_held_resources(problem, Plan(places, queues, routes, {}), starts, order))


def _after_their_arcs(problem: Problem, sketch: Sketch) -> list[int]:
    """The sketch's order, with each step put off until all that it waits for have had their turns."""
    turns = {step: turn for turn, step in enumerate(sketch.order)}
    for step in sorted(turns, key=problem.ranks.__getitem__):
        turns[step] = max([turns[step], *(turns[arc.before] for arc in problem.arcs_into[step])])
    return sorted(turns, key=lambda step: (turns[step], problem.ranks[step]))
