"""The easier models that an exact solve begins with: pairs in place of chains, and no batteries."""

import os
import random
import time
from contextlib import suppress

import pytest

import agvshop
from agvshop.model import sources
from agvshop.model.cpsat import tasks as cpsat
from agvshop.model.milp import tasks as milp
from agvshop.runtime.plans.schedules import to_plan
from agvshop.runtime.problem.problem import Problem
from agvshop.runtime.run.findings import Effort, Proof
from brute_force import BruteForce
from support import findings, needs_benchmarks, quick_result

SEEDS = range(int(os.environ.get("AGVSHOP_SEEDS", 24)))
PLACES = ["A", "B", "Z", "X", "C"]


def tiny_shop(seed):
    """Two in three are on a grid, where pairs are exact. Batteries are tight, loose or absent."""
    draw = random.Random(seed)
    while True:
        unit = draw.choice([1, 1, 0.5])
        points = [divmod(spot, 3) for spot in draw.sample(range(9), len(PLACES))]
        travel = [[abs(a[0] - b[0]) + abs(a[1] - b[1]) for b in points] for a in points]
        if seed % 3 == 2:
            travel = [[draw.randint(0, 6) * (a != b) for b in PLACES] for a in PLACES]
        layout = agvshop.Layout(PLACES, [[unit * t for t in row] for row in travel], "Z", draw.choice(["X", None]), "C")
        jobs = [
            [
                {machine: unit * draw.randint(1, 6) for machine in draw.sample("AB", draw.randint(1, 2))}
                for _ in range(n)
            ]
            for n in draw.choice([(2, 1), (1, 1, 1), (2, 2)])
        ]
        battery = draw.choice([None, 200, draw.randint(4, 14), draw.randint(4, 14)])
        with suppress(agvshop.InputError):
            fleet = agvshop.Fleet(draw.randint(1, 2), battery and unit * battery, battery and unit * draw.randint(0, 6))
            return agvshop.Shop(jobs, machines=["A", "B"], layout=layout, fleet=fleet)


@pytest.mark.many_cases
@pytest.mark.parametrize("seed", SEEDS)
def test_both_solvers_prove_the_optimum_whichever_stages_they_take(seed):
    problem = Problem(shop := tiny_shop(seed))
    start, optimum = to_plan(problem, quick_result(shop).schedule) if seed % 2 else None, BruteForce(shop).optimum()
    for schedule, bound in (
        findings(cpsat.solve_exactly, problem, start, 0),
        findings(milp.solve_exactly, problem, start, "highs", True, True),
    ):
        assert agvshop.check(shop, schedule) == []
        assert schedule.makespan == bound == optimum


def sources_of(shop):
    problem, sent = Problem(shop), []
    start = to_plan(problem, quick_result(shop).schedule)
    milp.solve_exactly(problem, start, "highs", True, True, Effort(time.time() + 120), sent.append)
    return {finding.source for finding in sent if isinstance(finding, Proof)}


def test_a_battery_is_left_out_where_it_cannot_run_low_and_elsewhere_only_at_first():
    layout = {"coordinates": {"Z": (0, 0), "A": (4, 0), "C": (0, 1)}, "load": "Z", "charger": "C"}
    shop = agvshop.Shop([[{"A": 1}]] * 3, layout=layout, fleet={"vehicles": 1, "battery": 10, "charge_time": 7})
    assert sources_of(shop) == {sources.WITHOUT_BATTERIES, sources.EXACT_MODEL}
    assert sources_of(shop.with_fleet(battery=500)) == {sources.EXACT_MODEL}


@pytest.mark.slow
@needs_benchmarks
@pytest.mark.parametrize("name", ["EX11", "MFJST01"])
def test_the_milp_itself_proves_a_published_optimum(name):
    result = agvshop.solve(name, "milp", time_limit=230, workers=1)
    assert result.exact.status == "optimal"
    assert result.exact.bound == result.makespan == agvshop.catalogue(name)[0].best_known
