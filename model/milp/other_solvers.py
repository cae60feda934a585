"""Any solver that Pyomo knows."""

import io
import time
from contextlib import suppress
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept

from agvshop.domain.errors import InputError, quoted
from agvshop.model.milp.matrix import Request, UnboundedError, require_known_components
from agvshop.runtime.run.findings import Effort


class OptionNames(NamedTuple):
    time_limit: str
    relative_gap: str
    seed: str
    threads: str | None  # None if it has only one


# Several plug-ins drop Pyomo's `timelimit`, and several call a solution optimal, and give it as the bound, once it
# is within their usual gap.
OPTIONS = {
    "cbc": OptionNames("sec", "ratioGap", "randomCbcSeed", "threads"),
    "cplex": OptionNames("timelimit", "mip_tolerances_mipgap", "randomseed", "threads"),
    "glpk": OptionNames("tmlim", "mipgap", "seed", None),
    "gurobi": OptionNames("TimeLimit", "MIPGap", "Seed", "Threads"),
    "highs": OptionNames("time_limit", "mip_rel_gap", "random_seed", "threads"),
    "mosek": OptionNames(
        "dparam.optimizer_max_time", "dparam.mio_tol_rel_gap", "iparam.mio_seed", "iparam.num_threads"
    ),
    "scip": OptionNames("limits/time", "limits/gap", "randomization/randomseedshift", "lp/threads"),
    "xpress": OptionNames("timelimit", "miprelstop", "randomseed", "threads"),
}
SEEDS = 2_000_000_000  # All of them take one below this.
RETURN_SECONDS = 1  # for Pyomo to write the model and read the answer


def pyomo_solver(name: str) -> Any:
    # For a name that it does not know, Pyomo logs a traceback.
    with LoggingIntercept(io.StringIO(), "pyomo"), suppress(Exception):
        if (solver := pyo.SolverFactory(name)).available(exception_flag=False):
            return solver
    raise InputError(f"Pyomo finds no solver {quoted(name)} on this machine; highs and cpsat are built in")


def family_of(name: str) -> str | None:
    return next((word for word in name.split("_") if word in OPTIONS), None)


def arguments_for(name: str, effort: Effort) -> dict[str, Any]:
    """Those of `solve` that set the time limit, the seed and the threads, and leave no gap."""
    # Such a solver shows nothing until it returns, so it must return before the deadline.
    seconds = max(1, int(0.9 * (effort.deadline - time.time()) - RETURN_SECONDS))
    if (family := family_of(name)) is None:
        return {"timelimit": seconds}
    names = OPTIONS[family]
    options: dict[str, Any] = {names.time_limit: seconds, names.relative_gap: 0, names.seed: effort.seed % SEEDS}
    options |= {names.threads: effort.workers} if names.threads else {}
    if family == "cbc":  # It would count processor time, and would take the seed 0 from the clock.
        options |= {"timeMode": "elapsed", names.seed: options[names.seed] or SEEDS}
    return {"options": options}


def solve_through_pyomo(name: str, request: Request) -> bool:
    require_known_components(request.model, pyo.SOSConstraint)
    solver, arguments = pyomo_solver(name), arguments_for(name, request.effort)
    if request.has_start and getattr(solver, "warm_start_capable", lambda: False)():
        arguments["warmstart"] = True
    if name.endswith("_persistent") and hasattr(solver, "set_instance"):
        solver.set_instance(request.model)
    results = solver.solve(request.model, load_solutions=False, **arguments)
    ending, endings = results.solver.termination_condition, pyo.TerminationCondition
    if ending == endings.unbounded:
        raise UnboundedError("the model is unbounded")
    if ending == endings.infeasibleOrUnbounded and request.is_proof:  # Our own variables all have bounds.
        return False
    if len(results.solution) and ending not in (endings.infeasible, endings.intermediateNonInteger):
        request.model.solutions.load_from(results)
        request.on_solution()
    bound = results.problem.lower_bound
    if ending in (endings.optimal, endings.maxTimeLimit) and isinstance(bound, int | float):
        request.on_bound(bound if "options" in arguments else bound - 1e-4 * abs(bound))  # the usual default gap
    return bool(ending != endings.infeasible)
