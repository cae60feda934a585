"""Builds the MILP and solves it."""

import math
from contextlib import suppress

from agvshop.domain.errors import SolverError
from agvshop.model.milp.engines import range_of, scaled_tick, solve_model
from agvshop.model.milp.equations import add_equations, add_objective
from agvshop.model.milp.machines import add_calendars, add_setups
from agvshop.model.milp.matrix import Request
from agvshop.model.milp.pairs import has_papers_batteries
from agvshop.model.milp.plants import (
    add_assemblies,
    add_chargers,
    add_charging_by_use,
    add_dates,
    add_energy,
    add_mixed_fleet,
    add_waits,
)
from agvshop.model.milp.strengthening import add_symmetry_breaking, add_valid_inequalities
from agvshop.model.milp.values import read_plan, set_values
from agvshop.model.milp.variables import Formulation
from agvshop.model.stages import Stage, allows_pairs, are_pairs_exact, horizon_of, solve_in_stages
from agvshop.runtime.plans.plan import Plan
from agvshop.runtime.plans.timing import earliest_times
from agvshop.runtime.problem.problem import Problem
from agvshop.runtime.problem.windows import time_windows
from agvshop.runtime.run.child import Send
from agvshop.runtime.run.findings import Effort, ModelSize, rising_nodes, rising_proofs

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
    problem: Problem,
    horizon: int,
    *,
    cuts: bool,
    symmetry_breaking: bool,
    tick: float | None = None,
    has_chains: bool = True,
) -> Formulation:
    formulation = Formulation(problem, horizon, tick, has_chains)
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
    def solve(stage: Stage, send: Send) -> None:
        problem, start, horizon = stage.problem, stage.start, horizon_of(stage.problem, stage.start)
        # A model of only the schedules that beat the start has smaller big Ms. If it has none, the start is optimal.
        is_cut_off = (
            start is not None and problem.shop.minimises_makespan and time_windows(problem).longest_job < horizon
        )
        horizon -= is_cut_off
        has_pairs = allows_pairs(problem) and (not stage.is_exact or are_pairs_exact(problem))
        has_pairs &= not problem.chargers or has_papers_batteries(problem)
        tick = scaled_tick(solver, horizon)
        f = build(problem, horizon, cuts=cuts, symmetry_breaking=symmetry_breaking, tick=tick, has_chains=not has_pairs)
        if has_start := start is not None and not is_cut_off:
            set_values(f, start, earliest_times(problem, start))
        send(ModelSize(f.model.nconstraints(), f.model.nvariables()))

        def on_solution() -> None:
            with suppress(SolverError):  # Within its tolerances, a solver can find routes that are circles.
                send(read_plan(f)[0])

        prove = rising_proofs(problem.costs.to_value, stage.source, send, f.resolution)
        ceiling = f.time(horizon + 1) if is_cut_off else math.inf
        request = Request(
            f.model, stage.effort, f.resolution, has_start, on_solution, lambda bound: prove(min(bound, ceiling))
        )
        if not solve_model(solver, request._replace(is_proof=is_cut_off, on_nodes=rising_nodes(send))):
            if not is_cut_off:
                raise SolverError(f"{solver} finds no schedule at all, though every valid shop has one")
            prove(ceiling)

    solve_in_stages(range_of(solver), problem, start, solve, effort, send)
