"""Two results side by side. Their shops may differ, so jobs and operations are matched by their names."""

from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import msgspec

from agvshop.domain.errors import InputError
from agvshop.domain.results.measures import completions, exact_measures, measures_of_jobs, weighted_sum
from agvshop.domain.results.result import Result
from agvshop.domain.results.schedule import Schedule, driving_time
from agvshop.domain.shop.activities import Operation
from agvshop.domain.shop.state import NO_HISTORY, Completion, Key
from agvshop.domain.storage.documents import Document
from agvshop.domain.values import THOUSAND, from_fraction, later_by, to_thousandths

COMPARISON_FORMAT = "agvshop-comparison/1"
JOB_LISTS = ("later", "sooner", "newly_late", "saved", "added", "dropped")


class JobOutcome(NamedTuple):
    """Of one job in one result."""

    finish: float
    due: float | None

    @property
    def tardiness(self) -> float:
        return 0 if self.due is None else max(0, later_by(self.finish, -self.due))


class Pair(NamedTuple):
    """One operation in both results. `keys` has the plant's own number of it in each."""

    a: Operation
    b: Operation
    keys: tuple[Key, Key]


@dataclass(frozen=True, repr=False)
class Comparison:
    """What changes from result `a` to result `b`. Moments are on the clock of `a`.

    `later` and `sooner` map jobs to how much, the greatest first. `newly_late`, `saved`, `added` and `dropped` list
    jobs. `moved` has each operation that is on another machine, and `shifted` each that only starts at another time,
    as it is in both. A result's history counts as a part of it.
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
        """The objective and every measure, in `a` and in `b`."""
        first, second = _measures(self.a, self._forgotten), _measures(self.b, ())
        return {name: (first.get(name), second.get(name)) for name in first | second}

    @cached_property
    def jobs(self) -> Mapping[str, tuple[JobOutcome | None, JobOutcome | None]]:
        """Each job's finish and due date, in `a` and in `b`."""
        first, second = _outcomes(self.a, 0), _outcomes(self.b, self.shift)
        return {name: (first.get(name), second.get(name)) for name in first | second if name not in self._forgotten}

    @cached_property
    def _forgotten(self) -> set[str]:
        """The jobs that were complete before `a`, and that `b` no longer remembers."""
        return self.a.history.complete.keys() - {job.name for job, _ in _completions(self.b)}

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
    def changes(self) -> Sequence[Pair]:
        """The operations that are moved or shifted, matched by the plant's numbers or else by their positions."""
        first, second = _operations(self.a, 0), _operations(self.b, self.shift)
        jobs = [{job.name: job for job in (*own.shop.jobs, *own.history.jobs.values())} for own in (self.a, self.b)]
        by_position = {(o.job, o.operation): key for key, o in first.items()}
        pairs = []
        for key, b in second.items():
            is_alike = len({bool(b.job in own and own[b.job].numbers) for own in jobs}) == 1
            if (old := key if is_alike else by_position.get((b.job, b.operation))) is not None and old in first:
                pairs.append(Pair(first[old], b, (old, key)))
        changed = [pair for pair in pairs if (pair.a.machine, pair.a.start) != (pair.b.machine, pair.b.start)]
        return sorted(changed, key=lambda pair: pair.b.start)

    @property
    def moved(self) -> Sequence[tuple[Operation, Operation]]:
        return [(a, b) for a, b, _ in self.changes if a.machine != b.machine]

    @property
    def shifted(self) -> Sequence[tuple[Operation, Operation]]:
        return [(a, b) for a, b, _ in self.changes if a.machine == b.machine]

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


def _completions(result: Result) -> list[Completion]:
    ends, whole = completions(result.shop, _schedule(result)), result.history.jobs
    # A running job's release may only say when its trip or its wait ends.
    jobs = [replace(job, release=whole[job.name].release) if job.name in whole else job for job in result.shop.jobs]
    return [
        *(own for own in result.history.completions if own.job.name not in ends),
        *(Completion(j, ends[j.name]) for j in jobs),
    ]


def _outcomes(result: Result, shift: float) -> dict[str, JobOutcome]:
    return {
        job.name: JobOutcome(later_by(end, shift), None if job.due is None else later_by(job.due, shift))
        for job, end in _completions(result)
    }


def _measures(result: Result, left_out: Container[str]) -> dict[str, float | None]:
    """A history knows when jobs were complete and what was driven, but not what work, set-ups and energy it took."""
    if result.history == NO_HISTORY:
        return {"objective": result.objective, **(result.measures or {})}
    shop, ends = result.shop, [own for own in _completions(result) if own.job.name not in left_out]
    exact = exact_measures(shop, _schedule(result))
    driven = sum(to_thousandths(driving_time(shop, move)) for move in result.history.moves)
    measures = {
        "makespan": exact["makespan"],
        **measures_of_jobs(ends),
        "driving": exact["driving"] + Fraction(driven, THOUSAND),
    }
    objective = (
        {"objective": weighted_sum(shop.objective, measures)} if shop.objective.keys() <= measures.keys() else {}
    )
    return {name: from_fraction(value) for name, value in (objective | measures).items()}


def _operations(result: Result, shift: float) -> dict[Key, Operation]:
    """Each from its first start, and counted in its whole routing."""
    shop, whole = result.shop, result.history.jobs
    spans = {(o.job, o.operation): (o.machine, o.start, o.end) for o in result.history.operations}
    jobs = {job.name: job for job in shop.jobs}
    for o in (o for o in _schedule(result).operations if o.job in jobs):
        key = o.job, jobs[o.job].number_of(o.operation)
        spans[key] = o.machine, spans[key][1] if key in spans else o.start, o.end
    positions = {(j.name, n): p for j in (jobs | dict(whole)).values() for p, n in enumerate(j.all_numbers, 1)}
    return {
        key: Operation(key[0], positions[key], machine, later_by(start, shift), later_by(end, shift))
        for key, (machine, start, end) in spans.items()
        if key in positions
    }
