"""The priced value of a window's edge, for any rules and any objective.

Each job pays for its likely lateness, and each machine, vehicle, plug and crew for the time and charge used up.
Where nothing follows the window, that is the objective itself. `pricing` sets the prices.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from agvshop.heuristics.annealing.window import (
    IN_THE_PAST,
    NOWHERE,
    NearCritical,
    Paths,
    Weights,
    Window,
    rewind,
    with_path,
)
from agvshop.heuristics.kernel.arrays import (
    NEVER,
    Floats,
    Objective,
    Rules,
    ShopArrays,
    Ticks,
    copy,
    option_on,
    signed,
    unsigned,
)
from agvshop.heuristics.kernel.events import (
    BY_CREW,
    BY_PART,
    BY_RESOURCE,
    EVENT,
    IDLE,
    WORK,
    Event,
    Events,
    at,
    copy_events,
)
from agvshop.heuristics.kernel.machines import crews_held
from agvshop.heuristics.kernel.needs import EARLIER, last_to_complete, linked
from agvshop.heuristics.kernel.state import (
    BATTERY,
    DRIVING,
    ENERGY,
    FAMILY,
    PLACE,
    PROCESSING,
    SETTING_UP,
    more_of_machine,
    of_vehicle,
)
from agvshop.heuristics.kernel.timing import clock_of, max_workload, perform, score_of, sort_keeping_times
from agvshop.runtime.jit.kernels import kernel, routine


class Harvest(NamedTuple):
    """Collects the schedules that a chain passes and that would be new points of a front. Most have no room at all."""

    sides: tuple[Objective, Objective, Objective]  # one for each measure; with two, the second is repeated
    events: Events  # a row for each schedule that there is room for
    costs: Ticks  # by side: a row for each of those, which begins at NEVER, and then one for each known point
    scratch: Ticks  # the chain's three costs, and the row that last beat them, which most likely does so again


def new_harvest(sides: Sequence[Objective], known: Ticks, room: int, events: int) -> Harvest:
    costs = np.vstack([np.full((room, 3), NEVER), known[:, [0, 1, -1]]])
    return Harvest((sides[0], sides[1], sides[-1]), np.zeros((room, events), EVENT), costs, np.zeros(4, np.int64))


@routine
def keep_if_new(window: Window, harvest: Harvest, completions: Ticks) -> None:
    costs, own = harvest.costs, harvest.scratch
    for side in range(3):
        own[side] = score_of(harvest.sides[side], window.state, completions).cost
    row = own[3]
    for _ in range(len(costs)):
        if (costs[row, 0] <= own[0]) & (costs[row, 1] <= own[1]) & (costs[row, 2] <= own[2]):
            own[3] = row
            return
        row = row + 1 if row + 1 < len(costs) else 0
    for row in range(len(harvest.events)):
        if (own[0] <= costs[row, 0]) & (own[1] <= costs[row, 1]) & (own[2] <= costs[row, 2]):
            copy(own[:3], costs[row])
            copy_events(window.events, harvest.events[row], 0, harvest.events.shape[1])
            return


class Prices(NamedTuple):
    """The arrays from `overdue` to `peak` have an entry for each job of the window."""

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
    harvest: Harvest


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
    for index in range(prices.objective.first_workload if prices.is_final else 0, len(prices.resources)):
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
    if weights.max_workload:
        busiest = max_workload(prices.objective, window.state)
        for index in range(prices.objective.first_workload, prices.objective.stop_workload):
            costs[index] += weights.max_workload * (window.state[index] == busiest)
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


# Gives up a move in a priced window as soon as an estimate shows it to be hopeless.
# Beside each checkpoint stands the marginal cost of delaying each clock there, traced back from the edge along the
# critical paths. A changed state times those costs estimates the change in the surrogate. Without calendars, set-ups
# and batteries the surrogate is convex in the clocks, so fresh marginal costs never give too high an estimate.
# A crew's cost is spread evenly over its members, since any change may reorder them.

HOPELESS = -1


class Estimates(NamedTuple):
    marginal_costs: NDArray[np.float32]  # for each checkpoint, laid out like the state
    savings: NDArray[
        np.float32
    ]  # likewise: what another family on a machine, or another place of a vehicle, might save
    running: Floats  # scratch: one row of each of those two
    criticality: Floats  # for each event: the marginal cost of its wait for its machine or vehicle
    setup_saved: float  # the ticks that another family is assumed to save
    drive_saved: float  # and another place


def new_estimates(shop: ShopArrays, checkpoints: tuple[int, int], setup_saved: float, drive_saved: float) -> Estimates:
    tables = np.zeros(checkpoints, np.float32), np.zeros(checkpoints, np.float32), np.zeros((2, checkpoints[1]))
    return Estimates(*tables, np.zeros(2 * shop.steps), setup_saved, drive_saved)


@kernel
def time_unless_hopeless(window: Window, rules: Rules | None, estimates: Estimates, allowance: float) -> int:
    """Time a move without recording. Returns HOPELESS, or the position from which it makes no difference."""
    shop, state, span = window.shop, window.state, window.span[0]
    first = rewind(window, span.changed_first)
    end = span.stop
    settled = span.changed_last
    width = span.width
    bits = span.bits
    while True:
        stop = min(end, first + (1 << bits))
        for position in range(first, stop):
            event = at(window.trial, position)
            perform(shop, rules, state, event, unsigned(event.slot), False)
        if stop == end:
            return signed(end)
        if stop > settled:
            row, estimate, changes = stop >> bits, np.float32(0), 0
            before, costs, savings = window.checkpoints[row], estimates.marginal_costs[row], estimates.savings[row]
            for index in range(width):
                # Short numbers are twice as quick. A change that is too long for them only spoils an estimate.
                change = state[index] - before[index]
                estimate += costs[index] * np.float32(np.int32(change)) - savings[index] * np.float32(change != 0)
                changes |= change
            if changes == 0:
                return signed(stop)
            if estimate > allowance:
                return HOPELESS
        first = stop


@routine
def trace_marginal_costs(window: Window, rules: Rules | None, estimates: Estimates) -> None:
    """From those at the edge, in `running`, back to the window's start. Each event passes them to what held it up."""
    shop, span, costs, savings = window.shop, window.span[0], estimates.running[0], estimates.running[1]
    for index in range(span.width):
        savings[index] = 0
    for position in range(span.stop - 1, -1, -1):
        event = at(window.events, position)
        resource, job = signed(event.resource), unsigned(event.slot)
        if event.kind != IDLE:
            clock = clock_of(shop, event)
            total = costs[job] + costs[clock]
            if rules is not None and rules.has_crews and event.kind == WORK:
                total = _through_crews(shop, rules, event, costs, total)
            held = total * (event.held_by == BY_RESOURCE)
            costs[job], costs[clock] = total * (event.held_by != BY_CREW) - held, held
            estimates.criticality[event.number] = total - costs[job]
            if event.kind != WORK:
                savings[of_vehicle(resource, PLACE)] = estimates.drive_saved * (held + costs[DRIVING])
                costs[of_vehicle(resource, BATTERY)] *= event.charged == 0
            elif rules is not None:
                savings[more_of_machine(rules, resource, FAMILY)] = estimates.setup_saved * (held + costs[SETTING_UP])
        if rules is not None and event.held_by == BY_PART:
            part = _latest_part(shop, rules, window.state, event)
            costs[part], costs[job] = costs[part] + costs[job], 0.0
        if position & (1 << span.bits) - 1 == 0:
            copy(costs[: span.width], estimates.marginal_costs[position >> span.bits])
            copy(savings[: span.width], estimates.savings[position >> span.bits])


@kernel
def _latest_part(shop: ShopArrays, rules: Rules, state: Ticks, event: Event) -> int:
    """Where its clock is. A complete job's clock stands still, so any later state will tell."""
    first = rules.clocks[shop.job_of[linked(shop, signed(event.number), EARLIER)[0] >> 1]]
    return last_to_complete(shop, rules, state, signed(event.number), unsigned(first))


@kernel
def _through_crews(shop: ShopArrays, rules: Rules, event: Event, costs: Floats, total: float) -> float:
    """The operation takes over one member's cost from each crew, and gives all its own to those that held it up."""
    crews = crews_held(rules, option_on(shop, signed(event.number >> 1), signed(event.resource)))
    for crew in crews:
        total += costs[crew.first]
    given = total / len(crews) if event.held_by == BY_CREW else 0.0
    for crew in crews:
        size = crew.last + 1 - crew.first
        each = (costs[crew.first] * (size - 1) + given) / size
        for member in range(crew.first, crew.last + 1):
            costs[member] = each
    return total
