"""All that started before a moment if everything went as planned, as it stands in the shop as it now is."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple, NoReturn

import msgspec

from agvshop.domain.checker import Violation
from agvshop.domain.checker.crews import check_crews
from agvshop.domain.checker.machines import check_machines
from agvshop.domain.checker.plugs import check_plugs
from agvshop.domain.checker.traffic import check_traffic
from agvshop.domain.checker.vehicles import check_vehicles
from agvshop.domain.errors import InputError
from agvshop.domain.measures import schedule_from
from agvshop.domain.replanning.situation import Situation, vehicle_now
from agvshop.domain.schedule import Move, Operation, Schedule, work_on_jobs
from agvshop.domain.shop import Shop
from agvshop.domain.values import from_thousandths, later_by, to_thousandths


class Past(NamedTuple):
    situation: Situation  # with the shop in which it is valid
    schedule: Schedule  # with the new moment among those of replanning

    @classmethod
    def of(cls, situation: Situation, operations: Sequence[Operation], moves: Sequence[Move]) -> "Past":
        moments = [*(moment for moment in situation.plan.replanned_at if moment < situation.at), situation.at]
        schedule = schedule_from(situation.shop, operations, moves, moments)
        checks = check_machines, check_crews, check_vehicles, check_plugs
        require_consistent(violation for check in checks for violation in check(situation.shop, schedule))
        for clash in (clash for clash in check_traffic(situation.shop, schedule) if clash.time < situation.at):
            if has_left_the_plan(situation):
                raise unknown_paths(f"a vehicle that has fallen behind the plan stands in the way of another ({clash})")
            require_consistent([clash])
        return cls(situation, schedule)


def planned_past(situation: Situation) -> Past:
    """Raises `InputError` if the new shop contradicts it."""
    operations, done_again = [], []
    for operation in (o for o in situation.plan.operations if _has_started(o, situation)):
        if (end := _end_now(situation, operation)) is None:
            done_again.append(operation)
        else:
            operations.append(msgspec.structs.replace(operation, end=end))
    moves = [move for move in situation.planned_moves if _has_started(move, situation)]
    for move in moves:
        _require_same_goal(situation.shop, move)
    for broken in done_again:
        _require_nothing_after(broken, work_on_jobs(operations + done_again, moves))
    events = msgspec.structs.replace(situation.events, done_again=tuple((o.job, o.operation) for o in done_again))
    return Past.of(replace(situation, events=events), operations, moves)


def has_left_the_plan(situation: Situation) -> bool:
    """Whether there are reports, a new time for an operation that is under way, or moves that cannot have been made."""
    events, at = situation.events, situation.at
    if events.reports or events.vehicle_reports or events.planned_jobs:
        return True
    for o in (o for o in situation.plan.operations if _has_started(o, situation)):
        time = situation.time_of(o)
        if time != situation.old_time_of(o) and max(o.end, later_by(o.start, time)) > at:
            return True
    for move in (move for move in situation.planned_moves if _has_started(move, situation)):
        names = [situation.shop.fleet.members[move.vehicle - 1].name, *[move.origin] * (move.kind == "charge")]
        if any(start <= move.start < end for name in names for start, end in situation.outages.get(name, ())):
            return True
    return False


def require_still_there(situation: Situation) -> None:
    """The jobs, operations and vehicles that the plan has set to work."""
    old, shop, plan = situation.old_shop, situation.shop, situation.plan
    lengths = {job.name: len(job.operations) for job in shop.jobs}
    gone = {n: v.name for n, v in enumerate(old.fleet.members, 1) if vehicle_now(old, shop, v.name) is None}
    items: list[Operation | Move] = [*plan.operations, *plan.moves]
    for item in (item for item in items if _has_started(item, situation)):
        if isinstance(item, Move) and item.vehicle in gone:
            name = gone[item.vehicle]
            _contradiction(item, f"its vehicle {name} is gone; keep it in the fleet, and retire it (--retire)")
        if item.job is not None and item.job not in lengths:
            _contradiction(item, "the job is gone")
        if isinstance(item, Operation) and item.operation > lengths[item.job]:
            _contradiction(item, "the operation is gone")


def require_consistent(violations: Iterable[Violation]) -> None:
    for violation in violations:
        raise InputError(f"the new shop contradicts the past: {violation}")


def unknown_paths(reason: str) -> InputError:
    return InputError(
        f"with traffic (rule 20), the vehicles must have kept to their planned paths and times so far, but {reason}. "
        "Reports do not tell the paths that were driven; replan from an earlier moment, or with --no-traffic"
    )


def _has_started(item: Operation | Move, situation: Situation) -> bool:
    return later_by(item.start, -situation.at) < 0


def _contradiction(item: Operation | Move, reason: str) -> NoReturn:
    if isinstance(item, Operation):
        what = f"operation {item.operation} of job {item.job} started on {item.machine}"
    elif item.kind == "charge":
        what = f"a charge started at {item.origin}"
    else:
        move = f"trip of job {item.job}" if item.job else "empty drive"
        what = f"the {move} from {item.origin} to {item.target} started"
    raise InputError(f"the new shop contradicts the past: {what} at {item.start}, but {reason}")


def _end_now(situation: Situation, operation: Operation) -> float | None:
    """None if its machine closes under it, and it cannot pause."""
    shop, time = situation.shop, situation.old_time_of(operation)
    if (new_time := shop.job(operation.job).operations[operation.operation - 1].get(operation.machine)) is None:
        _contradiction(operation, "it can no longer run there")
    if new_time != time:
        advice = "it is over, so report when it ended (--progress)"
        _contradiction(operation, f"its time has changed from {time} to {new_time}; {advice}")
    machine, start = shop.machine(operation.machine), to_thousandths(operation.start)
    if not machine.calendar.is_open(start):
        advice = "replan from the moment when it closed, or report what was done (--progress)"
        _contradiction(operation, f"the machine was closed then; {advice}")
    stints = list(machine.calendar.stints(start, to_thousandths(time)))
    return from_thousandths(int(stints[-1][1])) if machine.pauses or len(stints) == 1 else None


def _require_same_goal(shop: Shop, move: Move) -> None:
    if move.job is not None and move.operation is not None:
        goal = shop.destinations.get(move.job)
        stops = [
            *shop.job(move.job).operations,
            [shop.layout.unload] if goal is None else shop.job(goal.job).operations[goal.operation - 1],
        ]
        if move.operation > len(stops) or move.target not in stops[move.operation - 1]:
            _contradiction(move, "the job no longer goes there")


def _require_nothing_after(broken: Operation, items: Iterable[Operation | Move]) -> None:
    for item in items:
        if item.job == broken.job and (item.operation or 0) > broken.operation:
            _contradiction(item, f"{broken.machine} closed during operation {broken.operation}, and cannot pause")
