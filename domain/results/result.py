"""What a solve returns, what it remembers of being planned again, and its file."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import msgspec

from agvshop.domain.errors import InputError, located
from agvshop.domain.results.measures import exact_measures, objective_value
from agvshop.domain.results.schedule import Schedule
from agvshop.domain.shop.activities import Move, Operation
from agvshop.domain.shop.layout import grid_points
from agvshop.domain.shop.network import Roadmap, valid_point
from agvshop.domain.shop.shop import Shop
from agvshop.domain.shop.state import Breakdown, FloorState, History, OperationReport, VehicleReport
from agvshop.domain.storage.documents import Document, convert, parse_json, require_format, to_json
from agvshop.domain.storage.files import PathLike, decode, read_bytes, write_whole
from agvshop.domain.storage.shop_document import shop_arguments, shop_to_document
from agvshop.domain.values import (
    MAX_FILE_BYTES,
    Unchanging,
    from_fraction,
    settle,
    valid_count,
    valid_name,
    valid_number,
)

ALWAYS_WRITTEN = ("down", "retired", "delayed_objective", "moved", "newly_late", "done_again")


class Assumptions(msgspec.Struct, frozen=True):
    """How much of the time since the old plan nobody has reported. The first three count operations."""

    as_planned: int = 0
    shifted: int = 0  # to another time than the plan's
    not_begun: int = 0  # though the plan had them begin
    trips: int = 0


class Replanning(msgspec.Struct, frozen=True):
    """The events that hold for later replans too, what was reported, and how this plan differs from the last."""

    down: tuple[Breakdown, ...] = ()
    retired: tuple[str, ...] = ()
    delayed_objective: int | float = 0  # of the old plan, merely delayed
    moved: int = 0  # operations, to another machine
    newly_late: tuple[str, ...] = ()
    done_again: tuple[tuple[str, int], ...] = ()  # job and operation
    arrivals: dict[str, int | float] = {}  # of the jobs that a replan added
    reports: tuple[OperationReport, ...] = ()
    vehicle_reports: tuple[VehicleReport, ...] = ()
    assumed: Assumptions | None = None
    frozen: int = 0  # operations
    gone: tuple[str, ...] = ()  # the jobs that the new shop lacks
    # Only stored results have these two, whose past was made to obey the rules.
    stand_ins: tuple[str, ...] = ()  # vehicles that do not exist, and are among the retired
    planned_jobs: dict[str, dict[str, Any]] = {}  # as they were before their times were made to fit

    def __post_init__(self) -> None:
        valid_number(self.delayed_objective, "the objective of the delayed plan")
        for name in (*self.retired, *self.newly_late, *self.stand_ins, *(job for job, _ in self.done_again)):
            valid_name(name, "a name")

    def to_document(self) -> dict[str, Any]:
        return {key: value for key, value in msgspec.to_builtins(self).items() if value or key in ALWAYS_WRITTEN}


RESULT_FORMATS = ("agvshop-result/1", "agvshop-result/2", "agvshop-result/3", "agvshop-result/4")


class Improvement(msgspec.Struct, frozen=True):
    """A new best schedule, and when it was found. It has an `objective` only where that is not the makespan."""

    seconds: float
    makespan: int | float
    evaluations: int = 0
    objective: int | float | msgspec.UnsetType = msgspec.UNSET

    @property
    def value(self) -> float:
        return self.makespan if self.objective is msgspec.UNSET else self.objective


class ModelOutcome(msgspec.Struct, frozen=True):
    """How the solve of a changed `MilpModel` ended, in that model's own terms.

    Attributes:
        status: `optimal` if the solver's bound meets its solution, `infeasible` if it proved that there is none, and
            `unbounded` if the objective has no limit.
        objective: The value of the model's objective.
        bound: The solver's bound on that; an upper one if it is maximised.
        has_shop_objective: Whether the model still minimises the shop's objective.
        removed: Those of the model's own rows that were deactivated, deleted or replaced.
    """

    status: Literal["optimal", "feasible", "infeasible", "unbounded", "unknown"]
    objective: int | float | None
    bound: int | float | None
    has_shop_objective: bool = True
    removed: tuple[str, ...] = ()

    def __str__(self) -> str:
        if self.objective is None:
            return "no solution" if self.status == "unknown" else self.status
        if self.status == "optimal":
            return f"objective {self.objective}, proven optimal"
        return f"objective {self.objective}, " + ("no bound" if self.bound is None else f"bound {self.bound}")


class ExactOutcome(msgspec.Struct, frozen=True):
    """What an exact solver itself did, apart from its start and from any other bound.

    Attributes:
        method: `milp` or `cpsat`.
        solver: What solved that model.
        status: `optimal` only if its own bound meets its schedule. `not run` if the gap closed, or the time ran
            out, before it had a model.
        objective: The value of the best schedule that it had.
        bound: The best that it proved.
        schedule: `own` if it found that schedule, and `start` if it was given it and found none better.
        nodes: Those of its search trees; for CP-SAT, its branches. None if the solver does not tell, or was
            stopped because another bound closed the gap.
        seconds: With the start of its process and the building of its models.
        rows: Those of its last model, before any presolve.
        variables: Likewise.
    """

    method: str
    solver: str
    status: Literal["optimal", "feasible", "unknown", "not run"]
    objective: int | float | None = None
    bound: int | float | None = None
    schedule: Literal["own", "start"] | None = None
    nodes: int | None = None
    seconds: float = 0
    rows: int | None = None
    variables: int | None = None

    def __str__(self) -> str:
        if self.status == "not run":
            return f"{self.solver} did not run"
        found = {"own": f"found {self.objective}", "start": f"did not improve on its start of {self.objective}"}
        bound = "no bound" if self.bound is None else f"a bound of {self.bound}"
        nodes = "" if self.nodes is None else f" and {self.nodes:,} nodes"
        return (
            f"{self.solver} {found.get(self.schedule or '', 'found no schedule')}, "
            f"and proved {'that optimal' if self.status == 'optimal' else bound}, in {self.seconds:.1f} s{nodes}"
        )


@dataclass(frozen=True, repr=False)
class Result(Unchanging):
    """A shop, the best schedule found for it, the best bound proven, and how they were obtained.

    `lower_bound`, `gap` and `status` speak of the shop's objective, which is by default the makespan. After
    `replan` they hold for plans with this past, and `replanning` says what changed. From a changed `MilpModel` they
    hold for the schedules that it allows, and `model` has its own value, bound and status. With traffic,
    `without_traffic` is the best objective that the search found while it let vehicles pass through each other.
    `exact` says what an exact solver did, as the method or as its warm start.
    """

    shop: Shop
    schedule: Schedule | None
    lower_bound: float | None = None
    bound_source: str | None = None
    method: str | None = None
    seed: int | None = None
    seconds: float | None = None
    evaluations: int = 0
    interrupted: bool = False
    version: str | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)
    notes: Sequence[str] = ()
    improvements: Sequence[Improvement] = ()
    replanning: Replanning | None = None
    model: ModelOutcome | None = None
    without_traffic: float | None = None
    exact: ExactOutcome | None = None

    def __post_init__(self) -> None:
        settle(self, notes=tuple(self.notes), improvements=tuple(self.improvements))
        if self.schedule is not None and self.schedule.shop is not self.shop:
            settle(self, schedule=replace(self.schedule, shop=self.shop))
        valid_count(self.evaluations, "the number of evaluations", least=0)
        for name in ("lower_bound", "seconds"):
            if (number := getattr(self, name)) is not None and valid_number(number, name) < 0:
                raise InputError(f"{name} must not be negative, but is {number}")
        for name in ("method", "bound_source"):
            if (text := getattr(self, name)) is not None:
                valid_name(text, name)

    @property
    def notices(self) -> Sequence[str]:
        """What was assumed when the shop, and any report from the floor, was read."""
        return self.shop.notices

    @property
    def now(self) -> float:
        """The moment from which it plans: that of its shop's state, or of its last replan."""
        return max([self.shop.state.at, *(self.schedule.replanned_at if self.schedule else ())])

    @property
    def history(self) -> History:
        """What went before the state of its shop. It is empty if the schedule holds everything."""
        return self.shop.history

    @property
    def makespan(self) -> float | None:
        return None if self.schedule is None else self.schedule.makespan

    @cached_property
    def objective(self) -> float | None:
        """The value of the shop's objective."""
        return None if self.schedule is None else objective_value(self.shop, self.schedule)

    @cached_property
    def measures(self) -> Mapping[str, float] | None:
        """All of them, by name."""
        if self.schedule is None:
            return None
        return {name: from_fraction(value) for name, value in exact_measures(self.shop, self.schedule).items()}

    @property
    def status(self) -> Literal["optimal", "feasible", "unknown"]:
        if self.schedule is None:
            return "unknown"
        return "optimal" if self.lower_bound == self.objective else "feasible"

    @property
    def gap(self) -> float | None:
        """(objective - lower_bound) / objective."""
        if self.objective is None or self.lower_bound is None:
            return None
        return relative_gap(self.objective, self.lower_bound)

    def to_document(self) -> Document:
        replanned_at = () if self.schedule is None else self.schedule.replanned_at
        outcome = "status", "makespan", "objective", "measures", "lower_bound", "bound_source", "gap"
        names = ("method", "seed", *outcome, "seconds", "evaluations", "interrupted", "version", "settings", "notes")
        # With no lanes, an instance holds only the times. Pictures and orders for the fleet need more of the floor.
        layout = self.shop.layout
        points, instance = layout.coordinates, shop_to_document(self.shop)
        history = {"history": instance.pop("history")} if "history" in instance else {}
        document: Document = msgspec.to_builtins(
            {
                "format": RESULT_FORMATS[-1],
                **{name: getattr(self, name) for name in names},
                **({"notices": self.notices} if self.notices else {}),
                **({"dated_until": self.shop.dated_until} if self.shop.dated_until else {}),
                **({"replanned_at": replanned_at} if replanned_at else {}),
                **({"replanning": self.replanning.to_document()} if replanned_at and self.replanning else {}),
                **({"changed_model": self.model} if self.model else {}),
                **({"exact_solver": self.exact} if self.exact else {}),
                **({} if self.without_traffic is None else {"without_traffic": self.without_traffic}),
                **({} if points in (None, grid_points(self.shop.machines)) else {"coordinates": points}),
                **({"roadmap": layout.roadmap} if layout.roadmap and not layout.network else {}),
                "instance": instance,
                "operations": () if self.schedule is None else self.schedule.operations,
                "moves": () if self.schedule is None else self.schedule.moves,
                **history,
                "improvements": self.improvements,
            }
        )
        return document

    def save(self, path: PathLike) -> None:
        """Write the result file, which `read_result` reads back."""
        write_whole(path, to_json(self.to_document()))

    def __repr__(self) -> str:
        value = f"{'makespan' if self.shop.minimises_makespan else 'objective'} {self.objective}"
        changed = f"; changed model: {self.model}" if self.model else ""
        return f"<Result {self.shop.name!r}: {self.status}, {value}, bound {self.lower_bound}{changed}>"


def relative_gap(value: float, bound: float) -> float:
    return (value - bound) / value if value else 0.0


class ResultFields(msgspec.Struct):
    """Other programs may add keys of their own."""

    makespan: int | float | None
    operations: list[Operation]
    moves: list[Move]
    instance: Any = None
    history: Any = None
    coordinates: Any = None
    roadmap: Roadmap | None = None
    lower_bound: int | float | None = None
    bound_source: str | None = None
    method: str | None = None
    seed: int | None = None
    seconds: float | None = None
    evaluations: int = 0
    interrupted: bool = False
    version: str | None = None
    settings: dict[str, Any] = {}
    notes: list[str] = []
    notices: tuple[str, ...] = ()
    dated_until: dict[str, int | float] = {}
    improvements: list[Improvement] = []
    replanned_at: list[int | float] = []
    replanning: Replanning | None = None
    model: ModelOutcome | None = msgspec.field(default=None, name="changed_model")
    without_traffic: int | float | None = None
    exact: ExactOutcome | None = msgspec.field(default=None, name="exact_solver")


def shop_arguments_in(document: Document) -> Document:
    """The arguments of `Shop` for the instance of a result, with all that the result keeps beside it."""
    fields = convert({**document, "operations": (), "moves": (), "makespan": None}, ResultFields)
    if (instance := fields.instance) is None:
        raise InputError("the result holds no instance; name one with --instance")
    if document["format"] == RESULT_FORMATS[3] and fields.history is not None and isinstance(instance, dict):
        instance = instance | {"history": fields.history}
    with located("field instance"):
        arguments: Document = shop_arguments(instance) | {"notices": fields.notices, "dated_until": fields.dated_until}
    if "state" not in arguments and fields.replanning is not None and fields.replanning.retired:
        arguments["state"] = FloorState(retired=fields.replanning.retired)  # Older formats kept them only here.
    if (layout := arguments.get("layout")) is not None:
        points = layout.coordinates
        with suppress(InputError, TypeError):  # Another program may use the key for something else.
            points = {name: valid_point(name, fields.coordinates[name]) for name in fields.coordinates}
        arguments["layout"] = layout.altered(roadmap=layout.roadmap or fields.roadmap, coordinates=points)
    return arguments


def result_from_document(document: object, shop: Shop | None = None) -> Result:
    document = require_format(document, *RESULT_FORMATS)
    fields = msgspec.structs.asdict(convert(document, ResultFields))
    operations, moves, makespan = map(fields.pop, ("operations", "moves", "makespan"))
    for name in ("instance", "history", "coordinates", "roadmap", "notices", "dated_until"):
        del fields[name]
    if shop is None:
        arguments = shop_arguments_in(document)
        with located("field instance"):
            shop = Shop(**arguments)
    if makespan is None and (operations or moves):
        raise InputError("field makespan: a schedule needs its makespan")
    replanned_at = fields.pop("replanned_at")
    return Result(shop, None if makespan is None else Schedule(operations, moves, makespan, replanned_at), **fields)


def read_result(path: PathLike, shop: Shop | None = None) -> Result:
    """Read a result file, without judging its schedule. `shop` stands in for the embedded instance."""
    with located(path):
        return result_from_document(read_result_document(path), shop)


def read_result_document(path: PathLike) -> Any:
    # A result holds an instance, which may itself be at the limit, its history and a schedule.
    return parse_json(decode(read_bytes(path, limit=3 * MAX_FILE_BYTES)))
