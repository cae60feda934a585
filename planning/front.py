"""Takes a method through the search for a front. It holds only what that method found, and every point is checked."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import partial
from importlib.metadata import version
from itertools import compress, product
from operator import itemgetter

import moocore
import numpy as np

from agvshop.domain.checker import check
from agvshop.domain.errors import InputError, SolverError
from agvshop.domain.results.front import Front, OwnMeasure, Values
from agvshop.domain.results.result import Result
from agvshop.domain.results.schedule import Schedule
from agvshop.domain.shop.shop import Shop
from agvshop.domain.values import from_fraction, valid_count
from agvshop.model.bounds.instant import prove_instant_bounds
from agvshop.model.exact import ExactMethod
from agvshop.planning.replanning.remainder import Remainder
from agvshop.planning.replanning.replanner import plus
from agvshop.runtime.run.compiling import prepare_front
from agvshop.runtime.run.front import FrontRun
from agvshop.runtime.run.run import Run, Solver, free_of_traffic
from agvshop.runtime.run.runner import Options, settings_of, start_run, watching

STEPS_OF_WEIGHTS = {2: 10, 3: 4}  # by the number of measures; they make 11 and 15 weighted sums
# Each point is built, checked and stored whole, so by default a front has no more than hold so many operations.
MOST_OPERATIONS, FEWEST_POINTS = 25_000, 20
WHOLE_FRONT, EACH_ALONE = "the whole front", "each measure on its own"


def shop_for_front(shop: Shop, objectives: Mapping[str, OwnMeasure | None]) -> Shop:
    """Its objective is the sum of the built-in measures."""
    built_in = {name: 1 for name, own in objectives.items() if own is None}
    if shop.is_running and len(built_in) < len(objectives):
        raise InputError(f"{shop.name} is running, and a measure of your own cannot count the work that has begun")
    return replace(shop, objective=built_in or shop.objective)


def find_front(
    shop: Shop,
    objectives: Mapping[str, OwnMeasure | None],
    solver: Solver,
    options: Options,
    max_points: int | None = None,
    on_progress: Callable[[float, int], None] | None = None,
) -> Front:
    shop = shop_for_front(shop, objectives)
    remainder = Remainder(shop) if shop.is_running else None
    if max_points is None:
        max_points = max(FEWEST_POINTS, MOST_OPERATIONS // max(1, shop.operation_count))
    if isinstance(solver, ExactMethod):  # Its quick start would put the annealer's points under its name.
        solver = replace(solver, quick_start=False)
    run = start_run(
        remainder.require_work() if remainder else shop,
        options,
        partial(prepare_front, method=solver, has_own_measures=any(objectives.values())),
        partial(FrontRun, objectives=objectives, max_points=valid_count(max_points, "the most points", least=3)),
    )
    assert isinstance(run, FrontRun)
    finds_fronts, interrupted = getattr(solver, "finds_fronts", False), False
    try:
        with watching(run, on_progress and (lambda _: on_progress(run.progress, len(run.points)))):
            _prove_instant_bounds(run)
            if finds_fronts:
                solver.solve(run)
            else:
                _solve_weighted_sums(run, solver)
    except KeyboardInterrupt:
        run.stop()
        interrupted = True
    return _front(run, solver, remainder, 0 if finds_fronts else run.parts, interrupted)


def _prove_instant_bounds(run: FrontRun) -> None:
    for measure, side in zip(list(run.lower_bounds), run.sides, strict=True):
        prove_instant_bounds(free_of_traffic(alone := Run(side, time_limit=run.time_limit)))
        run.lower_bounds[measure] = alone.lower_bound


def _solve_weighted_sums(run: FrontRun, solver: Solver) -> None:
    """Each measure alone, and then even steps between them, with each scaled to the front so far."""
    run.require_built_in_measures(solver.name)
    steps = STEPS_OF_WEIGHTS[len(run.objectives)]
    lattice = [shares for shares in product(range(steps, -1, -1), repeat=len(run.objectives)) if sum(shares) == steps]
    for number, shares in enumerate(sorted(lattice, key=np.count_nonzero)):
        if run.finished and run.parts:
            return
        objective = run.objective_near(shares / run.spreads())
        with run.part(objective, 1 / (len(lattice) - number)) as part:
            prove_instant_bounds(free_of_traffic(part))
            solver.solve(part)


def _front(run: FrontRun, solver: Solver, remainder: Remainder | None, weighted_sums: int, interrupted: bool) -> Front:
    kept = [run.points[row] for row in _most_telling(run.values, run.max_points)]
    if len(kept) < len(run.points):
        run.note(f"Of {len(run.points):,} points, the {len(kept):,} that add most to the hypervolume are kept.")
    if not kept and run.blockage is not None:
        run.note(run.blockage)
    bounds, least_sum = _bounds(run, remainder)
    limits = {"time_limit": run.time_limit, "max_evaluations": run.max_evaluations, "workers": run.workers}
    facts = Result(
        remainder.whole_shop if remainder else run.shop,
        None,
        lower_bound=least_sum,
        bound_source=WHOLE_FRONT if run.is_proven else EACH_ALONE,
        method=solver.name[:150] + (", on weighted sums" if weighted_sums else ""),
        seed=run.seed,
        seconds=round(run.seconds, 3),
        evaluations=run.evaluations,
        interrupted=interrupted,
        version=version("agvshop"),
        settings=limits | settings_of(solver, [run.shop]),
        notes=run.notes,
    )
    schedules = [remainder.whole(point.schedule()) if remainder else point.schedule() for point in kept]
    points, own = _unbeaten(run, facts, schedules)
    return Front(
        points,
        run.objectives,
        complete=run.is_proven and len(kept) == len(run.points),
        lower_bounds=bounds,
        interrupted=interrupted,
        method=solver.name,
        weighted_sums=weighted_sums,
        seconds=round(run.seconds, 3),
        evaluations=run.evaluations,
        notes=tuple(run.notes),
        own_values=own,
    )


def _most_telling(values: Values, count: int) -> list[int]:
    """So many rows. Those that add least to the hypervolume go first, and never the best of a measure."""
    rows = np.arange(len(values))
    while len(rows) > count:
        scaled = (values[rows] - values.min(axis=0)) / np.where(np.ptp(values, axis=0), np.ptp(values, axis=0), 1)
        gains = moocore.hv_contributions(scaled, ref=np.full(values.shape[1], 1.1))
        gains[scaled.argmin(axis=0)] = math.inf
        rows = np.delete(rows, np.argsort(gains, kind="stable")[: 1 + (len(rows) - count) // 50])
    return rows.tolist()


def _bounds(run: FrontRun, remainder: Remainder | None) -> tuple[dict[str, float], float]:
    """That of each built-in measure, and that of their sum."""
    rows = [point.values for point in run.points] if run.is_proven else [tuple(run.lower_bounds.values())]
    past = [remainder.offsets[0][name] if remainder else Fraction() for name in run.lower_bounds]
    bounds = [max(0, plus(min(side), offset)) for side, offset in zip(zip(*rows, strict=True), past, strict=True)]
    least_sum = min(sum((Fraction(str(value)) for value in row), sum(past, Fraction())) for row in rows)
    return dict(zip(run.lower_bounds, bounds, strict=True)), max(0, from_fraction(least_sum))


def _unbeaten(run: FrontRun, facts: Result, schedules: list[Schedule]) -> tuple[list[Result], dict[str, list[float]]]:
    """Checked and measured anew, as the user gets them. Also returns the values of the user's own measures."""
    measured = []
    for schedule in schedules:
        if violations := check(facts.shop, schedule):
            raise SolverError(f"the method produced an invalid schedule: {violations[0]}")
        point = replace(facts, schedule=schedule)
        measures = {**(point.measures or {}), **run.own_values_of(schedule)}
        measured.append(([measures[name] for name in run.objectives], point))
    measured.sort(key=itemgetter(0))
    if measured:
        measured = list(compress(measured, moocore.is_nondominated([values for values, _ in measured])))
    own = {name: [values[run.objectives.index(name)] for values, _ in measured] for name in run.own_measures}
    return [point for _, point in measured], own
