"""The priced value of a window's edge, for any rules and any objective.

Each job pays for its likely lateness, and each machine, vehicle, plug and crew for the time and charge used up.
Where nothing follows the window, that is the objective itself. `pricing` sets the prices.
"""

import math
from typing import NamedTuple

from agvshop.heuristics.annealing.surrogate import NearCritical, Paths, Weights, with_path
from agvshop.heuristics.annealing.window import IN_THE_PAST, NOWHERE, Window
from agvshop.heuristics.kernel.arrays import Floats, Ticks, signed
from agvshop.heuristics.kernel.events import at, copy_events
from agvshop.heuristics.kernel.rules import Objective, Rules
from agvshop.heuristics.kernel.state import DRIVING, ENERGY, PROCESSING, SETTING_UP
from agvshop.heuristics.kernel.timing import sort_keeping_times
from agvshop.runtime.kernels import kernel, routine


class Prices(NamedTuple):
    """The arrays from `overdue` to `peak` have an entry for each job of the window."""

    first_member: int  # of the crews, in the state
    resources: Floats  # laid out like the state, up to the jobs' clocks
    free_until: Ticks  # likewise: only what exceeds this is paid for
    overdue: Floats  # added to a job's clock, it gives the job's likely lateness
    variance: Floats  # of that lateness
    tardiness: Floats
    clock: Floats  # the price of a tick, late or not
    late: Floats  # empty if late jobs are not counted
    peak: Floats  # empty if the maximum tardiness is not
    past_peak: float  # the maximum tardiness of the other jobs
    half_saved: float  # A job that is late by this much gets half of the credit for being nearly on time.
    objective: Objective  # of the window's jobs
    is_final: bool  # whether those are all complete at the edge


@routine
def open_with_prices(window: Window, rules: Rules | None) -> None:
    """Put a window that has been timed in the order of time, and note where its events are."""
    shop, span, events = window.shop, window.span[0], window.events
    sort_keeping_times(shop, rules, events[: span.stop], window.state[: span.width], window.spare)
    copy_events(events, window.trial, 0, span.stop)

    for event in events[: span.stop]:
        own = signed(event.number)
        for other in range(max(0, own - 2), min(2 * shop.steps, own + 3)):
            window.positions[other] = NOWHERE
    for event in events[: span.stop]:
        if event.number > 0:
            window.positions[event.number - 1] = IN_THE_PAST
    for position in range(span.stop):
        window.positions[at(events, position).number] = position


@kernel
def paths_by_prices(window: Window, prices: Prices, level: float) -> Paths:
    paths = Paths(0, 0.0, 0.0)
    for clock in window.state[len(prices.resources) : window.span[0].width]:
        paths = with_path(paths, clock, level)
    return paths


@kernel
def _likely_delay(prices: Prices, job: int, clock: int) -> tuple[float, float]:
    """A job's expected tardiness, and the chance that it is late at all."""
    lateness = clock + prices.overdue[job]
    spread = math.sqrt(lateness * lateness + prices.variance[job])
    delay = 0.5 * (lateness + spread)
    return delay, delay / (spread + 1e-9)


@kernel
def price_of_edge(window: Window, prices: Prices) -> float:
    """Of a trial that is timed to the edge, but for its totals and its makespan."""
    cost, clocks, peak = 0.0, window.state[len(prices.resources) : window.span[0].width], prices.past_peak
    for index in range(prices.first_member if prices.is_final else 0, len(prices.resources)):
        cost += prices.resources[index] * max(0, window.state[index] - prices.free_until[index])
    for job in range(len(clocks)):
        cost += prices.clock[job] * clocks[job] + prices.tardiness[job] * _likely_delay(prices, job, clocks[job])[0]
    for job in range(len(prices.late)):
        delay, chance = _likely_delay(prices, job, clocks[job])
        cost += prices.late[job] * (0.5 * chance + delay / (delay + prices.half_saved))
    for job in range(len(prices.peak)):
        peak = max(peak, prices.peak[job] * _likely_delay(prices, job, clocks[job])[0])
    return cost + peak


@kernel
def marginal_costs_at_edge(window: Window, prices: Prices, weights: Weights, near: NearCritical, costs: Floats) -> None:
    """How fast the surrogate rises with each number of the state there."""
    for index in range(len(prices.resources)):
        costs[index] = prices.resources[index] * (window.state[index] > prices.free_until[index])
    costs[DRIVING], costs[PROCESSING], costs[SETTING_UP] = weights.driving, weights.processing, weights.setting_up
    costs[ENERGY] = weights.energy
    clocks, of_jobs = window.state[len(prices.resources) : window.span[0].width], costs[len(prices.resources) :]
    last, latest, peak = 0, -1, prices.past_peak
    for job in range(len(clocks)):
        delay, chance = _likely_delay(prices, job, clocks[job])
        of_jobs[job] = prices.clock[job] + chance * prices.tardiness[job]
        of_jobs[job] += 2 * near.price * max(0.0, clocks[job] - near.level)
        if len(prices.late):
            of_jobs[job] += chance * prices.late[job] * prices.half_saved / (delay + prices.half_saved) ** 2
        if len(prices.peak) and prices.peak[job] * delay > peak:
            latest, peak = job, prices.peak[job] * delay
        last = job if clocks[job] > clocks[last] else last
    of_jobs[last] += weights.makespan
    if latest >= 0:
        of_jobs[latest] += prices.peak[latest]
