"""The rules of vehicles: trips, plugs and charging."""

from typing import NamedTuple

import numpy as np

from agvshop.domain.values import THOUSAND
from agvshop.heuristics.kernel.arrays import Rules, ShopArrays, Ticks, signed, unsigned
from agvshop.heuristics.kernel.state import (
    BATTERY,
    DRIVING,
    ENERGY,
    FREE,
    GAP_FROM,
    GAP_UNTIL,
    PLACE,
    PLUG_FIELDS,
    PLUG_FREE,
    first_plug_of,
    of_vehicle,
)
from agvshop.runtime.jit.kernels import kernel, routine

# Rule (16): the plugs of a charger. Each remembers its last idle stretch, in which a later comer may still fit.


@kernel
def first_free_plug(state: Ticks, first: int, stop: int, arrival: int, time: int) -> tuple[int, int]:
    """The plug and the start of a charge, among the plugs from `first` to `stop` in the state."""
    if first == stop or time == 0:
        return 0, arrival
    chosen, soonest = 0, 2**62
    for plug in range(first, stop, PLUG_FIELDS):
        start = max(arrival, state[plug + GAP_FROM])
        if start + time > state[plug + GAP_UNTIL]:
            start = max(arrival, state[plug + PLUG_FREE])
        if start < soonest:
            chosen, soonest = plug, start
    return chosen, soonest


@kernel
def take_plug(state: Ticks, plug: int, start: int, time: int) -> None:
    if start < state[plug + PLUG_FREE]:
        state[plug + GAP_FROM] = start + time
    else:
        if start > state[plug + PLUG_FREE]:
            state[plug + GAP_FROM], state[plug + GAP_UNTIL] = state[plug + PLUG_FREE], start
        state[plug + PLUG_FREE] = start + time


def plug_queues(shop: ShopArrays, plugs: Ticks, starts: Ticks) -> list[list[int]]:
    """Each plug's steps in order, from each step's plug (or 0) and the start of its charge."""
    in_order = np.argsort(starts, kind="stable")
    up_to_the_last = range(first_plug_of(shop), int(plugs.max()) + 1, PLUG_FIELDS)
    return [in_order[plugs[in_order] == plug].tolist() for plug in up_to_the_last]


# Rules (2), (3), (5), (7) and (15): a vehicle gets to a pickup, and makes the trip.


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
        state[ENERGY] += own.power * way.drive + own.loaded_power * drive
        if way.plug:
            take_plug(state, way.plug, way.plugged, way.charge)
    state[of_vehicle(vehicle, FREE)] = delivery
    state[of_vehicle(vehicle, PLACE)] = target
    state[of_vehicle(vehicle, BATTERY)] = way.battery - drive
    state[DRIVING] += way.drive + drive
    return pickup, delivery


# Rules (10), (11), (16) and (21): what a battery must last for, and the way by a charger.

ANY_CHARGER = 255  # No charger has this number, so the quickest is taken.


@kernel
def full_battery(shop: ShopArrays, rules: Rules | None, vehicle: int) -> int:
    """NEVER if it has none."""
    return shop.battery if rules is None else signed(rules.vehicles[unsigned(vehicle)].battery)


@kernel
def reserve_at(shop: ShopArrays, rules: Rules | None, vehicle: int, place: int) -> int:
    """The battery that must be left after a delivery there."""
    if rules is None:
        return drive_time(shop, None, vehicle, place, shop.charger)
    return signed(rules.reserves[unsigned(rules.vehicles[unsigned(vehicle)].speed), unsigned(place)])


@kernel
def way_by_charger(shop: ShopArrays, place: int, free: int, origin: int) -> Way:
    """The way by the paper's one charger, at which nobody waits."""
    there, back = reserve_at(shop, None, 0, place), drive_time(shop, None, 0, shop.charger, origin)
    return Way(
        free + there + shop.charge_time + back, there + back, shop.battery - back, 1, 0, free + there, shop.charge_time
    )


@kernel
def charging_way(shop: ShopArrays, rules: Rules | None, state: Ticks, vehicle: int, origin: int, wanted: int) -> Way:
    """By the wanted charger if the battery reaches it, and otherwise by the one that gets it there first."""
    if rules is None:
        return way_by_charger(shop, state[of_vehicle(vehicle, PLACE)], state[of_vehicle(vehicle, FREE)], origin)
    return _way_by_any_charger(shop, rules, state, vehicle, origin, wanted)


@routine
def _way_by_any_charger(shop: ShopArrays, rules: Rules, state: Ticks, vehicle: int, origin: int, wanted: int) -> Way:
    place, free = state[of_vehicle(vehicle, PLACE)], state[of_vehicle(vehicle, FREE)]
    own, best = rules.vehicles[unsigned(vehicle)], Way(2**62, 0, 0, 0, 0, 0, 0)
    for number in range(1, shop.chargers + 1):
        charger = rules.chargers[number - 1]
        there = drive_time(shop, rules, vehicle, place, charger.place)
        if there <= state[of_vehicle(vehicle, BATTERY)]:
            back = drive_time(shop, rules, vehicle, charger.place, origin)
            lacking = own.battery - state[of_vehicle(vehicle, BATTERY)] + there
            charge = own.charge_time + signed(
                unsigned(own.charge_ratio * lacking + own.charge_rounding) // unsigned(THOUSAND)
            )
            plug, plugged = first_free_plug(state, charger.first_plug, charger.stop_plug, free + there, charge)
            way = Way(plugged + charge + back, there + back, own.battery - back, number, plug, plugged, charge)
            if number == wanted:
                return way
            if way.arrival < best.arrival:
                best = way
    return best
