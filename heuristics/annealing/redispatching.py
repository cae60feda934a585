"""Times a move while choosing its vehicles afresh, which lets the fleet follow a change of order."""

from agvshop.heuristics.annealing.window import Window, rewind
from agvshop.heuristics.kernel.arrays import Ticks, unsigned
from agvshop.heuristics.kernel.events import TRIP, at
from agvshop.heuristics.kernel.timing import nearest_vehicle, perform
from agvshop.runtime.compiling import routine

UNDECIDED = -1


@routine
def time_and_redispatch(window: Window, scratch: Ticks, last_free: int) -> None:
    """Trips from the first change to `last_free` get the nearest vehicle. After that the old routes stay
    whole, and each goes to the nearest vehicle that has none yet.
    """
    shop, state, span, count = window.shop, window.state, window.span[0], window.shop.vehicles
    heirs, taken = scratch[:count], scratch[count : 2 * count]
    for vehicle in range(count):
        heirs[vehicle], taken[vehicle] = UNDECIDED, 0
    first_free = span.changed_first
    for position in range(rewind(window, first_free), span.stop):
        event = at(window.trial, position)
        if event.kind == TRIP and position >= first_free:
            vehicle = UNDECIDED if position <= last_free else heirs[event.resource]
            if vehicle == UNDECIDED:
                vehicle = nearest_vehicle(shop, None, state, event, state[unsigned(event.slot)], taken)[0]
                if position > last_free:
                    heirs[event.resource], taken[vehicle] = vehicle, 1
            event.resource = vehicle
        perform(shop, None, state, event, unsigned(event.slot), False)
    span.changed_last = span.stop - 1

    for route in range(count):
        heir = heirs[route]
        if heir == UNDECIDED:  # It has no further trip in the window.
            heir = route
            while taken[heir]:
                heir = (heir + 1) % count
            taken[heir] = 1
        window.trial_continuations[heir] = window.continuations[route]
