"""What went before the state of a floor. It owes the rules nothing, so nothing checks it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import msgspec

from agvshop.domain.activities import Move
from agvshop.domain.job import Job
from agvshop.domain.reports import OperationReport, VehicleReport
from agvshop.domain.values import later_by


class PastOperation(msgspec.Struct, frozen=True, gc=False):
    """The work on one operation so far. `operation` is the plant's own number of it."""

    job: str
    operation: str
    machine: str
    start: int | float
    end: int | float


class Completion(NamedTuple):
    job: Job
    end: float

    @property
    def lateness(self) -> float:
        return 0 if self.job.due is None else max(0, later_by(self.end, -self.job.due))


@dataclass(frozen=True, repr=False)
class History:
    """It is kept for the jobs that the plant still lists, and for those that have only just left.

    Attributes:
        operations: Those that are over, and what was done of the others.
        moves: Those that have begun. With traffic, also those that make room for them.
        complete: By job, when it was complete.
        cancelled: The jobs that left the shop before they were.
        jobs: The whole routing of each job that the shop no longer holds whole.
        altered: By job, the operations whose times or machines the reports have changed.
        reports: Those that a later one may add to.
        vehicle_reports: Those of the state's own moment.
    """

    operations: Sequence[PastOperation] = ()
    moves: Sequence[Move] = ()
    complete: Mapping[str, float] = field(default_factory=dict)
    cancelled: Sequence[str] = ()
    jobs: Mapping[str, Job] = field(default_factory=dict)
    altered: Mapping[str, Sequence[str]] = field(default_factory=dict)
    reports: Sequence[OperationReport] = ()
    vehicle_reports: Sequence[VehicleReport] = ()

    @property
    def completions(self) -> list[Completion]:
        return [Completion(self.jobs[name], end) for name, end in self.complete.items() if name in self.jobs]

    def __repr__(self) -> str:
        return (
            f"<History: {len(self.operations)} operations, {len(self.moves)} moves, {len(self.complete)} jobs complete>"
        )


NO_HISTORY = History()
