"""Two results side by side. Their shops may differ, so jobs and operations are matched by their names."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import msgspec

from agvshop.domain.errors import InputError
from agvshop.domain.measures import completions
from agvshop.domain.result import Result
from agvshop.domain.schedule import Operation, Schedule
from agvshop.domain.storage.documents import Document
from agvshop.domain.values import later_by

COMPARISON_FORMAT = "agvshop-comparison/1"
JOB_LISTS = ("later", "sooner", "newly_late", "saved", "added", "dropped")


class Outcome(NamedTuple):
    """Of one job in one result."""

    finish: float
    due: float | None

    @property
    def tardiness(self) -> float:
        return 0 if self.due is None else max(0, later_by(self.finish, -self.due))


@dataclass(frozen=True, repr=False)
class Comparison:
    """What changes from result `a` to result `b`. Moments are on the clock of `a`.

    `later` and `sooner` map jobs to how much, the greatest first. `newly_late`, `saved`, `added` and `dropped` list
    jobs. `moved` has each operation that is on another machine, and `shifted` each that only starts at another time,
    as it is in both.
    """

    a: Result
    b: Result
    names: tuple[str, str] = ("A", "B")

    def __post_init__(self) -> None:
        for name, result in zip(self.names, (self.a, self.b), strict=True):
            if result.schedule is None:
                raise InputError(f"{name} holds no schedule to compare")
        first, second = self.a.shop.clock, self.b.shop.clock
        if first and second and first.unit != second.unit:
            raise InputError(
                f"{self.names[0]} counts {first.unit}s and {self.names[1]} counts {second.unit}s; "
                "solve both with one --unit"
            )

    @property
    def shift(self) -> float:
        """When time 0 of `b` is."""
        first, second = self.a.shop.clock, self.b.shop.clock
        return first.time_of(second.start) if first and second else 0

    @property
    def measures(self) -> Mapping[str, tuple[float | None, float | None]]:
        """The objective and every measure, in `a` and in `b`. Only a plant has an energy."""
        first, second = ({"objective": own.objective, **(own.measures or {})} for own in (self.a, self.b))
        return {name: (first.get(name), second.get(name)) for name in first | second}

    @cached_property
    def jobs(self) -> Mapping[str, tuple[Outcome | None, Outcome | None]]:
        """Each job's finish and due date, in `a` and in `b`."""
        first, second = _outcomes(self.a, 0), _outcomes(self.b, self.shift)
        return {name: (first.get(name), second.get(name)) for name in first | second}

    @property
    def later(self) -> Mapping[str, float]:
        return self._delays(+1)

    @property
    def sooner(self) -> Mapping[str, float]:
        return self._delays(-1)

    def _delays(self, sign: int) -> dict[str, float]:
        delays = ((name, sign * later_by(b.finish, -a.finish)) for name, (a, b) in self.jobs.items() if a and b)
        return dict(sorted((pair for pair in delays if pair[1] > 0), key=lambda pair: -pair[1]))

    @property
    def newly_late(self) -> Sequence[str]:
        return [name for name, (a, b) in self.jobs.items() if b and b.tardiness and not (a and a.tardiness)]

    @property
    def saved(self) -> Sequence[str]:
        return [name for name, (a, b) in self.jobs.items() if a and a.tardiness and b and not b.tardiness]

    @property
    def added(self) -> Sequence[str]:
        return [name for name, (a, _) in self.jobs.items() if a is None]

    @property
    def dropped(self) -> Sequence[str]:
        return [name for name, (_, b) in self.jobs.items() if b is None]

    @cached_property
    def _operations(self) -> list[tuple[Operation, Operation]]:
        first = {(o.job, o.operation): o for o in _schedule(self.a).operations}
        second = (
            msgspec.structs.replace(o, start=later_by(o.start, self.shift), end=later_by(o.end, self.shift))
            for o in _schedule(self.b).operations
        )
        pairs = [(first[o.job, o.operation], o) for o in second if (o.job, o.operation) in first]
        return sorted(pairs, key=lambda pair: pair[1].start)

    @property
    def moved(self) -> Sequence[tuple[Operation, Operation]]:
        return [(a, b) for a, b in self._operations if a.machine != b.machine]

    @property
    def shifted(self) -> Sequence[tuple[Operation, Operation]]:
        return [(a, b) for a, b in self._operations if a.machine == b.machine and a.start != b.start]

    def to_document(self) -> Document:
        operations = {key: [{"a": a, "b": b} for a, b in getattr(self, key)] for key in ("moved", "shifted")}
        document: Document = msgspec.to_builtins(
            {"format": COMPARISON_FORMAT, "names": self.names, "measures": self.measures}
            | {key: getattr(self, key) for key in JOB_LISTS}
            | operations
        )
        return document

    def __repr__(self) -> str:
        jobs = f"{len(self.later)} jobs later, {len(self.sooner)} sooner"
        return f"<Comparison: objective {self.a.objective} and {self.b.objective}, {jobs}>"


def _schedule(result: Result) -> Schedule:
    assert result.schedule is not None
    return result.schedule


def _outcomes(result: Result, shift: float) -> dict[str, Outcome]:
    ends = completions(result.shop, _schedule(result))
    return {
        job.name: Outcome(later_by(ends[job.name], shift), None if job.due is None else later_by(job.due, shift))
        for job in result.shop.jobs
    }
