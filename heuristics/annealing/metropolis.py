"""The annealing loop: open a window, try moves in it, and go on to another."""

import math
from typing import NamedTuple

import numpy as np

from agvshop.heuristics.annealing.cost import Prices, cost_of, measure
from agvshop.heuristics.annealing.dispatch import time_and_dispatch
from agvshop.heuristics.annealing.edits import keep_edits, undo_edits
from agvshop.heuristics.annealing.events import Events
from agvshop.heuristics.annealing.menu import FIRST_VEHICLE_MOVE
from agvshop.heuristics.annealing.moves import make_move, some_subject
from agvshop.heuristics.annealing.opening import open_window
from agvshop.heuristics.annealing.window import Window, time_unless_late, time_window, write_out
from agvshop.heuristics.kernel.arrays import Indices, Ticks
from agvshop.heuristics.kernel.compiling import entry_point, kernel, routine
from agvshop.heuristics.kernel.objective import Score
from agvshop.heuristics.kernel.randomness import Random, below, uniform

TIMED, BEST, BEST_MAKESPAN = range(3)


def new_tally(best: Score) -> Ticks:
    """What `anneal` reports in: how many moves it has TIMED, and the BEST cost with its makespan."""
    return np.array([0, *best], np.int64)


class Climate(NamedTuple):
    """Everything that steers one stretch of annealing. Times are in ticks."""

    temperature: float
    prices: Prices
    menu: Indices  # each kind of move, as often as it should be drawn
    narrowest: float  # windows, in events
    widest: float
    moves_per_event: float
    crowd_depth: float  # how far below the makespan a path still counts as crowding it
    reach: float  # how far a job may slide
    grace: float  # the added work that a change of machine may always try
    tolerance: float  # the delay past its slack that an event may always suffer
    dispatch_share: float  # of the moves that choose their vehicles afresh


@kernel
def some_stretch(climate: Climate, count: int, random: Random) -> tuple[int, int]:
    width = min(count, int(climate.narrowest * (climate.widest / climate.narrowest) ** uniform(random)))
    # Drawn from past both ends, or the first and last events would seldom be inside.
    first = min(count - width, max(0, below(random, count + width // 2) - 3 * width // 4))
    return first, first + width


@entry_point
def anneal(window: Window, climate: Climate, best: Events, tally: Ticks, budget: int, random: Random) -> None:
    """Anneal `window.events` until `budget` more moves are timed."""
    count, until = len(window.events), tally[TIMED] + budget
    while tally[TIMED] < until:
        first, stop = some_stretch(climate, count, random)
        open_window(window, first, stop)
        tally[TIMED] += 1
        _anneal_window(window, climate, best, tally, until, random)


@routine
def _anneal_window(window: Window, climate: Climate, best: Events, tally: Ticks, until: int, random: Random) -> None:
    span, prices = window.span[0], climate.prices
    time_window(window, span.first)
    level = measure(window, 0.0).makespan - climate.crowd_depth
    measures = measure(window, level)
    usual_excess = max(measures.excess, climate.crowd_depth)
    cost = cost_of(window, measures, prices, usual_excess)
    keep_edits(window)

    for _ in range(int(climate.moves_per_event * (span.stop - span.first))):
        if tally[TIMED] >= until:
            break
        # The Metropolis threshold is drawn first, so that a move can be given up as soon as it is past it.
        allowance = -climate.temperature * math.log(1 - uniform(random))
        move = climate.menu[below(random, len(climate.menu))]
        if make_move(
            window, move, some_subject(window, move, random), prices, allowance + climate.grace, climate.reach, random
        ):
            tally[TIMED] += 1
            if _time_move(window, climate, move, allowance, random):
                measures = measure(window, level)
                new_cost = cost_of(window, measures, prices, usual_excess)
                if new_cost <= cost + allowance:
                    cost = new_cost
                    time_window(window, span.changed_first)
                    keep_edits(window)
                    if measures.makespan < tally[BEST]:
                        tally[BEST] = tally[BEST_MAKESPAN] = measures.makespan
                        write_out(window, best)
        undo_edits(window)
    time_window(window, span.stop - 1)
    write_out(window, window.events)


@kernel
def _time_move(window: Window, climate: Climate, move: int, allowance: float, random: Random) -> bool:
    if move < FIRST_VEHICLE_MOVE and uniform(random) < climate.dispatch_share:
        time_and_dispatch(window, window.span[0].changed_last + below(random, 6 * window.shop.vehicles))
        return True
    return time_unless_late(window, int(allowance / climate.prices.makespan + climate.tolerance))
