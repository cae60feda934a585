"""The trade-off between two measures: its two ends by ordinary solves, and what lies between by searches that share."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import partial
from importlib.metadata import version
from typing import Protocol

from agvshop.domain.checker import check
from agvshop.domain.errors import SolverError
from agvshop.domain.results.answers import Front
from agvshop.domain.results.result import Result
from agvshop.domain.shop.shop import Shop
from agvshop.domain.values import from_fraction
from agvshop.model.bounds.opening import solve_with_bounds
from agvshop.model.cpsat.method import is_front_proven, is_provable
from agvshop.planning.replanning.remainder import Remainder
from agvshop.planning.replanning.replanner import plus
from agvshop.runtime.plans.archive import Archive
from agvshop.runtime.problem.problem import Problem
from agvshop.runtime.run.compiling import prepare
from agvshop.runtime.run.run import Run, Solver
from agvshop.runtime.run.runner import Interrupted, Options, start_run, watching

END_SHARES = {"makespan": 0.35, "driving": 0.06, "setup_time": 0.06}  # of the time
OTHER_END_SHARE = 0.15
PROVABLE_STEPS, QUICK_SECONDS = 16, 0.25
PROVABLE_SHARE, PROOF_SHARE = 0.9, 0.3  # of what is left, for the proof: up to that many steps, and beyond
WHOLE_FRONT, EACH_ALONE = "the whole front", "each measure on its own"


class Explorer(Protocol):
    def explore(self, run: Run, archive: Archive, worker: int) -> None:
        """Offer plans to the archive until the run is over."""


class FrontSearch:
    def __init__(self, shop: Shop, measures: tuple[str, str], solver: Solver, explorer: Explorer) -> None:
        shop = replace(shop, objective=dict.fromkeys(measures, 1))
        self._remainder = Remainder(shop) if shop.is_running else None
        self._shop, self._measures = self._remainder.require_work() if self._remainder else shop, measures
        self._solver, self._explorer = solver, explorer
        self._bounds: dict[str, float] = dict.fromkeys(measures, 0)
        self._is_complete = False

    def find(self, options: Options, on_progress: Callable[[float, int], None] | None) -> Front:
        run = start_run(self._shop, options, self._prepare)
        archive, interrupted = Archive(run.problem, self._measures), False
        try:
            with watching(run, on_progress and (lambda _: on_progress(run.progress, len(archive.points)))):
                for measure in self._measures:
                    self._find_end(run, archive, measure, options)
                self._fill(run, archive)
        except KeyboardInterrupt:
            interrupted = True
        front = self._front(run, archive, interrupted)
        return front if self._remainder is None else _after_the_running_work(front, self._remainder)

    def _prepare(self, problem: Problem) -> None:
        prepare(problem, self._explorer)
        for measure in self._measures:
            prepare(problem.with_objective({measure: 1}), self._solver)

    def _find_end(self, run: Run, archive: Archive, measure: str, options: Options) -> None:
        seconds = END_SHARES.get(measure, OTHER_END_SHARE) * run.time_limit
        if (
            len(run.problem.steps) <= PROVABLE_STEPS and not run.problem.has_traffic
        ):  # Its proof would only be made twice.
            seconds = min(seconds, QUICK_SECONDS)
        try:
            end = solve_with_bounds(
                replace(self._shop, objective={measure: 1}), self._solver, replace(options, time_limit=seconds)
            )
        except Interrupted as interrupt:
            end = interrupt.result
        self._bounds[measure] = end.lower_bound or 0
        run.count(end.evaluations)
        run.notes += [note for note in end.notes if note not in run.notes]
        if end.schedule is not None:
            archive.offer_schedule(end.schedule)
        if end.interrupted:
            raise KeyboardInterrupt

    def _fill(self, run: Run, archive: Archive) -> None:
        if self._is_one_point(archive) or (run.problem.has_traffic and not archive.points):
            return
        if is_provable(run.problem):
            self._explore(run, archive, min(QUICK_SECONDS, 0.1 * run.seconds_left))
            share = PROVABLE_SHARE if len(run.problem.steps) <= PROVABLE_STEPS else PROOF_SHARE
            self._is_complete = is_front_proven(run, archive, share * run.seconds_left)
        if not self._is_complete:
            self._explore(run, archive, run.seconds_left)

    def _explore(self, run: Run, archive: Archive, seconds: float) -> None:
        own = Run(run.problem, time_limit=max(1e-3, seconds), seed=run.seed, workers=run.workers)
        try:
            own.in_parallel(*(partial(self._explorer.explore, own, archive, worker) for worker in range(run.workers)))
        finally:
            run.count(own.evaluations)

    def _is_one_point(self, archive: Archive) -> bool:
        """Whether one plan reaches both bounds."""
        return any(archive.values_of(point) == list(self._bounds.values()) for point in archive.points)

    def _front(self, run: Run, archive: Archive, interrupted: bool) -> Front:
        is_complete = self._is_complete or self._is_one_point(archive)
        values = [archive.values_of(point) for point in archive.points]
        bounds = [min(side) for side in zip(*values, strict=True)] if is_complete else list(self._bounds.values())
        least_sum = min(sum(Fraction(str(value)) for value in pair) for pair in (values if is_complete else [bounds]))
        facts = Result(
            self._shop,
            None,
            lower_bound=from_fraction(Fraction(least_sum)),
            bound_source=WHOLE_FRONT if is_complete else EACH_ALONE,
            method=f"front, with {self._solver.name[:150]}",
            seed=run.seed,
            seconds=round(run.seconds, 3),
            evaluations=run.evaluations,
            interrupted=interrupted,
            version=version("agvshop"),
            settings={"time_limit": run.time_limit, "workers": run.workers},
            notes=run.notes,
        )
        schedules = [*map(archive.schedule_of, archive.points)]
        for schedule in schedules:
            run.require_valid(schedule)
        points = [replace(facts, schedule=schedule) for schedule in schedules]
        return Front(points, self._measures, is_complete, dict(zip(self._measures, bounds, strict=True)), interrupted)


def _after_the_running_work(front: Front, remainder: Remainder) -> Front:
    least = remainder.offsets[0]
    both = sum(least[measure] for measure in front.measures) + Fraction()
    points = [
        replace(
            point,
            shop=remainder.whole_shop,
            schedule=remainder.whole(point.schedule),
            lower_bound=plus(point.lower_bound or 0, both),
        )
        for point in front.points
        if point.schedule is not None
    ]
    for violation in (own for point in points if point.schedule for own in check(point.shop, point.schedule)):
        raise SolverError(f"the method produced an invalid schedule: {violation}")
    bounds = {measure: plus(bound, least[measure]) for measure, bound in front.lower_bounds.items()}
    return replace(front, points=points, lower_bounds=bounds)
