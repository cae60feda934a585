"""Times events. The state of the whole floor is one flat array, so that it is quick to save and restore."""

from agvshop.heuristics.annealing.events import TRIP, WORK, Event, Events, at
from agvshop.heuristics.arrays import NEVER, ShopArrays, Ticks, unsigned
from agvshop.heuristics.compiling import kernel

# Two running totals, then three numbers for each vehicle, then a clock for each machine and each job.
DRIVING, PROCESSING, TOTALS = range(3)
FREE, PLACE, BATTERY, VEHICLE_FIELDS = range(4)


def floor_size(shop: ShopArrays, jobs: int) -> int:
    return TOTALS + VEHICLE_FIELDS * shop.vehicles + shop.machines + jobs


@kernel
def of_vehicle(vehicle: int, field: int) -> int:
    return unsigned(TOTALS + VEHICLE_FIELDS * vehicle + field)


@kernel
def of_machine(shop: ShopArrays, machine: int) -> int:
    return unsigned(TOTALS + VEHICLE_FIELDS * shop.vehicles + machine)


@kernel
def of_job(shop: ShopArrays, job: int) -> int:
    return of_machine(shop, shop.machines + job)


@kernel
def reset_floor(shop: ShopArrays, floor: Ticks) -> None:
    for index in range(len(floor)):
        floor[index] = 0
    for vehicle in range(shop.vehicles):
        floor[of_vehicle(vehicle, PLACE)] = shop.load
        floor[of_vehicle(vehicle, BATTERY)] = shop.battery


@kernel
def approach(shop: ShopArrays, floor: Ticks, vehicle: int, trip: Event, ready: int) -> tuple[int, int, int, bool, bool]:
    """How a vehicle would get to a trip: its arrival, its drive, its battery there, whether it charges,
    and whether that needed no asking. It charges unasked when it must, or when the job is not ready anyway.
    """
    charger, place = unsigned(shop.charger), unsigned(floor[of_vehicle(vehicle, PLACE)])
    free = floor[of_vehicle(vehicle, FREE)]
    direct = shop.travel_into[trip.origin, place]
    battery = floor[of_vehicle(vehicle, BATTERY)] - direct
    if shop.battery == NEVER:
        return free + direct, direct, battery, False, False
    from_charger = shop.travel_into[trip.origin, charger]
    detour = shop.travel_into[charger, place] + from_charger
    late, recharged = free + detour + shop.charge_time, shop.battery - from_charger
    must = battery < trip.duration + shop.travel_into[charger, trip.target]
    unasked = must | ((late <= ready) & (recharged > battery))
    if unasked | (trip.wants_charge != 0):
        return late, detour, recharged, True, unasked
    return free + direct, direct, battery, False, False


@kernel
def nearest_vehicle(shop: ShopArrays, floor: Ticks, trip: Event, ready: int, taken: Ticks) -> tuple[int, int, int]:
    """The vehicle for a trip, its pickup and its empty drive: the least sum of those, then the least waiting."""
    chosen, pickup, empty, latest = 0, 2**61, 0, 0
    for vehicle in range(shop.vehicles):
        arrival, drive, _, charges, _ = approach(shop, floor, vehicle, trip, ready)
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
        machine = of_machine(shop, event.resource)
        start = max(start, floor[machine])
        floor[machine] = floor[job] = start + event.duration
        floor[PROCESSING] += event.duration
    elif event.kind == TRIP:
        vehicle = event.resource
        arrival, drive, battery, charges, unasked = approach(shop, floor, vehicle, event, start)
        start = max(start, arrival)
        floor[of_vehicle(vehicle, FREE)] = floor[job] = start + event.duration
        floor[of_vehicle(vehicle, PLACE)] = event.target
        floor[of_vehicle(vehicle, BATTERY)] = battery - event.duration
        floor[DRIVING] += drive + event.duration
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
