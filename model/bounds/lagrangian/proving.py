"""Gives a run the Lagrangian bounds, and sketches from their solutions."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Protocol

import numpy as np

from agvshop.domain.shop.rules import PLANTS
from agvshop.domain.shop.shop import Shop
from agvshop.model import sources
from agvshop.model.bounds.instant import MAX_LEGS_FOR_WINDOWS, LeastCosts
from agvshop.model.bounds.lagrangian.relaxation import Relaxation, Volume
from agvshop.model.bounds.lagrangian.smoothing import Branching, Refutation, Smoothing, SumAscent
from agvshop.model.exact import is_small
from agvshop.runtime.plans.plan import Sketch
from agvshop.runtime.problem.problem import Problem
from agvshop.runtime.problem.windows import time_windows
from agvshop.runtime.run.compiling import Bundles, ensure_compiled
from agvshop.runtime.run.run import Run

SUPPORTS = PLANTS
SUMS = {"tardiness", "late_jobs", "flow_time"}


@dataclass(frozen=True)
class LagrangianParameters:
    work_per_second: float = 2.5e9  # as the fleet's grid counts it
    # A grid is chosen on which the time allows for so many passes. The makespan needs fewer: it starts from a bound.
    usual_passes: float = 800
    fewest_passes: float = 150
    fewest_hurried_passes: float = 600
    # In a hurry, a refutation ends after this share of its time, and so many times the time that its last gain took.
    hurried_share: float = 0.3
    hurried_factor: float = 3
    # After the first share of the time, a bound below the second share of the best objective is given up.
    trial_share: float = 0.4
    weak_share: float = 0.05
    sketches: int = 64
    sketching_share: float = 0.15


class Ascent(Protocol):
    """A way of raising a relaxation's bound."""

    @property
    def bound(self) -> int: ...

    @property
    def has_converged(self) -> bool: ...

    def improve(self, progress: float) -> None:
        """`progress` is the share of its time that is spent."""


def has_sums(shop: Shop) -> bool:
    return not SUMS.isdisjoint(shop.objective)


def lagrangian_kernels(problem: Problem | None, *, needs_sketches: bool = False) -> Bundles:
    if problem is None:
        return {}
    needs_smoothing = problem.transport or (needs_sketches and not has_sums(problem.shop))
    return (PRICES_ON_DRIVES if needs_smoothing else {}) | (PRICES_ON_MACHINES if has_sums(problem.shop) else {})


def prepare_prices(problem: Problem) -> None:
    ensure_compiled(lagrangian_kernels(problem))


def _exercise_volume() -> None:
    relaxation = Relaxation.of_machines(Problem(Shop([[{"M1": 2}], [{"M1": 2}]], objective="flow_time")), None)
    assert relaxation is not None
    Volume(relaxation).improve(0)


def _exercise_smoothing() -> None:
    relaxation = Relaxation.with_fleet(
        Problem(Shop([[{"M1": 2}], [{"M1": 2}]])), 20, LagrangianParameters.work_per_second
    )
    assert relaxation is not None
    Refutation(relaxation, 20).improve(0)


PRICES_ON_MACHINES: Bundles = {"the Lagrangian bound": [_exercise_volume]}
PRICES_ON_DRIVES: Bundles = {"the Lagrangian bound with vehicles": [_exercise_smoothing]}


def price_machines(run: Run, seconds: float) -> None:
    """For sums over jobs. The bound holds for any fleet."""
    end = run.seconds + seconds
    if has_sums(run.shop) and _applies(run) and (relaxation := Relaxation.of_machines(run.problem, None)):
        _raise_sums(run, Volume(relaxation, run.tuning), sources.LAGRANGIAN, end)


def price_drives(run: Run, seconds: float, *, is_hurried: bool = False, branching_seconds: float = 0) -> bool:
    """Prices on both machines and drives, for the sums or else for the makespan. Returns whether it could be done.

    It is hurried if a search could use the time. Once the prices of a small shop have settled, it may branch until
    `branching_seconds` from now.
    """
    tuned = run.tuning[LagrangianParameters]
    problem, end, work = run.problem, run.seconds + seconds, seconds * tuned.work_per_second
    branching_end = run.seconds + branching_seconds
    if not (problem.transport and _applies(run)):
        return False
    if has_sums(run.shop):
        if relaxation := Relaxation.with_fleet(problem, None, work / tuned.usual_passes):
            _raise_sums(run, SumAscent(relaxation, run.tuning), sources.TIMED_DRIVES, end)
        return relaxation is not None
    if not problem.costs.makespan:
        return False
    makespan, fewest_passes = _Makespan(run), tuned.fewest_hurried_passes if is_hurried else tuned.fewest_passes

    def finest() -> Relaxation | None:
        grids = (Relaxation.with_fleet(problem, makespan.least, work / n) for n in (tuned.usual_passes, fewest_passes))
        return next(filter(None, grids), None)

    if (relaxation := finest()) is None:
        return False
    refutation = makespan.refute(relaxation, sources.TIMED_DRIVES, end, is_hurried)
    # A battery that outlasts the first deadline was left out, but it may not outlast the last.
    lacks_battery = problem.chargers and not relaxation.has_battery and refutation.has_converged
    if lacks_battery and (relaxation := finest()) and relaxation.has_battery:
        refutation = makespan.refute(relaxation, sources.TIMED_DRIVES, end, is_hurried)
    if is_small(problem) and run.seconds < branching_end:
        makespan.branch(refutation, branching_end)
    return True


def sketch_by_machine_prices(run: Run, seconds: float) -> None:
    """For the makespan, where drives cannot be priced. Other bounds prove as much, but give no times."""
    end = run.seconds + seconds
    if run.problem.costs.makespan and not has_sums(run.shop) and _applies(run):
        makespan = _Makespan(run)
        if relaxation := Relaxation.of_machines(run.problem, makespan.least):
            makespan.refute(relaxation, sources.LAGRANGIAN, end)


def _applies(run: Run) -> bool:
    return run.problem.rules <= SUPPORTS and not run.is_over


class _Makespan:
    """Between the makespan and the objective, whose other measures count at their least."""

    def __init__(self, run: Run) -> None:
        self._run, problem, self._rest = run, run.problem, 0
        if not problem.shop.minimises_makespan and problem.leg_count <= MAX_LEGS_FOR_WINDOWS:
            self._rest = LeastCosts(problem, time_windows(problem)).without_makespan(with_fleet=False)

    @property
    def least(self) -> int:
        """What would have to be refuted to raise the run's bound."""
        costs = self._run.problem.costs
        return max(1, (costs.to_cost(self._run.own_bound) - self._rest) // costs.makespan)

    def refute(self, relaxation: Relaxation, source: str, end: float, is_hurried: bool = False) -> Refutation:
        run, ascent = self._run, Refutation(relaxation, self.least, self._run.tuning)
        proven, last_gain, tuned = 0, 0.0, run.tuning[LagrangianParameters]
        for progress in _rounds(run, ascent, end):
            if ascent.bound > proven:
                proven, last_gain = ascent.bound, progress
                self._prove(proven, source)
            if is_hurried and progress > max(tuned.hurried_share, tuned.hurried_factor * last_gain):
                break
            ascent.skip_to(self.least)  # Another thread may have proven more.
        run.sketches += _sketches(run, ascent, end)
        return ascent

    def branch(self, refutation: Refutation, end: float) -> None:
        tree, unbranched = Branching(refutation), refutation.bound
        for _ in _rounds(self._run, tree, end):
            if tree.bound > unbranched:
                self._prove(tree.bound, sources.BRANCHED_DRIVES)

    def _prove(self, makespan: int, source: str) -> None:
        costs = self._run.problem.costs
        self._run.prove(costs.to_value(costs.makespan * makespan + self._rest), source)


def _raise_sums(run: Run, ascent: Volume | SumAscent, source: str, end: float) -> None:
    rest, tuned = _least_cost_beside_sums(run.problem), run.tuning[LagrangianParameters]
    for progress in _rounds(run, ascent, end):
        run.prove(value := run.problem.costs.to_value(max(0, ascent.bound + rest)), source)
        if progress > tuned.trial_share and value < tuned.weak_share * run.objective < math.inf:
            break
    # The routes of a weaker relaxation would only crowd out better ones.
    if source == sources.LAGRANGIAN or run.bounds.get(source, 0) > run.bounds.get(sources.LAGRANGIAN, 0):
        run.sketches += _sketches(run, ascent, end)


def _least_cost_beside_sums(problem: Problem) -> int:
    if set(problem.shop.objective) <= SUMS or problem.leg_count > MAX_LEGS_FOR_WINDOWS:
        return 0
    least = LeastCosts(problem, time_windows(problem))
    makespan = max(least.machine_load, least.crew_load, *least.soonest)
    return problem.costs.makespan * makespan + least.of_peak_and_totals(makespan)


def _rounds(run: Run, ascent: Ascent, end: float) -> Iterator[float]:
    """Yields the progress after each. There is at least one, however busy the machine, so that there are sketches."""
    first, progress, tuned = run.seconds, 0.0, run.tuning[LagrangianParameters]
    while progress < 1 and not (run.is_over or ascent.has_converged):
        ascent.improve(progress)
        yield (progress := (run.seconds - first) / max(1e-9, (1 - tuned.sketching_share) * (end - first)))


def _sketches(run: Run, ascent: Volume | Smoothing, end: float) -> list[Sketch]:
    sketches, tuned = [], run.tuning[LagrangianParameters]
    for sketch in () if run.is_over else islice(ascent.sketches(np.random.default_rng(run.seed)), tuned.sketches):
        sketches.append(sketch)
        if run.is_over or run.seconds > end:
            break
    return sketches
