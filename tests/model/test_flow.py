"""The fleet's flow, on shops where machines must be kept in jobs."""

import os
from dataclasses import replace
from functools import partial

import pytest

import agvshop
from agvshop.model.bounds.flow import solve_flow
from agvshop.runtime.plans.schedules import to_plan
from agvshop.runtime.problem.problem import Problem
from real_shops import any_shop
from support import brute_force, findings

SEEDS = range(int(os.environ.get("AGVSHOP_SEEDS", 24)))


def flow_bound(problem, start=None):
    return findings(partial(solve_flow, True), problem, start, 0)[1]


def test_a_vehicle_must_wait_for_a_job_or_come_back_for_it():
    places = ["Z", "X", "A", "B", "C"]
    layout = agvshop.Layout(places, [[5 * (a != b) for a in places] for b in places], "Z", "X")
    shop = agvshop.Shop([[{machine: 20}] for machine in "ABC"], layout=layout, fleet=agvshop.Fleet(1))
    driving_alone = 5 * (6 + 2)  # Six loaded trips, and two back to Z.
    assert driving_alone + 10 <= flow_bound(Problem(shop)) <= brute_force(shop)


@pytest.mark.many_cases
@pytest.mark.parametrize("seed", SEEDS)
def test_the_flow_is_not_above_a_good_schedule(seed):
    if seed % 2:
        shop = replace(any_shop(seed, lengths=(1, 2, 3, 2, 1), most_machines=4), objective="makespan")
    else:
        shop = agvshop.generate(2 + seed % 3, 2 + seed % 5, 2, vehicles=1 + seed // 2 % 2, seed=seed)
    problem, result = Problem(shop), agvshop.solve(shop, max_evaluations=5000, workers=1, time_limit=600)
    if problem.transport:
        assert flow_bound(problem, to_plan(problem, result.schedule) if seed % 4 < 2 else None) <= result.makespan
