"""The Lagrangian bound is never above the optimum, and is strong where dates are tight."""

import os
import random
from dataclasses import replace

import pytest

import agvshop
from agvshop.model import sources
from agvshop.model.bounds import time_grid
from agvshop.model.bounds.instant import instant_bounds
from agvshop.model.bounds.lagrangian import Lagrangian, prepare_prices
from agvshop.runtime.problem import Problem
from brute_force import BruteForce
from real_shops import any_shop
from support import cli, needs_benchmarks

SEEDS = range(int(os.environ.get("AGVSHOP_SEEDS", 40)))


def bound_of(shop, iterations=400):
    prepare_prices(shop)
    problem = Problem(shop)
    if (grid := time_grid.grid_of(problem)) is None:
        return 0
    relaxation = Lagrangian(grid)
    for _ in range(iterations):
        relaxation.iterate()
    return problem.costs.to_value(relaxation.bound)


def crowded_shop(seed):
    """Every rule but for the fleet's, which the relaxation drops anyway, and always some sums."""
    shop, draw = any_shop(seed, lengths=(2, 1, 1) if seed % 4 == 0 else (2, 1), most_vehicles=1), random.Random(seed)
    jobs = [job if job.due is not None else replace(job, due=min(job.operations[0].values())) for job in shop.jobs]
    sums = draw.sample(["tardiness", "late_jobs", "flow_time"], draw.randint(1, 3))
    return replace(shop, jobs=jobs, objective={name: draw.choice([1, 2, 0.25]) for name in sums})


@pytest.mark.parametrize("seed", SEEDS)
def test_it_is_never_above_the_optimum_on_a_fine_grid_or_a_coarse_one(seed, monkeypatch):
    shop = crowded_shop(seed)
    optimum = BruteForce(shop).optimum()
    assert bound_of(shop) <= optimum
    monkeypatch.setattr(time_grid, "CELLS_PER_OPERATION", (0.1, 2))
    assert bound_of(shop) <= optimum


def test_a_break_counts_against_the_jobs_that_cannot_be_done_before_it():
    jobs = [agvshop.Job(f"J{time}", [{"A": time}], due=0) for time in (2, 3, 4)]
    shop = agvshop.Shop(jobs, machines=[agvshop.Machine("A", closed=[(4, 10)])], transport=False, objective="tardiness")
    assert 25 <= bound_of(shop, 2000) <= 2 + 11 + 15


def test_a_job_may_take_its_slower_machine():
    jobs = [agvshop.Job(f"J{n}", [{"A": 4, "B": 6}], release=1) for n in range(3)]
    assert bound_of(agvshop.Shop(jobs, transport=False, objective="flow_time"), 2000) == 4 + 6 + 8


@needs_benchmarks
def test_it_is_most_of_the_best_known_tardiness():
    shop, (entry,) = agvshop.read("la26_wt13"), agvshop.catalogue("la26_wt13")
    assert (
        2 * max(instant_bounds(Problem(shop)).values())
        < 0.7 * entry.best_known
        < bound_of(shop, 1000)
        < entry.best_known
    )


def test_the_command_names_it_and_adds_the_other_measures(tmp_path):
    jobs = [agvshop.Job(f"J{n}", [{"A": 4, "B": 6}, {"B": 1}], due=5) for n in range(4)]
    shop = agvshop.Shop(jobs, transport=False, objective={"tardiness": 1, "makespan": 2})
    agvshop.write(shop, tmp_path / "shop.json")
    assert sources.LAGRANGIAN in cli("bound", tmp_path / "shop.json", "--time-limit", 60).stdout
    proven = agvshop.bound(shop, time_limit=60).bounds[sources.LAGRANGIAN]
    assert bound_of(replace(shop, objective="tardiness")) + 2 * 10 <= proven <= BruteForce(shop).optimum()
