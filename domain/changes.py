"""What a result remembers of being planned again."""

from typing import Any

import msgspec

from agvshop.domain.errors import InputError
from agvshop.domain.reports import OperationReport, VehicleReport
from agvshop.domain.values import valid_name, valid_number, valid_time

ALWAYS_WRITTEN = ("down", "retired", "delayed_objective", "moved", "newly_late", "done_again")


class Breakdown(msgspec.Struct, frozen=True):
    """`machine` may also name a vehicle or a charger."""

    machine: str
    start: int | float
    end: int | float

    def __post_init__(self) -> None:
        valid_name(self.machine, "the machine that is down")
        if valid_time(self.start, "the start of a breakdown") >= valid_time(self.end, "the end of a breakdown"):
            raise InputError(f"{self.machine} is down from {self.start} to {self.end}, but must start before it ends")


class PlannedJob(msgspec.Struct, frozen=True):
    """The fields of a job that reports can change, as they were before."""

    operations: tuple[dict[str, int | float], ...]
    waits: tuple[int | float, ...]
    release: int | float
    at: str | None


class Assumptions(msgspec.Struct, frozen=True):
    """How much of the past nobody has reported. The first three count operations with neither a start nor an end."""

    as_planned: int = 0
    shifted: int = 0  # to another time than the plan's
    not_begun: int = 0  # though the plan had them begin
    trips: int = 0


class Replanning(msgspec.Struct, frozen=True):
    """The events and reports so far, which hold for every later replan too, and how this plan differs from the last."""

    down: tuple[Breakdown, ...] = ()
    retired: tuple[str, ...] = ()
    delayed_objective: int | float = 0  # of the old plan, merely delayed
    moved: int = 0  # operations, to another machine
    newly_late: tuple[str, ...] = ()
    done_again: tuple[tuple[str, int], ...] = ()  # job and operation
    arrivals: dict[str, int | float] = {}  # of the jobs that a replan added
    reports: tuple[OperationReport, ...] = ()
    vehicle_reports: tuple[VehicleReport, ...] = ()
    planned_jobs: dict[str, PlannedJob] = {}  # those that the instance holds as they turned out
    stand_ins: tuple[str, ...] = ()  # vehicles that only hold past moves, and are among the retired
    assumed: Assumptions | None = None

    def __post_init__(self) -> None:
        valid_number(self.delayed_objective, "the objective of the delayed plan")
        for name in (*self.retired, *self.newly_late, *self.stand_ins, *(job for job, _ in self.done_again)):
            valid_name(name, "a name")

    def to_document(self) -> dict[str, Any]:
        return {key: value for key, value in msgspec.to_builtins(self).items() if value or key in ALWAYS_WRITTEN}
