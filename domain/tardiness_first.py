"""Tardiness, and then the makespan, as one weighted sum."""

import math
from dataclasses import replace

from agvshop.domain.limits import EXACT_IN_A_FLOAT, MAX_WEIGHT
from agvshop.domain.shop import Shop
from agvshop.domain.values import THOUSAND

STRETCH_BY_CALENDARS = 5  # One shift on five days is a quarter of the week.


def with_tardiness_first(shop: Shop) -> Shop:
    """Tardiness gets the least power of ten at which no gain in the makespan makes up for the least lateness.

    In a very large shop it gets less, since the objective must still be counted exactly.
    """
    jobs, machines = shop.jobs, shop.machine_rules
    setup = max((time for machine in machines for row in machine.setups.values() for time in row.values()), default=0)
    vehicles = shop.fleet.members
    drive = max(map(max, shop.layout.travel)) / min((vehicle.speed for vehicle in vehicles), default=1)
    trip = 3 * drive + max((vehicle.handling + (vehicle.charge_time or 0) for vehicle in vehicles), default=0)
    times = [max(own.values()) for job in jobs for own in job.operations]
    cycle = max((period[2] for machine in machines for period in machine.closed if len(period) > 2), default=0)
    work = sum(times) + sum(sum(job.waits) for job in jobs) + (len(times) + len(jobs)) * (setup + trip)
    closures = max((sum(period[1] - period[0] for period in machine.closed) for machine in machines), default=0)
    span = closures + (STRETCH_BY_CALENDARS * work if cycle else work)

    weights = [job.weight for job in jobs if job.due is not None]
    is_whole = not any(number % 1 for number in (*times, *(job.due or 0 for job in jobs), drive, setup))
    least_lateness = min(filter(None, weights)) / (1 if is_whole else THOUSAND)
    enough = 10 ** len(str(math.ceil(span / least_lateness)))

    last_moment = max([*(abs(job.due or 0) + job.release for job in jobs), *(p[1] for m in machines for p in m.closed)])
    longest = last_moment + 10 * span + 2 * len(times) * cycle + 1
    scale = THOUSAND * (THOUSAND if any(weight % 1 for weight in weights) else 1)
    room = 10 ** (len(str(int(EXACT_IN_A_FLOAT / (longest * scale * sum(weights))))) - 1)
    return replace(shop, objective={"tardiness": min(enough, room, MAX_WEIGHT), "makespan": 1})
