"""The annealing loop: open a window, try moves in it, and open the next.

Either `tails` or `prices` and `estimates` are None, and Numba compiles away all that speaks of them.
"""

import math
from typing import NamedTuple

import numpy as np

from agvshop.heuristics.annealing.edits import keep_edits, undo_edits
from agvshop.heuristics.annealing.moves import MOVE_CHARGE, make_move, some_subject
from agvshop.heuristics.annealing.prices import (
    HOPELESS,
    Estimates,
    Prices,
    keep_if_new,
    marginal_costs_at_edge,
    open_with_prices,
    paths_by_prices,
    price_of_edge,
    time_unless_hopeless,
    trace_marginal_costs,
)
from agvshop.heuristics.annealing.tails import Tails, open_with_tails, paths_by_tails, time_unless_late, write_out
from agvshop.heuristics.annealing.window import (
    NOWHERE,
    NearCritical,
    Paths,
    Weights,
    Window,
    cost_of_paths,
    cost_of_totals,
    time_window,
)
from agvshop.heuristics.kernel.arrays import Indices, Rules, Ticks, signed
from agvshop.heuristics.kernel.events import Events, at, copy_events
from agvshop.heuristics.kernel.randomness import Random, below, uniform
from agvshop.heuristics.kernel.timing import Score, max_workload, score_of
from agvshop.runtime.jit.kernels import entry_point, kernel, routine

TIMED, BEST, BEST_MAKESPAN = range(3)


def new_tally(best: Score) -> Ticks:
    """What `anneal` reports in: how many moves it has TIMED, and the BEST cost with its makespan."""
    return np.array([0, *best], np.int64)


class AnnealingSlice(NamedTuple):
    """Everything that steers one call. `AnnealingParameters` explains them; here, times are in ticks."""

    temperature: float
    weights: Weights
    menu: Indices
    moves_per_event: float
    near_critical_depth: float
    slide_reach: float
    free_work: float
    narrowest: float
    widest: float
    tolerated_delay: float
    charge_penalty: float
    retrace_every: int


@entry_point
def anneal(
    window: Window,
    rules: Rules | None,
    tails: Tails | None,
    prices: Prices | None,
    estimates: Estimates | None,
    settings: AnnealingSlice,
    best: Events,
    tally: Ticks,
    budget: int,
    random: Random,
) -> float:
    """Anneal `window.events`, which have been timed, for `budget` timed moves. Returns their surrogate cost."""
    span, cost = window.span[0], 0.0
    while tally[TIMED] < budget:
        if tails is not None:
            first, stop = _some_stretch(settings, len(window.events), random)
            open_with_tails(window, tails, first, stop)
        if prices is not None:
            open_with_prices(window, rules)
        span.changed_first, span.changed_last = span.first, span.stop - 1
        time_window(window, rules, span.first, span.stop)
        keep_edits(window, span.stop)
        tally[TIMED] += 1
        cost = _try_moves(window, rules, tails, prices, estimates, settings, best, tally, budget, random)
        if tails is not None:
            time_window(window, rules, span.stop - 1, span.stop)
            write_out(window, tails, window.events)
    return cost


@kernel
def _some_stretch(settings: AnnealingSlice, count: int, random: Random) -> tuple[int, int]:
    width = min(count, int(settings.narrowest * (settings.widest / settings.narrowest) ** uniform(random)))
    # Drawn from past both ends, or the first and last events would seldom be inside.
    first = min(count - width, max(0, below(random, count + width // 2) - 3 * width // 4))
    return first, first + width


@routine
def _try_moves(
    window: Window,
    rules: Rules | None,
    tails: Tails | None,
    prices: Prices | None,
    estimates: Estimates | None,
    settings: AnnealingSlice,
    best: Events,
    tally: Ticks,
    budget: int,
    random: Random,
) -> float:
    span, weights = window.span[0], settings.weights
    near = _near_critical(window, tails, prices, settings)
    cost, changes = _surrogate(window, tails, prices, weights, near)[0], 0
    _retrace(window, rules, prices, estimates, weights, near)
    for _ in range(int(settings.moves_per_event * (span.stop - span.first))):
        if tally[TIMED] >= budget:
            break
        # The Metropolis threshold is drawn first, so that a move can be given up as soon as it is past it.
        allowance = -settings.temperature * math.log(1 - uniform(random))
        move = signed(settings.menu[below(random, len(settings.menu))])
        subject = _choose_subject(window, estimates, move, random)
        if make_move(window, move, subject, weights, allowance + settings.free_work, settings.slide_reach, random):
            tally[TIMED] += 1
            if move == MOVE_CHARGE:
                allowance -= settings.charge_penalty * _added_charges(window)
            felt_until = _time_move(window, rules, tails, estimates, settings, allowance)
            if felt_until == span.stop:
                new_cost, makespan = _surrogate(window, tails, prices, weights, near)
                if new_cost <= cost + allowance:
                    time_window(window, rules, span.changed_first, span.stop)
                    keep_edits(window, span.stop)
                    _keep_if_best(window, tails, prices, makespan, best, tally)
                    cost, changes = new_cost, changes + 1
                    if changes % settings.retrace_every == 0:
                        _retrace(window, rules, prices, estimates, weights, near)
            elif felt_until != HOPELESS and allowance >= 0:
                time_window(window, rules, span.changed_first, felt_until)
                keep_edits(window, felt_until)
        undo_edits(window)
    return cost


@kernel
def _choose_subject(window: Window, estimates: Estimates | None, move: int, random: Random) -> int:
    """With estimates, it is the more critical of two events."""
    position = some_subject(window, move, random)
    if estimates is not None:
        rival, criticality = some_subject(window, move, random), estimates.criticality
        if NOWHERE not in (position, rival):
            is_better = criticality[at(window.trial, rival).number] > criticality[at(window.trial, position).number]
            position = rival if is_better else position
    return position


@kernel
def _added_charges(window: Window) -> int:
    """Those that the trial asks for, less those that the schedule does."""
    span, count = window.span[0], 0
    for position in range(span.changed_first, span.changed_last + 1):
        count += (at(window.trial, position).wants_charge != 0) - (at(window.events, position).wants_charge != 0)
    return count


@kernel
def _time_move(
    window: Window,
    rules: Rules | None,
    tails: Tails | None,
    estimates: Estimates | None,
    settings: AnnealingSlice,
    allowance: float,
) -> int:
    """Returns HOPELESS, or the position up to which the move makes a difference."""
    span = window.span[0]
    if estimates is not None:
        return time_unless_hopeless(window, rules, estimates, allowance + settings.tolerated_delay)
    if tails is not None:
        delay = allowance / settings.weights.makespan + settings.tolerated_delay
        if not time_unless_late(window, tails, int(delay)):
            return HOPELESS
    return signed(span.stop)


@kernel
def _paths(window: Window, tails: Tails | None, prices: Prices | None, level: float) -> tuple[Paths, int]:
    if tails is not None:
        return paths_by_tails(window, tails, level)
    if prices is not None:
        return paths_by_prices(window, prices, level), 0
    return Paths(0, 0.0, 0.0), 0


@routine
def _near_critical(
    window: Window, tails: Tails | None, prices: Prices | None, settings: AnnealingSlice
) -> NearCritical:
    """Priced so that delaying all paths by one tick costs their weight."""
    level = _paths(window, tails, prices, 0.0)[0].makespan - settings.near_critical_depth
    excess = max(_paths(window, tails, prices, level)[0].excess, settings.near_critical_depth)
    return NearCritical(level, settings.weights.near_critical / (2 * excess))


@routine
def _surrogate(
    window: Window, tails: Tails | None, prices: Prices | None, weights: Weights, near: NearCritical
) -> tuple[float, int]:
    """Of a trial that is timed to the edge. Also returns its makespan, if that has a weight."""
    cost, makespan = cost_of_totals(window.state, weights), 0
    if weights.makespan > 0:
        paths, driving = _paths(window, tails, prices, near.level)
        cost, makespan = cost + cost_of_paths(paths, weights, near) + weights.driving * driving, paths.makespan
    if prices is not None:
        cost += price_of_edge(window, prices)
        if weights.max_workload:
            cost += weights.max_workload * max_workload(prices.objective, window.state)
    return cost, makespan


@routine
def _retrace(
    window: Window,
    rules: Rules | None,
    prices: Prices | None,
    estimates: Estimates | None,
    weights: Weights,
    near: NearCritical,
) -> None:
    if prices is not None and estimates is not None:
        marginal_costs_at_edge(window, prices, weights, near, estimates.running[0])
        trace_marginal_costs(window, rules, estimates)


@routine
def _keep_if_best(
    window: Window, tails: Tails | None, prices: Prices | None, makespan: int, best: Events, tally: Ticks
) -> None:
    if tails is not None and makespan < tally[BEST]:
        tally[BEST] = tally[BEST_MAKESPAN] = makespan
        write_out(window, tails, best)
    if prices is not None and prices.is_final:
        completions = window.state[len(prices.resources) : window.span[0].width]
        if len(prices.harvest.events):
            keep_if_new(window, prices.harvest, completions)
        score = score_of(prices.objective, window.state, completions)
        if score.cost < tally[BEST] or (score.cost == tally[BEST] and score.makespan < tally[BEST_MAKESPAN]):
            tally[BEST], tally[BEST_MAKESPAN] = score.cost, score.makespan
            copy_events(window.events, best, 0, len(best))
