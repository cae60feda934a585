"""Fills a front. Each anneal is steered into one of its gaps, and hands in all that it passes.

Fixed weights would reach only the front's corners. So a measure's weight rises while the chain is over its target.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from itertools import count

import numpy as np

from agvshop.domain.values import MAX_WEIGHT
from agvshop.heuristics.annealing.annealer import Annealer
from agvshop.heuristics.annealing.pricing import Pricing, loads_of
from agvshop.heuristics.annealing.stretch import Stretch
from agvshop.heuristics.bundles import ANNEALING, annealing_kernels
from agvshop.heuristics.incumbent import Incumbent
from agvshop.heuristics.kernel.simulator import Simulator, Timed, Variant
from agvshop.heuristics.kernel.state import DRIVING, ENERGY, SETTING_UP
from agvshop.heuristics.population_annealing import PopulationParameters
from agvshop.heuristics.rolling_horizon import sweep_again
from agvshop.heuristics.traffic.annealing import TrafficAnnealer
from agvshop.heuristics.traffic.router import Router
from agvshop.heuristics.traffic.schedules import Routed
from agvshop.runtime.plans.archive import Archive, Point
from agvshop.runtime.plans.schedules import to_plan
from agvshop.runtime.problem.costs import Totals
from agvshop.runtime.problem.problem import Problem
from agvshop.runtime.run.compiling import Bundles, Compiled
from agvshop.runtime.run.run import Run

TURNS = 20  # for each worker, at least
MOVES_PER_PAIR, SLICES = 100, 60
FIRST_LEVEL, LAST_LEVEL = 0.5, 0.3  # hotter turns lose the ends of the front
END_CHANCE = 0.12  # that a turn goes past one end of the front, and likewise past the other
LEAST_SPREAD = 0.05  # of a measure's value, while the front is still narrow
MOST_LEAN, MOST_SWERVE, STEERING = 3.5, 1.0, 6.0
MOVES_PER_STEERING = 4000
TRIALS_IN_TRAFFIC = 300  # for each event
Offer = Callable[[Timed], Point]


class FrontAnnealing(Compiled):
    def kernels_for(self, problem: Problem | None) -> Bundles:
        return annealing_kernels(problem) | (ANNEALING[Variant.ALL_RULES] if problem and problem.has_traffic else {})

    def explore(self, run: Run, archive: Archive, worker: int) -> None:
        router = Router(archive.problem) if archive.problem.has_traffic else None
        simulator = router.simulator if router else Simulator(archive.problem)
        annealer, seconds = Annealer(run, simulator, worker), run.time_limit / TURNS
        offer, in_traffic = partial(_offer, archive, simulator, router), router and TrafficAnnealer(run, router, worker)
        if not archive.points:
            offer(Incumbent(Run(archive.problem, time_limit=math.inf), simulator).best())
        turn = _anneal if simulator.event_count <= PopulationParameters.most_events else _sweep
        while not run.is_over:
            level = FIRST_LEVEL + (LAST_LEVEL - FIRST_LEVEL) * run.progress
            turn(annealer, simulator, archive, offer, min(seconds, run.seconds_left), level)
            if router and in_traffic:
                _anneal_in_traffic(in_traffic, router, archive, annealer.generator)


def _offer(archive: Archive, simulator: Simulator, router: Router | None, timed: Timed | Routed) -> Point:
    if router is not None and isinstance(timed, Timed) and isinstance(routed := router.route(timed.events), Routed):
        timed = routed
    completions, state = timed.state[simulator.first_job :].tolist(), timed.state
    totals, events = Totals(*state[[DRIVING, SETTING_UP, ENERGY]].tolist()), timed.events
    if isinstance(timed, Timed):
        return archive.offer_lazily(completions, totals, partial(simulator.plan_of, events))
    schedule = partial(getattr, timed, "schedule")
    return archive.offer_lazily(completions, totals, lambda: to_plan(archive.problem, schedule()), schedule)


def _anneal_in_traffic(
    in_traffic: TrafficAnnealer, router: Router, archive: Archive, generator: np.random.Generator
) -> None:
    """For as long as a turn without it."""
    run, end = in_traffic.run, min(1, in_traffic.run.progress + 1 / TURNS)
    while run.progress < end and not run.is_over:
        course = _Course(archive, generator)
        router.reweigh(course.problem_from(archive.values_of(course.start)))
        events = router.events_of(course.start.plan())
        if isinstance(routed := in_traffic.improve(events, 0, TRIALS_IN_TRAFFIC * len(events), end), Routed):
            _offer(archive, router.simulator, router, routed)


def _anneal(
    annealer: Annealer, simulator: Simulator, archive: Archive, offer: Offer, seconds: float, level: float
) -> None:
    run, course, start = annealer.run, _Course(archive, annealer.generator), simulator.first_state
    started, now = run.seconds, simulator.time(simulator.events_of(course.start.plan()))
    moves, loads = MOVES_PER_PAIR * max(20, len(now.events)) ** 2 // SLICES, loads_of(simulator, now, start)
    for number in count():
        point = offer(now)
        done = max(
            (run.seconds - started) / max(1e-9, seconds), number / max(SLICES, SLICES * moves // MOVES_PER_STEERING)
        )
        if run.is_over or done >= 1:
            return
        steered = simulator.reweighed(course.problem_from(archive.values_of(point)))
        stretch = Stretch(steered, Pricing(steered, loads), start, now.events)
        chain = stretch.chain_from(now.events)
        annealer.anneal(stretch, chain, level * (1 - done), focus=0.5, moves=min(MOVES_PER_STEERING, moves))
        offer(chain.best)
        now = chain.now


def _sweep(
    annealer: Annealer, simulator: Simulator, archive: Archive, offer: Offer, seconds: float, level: float
) -> None:
    """A long schedule has no value until it is through, so it keeps its first weights."""
    course = _Course(archive, annealer.generator)
    steered = simulator.reweighed(course.problem_from(archive.values_of(course.start)))
    own = Run(steered.problem, time_limit=max(1e-3, seconds), seed=int(annealer.generator.integers(2**31)))
    incumbent = Incumbent(own, steered)
    incumbent.offer(simulator.events_of(course.start.plan()))
    sweep_again(incumbent, level)
    offer(incumbent.best())
    annealer.run.count(own.evaluations)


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
        """With the weights for a chain that is now at these values."""
        lean = self._lean
        if self._target is not None:
            first, second = (values - self._target) / self._spreads
            lean += np.clip(STEERING * (second - first), -MOST_SWERVE, MOST_SWERVE)
        ratio = math.exp(np.clip(lean, -MOST_LEAN, MOST_LEAN)) * self._spreads[0] / self._spreads[1]
        larger = min(self._most, max(ratio, 1 / ratio))
        heavy, light = Fraction(larger).limit_denominator(4 if larger < 10 else 1).as_integer_ratio()
        weights = (light, heavy) if ratio > 1 else (heavy, light)
        return self._archive.problem.with_objective(dict(zip(self._archive.measures, weights, strict=True)))
