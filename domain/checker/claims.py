"""The values that a result file states, against those that its schedule has."""

import math

from agvshop.domain.checker.violation import Violation
from agvshop.domain.result import RESULT_FORMATS, Result
from agvshop.domain.storage.documents import Document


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
