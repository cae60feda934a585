"""Builds the MILP and solves it."""

from contextlib import suppress

from agvshop.domain.errors import SolverError
from agvshop.model import sources
from agvshop.model.milp.assemblies import add_assemblies, add_waits
from agvshop.model.milp.calendars import add_calendars
from agvshop.model.milp.energy import add_charging_by_use, add_energy
from agvshop.model.milp.engines import range_of, scaled_tick, solve_model
from agvshop.model.milp.equations import add_equations
from agvshop.model.milp.objective import add_objective
from agvshop.model.milp.real_shops import add_chargers, add_dates, add_mixed_fleet
from agvshop.model.milp.request import Request
from agvshop.model.milp.setups import add_setups
from agvshop.model.milp.strengthening import add_symmetry_breaking, add_valid_inequalities
from agvshop.model.milp.values import read_plan, set_values
from agvshop.model.milp.variables import Formulation
from agvshop.model.precision import solve_within
from agvshop.model.windows import horizon_of
from agvshop.runtime.child import Send
from agvshop.runtime.findings import Effort, rising_proofs
from agvshop.runtime.plan import Plan
from agvshop.runtime.problem import Problem
from agvshop.runtime.timing import earliest_times

FURTHER_RULES = (
    add_dates,
    add_setups,
    add_mixed_fleet,
    add_chargers,
    add_assemblies,
    add_waits,
    add_charging_by_use,
    add_energy,
)


def build(
    problem: Problem, horizon: int, *, cuts: bool, symmetry_breaking: bool, tick: float | None = None
) -> Formulation:
    formulation = Formulation(problem, horizon, tick)
    for add in (add_calendars, add_equations, *FURTHER_RULES, add_objective):
        add(formulation)
    if cuts:
        add_valid_inequalities(formulation)
    if symmetry_breaking:
        add_symmetry_breaking(formulation)
    return formulation


def solve_exactly(
    problem: Problem, start: Plan | None, solver: str, cuts: bool, symmetry_breaking: bool, effort: Effort, send: Send
) -> None:
    def solve(problem: Problem, start: Plan | None, send: Send) -> None:
        horizon = horizon_of(problem, start)
        f = build(problem, horizon, cuts=cuts, symmetry_breaking=symmetry_breaking, tick=scaled_tick(solver, horizon))
        if start is not None:
            set_values(f, start, earliest_times(problem, start))

        def on_solution() -> None:
            with suppress(SolverError):  # Within its tolerances, a solver can find routes that are circles.
                send(read_plan(f)[0])

        on_bound = rising_proofs(problem.costs.to_value, sources.EXACT_MODEL, send, f.resolution)
        if not solve_model(solver, Request(f.model, effort, f.resolution, start is not None, on_solution, on_bound)):
            raise SolverError(f"{solver} finds no schedule at all, though every valid shop has one")

    solve_within(range_of(solver), problem, start, solve, send)
