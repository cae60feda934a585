"""What a result remembers of being planned again."""

from typing import Any

import msgspec

from agvshop.domain.floor_state import Breakdown
from agvshop.domain.reports import OperationReport, VehicleReport
from agvshop.domain.values import valid_name, valid_number

ALWAYS_WRITTEN = ("down", "retired", "delayed_objective", "moved", "newly_late", "done_again")


class Assumptions(msgspec.Struct, frozen=True):
    """How much of the time since the old plan nobody has reported. The first three count operations."""

    as_planned: int = 0
    shifted: int = 0  # to another time than the plan's
    not_begun: int = 0  # though the plan had them begin
    trips: int = 0


class Replanning(msgspec.Struct, frozen=True):
    """The events that hold for later replans too, what was reported, and how this plan differs from the last."""

    down: tuple[Breakdown, ...] = ()
    retired: tuple[str, ...] = ()
    delayed_objective: int | float = 0  # of the old plan, merely delayed
    moved: int = 0  # operations, to another machine
    newly_late: tuple[str, ...] = ()
    done_again: tuple[tuple[str, int], ...] = ()  # job and operation
    arrivals: dict[str, int | float] = {}  # of the jobs that a replan added
    reports: tuple[OperationReport, ...] = ()
    vehicle_reports: tuple[VehicleReport, ...] = ()
    assumed: Assumptions | None = None
    frozen: int = 0  # operations
    gone: tuple[str, ...] = ()  # the jobs that the new shop lacks
    # Only stored results have these two, whose past was made to obey the rules.
    stand_ins: tuple[str, ...] = ()  # vehicles that do not exist, and are among the retired
    planned_jobs: dict[str, dict[str, Any]] = {}  # as they were before their times were made to fit

    def __post_init__(self) -> None:
        valid_number(self.delayed_objective, "the objective of the delayed plan")
        for name in (*self.retired, *self.newly_late, *self.stand_ins, *(job for job, _ in self.done_again)):
            valid_name(name, "a name")

    def to_document(self) -> dict[str, Any]:
        return {key: value for key, value in msgspec.to_builtins(self).items() if value or key in ALWAYS_WRITTEN}
