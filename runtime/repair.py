"""Makes a valid plan of one that is nearly so."""

from agvshop.domain.errors import SolverError
from agvshop.runtime.plan import Plan, Times, trips_of
from agvshop.runtime.problem import Problem
from agvshop.runtime.sharing import with_crews, with_plugs
from agvshop.runtime.timing import earliest_times


def in_order_of(problem: Problem, plan: Plan, times: Times) -> Plan:
    """With all its queues and routes sorted by times that keep every arc. Such orders never contradict each other."""
    ranks = problem.ranks
    return with_crews(problem, plan, times.starts)._replace(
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
