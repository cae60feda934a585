"""A shop that is running: the state of its floor, what the floor reports, and what went before."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import msgspec

from agvshop.domain.errors import InputError
from agvshop.domain.shop.activities import Move, Operation, Stop
from agvshop.domain.shop.job import Job
from agvshop.domain.values import later_by, valid_name, valid_number, valid_time

# The state of a floor at one moment. With it, a shop is one that is already running.


class Breakdown(msgspec.Struct, frozen=True):
    """`machine` may also name a work centre, a vehicle, a charger, a crew or a lane."""

    machine: str
    start: int | float
    end: int | float

    def __post_init__(self) -> None:
        valid_name(self.machine, "the machine that is down")
        if valid_time(self.start, "the start of a breakdown") >= valid_time(self.end, "the end of a breakdown"):
            raise InputError(f"{self.machine} is down from {self.start} to {self.end}, but must start before it ends")


class FloorState(msgspec.Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """How a floor stands at the moment `at`, before which nothing begins.

    The shop's own fields say where each job and vehicle is, when it is ready, each vehicle's level and each machine's
    family. This says the rest.

    Attributes:
        at: The moment.
        running: What is left of the operations under way. Every schedule has them so, first on their machines.
        trips: The moves that they need, where an operation has begun before the one ahead of it is over.
        setting_up: By machine, when the set-up under way ends.
        charging: By charger, when each charge under way ends.
        down: The breakdowns. A machine's are also in its calendar. Anything else starts nothing until its end.
        retired: The vehicles that get no more work.
        stranded: Those that get none since they cannot reach a charger.
        closed_lanes: Those that a breakdown has taken out of the layout.
    """

    at: int | float = 0
    running: tuple[Operation, ...] = ()
    trips: tuple[Move, ...] = ()
    setting_up: dict[str, int | float] = {}
    charging: dict[str, tuple[int | float, ...]] = {}
    down: tuple[Breakdown, ...] = ()
    retired: tuple[str, ...] = ()
    stranded: tuple[str, ...] = ()
    closed_lanes: tuple[tuple[str, str, int | float], ...] = ()

    def __post_init__(self) -> None:
        for time in (self.at, *self.setting_up.values(), *(end for ends in self.charging.values() for end in ends)):
            valid_time(time, "a moment of the state")

    @property
    def out_of_service(self) -> set[str]:
        return {*self.retired, *self.stranded}

    def machine_free(self, machine: str) -> float:
        return max(self.at, self.setting_up.get(machine, 0))

    def back_in_service(self, name: str) -> float:
        """When a vehicle, a charger or a crew can next start something."""
        return max([self.at, *(breakdown.end for breakdown in self.down if breakdown.machine == name)])


AT_REST = FloorState()


class InUse(NamedTuple):
    """By crew and by charger: until when each member or plug that is in use stays so.

    With traffic, `ways` has by name where each vehicle is until it is ready, and where the retired ones stand.
    `workloads` has the work that each machine has had already, which counts towards the maximum workload.
    """

    crews: Mapping[str, Sequence[float]]
    plugs: Mapping[str, Sequence[float]]
    ways: Mapping[str, Sequence[Stop]]
    workloads: Mapping[str, float] = {}


# What the floor reports. Each report speaks of the moment when it was `made`.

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


# What went before the state of a floor. It owes the rules nothing, so nothing checks it.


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
