"""A front: its objectives, which may be a user's own, its points and its file."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import msgspec
import numpy as np
from numpy.typing import ArrayLike, NDArray

from agvshop.domain.errors import InputError, located, quoted
from agvshop.domain.results.measures import completions
from agvshop.domain.results.result import Result, result_from_document
from agvshop.domain.results.schedule import Schedule
from agvshop.domain.shop.rules import MEASURES, valid_measure
from agvshop.domain.shop.shop import Shop
from agvshop.domain.storage.documents import Document, convert, parse_json, require_format
from agvshop.domain.storage.files import PathLike, decode, read_bytes
from agvshop.domain.values import MAX_FILE_BYTES

FRONT_FORMAT = "agvshop-front/1"
Values = NDArray[np.float64]


class _Moments(NamedTuple):
    starts: Values
    ends: Values
    completions: Values


class PopulationTimes(_Moments):
    """Each array has a row for each individual.

    `starts` and `ends` have a column for each operation, job by job, and `completions` has one for each job.
    `machines` has each operation's index in `shop.machines`. It is no part of the tuple, which may be unpacked.
    """

    machines: NDArray[np.int64]

    @classmethod
    def of(cls, shop: Shop, schedule: Schedule) -> "PopulationTimes":
        """A population of one."""
        number, ends = {job.name: index for index, job in enumerate(shop.jobs)}, completions(shop, schedule)
        operations = sorted(schedule.operations, key=lambda o: (number[o.job], o.operation))
        rows = [o.start for o in operations], [o.end for o in operations], [ends[name] for name in number]
        times = cls(*(np.array([row], float) for row in rows))
        times.machines = np.array([[shop.machines.index(o.machine) for o in operations]])
        return times


OwnMeasure = Callable[[PopulationTimes], ArrayLike]
Objectives = str | Iterable[str | OwnMeasure]


def valid_objectives(objectives: Objectives) -> dict[str, OwnMeasure | None]:
    """By name. A measure of the user's own has that of its function, and a built-in one has no function."""
    given = objectives.split(",") if isinstance(objectives, str) else list(objectives)
    named = {_own_name(item) if callable(item) else valid_measure(item): item for item in given}
    if len(named) != len(given) or len(named) not in (2, 3):
        raise InputError(
            f"a front needs two or three different measures, such as makespan,driving, not {quoted(objectives)}"
        )
    return {name: item if callable(item) else None for name, item in named.items()}


def _own_name(measure: OwnMeasure) -> str:
    name: str = getattr(getattr(measure, "func", measure), "__name__", type(measure).__name__).strip("<>")
    if name in MEASURES:
        raise InputError(f"a measure of your own cannot be called {name}, like a built-in one; rename its function")
    return name


def own_values(name: str, measure: OwnMeasure, times: PopulationTimes) -> Values:
    values = np.asarray(measure(times), float)
    if values.shape != (len(times.starts),):
        raise InputError(
            f"the measure {name} must return one number for each row of the times, but for {len(times.starts)} it "
            f"returned the shape {values.shape}; sum over axis=1, for example"
        )
    if not np.isfinite(values).all():
        raise InputError(f"the measure {name} must be finite, but returned {values[~np.isfinite(values)][0]}")
    return values


@dataclass(frozen=True)
class Front:
    """Schedules of which none beats another on all its `measures`, in the order of the first.

    Attributes:
        points: Checked results. Each one's own objective is the sum of the built-in measures.
        complete: Whether it is proven that there are no other points.
        lower_bounds: No schedule has a measure below its entry here. A user's own measure has none.
        method: What found every one of the points.
        weighted_sums: On how many of those the method was run, if it is one for a single objective.
        own_values: For each measure of the user's own, its value at each point.
    """

    points: Sequence[Result]
    measures: tuple[str, ...]
    complete: bool
    lower_bounds: Mapping[str, float]
    interrupted: bool = False
    method: str | None = None
    weighted_sums: int = 0
    seconds: float | None = None
    evaluations: int = 0
    notes: Sequence[str] = ()
    own_values: Mapping[str, Sequence[float]] = field(default_factory=dict)

    @property
    def values(self) -> list[tuple[float, ...]]:
        """Each point's measures."""
        columns = [
            self.own_values.get(name) or [(point.measures or {})[name] for point in self.points]
            for name in self.measures
        ]
        return list(zip(*columns, strict=True))

    @property
    def status(self) -> Literal["optimal", "feasible", "unknown"]:
        """As for a result: `optimal` if it is proven complete, and `unknown` if it has no point."""
        return "optimal" if self.complete else "feasible" if self.points else "unknown"

    def to_document(self) -> Document:
        facts = "status", "complete", "interrupted", "method", "weighted_sums", "seconds", "evaluations"
        return {
            "format": FRONT_FORMAT,
            "objectives": list(self.measures),
            **{name: getattr(self, name) for name in facts},
            "notes": list(self.notes),
            "lower_bounds": dict(self.lower_bounds),
            "values": [list(values) for values in self.values],
            "points": [point.to_document() for point in self.points],
        }


class FrontFields(msgspec.Struct):
    objectives: tuple[str, ...]
    points: list[Any]
    complete: bool
    lower_bounds: dict[str, int | float]
    interrupted: bool = False
    method: str | None = None
    weighted_sums: int = 0
    seconds: float | None = None
    evaluations: int = 0
    notes: tuple[str, ...] = ()
    values: list[list[int | float]] = []


def read_front(path: PathLike) -> Front:
    """Read a front's file, such as a run of a campaign of fronts, without judging its schedules."""
    with located(path):
        document = require_format(parse_json(decode(read_bytes(path, limit=10 * MAX_FILE_BYTES))), FRONT_FORMAT)
        fields = msgspec.structs.asdict(convert(document, FrontFields))
        measures, rows, points = fields.pop("objectives"), fields.pop("values"), []
        for number, point in enumerate(fields.pop("points"), 1):
            with located(f"point {number}"):
                points.append(result_from_document(point))
                if points[-1].schedule is None:
                    raise InputError("it holds no schedule")
        own = {name: index for index, name in enumerate(measures) if name not in MEASURES}
        if own and [len(row) for row in rows] != [len(measures)] * len(points):
            raise InputError("field values: expected a row for each point, with a number for each objective")
    return Front(points, measures, **fields, own_values={name: [row[own[name]] for row in rows] for name in own})
