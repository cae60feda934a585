"""What the floor reports. Each report speaks of the moment when it was `made`, and its `source` names its row."""

import msgspec

from agvshop.domain.errors import InputError
from agvshop.domain.values import valid_count, valid_name, valid_time


class OperationReport(msgspec.Struct, frozen=True, omit_defaults=True):
    """What it leaves out is not known. One that `is_waiting` has not begun, and `remaining` is then its whole time."""

    job: str
    operation: int
    made: int | float
    machine: str | None = None
    start: int | float | None = None
    end: int | float | None = None
    remaining: int | float | None = None
    is_waiting: bool = False
    source: str = ""

    def __post_init__(self) -> None:
        valid_name(self.job, "a job's name")
        valid_count(self.operation, "the operation")
        for name in ("made", "start", "end", "remaining"):
            if (time := getattr(self, name)) is not None:
                valid_time(time, f"the time under {name}")
        if self.start is not None and self.end is not None and self.end < self.start:
            raise InputError(f"{self.subject} ends before it starts")
        if self.end is not None and self.remaining:
            raise InputError(f"{self.subject} has an end, but also time remaining")

    @property
    def key(self) -> tuple[str, int]:
        return self.job, self.operation

    @property
    def subject(self) -> str:
        return f"operation {self.operation} of job {self.job}"

    @property
    def has_begun(self) -> bool:
        return not self.is_waiting and (self.start, self.end, self.remaining) != (None, None, None)

    @property
    def is_running(self) -> bool:
        return self.has_begun and self.end is None and self.remaining is not None

    def after(self, earlier: "OperationReport | None") -> "OperationReport":
        """With the machine and the times that an earlier report gave, where this one gives none."""
        if earlier is None or self.is_waiting or (earlier.is_waiting and self.has_begun):
            return self
        if not self.has_begun:
            return msgspec.structs.replace(earlier, machine=self.machine or earlier.machine, source=self.source)
        start = earlier.start if self.start is None else self.start
        if start is not None and self.end is not None and self.end < start:
            raise InputError(f"{self.source}: {self.subject} ends before the start that was reported earlier")
        is_still_over = self.end is None and self.remaining is None and (earlier.end or 0) >= (start or 0)
        end = earlier.end if is_still_over else self.end
        return msgspec.structs.replace(self, machine=self.machine or earlier.machine, start=start, end=end)

    def as_of(self, moment: float) -> "OperationReport | None":
        """What was true of it at that moment, for a replan that goes back in time."""
        if moment >= self.made:
            return self
        if self.start is not None and self.start >= moment:
            return None
        end = self.end if self.end is not None and self.end <= moment else None
        return msgspec.structs.replace(self, made=moment, end=end, remaining=None)


class VehicleReport(msgspec.Struct, frozen=True, omit_defaults=True):
    vehicle: str
    made: int | float
    at: str | None = None
    level: int | float | None = None

    def __post_init__(self) -> None:
        valid_name(self.vehicle, "a vehicle's name")
        valid_time(self.made, "the moment of a report")
        valid_time(self.level or 0, "the level")
