import random
import time
from functools import partial
from unittest import mock

import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import agvshop
from agvshop.model.bounds.flow import solve_flow
from agvshop.model.bounds.instant import instant_bounds
from agvshop.model.cpsat import tasks as cpsat
from agvshop.model.cpsat.pairs import PairModel
from agvshop.model.cpsat.tasks import run_cpsat
from agvshop.model.milp import tasks as milp
from agvshop.model.milp.engines import solve_model
from agvshop.model.milp.matrix import Request
from agvshop.model.milp.values import set_values
from agvshop.runtime.plans.schedules import to_plan, to_schedule
from agvshop.runtime.plans.timing import earliest_times
from agvshop.runtime.problem.problem import Problem
from agvshop.runtime.problem.windows import serial_horizon
from agvshop.runtime.run.findings import Effort, consult
from support import brute_force, findings, needs_benchmarks, quick_result, shops, tiny_shops

MODELS = {
    "cpsat": lambda problem, start: findings(cpsat.solve_exactly, problem, start, 0),
    "milp-highs": lambda problem, start: findings(milp.solve_exactly, problem, start, "highs", True, True),
    "milp-plain": lambda problem, start: findings(milp.solve_exactly, problem, start, "highs", False, False),
    "milp-cpsat": lambda problem, start: findings(milp.solve_exactly, problem, start, "cpsat", True, True),
}


def random_plan(problem, seed):
    """A valid plan with arbitrary vehicles, and with charges that no decoder would make."""
    generator, decoder = random.Random(seed), agvshop.Decoder(problem.shop)
    order = generator.sample(decoder.jobs, len(decoder.jobs))
    plan = to_plan(problem, decoder.schedule(order, [generator.choice(names) for names in decoder.eligible]))
    extra = {step: 0 for route in plan.routes for step in route if problem.chargers and generator.random() < 0.3}
    longer = plan._replace(charges=plan.charges | extra)
    is_valid = not agvshop.check(problem.shop, to_schedule(problem, longer))
    return longer if is_valid else plan


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS)
@settings(max_examples=settings().max_examples // 2)
@given(shop=tiny_shops(), warm=st.booleans())
def test_each_model_proves_the_brute_force_optimum(model, shop, warm):
    problem = Problem(shop)
    schedule, bound = MODELS[model](problem, random_plan(problem, 1) if warm else None)
    assert agvshop.check(shop, schedule) == []
    assert schedule.makespan == bound == brute_force(shop)


@pytest.mark.slow
@given(shops(max_jobs=3, max_operations=2, max_machines=3, least_time=1), st.permutations(range(9)), st.booleans())
def test_the_pairwise_model_agrees_with_the_circuits_where_it_is_used(shop, spots, warm):
    points = {name: divmod(spot, 3) for name, spot in zip(shop.layout.locations, spots, strict=False)}
    layout = agvshop.Layout.from_coordinates(points, shop.layout.load, shop.layout.unload)
    problem = Problem(agvshop.Shop(shop.jobs, layout=layout, fleet=agvshop.Fleet(shop.fleet.vehicles)))
    assert isinstance(cpsat.build(problem, None).vehicles, PairModel)
    schedule, bound = MODELS["cpsat"](problem, random_plan(problem, 1) if warm else None)
    with mock.patch.object(cpsat, "suits_pairs", return_value=False):
        assert schedule.makespan == bound == MODELS["cpsat"](problem, None)[1]
    assert agvshop.check(problem.shop, schedule) == []


def test_the_pairwise_model_is_not_used_where_a_detour_is_quicker():
    layout = agvshop.Layout(["Z", "A", "B"], [[0, 1, 3], [1, 0, 1], [2, 1, 0]], "Z")
    whole = cpsat.build(Problem(agvshop.Shop([[{"A": 1}, {"B": 1}]], layout=layout)), None)
    assert not isinstance(whole.vehicles, PairModel)


@pytest.mark.slow
@given(tiny_shops())
def test_no_bound_exceeds_the_optimum(shop):
    problem = Problem(shop)
    bounds = [problem.to_time(ticks) for ticks in instant_bounds(problem).values()]
    bounds += [findings(partial(solve_flow, with_fleet), problem, None, 0)[1] for with_fleet in (False, True)]
    bounds.append(findings(cpsat.solve_without_fleet, problem, None, 0)[1])
    assert max(bounds) <= brute_force(shop)


@pytest.mark.slow
@given(shops(max_jobs=3, max_operations=3), st.integers(0, 99))
def test_any_valid_schedule_satisfies_every_row_of_the_milp(shop, seed):
    problem = Problem(shop)
    plan = random_plan(problem, seed)
    times = earliest_times(problem, plan)
    formulation = milp.build(problem, times.makespan, cuts=True, symmetry_breaking=True)
    set_values(formulation, plan, times)
    for row in formulation.model.component_data_objects(pyo.Constraint):
        assert row.slack() > -1e-6, row.name
    for variable in formulation.model.component_data_objects(pyo.Var):
        assert variable.lb - 1e-6 <= variable.value <= variable.ub + 1e-6, variable.name


@pytest.mark.slow
@given(shops(max_jobs=3, max_operations=3), st.integers(0, 99))
def test_any_valid_schedule_is_a_complete_hint_that_cpsat_accepts(shop, seed):
    problem = Problem(shop)
    plan = random_plan(problem, seed)
    model = cpsat.build(problem, plan).model
    unfixed = {index for index, variable in enumerate(model.proto.variables) if len(set(variable.domain)) > 1}
    assert unfixed <= set(model.proto.solution_hint.vars)
    found = []
    run_cpsat(
        model,
        Effort(time.time() + 60),
        lambda solution: found.append(solution.objective_value),
        lambda _: None,
        fix_variables_to_their_hinted_value=True,
    )
    assert found == [earliest_times(problem, plan).makespan]


@pytest.mark.parametrize("rule", range(3, 12))
def test_the_optimum_would_be_lower_without_each_rule(rule):
    """The horizon is loose, so no time window does a row's work. Machines are contested only with two vehicles."""
    layout = {"coordinates": {"Z": (0, 0), "A": (2, 0), "B": (3, 0), "C": (1, 0)}, "load": "Z", "charger": "C"}
    jobs = [[{"A": 6}, {"B": 1}], [{"A": 6}, {"B": 1}]]
    fleet = {"vehicles": 2} if rule == 6 else {"vehicles": 1, "battery": 4, "charge_time": 1}
    problem = Problem(agvshop.Shop(jobs, layout=layout, fleet=fleet))

    def optimum(dropped):
        model = milp.build(problem, serial_horizon(problem), cuts=False, symmetry_breaking=False).model
        for component in model.component_objects(pyo.Constraint):
            if component.name.startswith(f"eq{dropped:02}"):
                component.deactivate()
        assert solve_model("highs", Request(model, Effort(time.time() + 60), 1, False, lambda: None, lambda _: None))
        return round(model.makespan.value)

    assert optimum(rule) < optimum(dropped=0) == brute_force(problem.shop)


@pytest.mark.slow
def test_large_times_are_proven_to_the_last_unit(shop):
    jobs = [
        [{m: 10_000 * t + n for m, t in times.items()} for times in job.operations]
        for n, job in enumerate(shop.jobs[:2])
    ]
    travel = [[10_000 * time + 1 for time in row] for row in shop.layout.travel]
    layout = agvshop.Layout(shop.layout.locations, travel, "Z", "X", "C")
    large = agvshop.Shop(jobs, layout=layout, fleet=agvshop.Fleet(1, 130_000, 60_001))
    schedule, bound = MODELS["milp-highs"](Problem(large), None)
    assert schedule.makespan == bound == brute_force(large)


@pytest.mark.slow
@pytest.mark.parametrize(
    "method",
    [
        agvshop.CpSat(),
        agvshop.CpSat(quick_start=False),
        agvshop.Milp(),
        agvshop.Milp(False, "cpsat"),
        agvshop.Milp(solver="appsi_highs"),
    ],
)
def test_the_methods_prove_a_toy(method):
    result = agvshop.solve("toy01", method, time_limit=120)
    assert (result.status, result.makespan) == ("optimal", 25)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["milp", "cpsat"])
def test_a_solver_that_is_stopped_leaves_the_start_and_a_bound(monkeypatch, method):
    def stop_with_a_model(run, child, task, deadline, on_finding):
        consult(run, child, task, deadline, on_finding=lambda finding: (on_finding(finding), run.stop()))

    monkeypatch.setattr("agvshop.model.exact.consult", stop_with_a_model)
    monkeypatch.setattr("agvshop.model.bounds.opening.price_first", lambda run: None)
    shop = agvshop.generate(8, 4, 4, vehicles=2)
    start, exact = quick_result(shop), {"milp": agvshop.Milp, "cpsat": agvshop.CpSat}[method](quick_start=False)
    result = agvshop.solve(shop, exact, time_limit=3600, workers=1, warm_start=start)
    assert result.status == "feasible"
    assert start.lower_bound <= result.lower_bound < result.makespan <= start.makespan


@pytest.mark.parametrize("method", ["milp", "cpsat"])
def test_a_model_too_large_is_refused_with_its_size(method):
    with pytest.raises(agvshop.InputError, match=r"[\d,]+ constraints for 3,000 operations .* GB.* hybrid"):
        agvshop.solve(agvshop.generate(250, 30, 12), method)
    with pytest.raises(agvshop.InputError, match="over the time limit"):
        agvshop.solve("synth10_1", method, time_limit=1)


def test_an_unknown_solver_is_named():
    with pytest.raises(agvshop.InputError, match="no solver 'nonesuch'"):
        agvshop.solve("toy01", "milp", solver="nonesuch")


@pytest.mark.slow
def test_bound_says_what_is_short():
    shop = agvshop.generate(6, 3, 3, max_time=6, seed=2)
    few, many = (agvshop.bound(shop.with_fleet(vehicles=count), time_limit=120) for count in (1, 6))
    assert (few.binding, many.binding) == ("vehicles", "machines")
    assert few.lower_bound > many.lower_bound


@pytest.mark.slow
@needs_benchmarks
@pytest.mark.parametrize("name", ["SFJST07", "FJSPT05", "EX110", "BU12", "kacem1"])
def test_published_optima_are_proven(name):
    result = agvshop.solve(name, "cpsat", time_limit=200)
    assert (result.status, result.makespan) == ("optimal", agvshop.catalogue(name)[0].best_known)
