import shutil
from unittest import mock

import pytest

import agvshop
from agvshop.model.milp import other_solvers, tasks
from agvshop.runtime.problem import Problem
from support import findings

needs_cbc = pytest.mark.skipif(not shutil.which("cbc"), reason="needs cbc on the PATH")


@needs_cbc
def test_cbc_proves_a_toy():
    result = agvshop.solve("toy22", agvshop.Milp(quick_start=False, solver="cbc"), time_limit=600)
    assert (result.status, result.makespan) == ("optimal", 28)


@needs_cbc
def test_cbc_stops_by_itself_on_a_shop_that_it_could_never_prove():
    """Nothing kills it here, so without its limit this would not return."""
    shop = agvshop.generate(6, 4, 4, vehicles=2)
    bound = findings(tasks.solve_exactly, Problem(shop), None, "cbc", False, False, seconds=1)[1]
    assert bound < agvshop.solve(shop, max_evaluations=100_000, workers=1, time_limit=600).makespan


@pytest.mark.parametrize(
    ("name", "option"),
    [("gurobi", "TimeLimit"), ("gurobi_direct", "TimeLimit"), ("cplex_direct", "timelimit"), ("xpress", "timelimit")],
)
def test_each_common_solver_gets_its_own_time_limit_and_no_gap(shop, name, option):
    with mock.patch.object(other_solvers, "pyomo_solver") as factory:
        findings(tasks.solve_exactly, Problem(shop), None, name, True, True, seconds=1000)
    options = factory().solve.call_args.kwargs["options"]
    assert 0 < options.pop(option) < 1000
    assert list(options.values()) == [0]
