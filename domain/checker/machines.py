"""Follows each machine: one operation at a time (6), and set-ups between them (14)."""

from collections.abc import Iterator, Sequence

from agvshop.domain.activities import Operation
from agvshop.domain.checker.violation import Violation, before, on_the_calendar
from agvshop.domain.measures import changeovers
from agvshop.domain.schedule import Schedule
from agvshop.domain.shop import Shop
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
