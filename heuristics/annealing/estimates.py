"""Gives up a move in a priced window as soon as an estimate shows it to be hopeless.

Beside each checkpoint stands the marginal cost of delaying each clock there, traced back from the edge along the
critical paths. A changed state times those costs estimates the change in the surrogate. Without calendars, set-ups and
batteries the surrogate is convex in the clocks, so fresh marginal costs never give too high an estimate.
A crew's cost is spread evenly over its members, since any change may reorder them.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from agvshop.heuristics.annealing.window import Window, rewind
from agvshop.heuristics.kernel.arrays import Floats, ShopArrays, Ticks, copy, option_on, signed, unsigned
from agvshop.heuristics.kernel.crews import crews_held
from agvshop.heuristics.kernel.events import BY_CREW, BY_PART, BY_RESOURCE, IDLE, WORK, Event, at
from agvshop.heuristics.kernel.needs import EARLIER, last_to_complete, linked
from agvshop.heuristics.kernel.rules import Rules
from agvshop.heuristics.kernel.state import (
    BATTERY,
    DRIVING,
    FAMILY,
    PLACE,
    SETTING_UP,
    more_of_machine,
    of_vehicle,
)
from agvshop.heuristics.kernel.timing import clock_of, perform
from agvshop.runtime.kernels import kernel, routine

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
    first, end, settled, width, bits = (
        rewind(window, span.changed_first),
        span.stop,
        span.changed_last,
        span.width,
        span.bits,
    )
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
