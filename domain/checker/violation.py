"""A broken rule, how times are compared, and the values that a result file states but its schedule does not have."""

import math
from dataclasses import dataclass

from agvshop.domain.results.result import RESULT_FORMATS, Result
from agvshop.domain.storage.documents import Document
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


def false_claims(result: Result, document: Document) -> list[Violation]:
    """Another program may round to three decimals. In format 1, these keys are its own."""
    if document["format"] == RESULT_FORMATS[0]:
        return []
    actual = {**(result.measures or {}), "objective": result.objective or 0}
    claims = document["measures"] if isinstance(document.get("measures"), dict) else {}
    return [
        Violation(1, "all jobs", result.makespan or 0, f"the {name} is {actual[name]}, not {claim!r:.40}")
        for name, claim in (claims | {"objective": document.get("objective")}).items()
        if name in actual and claim is not None and not _agrees(claim, actual[name])
    ]


def _agrees(claim: object, value: float) -> bool:
    return (
        isinstance(claim, int | float)
        and abs(claim) < 1e300
        and math.isclose(claim, value, rel_tol=1e-12, abs_tol=6e-4)
    )
