"""The shop as it stands: what is left of each job and where it is, with all that went before as its history."""

import logging
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from math import inf
from typing import NamedTuple

import msgspec

from agvshop.domain.errors import listed
from agvshop.domain.results.result import Assumptions
from agvshop.domain.results.schedule import Schedule
from agvshop.domain.shop.job import Job
from agvshop.domain.shop.machine import Machine
from agvshop.domain.shop.shop import Shop
from agvshop.domain.shop.state import History, Key, OperationReport, PastOperation
from agvshop.domain.values import from_thousandths, later_by, rounded_up, to_thousandths
from agvshop.planning.replanning.progress import OperationStatus, WorkDone
from agvshop.planning.replanning.situation import UNLOADING, Situation
from agvshop.planning.replanning.vehicles import FleetNow
from agvshop.planning.timetable import Timetable

log = logging.getLogger(__name__)


class Position(NamedTuple):
    """Where a job is, with so many operations behind it, and from when it can go on."""

    done: int
    place: str | None
    ready: float
    was_carried: bool


class RunningFloor:
    """Works out the state of a floor. `shop` is the outcome."""

    def __init__(self, now: Situation) -> None:
        self._now, self._old, self._at = now, now.old, now.at
        self._progress = progress = WorkDone(now)
        self._stages, self._numbers = progress.stages, progress.numbers
        self.done_again = [*progress.done_again, *self._broken_off()]
        self._last_trips = {move.job: move for move in sorted(now.old.history.moves, key=lambda move: move.end)}
        self._fleet = FleetNow(now)
        self._positions = {name: self._position(job) for name, job in now.jobs.items()}
        self._fleet.follow_plan(set(self._trips_made()))
        for name, (place, ready) in self._fleet.arrivals.items():
            if name in self._positions and self._positions[name].ready > now.at:
                self._positions[name] = self._positions[name]._replace(place=place, ready=ready)
        self._sites: dict[Key, str] = {}  # to which parts have been carried
        ends = {name: self._completion(job) for name, job in now.jobs.items()}
        self._complete = {name: end for name, end in ends.items() if end <= now.at}
        if len(self._complete) == len(ends):  # A shop needs a job, and this one says when the last was complete.
            del self._complete[max(ends, key=ends.__getitem__)]
        self._altered: dict[str, list[str]] = {}
        self.gone = tuple(name for name in now.old.open_jobs if name not in now.jobs)
        self.shop = self._with_running_work(self._standing_shop(ends))

    @property
    def assumed(self) -> Assumptions:
        return Assumptions(**self._progress.assumed, trips=self._fleet.trips_assumed)

    def _broken_off(self) -> list[Key]:
        """What is running on a machine that breaks down under it and cannot pause."""
        broken = []
        never_pausing = {name for name, machine in self._now.machines.items() if not machine.pauses}
        for key, stage in self._stages.items():
            if stage.is_running and stage.machine in never_pausing:
                end = later_by(self._at, stage.left or 0)
                downs = (b for b in self._now.events.down if b.machine == stage.machine)
                broken += [key] if any(b.start < end and b.end > self._at for b in downs) else []
        self._interrupted = {key: self._stages.pop(key).machine for key in broken}
        return broken

    def _position(self, job: Job) -> Position:
        old, at, numbers = self._old, self._at, self._numbers[job.name]
        stages = [self._stages.get((job.name, number)) for number in numbers]
        done = next((n for n, stage in enumerate(stages) if stage is None or stage.left is not None), len(stages))
        key, stage = (job.name, [*numbers, UNLOADING][done]), [*stages, None][done]
        ready = self._progress.ready_for(job, done + 1)
        if key in self._interrupted or (stage and (stage.is_running or stage.source != "earlier")):
            return Position(done, stage.machine if stage else self._interrupted[key], min(ready, at), True)
        place, trip, last = self._origin(job, key, stages[done - 1] if done else None), old.trips.get(key), None
        if [*old.numbers.get(job.name, ()), UNLOADING][0] == key[1] and (last := self._last_trips.get(job.name)):
            ready = max(ready, last.end)
        is_assumed = trip and trip.start < at and (self._now.assumes_plan or key[1] == UNLOADING)
        if trip and is_assumed and (key[1] == UNLOADING or trip.target in self._progress.machines_for(key)):
            arrival = self._progress.arrival(job, done + 1)
            if arrival <= at or (arrival == trip.end and place == trip.origin and self._fleet.is_on_its_way(trip)):
                return Position(done, trip.target, arrival, True)
        return Position(done, place, ready, last is not None and last.target == place and key[1] == UNLOADING)

    def _origin(self, job: Job, key: Key, before: OperationStatus | None) -> str | None:
        """Where a job was before any trip that the old plan has to this operation."""
        old, was = self._old, self._old.open_jobs.get(job.name)
        if was is not None and job.at != old.jobs[job.name].at:
            return job.at  # The new shop says so.
        if was is not None and [*old.numbers[job.name], UNLOADING][0] == key[1]:
            return was.at
        if before is not None and before.machine is not None:
            return before.machine
        # The export may leave out what is over.
        if key in old.trips:
            return old.trips[key].origin
        return old.operations[key].machine if key in old.operations else job.at

    def _trips_made(self) -> Iterator[Key]:
        for key in self._old.trips:
            if (position := self._positions.get(key[0])) is None:
                yield key
                continue
            numbers = [*self._numbers[key[0]], UNLOADING]
            turn = numbers.index(key[1]) if key[1] in numbers else -1
            if turn < position.done or (turn == position.done and position.was_carried):
                yield key

    def _completion(self, job: Job) -> float:
        """Infinite if it still needs an operation or a trip."""
        done, place, ready, was_carried = self._positions[job.name]
        shop, goal = self._now.shop, self._progress.destinations.get(job.name)
        if done < len(job.operations):
            return inf
        end = self._old.history.complete.get(job.name, max(ready, 0) if ready == -inf else ready)
        if job.name in self._progress.used:
            return min(end, self._progress.used[job.name])
        if goal is None:
            # With no plan, nothing is known of trips, and a job whose operations are all over is taken to have left.
            is_unplanned = job.name not in self._old.open_jobs and ready <= self._at
            return end if shop.layout.unload in (None, place) or is_unplanned else inf
        key = goal.job, self._numbers[goal.job][goal.operation - 1]
        if key in self._stages or key in self._interrupted:
            return min(end, self._at)
        if job.name in self._old.history.complete and (last := self._last_trips.get(job.name)):
            place, was_carried = last.target, True
        is_there = was_carried and place in self._progress.machines_for(key)
        return end if is_there and place and self._sites.setdefault(key, place) == place else inf

    def _standing_shop(self, ends: Mapping[str, float]) -> Shop:
        now = self._now
        jobs = [self._job_left(job, ends[name]) for name, job in now.jobs.items() if name not in self._complete]
        history = self._history({job.name for job in jobs if job is now.jobs[job.name]})
        machines, setting_up = self._machines(history)
        fleet = self._fleet
        state = msgspec.structs.replace(
            now.outages, at=now.at, setting_up=setting_up, charging=fleet.charging, stranded=fleet.stranded
        )
        floor = {"layout": now.layout, "fleet": fleet.fleet} if now.shop.transport else {}
        return replace(now.shop, jobs=jobs, machine_rules=machines, state=state, history=history, **floor)  # type: ignore[arg-type]

    def _job_left(self, job: Job, end: float) -> Job:
        done, place, ready, _ = self._positions[job.name]
        layout, kept = self._now.layout, range(done + 1, len(job.operations) + 1)
        keys = [(job.name, self._numbers[job.name][number - 1]) for number in kept]
        operations = [self._times_left(key, times) for key, times in zip(keys, job.operations[done:], strict=True)]
        begun = max((n for n, key in zip(kept, keys, strict=True) if key in self._stages), default=done)
        needs = [need for need in job.needs if need.job not in self._complete and need.operation > begun]
        waits = [0 if number < begun else job.wait_after(number) for number in kept]
        place = (place if place in layout.places else None) if self._now.shop.transport else None
        if end < inf and job.name not in self._progress.destinations:
            place = layout.unload or place
        release = max(job.release, ready) if ready > self._at else min(job.release, self._at)
        release = release if kept else max(0, end if end < inf else max(ready, self._at))
        if altered := [key[1] for key, a, b in zip(keys, operations, job.operations[done:], strict=True) if a is not b]:
            self._altered[job.name] = altered
        if not (done or altered or begun) and (place, release, len(needs)) == (job.at, job.release, len(job.needs)):
            return job
        return job.only(kept, operations=operations, release=release, at=place, needs=needs, waits=waits)

    def _times_left(self, key: Key, times: Mapping[str, float]) -> Mapping[str, float]:
        progress, stage = self._progress, self._stages.get(key)
        if stage is not None and stage.left is not None and stage.machine in self._now.machines:
            if stage.is_running or self._is_overlapped(key):
                return {stage.machine: self._left_after_overlap(key, stage)}
            share = stage.left / (progress.time_on(key, stage.machine) or 1)
            return {name: rounded_up(share * time) for name, time in times.items()} | {stage.machine: stage.left}
        if key in self._sites:
            return {self._sites[key]: progress.time_on(key, self._sites[key])}
        if key not in progress.tickets or key in self._interrupted:
            return times
        last = progress.tickets[key][-1]
        stated = last.remaining if last.is_waiting else None
        left = {name: stated or progress.time_on(key, name) for name in progress.machines_for(key)}
        return times if left == times else left

    def _is_overlapped(self, key: Key) -> bool:
        """Whether a later operation of its job is running."""
        numbers = self._numbers[key[0]]
        later = (self._stages.get((key[0], number)) for number in numbers[numbers.index(key[1]) + 1 :])
        return any(stage and stage.is_running for stage in later)

    def _left_after_overlap(self, key: Key, stage: OperationStatus) -> float:
        """While the operation before it goes on, it works too. So only the rest of it follows that one."""
        numbers, end = self._numbers[key[0]], self._at
        for before in (self._stages.get((key[0], number)) for number in numbers[: numbers.index(key[1])]):
            if before and before.left and before.machine != stage.machine and stage.source == "reported":
                calendar = self._progress.calendar(before.machine)
                end = max(end, from_thousandths(int(calendar.after(*map(to_thousandths, (self._at, before.left))))))
        return max(0, later_by(stage.left or 0, -self._progress.open_time(stage.machine, self._at, end)))

    def _history(self, untouched: set[str]) -> History:
        now, old, at = self._now, self._old, self._at
        listed_jobs, tickets = {*now.jobs, *self.gone}, self._progress.tickets
        rows = {(o.job, o.operation): o for o in old.history.operations if o.job in listed_jobs}
        rows = {key: o for key, o in rows.items() if key[1] not in self._numbers.get(key[0], ())}
        for key, o in old.operations.items():
            if key[1] not in self._numbers.get(key[0], ()):
                rows |= self._last_seen(key, o.machine, o.start, o.end)
        for key, stage in self._stages.items():
            if stage.machine is not None and stage.start is not None and stage.end is not None:
                rows[key] = PastOperation(*key, stage.machine, stage.start, stage.end)
        # An order that has left the export is complete if its last operation had begun.
        last_keys = {name: (name, old.whole_numbers(name)[-1]) for name in self.gone}
        finished = {name: min(at, self._planned_end(key, rows[key])) for name, key in last_keys.items() if key in rows}
        jobs = {name: job for name, job in now.jobs.items() if name not in untouched}
        operations = sorted(rows.values(), key=lambda o: (o.start, o.end))
        since = min((o.start for o in operations), default=old.at)
        moves = [
            m for m in self._fleet.history if m.job in listed_jobs or (m.job is None and m.end >= min(since, old.at))
        ]
        return History(
            operations,
            moves,
            self._complete | finished,
            [name for name in self.gone if name not in finished],
            jobs | {name: old.shifted_job(name) for name in self.gone},
            self._altered,
            [ticket for key, own in tickets.items() if key[0] in listed_jobs for ticket in own if _tells(ticket)],
            now.events.vehicle_reports,
        )

    def _last_seen(self, key: Key, machine: str, start: float, end: float) -> dict[Key, PastOperation]:
        """Of an operation that the shop no longer has: its tickets, or else as much of its plan as lies behind."""
        tickets = self._progress.tickets.get(key, ())
        times = [time for ticket in tickets for time in (ticket.start, ticket.end) if time is not None]
        is_waiting = any(ticket.is_waiting for ticket in tickets) or start >= self._at
        if not times and is_waiting:
            return {}
        machine = next((ticket.machine for ticket in tickets if ticket.machine in self._now.machines), None) or machine
        start, end = (min(times), max(times)) if times else (start, min(end, self._at))
        return {key: PastOperation(*key, machine, start, end)}

    def _planned_end(self, key: Key, last: PastOperation) -> float:
        trip, planned = self._old.trips.get((key[0], UNLOADING)), self._old.operations.get(key)
        return max(last.end, trip.end) if trip and (planned is None or planned.end == last.end) else last.end

    def _machines(self, history: History) -> tuple[list[Machine], dict[str, float]]:
        """Each with its last family. Also, by machine, when a set-up that the plan has under way ends."""
        now, old, at = self._now, self._old, self._at
        families = {name: old.shop.machine(name).family for name in old.shop.machines if old.shop.state.at}
        setting_up = {name: old.moment(end) for name, end in old.shop.state.setting_up.items()}
        last = {o.machine: o for o in sorted(history.operations, key=lambda o: (o.end, o.start))}
        # Of several that are running on one machine, the first goes on.
        running = {stage.machine or "": key for key, stage in reversed(self._running())}
        last |= {name: PastOperation(*key, name, at, inf) for name, key in running.items()}
        for name, o in last.items():
            job, numbers = now.jobs.get(o.job), self._numbers.get(o.job, ())
            if o.operation not in numbers:
                job, numbers = old.jobs.get(o.job), old.whole_numbers(o.job)
            if job is not None and o.operation in numbers and (o.end > old.at or not old.shop.state.at):
                families[name], setting_up[name] = job.family_of(numbers.index(o.operation) + 1), 0
        # What is running needs no set-up, though its family may need one after itself.
        families |= {name: None for name in running if now.machines[name].setup(families[name], families[name])}
        for key, since, family in old.setups_under_way(at) if now.assumes_plan else ():
            name = old.operations[key].machine
            if name in now.machines and key not in self._stages and (name not in last or last[name].end <= since):
                work = to_thousandths(now.machines[name].setup(families.get(name, now.machines[name].family), family))
                end = self._progress.calendar(name).after(to_thousandths(since), work)
                families[name], setting_up[name] = family, from_thousandths(int(end))
        machines = [
            replace(own, family=families[name]) if own.setups and name in families else own
            for name, own in now.machines.items()
        ]
        return machines, {name: end for name, end in setting_up.items() if end > at and name in now.machines}

    def _running(self) -> list[tuple[Key, OperationStatus]]:
        """The reported before the assumed, and each in the order of the starts."""
        running = [(key, s) for key, s in self._stages.items() if s.is_running and s.machine in self._now.machines]
        return sorted(running, key=lambda pair: (pair[1].source == "assumed", pair[1].start or 0))

    def _with_running_work(self, shop: Shop) -> Shop:
        """It goes on at once."""
        running = self._running()
        if crowded := [name for name, count in Counter(stage.machine for _, stage in running).items() if count > 1]:
            message = "Several operations are running on %s, and go on in the order of their starts."
            log.warning(message, listed(map(str, crowded)))
        timetable = Timetable(shop, Schedule((), (), 0))
        for (name, number), _ in running:
            job = shop.job(name)
            while (done := timetable.standings[name].done) <= job.all_numbers.index(number):
                timetable.advance(name, next(iter(job.operations[done])), is_last=True)
        work = timetable.schedule
        return shop.altered(state=msgspec.structs.replace(shop.state, running=work.operations, trips=work.moves))


def _tells(ticket: OperationReport) -> bool:
    return ticket.has_begun or ticket.machine is not None or ticket.remaining is not None
