"""Turns a changed model's solution into a checked schedule, and says where the two differ."""

import math
from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction

import pyomo.environ as pyo

from agvshop.domain.checker import check
from agvshop.domain.errors import SolverError
from agvshop.domain.results.result import ModelOutcome
from agvshop.domain.results.schedule import Schedule
from agvshop.domain.values import format_time, from_fraction
from agvshop.model import sources
from agvshop.model.milp.values import read_plan
from agvshop.model.milp.variables import Formulation
from agvshop.model.open.changes import Changes
from agvshop.model.open.task import TOLERANCE, VariableValues, load
from agvshop.runtime.plans.building import in_order_of, with_needed_charges
from agvshop.runtime.plans.schedules import to_schedule
from agvshop.runtime.plans.timing import earliest_times
from agvshop.runtime.run.findings import whole_units
from agvshop.runtime.run.run import Run

LEAK = 0.01  # A row that is off by more than this was not merely rounded.


def hand_in(run: Run, f: Formulation, changes: Changes, solutions: Sequence[VariableValues], dual: float) -> None:
    """The solutions get better one after another. `dual` bounds the objective as it is minimised."""
    if changes.removed:
        cuts = f.model.component("cuts")
        holding = "bounds and the block cuts" if cuts is not None and cuts.active else "bounds"
        run.note(
            f"Deactivated or replaced: {', '.join(changes.removed)}. The variables' {holding} still follow the shop."
        )
    is_solved = any(_is_loaded(run, f, solution) for solution in reversed(solutions))
    if dual == math.inf:
        run.note(f"The solver finds the model infeasible within its horizon of {f.time(f.horizon)}.")
    outcome = _outcome(f, changes, is_solved, dual)
    run.model = outcome if changes.is_any else None
    if changes.has_own_objective and outcome.bound is not None:
        source = sources.REWRITTEN_MODEL if changes.removed else sources.CHANGED_MODEL
        run.prove(outcome.bound, source if changes.is_any else sources.EXACT_MODEL)
    elif not changes.has_own_objective:
        run.note(
            f"The objective was changed, and is obeyed: {outcome}. "
            "That is in `result.model`; the result's own bound and status speak of the shop's objective."
        )
    if is_solved:
        _offer(run, f, changes, outcome)


def hand_in_unbounded(run: Run, changes: Changes) -> None:
    run.model = ModelOutcome("unbounded", None, None, changes.has_own_objective, tuple(changes.removed))
    run.note("The model is unbounded: its objective can be improved without limit. Give your variables bounds.")


def _is_loaded(run: Run, f: Formulation, solution: VariableValues) -> bool:
    load(f, solution)
    if (row := _leaking_row(f)) is not None:
        run.note(
            f"A solution is dropped: it keeps the row {row} only within the solver's tolerance. "
            "Give that row a smaller big M."
        )
    return row is None


def _leaking_row(f: Formulation) -> str | None:
    """A solver takes 0.000001 for 0, which a very big M turns into a real time."""
    for variable in f.model.component_data_objects(pyo.Var):
        if variable.is_integer() and variable.value is not None:
            variable.set_value(round(variable.value), skip_validation=True)
    slack = LEAK + 2 * TOLERANCE * f.time(f.horizon)
    for row in f.model.component_data_objects(pyo.Constraint, active=True):
        lower, body, upper = row.to_bounded_expression(evaluate_bounds=True)
        if (value := pyo.value(body, exception=False)) is None:
            continue
        if (lower is not None and value < lower - slack) or (upper is not None and value > upper + slack):
            return str(row.name)
    return None


def _outcome(f: Formulation, changes: Changes, is_solved: bool, dual: float) -> ModelOutcome:
    objective = next(f.model.component_data_objects(pyo.Objective, active=True))
    sign = 1 if objective.is_minimizing() else -1

    def shown(minimised: float) -> float:
        """The shop's own objective has only whole units of cost."""
        if changes.has_own_objective:
            return f.problem.costs.to_value(whole_units(minimised / f.resolution))
        return from_fraction(Fraction(round(sign * minimised * 10**6), 10**6))

    value = shown(sign * pyo.value(objective)) if is_solved else None
    bound = shown(dual) if math.isfinite(dual) else None
    tolerance = 0 if changes.has_own_objective else TOLERANCE * (2 + abs(value or 0) / 10)
    is_closed = value is not None and bound is not None and sign * (value - bound) <= tolerance
    return ModelOutcome(
        "optimal" if is_closed else "feasible" if is_solved else "infeasible" if dual == math.inf else "unknown",
        value,
        value if is_closed else bound,
        changes.has_own_objective,
        tuple(changes.removed),
    )


def _offer(run: Run, f: Formulation, changes: Changes, outcome: ModelOutcome) -> None:
    schedule, is_as_solved = _valid_schedule(f)
    if schedule is not None:
        run.offer(schedule)
        is_as_solved &= not changes.has_own_objective or run.objective <= (outcome.objective or 0) + LEAK
    if is_as_solved:
        if changes.removed:
            run.note("The model's solution still keeps every rule of the shop, so it is returned as it is.")
        return
    instead = "No schedule is returned, since its decisions cannot be made to keep them."
    if schedule is not None:
        instead = (
            f"So its decisions are returned, timed by the shop's rules and with any charge that they lack: "
            f"{'makespan' if run.shop.minimises_makespan else 'objective'} {format_time(run.objective)}."
        )
    run.note(
        f"The model's solution ({outcome}) breaks the shop's rules, and only checked schedules are returned. "
        f"{instead} The solution itself is in the model's variables, and its value in `result.model`."
    )


def _valid_schedule(f: Formulation) -> tuple[Schedule | None, bool]:
    """Also whether it has the solver's own times. None is earlier, since that could break an added row."""
    problem = f.problem
    for is_repaired in (False, True):
        with suppress(SolverError):
            plan, solved = read_plan(f)
            if is_repaired:
                plan = with_needed_charges(problem, in_order_of(problem, plan, solved))
            times = earliest_times(problem, plan, not_before=solved)
            if not check(problem.shop, schedule := to_schedule(problem, plan, times)):
                delay = max(late - early for late, early in zip(times.starts, solved.starts, strict=True))
                return schedule, not is_repaired and f.time(delay) <= LEAK
    return None, False
