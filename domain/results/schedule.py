"""A schedule, in the shop's own names and units. Whether it keeps the rules is the checker's question."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import TYPE_CHECKING

import msgspec

from agvshop.domain.shop.activities import Move, Operation, Stop
from agvshop.domain.shop.shop import Shop
from agvshop.domain.values import from_thousandths, later_by, settle, to_thousandths, valid_number

if TYPE_CHECKING:
    import pandas as pd

    from agvshop.domain.shop.fleet import Vehicle
    from agvshop.domain.shop.shop import Shop


def driving_time(shop: Shop, move: Move) -> float:
    """What a move takes from the battery."""
    if move.path and shop.layout.traffic:
        return from_thousandths(to_thousandths(sum(b[1] - a[2] for a, b in pairwise(move.path))))
    return quickest_drive(shop, move)


def quickest_drive(shop: Shop, move: Move) -> float:
    """It is 0 for a drive that makes no sense, which the checker names."""
    places = shop.layout.places
    if not (0 < move.vehicle <= shop.fleet.vehicles and move.origin in places and move.target in places):
        return 0
    time = shop.layout.time(move.origin, move.target)
    return shop.fleet.members[move.vehicle - 1].drive(time) if time < math.inf else 0


def ways_of(shop: Shop, schedule: Schedule) -> dict[str, list[Stop]]:
    """With traffic, each vehicle's stops from first to last, by its name. It never leaves the last."""
    assert shop.layout.network is not None
    node_of, routes = shop.layout.network.node_of, schedule.routes()
    ways = {name: list(way) for name, way in shop.in_use.ways.items()}
    for number, vehicle in enumerate(shop.fleet.members, 1):
        way = ways.setdefault(vehicle.name, [(node_of[vehicle.at or shop.layout.load], 0, 0)])
        for path in (move.path for move in routes.get(number, ()) if move.path and move.kind != "charge"):
            way[-1:] = [(*way[-1][:2], path[0][2]), *path[1:]]
    return {name: [*way[:-1], (*way[-1][:2], math.inf)] for name, way in ways.items()}


def battery_of(shop: Shop, number: int) -> float | None:
    return shop.fleet.members[number - 1].battery if 0 < number <= shop.fleet.vehicles else None


def battery_levels(
    shop: Shop | None, number: int, moves: Sequence[Move], start: Vehicle | None = None
) -> list[float | None]:
    """What one vehicle has left after each of its moves. `start` is how it stands at first, if not as in the shop."""
    if shop is None or (full := battery_of(shop, number)) is None:
        return [None] * len(moves)
    levels: list[float | None] = []
    level = (start or shop.fleet.members[number - 1]).first_level or 0
    for move in moves:
        level = full if move.kind == "charge" else round(level - driving_time(shop, move), 3)
        levels.append(level)
    return levels


def level_after(shop: Shop, number: int, moves: Sequence[Move], start: Vehicle | None = None) -> float | None:
    """The last of those levels, or with no moves the one that the vehicle starts with."""
    return [(start or shop.fleet.members[number - 1]).first_level, *battery_levels(shop, number, moves, start)][-1]


@dataclass(frozen=True, repr=False)
class Schedule:
    """What every machine and vehicle does. Each vehicle's moves are in the order it makes them.

    Operations of no length that share a moment are in their machine's order. `replanned_at` has the moments
    at which vehicles may have got other orders. `shop` is known if the schedule comes from a result or a decoder.
    """

    operations: Sequence[Operation]
    moves: Sequence[Move]
    makespan: float
    replanned_at: Sequence[float] = ()
    shop: Shop | None = field(default=None, compare=False, kw_only=True)

    def __post_init__(self) -> None:
        settle(self, operations=tuple(self.operations), moves=tuple(self.moves), replanned_at=tuple(self.replanned_at))
        for moment in self.replanned_at:
            valid_number(moment, "a moment of replanning")
        valid_number(self.makespan, "the makespan")

    def routes(self) -> dict[int, list[Move]]:
        """The moves of each vehicle that has any."""
        routes = defaultdict(list)
        for move in self.moves:
            routes[move.vehicle].append(move)
        return dict(sorted(routes.items()))

    def queues(self) -> dict[str, list[Operation]]:
        """The operations of each machine that has any, in order of time."""
        queues = defaultdict(list)
        for operation in sorted(self.operations, key=lambda o: (round(o.start, 6), round(o.end, 6))):
            queues[operation.machine].append(operation)
        return dict(queues)

    def operations_table(self) -> pd.DataFrame:
        """A row for each operation."""
        return _table(self.operations, Operation)

    def moves_table(self) -> pd.DataFrame:
        """A row for each move.

        `battery` is the level after it, and empty if there is no battery or `shop` is not known. `epoch` counts from 1
        for each vehicle, and each charge opens the next. There is a column `path` only if some move has one.
        """
        table = _table(self.moves, Move).astype({"operation": "Int64"})
        levels = {n: iter(battery_levels(self.shop, n, moves)) for n, moves in self.routes().items()}
        table["battery"] = [next(levels[move.vehicle]) for move in self.moves]
        table["epoch"] = 1 + (table["kind"] == "charge").groupby(table["vehicle"]).cumsum()
        if not any(move.path for move in self.moves):
            del table["path"]
        return table.astype({"battery": float, "epoch": int})

    def __repr__(self) -> str:
        return f"<Schedule: makespan {self.makespan}, {len(self.operations)} operations, {len(self.moves)} moves>"


def _table(rows: Sequence[msgspec.Struct], kind: type[msgspec.Struct]) -> pd.DataFrame:
    import pandas as pd

    columns = [field.encode_name for field in msgspec.structs.fields(kind)]
    return pd.DataFrame([msgspec.structs.astuple(row) for row in rows], columns=columns)


# Published schedules often list only the loaded trips. The empty drives between them follow from those.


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
