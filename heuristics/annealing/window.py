"""A window on the event list, inside which a change is judged exactly without timing the rest.

What comes before the window is a saved floor. What comes after keeps its orders and charges, so it is
summed up by a tail for each job, machine and vehicle: the longest path from its next event to the end.
The makespan is the greatest clock plus tail, and the cost of a move does not grow with the shop.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from agvshop.heuristics.annealing.events import EVENT, TRIP, Event, Events, at, copy_events
from agvshop.heuristics.annealing.timing import perform
from agvshop.heuristics.kernel.arrays import Indices, ShopArrays, Ticks, copy, signed, unsigned
from agvshop.heuristics.kernel.charging import ANY_CHARGER, charging_way
from agvshop.heuristics.kernel.compiling import kernel, routine
from agvshop.heuristics.kernel.driving import direct_way
from agvshop.heuristics.kernel.floor import floor_size

CHECKPOINT_BITS = 3  # The floor is saved before every eighth event, so a move is timed from its first change.
MAX_WINDOW = 1500

# The rest of one vehicle's route, after the window.
ONWARD = np.dtype(
    [
        ("position", np.int64),  # of its first trip, or -1 if there is none
        ("origin", np.int64),
        ("tail", np.int64),
        ("battery", np.int64),  # needed at that pickup, to last until its next charge
        ("charged", np.int64),
    ]
)
SPAN = np.dtype(
    [
        ("first", np.int64),
        ("stop", np.int64),
        ("width", np.int64),  # the part of the floor that is in use
        ("outside", np.int64),  # the longest path through jobs that have no event in the window
        ("changed_first", np.int64),
        ("changed_last", np.int64),
    ]
)


class Window(NamedTuple):
    shop: ShopArrays
    events: Events  # the current schedule
    trial: Events  # the same, but for the move being tried
    positions: Indices  # of each event in `trial`
    span: Events  # one SPAN
    floor: Ticks
    checkpoints: Ticks
    tails: Ticks  # laid out like the floor
    slack: Ticks  # how far each event could be delayed for nothing, when the window opened
    onward: Events  # an ONWARD for each vehicle, as they were when the window opened
    sequels: Indices  # which of those each vehicle now goes on with
    trial_sequels: Indices
    slots: NDArray[np.int64]  # scratch, for each job and each vehicle
    spare: Events


def new_window(shop: ShopArrays) -> Window:
    count, size = 2 * shop.steps, floor_size(shop, shop.jobs)
    widest = min(count, MAX_WINDOW)
    return Window(
        shop,
        events=np.zeros(count, EVENT),
        trial=np.zeros(count, EVENT),
        positions=np.zeros(count, np.uint32),
        span=np.zeros(4, SPAN),  # Padded to keep it off another thread's cache line.
        floor=np.zeros(size + 8, np.int64),
        checkpoints=np.zeros(((widest >> CHECKPOINT_BITS) + 1, floor_size(shop, min(shop.jobs, widest))), np.int64),
        tails=np.zeros(size, np.int64),
        slack=np.zeros(count, np.int64),
        onward=np.zeros(shop.vehicles, ONWARD),
        sequels=np.zeros(shop.vehicles, np.uint32),
        trial_sequels=np.zeros(shop.vehicles, np.uint32),
        slots=np.zeros(max(shop.jobs, 3 * shop.vehicles), np.int64),
        spare=np.zeros(4, EVENT),
    )


@kernel
def rewind(window: Window, position: int) -> int:
    """Set the floor back to the last checkpoint before a position. Returns where that is."""
    span = window.span[0]
    checkpoint = (position - span.first) >> CHECKPOINT_BITS
    copy(window.checkpoints[checkpoint][: span.width], window.floor)
    return signed(span.first + (checkpoint << CHECKPOINT_BITS))


@routine
def time_window(window: Window, changed: int) -> None:
    """Time `trial` from a changed position to the window's end, and record its times and checkpoints."""
    floor, first, width = window.floor, window.span[0].first, window.span[0].width
    for position in range(rewind(window, changed), window.span[0].stop):
        if (position - first) & (1 << CHECKPOINT_BITS) - 1 == 0:
            copy(floor[:width], window.checkpoints[(position - first) >> CHECKPOINT_BITS])
        event = at(window.trial, position)
        perform(window.shop, None, floor, event, unsigned(event.slot), True)


@kernel
def time_unless_late(window: Window, tolerance: int) -> bool:
    """Time a move without recording. Gives up once an unchanged event is delayed past its slack plus `tolerance`."""
    shop, floor, span = window.shop, window.floor, window.span[0]
    settled = span.changed_last
    for position in range(rewind(window, span.changed_first), span.stop):
        event = at(window.trial, position)
        delay = perform(shop, None, floor, event, unsigned(event.slot), False) - event.start
        if delay > tolerance and position > settled and delay > tolerance + window.slack[event.number]:
            return False
    return True


@kernel
def onward_of(window: Window, vehicle: int) -> Event:
    return window.onward[window.trial_sequels[vehicle]]


@kernel
def way_onward(window: Window, vehicle: int) -> tuple[int, int, bool]:
    """From the window's end to the rest of a route: the vehicle's arrival, its drive, and whether it charges."""
    shop, floor, onward = window.shop, window.floor, onward_of(window, vehicle)
    direct = direct_way(shop, None, floor, vehicle, onward.origin)
    charged = charging_way(shop, None, floor, vehicle, onward.origin, ANY_CHARGER)
    if direct.battery >= onward.battery and direct.arrival <= charged.arrival:
        return direct.arrival, direct.drive, False
    return charged.arrival, charged.drive, True


@routine
def write_out(window: Window, target: Events) -> None:
    """The whole schedule, with the rest's vehicles and charges fitted to the floor at the window's end."""
    span = window.span[0]
    copy_events(window.events, target, 0, len(target))
    for vehicle in range(window.shop.vehicles):
        window.slots[window.sequels[vehicle]] = vehicle
    for position in range(span.stop, len(target)):
        event = at(target, position)
        if event.kind == TRIP:
            event.resource, event.wants_charge = window.slots[event.resource], event.charged
    for vehicle in range(window.shop.vehicles):
        if onward_of(window, vehicle).position >= 0:
            at(target, onward_of(window, vehicle).position).wants_charge = way_onward(window, vehicle)[2]
