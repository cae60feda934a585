"""What the tests of the annealer, the dispatcher and the hybrid's parts share."""

import agvshop
from agvshop.heuristics.annealing.annealer import Annealer
from agvshop.heuristics.bundles import annealing_kernels
from agvshop.heuristics.incumbent import Incumbent
from agvshop.runtime.plans.plan import cost_of
from agvshop.runtime.plans.schedules import to_schedule
from agvshop.runtime.plans.timing import earliest_times
from agvshop.runtime.problem.problem import Problem
from agvshop.runtime.run.compiling import ensure_compiled
from agvshop.runtime.run.run import Run
from real_shops import any_shop


def search_of(shop, **limits):
    problem = Problem(shop)
    ensure_compiled(annealing_kernels(problem))
    incumbent = Incumbent(Run(problem, time_limit=3600, **limits))
    return incumbent, Annealer(incumbent.run, incumbent.simulator)


def long_shop(seed):
    """Any mixture of rules and measures, with enough events for several windows."""
    return any_shop(seed, lengths=(3, 1, 4, 2, 5) * 6, most_machines=5, most_vehicles=4)


def checked_score(simulator, events):
    """The cost and makespan of a whole list, by the plain Python timing. Its schedule must pass the checker."""
    problem, plan = simulator.problem, simulator.plan_of(events)
    times = earliest_times(problem, plan)
    assert agvshop.check(problem.shop, to_schedule(problem, plan, times)) == []
    return cost_of(problem, plan, times), times.makespan


def by_evaluations(shop, evaluations, method="hybrid", **options):
    """A solve that repeats exactly, however busy the machine is."""
    return agvshop.solve(shop, method, max_evaluations=evaluations, workers=1, time_limit=3600, **options)
