"""Plans made in plain Python and with no search: from a sketch, or from nothing."""

from agvshop.runtime.plan import Plan, Sketch, origin_of, with_parts_joined
from agvshop.runtime.problem import Problem
from agvshop.runtime.repair import with_needed_charges
from agvshop.runtime.sharing import with_crews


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
    return with_needed_charges(problem, with_crews(problem, Plan(places, queues, routes, {}), starts, order))


def _after_their_arcs(problem: Problem, sketch: Sketch) -> list[int]:
    """The sketch's order, with each step put off until all that it waits for have had their turns."""
    turns = {step: turn for turn, step in enumerate(sketch.order)}
    for step in sorted(turns, key=problem.ranks.__getitem__):
        turns[step] = max([turns[step], *(turns[arc.before] for arc in problem.arcs_into[step])])
    return sorted(turns, key=lambda step: (turns[step], problem.ranks[step]))
