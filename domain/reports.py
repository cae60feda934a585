"""What the floor reports. Each report speaks of the moment when it was `made`."""

import msgspec

from agvshop.domain.errors import InputError
from agvshop.domain.values import valid_name, valid_number, valid_time

Key = tuple[str, str]  # a job, and the plant's own number of one of its operations


class OperationReport(msgspec.Struct, frozen=True, omit_defaults=True):
    """One ticket. What it leaves out is not known, and its `machine` may be a work centre.

    One that `is_waiting` has not begun, and `remaining` is then its whole time. `done` counts the pieces that were made
    on this ticket, of `quantity` in all.
    """

    job: str
    operation: int | str
    made: int | float
    machine: str | None = None
    start: int | float | None = None
    end: int | float | None = None
    remaining: int | float | None = None
    is_waiting: bool = False
    done: int | float | None = None
    quantity: int | float | None = None

    def __post_init__(self) -> None:
        valid_name(self.job, "a job's name")
        for name in ("made", "start", "end", "remaining", "done", "quantity"):
            if (number := getattr(self, name)) is not None:
                valid_number(number, f"the number under {name}")
        if self.start is not None and self.end is not None and self.end < self.start:
            raise InputError(f"operation {self.operation} of job {self.job} ends before it starts")

    @property
    def key(self) -> Key:
        return self.job, str(self.operation)

    @property
    def has_begun(self) -> bool:
        return not self.is_waiting and (bool(self.done) or (self.start, self.end, self.remaining) != (None, None, None))


class VehicleReport(msgspec.Struct, frozen=True, omit_defaults=True):
    vehicle: str
    made: int | float
    at: str | None = None
    level: int | float | None = None

    def __post_init__(self) -> None:
        valid_name(self.vehicle, "a vehicle's name")
        valid_time(self.made, "the moment of a report")
        valid_time(self.level or 0, "the level")
