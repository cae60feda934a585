"""The hybrid's search for a front: a solve for each end, annealing between them, and for small shops a proof."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from agvshop.domain.results.front import Values
from agvshop.heuristics.annealing.annealer import Annealer
from agvshop.heuristics.annealing.parameters import AnnealingParameters, PricingParameters
from agvshop.heuristics.annealing.prices import Harvest, new_harvest
from agvshop.heuristics.annealing.pricing import Pricing, loads_of
from agvshop.heuristics.annealing.stretch import Stretch
from agvshop.heuristics.bundles import ANNEALING, annealing_kernels
from agvshop.heuristics.incumbent import Incumbent
from agvshop.heuristics.kernel.arrays import NEVER
from agvshop.heuristics.kernel.simulator import Simulator, Timed, Variant
from agvshop.heuristics.population_annealing import PopulationParameters, RoundParameters
from agvshop.heuristics.rolling_horizon import sweep_again
from agvshop.heuristics.team import Budget, first_pace
from agvshop.heuristics.traffic.annealing import TrafficAnnealer
from agvshop.heuristics.traffic.router import Router
from agvshop.heuristics.traffic.schedules import Routed
from agvshop.model.bounds.instant import prove_instant_bounds
from agvshop.model.bounds.relaxations import START_UP_SECONDS
from agvshop.model.cpsat.method import SUPPORTS, is_provable, prove_whole_front
from agvshop.model.exact import SMALL_STEPS, is_affordable
from agvshop.runtime.plans.schedules import to_plan
from agvshop.runtime.problem.problem import Problem
from agvshop.runtime.run.compiling import Bundles
from agvshop.runtime.run.front import FrontRun
from agvshop.runtime.run.run import Run, free_of_traffic

TOTALS = "driving", "setup_time", "energy", "workload", "max_workload"


@dataclass(frozen=True)
class FrontParameters:
    # Shares of the whole budget, for the solve of one end. A total hardly depends on the orders, so it needs little.
    makespan_share: float = 0.35
    dates_share: float = 0.2
    totals_share: float = 0.03
    # A shop of up to so many steps is proven anyway, so each search before that has only these seconds.
    provable_steps: int = 16
    quick_seconds: float = 0.25
    # In a larger shop that may be proven: shares of what is left, for the annealing before the proof and for that.
    prelude_share: float = 0.15
    proof_share: float = 0.7
    patience_share: float = 0.25  # of the proof's time, for one question
    # The annealing between the ends.
    # Only a long, hot turn can reshape a schedule, and only many turns fill the gaps. So they grow shorter.
    turn_share: float = 0.15  # of what is left
    least_turn_share: float = 0.01  # of all
    moves_per_pair: float = 15  # of events, in a turn at most
    least_slices: int = 30  # of a turn; the weights change after each
    slice_moves: int = 4000
    warmth: float = 8  # A turn starts as hot as a plain anneal of so many times its moves,
    least_level_share: float = 0.4  # or at random down to this share of that level, which keeps more of its start.
    first_free_turns: int = 3  # These follow fixed weights wherever they lead,
    free_share: float = 0.3  # and so do some of the others.
    directions: int = 24  # Of so many random weights, a turn takes those that suit its start best.
    least_weight: float = 0.02  # of the heaviest
    steering: float = 6  # how fast the logarithm of a weight rises with its measure's distance from the target
    most_steering: float = 1
    # A chain must trade the totals for time and back. In a plain solve's terms, they would hold it fast.
    totals: float = 1.4  # in place of the pricing's
    free_work: float = 0.3  # in place of the annealer's
    room: int = 24  # for the new points of one slice
    trials_in_traffic: int = 300  # for each event


def front_kernels(problem: Problem) -> Bundles:
    return annealing_kernels(problem) | (ANNEALING[Variant.ALL_RULES] if problem.has_traffic else {})


def search_front(run: FrontRun, solve: Callable[[Run], None], *, tries_proof: bool) -> None:
    """`solve` is the method for one objective."""
    tuned = run.tuning[FrontParameters]
    # The proof runs by the clock, so with it a lone worker's result would not repeat.
    tries_proof &= _may_be_proven(run.problem) and not (run.max_evaluations and run.workers == 1)
    tries_proof &= run.time_limit > 2 * START_UP_SECONDS
    is_sure = tries_proof and len(run.problem.steps) <= tuned.provable_steps
    most_share = tuned.quick_seconds / run.time_limit if is_sure else 1
    for measure in run.objectives:
        share = {"makespan": tuned.makespan_share}.get(
            measure, tuned.totals_share if measure in TOTALS else tuned.dates_share
        )
        if not (run.finished and run.parts):
            with run.part({measure: 1}, min(1, min(share, most_share) / max(1e-9, 1 - run.progress))) as end:
                prove_instant_bounds(free_of_traffic(end))
                solve(end)
    run.tuning = run.tuning.but(
        replace(run.tuning[PricingParameters], totals=tuned.totals),
        replace(run.tuning[AnnealingParameters], free_work=tuned.free_work),
    )
    if tries_proof:
        _anneal_between(Budget(run, min(most_share, tuned.prelude_share)), run)
        if not run.finished:
            share, patience = (1 - tuned.prelude_share, 1) if is_sure else (tuned.proof_share, tuned.patience_share)
            prove_whole_front(run, share * run.seconds_left, patience)
    _anneal_between(Budget(run), run)


def _may_be_proven(problem: Problem) -> bool:
    """Without vehicles, a proof reaches about twice as far."""
    is_lean = not problem.transport and len(problem.steps) <= 2 * SMALL_STEPS and is_affordable(problem)
    return is_provable(problem) or (is_lean and problem.rules <= SUPPORTS)


def _anneal_between(budget: Budget, run: FrontRun) -> None:
    if run.points and not budget.is_spent:
        tried = list(np.eye(len(run.objectives)))
        run.in_parallel(*(partial(FrontAnnealer(run, w, tried).explore, budget) for w in range(run.workers)))


class Course:
    """Where one turn starts, and how it weighs the measures. All are scaled to the front's spreads.

    Fixed weights would reach only the front's corners. So most turns have a target in one of its gaps, and a measure's
    weight rises while the chain is over that.
    """

    def __init__(self, run: FrontRun, generator: np.random.Generator, tried: list[Values]) -> None:
        self._run, self._tuned, self._spreads = run, run.tuning[FrontParameters], run.spreads()
        points, values = run.so_far()
        scaled = values / self._spreads
        directions = generator.dirichlet(np.full(len(run.objectives), 0.6), self._tuned.directions)
        sums = scaled @ directions.T
        is_early = len(tried) < len(run.objectives) + self._tuned.first_free_turns
        if is_early or len(points) < 3 or generator.random() < self._tuned.free_share:
            newest = np.abs(directions[:, None] - tried).sum(axis=2).min(axis=1).argmax()
            self.start, self._weights, self._target = points[sums[:, newest].argmin()], directions[newest], None
            tried.append(directions[newest])
        else:
            start, neighbour = _across_a_gap(scaled, generator)
            self.start, self._target = points[start], (scaled[start] + scaled[neighbour]) / 2
            self._weights = directions[((sums[start] + sums[neighbour]) / 2 - sums.min(axis=0)).argmin()]

    def problem_from(self, values: Sequence[float]) -> Problem:
        """With the weights for a chain that is now at these values."""
        tuned, weights = self._tuned, self._weights
        if self._target is not None:
            excess = tuned.steering * (values / self._spreads - self._target)
            weights = weights * np.exp(np.clip(excess - excess.mean(), -tuned.most_steering, tuned.most_steering))
        weights = np.maximum(weights, tuned.least_weight * weights.max())
        return self._run.problem.with_objective(self._run.objective_near(weights / self._spreads))


def _across_a_gap(scaled: Values, generator: np.random.Generator) -> tuple[int, int]:
    """A point, and the nearest that beats it in some one measure. The further apart they are, the likelier."""
    starts = generator.integers(len(scaled), size=32)
    measures = generator.integers(scaled.shape[1], size=len(starts))
    distances = np.abs(scaled - scaled[starts, None]).sum(axis=2)
    distances[scaled[starts, measures, None] <= scaled[:, measures].T] = np.inf
    gaps = np.nan_to_num(distances.min(axis=1), posinf=1e-9)
    turn = generator.choice(len(starts), p=gaps / gaps.sum())
    return int(starts[turn]), int(distances[turn].argmin())


class FrontAnnealer:
    """One worker. Turn after turn, it anneals a point of the front on a new course, and offers all that it passes."""

    def __init__(self, run: FrontRun, worker: int, tried: list[Values]) -> None:
        self._run, self._tuned = run, run.tuning[FrontParameters]
        self._router = Router(run.problem) if run.problem.has_traffic else None
        self._simulator = self._router.simulator if self._router else Simulator(run.problem, tuning=run.tuning)
        self._annealer, self._worker = Annealer(run, self._simulator, worker), worker
        self._pace, self._tried = first_pace(run), tried
        self._sides = [self._simulator.reweighed(side).objective for side in run.sides]
        self._units = np.array([float(side.costs.unit) for side in run.sides])

    def explore(self, budget: Budget) -> None:
        run, tuned = self._run, self._tuned
        is_long = self._simulator.event_count > run.tuning[PopulationParameters].most_events
        in_traffic = self._router and TrafficAnnealer(run, self._router, self._worker)

        def next_turn() -> Budget:
            return budget.part(
                min(1, max(tuned.turn_share, tuned.least_turn_share * budget.size / max(1e-9, budget.left)))
            )

        while not budget.is_spent:
            turn, events = next_turn(), self._simulator.event_count
            moves = min(self._pace * turn.size, tuned.moves_per_pair * max(20, events) ** 2)
            level = min(1, run.tuning[RoundParameters].affordable_level(tuned.warmth * moves / events))
            level *= self._annealer.generator.uniform(tuned.least_level_share, 1)
            (self._sweep if is_long else self._anneal)(turn, Course(run, self._annealer.generator, self._tried), level)
            if in_traffic:
                self._anneal_in_traffic(next_turn(), in_traffic)

    def _anneal(self, turn: Budget, course: Course, level: float) -> None:
        simulator, tuned, start = self._simulator, self._tuned, self._simulator.first_state
        now = simulator.time(simulator.events_of(course.start.plan()))
        moves, made = tuned.moves_per_pair * max(20, len(now.events)) ** 2, 0
        loads, in_slice = loads_of(simulator, now, start), min(tuned.slice_moves, int(moves / tuned.least_slices))
        while not turn.is_spent and made < moves:
            steered, harvest = simulator.reweighed(course.problem_from(self._values_of(now))), self._new_harvest()
            stretch = Stretch(steered, Pricing(steered, loads, harvest), start, now.events)
            chain = stretch.chain_from(now.events)
            made += self._annealer.anneal(stretch, chain, level * (1 - max(turn.done, made / moves)), 0.5, in_slice)
            now = chain.now
            for events, costs in zip(harvest.events, harvest.costs, strict=False):
                if costs[0] < NEVER:
                    self._offer(simulator.time(events.copy()))
            if self._router:
                self._offer(chain.best)

    def _new_harvest(self) -> Harvest:
        """With traffic it has no room, since routing all that is new without traffic would take too long."""
        known = np.rint(self._run.values / self._units).astype(np.int64)
        return new_harvest(self._sides, known, 0 if self._router else self._tuned.room, self._simulator.event_count)

    def _sweep(self, turn: Budget, course: Course, level: float) -> None:
        """A long schedule has no value until it is through, so it keeps its first weights."""
        run, steered = self._run, self._simulator.reweighed(course.problem_from(course.start.values))
        own = Run(
            steered.problem,
            time_limit=run.seconds_left if run.max_evaluations else max(1e-3, turn.left * run.time_limit),
            max_evaluations=run.max_evaluations and 1 + int(turn.left * run.max_evaluations / run.workers),
            seed=int(self._annealer.generator.integers(2**31)),
        )
        incumbent = Incumbent(own, steered)
        incumbent.offer(steered.events_of(course.start.plan()))
        sweep_again(incumbent, level)
        self._offer(incumbent.best())
        run.count(max(1, own.evaluations))

    def _anneal_in_traffic(self, turn: Budget, annealer: TrafficAnnealer) -> None:
        assert self._router is not None
        while not turn.is_spent:
            course = Course(self._run, self._annealer.generator, self._tried)
            self._router.reweigh(course.problem_from(course.start.values))
            events, end = self._router.events_of(course.start.plan()), self._run.progress + turn.left
            if isinstance(
                routed := annealer.improve(events, 0, self._tuned.trials_in_traffic * len(events), end), Routed
            ):
                self._offer_routed(routed)

    def _offer(self, timed: Timed) -> None:
        if self._router is None:
            self._run.offer_point(self._values_of(timed), partial(self._simulator.plan_of, timed.events))
        elif isinstance(routed := self._router.route(timed.events), Routed):
            self._offer_routed(routed)

    def _offer_routed(self, routed: Routed) -> None:
        run = self._run
        run.offer_point(self._values_of(routed), lambda: to_plan(run.problem, routed.schedule), lambda: routed.schedule)

    def _values_of(self, timed: Timed | Routed) -> list[float]:
        completions = timed.state[self._simulator.first_job :].tolist()
        return self._run.values_at(completions, self._simulator.totals_in(timed.state))
