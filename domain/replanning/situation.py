"""What is known when a shop is planned again."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

from msgspec.structs import replace

from agvshop.domain.changes import Replanning
from agvshop.domain.schedule import Move, Operation, Schedule
from agvshop.domain.shop import Shop


@dataclass(frozen=True)
class Situation:
    """The old `plan` with its shop, the `shop` as it now is, and all the `events` up to the moment `at`."""

    old_shop: Shop
    plan: Schedule
    shop: Shop
    at: float
    events: Replanning

    @cached_property
    def outages(self) -> Mapping[str, list[tuple[float, float]]]:
        """When each vehicle and charger is down, in order. A machine's breakdowns are in its calendar."""
        spans: dict[str, list[tuple[float, float]]] = {}
        for breakdown in sorted(self.events.down, key=lambda breakdown: breakdown.start):
            if breakdown.machine not in self.shop.machines:
                spans.setdefault(breakdown.machine, []).append((breakdown.start, breakdown.end))
        return spans

    def old_time_of(self, operation: Operation) -> float:
        return self.old_shop.job(operation.job).operations[operation.operation - 1][operation.machine]

    def time_of(self, operation: Operation) -> float:
        """Of one that the plan has started: what it has turned out to take, unless the new shop has another time."""
        number, machine, old = operation.operation - 1, operation.machine, self.old_time_of(operation)
        planned = self.events.planned_jobs.get(operation.job) or self.old_shop.job(operation.job)
        new = self.shop.job(operation.job).operations[number].get(machine, old)
        return old if new == planned.operations[number].get(machine) else new

    @property
    def planned_moves(self) -> Iterator[Move]:
        return renumbered_moves(self.old_shop, self.shop, self.plan)


def vehicle_now(old: Shop, new: Shop, name: str) -> int | None:
    """An old vehicle's number in the new fleet: by its name or, if that place has a new name, by its place."""
    before, now = ([vehicle.name for vehicle in shop.fleet.members] for shop in (old, new))
    if name in now:
        return now.index(name) + 1
    place = before.index(name) if name in before else len(now)
    return place + 1 if place < len(now) and now[place] not in before else None


def renumbered_moves(old: Shop, new: Shop, plan: Schedule) -> Iterator[Move]:
    """Those of the vehicles that the new fleet still has."""
    numbers = [vehicle_now(old, new, vehicle.name) for vehicle in old.fleet.members]
    kept = ((move, number) for move in plan.moves if (number := numbers[move.vehicle - 1]))
    return (move if number == move.vehicle else replace(move, vehicle=number) for move, number in kept)
