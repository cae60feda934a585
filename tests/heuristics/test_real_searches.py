"""Every search under rules (12) to (22)."""

import os
import random

import pytest

import agvshop
from brute_force import BruteForce
from real_shops import any_shop

SEEDS = range(int(os.environ.get("AGVSHOP_SEEDS", 40)))


def larger_shop(seed):
    return any_shop(seed, lengths=(3, 1, 4, 2, 3, 2, 4), most_machines=4, most_vehicles=4)


@pytest.mark.parametrize("seed", SEEDS)
def test_any_chromosome_decodes_to_a_valid_schedule_of_the_stated_value(seed):
    shop, draw = larger_shop(seed), random.Random(seed)
    decoder = agvshop.Decoder(shop)
    genes = draw.sample(decoder.jobs, len(decoder.jobs)), [draw.choice(names) for names in decoder.eligible]
    result = agvshop.Result(shop, decoder.schedule(*genes))
    assert agvshop.check(shop, result.schedule) == []
    assert (result.makespan, result.objective) == (decoder.makespan(*genes), decoder.objective(*genes))


@pytest.mark.many_cases
@pytest.mark.parametrize("method", ["hgwoa", "ga", "pso", "de"])
@pytest.mark.parametrize("name", ["workshop", "gearboxes"])
def test_each_population_method_improves_the_objective(method, name):
    result = agvshop.solve(name, method, max_evaluations=3000, workers=1, time_limit=600)
    assert agvshop.check(result.shop, result.schedule) == []
    assert result.objective == result.improvements[-1].objective < 0.8 * result.improvements[0].objective


@pytest.mark.slow
def test_the_search_alone_finds_nearly_every_tiny_optimum():
    """The list cannot say everything: that a vehicle should wait for a plug which is free, for one."""
    misses = 0
    for shop in map(any_shop, SEEDS):
        optimum = BruteForce(shop).optimum()
        misses += agvshop.solve(shop, max_evaluations=30_000, workers=1, time_limit=600).objective > optimum
    assert misses <= len(SEEDS) // 20


def test_once_nothing_is_late_the_plan_is_made_short():
    shop = agvshop.generate(12, 4, 3, seed=3)
    shortest = agvshop.solve(shop, max_evaluations=300_000, workers=1, time_limit=600).makespan
    jobs = [agvshop.Job(job.name, job.operations, due=10_000) for job in shop.jobs]
    slack = agvshop.Shop(jobs, machines=shop.machines, objective="tardiness")
    result = agvshop.solve(slack, max_evaluations=300_000, workers=1, time_limit=600)
    assert (result.status, result.objective) == ("optimal", 0)
    assert result.makespan <= 1.05 * shortest < result.improvements[0].makespan


def test_a_calendar_is_not_unrolled_up_to_a_distant_date():
    machine = agvshop.Machine("A", closed=[(0, 0.001, 0.002), (9_000_000, 9_000_001)])
    shop = agvshop.Shop([agvshop.Job("J", [{"A": 0.002}], release=9_000_000)], machines=[machine], transport=False)
    for method in ("hybrid", "hgwoa"):
        assert agvshop.solve(shop, method, max_evaluations=10, workers=1).makespan == 9_000_001.004
