"""Published schedules often list only the loaded trips. The empty drives between them follow from those."""

from dataclasses import replace

import msgspec

from agvshop.domain.activities import Move
from agvshop.domain.schedule import Schedule, driving_time
from agvshop.domain.shop import Shop
from agvshop.domain.values import later_by


def with_empty_moves(shop: Shop, schedule: Schedule) -> Schedule:
    """Each vehicle's moves in order of time. Where one begins elsewhere, it drives there as soon as it is free."""
    moves = []
    for number, route in schedule.routes().items():
        if not 0 < number <= shop.fleet.vehicles:  # The checker names it.
            moves += route
            continue
        vehicle = shop.fleet.members[number - 1]
        place, free = vehicle.at or shop.layout.load, vehicle.ready
        for move in sorted(route, key=lambda move: (move.start, move.end)):
            if move.origin != place and move.kind != "empty":
                setting_out = Move(vehicle=number, kind="empty", origin=place, target=move.origin, start=free, end=free)
                moves.append(msgspec.structs.replace(setting_out, end=later_by(free, driving_time(shop, setting_out))))
            moves.append(move)
            place, free = move.target, move.end
    return replace(schedule, moves=moves)


def lacks_empty_moves(shop: Shop, schedule: Schedule) -> bool:
    """Whether it lists none at all, though it needs some."""
    has_none = not shop.layout.traffic and all(move.kind != "empty" for move in schedule.moves)
    return has_none and len(with_empty_moves(shop, schedule).moves) > len(schedule.moves)
