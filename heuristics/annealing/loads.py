"""How busy a schedule keeps its resources, and the weights of the surrogate that follow from that."""

from typing import NamedTuple

import numpy as np

from agvshop.heuristics.annealing.parameters import ANNEALING
from agvshop.heuristics.annealing.surrogate import Weights
from agvshop.heuristics.kernel.arrays import NEVER, Floats, Ticks
from agvshop.heuristics.kernel.events import TRIP, WORK
from agvshop.heuristics.kernel.simulator import Simulator, Timed
from agvshop.heuristics.kernel.state import DRIVING, PROCESSING


class Loads(NamedTuple):
    """Shares of the time."""

    machines: Floats  # for each
    fleet: float
    charging: float  # how many vehicles charge at a time
    busy: float  # how many machines and vehicles work at a time


def loads_of(simulator: Simulator, timed: Timed, start: Ticks) -> Loads:
    shop, events = simulator.shop, timed.events
    span = max(1, int((events["start"] + events["duration"]).max() - events["start"].min()))
    driving, processing = (int(timed.state[total] - start[total]) for total in (DRIVING, PROCESSING))
    works, trips = events[events["kind"] == WORK], events[events["kind"] == TRIP]
    charging = np.count_nonzero(trips["charged"]) * shop.charge_time if shop.battery != NEVER else 0
    return Loads(
        machines=np.bincount(works["resource"], works["duration"], shop.machines) / span,
        fleet=(driving + charging) / span / max(1, shop.vehicles),
        charging=charging / span,
        busy=max(1.0, (driving + processing) / span),
    )


def weights_for(simulator: Simulator, loads: Loads) -> Weights:
    """A tick of makespan costs in proportion to the work that goes on in it, which makes one temperature suit all
    sizes. Driving and processing cost the more, the scarcer they are.
    """
    shop, tick = simulator.shop, ANNEALING.tick * loads.busy
    machine_use = float(loads.machines @ loads.machines) / (loads.machines.sum() or 1)
    charging = 0 if shop.battery == NEVER else min(1.0, shop.charge_time / max(1, shop.battery))
    driving = ANNEALING.driving * loads.fleet**2 * (1 + ANNEALING.charging * charging * loads.fleet**2)
    processing = float(ANNEALING.processing * machine_use**2)
    return Weights(tick, tick, float(driving), processing, processing)
