"""A campaign's folder. Each run is one file, written whole; runs.csv is only ever derived from those."""

import logging
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import zip_longest
from pathlib import Path
from typing import NamedTuple, Self

import filelock
import msgspec

from agvshop.domain.errors import InputError, counted, located
from agvshop.domain.results.result import ExactOutcome, Improvement, ModelOutcome
from agvshop.domain.storage.documents import convert, parse_json, require_format, to_json
from agvshop.domain.storage.files import (
    PathLike,
    decode,
    make_folder,
    read_bytes,
    require_writable,
    write_whole,
    writing,
)
from agvshop.experiments.campaign import CAMPAIGN_FORMAT, Manifest, MethodEntry, RunKey
from agvshop.experiments.indicators import Indicators, Rows, indicators_of
from agvshop.formats.tables.writing import csv_text
from agvshop.runtime.run.run import MOST_RESERVE

FAILURE_FORMAT = "agvshop-failure/1"
COLUMNS = ("instance", "method", "seed", "makespan", "lower_bound", "status", "seconds", "gap")
MORE_COLUMNS = ("evaluations", "seconds_to_best", "error", "file")
FRONT_COLUMNS = ("instance", "method", "seed", "points", "hypervolume", "igd_plus", "status", "seconds", "evaluations")
REPORT_FILES = "report.html", "gaps.html", "gaps.csv", "exact.csv", "tables", "figures"
log = logging.getLogger(__name__)


class RunOutcome(NamedTuple):
    """How a run ended: the text of its result file, or what went wrong."""

    key: RunKey
    document: str | None = None
    error: str | None = None


class StoredRun(msgspec.Struct):
    """A stored run without its schedule."""

    status: str
    makespan: int | float | None = None
    objective: int | float | None = None
    lower_bound: int | float | None = None
    bound_source: str | None = None
    gap: float | None = None
    seconds: float | None = None
    evaluations: int | None = None
    improvements: list[Improvement] = []
    error: str | None = None
    changed_model: ModelOutcome | None = None
    exact_solver: ExactOutcome | None = None
    notes: list[str] = []
    values: list[list[int | float]] = []  # of a front's points
    weighted_sums: int = 0

    def __post_init__(self) -> None:
        if self.objective is None:  # Format 1 knows only the makespan.
            self.objective = self.makespan

    @property
    def seconds_to_best(self) -> float | None:
        best = min(self.improvements, key=lambda improvement: improvement.value, default=None)
        return None if best is None else best.seconds


class Store:
    def __init__(self, folder: PathLike, manifest: Manifest) -> None:
        self.folder = Path(folder)
        self.manifest = manifest

    @property
    def columns(self) -> tuple[str, ...]:
        if objectives := self.manifest.objectives:
            return (*FRONT_COLUMNS, *(f"least_{name}" for name in objectives), "error", "file", "cut_short")
        return COLUMNS + MORE_COLUMNS + (("objective",) if self.manifest.measure != "makespan" else ()) + ("cut_short",)

    def factor_columns(self, beside: Sequence[str]) -> list[str]:
        return [f"setting {name}" if name in beside else name for name in self.manifest.factors]

    def factor_cells(self, method: MethodEntry) -> list[object]:
        return [method.factors.get(name) for name in self.manifest.factors]

    @classmethod
    def open(cls, folder: PathLike) -> Self:
        path = Path(folder, "campaign.json")
        if not path.is_file():
            raise InputError(f"{folder} is not a campaign's folder: it has no campaign.json")
        with located(path):
            document = require_format(parse_json(decode(read_bytes(path), "utf-8")), CAMPAIGN_FORMAT)
            return cls(folder, convert(document, Manifest))

    @contextmanager
    def claimed(self, upgraded: Callable[[Manifest], Manifest]) -> Iterator[None]:
        """Create the folder, or make sure that it holds this same campaign and nobody else is running it."""
        make_folder(self.folder)
        lock = filelock.FileLock(self.folder / ".lock")
        with writing(self.folder):
            try:
                lock.acquire(timeout=0)
            except filelock.Timeout:
                raise InputError(f"{self.folder} is in use by a campaign that is still running") from None
        try:
            self._create_or_compare(upgraded)
            yield
        finally:
            lock.release()

    def _create_or_compare(self, upgraded: Callable[[Manifest], Manifest]) -> None:
        if (self.folder / "campaign.json").exists():
            stored = self.open(self.folder).manifest
            if stored != self.manifest and (changed := self.manifest.differences(upgraded(stored))):
                what = ", ".join(changed).replace("instances", "instances or time limits")
                raise InputError(
                    f"{self.folder} holds a campaign with other settings ({what}); "
                    "repeat the settings in its campaign.json, or choose another folder"
                )
        elif any(self.folder.glob("runs/*")) or (self.folder / "runs.csv").exists():
            raise InputError(f"{self.folder} holds runs but no campaign.json; choose another folder")
        elif taken := [name for name in REPORT_FILES if (self.folder / name).exists()]:
            raise InputError(f"{self.folder} holds {taken[0]}, which a report would replace; choose another folder")
        else:
            write_whole(self.folder / "campaign.json", to_json(msgspec.to_builtins(self.manifest)))
        make_folder(self.folder / "runs")
        for draft in self.folder.glob("runs/.agvshop-*.part"):
            draft.unlink()

    def path(self, key: RunKey) -> Path:
        # Numbers, since a name could be anything.
        return self.folder / "runs" / f"i{key.shop + 1:03}-m{key.method + 1:02}-s{key.seed}.json"

    def record(self, key: RunKey) -> StoredRun | None:
        """The stored run. One that is missing or damaged counts as not yet run."""
        try:
            return msgspec.json.decode(self.path(key).read_bytes(), type=StoredRun)
        except (FileNotFoundError, msgspec.DecodeError, UnicodeError):
            return None

    def records(self) -> Iterator[tuple[RunKey, StoredRun]]:
        for key in self.manifest.all_runs():
            if (record := self.record(key)) is not None:
                yield key, record

    def indicators(self, records: Iterable[tuple[RunKey, StoredRun]]) -> dict[RunKey, Indicators]:
        """Of those runs that have a front. Each depends on all the runs of its instance."""
        fronts: dict[int, dict[RunKey, Rows]] = defaultdict(dict)
        for key, record in (item for item in records if item[1].values):
            fronts[key.shop][key] = record.values
        return {key: own for of_shop in fronts.values() for key, own in indicators_of(of_shop).items()}

    def is_cut_short(self, key: RunKey, record: StoredRun) -> bool:
        """Whether the clock ended a run that was to have a number of evaluations."""
        budget = self.manifest.evaluations(key)
        if budget is None or record.status in ("optimal", "failed") or (record.evaluations or 0) >= budget:
            return False
        return (record.seconds or 0) >= (1 - MOST_RESERVE) * self.manifest.time_limit(key)

    def unfair_endings(self, records: Iterable[tuple[RunKey, StoredRun]]) -> list[str]:
        """A sentence for each method that has such runs among these."""
        counts = defaultdict(list)
        for key, record in records:
            if self.is_cut_short(key, record):
                counts[self.manifest.methods[key.method].label].append(record.evaluations or 0)
        return [
            f"{label}: the time limit ended {counted(len(made), 'run')} before the {self.manifest.max_evaluations:,} "
            f"evaluations, after as few as {min(made):,}. For a fair comparison, run it again with a longer time limit."
            for label, made in counts.items()
        ]

    def add(self, outcome: RunOutcome) -> None:
        failure = {"format": FAILURE_FORMAT, "status": "failed", "error": outcome.error}
        text = outcome.document or to_json(failure)
        write_whole(self.path(outcome.key), text)
        row = self._row(outcome.key, msgspec.json.decode(text, type=StoredRun))
        # Excel locks a file that it shows. The row is not lost, since the table is rebuilt at the end.
        with suppress(OSError), (self.folder / "runs.csv").open("ab") as table:
            table.write(csv_text([row]).encode())

    def rebuild_table(self) -> None:
        try:
            require_writable(self.folder / "runs.csv")  # No draft need be kept of what can be made again.
            write_whole(self.folder / "runs.csv", self.table())
        except InputError as error:
            log.warning("%s. Every run is stored, and the same command brings the table up to date.", error)

    def table(self) -> str:
        headings = [*self.columns, *self.factor_columns(self.columns)]
        indicators = self.indicators(records := list(self.records()))
        return csv_text([headings, *(self._row(key, record, indicators.get(key)) for key, record in records)])

    def _row(self, key: RunKey, record: StoredRun, indicators: Indicators | None = None) -> list[object]:
        """While a campaign of fronts runs, its newest rows lack their indicators."""
        least = [min(side) for side in zip(*record.values, strict=True)]
        own = {
            **{f"least_{name}": value for name, value in zip_longest(self.manifest.objectives, least)},
            **(dict.fromkeys(Indicators._fields) if indicators is None else indicators._asdict()),
            "points": len(record.values),
            "instance": self.manifest.instances[key.shop].name,
            "method": self.manifest.methods[key.method].label,
            "seed": key.seed,
            "file": f"runs/{self.path(key).name}",
            "cut_short": self.is_cut_short(key, record),
        }
        cells = [own[name] if name in own else getattr(record, name) for name in self.columns]
        return cells + self.factor_cells(self.manifest.methods[key.method])
