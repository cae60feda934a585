"""Anneals a window of the event list in traffic: the usual moves are judged by what the router makes of them.

A trial is first timed without traffic, which is some ten times quicker and rules most out. The events after the window
are only ever timed so.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from agvshop.heuristics.annealing.moves.draws import some_event
from agvshop.heuristics.annealing.moves.edits import keep_edits, relocate, touch, undo_edits
from agvshop.heuristics.annealing.moves.neighbourhood import make_move, some_subject
from agvshop.heuristics.annealing.surrogate import Weights
from agvshop.heuristics.annealing.window import NOWHERE, Window
from agvshop.heuristics.kernel.arrays import Floats, Indices, copy, signed, unsigned
from agvshop.heuristics.kernel.events import TRIP, Events, at, copy_events
from agvshop.heuristics.kernel.objective import Score, score_of
from agvshop.heuristics.kernel.randomness import Random, below, coin, uniform
from agvshop.heuristics.kernel.state import DRIVING, of_job
from agvshop.heuristics.kernel.timing import perform
from agvshop.heuristics.traffic.book import IS_FULL, Bookmark, return_to
from agvshop.heuristics.traffic.errands import BOLD, POLITE, RouterState
from agvshop.heuristics.traffic.trips import final_score, find_budgets, route_events
from agvshop.runtime.kernels import entry_point, kernel, routine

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
    span, position, reach = (
        window.span[0],
        some_event(window, TRIP, random),
        1 + below(random, 4 * window.shop.vehicles),
    )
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
