"""The exact models and the bounds under rules (12) to (22), against brute force."""

import csv
import os
import time
from dataclasses import replace
from functools import partial

import pyomo.environ as pyo
import pytest
import worked_plant

import agvshop
from agvshop.domain.shop.rules import PLANTS, Rule
from agvshop.model.bounds.flow import solve_flow
from agvshop.model.bounds.instant import instant_bounds
from agvshop.model.cpsat import tasks as cpsat
from agvshop.model.cpsat.tasks import run_cpsat
from agvshop.model.milp import tasks as milp
from agvshop.model.milp.values import set_values
from agvshop.model.stages import horizon_of
from agvshop.runtime.plans.plan import cost_of
from agvshop.runtime.plans.schedules import to_plan
from agvshop.runtime.plans.timing import earliest_times
from agvshop.runtime.problem.problem import Problem
from agvshop.runtime.problem.windows import serial_horizon
from agvshop.runtime.run.findings import Effort
from brute_force import BruteForce
from real_shops import any_shop
from support import PLANT_TOYS, REAL_TOYS, findings, quick_result

SEEDS = range(int(os.environ.get("AGVSHOP_SEEDS", 40)))
OPTIMA = {
    row["instance"]: float(row["optimum"])
    for folder in (REAL_TOYS, PLANT_TOYS)
    for row in csv.DictReader((folder / "optima.csv").read_text().split())
}
TOYS = {path.stem: path for folder in (REAL_TOYS, PLANT_TOYS) for path in folder.glob("*.json")}


def some_plan(problem, evaluations=1):
    return to_plan(
        problem, agvshop.solve(problem.shop, max_evaluations=evaluations, workers=1, time_limit=600).schedule
    )


def linear_shop(seed, **sizes):
    """Its closed periods do not repeat, and nothing waits for a plug or a crew."""
    shops = (any_shop(seed + 1000 * attempt, **sizes) for attempt in range(1000))
    shop = next(shop for shop in shops if not any(Problem(shop).plugs) and not shop.crews)
    return replace(shop, machine_rules=[replace(m, closed=[p[:2] for p in m.closed]) for m in shop.machine_rules])


def assert_optimal(shop, schedule, bound):
    """What takes no time may happen in a circle, which brute force cannot build, and the rules allow."""
    optimum, value = BruteForce(shop).optimum(), agvshop.Result(shop, schedule).objective
    assert agvshop.check(shop, schedule) == []
    assert value == bound <= optimum
    assert value == optimum or any(operation.start == operation.end for operation in schedule.operations)


@pytest.mark.many_cases
@pytest.mark.parametrize("seed", SEEDS)
def test_cpsat_proves_the_optimum_and_no_bound_is_above_it(seed):
    problem = Problem(any_shop(seed))
    start = some_plan(problem) if seed % 2 else None
    schedule, bound = findings(cpsat.solve_exactly, problem, start, 0)
    assert_optimal(problem.shop, schedule, bound)
    assert problem.costs.to_value(max(instant_bounds(problem).values())) <= bound
    for relaxation in (cpsat.solve_without_fleet, partial(solve_flow, False), partial(solve_flow, problem.transport)):
        assert findings(relaxation, problem, start, 0)[1] <= bound


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 2])  # Its proofs are slow.
def test_the_milp_proves_the_optimum(seed):
    problem = Problem(linear_shop(seed))
    start, solver = some_plan(problem) if seed % 2 else None, "highs" if seed % 5 else "cpsat"
    assert_optimal(problem.shop, *findings(milp.solve_exactly, problem, start, solver, seed % 3 > 0, seed % 3 > 0))


@pytest.mark.many_cases
@pytest.mark.parametrize("seed", SEEDS)
def test_no_instant_bound_is_above_a_good_schedule_of_a_larger_shop(seed):
    shop = any_shop(seed, lengths=(1, 2, 3, 2, 1, 2), most_machines=3)
    result = agvshop.solve(shop, max_evaluations=5000, workers=1, time_limit=600)
    assert (result.notes, result.improvements[-1].value) == ((), result.objective)


@pytest.mark.many_cases
@pytest.mark.parametrize("seed", SEEDS)
def test_any_plan_is_a_complete_hint_that_cpsat_accepts(seed):
    problem = Problem(any_shop(seed, lengths=(2, 3, 2), most_machines=3, most_vehicles=3))
    plan = some_plan(problem, 1 + seed % 2 * 300)
    times, model, found = earliest_times(problem, plan), cpsat.build(problem, plan).model, []
    unfixed = {index for index, variable in enumerate(model.proto.variables) if len(set(variable.domain)) > 1}
    assert unfixed <= set(model.proto.solution_hint.vars)
    assert times.makespan <= serial_horizon(problem)
    fixed = {"fix_variables_to_their_hinted_value": True}
    run_cpsat(model, Effort(time.time() + 60), lambda s: found.append(s.objective_value), lambda _: None, **fixed)
    assert found == [cost_of(problem, plan, times)]


@pytest.mark.many_cases
@pytest.mark.parametrize("seed", SEEDS)
def test_any_plan_satisfies_every_row_of_the_milp(seed):
    problem = Problem(linear_shop(seed, lengths=(2, 3, 2), most_machines=3, most_vehicles=3))
    plan = some_plan(problem, 1 + seed % 2 * 300)
    f, times = (
        milp.build(problem, horizon_of(problem, plan), cuts=True, symmetry_breaking=True),
        earliest_times(problem, plan),
    )
    set_values(f, plan, times)
    assert [row.name for row in f.model.component_data_objects(pyo.Constraint) if row.slack() < -1e-6] == []
    assert [x.name for x in f.model.component_data_objects(pyo.Var) if not x.lb - 1e-6 <= x.value <= x.ub + 1e-6] == []
    assert pyo.value(f.objective) == pytest.approx(problem.costs.to_value(cost_of(problem, plan, times)), abs=1e-9)


@pytest.mark.many_cases
@pytest.mark.parametrize("name", OPTIMA)
def test_the_search_alone_finds_each_toys_optimum(name):
    shop = agvshop.read(TOYS[name])
    result = agvshop.solve(shop, max_evaluations=2_000_000, workers=1, lower_bound=OPTIMA[name], time_limit=600)
    assert (result.objective, result.notes) == (OPTIMA[name], ())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "name"),
    [
        ("cpsat", "all2"),
        ("cpsat", "plain1"),
        ("milp", "setups3"),
        ("milp", "dates2"),
        ("cpsat", "whole1"),
        ("milp", "needs1"),
    ],
)
def test_the_methods_prove_a_toy(method, name):
    result = agvshop.solve(TOYS[name], method, time_limit=600)
    assert (result.status, result.objective) == ("optimal", OPTIMA[name])


@pytest.mark.parametrize(
    ("name", "phrase"),
    [("calendars1", "repeating calendar of machine M"), ("chargers1", "plugs of charger C"), ("crews1", "the crew ")],
)
def test_the_milp_refuses_by_name_what_it_lacks(name, phrase):
    shop = agvshop.read(TOYS[name])
    for attempt in (partial(agvshop.solve, method="milp"), agvshop.MilpModel):
        with pytest.raises(agvshop.InputError, match=f"{phrase}.*cpsat"):
            attempt(shop)


@pytest.mark.slow
def test_the_open_model_has_a_block_for_each_rule_and_counts_in_the_shops_units():
    model = agvshop.MilpModel(agvshop.read(REAL_TOYS / "dates2.json"))
    assert {"eq12_dates", "measures"} <= {block.name for block in model.pyomo.component_objects(pyo.Block)}
    result = model.solve(time_limit=600)
    assert result.objective == result.lower_bound == pytest.approx(pyo.value(model.pyomo.eq01_objective)) == 28


@pytest.mark.slow
def test_the_open_model_of_a_plant_has_a_block_for_each_rule():
    shop = replace(worked_plant.SHOP, machine_rules=[replace(m, uses=()) for m in worked_plant.SHOP.machine_rules])
    shop = replace(shop, jobs=[replace(job, uses=()) for job in shop.jobs], crews={}, objective="makespan=1,energy=1")
    model = agvshop.MilpModel(shop)
    blocks = {block.name for block in model.pyomo.component_objects(pyo.Block)}
    assert {"eq17_assemblies", "eq19_waits", "eq21_charging", "eq22_energy"} <= blocks
    assert model.solve(time_limit=600).objective == 25 + 128
    assert pyo.value(model.pyomo.eq22_energy.total) == pytest.approx(128)


def test_a_solver_refuses_any_rule_that_it_does_not_list(monkeypatch):
    monkeypatch.setattr("agvshop.model.cpsat.method.SUPPORTS", PLANTS - {Rule.WAITS})
    with pytest.raises(agvshop.InputError, match=r"cpsat cannot model waits \(rule 19\)"):
        agvshop.solve(worked_plant.SHOP, "cpsat")


def test_a_crews_load_and_the_path_through_an_assembly_are_bounds():
    jobs = [agvshop.Job(m, [{m: 4}], uses=[["fitters"]]) for m in "ABCD"]
    on_shifts = [agvshop.Machine(m, closed=[(5, 15)]) for m in "ABCD"]
    for shop, source, value in (
        (agvshop.Shop(jobs, crews={"fitters": 2}, transport=False), "the load of a crew", 8),
        (agvshop.Shop(jobs, machines=on_shifts, crews={"fitters": 2}, transport=False), "the load of a crew", 18),
        (worked_plant.SHOP, "the longest path through an assembly", 25),
    ):
        problem = Problem(shop)
        assert problem.costs.to_value(instant_bounds(problem)[source]) == value


def test_a_sum_is_bounded_better_than_by_each_job_on_its_own():
    """On one machine, the shortest job first gives 1 + 3 + 6 + 10."""
    shop = agvshop.Shop([[{"A": time}] for time in (1, 2, 3, 4)], transport=False, objective="flow_time")
    bounds = instant_bounds(Problem(shop))
    assert bounds["each job on its own"] == 10 < bounds["machine loads"] <= 20
    assert quick_result(shop).objective == 20


def test_an_objective_that_could_overflow_is_refused():
    jobs = [agvshop.Job(f"J{n}", [{"A": 9_999_999.999}], weight=999_999.999 - n) for n in range(3)]
    with pytest.raises(agvshop.InputError, match="too large to be counted exactly"):
        quick_result(agvshop.Shop([*jobs, [{"A": 0.001}]], transport=False, objective="flow_time"))
