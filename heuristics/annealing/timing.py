"""Times events by the kernel's rules, with the annealer's own choice of when to charge."""

from agvshop.heuristics.annealing.events import TRIP, WORK, Event, Events, at, job_of
from agvshop.heuristics.kernel.arrays import NEVER, ShopArrays, Ticks, signed
from agvshop.heuristics.kernel.charging import charging_way, full_battery, reserve_at
from agvshop.heuristics.kernel.compiling import entry_point, kernel, routine
from agvshop.heuristics.kernel.driving import Way, carry, direct_way, drive_time
from agvshop.heuristics.kernel.floor import of_job, of_machine, reset_floor
from agvshop.heuristics.kernel.objective import Score, score_of
from agvshop.heuristics.kernel.rules import Rules
from agvshop.heuristics.kernel.working import work


@kernel
def loaded_drive(shop: ShopArrays, rules: Rules | None, vehicle: int, trip: Event) -> int:
    if rules is None:
        return signed(trip.duration)
    return drive_time(shop, rules, vehicle, signed(trip.origin), signed(trip.target))


@kernel
def approach(
    shop: ShopArrays, rules: Rules | None, floor: Ticks, vehicle: int, trip: Event, ready: int
) -> tuple[Way, bool]:
    """How a vehicle would get to a trip, and whether a charge on the way needs no asking.

    It charges unasked when it must, or when the job is not ready anyway.
    """
    origin, wanted = signed(trip.origin), signed(trip.wants_charge)
    direct = direct_way(shop, rules, floor, vehicle, origin)
    if full_battery(shop, rules, vehicle) == NEVER:
        return direct, False
    must = direct.battery < loaded_drive(shop, rules, vehicle, trip) + reserve_at(
        shop, rules, vehicle, signed(trip.target)
    )
    if rules is not None and not (must | (wanted != 0) | _may_top_up(rules, vehicle, direct, ready)):
        return direct, False
    charged = charging_way(shop, rules, floor, vehicle, origin, wanted)
    unasked = must | ((charged.arrival <= ready) & (charged.battery > direct.battery))
    if unasked | (wanted != 0):
        return charged, unasked
    return direct, False


@kernel
def _may_top_up(rules: Rules, vehicle: int, direct: Way, ready: int) -> bool:
    """A charge in idle time is not free where driving costs, or where others may need the plug."""
    own = rules.vehicles[vehicle]
    has_time = direct.arrival - direct.drive + own.charge_time <= ready
    return has_time & (2 * direct.battery < own.battery) & (rules.driving_cost == 0)  # type: ignore[no-any-return]


@kernel
def nearest_vehicle(
    shop: ShopArrays, rules: Rules | None, floor: Ticks, trip: Event, ready: int, taken: Ticks
) -> tuple[int, int, int]:
    """The vehicle for a trip, its pickup and its empty drive: the least sum of those, then the least waiting.

    In a mixed fleet, the time that a vehicle loses on the trip itself counts as a later pickup.
    """
    chosen, pickup, empty, latest = 0, 2**61, 0, 0
    for vehicle in range(shop.vehicles):
        way, _ = approach(shop, rules, floor, vehicle, trip, ready)
        # The drive to a charge has to be made some time, so it is not held against this trip.
        start, drive = max(ready, way.arrival) + (taken[vehicle] << 60), 0 if way.charger else way.drive
        if rules is not None:
            start += loaded_drive(shop, rules, vehicle, trip) + rules.vehicles[vehicle].handling - trip.duration
        if (start + drive < pickup + empty) | ((start + drive == pickup + empty) & (way.arrival > latest)):
            chosen, pickup, empty, latest = vehicle, start, drive, way.arrival
    return chosen, pickup, empty


@kernel
def perform(shop: ShopArrays, rules: Rules | None, floor: Ticks, event: Event, job: int, record: bool) -> int:
    """Let one event happen as early as it can, and return its start."""
    ready: int = floor[job]
    start, resource = ready, signed(event.resource)
    if event.kind == WORK:
        free = floor[of_machine(shop, resource)]
        stint = work(shop, rules, floor, resource, signed(event.number >> 1), ready, event.duration)
        start, floor[job] = stint.start, stint.end
        if rules is not None and record:
            event.was_held = free + stint.setup > ready
    elif event.kind == TRIP:
        way, unasked = approach(shop, rules, floor, resource, event, ready)
        drive = loaded_drive(shop, rules, resource, event)
        start, floor[job] = carry(rules, floor, resource, way, ready, drive, signed(event.target))
        if record:
            event.charged = way.charger
            if rules is None:
                event.wants_charge = way.charger and not unasked
            else:
                event.was_held = start > ready
    if record:
        event.start = start
    return start


@routine
def retime(shop: ShopArrays, rules: Rules | None, floor: Ticks, events: Events, stop: int) -> Score:
    """Time the events before `stop`."""
    reset_floor(shop, rules, floor)
    for position in range(stop):
        event = at(events, position)
        perform(shop, rules, floor, event, of_job(shop, signed(job_of(shop, event))), True)
    return score_of(rules, floor, floor[of_job(shop, 0) : of_job(shop, shop.jobs)])


@entry_point
def time_events(shop: ShopArrays, rules: Rules | None, floor: Ticks, events: Events) -> Score:
    """Time a whole list, and leave its totals on the floor."""
    return retime(shop, rules, floor, events, len(events))


@entry_point
def trace_charges(shop: ShopArrays, rules: Rules, floor: Ticks, events: Events, plugs: Ticks, starts: Ticks) -> None:
    """For each step, its plug and the start of its charge."""
    reset_floor(shop, rules, floor)
    for event in events:
        job = of_job(shop, signed(job_of(shop, event)))
        if event.kind == TRIP:
            way, _ = approach(shop, rules, floor, signed(event.resource), event, floor[job])
            plugs[event.number >> 1], starts[event.number >> 1] = way.plug, way.plugged
        perform(shop, rules, floor, event, job, False)
