"""The annealing loop for any shop: moves are drawn in a window, and judged by what they do to the end."""

import math

from agvshop.heuristics.annealing.ahead.guide import Aim, Crowd, final_slopes, guide_of
from agvshop.heuristics.annealing.ahead.outlook import (
    ABSORBED,
    HOPELESS,
    Outlook,
    give_slots,
    last_mark,
    time_on,
    trace_slopes,
)
from agvshop.heuristics.annealing.cost import Prices
from agvshop.heuristics.annealing.edits import NOWHERE, exchange_vehicles, undo_edits
from agvshop.heuristics.annealing.events import Events, at, copy_events, sort_by_start
from agvshop.heuristics.annealing.menu import CROSS_REST
from agvshop.heuristics.annealing.metropolis import BEST, BEST_MAKESPAN, TIMED, Climate, some_stretch
from agvshop.heuristics.annealing.moves import make_move, some_subject
from agvshop.heuristics.annealing.window import Window
from agvshop.heuristics.kernel.arrays import Ticks, copy, signed
from agvshop.heuristics.kernel.compiling import entry_point, kernel, routine
from agvshop.heuristics.kernel.floor import of_job
from agvshop.heuristics.kernel.objective import score_of
from agvshop.heuristics.kernel.randomness import Random, below, uniform
from agvshop.heuristics.kernel.rules import Rules

# In temperatures. Without a toll, idle vehicles gather charges that nothing needs: the more trips, the more.
MOST_TOLL, EVENTS_FOR_TOLL = 5.0, 40


@entry_point
def anneal_ahead(
    window: Window,
    rules: Rules,
    outlook: Outlook,
    climate: Climate,
    aim: Aim,
    best: Events,
    tally: Ticks,
    budget: int,
    random: Random,
) -> None:
    """Anneal `window.events`, which has been timed, until `budget` more moves are."""
    span, until = window.span[0], tally[TIMED] + budget
    toll = climate.temperature * min(MOST_TOLL, len(window.events) // EVENTS_FOR_TOLL)
    give_slots(window)
    copy(rules.first_floor, outlook.marks[0])
    while tally[TIMED] < until:
        span.first, span.stop = some_stretch(climate, len(window.events), random)
        _put_in_order(window)
        _record(window, rules, outlook)
        tally[TIMED] += 1
        final = outlook.marks[last_mark(window, outlook)]
        crowd = _crowd(window, final, climate)
        copy(outlook.marks[span.first >> outlook.bits][: len(window.checkpoints[0])], window.checkpoints[0])
        guide = _take_stock(window, rules, outlook, aim, climate.prices, crowd, best, tally)
        for _ in range(int(climate.moves_per_event * (span.stop - span.first))):
            if tally[TIMED] >= until:
                break
            allowance, is_kept = -climate.temperature * math.log(1 - uniform(random)), False
            if _make_some_move(window, outlook, climate, allowance, random):
                tally[TIMED] += 1
                allowance -= toll * _added_charges(window)
                ending, _ = time_on(window, rules, outlook, allowance, False)
                is_kept = ending == ABSORBED and allowance >= 0
                if ending not in (ABSORBED, HOPELESS):
                    is_kept = (
                        guide_of(window.shop, rules, window.floor, aim, climate.prices, crowd) <= guide + allowance
                    )
            if not is_kept:
                undo_edits(window)
            elif _record(window, rules, outlook):
                guide = _take_stock(window, rules, outlook, aim, climate.prices, crowd, best, tally)


@routine
def _record(window: Window, rules: Rules, outlook: Outlook) -> bool:
    """Make the trial the schedule. Returns whether the change is felt to the very end."""
    span = window.span[0]
    _, stop = time_on(window, rules, outlook, 1e300, True)
    copy_events(window.trial, window.events, span.changed_first, stop)
    span.changed_first, span.changed_last = span.stop, NOWHERE
    return stop == len(window.events)


@routine
def _take_stock(
    window: Window, rules: Rules, outlook: Outlook, aim: Aim, prices: Prices, crowd: Crowd, best: Events, tally: Ticks
) -> float:
    """Work out what each delay would cost, keep the schedule if it is the best, and return its guide."""
    last = last_mark(window, outlook)
    final_slopes(window.shop, rules, outlook.marks[last], aim, prices, crowd, outlook.slopes[last])
    trace_slopes(window, rules, outlook, aim)
    _keep_if_best(window, rules, outlook.marks[last], best, tally)
    return guide_of(window.shop, rules, outlook.marks[last], aim, prices, crowd)


@kernel
def _put_in_order(window: Window) -> None:
    """By start, and all marked as changed: at a plug, the order of the list decides who comes first."""
    span, count = window.span[0], len(window.events)
    sort_by_start(window.events, window.spare)
    copy_events(window.events, window.trial, 0, count)
    for position in range(count):
        window.positions[at(window.events, position).number] = position
    for vehicle in range(window.shop.vehicles):
        window.sequels[vehicle] = window.trial_sequels[vehicle] = vehicle
    span.changed_first, span.changed_last = 0, count


@kernel
def _crowd(window: Window, final: Ticks, climate: Climate) -> Crowd:
    """Scaled so that a delay of all jobs by one tick costs the price of crowding."""
    ends = final[of_job(window.shop, 0) : of_job(window.shop, window.shop.jobs)]
    level, excess = score_of(None, final, ends).makespan - climate.crowd_depth, 0.0
    for end in ends:
        excess += max(0.0, end - level)
    return Crowd(level, climate.prices.crowding / (2 * excess))


@kernel
def _keep_if_best(window: Window, rules: Rules, final: Ticks, best: Events, tally: Ticks) -> None:
    cost, makespan = score_of(rules, final, final[of_job(window.shop, 0) : of_job(window.shop, window.shop.jobs)])
    if cost < tally[BEST] or (cost == tally[BEST] and makespan < tally[BEST_MAKESPAN]):
        tally[BEST], tally[BEST_MAKESPAN] = cost, makespan
        copy_events(window.events, best, 0, len(best))


@kernel
def _make_some_move(window: Window, outlook: Outlook, climate: Climate, allowance: float, random: Random) -> bool:
    move = climate.menu[below(random, len(climate.menu))]
    position = some_subject(window, move, random)
    rival = some_subject(window, move, random)  # The more that waits on an event, the more often it is moved.
    if NOWHERE not in (position, rival) and _pressure(window, outlook, rival) > _pressure(window, outlook, position):
        position = rival
    if not make_move(window, move, position, climate.prices, allowance + climate.grace, climate.reach, random):
        return False
    for vehicle in range(window.shop.vehicles if move == CROSS_REST else 0):
        other = signed(window.trial_sequels[vehicle])
        if other > vehicle:
            exchange_vehicles(window, vehicle, other, window.span[0].stop, len(window.trial))
        window.trial_sequels[vehicle] = vehicle
    return window.span[0].changed_last != NOWHERE  # type: ignore[no-any-return]


@kernel
def _added_charges(window: Window) -> int:
    """Those that the trial asks for, less those that the schedule does."""
    span, count = window.span[0], 0
    for position in range(span.changed_first, min(span.stop, span.changed_last + 1)):
        count += (at(window.trial, position).wants_charge != 0) - (at(window.events, position).wants_charge != 0)
    return count


@kernel
def _pressure(window: Window, outlook: Outlook, position: int) -> float:
    return outlook.pressure[at(window.trial, position).number]  # type: ignore[no-any-return]
