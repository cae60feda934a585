"""A window on the event list. A move is timed only from its first change to the window's end, its edge.

What comes before the window is a saved state. What comes after is valued at the edge, by `tails` or by `prices`.
So the cost of a move does not grow with the shop.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from agvshop.heuristics.kernel.arrays import Indices, Records, Rules, ShopArrays, Ticks, copy, signed, unsigned
from agvshop.heuristics.kernel.events import EVENT, Events, at
from agvshop.heuristics.kernel.state import DRIVING, ENERGY, PROCESSING, SETTING_UP
from agvshop.heuristics.kernel.timing import perform
from agvshop.runtime.jit.kernels import kernel, routine

# In place of a position: an event that is not in the schedule, or not yet; and one that is already fixed.
NOWHERE, IN_THE_PAST = -1, -2

SPAN = np.dtype(
    [
        ("first", np.int64),
        ("stop", np.int64),
        ("width", np.int64),  # the part of the state that is in use
        ("bits", np.int64),  # A checkpoint stands before every 2 ** bits events.
        ("changed_first", np.int64),
        ("changed_last", np.int64),
        ("stamp", np.int64),  # the latest in `stamps`
    ]
)


class Window(NamedTuple):
    shop: ShopArrays
    events: Events  # the current schedule
    trial: Events  # the same, but for the move being tried
    positions: NDArray[np.int32]  # of each event in `trial`
    span: Records  # one SPAN
    state: Ticks
    checkpoints: Ticks  # saved states of the current schedule
    continuations: Indices  # for each vehicle: whose route after the window it now goes on with
    trial_continuations: Indices
    stamps: Ticks  # scratch, laid out like the state
    held_back: Ticks  # scratch, for positions
    spare: Events


def new_window(shop: ShopArrays, events: int, state_size: int, checkpoints: tuple[int, int]) -> Window:
    return Window(
        shop,
        events=np.zeros(events, EVENT),
        trial=np.zeros(events, EVENT),
        positions=np.zeros(2 * shop.steps, np.int32),
        span=np.zeros(4, SPAN),  # Padded to keep it off another thread's cache line.
        state=np.zeros(state_size + 8, np.int64),
        checkpoints=np.zeros(checkpoints, np.int64),
        continuations=np.zeros(shop.vehicles, np.uint32),
        trial_continuations=np.zeros(shop.vehicles, np.uint32),
        stamps=np.zeros(state_size, np.int64),
        held_back=np.zeros(events, np.int64),
        spare=np.zeros(4, EVENT),
    )


@kernel
def rewind(window: Window, position: int) -> int:
    """Set the state back to the last checkpoint before a position. Returns where that is."""
    span = window.span[0]
    checkpoint = (position - span.first) >> span.bits
    copy(window.checkpoints[checkpoint][: span.width], window.state)
    return signed(span.first + (checkpoint << span.bits))


@routine
def time_window(window: Window, rules: Rules | None, changed: int, stop: int) -> None:
    """Time `trial` from a changed position up to `stop`, and record its times and checkpoints."""
    state, first, width, bits = window.state, window.span[0].first, window.span[0].width, window.span[0].bits
    for position in range(rewind(window, changed), stop):
        if (position - first) & (1 << bits) - 1 == 0:
            copy(state[:width], window.checkpoints[(position - first) >> bits])
        event = at(window.trial, position)
        perform(window.shop, rules, state, event, unsigned(event.slot), True)


# What annealing minimises is a surrogate for the objective, which alone is too flat: most moves leave it unchanged.


class Weights(NamedTuple):
    """The cost of one tick of each kind."""

    makespan: float
    near_critical: float  # of all the paths that are nearly as long as the makespan, taken together
    driving: float
    processing: float
    setting_up: float
    energy: float
    max_workload: float


class Paths(NamedTuple):
    """The longest paths across a window's edge, against a level somewhat below the makespan."""

    makespan: int
    excess: float  # over that level, summed
    squared_excess: float


class NearCritical(NamedTuple):
    """A path is near-critical if it ends above `level`. Its squared excess costs `price`."""

    level: float
    price: float


@kernel
def with_path(paths: Paths, length: int, level: float) -> Paths:
    excess = max(0.0, length - level)
    return Paths(max(paths.makespan, length), paths.excess + excess, paths.squared_excess + excess * excess)


@kernel
def cost_of_paths(paths: Paths, weights: Weights, near: NearCritical) -> float:
    return weights.makespan * paths.makespan + near.price * paths.squared_excess


@kernel
def cost_of_totals(state: Ticks, weights: Weights) -> float:
    working = weights.processing * state[PROCESSING] + weights.setting_up * state[SETTING_UP]
    return float(working + weights.driving * state[DRIVING] + weights.energy * state[ENERGY])
