import subprocess
import sys

import pyomo.environ as pyo
import pytest

import agvshop
from agvshop.model.milp.matrix import Matrix


@pytest.fixture
def model():
    m = pyo.ConcreteModel()
    m.x, m.fixed, m.unused = pyo.Var([0, 1]), pyo.Var(initialize=2), pyo.Var()
    m.fixed.fix()
    m.most = pyo.Objective(expr=3 * m.x[1] + 7, sense=pyo.maximize)
    m.between = pyo.Constraint(expr=(1, m.x[0] + m.fixed * m.x[1] + 5, 9))
    m.above = pyo.Constraint(expr=m.x[0] + m.x[0] >= 2)
    m.off = pyo.Constraint(expr=m.unused == 0)
    m.off.deactivate()
    return m


def test_a_model_worked_out_on_paper(model):
    matrix = Matrix(model)
    assert [variable.name for variable in matrix.variables] == ["x[0]", "x[1]"]
    assert ([*matrix.costs], matrix.offset) == ([0, -3], -7)
    assert ([*matrix.starts], [*matrix.columns], [*matrix.coefficients]) == ([0, 2, 3], [0, 1, 0], [1, 2, 2])
    assert ([*matrix.lower], [*matrix.upper]) == ([-4, 2], [4, float("inf")])


def test_a_row_that_is_not_linear_is_named(model):
    model.product = pyo.Constraint(expr=model.x[0] * model.x[1] <= 1)
    with pytest.raises(agvshop.InputError, match="product is not linear"):
        Matrix(model)


def test_a_second_objective_is_refused(model):
    model.other = pyo.Objective(expr=model.x[0])
    with pytest.raises(agvshop.InputError, match="one active objective, but has 2"):
        Matrix(model)


@pytest.mark.slow
def test_a_relaxation_that_has_loaded_spends_none_of_its_time_on_further_libraries():
    script = """if True:
        import sys, time, agvshop
        from agvshop.model.bounds.flow import Effort, Problem, solve_flow
        problem, loaded = Problem(agvshop.read("toy01")), set(sys.modules)
        solve_flow(True, problem, None, 0, Effort(time.time() + 60), lambda _: None)
        print([name for name in sys.modules.keys() - loaded if "." not in name])
    """
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "[]\n"
