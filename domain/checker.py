"""Replays a schedule against the rules. It shares no logic with any decoder or model, on purpose."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from agvshop.domain.schedule import Move, Operation, Schedule
from agvshop.domain.shop import Job, Shop
from agvshop.domain.values import format_time

Key = tuple[str, int]


@dataclass(frozen=True)
class Violation:
    """A broken rule: its number, the job, machine or vehicle that breaks it, and when."""

    rule: int
    subject: str
    time: float
    message: str

    def __str__(self) -> str:
        return f"rule ({self.rule}), {self.subject}, time {format_time(self.time)}: {self.message}"


def check(shop: Shop, schedule: Schedule) -> list[Violation]:
    """Every violation in the schedule; an empty list if it is valid."""
    operations: dict[Key, Operation] = {}
    trips: dict[Key, Move] = {}
    found = [*_index_operations(schedule, operations), *_index_trips(schedule, trips)]

    ends = [operation.end for operation in schedule.operations] + [trip.end for trip in trips.values()]
    for job in shop.jobs:
        found += _follow_job(shop, job, operations, trips)
    # Following the jobs has used up everything that belongs to one.
    for (name, number), operation in operations.items():
        found.append(Violation(8, f"job {name}", operation.start, f"the shop has no such operation {number}"))
    for (name, number), trip in trips.items():
        found.append(Violation(9, f"job {name}", trip.start, f"it needs no trip to operation {number}"))

    for machine, queue in schedule.queues().items():
        found += _follow_machine(machine, queue)
    for vehicle, moves in schedule.routes().items():
        found += _follow_vehicle(shop, vehicle, moves)

    last = max(ends, default=0)
    if _differ(schedule.makespan, last):
        found.append(Violation(1, "all jobs", last, f"the last job is done now, not at {schedule.makespan}"))
    return found


def _differ(a: float, b: float) -> bool:
    # Schedules from other programs carry floating-point noise.
    return not math.isclose(a, b, rel_tol=4e-16, abs_tol=1e-6)


def _before(a: float, b: float) -> bool:
    return a < b and _differ(a, b)


def _index_operations(schedule: Schedule, index: dict[Key, Operation]) -> Iterator[Violation]:
    for operation in schedule.operations:
        if (operation.job, operation.operation) in index:
            message = f"operation {operation.operation} is scheduled twice"
            yield Violation(8, f"job {operation.job}", operation.start, message)
        index.setdefault((operation.job, operation.operation), operation)


def _index_trips(schedule: Schedule, index: dict[Key, Move]) -> Iterator[Violation]:
    for move in schedule.moves:
        if move.kind == "loaded" and move.job is not None and move.operation is not None:
            if (move.job, move.operation) in index:
                message = f"the trip to operation {move.operation} is made twice"
                yield Violation(9, f"job {move.job}", move.start, message)
            index.setdefault((move.job, move.operation), move)


def _follow_job(shop: Shop, job: Job, operations: dict[Key, Operation], trips: dict[Key, Move]) -> Iterator[Violation]:
    subject = f"job {job.name}"
    place: str | None = shop.layout.load
    ready: float = 0
    for number, times in enumerate(job.operations, 1):
        operation = operations.pop((job.name, number), None)
        if operation is None:
            yield Violation(8, subject, ready, f"operation {number} is not scheduled")
            trips.pop((job.name, number), None)
            place = None  # Unknown, so the next trip cannot be judged.
            continue
        if place != operation.machine:
            trip = trips.pop((job.name, number), None)
            yield from _check_trip(subject, trip, place, operation.machine, ready, missing_rule=9)
            ready = ready if trip is None else trip.end
        yield from _check_operation(subject, operation, times, ready)
        place, ready = operation.machine, operation.end
    if shop.layout.unload not in (None, place):
        trip = trips.pop((job.name, len(job.operations) + 1), None)
        yield from _check_trip(subject, trip, place, str(shop.layout.unload), ready, missing_rule=2)


def _check_trip(
    subject: str, trip: Move | None, origin: str | None, target: str, ready: float, missing_rule: int
) -> Iterator[Violation]:
    if origin is None:
        return
    if trip is None:
        yield Violation(missing_rule, subject, ready, f"no vehicle carries it from {origin} to {target}")
        return
    if (trip.origin, trip.target) != (origin, target):
        message = f"it is carried from {trip.origin} to {trip.target}, not from {origin} to {target}"
        yield Violation(missing_rule, subject, trip.start, message)
    if _before(trip.start, ready):
        yield Violation(3, subject, trip.start, f"it is picked up at {origin}, but not ready until {ready}")


def _check_operation(
    subject: str, operation: Operation, times: Mapping[str, float], ready: float
) -> Iterator[Violation]:
    name, machine, start = f"operation {operation.operation}", operation.machine, operation.start
    if machine not in times:
        yield Violation(8, subject, start, f"{name} cannot run on machine {machine}")
    elif _differ(operation.end, start + times[machine]):
        message = f"{name} takes {times[machine]} on machine {machine}, but ends at {operation.end}"
        yield Violation(4, subject, start, message)
    if _before(start, ready):
        yield Violation(5, subject, start, f"{name} starts, but the job is not ready at {machine} until {ready}")


def _follow_machine(machine: str, queue: Sequence[Operation]) -> Iterator[Violation]:
    running = queue[0]
    for operation in queue[1:]:
        if _before(operation.start, running.end) and _before(running.start, operation.end):
            message = (
                f"operation {operation.operation} of job {operation.job} starts while "
                f"operation {running.operation} of job {running.job} runs until {running.end}"
            )
            yield Violation(6, f"machine {machine}", operation.start, message)
        if operation.end > running.end:
            running = operation


def _follow_vehicle(shop: Shop, vehicle: int, moves: Sequence[Move]) -> Iterator[Violation]:
    subject = f"vehicle {vehicle}"
    if not 1 <= vehicle <= shop.fleet.vehicles:
        yield Violation(9, subject, moves[0].start, f"the fleet has vehicles 1 to {shop.fleet.vehicles}")
    for move in moves:
        for place in (move.origin, move.target):
            if place not in shop.layout.index:
                yield Violation(7, subject, move.start, f"the layout has no place {place}")
                return
    previous = None
    for move in moves:
        yield from _check_sequence(shop, subject, previous, move)
        yield from (_check_charge if move.kind == "charge" else _check_drive)(shop, subject, move)
        previous = move
    yield from _check_battery(shop, subject, moves)


def _check_sequence(shop: Shop, subject: str, previous: Move | None, move: Move) -> Iterator[Violation]:
    place, free = (shop.layout.load, 0) if previous is None else (previous.target, previous.end)
    kinds = (None if previous is None else previous.kind, move.kind)
    rule = 11 if "charge" in kinds else 7
    if move.origin != place:
        yield Violation(rule, subject, move.start, f"its move begins at {move.origin}, but it is at {place}")
    if _before(move.start, free):
        yield Violation(rule, subject, move.start, f"its move begins, but it is not free until {free}")
    if kinds == ("empty", "empty"):
        yield Violation(7, subject, move.start, "it makes two empty moves in a row")


def _check_drive(shop: Shop, subject: str, move: Move) -> Iterator[Violation]:
    time = shop.layout.time(move.origin, move.target)
    if _differ(move.end, move.start + time):
        rule = 7 if move.kind == "empty" else 2 if move.target == shop.layout.unload else 5
        message = f"the drive from {move.origin} to {move.target} takes {time}, but ends at {move.end}"
        yield Violation(rule, subject, move.start, message)


def _check_charge(shop: Shop, subject: str, move: Move) -> Iterator[Violation]:
    time = shop.fleet.charge_time
    if shop.fleet.battery is None or time is None:
        yield Violation(11, subject, move.start, "it charges, but the fleet has no battery")
    elif not move.origin == move.target == shop.layout.charger:
        yield Violation(11, subject, move.start, f"it charges away from the charger {shop.layout.charger}")
    elif _differ(move.end, move.start + time):
        yield Violation(11, subject, move.start, f"a charge takes {time}, but this one ends at {move.end}")


def _check_battery(shop: Shop, subject: str, moves: Sequence[Move]) -> Iterator[Violation]:
    battery, charger = shop.fleet.battery, shop.layout.charger
    if battery is None or charger is None:
        return
    driven, reported = 0.0, False
    for move in moves:
        if move.kind == "charge":
            driven, reported = 0.0, False
            continue
        driven = round(driven + shop.layout.time(move.origin, move.target), 3)
        reserve = shop.layout.time(move.target, charger) if move.kind == "loaded" else 0
        if _before(battery, driven + reserve) and not reported:
            reported = True
            way_back = f" and needs {reserve} more to reach the charger" if reserve else ""
            message = f"it has driven {format_time(driven)} on a battery of {battery}{way_back}"
            yield Violation(10, subject, move.end, message)
