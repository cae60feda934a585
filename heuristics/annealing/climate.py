"""Sets the annealer's prices and temperature from the shop itself, so that no user has to."""


import numpy as np

from agvshop.heuristics.annealing import moves
from agvshop.heuristics.annealing.cost import Prices
from agvshop.heuristics.annealing.events import TRIP, WORK, Events
from agvshop.heuristics.annealing.metropolis import Climate
from agvshop.heuristics.annealing.timing import DRIVING, PROCESSING
from agvshop.heuristics.annealing.window import MAX_WINDOW
from agvshop.heuristics.arrays import NEVER, Indices, ShopArrays, Ticks, indices

K = dict(hot=.12, cold=.012, a=.7, b=.7, depth=2, drive=.25, work=.1, reach=6, narrow=60, wide=280, per=2.5, redo=.12, grace=.04, tol=.2, ctol=1, pw=1, w=[32,10,16,10,4,4,5,6,8,8,12,8,8,3])


def time_unit(shop: ShopArrays) -> float:
    """A typical operation plus a typical drive. Every setting that is a time is a multiple of this."""
    quickest = np.minimum.reduceat(shop.option_time, shop.first_option[:-1].astype(np.intp))
    # Medians, since one remote place or one endless operation must not set the scale.
    places = np.unique([shop.load, *shop.option_place])
    drives = shop.travel[np.ix_(places, places)]
    return max(1.0, _typical(quickest) + _typical(drives))


def _typical(times: Ticks) -> float:
    positive = times[times > 0]
    return float(np.minimum(times, 4 * np.median(positive)).mean()) if len(positive) else 0.0


def menu_for(shop: ShopArrays) -> Indices:
    weights = np.round(K["w"]).astype(int)
    if not len(shop.flexible_steps):
        weights[: moves.TRADE_MACHINES + 1] = 0
    if shop.vehicles == 1:
        weights[[moves.NEW_VEHICLE, moves.CROSS_STRETCH, moves.CROSS_REST]] = 0
    if shop.battery == NEVER:
        weights[moves.MOVE_CHARGE] = 0
    return indices(np.repeat(np.arange(len(weights)), weights))


def prices_for(shop: ShopArrays, events: Events, floor: Ticks, makespan: int) -> Prices:
    """Prices from a timed schedule. A tick of makespan costs as much as the work that goes on in it, which
    makes one temperature suit all sizes. Driving and processing cost the more, the scarcer they are.
    """
    makespan = max(1, makespan)
    works = events[events["kind"] == WORK]
    loads = np.bincount(works["resource"], works["duration"])
    charges = np.count_nonzero(events["charged"][events["kind"] == TRIP])
    fleet_use = (floor[DRIVING] + charges * shop.charge_time) / makespan / shop.vehicles
    machine_use = (loads**2).sum() / max(1, loads.sum()) / makespan
    parallel_work = (max(1.0, (floor[DRIVING] + floor[PROCESSING]) / makespan) / 6) ** K["pw"]
    return Prices(*map(float, (K["a"] * parallel_work, K["b"] * parallel_work, K["drive"] * fleet_use**2, K["work"] * machine_use**2)))


def climate_for(shop: ShopArrays, unit: float, menu: Indices, prices: Prices, heat: float, focus: float) -> Climate:
    """`heat` runs from 1, where little of a schedule lasts, to 0, where it is frozen.

    `focus` runs from 0 to 1, and shifts the weight from the guides to the makespan itself.
    """
    prices = Prices(prices.makespan * (1 + 2 * focus), prices.crowding * (1 - 0.6 * focus), prices.driving * (1 - 0.4 * focus), prices.processing)
    breadth = max(1, (shop.machines + shop.vehicles) / 20)
    return Climate(
        temperature=unit * K["cold"] * ((1 + focus) * K["hot"] / K["cold"]) ** heat,
        prices=prices,
        menu=menu,
        narrowest=float(min(MAX_WINDOW / 2, K["narrow"] * breadth)),
        widest=float(min(MAX_WINDOW, K["wide"] * breadth)),
        moves_per_event=float(K["per"]),
        crowd_depth=K["depth"] * unit,
        reach=K["reach"] * unit,
        grace=K["grace"] * unit,
        tolerance=K["tol"] * unit + (0 if shop.battery == NEVER else K["ctol"] * shop.charge_time),
        dispatch_share=float(K["redo"]),
    )
