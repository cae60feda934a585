"""Anneals a window of the event list in traffic: the usual moves are judged by what the router makes of them.

A trial is first timed without traffic, which is some ten times quicker and rules most out. The events after the window
are only ever timed so.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from agvshop.heuristics.annealing.edits import keep_edits, relocate, touch, undo_edits
from agvshop.heuristics.annealing.moves import (
    WITH_PRICES,
    MoveFrequencies,
    make_move,
    menu_for,
    some_event,
    some_subject,
)
from agvshop.heuristics.annealing.parameters import AnnealingParameters
from agvshop.heuristics.annealing.window import NOWHERE, Weights, Window, new_window
from agvshop.heuristics.kernel.arrays import Floats, Indices, copy, indices, signed, unsigned
from agvshop.heuristics.kernel.events import TRIP, Events, at, copy_events
from agvshop.heuristics.kernel.randomness import Random, below, coin, new_random, uniform
from agvshop.heuristics.kernel.state import DRIVING, of_job
from agvshop.heuristics.kernel.timing import Score, perform, score_of
from agvshop.heuristics.traffic.paths import BOLD, POLITE, RouterState
from agvshop.heuristics.traffic.reservations import IS_FULL, Bookmark, return_to
from agvshop.heuristics.traffic.router import Checkpoint, Router
from agvshop.heuristics.traffic.routes import RoutedPlans
from agvshop.heuristics.traffic.schedules import Routed
from agvshop.heuristics.traffic.trips import final_score, find_budgets, route_events
from agvshop.runtime.jit.kernels import entry_point, kernel, routine
from agvshop.runtime.problem.costs import Totals
from agvshop.runtime.run.run import Run

NEW_STYLE, NEW_PRIORITY = 100, 101  # two more moves for the menu
BLOCKED = 1e18  # for each event that is left when a trip finds no way
ROUTING_WORK = 25  # To route an event takes about as long as to time so many.
TRIED, BEST_COST, BEST_MAKESPAN, BEST_VALUE = range(4)  # in the tally


class TrafficSlice(NamedTuple):
    """A trial's value is in ticks: its cost over `cost_of_tick`, and two small terms that give plateaus a slope."""

    temperature: float
    cost_of_tick: float
    completion_weight: float
    driving_weight: float
    menu: Indices
    reach: float
    weights: Weights  # all 0, so that any change of machine is tried
    most_work: int
    most_trials: int


class Best(NamedTuple):
    events: Events  # of the window
    styles: NDArray[np.uint8]
    tally: Floats


@entry_point
def anneal_in_traffic(
    window: Window, routing: RouterState, start: Bookmark, settings: TrafficSlice, best: Best, random: Random
) -> None:
    """`start` and the window's first checkpoint are where the router stands before the window."""
    span, value, work = window.span[0], 2 * BLOCKED * len(window.trial), 0
    last_trial = best.tally[TRIED] + settings.most_trials
    while work < settings.most_work and best.tally[TRIED] < last_trial and not routing.book.counts[IS_FULL]:
        step, style, is_first = NOWHERE, 0, work == 0
        move, work = signed(settings.menu[below(random, len(settings.menu))]), work + 1
        if is_first:
            touch(window, span.first)
        elif move == NEW_STYLE:
            step, style = _restyle(window, routing, random)
        if is_first or step != NOWHERE or (move != NEW_STYLE and _move(window, move, settings, random)):
            best.tally[TRIED], work = best.tally[TRIED] + 1, work + len(window.trial) - span.first
            threshold = value - settings.temperature * math.log(1 - uniform(random))
            touch(window, span.stop - 1)
            copy(window.checkpoints[0], routing.state)
            if _value_from(window, routing, settings, span.first)[0] <= threshold:
                work += ROUTING_WORK * (span.stop - span.first)
                new_value, score = _value_in_traffic(window, routing, start, settings)
                if new_value <= threshold and not routing.book.counts[IS_FULL]:
                    keep_edits(window, span.stop)
                    value, step = new_value, NOWHERE
                    _keep_if_best(window, routing, best, value, score)
        if step != NOWHERE:
            routing.styles[step] = style
        undo_edits(window)


@kernel
def _restyle(window: Window, routing: RouterState, random: Random) -> tuple[int, int]:
    """Returns the step of the trip that gets another style, and its old one."""
    position = some_event(window, TRIP, random)
    if position == NOWHERE:
        return NOWHERE, 0
    step = signed(touch(window, position).number >> 1)
    style, part = signed(routing.styles[step]), below(random, 6)
    change = POLITE if part == 0 else BOLD if part == 1 else below(random, 4) if part < 4 else below(random, 16) << 4
    routing.styles[step] = style ^ change
    return step, style


@kernel
def _move(window: Window, move: int, settings: TrafficSlice, random: Random) -> bool:
    if move != NEW_PRIORITY:
        return make_move(
            window, move, some_subject(window, move, random), settings.weights, 1.0, settings.reach, random
        )
    span = window.span[0]
    position = some_event(window, TRIP, random)
    reach = 1 + below(random, 4 * window.shop.vehicles)
    target = min(span.stop - 1, max(span.first, position + (reach if coin(random) else -reach)))
    if position not in (NOWHERE, target):
        relocate(window, position, target, below(random, 2), position < 0, random)
    return position not in (NOWHERE, target)


@routine
def _value_from(window: Window, routing: RouterState, settings: TrafficSlice, first: int) -> tuple[float, Score]:
    """Times the trial without traffic, from that position on."""
    shop, state, stop = window.shop, routing.state, window.span[0].stop
    for position in range(first, len(window.trial)):
        event = at(window.trial, position)
        perform(shop, routing.rules, state, event, unsigned(event.slot), position < stop)
    completions = state[of_job(shop, routing.rules, 0) :]
    score, total = score_of(routing.rules.objective, state, completions), 0.0
    for completion in completions:
        total += completion
    slopes = settings.completion_weight * total + settings.driving_weight * state[DRIVING]
    return score.cost / settings.cost_of_tick + slopes, score


@kernel
def _value_in_traffic(
    window: Window, routing: RouterState, start: Bookmark, settings: TrafficSlice
) -> tuple[float, Score]:
    span = window.span[0]
    return_to(routing.book, start)
    copy(window.checkpoints[0], routing.state)
    find_budgets(routing, window.trial, span.first)
    reached = route_events(window.shop, routing, window.trial, span.first, span.stop)
    if reached < span.stop:
        return BLOCKED * (span.stop - reached), Score(2**62, 2**62)
    if span.stop == len(window.trial):
        final_score(window.shop, routing)
    return _value_from(window, routing, settings, span.stop)


@kernel
def _keep_if_best(window: Window, routing: RouterState, best: Best, value: float, score: Score) -> None:
    """Only the last window knows the true cost."""
    span, tally = window.span[0], best.tally
    cost, makespan = (float(score.cost), float(score.makespan)) if span.stop == len(window.trial) else (0.0, 0.0)
    if (cost, makespan, value) < (tally[BEST_COST], tally[BEST_MAKESPAN], tally[BEST_VALUE]):
        tally[BEST_COST], tally[BEST_MAKESPAN], tally[BEST_VALUE] = cost, makespan, value
        copy_events(window.events[span.first :], best.events, 0, span.stop - span.first)
        copy(routing.styles, best.styles)


# Improves plans in traffic, window by window. Each window starts from the times that the router gave those before.


@dataclass(frozen=True)
class TrafficAnnealingParameters:
    """Temperatures are in units: a typical operation plus a typical drive."""

    always_whole_events: int = 60
    most_whole_events: int = 150  # Between the two, each pass draws whether it takes the list whole.
    window_events: int = 27
    stride: int = 9
    hot: tuple[float, float] = 0.03, 0.3  # Each pass draws its first temperature from this range.
    window_hot: float = 0.02
    cold: float = 0.01
    completion_weight: float = 0.3  # of their mean
    driving_weight: float = 0.05  # for each vehicle
    own_moves: tuple[int, int] = 30, 20  # new styles and new priorities, beside about 160 usual moves
    first_trials: int = 60  # for each event
    growth: float = 1.5  # from one pass to the next
    most_trials: int = 3000  # for each event
    slices: int = 12  # of a window, at least
    slice_work: int = 1_000_000


class TrafficAnnealer:
    """One worker. Its router's simulator gives the objective."""

    def __init__(self, run: Run, router: Router, worker: int = 0) -> None:
        self.run, self._router, self._tuned = run, router, run.tuning[TrafficAnnealingParameters]
        self._generator = np.random.default_rng([self.run.seed, worker, 20])
        self._random, simulator = new_random(self.run.seed, worker, 20), router.simulator
        width, own_moves = len(simulator.first_state), np.repeat([NEW_STYLE, NEW_PRIORITY], self._tuned.own_moves)
        self._window = new_window(simulator.shop, simulator.event_count, width, (1, width))
        self._menu = indices(np.append(menu_for(simulator.shop, run.tuning[MoveFrequencies], WITH_PRICES), own_moves))

    def work(self, routes: RoutedPlans) -> None:
        """Pass after pass, each longer than the last. They start from the best plan, or from the search's own."""
        trials = float(self._tuned.first_trials)
        while routes.latest is not None and not self.run.finished:
            is_long = len(routes.latest) > self._tuned.most_whole_events
            best = routes.best if is_long or self._generator.random() < 0.5 else None
            events, styles = (routes.latest, 0) if best is None else (best.events, best.styles)
            outcome = self.improve(events, styles, trials * len(events), end=1)
            routes.offer(self._router, self._window.events, outcome)
            trials = min(self._tuned.most_trials, self._tuned.growth * trials)

    def improve(self, events: Events, styles: Any, trials: float, end: float) -> Routed | int:
        """One pass of so many trials, or up to the run's progress `end`. Its result is like that of `Router.route`."""
        run, router, window, simulator = self.run, self._router, self._window, self._router.simulator
        assert router.beginning is not None
        router.return_to(router.beginning)
        router.routing.styles[:], window.events[:], count = styles, events, len(events)
        window.events["slot"] = simulator.first_job + simulator.jobs_of(events)
        window.positions[events["number"]] = np.arange(count)
        most_whole = (
            self._tuned.most_whole_events if self._generator.random() < 0.5 else self._tuned.always_whole_events
        )
        width = count if count <= most_whole else self._tuned.window_events
        firsts = [*range(0, count - width, self._tuned.stride), count - width]
        for turn, first in enumerate(firsts):
            start, share = router.checkpoint(), 1 / (len(firsts) - turn)
            self._anneal(
                start, first, first + width, trials / len(firsts), run.progress + share * run.progress_until(end)
            )
            router.return_to(start)
            stop = count if first + width == count or run.finished else firsts[turn + 1]
            reached = router.extend(window.events, first, stop)
            if reached < stop or stop == count:
                break
        return router.finish(window.events) if reached == count else reached

    def _anneal(self, start: Checkpoint, first: int, stop: int, trials: float, end: float) -> None:
        """It leaves the best that it has seen in the window."""
        run, router, window = self.run, self._router, self._window
        timed = router.simulator.time(window.events[first:], start.state)
        window.trial[:], window.checkpoints[0] = window.events, start.state
        window.span[["first", "stop", "changed_first", "changed_last"]] = first, stop, stop, -1
        best = Best(window.events[first:stop].copy(), router.routing.styles.copy(), np.array([0, *[math.inf] * 3]))
        is_whole, began = stop - first == len(window.events), run.progress
        hot = math.exp(self._generator.uniform(*np.log(self._tuned.hot))) if is_whole else self._tuned.window_hot
        settings = self._settings(timed.state, trials)
        while not run.finished and (done := max(best.tally[TRIED] / trials, run.share_done(began, end))) < 1:
            tried, temperature = best.tally[TRIED], router.simulator.unit * hot * (self._tuned.cold / hot) ** done
            most = min(settings.most_trials, (run.max_evaluations or math.inf) - run.evaluations)
            own = settings._replace(temperature=float(temperature), most_trials=int(most))
            anneal_in_traffic(window, router.routing, start.bookmark, own, best, self._random)
            router.has_grown()
            run.count(int(best.tally[TRIED] - tried))
            if stop == len(window.events) and best.tally[BEST_COST] <= run.problem.costs.to_cost(run.lower_bound):
                break
        window.events[first:stop], router.routing.styles[:] = best.events, best.styles
        window.positions[best.events["number"]] = np.arange(first, stop)

    def _settings(self, state: Any, trials: float) -> TrafficSlice:
        simulator = self._router.simulator
        shop, costs, unit = simulator.shop, simulator.problem.costs, round(simulator.unit)
        ends = state[simulator.first_job :]
        # What a tick costs if all are that much later. One move delays only a few jobs, hence the root.
        slopes = [
            (costs.of_job(job, end + unit) - costs.of_job(job, end)) / unit for job, end in enumerate(ends.tolist())
        ]
        power = max(1, simulator.problem.powers.highest)
        of_totals = costs.of_totals(Totals(1, 1, power, 1, 1))
        tick = costs.makespan + max(costs.max_tardiness) + math.hypot(*slopes) + of_totals
        return TrafficSlice(
            temperature=0.0,
            cost_of_tick=float(max(1, tick)),
            completion_weight=self._tuned.completion_weight / shop.jobs,
            driving_weight=self._tuned.driving_weight / shop.vehicles,
            menu=self._menu,
            reach=self.run.tuning[AnnealingParameters].slide_reach * simulator.unit,
            weights=Weights(*[0.0] * len(Weights._fields)),
            most_work=self._tuned.slice_work,
            most_trials=2 + int(trials / self._tuned.slices),
        )
