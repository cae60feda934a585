"""The state of a floor at one moment. With it, a shop is one that is already running."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import msgspec

from agvshop.domain.activities import Move, Operation, Stop
from agvshop.domain.errors import InputError
from agvshop.domain.values import valid_name, valid_time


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
    """

    crews: Mapping[str, Sequence[float]]
    plugs: Mapping[str, Sequence[float]]
    ways: Mapping[str, Sequence[Stop]]
