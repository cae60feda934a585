"""The steps of a problem, and the arcs that say what each waits for."""

from collections.abc import Mapping
from typing import NamedTuple


class Step(NamedTuple):
    """An operation, or a job's arrival at the unload station, together with the trip that leads to it."""

    job: int
    number: int
    times: Mapping[int, int]  # eligible place -> processing time
    previous: int | None  # the step at whose place its trip begins; None for a job's first
    is_last: bool
    is_unload: bool
    family: str | None = None


class Arc(NamedTuple):
    """A step waits until `lag` has passed, by the clock, since the end of another."""

    before: int
    after: int
    lag: int = 0
    holds_trip: bool = True  # Otherwise only the operation waits, and the trip to it may be made sooner.
