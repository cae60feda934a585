"""Follows each vehicle: its drives (7), battery (10) and charges (11, 21), what is its own (15), and its paths (20)."""

import math
from collections.abc import Iterator, Mapping, Sequence

from agvshop.domain.checker.traffic import faults_of_path
from agvshop.domain.checker.violation import Violation, before, differ
from agvshop.domain.results.schedule import Schedule, driving_time
from agvshop.domain.shop.activities import Move
from agvshop.domain.shop.fleet import Vehicle
from agvshop.domain.shop.shop import Shop
from agvshop.domain.values import format_time


def check_vehicles(shop: Shop, schedule: Schedule) -> Iterator[Violation]:
    layout = shop.layout
    to_charger = {place: min((layout.time(place, c) for c in layout.plugs), default=0) for place in layout.index}
    for number, moves in schedule.routes().items():
        if not 1 <= number <= shop.fleet.vehicles:
            fleet = f"the fleet has vehicles 1 to {shop.fleet.vehicles}" if shop.transport else "there is no transport"
            yield Violation(9, f"vehicle {number}", moves[0].start, fleet)
            continue
        vehicle = shop.fleet.members[number - 1]
        if lost := [(m, place) for m in moves for place in (m.origin, m.target) if place not in layout.places]:
            yield _by(vehicle, 7, lost[0][0].start, f"the layout has no place {lost[0][1]}")
            continue
        for previous, move in zip([None, *moves], moves, strict=False):
            yield from _check_sequence(shop, vehicle, previous, move)
            yield from (_check_charge if move.kind == "charge" else _check_drive)(shop, vehicle, move)
        yield from _check_errands(shop, vehicle, moves, schedule.replanned_at)
        yield from _check_battery(shop, vehicle, moves, to_charger)


def _by(vehicle: Vehicle, rule: int, time: float, message: str) -> Violation:
    return Violation(rule, f"vehicle {vehicle.name}", time, message)


def _check_sequence(shop: Shop, vehicle: Vehicle, previous: Move | None, move: Move) -> Iterator[Violation]:
    rule = 11 if "charge" in (previous and previous.kind, move.kind) else 7
    if previous is None:
        place, free = vehicle.at or shop.layout.load, vehicle.ready
        rule = 15 if vehicle.at or vehicle.ready else rule
    else:
        place, free = previous.target, previous.end
    if move.origin != place:
        yield _by(vehicle, rule, move.start, f"its move begins at {move.origin}, but it is at {place}")
    if before(move.start, free):
        yield _by(vehicle, rule, move.start, f"its move begins, but it is not free until {free}")


def _check_errands(
    shop: Shop, vehicle: Vehicle, moves: Sequence[Move], replanned_at: Sequence[float]
) -> Iterator[Violation]:
    """Between two trips it drives direct, or through one charger, unless it gets other orders meanwhile.

    In traffic it may make any number of empty moves, to give way.
    """
    errand: list[Move] = []
    for move in moves:
        if (
            errand
            and replanned_at
            and any(before(errand[-1].start, at) and not before(move.start, at) for at in replanned_at)
        ):
            errand = []
        if move.kind == "empty" and errand and errand[-1].kind == "empty" and not shop.layout.traffic:
            yield _by(vehicle, 7, move.start, "it makes two empty moves in a row")
        elif move.kind == "charge" and any(earlier.kind == "charge" for earlier in errand):
            yield _by(vehicle, 16, move.start, "it charges twice between two trips")
        errand = [] if move.kind == "loaded" else [*(m for m in errand[-2:] if m.kind == "charge"), move]


def _check_drive(shop: Shop, vehicle: Vehicle, move: Move) -> Iterator[Violation]:
    if shop.layout.network and shop.layout.traffic:
        yield from (_by(vehicle, 20, *fault) for fault in faults_of_path(shop.layout.network, vehicle, move))
        return
    if (way := shop.layout.time(move.origin, move.target)) == math.inf:
        yield _by(vehicle, 7, move.start, f"no lanes lead from {move.origin} to {move.target}")
        return
    time = vehicle.drive(way) + (vehicle.handling if move.kind == "loaded" else 0)
    if differ(move.end, move.start + time):
        rule = 7 if move.kind == "empty" else 2 if move.target == shop.layout.unload else 5
        if (vehicle.speed, vehicle.handling) != (1, 0):
            rule = 15
        message = f"the drive from {move.origin} to {move.target} takes {format_time(time)}, but ends at {move.end}"
        yield _by(vehicle, rule, move.start, message)


def _check_charge(shop: Shop, vehicle: Vehicle, move: Move) -> Iterator[Violation]:
    time, chargers = vehicle.charge_time, shop.layout.plugs
    if move.path and len(move.path) > 1:
        yield _by(vehicle, 20, move.start, "it drives while it charges")
    if vehicle.battery is None or time is None:
        yield _by(vehicle, 11, move.start, "it charges, but has no battery")
    elif move.origin != move.target or move.origin not in chargers:
        rule = 11 if len(chargers) == 1 else 16
        yield _by(vehicle, rule, move.start, f"it charges away from the charger {' or '.join(chargers)}")
    elif not vehicle.charge_ratio and differ(move.end, move.start + time):
        yield _by(vehicle, 11, move.start, f"a charge takes {time}, but this one ends at {move.end}")


def _check_battery(
    shop: Shop, vehicle: Vehicle, moves: Sequence[Move], to_charger: Mapping[str, float]
) -> Iterator[Violation]:
    battery = vehicle.first_level
    if battery is None or vehicle.battery is None:
        return
    driven, reported = 0.0, False
    for move in moves:
        if move.kind == "charge":
            level = round(battery - driven, 3)
            if vehicle.charge_ratio and differ(move.end, move.start + (time := vehicle.charge_length(level))):
                message = f"a charge from a level of {format_time(level)} takes {time}, but ends at {move.end}"
                yield _by(vehicle, 21, move.start, message)
            battery, driven, reported = vehicle.battery, 0.0, False
            continue
        driven = round(driven + driving_time(shop, move), 3)
        way = to_charger.get(move.target, 0) if move.kind == "loaded" else 0
        if before(battery, driven + vehicle.drive(way)) and not reported:
            reported = True
            way_back = f" and needs {vehicle.drive(way)} more to reach the charger" if way else ""
            yield _by(vehicle, 10, move.end, f"it has driven {format_time(driven)} on a battery of {battery}{way_back}")


# Rule (16): no more vehicles charge at once than there are plugs.


def check_plugs(shop: Shop, schedule: Schedule) -> Iterator[Violation]:
    charges = [move for move in schedule.moves if move.kind == "charge" and before(move.start, move.end)]
    plugged = {charger: list(ends) for charger, ends in shop.in_use.plugs.items()}
    for charge in sorted(charges, key=lambda move: move.start):
        if (plugs := shop.layout.plugs.get(charge.origin)) is None:
            continue
        others = [end for end in plugged.get(charge.origin, ()) if before(charge.start, end)]
        if len(others) >= plugs:
            message = f"vehicle {charge.vehicle} begins to charge, but no plug of its {plugs} is free"
            yield Violation(16, f"charger {charge.origin}", charge.start, message)
        plugged[charge.origin] = [*others[-plugs:], charge.end]
