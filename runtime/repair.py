"""Makes a valid plan of one that is nearly so."""

from agvshop.runtime.plan import Plan, Times, origin_of
from agvshop.runtime.problem import Problem


def in_order_of(plan: Plan, times: Times) -> Plan:
    """Queues and routes sorted by times that keep each job's order. Such orders never contradict each other."""
    return plan._replace(
        queues=[sorted(queue, key=lambda step: (times.starts[step], step)) for queue in plan.queues],
        routes=[sorted(route, key=lambda step: (times.pickups[step], step)) for route in plan.routes],
    )


def with_needed_charges(problem: Problem, plan: Plan) -> Plan:
    if problem.battery is None:
        return plan
    travel, charger, charges = problem.travel, problem.charger, set(plan.charges)
    for route in plan.routes:
        place, level = problem.load, problem.battery
        for step in route:
            origin, target = origin_of(problem, plan.places, step), plan.places[step]
            level -= travel[place][origin] + travel[origin][target]
            if step in charges or level < travel[target][charger]:
                charges.add(step)
                level = problem.battery - travel[charger][origin] - travel[origin][target]
            place = target
    return plan._replace(charges=frozenset(charges))
