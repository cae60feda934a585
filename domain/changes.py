"""What a result remembers of being planned again."""

import msgspec

from agvshop.domain.errors import InputError
from agvshop.domain.values import valid_name, valid_number, valid_time


class Breakdown(msgspec.Struct, frozen=True):
    machine: str
    start: int | float
    end: int | float

    def __post_init__(self) -> None:
        valid_name(self.machine, "the machine that is down")
        if valid_time(self.start, "the start of a breakdown") >= valid_time(self.end, "the end of a breakdown"):
            raise InputError(f"{self.machine} is down from {self.start} to {self.end}, but must start before it ends")


class Replanning(msgspec.Struct, frozen=True):
    """`down` and `retired` hold for every later replan too. The rest compares this plan with the one before."""

    down: tuple[Breakdown, ...] = ()
    retired: tuple[str, ...] = ()
    delayed_objective: int | float = 0  # of the old plan, merely delayed
    moved: int = 0  # operations, to another machine
    newly_late: tuple[str, ...] = ()
    done_again: tuple[tuple[str, int], ...] = ()  # job and operation

    def __post_init__(self) -> None:
        valid_number(self.delayed_objective, "the objective of the delayed plan")
        for name in (*self.retired, *self.newly_late, *(job for job, _ in self.done_again)):
            valid_name(name, "a name")
