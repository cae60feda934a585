"""A broken rule, and how times are compared."""

import math
from dataclasses import dataclass

from agvshop.domain.values import THOUSAND, format_time, to_thousandths


@dataclass(frozen=True)
class Violation:
    """A broken rule: its number, the job, machine or vehicle that breaks it, and when."""

    rule: int
    subject: str
    time: float
    message: str

    def __str__(self) -> str:
        return f"rule ({self.rule}), {self.subject}, time {format_time(self.time)}: {self.message}"


def differ(a: float, b: float) -> bool:
    # Schedules from other programs carry floating-point noise.
    return a != b and not math.isclose(a, b, rel_tol=4e-16, abs_tol=1e-6)


def before(a: float, b: float) -> bool:
    return a < b and differ(a, b)


def on_the_calendar(time: float) -> float:
    """In thousandths, and without that noise, which could put it on the wrong side of a period's edge."""
    if type(time) is int and abs(time) < 1e13:
        return time * THOUSAND
    whole = to_thousandths(max(-1e13, min(time, 1e13)))
    return time * THOUSAND if abs(time) < 1e13 and differ(time, whole / THOUSAND) else whole
