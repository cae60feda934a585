"""What a campaign is: shops x methods x seeds, under stated limits."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import msgspec

from agvshop.domain.errors import InputError, located
from agvshop.domain.results.front import Objectives, OwnMeasure, valid_objectives
from agvshop.domain.results.result import Result
from agvshop.domain.results.schedule import Schedule
from agvshop.domain.shop.rules import describe_objective
from agvshop.domain.shop.shop import Shop
from agvshop.domain.storage.documents import Document, to_json
from agvshop.domain.storage.files import PathLike
from agvshop.domain.storage.shop_document import INSTANCE_FORMATS, shop_to_document
from agvshop.domain.values import distinct_names, valid_count, valid_number
from agvshop.planning.front import shop_for_front
from agvshop.runtime.run.run import Solver
from agvshop.runtime.run.runner import (
    Options,
    WarmStart,
    as_warm_start,
    default_time_limit,
    require_valid_start,
    settings_of,
)

CAMPAIGN_FORMAT = "agvshop-campaign/1"
LEAST_REFERENCE_SECONDS = 10  # A limit that suits heuristics may not even let a solver start.


@dataclass(frozen=True)
class Method:
    """A solver under the label that it has in tables.

    `warm_start` is as for `solve`. A schedule or a result must be one of every shop of the campaign.
    """

    label: str
    solver: Solver
    warm_start: WarmStart | Result | PathLike = None


class RunKey(NamedTuple):
    """One run: positions in the campaign's lists of shops and methods, and a seed."""

    shop: int
    method: int
    seed: int


class ShopEntry(msgspec.Struct, frozen=True, omit_defaults=True):
    name: str
    sha256: str
    time_limit: float
    objective: str = "makespan"


class MethodEntry(msgspec.Struct, frozen=True):
    label: str
    solver: str
    settings: dict[str, Any]
    warm_start: str | None = None
    is_reference: bool = False

    @property
    def given_settings(self) -> dict[str, Any]:
        """One that is None counts as absent, so that a method may gain such a setting and its folders still resume."""
        return {name: value for name, value in self.settings.items() if value is not None}

    @property
    def factors(self) -> dict[str, Any]:
        """The settings that its label names, as a sweep's does."""
        named = sorted((self.label.find(f" {name}="), name) for name in self.settings)
        return {name: self.settings[name] for position, name in named if position >= 0}

    @property
    def family(self) -> str:
        """The label without the settings that it names."""
        return self.label.partition(f" {next(iter(self.factors))}=")[0] if self.factors else self.label


class Manifest(msgspec.Struct, frozen=True):
    """Everything that decides a campaign's results. A folder holds the runs of exactly one manifest."""

    format: str
    instances: list[ShopEntry]
    methods: list[MethodEntry]
    runs: int
    seed: int
    max_evaluations: int | None = None
    reference_time_limit: float | None = None
    objectives: list[str] = []  # With any, each run keeps a front.

    @property
    def measure(self) -> str:
        """What tables and charts call the value by which the runs are judged."""
        if self.objectives:
            return "hypervolume"
        return "makespan" if all(shop.objective == "makespan" for shop in self.instances) else "objective"

    @property
    def factors(self) -> list[str]:
        return list(dict.fromkeys(name for method in self.methods for name in method.factors))

    def all_runs(self) -> Iterator[RunKey]:
        """Seed by seed, so that a campaign cut short still covers every shop and method."""
        for seed in range(self.seed, self.seed + self.runs):
            for shop in range(len(self.instances)):
                for index, method in enumerate(self.methods):
                    if seed == self.seed or not method.is_reference:
                        yield RunKey(shop, index, seed)

    def differences(self, other: "Manifest") -> list[str]:
        def comparable(manifest: Manifest) -> dict[str, Any]:
            methods = [msgspec.structs.replace(m, settings=m.given_settings) for m in manifest.methods]
            return msgspec.structs.asdict(manifest) | {"methods": methods}

        ours, theirs = comparable(self), comparable(other)
        return [name for name in ours if ours[name] != theirs[name]]

    def evaluations(self, key: RunKey) -> int | None:
        return None if self.methods[key.method].is_reference else self.max_evaluations

    def time_limit(self, key: RunKey) -> float:
        usual = self.instances[key.shop].time_limit
        if self.methods[key.method].is_reference:
            return self.reference_time_limit or max(usual, LEAST_REFERENCE_SECONDS)
        return usual


class PlannedRun(NamedTuple):
    """All that a worker needs for one run. It reads no file."""

    key: RunKey
    shop: Shop
    solver: Solver
    options: Options
    objectives: Mapping[str, OwnMeasure | None]


@dataclass(frozen=True)
class Campaign:
    """Each of the `references` is run once on each shop, to say how far the others are from the optimum."""

    shops: Sequence[Shop]
    methods: Sequence[Method]
    runs: int = 1
    seed: int = 1
    time_limit: float | None = None
    seconds_per_job: float | None = None
    max_evaluations: int | None = None
    references: Sequence[Method] = ()
    reference_time_limit: float | None = None
    objectives: Objectives | None = None

    def __post_init__(self) -> None:
        if not self.shops or not self.methods:
            raise InputError("a campaign needs at least one instance and one method")
        distinct_names((shop.name for shop in self.shops), "instance")
        distinct_names((method.label for method in self.all_methods), "method")
        valid_count(self.runs, "the number of runs", most=100_000)
        Options(self.time_limit, self.max_evaluations, self.seed)
        Options(self.reference_time_limit)
        if self.seconds_per_job is not None:
            if self.time_limit is not None:
                raise InputError("give either a time limit or seconds per job, not both")
            if valid_number(self.seconds_per_job, "the seconds per job") <= 0:
                raise InputError(f"the seconds per job must be above zero, but are {self.seconds_per_job}")
        for method, start in zip(self.all_methods, self.warm_starts, strict=True):
            for shop in self.shops:
                with located(f"{method.label} on {shop.name}"):
                    require_valid_start(shop, start)
            if self.measures and (start is not None or self.references):
                raise InputError(
                    "a campaign of fronts has no warm starts or exact runs, since each front is one method's"
                )
            if not self.measures and getattr(method.solver, "finds_only_fronts", False):
                raise InputError(
                    f"{method.label} is for several objectives; name them, as in --objectives makespan,energy"
                )
        for shop in self.shops if self.measures else ():
            with located(shop.name):
                shop_for_front(shop, self.measures)

    @cached_property
    def measures(self) -> dict[str, OwnMeasure | None]:
        """Those of its fronts, if it has any."""
        return {} if self.objectives is None else valid_objectives(self.objectives)

    @property
    def all_methods(self) -> list[Method]:
        return [*self.methods, *self.references]

    @cached_property
    def warm_starts(self) -> list[WarmStart]:
        return [as_warm_start(None, method.warm_start) for method in self.all_methods]

    def manifest(self) -> Manifest:
        shops = [
            ShopEntry(s.name, _fingerprint(_as_solved(s)), self._time_limit(s), describe_objective(s.objective))
            for s in self.shops
        ]
        methods = [
            MethodEntry(
                m.label, m.solver.name, settings_of(m.solver, self.shops), _describe(start), n >= len(self.methods)
            )
            for n, (m, start) in enumerate(zip(self.all_methods, self.warm_starts, strict=True))
        ]
        limits = (self.max_evaluations, self.reference_time_limit)
        return Manifest(CAMPAIGN_FORMAT, shops, methods, self.runs, self.seed, *limits, list(self.measures))

    def upgraded(self, stored: Manifest) -> Manifest:
        """One that an earlier release stored, as this one would write it for the same campaign."""
        shops = {shop.name: shop for shop in self.shops}
        instances = [
            _upgraded(entry, shops[entry.name]) if entry.name in shops else entry for entry in stored.instances
        ]
        methods = [
            msgspec.structs.replace(m, settings=m.settings | {"windows": None}) if m.solver == "hybrid" else m
            for m in stored.methods
        ]
        return msgspec.structs.replace(stored, instances=instances, methods=methods)

    def task(self, key: RunKey, manifest: Manifest) -> PlannedRun:
        method, start = self.all_methods[key.method], self.warm_starts[key.method]
        options = Options(manifest.time_limit(key), manifest.evaluations(key), key.seed, workers=1, warm_start=start)
        return PlannedRun(key, self.shops[key.shop], method.solver, options, self.measures)

    def _time_limit(self, shop: Shop) -> float:
        if self.seconds_per_job is not None:
            return round(float(self.seconds_per_job) * len(shop.jobs), 6)
        return float(self.time_limit or default_time_limit(shop))


def _describe(start: WarmStart) -> str | None:
    """So closely that a folder is not resumed with another."""
    if start is None or isinstance(start, str):
        return start
    if isinstance(start, Schedule):
        return f"schedule {_fingerprint(repr((start.operations, start.moves)))[:12]}"
    settings = (f"{name}={value}" for name, value in settings_of(start).items() if name != "quick_start")
    return " ".join([start.name, *settings])


def _fingerprint(document: object) -> str:
    return hashlib.sha256(to_json(document).encode()).hexdigest()


def _upgraded(entry: ShopEntry, shop: Shop) -> ShopEntry:
    """Its fingerprint may be that of a document in an older format. The first had no objective."""
    document = _as_solved(shop)
    older = [document | {"format": name} for name in INSTANCE_FORMATS[:-1]]
    if shop.minimises_makespan:
        del older[0]["objective"]
    is_same = entry.sha256 in map(_fingerprint, older)
    return msgspec.structs.replace(entry, sha256=_fingerprint(document)) if is_same else entry


def _as_solved(shop: Shop) -> Document:
    """Its document, without the roadmap, which changes no run."""
    return shop_to_document(shop.altered(layout=shop.layout.altered(roadmap=None)))
