import math
from typing import NamedTuple
import numpy as np
from agvshop.heuristics.annealing.dispatch import *
from agvshop.heuristics.annealing.events import *
from agvshop.heuristics.annealing.moves import make_move
from agvshop.heuristics.annealing.timing import *
from agvshop.heuristics.annealing.window import *
from agvshop.heuristics.compiling import entry_point, kernel, routine
from agvshop.heuristics.randomness import *

class Guide(NamedTuple):
    makespan: float
    crowding: float
    depth: float
    driving: float
    processing: float
    battery: float
    reach: float
    redo: float
    ahead: float
    lenience: float
    grace: float

@kernel
def measure(window, guide, level):
    shop, floor, tails = window.shop, window.floor, window.tails
    makespan, squares, total = window.span[0].outside, 0.0, 0.0
    for index in range(np.int64(of_machine(shop, 0)), window.span[0].width):
        path = floor[np.uint64(index)] + tails[np.uint64(index)]
        makespan = max(makespan, path)
        excess = max(0.0, path - level)
        squares += excess * excess
        total += excess
    driving, spare = floor[DRIVING], 0
    for vehicle in range(shop.vehicles):
        path = floor[of_vehicle(vehicle, FREE)]
        if onward_of(window, vehicle).position >= 0:
            arrival, drive, charges = way_onward(window, vehicle)
            path = arrival + onward_of(window, vehicle).tail
            driving += drive
            spare += shop.battery if charges else floor[of_vehicle(vehicle, BATTERY)] - drive
        makespan = max(makespan, path)
        excess = max(0.0, path - level)
        squares += excess * excess
        total += excess
    return makespan, squares, total, guide.driving * driving + guide.processing * floor[PROCESSING] - guide.battery * spare

@routine
def anneal_window(window, guide, menu, temperature, moves, best, best_makespan, random, stats):
    span = window.span[0]
    time_window(window, span.first, True)
    copy_events(window.trial, window.events, span.first, span.stop)
    makespan, _, _, _ = measure(window, guide, 0.0)
    level = makespan - guide.depth
    makespan, squares, total, rest = measure(window, guide, level)
    weight = guide.crowding / (2 * max(total, guide.depth))
    cost = guide.makespan * makespan + weight * squares + rest
    timed = 0
    for _ in range(moves):
        span.changed_first, span.changed_last = span.stop, -1
        move = menu[below(random, len(menu))]
        accepted = False
        allowance = -temperature * math.log(1 - uniform(random))
        if make_move(window, move, guide, guide.lenience * allowance + guide.grace, random):
            timed += 1
            if (move < 8 or move == 12) and uniform(random) < guide.redo:
                time_and_dispatch(window, span.changed_last + int(guide.ahead * uniform(random)))
                move += 14
            else:
                time_window(window, span.changed_first, False)
            makespan, squares, _, rest = measure(window, guide, level)
            new = guide.makespan * makespan + weight * squares + rest
            accepted = new <= cost + allowance
            stats[move, 0] += 1
            if accepted:
                stats[move, 1] += 1
                stats[move, 2] += new < cost
                cost = new
        if accepted:
            time_window(window, span.changed_first, True)
            copy_events(window.trial, window.events, span.changed_first, span.stop)
            copy(window.trial_sequels, window.sequels)
            if makespan < best_makespan:
                best_makespan = makespan
                write_out(window, best)
        else:
            for position in range(span.changed_first, span.changed_last + 1):
                window.trial[np.uint64(position)] = at(window.events, position)
                window.positions[at(window.events, position).number] = position
            copy(window.sequels, window.trial_sequels)
    time_window(window, span.first, True)
    write_out(window, window.events)
    return best_makespan, timed

@entry_point
def anneal(window, guide, menu, temperature, budget, narrow, wide, per, best, best_makespan, random, stats):
    count = len(window.events)
    timed = spent = 0
    while spent < budget:
        width = min(count, int(narrow * (wide / narrow) ** uniform(random)))
        first = min(count - width, max(0, below(random, count + width // 2) - 3 * width // 4))
        open_window(window, first, first + width)
        moves = int(per * width)
        best_makespan, done = anneal_window(window, guide, menu, temperature, moves, best, best_makespan, random, stats)
        timed += done
        spent += moves
    return best_makespan, timed

@entry_point
def time_all(window, events):
    return retime(window, events, len(events))
