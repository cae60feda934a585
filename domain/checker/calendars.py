"""Rule (13)."""

from collections.abc import Iterator

from agvshop.domain.activities import Operation
from agvshop.domain.checker.violation import Violation, differ, on_the_calendar
from agvshop.domain.machine import Machine
from agvshop.domain.values import THOUSAND, format_time, to_thousandths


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
