"""A campaign's stored runs, grouped for reporting."""

import logging
from collections import Counter, defaultdict
from collections.abc import Callable
from copy import copy
from typing import NamedTuple, Self

from agvshop.domain.errors import InputError, counted
from agvshop.domain.shop.rules import in_words
from agvshop.domain.values import format_time
from agvshop.experiments.campaign import RunKey
from agvshop.experiments.store import Store, StoredRun
from agvshop.model.bounds.opening import UNUSED_START

CUT_SHORT = "†"
log = logging.getLogger(__name__)


class Solved(NamedTuple):
    """A run that ended with a schedule. The value of a front is its hypervolume."""

    key: RunKey
    value: float
    record: StoredRun


class Runs:
    def __init__(self, store: Store) -> None:
        self.store, manifest = store, store.manifest
        self.instances = [shop.name for shop in manifest.instances]
        self.methods = [method.label for method in manifest.methods if not method.is_reference]
        self.measure = manifest.measure
        self.records: dict[str, list[StoredRun]] = defaultdict(list)
        self.solved: dict[tuple[str, str], list[Solved]] = defaultdict(list)
        self._cut_short: dict[str, set[str]] = defaultdict(set)
        self.stored = stored = list(store.records())
        self.indicators = store.indicators(stored)
        for key, record in stored:
            instance, method = self.instances[key.shop], manifest.methods[key.method].label
            if store.is_cut_short(key, record):
                self._cut_short[method].add(instance)
            self.records[instance].append(record)
            if (value := self.indicators[key].hypervolume if record.values else record.objective) is not None:
                self.solved[instance, method].append(Solved(key, value, record))
        if not self.solved:
            raise InputError(f"{store.folder} has no run with a schedule yet; see its runs.csv")
        self.shared_instances = [case for case in self.instances if all(self.values(case, m) for m in self.methods)]
        self.solved_instances = [case for case in self.instances if any(self.values(case, m) for m in self.methods)]
        self._unfair_endings = store.unfair_endings(stored)
        for sentence in self._unfair_endings:
            log.warning("%s", sentence)

    def valued(self, value_of: Callable[[Solved], float]) -> Self:
        """The same runs, judged by another value."""
        twin = copy(self)
        twin.solved = defaultdict(
            list, {k: [r._replace(value=value_of(r)) for r in own] for k, own in self.solved.items()}
        )
        return twin

    def values(self, instance: str, method: str) -> list[float]:
        return [run.value for run in self.solved[instance, method]]

    def is_cut_short(self, method: str, instance: str | None = None) -> bool:
        return bool(self._cut_short[method]) if instance is None else instance in self._cut_short[method]

    def least(self, instance: str) -> float | None:
        return min((run.objective for run in self.records[instance] if run.objective is not None), default=None)

    def best(self, instance: str, methods: list[str]) -> Solved | None:
        runs = [run for method in methods for run in self.solved[instance, method]]
        return min(runs, key=lambda run: run.value, default=None)

    def warnings(self) -> list[str]:
        unused = Counter(
            self.store.manifest.methods[key.method].label
            for key, record in self.stored
            if any(note.startswith(UNUSED_START) for note in record.notes)
        )
        return [f"{CUT_SHORT} {sentence}" for sentence in self._unfair_endings] + [
            f"{method}: {counted(count, 'run')} had no schedule from the warm start, and at most its bound. "
            "The notes in their result files say why."
            for method, count in unused.items()
        ]

    def protocol(self) -> list[str]:
        """Sentences that say how the runs were made, and which are missing."""
        manifest = self.store.manifest
        evaluations = f" or {manifest.max_evaluations:,} evaluations" if manifest.max_evaluations else ""
        sentences = [
            f"{counted(len(self.instances), 'instance')}, {counted(len(self.methods), 'method')} and "
            f"{counted(manifest.runs, 'seed')} from {manifest.seed}. "
            f"Each run had one core for up to {self._time_limits(method=0)}{evaluations}."
        ]
        if manifest.objectives:
            sentences.append(f"Each kept a front of {' against '.join(map(in_words, manifest.objectives))}.")
        elif self.measure != "makespan":
            objectives = dict.fromkeys(shop.objective for shop in manifest.instances)
            sentences.append(f"The objective is {'; or, by instance, '.join(objectives)}.")
        records = [record for key, record in self.stored if not manifest.methods[key.method].is_reference]
        lacking = {
            "not yet made": sum(1 for _ in manifest.all_runs()) - len(self.stored),
            "failed": sum(record.status == "failed" for record in records),
            "ended with no schedule": sum(record.status == "unknown" for record in records),
        }
        sentences += [
            f"Left out of every figure: {counted(count, 'run')} {why}." for why, count in lacking.items() if count
        ]
        return sentences + [self._describe(index) for index in range(len(manifest.methods))]

    def _describe(self, index: int) -> str:
        method = self.store.manifest.methods[index]
        settings = method.given_settings | ({"warm start": method.warm_start} if method.warm_start else {})
        listed = ", ".join(f"{name} {value}" for name, value in settings.items())
        once = f" It ran once on each instance, for up to {self._time_limits(index)}." if method.is_reference else ""
        sums = max((record.weighted_sums for key, record in self.stored if key.method == index), default=0)
        weighted = f" It is for one objective, so each front comes from up to {sums} weighted sums." if sums else ""
        return f"{method.label}: {listed or 'no settings'}.{once}{weighted}"

    def _time_limits(self, method: int) -> str:
        manifest = self.store.manifest
        limits = [manifest.time_limit(RunKey(shop, method, manifest.seed)) for shop in range(len(self.instances))]
        return " to ".join(map(format_time, sorted({min(limits), max(limits)}))) + " s"
