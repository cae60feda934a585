"""Rules (10), (11), (16) and (21): what a battery must last for, and the way by a charger."""

from agvshop.domain.values import THOUSAND
from agvshop.heuristics.kernel.arrays import ShopArrays, Ticks, signed, unsigned
from agvshop.heuristics.kernel.driving import Way, drive_time
from agvshop.heuristics.kernel.plugs import first_free_plug
from agvshop.heuristics.kernel.rules import Rules
from agvshop.heuristics.kernel.state import BATTERY, FREE, PLACE, of_vehicle
from agvshop.runtime.kernels import kernel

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
    """In the paper's shop."""
    there, back = reserve_at(shop, None, 0, place), drive_time(shop, None, 0, shop.charger, origin)
    return Way(
        free + there + shop.charge_time + back, there + back, shop.battery - back, 1, 0, free + there, shop.charge_time
    )


@kernel
def charging_way(shop: ShopArrays, rules: Rules | None, state: Ticks, vehicle: int, origin: int, wanted: int) -> Way:
    """By the wanted charger if the battery reaches it, and otherwise by the one that gets it there first."""
    place, free = state[of_vehicle(vehicle, PLACE)], state[of_vehicle(vehicle, FREE)]
    if rules is None:
        return way_by_charger(shop, place, free, origin)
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
