"""Says what stops a plan from being driven."""

from itertools import pairwise

from agvshop.domain.values import format_time
from agvshop.heuristics.kernel.events import Events
from agvshop.heuristics.traffic.router import Router

OPENING = "No plan was found that can be driven"
ADVICE = "If vehicles can stand off the lane there, make it a bay (--bays)"


def blockage_of(router: Router, events: Events, position: int) -> str:
    """The router must still stand before the trip at this position, which found no way."""
    problem, book, network = router.problem, router.routing.book, router.problem.shop.layout.network
    assert network is not None
    nodes, rests = list(network.nodes), book.visits["node"][book.drivers["last"]].tolist()
    if router.beginning is None:
        stuck = f"vehicle {router.names[router.trapped]} cannot leave the node {nodes[rests[router.trapped]]}"
        return f"{OPENING}: {stuck} before another, which is under way, comes there. {ADVICE}."
    event = events[position]
    vehicle, origin, target = int(event["resource"]), problem.places[event["origin"]], problem.places[event["target"]]
    job = problem.shop.jobs[problem.steps[event["number"] >> 1].job].name
    stuck = f"{OPENING}: vehicle {router.names[vehicle]} cannot take job {job} from {origin} to {target}"
    has_battery = problem.fleet[vehicle].battery is not None
    legs = [
        *pairwise([nodes[rests[vehicle]], origin, target]),
        *((origin, c) for c in problem.shop.layout.plugs if has_battery),
    ]
    for node in (node for start, goal in legs for node, _ in next(network.paths_from(start, [goal]))):
        for other in (other for other, rest in enumerate(rests) if rest == node and other != vehicle):
            if not router.floor.is_bay[node]:
                who = f"{'the retired ' * (other >= problem.vehicles)}vehicle {router.names[other]}"
                reason = f"{who} blocks the node {nodes[node]}, and finds no way to make room"
                return f"{stuck}, since {reason}. {ADVICE}."
    level = f"its battery, of which {format_time(problem.to_time(int(book.drivers['level'][vehicle])))} is left,"
    reason = f"{level} does not last from the node" if has_battery else "it finds no free way on from the node"
    advice = "Allow more room with --bays" + ", or give it a larger battery" * has_battery
    return f"{stuck}, since {reason} {nodes[rests[vehicle]]}. {advice}."
