"""Fills a front. Each anneal is steered into one of its gaps, and hands in all that it passes.

Fixed weights would reach only the front's corners. So a measure's weight rises while the walk is over its target.
"""

import math
from fractions import Fraction
from functools import partial
from itertools import count

import numpy as np

from agvshop.domain.limits import MAX_WEIGHT
from agvshop.heuristics.annealing.annealer import Annealer, annealing_kernels
from agvshop.heuristics.kernel.compiling import ensure_compiled
from agvshop.runtime.archive import Archive
from agvshop.runtime.problem import Problem
from agvshop.runtime.run import Run

TURNS = 20  # for each worker, at least
MOVES_PER_PAIR, SLICES = 100, 60
FIRST_HEAT, LAST_HEAT = 0.5, 0.3  # hotter turns lose the ends of the front
END_CHANCE = 0.12  # that a turn goes past one end of the front, and likewise past the other
LEAST_SPREAD = 0.05  # of a measure's value, while the front is still narrow
MOST_LEAN, MOST_SWERVE, STEERING = 3.5, 1.0, 6.0


class Trading:
    def prepare(self) -> None:
        ensure_compiled(annealing_kernels(is_plain=False))

    def explore(self, run: Run, archive: Archive, worker: int) -> None:
        annealer = Annealer(Run(archive.problem, time_limit=math.inf, seed=run.seed), worker)
        if not archive.points:
            archive.offer_plan(annealer.plan_of(annealer.from_rule().events))
        seconds = run.time_limit / TURNS
        while not run.is_over:
            heat = FIRST_HEAT + (LAST_HEAT - FIRST_HEAT) * run.progress
            _anneal(run, archive, annealer, min(seconds, run.seconds_left), heat)


def _anneal(run: Run, archive: Archive, annealer: Annealer, seconds: float, heat: float) -> None:
    course, started = _Course(archive, annealer.generator), run.seconds
    walk = annealer.from_plan(course.start.plan())
    moves = MOVES_PER_PAIR * max(20, len(walk.events)) ** 2 // SLICES
    for number in count():
        for events in (walk.best, walk.events):
            point = archive.offer_lazily(*annealer.measure(events), partial(annealer.plan_of, events))
        done = max((run.seconds - started) / max(1e-9, seconds), number / max(SLICES, SLICES * moves // 4000))
        if run.is_over or done >= 1:
            return
        annealer.reweigh(course.problem_from(archive.values_of(point)))
        walk = annealer.from_events(walk.events)
        annealer.anneal(walk, heat * (1 - done), focus=0.5, moves=min(4000, moves))
        run.count(annealer.run.evaluations)


class _Course:
    """The lean is the logarithm of the second measure's weight over the first's, both scaled to the front's extent."""

    def __init__(self, archive: Archive, generator: np.random.Generator) -> None:
        self._archive, points = archive, archive.points
        values = np.array([archive.values_of(point) for point in points], float)
        spreads = np.maximum(np.ptp(values, axis=0), LEAST_SPREAD * values.max(axis=0))
        self._spreads = np.where(spreads > 0, spreads, 1)
        # Whole weights keep costs whole, and must not let them overflow.
        self._most = max(1, min(MAX_WEIGHT, 2**56 // (1 + archive.problem.costs.to_cost(values.sum(axis=1).max()))))
        sides = np.abs(np.diff(values, axis=0)) / self._spreads
        if not len(sides) or generator.random() < 2 * END_CHANCE:
            end = int(generator.integers(2))
            self.start, self._target = points[-end], None
            self._lean = generator.uniform(0 if len(points) < 3 else 1.5, MOST_LEAN) * (2 * end - 1)
        else:
            sizes = np.sqrt(sides.prod(axis=1))
            gap = generator.choice(len(sides), p=sizes / sizes.sum())
            self.start, self._target = points[gap + generator.integers(2)], values[gap : gap + 2].mean(axis=0)
            # The slope over a few points is less noisy than the gap's own.
            across, down = sides[max(0, gap - 1) : gap + 2].sum(axis=0)
            self._lean = math.log(across / down)

    def problem_from(self, values: list[float]) -> Problem:
        """With the weights for a walk that is now at these values."""
        lean = self._lean
        if self._target is not None:
            first, second = (values - self._target) / self._spreads
            lean += np.clip(STEERING * (second - first), -MOST_SWERVE, MOST_SWERVE)
        ratio = math.exp(np.clip(lean, -MOST_LEAN, MOST_LEAN)) * self._spreads[0] / self._spreads[1]
        larger = min(self._most, max(ratio, 1 / ratio))
        heavy, light = Fraction(larger).limit_denominator(4 if larger < 10 else 1).as_integer_ratio()
        weights = (light, heavy) if ratio > 1 else (heavy, light)
        return self._archive.problem.with_objective(dict(zip(self._archive.measures, weights, strict=True)))
