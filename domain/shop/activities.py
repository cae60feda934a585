"""What a schedule is made of: the operations of machines, and the moves of vehicles."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Literal

import msgspec

from agvshop.domain.errors import InputError, quoted
from agvshop.domain.values import valid_name, valid_number

Stop = tuple[str, int | float, int | float]  # a node, with a vehicle's arrival and departure
MOVE_KINDS = ("loaded", "empty", "charge")


class Operation(msgspec.Struct, frozen=True, gc=False):
    """One operation on its machine. Operations count from 1."""

    job: str
    operation: int
    machine: str
    start: int | float
    end: int | float

    def __post_init__(self) -> None:
        _require_valid((self.job, self.machine), self.start, self.end)


class Move(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True, gc=False):
    """One drive or charge. A loaded move names the job, and the operation that it delivers the job to.

    With traffic, a drive has a `path`: its nodes, each as (node, arrival, departure).
    """

    vehicle: int
    kind: Literal["loaded", "empty", "charge"]
    job: str | None = None
    operation: int | None = None
    origin: str = msgspec.field(name="from")
    target: str = msgspec.field(name="to")
    start: int | float
    end: int | float
    path: tuple[Stop, ...] | None = None

    def __post_init__(self) -> None:
        if self.kind not in MOVE_KINDS:
            raise InputError(f"a move's kind must be loaded, empty or charge, not {quoted(self.kind)}")
        if self.kind == "loaded" and (self.job is None or self.operation is None):
            raise InputError("a loaded move needs a job and an operation")
        names = (self.origin, self.target) if self.job is None else (self.origin, self.target, self.job)
        _require_valid(names, self.start, self.end)
        for stop in self.path or ():
            if len(stop) != 3:
                raise InputError(f"a path has a node, an arrival and a departure at each stop, not {quoted(stop)}")
            _require_valid(stop[:1], stop[1], stop[2])


def work_on_jobs(operations: Iterable[Operation], moves: Iterable[Move]) -> list[Operation | Move]:
    """The operations and the loaded moves."""
    return [*operations, *(move for move in moves if move.kind == "loaded")]


def _require_valid(names: Sequence[str], start: float, end: float) -> None:
    """A large schedule makes 100,000 of these calls, so what is plainly valid passes quickly."""
    for name in names:
        require = _valid_name_remembered if type(name) is str else valid_name
        require(name, "a name")
    if not (type(start) in (int, float) and type(end) in (int, float) and -1e300 < start <= end < 1e300):
        valid_number(start, "the start")
        valid_number(end, "the end")


_valid_name_remembered = lru_cache(maxsize=2**15)(valid_name)
