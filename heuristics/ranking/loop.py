"""Anneals a priority list of tasks. A move takes a product or one task past others, with whatever must go along."""

import math
from typing import NamedTuple

import numpy as np

from agvshop.heuristics.kernel.arrays import Indices, Records, Ticks, copy, signed, unsigned
from agvshop.heuristics.kernel.machines import crews_held
from agvshop.heuristics.kernel.needs import EARLIER, LATER
from agvshop.heuristics.kernel.randomness import Random, below, coin, uniform
from agvshop.heuristics.kernel.timing import cost_of_job
from agvshop.heuristics.ranking.network import NONE, neighbours
from agvshop.heuristics.ranking.serial import Board, place, take_back
from agvshop.runtime.jit.intrinsics import copy_record
from agvshop.runtime.jit.kernels import entry_point, kernel, routine

# What the tasks before a position of the list have come to.
PREFIX = np.dtype([(name, np.int64) for name in ("sums", "peak", "makespan", "bookings")])
MOVES, PLACED, BEST, NOW, MARK, TALLY_FIELDS = range(6)
TASKS_PER_CHECK = 12  # After so many, a trial may be given up.


class Ranking(NamedTuple):
    """One worker's list. The board holds the placements of the trial."""

    board: Board
    order: Indices  # the tasks, each after all that it waits for
    trial: Indices  # the same, but for the move being tried
    best: Indices
    spare: Indices
    prefixes: Records  # of the list
    trial_prefixes: Records
    placements: Records  # of the list
    marks: Ticks  # for each task, the MARK of the latest shift that took it along
    tally: Ticks


def new_ranking(board: Board) -> Ranking:
    count = len(board.placements)
    order, trial, best, spare = np.zeros((4, count), np.uint32)
    prefixes, trial_prefixes = np.zeros((2, count + 1), PREFIX)
    marks, tally = np.zeros(count, np.int64), np.zeros(TALLY_FIELDS, np.int64)
    return Ranking(board, order, trial, best, spare, prefixes, trial_prefixes, board.placements.copy(), marks, tally)


class RankingSlice(NamedTuple):
    """`RankingParameters` explains them. Here, temperatures are costs."""

    temperature: float
    product_share: float
    swap_share: float
    rival_share: float
    rival_reach: int
    hope: float
    hope_share: float
    product_length: float  # the mean number of tasks


@entry_point
def anneal_ranking(ranking: Ranking, settings: RankingSlice, moves: int, most_placed: int, random: Random) -> None:
    """Place the tasks of `order`, which counts as the first move, and anneal it.

    Each move begins earlier in the list than the last, so that the board need only take back some bookings.
    """
    tally, gaps, count = ranking.tally, ranking.board.gaps, len(ranking.order)
    tally[MOVES], tally[PLACED], tally[BEST] = 1, 0, 2**63 - 1
    copy(ranking.order, ranking.trial)
    take_back(gaps, 0)
    _place_trial(ranking, 0, count)
    _keep_trial(ranking, 0)
    stride = int(settings.product_length) if settings.product_share == 1 else 2
    first = below(random, _costly_length(ranking)) if moves > 1 else 0
    while tally[MOVES] < moves and tally[PLACED] < most_placed:
        first = _try_move(ranking, settings, first, random) - below(random, max(2, stride))
        if first < 0:
            take_back(gaps, 0)
            first = _costly_length(ranking) - 1
            _place_trial(ranking, 0, first)
        tally[PLACED] += 1


@kernel
def _cost_before(ranking: Ranking, prefixes: Records, position: int) -> int:
    prefix = prefixes[unsigned(position)]
    return signed(prefix.sums + prefix.peak + ranking.board.rules.objective.makespan * prefix.makespan)


@kernel
def _costly_length(ranking: Ranking) -> int:
    """Past the last task that adds to a sum or a peak, no move can gain anything but makespan."""
    stop, prefixes = len(ranking.order), ranking.prefixes
    while stop and prefixes[stop - 1].sums == prefixes[stop].sums and prefixes[stop - 1].peak == prefixes[stop].peak:
        stop -= 1
    return stop if stop else len(ranking.order)


@routine
def _place_trial(ranking: Ranking, first: int, stop: int) -> int:
    """Its tasks between these positions. Returns how many of them lie elsewhere than in the list's own schedule."""
    board, prefixes, changes = ranking.board, ranking.trial_prefixes, 0
    sums, peak, makespan = prefixes[first].sums, prefixes[first].peak, prefixes[first].makespan
    for position in range(first, stop):
        task = ranking.trial[unsigned(position)]
        sums += place(board, signed(task))
        new, old, job = board.placements[task], ranking.placements[task], board.network.tasks[task].completes
        changes += (new.start != old.start) | (new.option != old.option) | (new.pickup != old.pickup)
        if job != NONE:
            own_sums, own_peak = cost_of_job(board.rules.objective, job, new.done)
            sums, peak, makespan = sums + own_sums, max(peak, own_peak), max(makespan, new.done)
        after = prefixes[unsigned(position + 1)]
        after.sums, after.peak, after.makespan, after.bookings = sums, peak, makespan, board.gaps.booked[0]
    ranking.tally[PLACED] += stop - first
    return changes


@routine
def _keep_trial(ranking: Ranking, first: int) -> None:
    for position in range(first, len(ranking.order)):
        task = ranking.order[unsigned(position)] = ranking.trial[unsigned(position)]
        copy_record(ranking.board.placements[task], ranking.placements[task])
        copy_record(ranking.trial_prefixes[unsigned(position + 1)], ranking.prefixes[unsigned(position + 1)])
    cost = ranking.tally[NOW] = _cost_before(ranking, ranking.prefixes, len(ranking.order))
    if cost < ranking.tally[BEST]:
        ranking.tally[BEST] = cost
        copy(ranking.order, ranking.best)


@routine
def _try_move(ranking: Ranking, settings: RankingSlice, first: int, random: Random) -> int:
    """The move begins at this position, or where the run of its product's tasks does. Returns the next to begin at."""
    if uniform(random) < settings.product_share:
        while first and _product_at(ranking, first - 1) == _product_at(ranking, first):
            first -= 1
        stop = _move_product(ranking, settings, first, random)
    else:
        stop = _move_rival(ranking, settings, first, random)
    if stop > first:
        ranking.tally[MOVES] += 1
        take_back(ranking.board.gaps, ranking.prefixes[first].bookings)
        copy_record(ranking.prefixes[first], ranking.trial_prefixes[first])
        if _is_accepted(ranking, settings, first, stop, -settings.temperature * math.log(1 - uniform(random))):
            _keep_trial(ranking, first)
        else:
            copy(ranking.order[first:stop], ranking.trial[first:stop])
    return first


@kernel
def _is_accepted(ranking: Ranking, settings: RankingSlice, first: int, stop: int, allowance: float) -> bool:
    """A trial is given up once it has cost more than the allowance and the hope of later savings, which fades.

    One that changes no placement is not worth keeping.
    """
    count, position, changes, hope = len(ranking.order), first, 0, settings.hope
    while position < count:
        end = min(position + TASKS_PER_CHECK, stop if position < stop else count)
        changes, position = changes + _place_trial(ranking, position, end), end
        hope *= settings.hope_share if position > stop else 1
        paid = _cost_before(ranking, ranking.prefixes, max(stop, position))
        excess = _cost_before(ranking, ranking.trial_prefixes, position) - paid
        if excess > allowance + min(ranking.tally[NOW] - paid, hope) or (position == stop and not changes):
            return False
    return True


@kernel
def _product_at(ranking: Ranking, position: int) -> int:
    return signed(ranking.board.network.tasks[ranking.order[unsigned(position)]].product)


@kernel
def _move_product(ranking: Ranking, settings: RankingSlice, first: int, random: Random) -> int:
    """Near and far ends of the move are equally likely on a logarithmic scale. Returns where its changes stop."""
    count, length = len(ranking.order), settings.product_length
    last = min(count - 1, first + int(length * (count / length) ** uniform(random)))
    while last + 1 < count and _product_at(ranking, last + 1) == _product_at(ranking, last):
        last += 1
    is_swap, goes_earlier = uniform(random) < settings.swap_share, coin(random)
    if is_swap or goes_earlier:
        _shift(ranking, first, last, signed(EARLIER), _product_at(ranking, last))
    if is_swap or not goes_earlier:
        _shift(ranking, first, last, signed(LATER), _product_at(ranking, first))
    return last + 1


@kernel
def _move_rival(ranking: Ranking, settings: RankingSlice, first: int, random: Random) -> int:
    """The task at `first` and a later one that had to wait for it change their order."""
    board, order = ranking.board, ranking.order
    holder = ranking.placements[order[first]]
    if board.network.tasks[order[first]].queues:
        for last in range(first + 1, min(len(order), first + settings.rival_reach)):
            rival = ranking.placements[order[unsigned(last)]]
            has_waited = rival.ready < holder.done <= rival.start and _compete(board, holder.option, rival.option)
            if has_waited and uniform(random) < settings.rival_share:
                _shift(ranking, first, last, 2 * below(random, 2) - 1, signed(NONE))
                return last + 1
    return first


@kernel
def _compete(board: Board, option: int, other: int) -> bool:
    is_same = board.shop.option_machine[unsigned(option)] == board.shop.option_machine[unsigned(other)]
    for crew in crews_held(board.rules, option):
        for its_crew in crews_held(board.rules, other):
            is_same |= crew.first == its_crew.first
    return bool(is_same)


@routine
def _shift(ranking: Ranking, first: int, last: int, direction: int, product: int) -> None:
    """A product's tasks between these positions of the trial go to one end, with all that must stay on that side.

    With no product, it is the task at the other end that goes.
    """
    trial, marks, network = ranking.trial, ranking.marks, ranking.board.network
    begin, end = (last, first - 1) if direction == EARLIER else (first, last + 1)
    mark = ranking.tally[MARK] = ranking.tally[MARK] + 1
    if product == NONE:
        marks[trial[begin]] = mark
    free, moved = begin, 0
    for position in range(begin, end, direction):
        task = trial[unsigned(position)]
        if marks[task] == mark or network.tasks[task].product == product:
            ranking.spare[moved], moved = task, moved + 1
            for other in neighbours(network, signed(task), direction):
                marks[other] = mark
        else:
            trial[unsigned(free)], free = task, free + direction
    for index in range(moved):
        trial[unsigned(free + direction * index)] = ranking.spare[index]
