"""The tabu search: its graph agrees with exact times, and the hybrid gives it time only where it gains."""

import pytest

import agvshop
from agvshop.heuristics.annealing.annealer import Annealer
from agvshop.heuristics.evolution.decoder import Chromosome
from agvshop.heuristics.incumbent import Incumbent
from agvshop.heuristics.tabu.search import Elite, Searcher, TabuParameters, TabuSearch, has_tabu
from agvshop.runtime.problem.problem import Problem
from agvshop.runtime.run.compiling import prepare
from agvshop.runtime.run.run import Run, Tuning


def searching(shop, **limits):
    problem = Problem(shop)
    prepare(problem, agvshop.Hybrid())
    run = Run(problem, time_limit=3600, **limits)
    incumbent = Incumbent(run)
    return run, incumbent, incumbent.simulator.all_rules


def improved(searcher, start, patience=300):
    *_, found = searcher.improve(start, patience, lambda: False)
    return found


def random_start(searcher):
    shop = searcher.shop
    return searcher.shuffled(searcher.solution_of(Chromosome(shop.job_of, shop.first_option[:-1])))


@pytest.mark.parametrize("seed", range(40))
def test_what_it_finds_or_breeds_is_a_schedule_of_the_makespan_that_it_claims(seed):
    rules = [(), ("dates",), ("setups",), ("dates", "setups")][seed % 4]
    rules += [(), ("assemblies",), (), ("waits",), ("assemblies", "waits")][seed % 5]
    times = {"min_time": 0, "max_time": 3} if seed % 8 < 4 else {}
    shop = agvshop.generate(
        2 + seed % 7, 3, 4, flexibility=1 + seed % 3, seed=seed, rules=rules, no_transport=True, **times
    )
    run, incumbent, rules = searching(shop)
    searcher = Searcher(run, incumbent.simulator.shop, rules, worker=0)
    parents = [improved(searcher, random_start(searcher)) for _ in range(2)]
    for found in (*parents, improved(searcher, searcher.between(*parents), patience=0)):
        assert (
            incumbent.offer(incumbent.dispatcher.from_chromosome(searcher.genes_of(found.solution))).score.makespan
            == found.makespan
        )
    assert agvshop.check(shop, run.best) == []


def test_a_child_lies_between_its_parents():
    run, incumbent, rules = searching(agvshop.generate(10, 5, 5, flexibility=1, no_transport=True))
    searcher = Searcher(run, incumbent.simulator.shop, rules, worker=0)
    one, other = (Elite(0, random_start(searcher)) for _ in range(2))
    child, apart = Elite(0, searcher.between(one, other)), searcher.distance(one, other)
    assert 0 < searcher.distance(child, one) < apart
    assert searcher.distance(child, one) + searcher.distance(child, other) == apart


@pytest.mark.parametrize(
    ("options", "suits"),
    [
        ({}, True),
        ({"rules": "setups,fleet"}, True),
        ({"rules": "assemblies,waits,crews"}, True),
        ({"rules": "calendars"}, False),
        ({"objective": "flow_time"}, False),
    ],
)
def test_it_is_used_only_where_tails_are_exact(options, suits):
    assert has_tabu(Problem(agvshop.generate(**options))) == suits


def test_a_short_fleet_stretches_its_makespan_and_an_ample_one_does_not():
    stretches = []
    for vehicles in (1, 20):
        run, incumbent, _ = searching(agvshop.generate(vehicles=vehicles, battery=1000), max_evaluations=100_000)
        run.tuning = Tuning(TabuParameters(trial_share=1))
        search, annealer = TabuSearch(incumbent, [], recombination=True), Annealer(run, incumbent.simulator)
        while not run.finished:
            search.work(annealer)
        stretches.append(search.stretch)
    assert stretches[0] > 1.2
    assert stretches[1] == pytest.approx(1, abs=0.01)


def test_the_hybrid_reaches_a_job_shops_optimum_and_repeats_itself():
    shop = agvshop.generate(8, 6, 6, flexibility=1, max_time=99, no_transport=True)
    first, second = (agvshop.solve(shop, max_evaluations=200_000, workers=1, time_limit=600) for _ in range(2))
    assert first.schedule == second.schedule
    assert first.makespan == agvshop.solve(shop, "cpsat", time_limit=600, warm_start=first).lower_bound
