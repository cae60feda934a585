"""Follows each machine: one operation at a time (6), its calendar (13), its set-ups (14) and its crews (18)."""

from collections.abc import Iterator, Sequence

from agvshop.domain.checker.violation import Violation, before, differ, on_the_calendar
from agvshop.domain.results.measures import changeovers
from agvshop.domain.results.schedule import Schedule
from agvshop.domain.shop.activities import Operation
from agvshop.domain.shop.machine import Machine
from agvshop.domain.shop.shop import Shop
from agvshop.domain.values import THOUSAND, format_time, to_thousandths


def check_machines(shop: Shop, schedule: Schedule) -> Iterator[Violation]:
    for machine, queue in schedule.queues().items():
        yield from _follow_machine(machine, queue)
    yield from _check_setups(shop, schedule)


def _follow_machine(machine: str, queue: Sequence[Operation]) -> Iterator[Violation]:
    running = queue[0]
    for operation in queue[1:]:
        if before(operation.start, running.end) and before(running.start, operation.end):
            message = (
                f"operation {operation.operation} of job {operation.job} starts while "
                f"operation {running.operation} of job {running.job} runs until {running.end}"
            )
            yield Violation(6, f"machine {machine}", operation.start, message)
        if operation.end > running.end:
            running = operation


def _check_setups(shop: Shop, schedule: Schedule) -> Iterator[Violation]:
    for change in changeovers(shop, schedule):
        operation, calendar = change.operation, shop.machine(change.operation.machine).calendar
        ready = calendar.after(on_the_calendar(change.free), to_thousandths(change.time)) / THOUSAND
        if before(operation.start, ready):
            message = (
                f"operation {operation.operation} of job {operation.job} starts, but the set-up from "
                f"{change.before} to {change.after} lasts until {format_time(ready)}"
            )
            yield Violation(14, f"machine {operation.machine}", operation.start, message)


def check_calendar(machine: Machine, operation: Operation, time: float) -> Iterator[Violation]:
    subject, name = f"machine {machine.name}", f"operation {operation.operation} of job {operation.job}"
    start = on_the_calendar(operation.start)
    stints = list(machine.calendar.stints(start, to_thousandths(time)))
    end = stints[-1][1] / THOUSAND
    if not machine.calendar.is_open(start):
        yield Violation(13, subject, operation.start, f"{name} starts while the machine is closed")
    elif len(stints) > 1 and not machine.pauses:
        yield Violation(13, subject, stints[0][1] / THOUSAND, f"it closes during {name}, and cannot pause")
    elif differ(operation.end, end):
        message = f"{name} has had its time of {time} at {format_time(end)}, but ends at {operation.end}"
        yield Violation(13 if len(stints) > 1 else 4, subject, operation.start, message)


def check_crews(shop: Shop, schedule: Schedule) -> Iterator[Violation]:
    held_until = {crew: list(shop.in_use.crews.get(crew, ())) for crew in shop.crews}
    for o in sorted(schedule.operations if shop.crews else (), key=lambda operation: operation.start):
        for crew in shop.crews_of(o.job, o.operation, o.machine) if before(o.start, o.end) else ():
            others, size = [end for end in held_until[crew] if before(o.start, end)], shop.crews[crew]
            if len(others) >= size:
                message = f"operation {o.operation} of job {o.job} starts, but none of its {size} is free"
                yield Violation(18, f"crew {crew}", o.start, message)
            held_until[crew] = [*sorted(others)[-size:], o.end]
