"""An earlier result, on the new shop's clock and under the plant's own numbers of the operations."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, TypeVar

import msgspec

from agvshop.domain.activities import Move, Operation
from agvshop.domain.changes import Replanning
from agvshop.domain.history import NO_HISTORY, History, PastOperation
from agvshop.domain.job import Job
from agvshop.domain.measures import changeovers
from agvshop.domain.reports import Key, OperationReport
from agvshop.domain.result import Result
from agvshop.domain.schedule import Schedule
from agvshop.domain.shop import Shop
from agvshop.domain.values import later_by

T = TypeVar("T", Operation, Move, PastOperation, OperationReport)
UNLOADING = ""  # in a key, for the trip after a job's last operation


def whole_jobs(shop: Shop) -> dict[str, Job]:
    """With all that a running shop has behind it put back, and with any changes that its user has made since."""
    history = shop.history
    if not history.jobs:
        return {job.name: job for job in shop.jobs}
    jobs = {job.name: _restored(job, history) if job.name in history.jobs else job for job in shop.jobs}
    jobs |= {job.name: job for job, _ in history.completions if job.name not in jobs}
    return {
        name: job
        if all(n.job in jobs for n in job.needs)
        else replace(job, needs=[n for n in job.needs if n.job in jobs])
        for name, job in jobs.items()
    }


def _restored(job: Job, history: History) -> Job:
    whole, altered = history.jobs[job.name], history.altered.get(job.name, ())
    times = {number: own for number, own in zip(job.all_numbers, job.operations, strict=True) if number not in altered}
    if not times.keys() <= set(whole.all_numbers):
        return job
    operations = tuple(map(times.get, whole.all_numbers, whole.operations))
    is_the_same = (operations, job.due, job.weight) == (whole.operations, whole.due, whole.weight)
    return whole if is_the_same else replace(whole, operations=operations, due=job.due, weight=job.weight)


class OldPlan:
    """With no result it is empty. `shift` is when the new clock's time 0 is on the old one."""

    def __init__(self, result: Result | None, new: Shop, new_jobs: Mapping[str, Job], shift: float = 0) -> None:
        self.shop, self.shift = result.shop if result else new, shift
        self.schedule = (result and result.schedule) or Schedule((), (), 0)
        self.events = (result and result.replanning) or Replanning()
        self.at = self.moment(max([self.shop.state.at, *self.schedule.replanned_at]))
        self.jobs = whole_jobs(self.shop) if result else {}
        self._renamed = dict(_renamings(self.jobs, new_jobs))
        self.open_jobs = {job.name: job for job in self.shop.jobs} if result else {}
        self.numbers = {name: [self._number(name, n) for n in job.all_numbers] for name, job in self.open_jobs.items()}
        self.operations = {self.key_of(o): self._shifted(o) for o in self.schedule.operations}
        self.routes = {number: [*map(self._shifted, route)] for number, route in self.schedule.routes().items()}
        self.trips = {self.key_of(m): m for route in self.routes.values() for m in route if m.kind == "loaded"}
        self.running = {self.key_of(o) for o in self.shop.state.running} if result else set()
        self.history = self._history(self.shop.history) if result else NO_HISTORY
        self.vehicle_numbers = dict(_vehicle_numbers(self.shop, new)) if result else {}  # the new ones, by the old

    def moment(self, time: float) -> float:
        return later_by(time, -self.shift) if self.shift else time

    def _number(self, job: str, number: str) -> str:
        return self._renamed[job].get(number, number) if job in self._renamed else number

    def key_of(self, item: Operation | Move) -> Key:
        numbers, position = self.numbers[item.job or ""], item.operation or 0
        return item.job or "", numbers[position - 1] if position <= len(numbers) else UNLOADING

    def whole_numbers(self, job: str) -> list[str]:
        return [self._number(job, number) for number in self.jobs[job].all_numbers] if job in self.jobs else []

    def times_of(self, key: Key) -> Mapping[str, float]:
        """Of what was left of an operation that the plan has."""
        return self.open_jobs[key[0]].operations[self.operations[key].operation - 1]

    def whole_times_of(self, key: Key) -> list[Mapping[str, float]]:
        """As the plant gave them. A stored result may also have them as they turned out."""
        position = self.whole_numbers(key[0]).index(key[1])
        stored = self.events.planned_jobs.get(key[0], {}).get("operations", ())
        return [*stored[position : position + 1], self.jobs[key[0]].operations[position]]

    def _shifted(self, item: T, **changes: Any) -> T:
        if self.shift:
            times = {name: getattr(item, name, None) for name in ("start", "end", "made")}
            changes |= {name: self.moment(time) for name, time in times.items() if time is not None}
            if isinstance(item, Move) and item.path:
                changes["path"] = tuple((node, self.moment(a), self.moment(b)) for node, a, b in item.path)
        return msgspec.structs.replace(item, **changes) if changes else item

    def _history(self, history: History) -> History:
        reports = self.events.reports if history == NO_HISTORY else history.reports
        return replace(
            history,
            operations=[self._shifted(o, operation=self._number(o.job, o.operation)) for o in history.operations],
            moves=[*map(self._shifted, history.moves)],
            complete={name: self.moment(end) for name, end in history.complete.items()},
            reports=[self._shifted(r, operation=self._number(*r.key)) for r in reports],
        )

    def shifted_job(self, name: str) -> Job:
        job = self.jobs[name]
        due = None if job.due is None else self.moment(job.due)
        return replace(job, release=max(0, self.moment(job.release)), due=due) if self.shift else job

    def setups_under_way(self, at: float) -> Iterator[tuple[Key, float, str | None]]:
        """The operation that each is for, since when, and its family. Set-ups are taken to be made just in time."""
        now = later_by(at, self.shift)
        for change in changeovers(self.shop, self.schedule):
            if change.free < now <= change.operation.start and (since := change.start(self.shop)) < now:
                yield self.key_of(change.operation), self.moment(since), change.after

    def setting_up(self, at: float) -> dict[str, tuple[float, str | None]]:
        """The same, by machine."""
        return {self.operations[key].machine: (since, family) for key, since, family in self.setups_under_way(at)}

    def in_terms_of(self, shop: Shop) -> Schedule:
        """All of it that a shop still has. It need not be valid there."""
        positions = {
            (job.name, number): position
            for job in shop.jobs
            for position, number in enumerate([*job.all_numbers, UNLOADING], 1)
        }
        operations = [
            o if o.operation == positions[key] else msgspec.structs.replace(o, operation=positions[key])
            for key, o in self.operations.items()
            if key in positions
        ]
        moves = [
            msgspec.structs.replace(move, vehicle=number, operation=move.job and positions[self.key_of(move)])
            for old, number in self.vehicle_numbers.items()
            for move in self.routes.get(old, ())
            if move.job is None or self.key_of(move) in positions
        ]
        return Schedule(operations, moves, 0)


def _renamings(old: Mapping[str, Job], new: Mapping[str, Job]) -> Iterator[tuple[str, dict[str, str]]]:
    """Where only one of two versions of a job has the plant's numbers, their operations are matched by position."""
    for name in old.keys() & new.keys():
        before, now = old[name], new[name]
        is_alike = len(before.operations) == len(now.operations) or set(before.all_numbers).isdisjoint(now.all_numbers)
        if bool(before.numbers) != bool(now.numbers) and is_alike and not _has_only_dropped(before, now):
            yield name, dict(zip(before.all_numbers, now.all_numbers, strict=False))


def _has_only_dropped(before: Job, now: Job) -> bool:
    """Such as 1, 2, 3 and then 2, 3, 4."""
    return not before.numbers and now.all_numbers[0] in before.all_numbers[1:4]


def _vehicle_numbers(old: Shop, new: Shop) -> Iterator[tuple[int, int]]:
    """By its name or, if that place in the fleet has a new name, by its place."""
    before, now = ([vehicle.name for vehicle in shop.fleet.members] for shop in (old, new))
    for place, name in enumerate(before):
        if name in now:
            yield place + 1, now.index(name) + 1
        elif place < len(now) and now[place] not in before:
            yield place + 1, place + 1
