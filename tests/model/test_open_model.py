import json
import math
import time

import highspy
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

import agvshop
from agvshop.model.milp.matrix import Matrix
from agvshop.model.open.answer import hand_in
from agvshop.model.open.task import VariableValues, complete_start
from agvshop.runtime.plans.schedules import to_plan
from agvshop.runtime.run.findings import Effort
from agvshop.runtime.run.run import Run
from support import INPUTS, quick_result


def title_of(result):
    return agvshop.gantt(result).axes[0].get_title("left")


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["highs", "cpsat"])
def test_an_added_constraint_holds_and_nothing_starts_later_than_it_must(solver):
    model = agvshop.MilpModel(agvshop.read("toy22"))
    model.pyomo.release = pyo.Constraint(rule=lambda m: m.start["J2", 1] >= 29.5)
    result = model.solve(solver, time_limit=120)
    assert [operation.start for operation in result.schedule.operations] == [4, 29.5]
    assert (result.makespan, result.status, result.model.objective, result.notes) == (37.5, "optimal", 37.5, ())
    assert model.pyomo.makespan.value == pytest.approx(37.5)
    assert title_of(result).endswith("proven optimal for the changed model")


@pytest.mark.slow
def test_an_unchanged_model_is_the_method_milp_and_holds_its_solution():
    model = agvshop.MilpModel(agvshop.read("toy22"))
    result = model.solve(time_limit=120)
    assert (result.makespan, result.status, result.model, model.pyomo.makespan.value) == (28, "optimal", None, 28)
    for row in model.pyomo.component_data_objects(pyo.Constraint):
        assert min(row.lslack(), row.uslack()) >= 0, row.name


@pytest.mark.slow
def test_a_replaced_row_is_named_and_the_result_says_what_it_returns(tmp_path):
    model = agvshop.MilpModel(agvshop.read("toy01"), cuts=False)
    m = model.pyomo
    m.eq11_charge.deactivate()
    m.quick_charge = pyo.Constraint(m.TRIPS, rule=lambda m, *trip: m.detour[trip] >= 5 * m.opens_epoch[trip])
    result = model.solve(time_limit=120)
    assert result.model == agvshop.ModelOutcome("optimal", 23, 23, True, ("eq11_charge",))
    assert (result.makespan >= 25, result.status, m.makespan.value) == (True, "feasible", 23)
    assert "eq11_charge" in result.notes[0] and f"makespan {result.makespan}." in result.notes[1]
    assert "changed model: objective 23" in title_of(result) and "without eq11_charge" in agvshop.summary(result)
    result.save(tmp_path / "plan.json")
    assert agvshop.read_result(tmp_path / "plan.json").model == result.model


@pytest.mark.slow
def test_decisions_that_cannot_be_mended_give_no_schedule():
    model = agvshop.MilpModel(agvshop.read("toy01"), cuts=False)
    model.pyomo.del_component("eq09_one_vehicle")
    result = model.solve(time_limit=120)
    assert (result.schedule, result.model.status, "No schedule is returned" in result.notes[1]) == (
        None,
        "optimal",
        True,
    )


@pytest.mark.parametrize(
    ("change", "removed"),
    [
        (lambda m: m.eq04_end["J1", 1].deactivate(), ["eq04_end[J1,1]"]),
        (lambda m: m.eq04_end["J1", 1].set_value(m.end["J1", 1] >= 0), ["eq04_end[J1,1]"]),
        (lambda m: m.cuts.deactivate(), ["cuts"]),
        (lambda m: m.cuts.epochs.deactivate(), ["cuts.epochs"]),
        (lambda m: m.start["J1", 1].setlb(9), []),
        (lambda m: m.opens_epoch["J1", 1].fix(1), []),
        (lambda m: setattr(m.follows, "domain", pyo.UnitInterval), []),
    ],
)
def test_every_kind_of_change_is_noticed(change, removed):
    model = agvshop.MilpModel(agvshop.read("toy01"))
    assert not model._original.changes().is_any
    change(model.pyomo)
    assert model._original.changes() == (True, True, removed)


@pytest.mark.parametrize(("rush", "is_taken"), [(False, True), (True, False)])
def test_a_warm_start_is_taken_if_the_model_allows_its_decisions(rush, is_taken):
    """Here J1 goes first. The added release is later than its time for J1, but only the decisions count."""
    model = agvshop.MilpModel(shop := agvshop.read("toy22"))
    decoder, m, f = agvshop.Decoder(shop), model.pyomo, model._formulation
    m.release = pyo.Constraint(expr=m.start["J1", 1] >= 9)
    m.rush = pyo.Constraint(expr=m.end["J2", 2] <= (m.pickup["J1", 1] if rush else m.makespan))
    start = to_plan(f.problem, decoder.schedule(decoder.jobs, [0, 0]))
    assert complete_start(f, Matrix(m), start, Effort(time.time() + 600)) == is_taken
    assert rush or m.start["J1", 1].value == pytest.approx(9)


@pytest.mark.slow
def test_a_warm_start_that_the_model_forbids_is_not_returned():
    model = agvshop.MilpModel(shop := agvshop.read("toy22"))
    model.pyomo.release = pyo.Constraint(expr=model.pyomo.start["J2", 1] >= 30)
    assert model.solve(time_limit=120, warm_start=quick_result(shop)).makespan == 38


@pytest.mark.slow
@pytest.mark.parametrize(("solver", "big"), [("highs", 1e15), ("cpsat", 1e18), ("cpsat", 1 / 3), ("highs", math.nan)])
def test_a_row_that_the_solver_refuses_is_named(solver, big):
    model = agvshop.MilpModel(agvshop.read("toy22"))
    m = model.pyomo
    m.either = pyo.Constraint(expr=m.start["J2", 1] >= 50 - big * m.opens_epoch["J1", 1])
    with pytest.raises(agvshop.InputError, match="either"):
        model.solve(solver, time_limit=120, quick_start=False)


@pytest.mark.slow
def test_an_impossible_constraint_gives_no_schedule_and_says_so():
    model = agvshop.MilpModel(agvshop.read("toy22"))
    model.pyomo.deadline = pyo.Constraint(expr=model.pyomo.makespan <= 27)
    result = model.solve(time_limit=120)
    assert (result.status, "infeasible" in result.notes[0]) == ("unknown", True)


@pytest.mark.slow
def test_another_objective_proves_nothing_about_the_makespan():
    model = agvshop.MilpModel(agvshop.read("toy22"))
    model.pyomo.eq01_makespan.set_value(100 * model.pyomo.makespan)
    result = model.solve(time_limit=120)
    assert (result.makespan, result.status) == (28, "feasible")
    assert result.model == agvshop.ModelOutcome("optimal", 2800, 2800, False)
    assert "objective was changed" in result.notes[0]
    assert title_of(result) == "toy22: makespan 28; changed model: objective 2800, proven optimal"


@pytest.mark.slow
def test_a_changed_objective_is_obeyed():
    model = agvshop.MilpModel(agvshop.read("toy22"), horizon=60)
    model.pyomo.eq01_makespan.deactivate()
    model.pyomo.latest = pyo.Objective(expr=model.pyomo.start["J2", 1] / 2, sense=pyo.maximize)
    result = model.solve(time_limit=120)
    assert (result.makespan, result.model.objective, result.model.bound) == (60, 26, 26)


@pytest.mark.slow
def test_a_disjunction_is_refused_by_name_until_it_is_made_linear():
    model = agvshop.MilpModel(agvshop.read("toy01"))
    start = model.pyomo.start["J1", 1]
    model.pyomo.late = Disjunction(expr=[[start >= 50], [start >= 60]])
    with pytest.raises(agvshop.InputError, match="Disjunction late"):
        model.solve(time_limit=600)
    pyo.TransformationFactory("gdp.bigm").apply_to(model.pyomo)
    result = model.solve(time_limit=600)
    assert (result.status, result.makespan) == ("optimal", 65)


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["highs", "cpsat"])
@pytest.mark.parametrize(
    "component",
    [lambda m: pyo.SOSConstraint(var=m.start, sos=1), lambda m: pyo.LogicalConstraint(expr=pyo.lnot(m.switch))],
    ids=["sos", "logic"],
)
def test_what_is_not_passed_on_is_refused_by_name(solver, component):
    model = agvshop.MilpModel(agvshop.read("toy22"))
    model.pyomo.own, model.pyomo.switch = pyo.Block(), pyo.BooleanVar()
    model.pyomo.own.rule_of_ours = component(model.pyomo)
    with pytest.raises(agvshop.InputError, match=r"own\.rule_of_ours"):
        model.solve(solver, time_limit=600)


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize(("source", "optimum"), [("toy22", 28), (INPUTS / "awkward-names.json", 25)])
def test_a_written_model_has_the_same_optimum(tmp_path, suffix, source, optimum):
    agvshop.MilpModel(agvshop.read(source), horizon=optimum + 1).write(tmp_path / f"model.{suffix}")
    highs = highspy.Highs()
    highs.resetGlobalScheduler(True)
    highs.readModel(str(tmp_path / f"model.{suffix}"))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(optimum)


@pytest.mark.slow
def test_a_solution_that_leans_on_the_solvers_tolerance_is_dropped():
    model = agvshop.MilpModel(agvshop.read("toy22"))
    model.solve(time_limit=120)
    m, f = model.pyomo, model._formulation
    m.is_early = pyo.Var(domain=pyo.Binary)
    m.is_early.set_value(1e-7, skip_validation=True)
    m.late = pyo.Constraint(expr=m.start["J2", 1] >= 50 - 1e9 * m.is_early)
    solution = VariableValues([variable.value for variable in m.component_data_objects(pyo.Var)])
    hand_in(run := Run(f.problem, time_limit=600), f, model._original.changes(), [solution], 28)
    assert (run.best, run.model.status, "the row late only" in run.notes[0]) == (None, "unknown", True)


def test_a_limit_too_short_to_build_the_model_again_is_no_error():
    assert agvshop.MilpModel(agvshop.generate(3, 3, 3)).solve(time_limit=0.001).method == "milp"


def test_another_program_may_still_have_its_own_key_model(result, tmp_path):
    (tmp_path / "plan.json").write_text(json.dumps(result.to_document() | {"model": "MILP"}))
    assert agvshop.read_result(tmp_path / "plan.json").model is None


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["highs", "cpsat"])
def test_a_job_that_must_end_late_is_carried_late(solver):
    model = agvshop.MilpModel("toy01")
    model.pyomo.late = pyo.Constraint(expr=model.pyomo.end["J2", 3] >= 40)
    result = model.solve(solver, time_limit=120)
    assert (result.status, result.makespan, result.model.objective, result.notes) == ("optimal", 40, 40, ())


@pytest.mark.slow
def test_a_changed_model_that_allows_its_start_returns_no_less_however_short_the_time():
    shop = agvshop.generate(5, 3, 3, vehicles=2)
    start, model = quick_result(shop), agvshop.MilpModel(shop)
    model.pyomo.loose = pyo.Constraint(expr=model.pyomo.makespan <= 10_000)
    assert model.solve(time_limit=0.01, warm_start=start).makespan <= start.makespan


@pytest.mark.slow
def test_a_fully_fixed_model_has_its_value_as_its_bound():
    start, model = agvshop.solve("toy01", "dispatch"), agvshop.MilpModel("toy01")
    model.fix(start, times=True)
    result = model.solve(time_limit=120)
    assert start.makespan > 25
    assert result.model.bound == result.model.objective == result.makespan == start.makespan
    model.unfix()
    assert model.solve(time_limit=120).makespan == 25


@pytest.mark.slow
def test_fixed_jobs_keep_their_machines_and_a_fixed_stretch_its_times():
    shop = agvshop.generate(3, 3, 2, vehicles=2, seed=3)
    start, model = agvshop.solve(shop, "hgwoa", max_evaluations=1, workers=1), agvshop.MilpModel(shop)
    model.fix(start, jobs=["J1", "J3"])
    result = model.solve(time_limit=120)
    machines = [
        {(o.job, o.operation, o.machine) for o in r.schedule.operations if o.job != "J2"} for r in (start, result)
    ]
    assert machines[0] == machines[1] and result.makespan <= start.makespan

    model.fix(start, during=(0, start.makespan / 2), times=True)
    early = {operation for operation in start.schedule.operations if operation.start < start.makespan / 2}
    assert early and early <= set(model.solve(time_limit=120).schedule.operations)
    with pytest.raises(agvshop.InputError, match="no job 'J9'"):
        model.fix(start, jobs="J9")


@pytest.mark.slow
def test_a_relaxed_model_has_the_bound_of_its_linear_program():
    model = agvshop.MilpModel("toy01")
    pyo.TransformationFactory("core.relax_integer_vars").apply_to(model.pyomo)
    assert 0 < model.solve(time_limit=120).model.bound <= 25


@pytest.mark.slow
def test_an_unbounded_model_is_named_as_that():
    m = (model := agvshop.MilpModel("toy22")).pyomo
    m.gain = pyo.Var()
    next(m.component_data_objects(pyo.Objective)).set_value(m.makespan - m.gain)
    result = model.solve(time_limit=120)
    assert (result.model.status, result.schedule) == ("unbounded", None)
