"""Any solver that Pyomo knows."""

import io
import time
from contextlib import suppress
from typing import Any

import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept

from agvshop.domain.errors import InputError, quoted
from agvshop.model.milp.components import require_known_components
from agvshop.model.milp.request import Request

# Each one's own names for the time limit and the relative gap. Several plug-ins drop Pyomo's `timelimit`,
# and several call a solution optimal, and give it as the bound, once it is within that gap.
OPTIONS = {
    "cbc": ("sec", "ratioGap"),
    "cplex": ("timelimit", "mip_tolerances_mipgap"),
    "glpk": ("tmlim", "mipgap"),
    "gurobi": ("TimeLimit", "MIPGap"),
    "highs": ("time_limit", "mip_rel_gap"),
    "mosek": ("dparam.optimizer_max_time", "dparam.mio_tol_rel_gap"),
    "scip": ("limits/time", "limits/gap"),
    "xpress": ("timelimit", "miprelstop"),
}
RETURN_SECONDS = 1  # for Pyomo to write the model and read the answer


def pyomo_solver(name: str) -> Any:
    # For a name that it does not know, Pyomo logs a traceback.
    with LoggingIntercept(io.StringIO(), "pyomo"), suppress(Exception):
        if (solver := pyo.SolverFactory(name)).available(exception_flag=False):
            return solver
    raise InputError(f"Pyomo finds no solver {quoted(name)} on this machine; highs and cpsat are built in")


def limits_for(name: str, seconds: int) -> dict[str, Any]:
    """The arguments of `solve` that set the time limit, and leave no gap."""
    family = next((word for word in name.split("_") if word in OPTIONS), None)
    if family is None:
        return {"timelimit": seconds}
    time_limit, gap = OPTIONS[family]
    # CBC would count processor time, which on a busy machine runs slower than our clock.
    return {"options": {time_limit: seconds, gap: 0} | ({"timeMode": "elapsed"} if family == "cbc" else {})}


def solve_through_pyomo(name: str, request: Request) -> bool:
    require_known_components(request.model, pyo.SOSConstraint)
    solver = pyomo_solver(name)
    # Such a solver shows nothing until it returns, so it must return before the deadline.
    arguments = limits_for(name, max(1, int(0.9 * (request.effort.deadline - time.time()) - RETURN_SECONDS)))
    if request.has_start and getattr(solver, "warm_start_capable", lambda: False)():
        arguments["warmstart"] = True
    if name.endswith("_persistent") and hasattr(solver, "set_instance"):
        solver.set_instance(request.model)
    results = solver.solve(request.model, load_solutions=False, **arguments)
    ending, endings = results.solver.termination_condition, pyo.TerminationCondition
    if len(results.solution) and ending not in (endings.infeasible, endings.intermediateNonInteger):
        request.model.solutions.load_from(results)
        request.on_solution()
    bound = results.problem.lower_bound
    if ending in (endings.optimal, endings.maxTimeLimit) and isinstance(bound, int | float):
        request.on_bound(bound if "options" in arguments else bound - 1e-4 * abs(bound))  # the usual default gap
    return bool(ending != endings.infeasible)
