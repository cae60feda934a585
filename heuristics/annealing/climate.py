"""Sets the annealer's prices and temperature from the shop itself, so that no user has to.

The numbers here were tuned on a sample of cases; docs/benchmarks.md says which.
"""

import numpy as np

from agvshop.heuristics.annealing.cost import Prices
from agvshop.heuristics.annealing.events import TRIP, WORK, Events
from agvshop.heuristics.annealing.metropolis import Climate
from agvshop.heuristics.annealing.window import MAX_WINDOW
from agvshop.heuristics.kernel.arrays import NEVER, Indices, ShopArrays, Ticks, quickest_times
from agvshop.heuristics.kernel.floor import DRIVING, PROCESSING

HOT, COLD = 0.12, 0.012
CHARGE_WEIGHT = 2.5
VERY_LARGE_STEPS = 2000


def time_unit(shop: ShopArrays) -> float:
    """A typical operation plus a typical drive. Every setting that is a time is a multiple of this."""
    places = np.unique([shop.load, *shop.option_place])
    return max(1.0, typical(quickest_times(shop)) + typical(shop.travel[np.ix_(places, places)]))


def typical(times: Ticks) -> float:
    """A capped mean, since one remote place or one endless operation must not set the scale."""
    positive = times[times > 0]
    return float(np.minimum(times, 4 * np.median(positive)).mean()) if len(positive) else 0.0


def prices_for(shop: ShopArrays, events: Events, floor: Ticks, makespan: int) -> Prices:
    """Prices from a timed schedule. A tick of makespan costs in proportion to the work that goes on in it,
    which makes one temperature suit all sizes. Driving and processing cost the more, the scarcer they are.
    """
    makespan, driving, processing = max(1, makespan), int(floor[DRIVING]), int(floor[PROCESSING])
    kinds = events["kind"]
    loads = np.bincount(events["resource"][kinds == WORK], events["duration"][kinds == WORK])
    charges = int(np.count_nonzero(events["charged"][kinds == TRIP]))
    fleet_use = (driving + charges * shop.charge_time) / makespan / max(1, shop.vehicles)
    machine_use = float(loads @ loads) / max(1, processing) / makespan
    tick = 0.117 * max(1.0, (driving + processing) / makespan)
    # Driving also brings the next charge nearer, which the makespan shows only in rare, large steps.
    charging = 0 if shop.battery == NEVER else min(1.0, shop.charge_time / max(1, shop.battery))
    per_drive = 0.25 * fleet_use**2 * (1 + CHARGE_WEIGHT * charging * fleet_use**2)
    return Prices(makespan=tick, crowding=tick, driving=per_drive, processing=0.1 * machine_use**2)


def climate_for(shop: ShopArrays, unit: float, menu: Indices, prices: Prices, heat: float, focus: float) -> Climate:
    """`heat` runs from 1, where little of a schedule lasts, to 0, where it is frozen.

    `focus` runs from 0 to 1, and shifts the weight from the guides to the makespan itself.
    """
    breadth = max(1.0, (shop.machines + shop.vehicles) / 20)
    return Climate(
        temperature=unit * COLD * ((1 + focus) * HOT / COLD) ** heat,
        prices=prices._replace(
            makespan=prices.makespan * (1 + 2 * focus),
            crowding=prices.crowding * (1 - 0.6 * focus),
            driving=prices.driving * (1 - 0.4 * focus),
        ),
        menu=menu,
        narrowest=min(MAX_WINDOW / 2, 60 * breadth),
        widest=min(float(MAX_WINDOW), 280 * breadth),
        moves_per_event=2.5,
        crowd_depth=2 * unit,
        reach=6 * unit,
        grace=0.04 * unit,
        # A charge that only comes sooner looks like a delay, until the later one falls away.
        tolerance=0.2 * unit + (0 if shop.battery == NEVER else shop.charge_time),
        dispatch_share=0.04 if shop.steps > VERY_LARGE_STEPS else 0.12,
    )
