"""The Lagrangian bounds are never above the optimum, and are strong where dates are tight or vehicles short."""

import os
import random
from dataclasses import replace

import pytest

import agvshop
from agvshop.model import sources
from agvshop.model.bounds.instant import instant_bounds
from agvshop.model.bounds.lagrangian import grids as fleet_grid
from agvshop.model.bounds.lagrangian import grids as time_grid
from agvshop.model.bounds.lagrangian.proving import prepare_prices, price_drives
from agvshop.model.bounds.lagrangian.relaxation import Relaxation, Volume
from agvshop.model.bounds.lagrangian.smoothing import Branching, Refutation, SumAscent
from agvshop.runtime.problem.problem import Problem
from agvshop.runtime.run.run import Run
from brute_force import BruteForce
from real_shops import any_shop
from support import cli, needs_benchmarks, shop_of_any_scale

SEEDS = range(int(os.environ.get("AGVSHOP_SEEDS", 40)))
WORK = 1e9


def ascended(ascent, rounds):
    for done in range(rounds):
        if not ascent.has_converged:
            ascent.improve(done / rounds)
    return ascent.bound


def bound_of(shop, iterations=400):
    """With prices on machines alone."""
    prepare_prices(Problem(shop))
    problem = Problem(shop)
    relaxation = Relaxation.of_machines(problem, None)
    return 0 if relaxation is None else problem.costs.to_value(ascended(Volume(relaxation), iterations))


def timed_bound(shop, first_deadline=None, rounds=60):
    """With prices on drives too: of the sums, or from a first deadline of the makespan."""
    prepare_prices(Problem(shop))
    problem = Problem(shop)
    deadline = first_deadline and max(1, problem.to_ticks(round(first_deadline, 3)))
    if (relaxation := Relaxation.with_fleet(problem, deadline, WORK)) is None:
        return 0
    ascent = SumAscent(relaxation) if deadline is None else Refutation(relaxation, deadline)
    return problem.costs.to_value(ascended(ascent, rounds))


def branched_bound(shop, first_deadline, branches=60):
    prepare_prices(Problem(shop))
    problem = Problem(shop)
    deadline = max(1, problem.to_ticks(round(first_deadline, 3)))
    if (relaxation := Relaxation.with_fleet(problem, deadline, WORK)) is None:
        return 0
    tree = Branching(Refutation(relaxation, deadline))
    for _ in range(branches):
        if not tree.has_converged:
            tree.improve(0)
    return problem.costs.to_value(tree.bound)


def driven_shop(seed):
    """Vehicles with any rules, one-way drives, zero times and decimals; or the paper's rules, on any scale."""
    if seed % 5 == 4:
        return shop_of_any_scale(seed)
    shops = (
        any_shop(seed + 10_000 * n, (1, 1, 1) if seed % 8 == 0 else (2, 1), 2, 1 + (seed % 8 > 0)) for n in range(100)
    )
    # Drives that take no time merge places, and many shops would be left with no drive to price.
    return next(shop for shop in shops if Relaxation.with_fleet(Problem(shop), None, WORK))


def with_sums(shop, seed):
    draw = random.Random(seed)
    jobs = [job if job.due is not None else replace(job, due=min(job.operations[0].values())) for job in shop.jobs]
    sums = draw.sample(["tardiness", "late_jobs", "flow_time"], draw.randint(1, 3))
    return replace(shop, jobs=jobs, objective={name: draw.choice([1, 2, 0.25]) for name in sums})


def coarsen(monkeypatch):
    monkeypatch.setattr(fleet_grid, "CELLS_PER_DRIVE", 1)
    monkeypatch.setattr(fleet_grid, "CELLS_PER_OPERATION", (0.1, 2))
    monkeypatch.setattr(fleet_grid, "LEAST_KEPT", 0.01)
    monkeypatch.setattr(fleet_grid, "LEVELS", (4, 1))


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_priced_drives_never_refute_the_least_makespan(seed, monkeypatch):
    shop = replace(driven_shop(seed), objective="makespan")
    if optimum := BruteForce(shop).optimum():
        assert max(timed_bound(shop, optimum), timed_bound(shop, 0.8 * optimum)) <= optimum
        assert branched_bound(shop, optimum) <= optimum
        coarsen(monkeypatch)
        assert max(timed_bound(shop, 0.8 * optimum), branched_bound(shop, 0.8 * optimum)) <= optimum


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_priced_drives_never_bound_a_sum_above_its_optimum(seed, monkeypatch):
    shop = with_sums(driven_shop(seed), seed)
    optimum = BruteForce(shop).optimum()
    assert timed_bound(shop) <= optimum
    coarsen(monkeypatch)
    assert timed_bound(shop) <= optimum


def test_priced_drives_see_that_one_vehicle_must_drive_back_and_charge():
    layout = {"coordinates": {"Z": (0, 0), "A": (4, 0), "C": (0, 1)}, "load": "Z", "charger": "C"}
    shop = agvshop.Shop([[{"A": 1}]] * 3, layout=layout, fleet={"vehicles": 1, "battery": 10, "charge_time": 7})
    optimum = BruteForce(shop).optimum()
    assert max(instant_bounds(Problem(shop)).values()) < timed_bound(shop, 20, rounds=400) == optimum
    late = replace(shop, objective="flow_time")
    assert 1.5 * bound_of(late) < timed_bound(late, rounds=200) <= BruteForce(late).optimum()


@pytest.mark.slow
@needs_benchmarks
def test_priced_drives_beat_the_fleets_flow_on_a_shop_with_few_vehicles():
    assert 82 <= timed_bound(agvshop.read("MK01_3"), 76, rounds=600) <= agvshop.catalogue("MK01_3")[0].best_known


@pytest.mark.slow
@needs_benchmarks
def test_branching_on_machines_proves_what_the_prices_alone_cannot():
    shop = agvshop.read("EX83")
    assert (timed_bound(shop, 80, rounds=300), branched_bound(shop, 82, branches=400)) == (82, 84)


@pytest.mark.slow
def test_a_battery_that_binds_only_past_the_first_deadline_still_counts():
    layout = {"coordinates": {"Z": (0, 0), "A": (4, 0), "C": (0, 1)}, "load": "Z", "charger": "C"}
    shop = agvshop.Shop([[{"A": 1}]] * 4, layout=layout, fleet={"vehicles": 1, "battery": 28, "charge_time": 7})
    tireless, run = replace(shop, fleet=agvshop.Fleet(1)), Run(Problem(shop), time_limit=600)
    prepare_prices(Problem(shop))
    run.prove(20)
    price_drives(run, 600)
    assert BruteForce(tireless).optimum() < run.lower_bound <= BruteForce(shop).optimum()


def crowded_shop(seed):
    """Every rule but for the fleet's, which the relaxation drops anyway, and always some sums."""
    return with_sums(any_shop(seed, lengths=(2, 1, 1) if seed % 4 == 0 else (2, 1), most_vehicles=1), seed)


@pytest.mark.many_cases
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


@pytest.mark.slow
@needs_benchmarks
def test_it_is_most_of_the_best_known_tardiness():
    shop, (entry,) = agvshop.read("la26_wt13"), agvshop.catalogue("la26_wt13")
    assert (
        2 * max(instant_bounds(Problem(shop)).values())
        < 0.7 * entry.best_known
        < bound_of(shop, 1000)
        < entry.best_known
    )


@pytest.mark.slow
def test_the_command_names_it_and_adds_the_other_measures(tmp_path):
    jobs = [agvshop.Job(f"J{n}", [{"A": 4, "B": 6}, {"B": 1}], due=5) for n in range(4)]
    shop = agvshop.Shop(jobs, transport=False, objective={"tardiness": 1, "makespan": 2})
    agvshop.write(shop, tmp_path / "shop.json")
    assert sources.LAGRANGIAN in cli("bound", tmp_path / "shop.json", "--time-limit", 60).stdout
    proven = agvshop.bound(shop, time_limit=60).bounds[sources.LAGRANGIAN]
    assert bound_of(replace(shop, objective="tardiness")) + 2 * 10 <= proven <= BruteForce(shop).optimum()
