"""Each vehicle from the moment of replanning on."""

from collections.abc import Sequence
from dataclasses import replace

from agvshop.domain.fleet import Vehicle
from agvshop.domain.reports import VehicleReport
from agvshop.domain.schedule import Move, driving_time
from agvshop.domain.shop import Shop
from agvshop.domain.values import later_by


def vehicle_after(shop: Shop, vehicle: Vehicle, moves: Sequence[Move], report: VehicleReport | None) -> Vehicle:
    """Once it has made these moves. A report of a lower level than they leave holds until its next charge."""
    level = _level_after(shop, vehicle, vehicle.first_level, moves)
    if report is not None and level is not None:
        made = [move for move in moves if move.start < report.made]
        then = reported_level(shop, report, made[-1:], _level_after(shop, vehicle, vehicle.first_level, made) or 0)
        level = max(0, min(level, _level_after(shop, vehicle, then, moves[len(made) :]) or 0))
    place, ready = (moves[-1].target, moves[-1].end) if moves else (vehicle.at or shop.layout.load, vehicle.ready)
    return replace(vehicle, at=place, ready=ready, level=level)


def _level_after(shop: Shop, vehicle: Vehicle, level: float | None, moves: Sequence[Move]) -> float | None:
    for move in moves if level is not None else ():
        level = vehicle.battery if move.kind == "charge" else later_by(level or 0, -driving_time(shop, move))
    return level


def reported_level(shop: Shop, report: VehicleReport, last_moves: Sequence[Move], assumed: float) -> float:
    """What a report means for the level after the move under way, which is `assumed` if it says nothing new."""
    if report.level is None:
        return assumed
    for move in (move for move in last_moves if move.end > report.made):
        drive = driving_time(shop, move)
        if move.kind == "charge" or assumed <= report.level <= later_by(assumed, drive):
            return assumed
        return max(0, later_by(report.level, -min(drive, later_by(move.end, -report.made))))
    return report.level


def way_to_charger(shop: Shop, vehicle: Vehicle, place: str) -> float:
    return vehicle.drive(min(shop.layout.time(place, charger) for charger in shop.layout.plugs))


def able_to_charge(shop: Shop, vehicle: Vehicle) -> Vehicle:
    """With a level that reaches a charger. At a pickup it may have less, if the way by the delivery is shorter."""
    if vehicle.level is None:
        return vehicle
    level = max(vehicle.level, way_to_charger(shop, vehicle, vehicle.at or shop.layout.load))
    return replace(vehicle, level=level, battery=max(level, vehicle.battery or 0))


def without_needless_charge(vehicle: Vehicle, route: Sequence[Move]) -> Sequence[Move]:
    """A solver with time to spare may charge a vehicle again that has just been charged."""
    return route[1:] if route[0].kind == "charge" and vehicle.level == vehicle.battery else route
