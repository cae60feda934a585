import shutil
import time
from unittest import mock

import pytest

import agvshop
from agvshop.model.milp import other_solvers, tasks
from agvshop.runtime.problem.problem import Problem
from agvshop.runtime.run.findings import Effort
from agvshop.runtime.run.run import Run
from support import findings

needs_cbc = pytest.mark.skipif(not shutil.which("cbc"), reason="needs cbc on the PATH")


@pytest.mark.slow
@needs_cbc
def test_cbc_proves_a_toy():
    result = agvshop.solve("toy22", agvshop.Milp(quick_start=False, solver="cbc"), time_limit=600)
    assert (result.status, result.makespan) == ("optimal", 28)


@pytest.mark.slow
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
def test_each_common_solver_gets_its_own_time_limit_seed_and_threads_and_no_gap(name, option):
    options = other_solvers.arguments_for(name, Effort(time.time() + 1000, workers=3, seed=77))["options"]
    assert 0 < options.pop(option) < 1000
    assert sorted(options.values()) == [0, 3, 77]


def test_the_options_reach_the_solver_and_an_unknown_one_gets_a_note(shop):
    with mock.patch.object(other_solvers, "pyomo_solver") as factory:
        findings(tasks.solve_exactly, Problem(shop), None, "gurobi", True, True, seconds=1000)
        agvshop.Milp(quick_start=False, solver="other").start(run := Run(Problem(shop), time_limit=1))
    assert factory().solve.call_args.kwargs["options"].items() >= {"Seed": 1, "Threads": 1}.items()
    assert "its own seed" in run.notes[0]
