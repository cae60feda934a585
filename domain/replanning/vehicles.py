"""Each vehicle and plug from the moment of replanning on."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from agvshop.domain.fleet import Vehicle
from agvshop.domain.replanning.past import Past
from agvshop.domain.schedule import Move, driving_time
from agvshop.domain.shop import Shop
from agvshop.domain.values import later_by


def vehicle_left(shop: Shop, vehicle: Vehicle, moves: Sequence[Move], at: float) -> Vehicle:
    """Once it has finished the move under way, with its times counted from `at`."""
    place, ready, level = vehicle.at or shop.layout.load, vehicle.ready, vehicle.first_level
    for move in moves:
        place, ready = move.target, move.end
        if level is not None:
            level = vehicle.battery if move.kind == "charge" else later_by(level, -driving_time(shop, move))
    return replace(vehicle, at=place, ready=max(0, later_by(ready, -at)), level=level)


def able_to_charge(shop: Shop, vehicle: Vehicle) -> Vehicle:
    """With a level that reaches a charger. At a pickup it may have less, if the way by the delivery is shorter."""
    if vehicle.level is None:
        return vehicle
    way = min(shop.layout.time(vehicle.at or shop.layout.load, charger) for charger in shop.layout.plugs)
    level = max(vehicle.level, vehicle.drive(way))
    return replace(vehicle, level=level, battery=max(level, vehicle.battery or 0))


def without_needless_charge(vehicle: Vehicle, route: Sequence[Move]) -> Sequence[Move]:
    """A solver with time to spare may charge a vehicle again that has just been charged."""
    return route[1:] if route[0].kind == "charge" and vehicle.level == vehicle.battery else route


def busy_plugs(past: Past) -> dict[str, list[float]]:
    ends = defaultdict(list)
    for move in past.schedule.moves:
        if move.kind == "charge" and (left := later_by(move.end, -past.at)) > 0:
            ends[move.origin].append(left)
    return dict(ends)
