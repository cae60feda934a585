"""All that started before a moment, as it stands in the shop as it now is."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple, NoReturn

from msgspec.structs import replace

from agvshop.domain.checker import Violation
from agvshop.domain.checker.crews import check_crews
from agvshop.domain.checker.machines import check_machines
from agvshop.domain.checker.plugs import check_plugs
from agvshop.domain.checker.vehicles import check_vehicles
from agvshop.domain.errors import InputError
from agvshop.domain.job import Job
from agvshop.domain.measures import schedule_from
from agvshop.domain.replanning.events import vehicle_now
from agvshop.domain.schedule import Move, Operation, Schedule, work_on_jobs
from agvshop.domain.shop import Shop
from agvshop.domain.values import from_thousandths, later_by, to_thousandths


class Past(NamedTuple):
    at: float
    schedule: Schedule  # with `at` among its moments of replanning
    done_again: list[Operation]


def past_of(old: Shop, plan: Schedule, shop: Shop, at: float) -> Past:
    """Raises `InputError` if the new shop contradicts it."""
    old_jobs, jobs = ({job.name: job for job in some.jobs} for some in (old, shop))
    operations, done_again = [], []
    for operation in (o for o in plan.operations if later_by(o.start, -at) < 0):
        time = old_jobs[operation.job].operations[operation.operation - 1][operation.machine]
        if (end := _end_now(shop, jobs.get(operation.job), operation, time)) is None:
            done_again.append(operation)
        else:
            operations.append(replace(operation, end=end))
    moves = [_move_now(old, shop, jobs, move) for move in plan.moves if later_by(move.start, -at) < 0]
    for broken in done_again:
        _require_nothing_after(broken, work_on_jobs(operations + done_again, moves))
    moments = [*(moment for moment in plan.replanned_at if moment < at), at]
    schedule = schedule_from(shop, operations, moves, moments)
    checks = check_machines, check_crews, check_vehicles, check_plugs
    require_consistent(violation for check in checks for violation in check(shop, schedule))
    return Past(at, schedule, done_again)


def require_consistent(violations: Iterable[Violation]) -> None:
    for violation in violations:
        raise InputError(f"the new shop contradicts the past: {violation}")


def renumbered_moves(old: Shop, shop: Shop, moves: Iterable[Move]) -> Iterator[Move]:
    """Those of the vehicles that the new fleet still has."""
    numbers = [vehicle_now(old, shop, vehicle.name) for vehicle in old.fleet.members]
    kept = ((move, number) for move in moves if (number := numbers[move.vehicle - 1]))
    return (move if number == move.vehicle else replace(move, vehicle=number) for move, number in kept)


def _contradiction(item: Operation | Move, reason: str) -> NoReturn:
    if isinstance(item, Operation):
        what = f"operation {item.operation} of job {item.job} started on {item.machine}"
    elif item.kind == "charge":
        what = f"a charge started at {item.origin}"
    else:
        move = f"trip of job {item.job}" if item.job else "empty drive"
        what = f"the {move} from {item.origin} to {item.target} started"
    raise InputError(f"the new shop contradicts the past: {what} at {item.start}, but {reason}")


def _end_now(shop: Shop, job: Job | None, operation: Operation, time: float) -> float | None:
    """None if its machine closes under it, and it cannot pause."""
    if job is None or operation.operation > len(job.operations):
        _contradiction(operation, f"the {'job' if job is None else 'operation'} is gone")
    if (new_time := job.operations[operation.operation - 1].get(operation.machine)) is None:
        _contradiction(operation, "it can no longer run there")
    if new_time != time:
        _contradiction(operation, f"its time has changed from {time} to {new_time}")
    machine, start = shop.machine(operation.machine), to_thousandths(operation.start)
    if not machine.calendar.is_open(start):
        _contradiction(operation, "the machine was closed then; replan from the moment when it closed")
    stints = list(machine.calendar.stints(start, to_thousandths(time)))
    return from_thousandths(int(stints[-1][1])) if machine.pauses or len(stints) == 1 else None


def _move_now(old: Shop, shop: Shop, jobs: dict[str, Job], move: Move) -> Move:
    name = old.fleet.members[move.vehicle - 1].name
    if (number := vehicle_now(old, shop, name)) is None:
        _contradiction(move, f"its vehicle {name} is gone; keep it in the fleet, and retire it (--retire)")
    if move.job is not None and move.operation is not None:
        if move.job not in jobs:
            _contradiction(move, "the job is gone")
        goal = shop.destinations.get(move.job)
        stops = [
            *jobs[move.job].operations,
            [shop.layout.unload] if goal is None else jobs[goal.job].operations[goal.operation - 1],
        ]
        if move.operation > len(stops) or move.target not in stops[move.operation - 1]:
            _contradiction(move, "the job no longer goes there")
    return replace(move, vehicle=number)


def _require_nothing_after(broken: Operation, items: Iterable[Operation | Move]) -> None:
    for item in items:
        if item.job == broken.job and (item.operation or 0) > broken.operation:
            _contradiction(item, f"{broken.machine} closed during operation {broken.operation}, and cannot pause")
