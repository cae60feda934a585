"""Which compiled code the annealer needs for a problem. There are three variants, and a shop needs only its own."""

from functools import partial

import numpy as np

from agvshop.heuristics.annealing.annealer import Annealer
from agvshop.heuristics.annealing.pricing import Loads, Pricing
from agvshop.heuristics.annealing.stretch import Stretch
from agvshop.heuristics.dispatching.dispatcher import Dispatcher
from agvshop.heuristics.evolution.decoder import Chromosome
from agvshop.heuristics.kernel.events import EVENT
from agvshop.heuristics.kernel.needs import new_scratch, put_parts_first
from agvshop.heuristics.kernel.simulator import Simulator, Variant, variant_for
from agvshop.heuristics.kernel.timing import score_of_jobs, trace_charges
from agvshop.heuristics.traffic.solving import TRAFFIC_ANNEALING
from agvshop.runtime.problem.problem import Problem
from agvshop.runtime.run.compiling import Bundles, sample_problem
from agvshop.runtime.run.run import Run


def annealing_kernels(problem: Problem | None) -> Bundles:
    """With no problem, those for the paper's shop."""
    if problem is not None and problem.has_traffic:
        return TRAFFIC_ANNEALING | annealing_kernels(problem.without_traffic)
    return ANNEALING[Variant.PAPER if problem is None else variant_for(problem)]


def _exercise_dispatching(problem: Problem) -> None:
    simulator = Simulator(problem)
    dispatcher, shop = Dispatcher(simulator), simulator.shop
    dispatcher.from_chromosome(Chromosome(shop.job_of, shop.first_option[:-1]))
    timed = simulator.time(simulator.in_order_of_time(dispatcher.extend(dispatcher.beginning())))
    score_of_jobs(simulator.objective, timed.state, timed.state[simulator.first_job :])
    if simulator.rules is not None:
        trace_charges(
            shop, simulator.rules, simulator.first_state.copy(), timed.events, *np.zeros((2, shop.steps), np.int64)
        )
        put_parts_first(shop, shop.job_of[:0], 2, new_scratch(shop._replace(has_needs=True)), shop.job_of[:0])


def _exercise_annealing(problem: Problem) -> None:
    """With no moves, on a list that was never built: dispatching is compiled beside this."""
    simulator = Simulator(problem)
    events = np.zeros(simulator.event_count, EVENT)
    events["number"] = np.arange(len(events))
    pricing = Pricing(simulator, Loads.even(simulator.shop.machines))
    stretch = Stretch(simulator, pricing, simulator.first_state, events)
    Annealer(Run(problem, time_limit=3600), simulator).anneal(stretch, stretch.chain_from(events), 1, 0, moves=0)


def _bundle(name: str, objective: str, has_rules: bool = False) -> Bundles:
    sample = partial(sample_problem, objective, has_rules)
    return {name: [lambda: _exercise_annealing(sample()), lambda: _exercise_dispatching(sample())]}


ANNEALING = {
    Variant.ALL_RULES: _bundle("annealing with rules", "flow_time", has_rules=True),
    Variant.PAPER_RESOURCES: _bundle("annealing with prices", "flow_time"),
    Variant.PAPER: _bundle("annealing", "makespan"),
}
