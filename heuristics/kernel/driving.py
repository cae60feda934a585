"""Rules (2), (3), (5), (7) and (15): a vehicle gets to a pickup, and makes the trip."""

from typing import NamedTuple

from agvshop.heuristics.kernel.arrays import ShopArrays, Ticks, signed, unsigned
from agvshop.heuristics.kernel.plugs import take_plug
from agvshop.heuristics.kernel.rules import Rules
from agvshop.heuristics.kernel.state import (
    BATTERY,
    DRIVING,
    ENERGY,
    FREE,
    PLACE,
    of_vehicle,
)
from agvshop.runtime.kernels import kernel


class Way(NamedTuple):
    """How a vehicle would get to a pickup."""

    arrival: int
    drive: int
    battery: int  # what is left there
    charger: int  # counting from 1, or 0 if it comes direct
    plug: int  # its place in the state, or 0 if none has to be waited for
    plugged: int  # when the charge begins
    charge: int  # and how long it takes


@kernel
def drive_time(shop: ShopArrays, rules: Rules | None, vehicle: int, origin: int, target: int) -> int:
    if rules is None:
        return signed(shop.travel_into[unsigned(target), unsigned(origin)])
    return signed(rules.drives[unsigned(rules.vehicles[unsigned(vehicle)].speed), unsigned(origin), unsigned(target)])


@kernel
def direct_way(shop: ShopArrays, rules: Rules | None, state: Ticks, vehicle: int, origin: int) -> Way:
    drive = drive_time(shop, rules, vehicle, state[of_vehicle(vehicle, PLACE)], origin)
    return Way(state[of_vehicle(vehicle, FREE)] + drive, drive, state[of_vehicle(vehicle, BATTERY)] - drive, 0, 0, 0, 0)


@kernel
def carry(
    rules: Rules | None, state: Ticks, vehicle: int, way: Way, ready: int, drive: int, target: int
) -> tuple[int, int]:
    """Come by the given way, wait for the job, and take it to the target. Returns the pickup and the delivery."""
    pickup = max(ready, way.arrival)
    delivery = pickup + drive
    if rules is not None:
        own = rules.vehicles[unsigned(vehicle)]
        delivery += own.handling
        state[ENERGY] += own.power * (way.drive + drive)
        if way.plug:
            take_plug(state, way.plug, way.plugged, way.charge)
    state[of_vehicle(vehicle, FREE)] = delivery
    state[of_vehicle(vehicle, PLACE)] = target
    state[of_vehicle(vehicle, BATTERY)] = way.battery - drive
    state[DRIVING] += way.drive + drive
    return pickup, delivery
