"""The tick: the longest time of which every time in a shop's schedules is a multiple."""

import math
from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from agvshop.domain.objective import NEED_DUE_DATES
from agvshop.domain.shop import Shop
from agvshop.domain.values import THOUSAND, to_thousandths


def tick_of(shop: Shop, drives: Mapping[float, NDArray[np.int64]]) -> int:
    """In thousandths, as are the `drives` at each speed."""
    divisors = {speed: int(np.gcd.reduce(times, None)) for speed, times in drives.items()}
    own = [*_times(shop)]
    if (network := shop.layout.network) is not None and (traffic := shop.layout.traffic) is not None:
        divisors = {speed: int(np.gcd.reduce(network.graph(speed).data.astype(np.int64))) for speed in drives}
        under_way = (time for way in shop.in_use.ways.values() for stop in way for time in stop[1:])
        own += map(to_thousandths, (traffic.headway, *under_way))
    return math.gcd(*own, *divisors.values(), *_charging_times(shop, divisors)) or THOUSAND


def _times(shop: Shop) -> Iterator[int]:
    """All that a schedule's times are made of, but for the drives."""
    times = {time for job in shop.jobs for times in job.operations for time in times.values()}
    times.update(time for job in shop.jobs for time in (job.release, *job.waits))
    if any(measure in shop.objective for measure in NEED_DUE_DATES):
        times.update(job.due or 0 for job in shop.jobs)
    times.update(*shop.in_use.plugs.values(), *shop.in_use.crews.values())
    for vehicle in shop.fleet.members:
        times.update((vehicle.handling, vehicle.ready, 0 if vehicle.battery is None else vehicle.charge_time or 0))
    for machine in shop.machine_rules:
        times.update(*machine.closed, *(row.values() for row in machine.setups.values()))
    return map(to_thousandths, times)


def _charging_times(shop: Shop, divisors: Mapping[float, int]) -> Iterator[int]:
    """All that the charges by use are made of. `divisors` has that of all drives, by speed."""
    for vehicle in shop.fleet.members:
        if vehicle.charge_ratio and vehicle.battery is not None:
            lacking = to_thousandths(vehicle.battery) - to_thousandths(vehicle.first_level or 0)
            least, rest = divmod(
                to_thousandths(vehicle.charge_ratio) * math.gcd(divisors[vehicle.speed], lacking), THOUSAND
            )
            yield from (lacking, 1 if rest else least)
