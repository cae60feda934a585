"""Rule (23): a running shop goes on from its state."""

from collections.abc import Iterator

from agvshop.domain.checker.violation import Violation, before, differ
from agvshop.domain.results.schedule import Schedule
from agvshop.domain.shop.activities import Move, Operation
from agvshop.domain.shop.shop import Shop
from agvshop.domain.values import format_time


def check_state(shop: Shop, schedule: Schedule) -> Iterator[Violation]:
    if not shop.is_running:
        return
    yield from _check_running(shop, schedule)
    # A schedule that holds its own past answers for what is down or retired only from its last replan on.
    since = max(schedule.replanned_at, default=0)
    for operation in schedule.operations:
        yield from _check_operation(shop, operation, is_past=before(operation.start, since))
    for move in (move for move in schedule.moves if 0 < move.vehicle <= shop.fleet.vehicles):
        yield from _check_move(shop, move, is_past=before(move.start, since))


def _check_running(shop: Shop, schedule: Schedule) -> Iterator[Violation]:
    placed = {(o.job, o.operation): o for o in schedule.operations}
    running = {(o.job, o.operation) for o in shop.state.running}
    taken_until = {o.machine: o.end for o in sorted(shop.state.running, key=lambda o: o.end)}
    for stated in shop.state.running:
        found = placed.get((stated.job, stated.operation))
        if found and (found.machine != stated.machine or differ(found.start, stated.start)):
            message = f"operation {stated.operation} is running, so it goes on at {stated.start} on {stated.machine}"
            yield Violation(23, f"job {stated.job}", found.start, message)
    for key, o in placed.items():
        if key not in running and o.machine in taken_until and before(o.start, taken_until[o.machine]):
            message = f"operation {o.operation} of job {o.job} starts before the work that is running there is over"
            yield Violation(23, f"machine {o.machine}", o.start, message)


def _check_operation(shop: Shop, o: Operation, is_past: bool) -> Iterator[Violation]:
    name = f"operation {o.operation} of job {o.job}"
    if before(o.start, free := shop.state.machine_free(o.machine)):
        yield Violation(23, f"machine {o.machine}", o.start, f"{name} starts, but it is not free until {free}")
    for crew in () if is_past or not before(o.start, o.end) else shop.crews_of(o.job, o.operation, o.machine):
        if before(o.start, back := shop.state.back_in_service(crew)):
            yield Violation(23, f"crew {crew}", o.start, f"{name} starts, but it is down until {format_time(back)}")


def _check_move(shop: Shop, move: Move, is_past: bool) -> Iterator[Violation]:
    state, name = shop.state, shop.fleet.members[move.vehicle - 1].name
    if before(move.start, state.at):
        yield Violation(23, f"vehicle {name}", move.start, f"its move begins before the state's moment, {state.at}")
    elif is_past or (move.kind == "empty" and shop.layout.traffic):  # Whatever its state, it may get out of the way.
        return
    elif name in state.out_of_service:
        why = "is retired" if name in state.retired else "has too little battery"
        yield Violation(23, f"vehicle {name}", move.start, f"it gets work, but {why}")
    elif name not in shop.machines and before(move.start, back := state.back_in_service(name)):
        yield Violation(23, f"vehicle {name}", move.start, f"its move begins, but it is down until {format_time(back)}")
    elif (
        move.kind == "charge"
        and move.origin not in shop.machines
        and before(move.start, back := state.back_in_service(move.origin))
    ):
        message = f"vehicle {name} begins to charge, but it is down until {format_time(back)}"
        yield Violation(23, f"charger {move.origin}", move.start, message)
