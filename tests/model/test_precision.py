"""No bound is above the optimum, however large or fine the times."""

import os
from functools import partial

import pytest

import agvshop
from agvshop.model.bounds.flow import solve_flow
from agvshop.model.bounds.instant import instant_bounds
from agvshop.model.cpsat import tasks as cpsat
from agvshop.model.milp import tasks as milp
from agvshop.runtime.plans.schedules import to_plan
from agvshop.runtime.problem.problem import Problem
from support import ROOT, brute_force, findings, quick_result, shop_of_any_scale

FALSE_BOUNDS = ROOT / "tests" / "data" / "false-bounds"


@pytest.mark.many_cases
@pytest.mark.parametrize("seed", range(int(os.environ.get("AGVSHOP_SCALES", 16))))
def test_no_false_bound_at_any_scale(seed):
    shop = shop_of_any_scale(seed)
    problem, optimum = Problem(shop), brute_force(shop)
    start = to_plan(problem, quick_result(shop).schedule) if seed % 2 else None
    exact = [
        findings(cpsat.solve_exactly, problem, start, 0),
        findings(milp.solve_exactly, problem, start, "cpsat" if seed % 8 < 2 else "highs", True, True),
    ]
    for schedule, bound in exact:
        assert agvshop.check(shop, schedule) == []
        assert 0.999 * optimum <= bound <= optimum
    for relaxation in (partial(solve_flow, False), partial(solve_flow, True), cpsat.solve_without_fleet):
        assert 0 < findings(relaxation, problem, start, 0)[1] <= optimum
    assert problem.to_time(max(instant_bounds(problem).values())) <= optimum


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "method", "optimum"), [("cpsat", agvshop.CpSat, 10_351_442.078), ("highs", agvshop.Milp, 21_795_828.795)]
)
def test_a_shop_past_a_solvers_range_gets_a_close_bound_and_a_note(file, method, optimum):
    result = agvshop.solve(FALSE_BOUNDS / f"{file}.json", method(quick_start=False), time_limit=600)
    assert 0.9999 * optimum < result.lower_bound <= optimum == result.makespan
    assert result.status == "optimal" or "rounded down" in result.notes[0]


@pytest.mark.slow
def test_a_changed_model_past_the_range_proves_nothing():
    model = agvshop.MilpModel(agvshop.read(FALSE_BOUNDS / "highs.json"))
    model.pyomo.makespan.setlb(1)
    result = model.solve(time_limit=600)
    assert (result.status, "too large" in result.notes[0]) == ("feasible", True)
    assert result.lower_bound <= 21_795_828.795


def test_a_source_that_a_schedule_has_refuted_is_not_heard_again(shop, result):
    class Boastful:
        name = "boastful"

        def solve(self, run):
            run.prove(result.makespan + 1, "a slip")
            run.offer(result.schedule)
            run.prove(result.makespan, "a slip")

    solved = agvshop.solve(shop, Boastful())
    assert (solved.status, "(a slip) is dropped" in solved.notes[0]) == ("feasible", True)
