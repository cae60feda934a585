"""Follows each job from where it waits to its end: rules (2) to (5), (8), (9), (12) and (19)."""

from collections.abc import Iterator, Mapping

from agvshop.domain.checker.machines import check_calendar
from agvshop.domain.checker.violation import Violation, before, differ
from agvshop.domain.results.measures import completions
from agvshop.domain.results.schedule import Schedule
from agvshop.domain.shop.activities import Move, Operation
from agvshop.domain.shop.job import Job, needs_of
from agvshop.domain.shop.shop import Shop
from agvshop.domain.values import format_time

Key = tuple[str, int]


def check_jobs(shop: Shop, schedule: Schedule) -> Iterator[Violation]:
    operations: dict[Key, Operation] = {}
    trips: dict[Key, Move] = {}
    yield from _index_operations(schedule, operations)
    yield from _index_trips(schedule, trips)
    goals = {part: operations.get(destination) for part, destination in shop.destinations.items()}
    for job in shop.jobs:
        yield from _follow_job(shop, job, operations, trips, goals)
    # Following the jobs has used up everything that belongs to one.
    for (name, number), operation in operations.items():
        yield Violation(8, f"job {name}", operation.start, f"the shop has no such operation {number}")
    for (name, number), trip in trips.items():
        yield Violation(9, f"job {name}", trip.start, f"it needs no trip to operation {number}")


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


def _follow_job(
    shop: Shop,
    job: Job,
    operations: dict[Key, Operation],
    trips: dict[Key, Move],
    goals: Mapping[str, Operation | None],
) -> Iterator[Violation]:
    """`goals` has the operation into which each part is carried, unless that is not scheduled."""
    subject = f"job {job.name}"
    place: str | None = job.at or shop.layout.load
    ready: float = 0
    yield from _check_release(job, trips.get((job.name, 1)) or operations.get((job.name, 1)))
    for number, times in enumerate(job.operations, 1):
        operation = operations.pop((job.name, number), None)
        yield from _check_wait(job, number - 1, ready, trips.get((job.name, number)) or operation)
        if operation is None:
            yield Violation(8, subject, ready, f"operation {number} is not scheduled")
            trips.pop((job.name, number), None)
            place = None  # Unknown, so the next trip cannot be judged.
            continue
        if shop.transport and place != operation.machine:
            trip = trips.pop((job.name, number), None)
            yield from _check_trip(subject, trip, place, operation.machine, ready, missing_rule=9)
            ready = ready if trip is None else trip.end
        yield from _check_operation(shop, subject, operation, times, ready)
        place, ready = operation.machine, operation.end
    last = len(job.operations)
    goal, rule = shop.layout.unload, 2
    if job.name in goals and shop.transport:
        if (into := goals[job.name]) is None:
            trips.pop((job.name, last + 1), None)
        goal, rule = None if into is None else into.machine, 17
    if goal is not None and goal != place:
        trip = trips.pop((job.name, last + 1), None)
        yield from _check_trip(subject, trip, place, goal, ready, missing_rule=rule)
        yield from _check_wait(job, last, ready, trip)


def _check_wait(job: Job, operation: int, end: float, following: Move | Operation | None) -> Iterator[Violation]:
    if (wait := job.wait_after(operation)) and following is not None and before(following.start, end + wait):
        message = f"it goes on, but must wait after operation {operation} until {format_time(end + wait)}"
        yield Violation(19, f"job {job.name}", following.start, message)


def _check_release(job: Job, first: Move | Operation | None) -> Iterator[Violation]:
    if job.release and first is not None and before(first.start, job.release):
        yield Violation(12, f"job {job.name}", first.start, f"it is not released until {job.release}")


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
    if before(trip.start, ready):
        yield Violation(3, subject, trip.start, f"it is picked up at {origin}, but not ready until {ready}")


def _check_operation(
    shop: Shop, subject: str, operation: Operation, times: Mapping[str, float], ready: float
) -> Iterator[Violation]:
    name, machine, start = f"operation {operation.operation}", operation.machine, operation.start
    if machine not in times:
        yield Violation(8, subject, start, f"{name} cannot run on machine {machine}")
    elif shop.machine(machine).calendar:
        yield from check_calendar(shop.machine(machine), operation, times[machine])
    elif differ(operation.end, start + times[machine]):
        message = f"{name} takes {times[machine]} on machine {machine}, but ends at {operation.end}"
        yield Violation(4, subject, start, message)
    if before(start, ready):
        yield Violation(5, subject, start, f"{name} starts, but the job is not ready at {machine} until {ready}")


# Rule (17): nothing goes on before its parts are complete. Where a part is carried to is checked with its job.


def check_assemblies(shop: Shop, schedule: Schedule) -> Iterator[Violation]:
    if not any(job.needs for job in shop.jobs):
        return
    ends = completions(shop, schedule)
    operations = {(operation.job, operation.operation): operation for operation in schedule.operations}
    trips = {(move.job, move.operation): move for move in schedule.moves if move.kind == "loaded"}
    for job, need in needs_of(shop.jobs):
        trip = None if need.carried else trips.get((job.name, need.operation))
        first = trip or operations.get((job.name, need.operation))
        if first is not None and before(first.start, ends[need.job]):
            what = f"{'the trip to ' * (first is trip)}operation {need.operation}"
            message = f"{what} starts, but its part {need.job} is not complete until {format_time(ends[need.job])}"
            yield Violation(17, f"job {job.name}", first.start, message)
