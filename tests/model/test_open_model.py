import highspy
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

import agvshop
from support import INPUTS


def test_an_added_constraint_holds_in_the_checked_schedule():
    model = agvshop.MilpModel(agvshop.read("toy22"))
    model.pyomo.release = pyo.Constraint(rule=lambda m: m.start["J2", 1] >= 30.25)
    result = model.solve(time_limit=120)
    start = next(operation.start for operation in result.schedule.operations if operation.job == "J2")
    assert (start, result.makespan, result.status) == (30.25, 38.25, "optimal")
    assert model.pyomo.makespan.value == pytest.approx(38.25)


def test_an_impossible_constraint_gives_no_schedule_and_says_so():
    model = agvshop.MilpModel(agvshop.read("toy22"))
    model.pyomo.deadline = pyo.Constraint(expr=model.pyomo.makespan <= 27)
    result = model.solve(time_limit=120)
    assert (result.status, "infeasible" in result.notes[0]) == ("unknown", True)


def test_another_objective_proves_nothing_about_the_makespan():
    model = agvshop.MilpModel(agvshop.read("toy22"))
    model.pyomo.eq01_makespan.set_value(100 * model.pyomo.makespan)
    result = model.solve(time_limit=120)
    assert (result.makespan, result.status) == (28, "feasible")
    assert "objective was changed" in result.notes[0]


def test_a_changed_objective_is_obeyed():
    model = agvshop.MilpModel(agvshop.read("toy22"), horizon=60)
    model.pyomo.eq01_makespan.set_value(-model.pyomo.start["J2", 1])
    assert model.solve(time_limit=120).makespan == 60


def test_a_disjunction_is_refused_by_name_until_it_is_made_linear():
    model = agvshop.MilpModel(agvshop.read("toy01"))
    start = model.pyomo.start["J1", 1]
    model.pyomo.late = Disjunction(expr=[[start >= 50], [start >= 60]])
    with pytest.raises(agvshop.InputError, match="Disjunction late"):
        model.solve(time_limit=600)
    pyo.TransformationFactory("gdp.bigm").apply_to(model.pyomo)
    result = model.solve(time_limit=600)
    assert (result.status, result.makespan) == ("optimal", 65)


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


@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize(("source", "optimum"), [("toy22", 28), (INPUTS / "awkward-names.json", 25)])
def test_a_written_model_has_the_same_optimum(tmp_path, suffix, source, optimum):
    agvshop.MilpModel(agvshop.read(source), horizon=optimum + 1).write(tmp_path / f"model.{suffix}")
    highs = highspy.Highs()
    highs.resetGlobalScheduler(True)
    highs.readModel(str(tmp_path / f"model.{suffix}"))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(optimum)
