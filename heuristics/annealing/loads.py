"""How busy a schedule keeps its resources, and the weights of the surrogate that follow from that."""

from typing import NamedTuple, Self

import numpy as np

from agvshop.domain.values import THOUSAND
from agvshop.heuristics.annealing.parameters import AnnealingParameters
from agvshop.heuristics.annealing.surrogate import Weights
from agvshop.heuristics.kernel.arrays import NEVER, Floats, Ticks
from agvshop.heuristics.kernel.events import TRIP, WORK, Events
from agvshop.heuristics.kernel.simulator import Simulator, Timed
from agvshop.heuristics.kernel.state import DRIVING, PROCESSING


class Loads(NamedTuple):
    """Shares of the time."""

    machines: Floats  # for each
    fleet: float
    charging: float  # how many vehicles charge at a time
    busy: float  # how many machines and vehicles work at a time
    members: Floats  # for each member of a crew, the mean of that crew's

    @classmethod
    def even(cls, machines: int) -> Self:
        """Something to call kernels with, so that they compile."""
        return cls(np.ones(machines), 1, 1, 1, np.zeros(0))


def loads_of(simulator: Simulator, timed: Timed, start: Ticks) -> Loads:
    shop, events = simulator.shop, timed.events
    span = max(1, int((events["start"] + events["duration"]).max() - events["start"].min()))
    driving, processing = (int(timed.state[total] - start[total]) for total in (DRIVING, PROCESSING))
    works, trips = events[events["kind"] == WORK], events[events["kind"] == TRIP]
    charging = np.count_nonzero(trips["charged"]) * shop.charge_time if shop.battery != NEVER else 0
    charging += driving * np.mean([kind.charge_ratio for kind in simulator.problem.fleet] or 0) / THOUSAND
    return Loads(
        machines=np.bincount(works["resource"], works["duration"], shop.machines) / span,
        fleet=(driving + charging) / span / max(1, shop.vehicles),
        charging=charging / span,
        busy=max(1.0, (driving + processing) / span),
        members=_work_of_members(simulator, works) / span,
    )


def _work_of_members(simulator: Simulator, works: Events) -> Floats:
    shop, rules, sizes = simulator.shop, simulator.all_rules, [len(crew.free) for crew in simulator.problem.crews]
    if not sizes:
        return np.zeros(0)
    machines = np.full(shop.steps, -1)
    machines[works["number"] >> 1] = works["resource"]
    times = shop.option_time * (shop.option_machine == np.repeat(machines, np.diff(shop.first_option)))
    by_first = np.bincount(rules.holds["first"], np.repeat(times, np.diff(rules.first_hold)), rules.first_job)
    return np.repeat(by_first[rules.first_member + np.cumsum(sizes) - sizes] / sizes, sizes)


def weights_for(simulator: Simulator, loads: Loads) -> Weights:
    """A tick of makespan costs in proportion to the work that goes on in it, which makes one temperature suit all
    sizes. Driving and processing cost the more, the scarcer they are.
    """
    shop, tuned = simulator.shop, simulator.tuning[AnnealingParameters]
    tick = tuned.tick * loads.busy
    machine_use = max(float(uses @ uses) / (uses.sum() or 1) for uses in (loads.machines, loads.members))
    charging = 0 if shop.battery == NEVER else min(1.0, shop.charge_time / max(1, shop.battery))
    driving = tuned.driving * loads.fleet**2 * (1 + tuned.charging * charging * loads.fleet**2)
    processing = float(tuned.processing * machine_use**2)
    return Weights(tick, tick, float(driving), processing, processing, 0.0)
