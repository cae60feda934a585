"""Rules (2), (3), (5) and (7): a vehicle gets to a pickup, and makes the trip."""

from typing import NamedTuple

from agvshop.heuristics.kernel.arrays import ShopArrays, Ticks, unsigned
from agvshop.heuristics.kernel.compiling import kernel
from agvshop.heuristics.kernel.floor import BATTERY, DRIVING, FREE, PLACE, of_vehicle


class Way(NamedTuple):
    """How a vehicle would get to a pickup."""

    arrival: int
    drive: int
    battery: int  # what is left there


@kernel
def direct_way(shop: ShopArrays, floor: Ticks, vehicle: int, origin: int) -> Way:
    drive = shop.travel_into[origin, unsigned(floor[of_vehicle(vehicle, PLACE)])]
    return Way(floor[of_vehicle(vehicle, FREE)] + drive, drive, floor[of_vehicle(vehicle, BATTERY)] - drive)


@kernel
def carry(floor: Ticks, vehicle: int, way: Way, ready: int, loaded: int, target: int) -> int:
    """Come by the given way, wait for the job, and take it to the target. Returns the pickup."""
    pickup = max(ready, way.arrival)
    floor[of_vehicle(vehicle, FREE)] = pickup + loaded
    floor[of_vehicle(vehicle, PLACE)] = target
    floor[of_vehicle(vehicle, BATTERY)] = way.battery - loaded
    floor[DRIVING] += way.drive + loaded
    return pickup
