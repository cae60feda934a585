"""Times events by the kernel's rules, with the annealer's own choice of when to charge."""

from agvshop.heuristics.annealing.events import TRIP, WORK, Event, Events, at
from agvshop.heuristics.kernel.arrays import NEVER, ShopArrays, Ticks
from agvshop.heuristics.kernel.charging import charging_way, reserve_at
from agvshop.heuristics.kernel.compiling import kernel
from agvshop.heuristics.kernel.driving import Way, carry, direct_way
from agvshop.heuristics.kernel.floor import of_job, reset_floor
from agvshop.heuristics.kernel.working import work


@kernel
def approach(shop: ShopArrays, floor: Ticks, vehicle: int, trip: Event, ready: int) -> tuple[Way, bool, bool]:
    """How a vehicle would get to a trip, whether it charges, and whether that needed no asking.

    It charges unasked when it must, or when the job is not ready anyway.
    """
    direct = direct_way(shop, floor, vehicle, trip.origin)
    if shop.battery == NEVER:
        return direct, False, False
    charged = charging_way(shop, floor, vehicle, trip.origin)
    must = direct.battery < trip.duration + reserve_at(shop, trip.target)
    unasked = must | ((charged.arrival <= ready) & (charged.battery > direct.battery))
    if unasked | (trip.wants_charge != 0):
        return charged, True, unasked
    return direct, False, False


@kernel
def nearest_vehicle(shop: ShopArrays, floor: Ticks, trip: Event, ready: int, taken: Ticks) -> tuple[int, int, int]:
    """The vehicle for a trip, its pickup and its empty drive: the least sum of those, then the least waiting."""
    chosen, pickup, empty, latest = 0, 2**61, 0, 0
    for vehicle in range(shop.vehicles):
        (arrival, drive, _), charges, _ = approach(shop, floor, vehicle, trip, ready)
        # The drive to a charge has to be made some time, so it is not held against this trip.
        start, drive = max(ready, arrival) + (taken[vehicle] << 60), 0 if charges else drive
        if (start + drive < pickup + empty) | ((start + drive == pickup + empty) & (arrival > latest)):
            chosen, pickup, empty, latest = vehicle, start, drive, arrival
    return chosen, pickup, empty


@kernel
def perform(shop: ShopArrays, floor: Ticks, event: Event, job: int, record: bool) -> int:
    """Let one event happen as early as it can, and return its start."""
    start: int = floor[job]
    if event.kind == WORK:
        start, floor[job] = work(shop, floor, event.resource, start, event.duration)
    elif event.kind == TRIP:
        way, charges, unasked = approach(shop, floor, event.resource, event, start)
        start = carry(floor, event.resource, way, start, event.duration, event.target)
        floor[job] = start + event.duration
        if record:
            event.charged, event.wants_charge = charges, charges and not unasked
    if record:
        event.start = start
    return start


@kernel
def time_from_zero(shop: ShopArrays, floor: Ticks, events: Events, stop: int) -> int:
    """Time the events before `stop`, and return when the last of them ends."""
    reset_floor(shop, floor)
    latest = 0
    for position in range(stop):
        event = at(events, position)
        start = perform(shop, floor, event, of_job(shop, shop.job_of[event.number >> 1]), True)
        latest = max(latest, start + event.duration)
    return latest
