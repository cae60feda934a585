"""A schedule, in the shop's own names and units. Whether it keeps the rules is the checker's question."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise
from typing import TYPE_CHECKING, Literal

import msgspec

from agvshop.domain.errors import InputError, quoted
from agvshop.domain.values import from_thousandths, to_thousandths, valid_name, valid_number

if TYPE_CHECKING:
    import pandas as pd

    from agvshop.domain.fleet import Vehicle
    from agvshop.domain.shop import Shop

Stop = tuple[str, int | float, int | float]  # a node, with a vehicle's arrival and departure
MOVE_KINDS = ("loaded", "empty", "charge")


class Operation(msgspec.Struct, frozen=True, gc=False):
    """One operation on its machine. Operations count from 1."""

    job: str
    operation: int
    machine: str
    start: int | float
    end: int | float

    def __post_init__(self) -> None:
        _require_valid((self.job, self.machine), self.start, self.end)


class Move(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True, gc=False):
    """One drive or charge. A loaded move names the job, and the operation that it delivers the job to.

    With traffic, a drive has a `path`: its nodes, each as (node, arrival, departure).
    """

    vehicle: int
    kind: Literal["loaded", "empty", "charge"]
    job: str | None = None
    operation: int | None = None
    origin: str = msgspec.field(name="from")
    target: str = msgspec.field(name="to")
    start: int | float
    end: int | float
    path: tuple[Stop, ...] | None = None

    def __post_init__(self) -> None:
        if self.kind not in MOVE_KINDS:
            raise InputError(f"a move's kind must be loaded, empty or charge, not {quoted(self.kind)}")
        if self.kind == "loaded" and (self.job is None or self.operation is None):
            raise InputError("a loaded move needs a job and an operation")
        names = (self.origin, self.target) if self.job is None else (self.origin, self.target, self.job)
        _require_valid(names, self.start, self.end)
        for stop in self.path or ():
            if len(stop) != 3:
                raise InputError(f"a path has a node, an arrival and a departure at each stop, not {quoted(stop)}")
            _require_valid(stop[:1], stop[1], stop[2])


def work_on_jobs(operations: Iterable[Operation], moves: Iterable[Move]) -> list[Operation | Move]:
    """The operations and the loaded moves."""
    return [*operations, *(move for move in moves if move.kind == "loaded")]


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


def ways_of(shop: Shop, schedule: "Schedule") -> dict[str, list[Stop]]:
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
    """What one vehicle has left after each of its moves. `start` is how it stands before them, if not as in the shop."""
    if shop is None or (full := battery_of(shop, number)) is None:
        return [None] * len(moves)
    levels: list[float | None] = []
    level = (start or shop.fleet.members[number - 1]).first_level or 0
    for move in moves:
        level = full if move.kind == "charge" else round(level - driving_time(shop, move), 3)
        levels.append(level)
    return levels


def _require_valid(names: Sequence[str], start: float, end: float) -> None:
    """A large schedule makes 100,000 of these calls, so what is plainly valid passes quickly."""
    for name in names:
        require = _valid_name_remembered if type(name) is str else valid_name
        require(name, "a name")
    if not (type(start) in (int, float) and type(end) in (int, float) and -1e300 < start <= end < 1e300):
        valid_number(start, "the start")
        valid_number(end, "the end")


_valid_name_remembered = lru_cache(maxsize=2**15)(valid_name)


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
        object.__setattr__(self, "operations", tuple(self.operations))
        object.__setattr__(self, "moves", tuple(self.moves))
        object.__setattr__(self, "replanned_at", tuple(self.replanned_at))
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

    def operations_table(self) -> "pd.DataFrame":
        """A row for each operation."""
        return _table(self.operations, Operation)

    def moves_table(self) -> "pd.DataFrame":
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


def _table(rows: Sequence[msgspec.Struct], kind: type[msgspec.Struct]) -> "pd.DataFrame":
    import pandas as pd

    columns = [field.encode_name for field in msgspec.structs.fields(kind)]
    return pd.DataFrame([msgspec.structs.astuple(row) for row in rows], columns=columns)
