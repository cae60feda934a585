"""Rules (10) and (11): what a battery must last for, and the way by the charger."""

from agvshop.heuristics.kernel.arrays import ShopArrays, Ticks, unsigned
from agvshop.heuristics.kernel.compiling import kernel
from agvshop.heuristics.kernel.driving import Way
from agvshop.heuristics.kernel.floor import FREE, PLACE, of_vehicle


@kernel
def reserve_at(shop: ShopArrays, place: int) -> int:
    """The battery that must be left after a delivery there."""
    return shop.travel_into[unsigned(shop.charger), place]  # type: ignore[no-any-return]


@kernel
def way_by_charger(shop: ShopArrays, place: int, free: int, origin: int) -> Way:
    from_charger = shop.travel_into[origin, unsigned(shop.charger)]
    detour = reserve_at(shop, place) + from_charger
    return Way(free + detour + shop.charge_time, detour, shop.battery - from_charger)


@kernel
def charging_way(shop: ShopArrays, floor: Ticks, vehicle: int, origin: int) -> Way:
    return way_by_charger(shop, unsigned(floor[of_vehicle(vehicle, PLACE)]), floor[of_vehicle(vehicle, FREE)], origin)
