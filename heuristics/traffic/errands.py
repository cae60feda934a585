"""What a vehicle is sent to do, and all that the router works on."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from agvshop.heuristics.kernel.arrays import Records, Ticks
from agvshop.heuristics.kernel.rules import Rules
from agvshop.heuristics.traffic.book import Bookmark, ReservationTable, record_type
from agvshop.heuristics.traffic.floor import Floor
from agvshop.heuristics.traffic.labels import Labels
from agvshop.runtime.kernels import kernel

# The stages of an errand. One that begins at TO_REST only gives way.
TO_CHARGER, TO_PICKUP, TO_DELIVERY, TO_REST, AT_REST, STAGES = range(6)
# Where it may come to rest.
ANYWHERE, OFF_THE_PATH, IN_A_BAY = range(3)

# A trip's style is one byte of choices that no rule settles, and that the annealing varies.
# The lowest two bits say where it waits for its job, and the highest four shuffle paths that are equally good.
AT_THE_QUIETEST, AT_THE_START, AT_THE_PICKUP, ON_THE_WAY = range(4)
POLITE = 4  # It first tries to go round the vehicles that stand idle.
BOLD = 8  # It makes detours even if it must then charge sooner than planned.

# A node of a path as it is being booked. The vehicle may stay until the window `closes`.
STOP = record_type("node arrival departure closes")
# How a trip was driven. Each of the last three is a rank among its vehicle's visits.
ROUTED_TRIP = record_type("ready charger plug plugged charge pickup delivery driven at_charger at_pickup at_delivery")


class Errand(NamedTuple):
    vehicle: int
    speed: int
    stage: int  # the first
    charger: int  # counting from 1, or 0
    origin: int
    target: int
    ready: int
    reserve: int  # the battery that must be left after the delivery
    style: int
    rests: int
    step: int


class RouterState(NamedTuple):
    floor: Floor
    rules: Rules
    book: ReservationTable
    state: Ticks  # of the shop, with the times that traffic gives
    trips: Records  # for each step
    starts: Ticks  # likewise, of its operation
    styles: NDArray[np.uint8]  # likewise
    budgets: Ticks  # likewise: the battery that lasts from its delivery to the next charge that is planned
    # The rest is scratch.
    labels: Labels
    stops: Records
    is_on_path: NDArray[np.bool_]  # for each node
    before_errand: Bookmark
    first_movers: Ticks
    next_calls: Ticks  # for each vehicle, a place and the battery that it needs there


@kernel
def giving_way(routing: RouterState, vehicle: int, rests: int, style: int) -> Errand:
    return Errand(vehicle, routing.rules.vehicles[vehicle].speed, TO_REST, 0, 0, 0, 0, 0, style, rests, 0)
