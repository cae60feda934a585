"""How far each operation has come: by its tickets, by an earlier state, or else by the old plan."""

import logging
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from math import ceil, inf
from typing import Literal

from msgspec.structs import replace

from agvshop.domain.errors import listed
from agvshop.domain.shop.calendar import Calendar, merged
from agvshop.domain.shop.job import Job, destinations, parts_first
from agvshop.domain.shop.state import Key, OperationReport, PastOperation
from agvshop.domain.values import from_thousandths, later_by, rounded_up, to_thousandths
from agvshop.planning.replanning.situation import UNLOADING, Situation

log = logging.getLogger(__name__)
OVERRUN_SHARE = 0.1  # of its time, is taken to be left of an operation that should be over and is not
CYCLES_BACK = 1000  # for which shifts are taken to have been as they are now
Ticket = OperationReport
Span = tuple[float | None, float | None]


@dataclass
class OperationStatus:
    """Of an operation that has begun. `left` is the time that it still needs on that machine, or None if it is over.

    Its machine, and the span of the work so far, are None if nobody knows them.
    """

    source: Literal["reported", "earlier", "implied", "assumed"]
    machine: str | None
    start: float | None = None
    end: float | None = None
    left: float | None = None
    is_running: bool = False
    is_measured: bool = False  # Otherwise what is left only follows from its planned time.

    def end_by(self, moment: float) -> None:
        self.left, self.is_running = None, False
        if self.start is not None and self.end is not None:
            self.start, self.end = min(self.start, moment), min(self.end, moment)


class WorkDone:
    """`stages` has each operation that has begun, and `tickets` all that the floor has said of it."""

    def __init__(self, now: Situation) -> None:
        self._now, self._old, self._at = now, now.old, now.at
        self.numbers = {name: job.all_numbers for name, job in now.jobs.items()}
        self.destinations = destinations([*now.jobs.values()]) if now.shop.transport else {}
        self.calendar = cache(self._calendar)
        self.tickets = _merged_tickets(now.old.history.reports, now.events.reports)
        self.stages: dict[Key, OperationStatus] = {}
        self.done_again: list[Key] = []
        self.assumed = Counter[str]()
        self._fresh = {report.key for report in now.events.reports if report.has_begun or report.is_waiting}
        self._clocked: dict[str, list[tuple[float, float]]] = defaultdict(list)  # by machine
        self._overrunning: list[Key] = []
        self._add_reported()
        earlier = {(o.job, o.operation): o for o in now.old.history.operations}
        for job in now.jobs.values():
            self._add_earlier(job, earlier)
        used: dict[str, float] = {}
        for job in reversed(parts_first([*now.jobs.values()])):
            self._add_implied(job, used)
        self.used = used  # the parts that a reported operation has taken, and by when
        self._add_assumed()
        for job in now.jobs.values():
            self._allow_for_fewer_pieces(job)
        if late := [f"operation {key[1]} of {key[0]}" for key in self._overrunning if self.stages[key].is_running]:
            message = "Still running past the planned time: %s. Report what remains; a tenth of the time is assumed."
            log.warning(message, listed(late))

    def times_of(self, key: Key) -> Mapping[str, float]:
        return self._now.jobs[key[0]].operations[self.numbers[key[0]].index(key[1])]

    def time_on(self, key: Key, machine: str | None) -> float:
        """On a machine that is not in its routing, it is taken to need its least time."""
        return (times := self.times_of(key)).get(machine or "", min(times.values()))

    def machines_for(self, key: Key) -> list[str]:
        """Those that its tickets leave it."""
        named = next((ticket.machine for ticket in reversed(self.tickets.get(key, ())) if ticket.machine), None)
        times, shop = self.times_of(key), self._now.shop
        members = [named] if named in self._now.machines else shop.centres.get(named or "", ())
        return [machine for machine in members if machine in times] or [*members] or [*times]

    def _calendar(self, machine: str | None) -> Calendar:
        """It reaches back before time 0, where a later export has nothing to say."""
        periods = [*self._now.machines[machine].closed] if machine in self._now.machines else []
        for start, end, *every in periods[:]:
            if every and start < every[0]:
                periods.append((start - CYCLES_BACK * every[0], end - CYCLES_BACK * every[0], *every))
        if self._old.shift and machine in self._old.shop.machines:
            spans = (map(self._old.moment, p) for p in self._old.shop.machine(machine).closed if len(p) == 2)
            periods += [(start, min(end, 0)) for start, end in spans]
        return Calendar(periods)

    def open_time(self, machine: str | None, start: float, end: float) -> float:
        first, last = to_thousandths(start), to_thousandths(max(start, end))
        return from_thousandths(int(last - first - self.calendar(machine).closed_time(first, last)))

    def _add_reported(self) -> None:
        """Those that name one machine go first, so that the others can have the machines that are free."""
        keys = [key for key in self.tickets if key in self._fresh and key[1] in self.numbers.get(key[0], ())]
        taken: set[str | None] = set()
        for key in sorted(keys, key=lambda key: len(self.machines_for(key)) > 1):
            if tickets := [ticket for ticket in self.tickets[key] if ticket.has_begun]:
                planned = self._old.operations.get(key)
                spans = _spans(tickets)
                is_open = not spans or spans[-1][1] is None
                machine = min(
                    self.machines_for(key),
                    key=lambda m: (is_open and m in taken, planned is None or m != planned.machine),
                )
                stage = self.stages[key] = self._stage_of(key, machine, tickets, spans)
                taken.update([machine] if stage.is_running else [])
                if stage.start is not None and stage.end is not None:
                    self._clocked[machine].append((stage.start, inf if stage.is_running else stage.end))

    def _stage_of(
        self, key: Key, machine: str, tickets: Sequence[OperationReport], spans: Sequence[Span]
    ) -> OperationStatus:
        at, time, planned = self._at, self.time_on(key, machine), self._old.operations.get(key)
        since, until = spans[-1] if spans else (None, None)
        first = spans[0][0] if spans else None
        end = at if until is None else max(own for _, own in spans if own is not None)
        if first is None:
            first = min(planned.start, end) if planned and planned.start < end else later_by(end, -time * bool(spans))
        current = [ticket for ticket in tickets if ticket.start in (None, since)]
        remaining = next((t.remaining for t in reversed(current) if t.remaining is not None and t.made == at), None)
        is_running = until is None and (bool(spans) or remaining is not None or bool(planned and planned.start < at))
        stage = OperationStatus("reported", machine, first, end, is_running=is_running, is_measured=True)
        if remaining is not None:
            stage.left = remaining or None
        elif (share := self._share_left(key, tickets)) is not None:
            is_uncounted = until is None and since is not None and not any(ticket.done for ticket in current)
            worked = self.open_time(machine, since or 0, at) if is_uncounted else 0
            stage.left = self._rest_of(key, rounded_up(share * time), worked) if share else None
        elif until is None:
            stage.is_measured = False
            if key in self._old.running and planned and planned.machine == machine and (since or 0) <= self._old.at:
                time, spans = self._old.times_of(key)[machine], [(planned.start, None)]
            closed = merged((to_thousandths(a or 0), to_thousandths(at if b is None else b)) for a, b in spans)
            worked = sum(self.open_time(machine, *map(from_thousandths, span)) for span in closed)
            stage.left = self._rest_of(key, time, worked)
        stage.is_running &= stage.left is not None
        return stage

    def _share_left(self, key: Key, tickets: Sequence[OperationReport]) -> float | None:
        """Of the pieces that the shop's time is for. The order's quantity may have fallen by those that are done."""
        whole = max(ticket.quantity or 0 for ticket in tickets)
        if not whole or all(ticket.done is None for ticket in tickets):
            return None
        left = max(0, whole - sum(ticket.done or 0 for ticket in tickets))
        return min(1, left / min(whole, self._now.jobs[key[0]].quantity or whole))

    def _rest_of(self, key: Key, time: float, worked: float) -> float:
        if (rest := later_by(time, -worked)) > 0 or not worked:
            return rest
        self._overrunning.append(key)
        whole = min(self.times_of(key).values())
        return rounded_up(OVERRUN_SHARE * whole) if whole % 1 or whole < 10 else ceil(OVERRUN_SHARE * whole)

    def _add_earlier(self, job: Job, history: Mapping[Key, PastOperation]) -> None:
        """What was only assumed to be over is taken back, if a report has opened an operation before it."""
        old, is_reopened = self._old, False
        known = set(old.whole_numbers(job.name)) if job.name in old.history.jobs else set()
        for key in ((job.name, number) for number in self.numbers[job.name] if number in known):
            past = history.get(key)
            span = (past.machine, past.start, past.end) if past else (None, None, None)
            if key in self._fresh:
                is_reopened |= key not in self.stages or self.stages[key].left is not None
            elif is_reopened and not any(ticket.has_begun for ticket in self.tickets.get(key, ())):
                continue
            elif key not in old.operations:
                self.stages[key] = OperationStatus("earlier", *span)
            elif past is not None:
                machine = past.machine if past.machine in old.times_of(key) else old.operations[key].machine
                left = old.times_of(key)[machine]
                self.stages[key] = OperationStatus("earlier", machine, past.start, past.end, left, key in old.running)

    def _add_implied(self, job: Job, used: dict[str, float]) -> None:
        """Before one that is over, all are over. Before one that has begun, so are those with no ticket."""
        is_over, since = job.name in used, used.get(job.name, self._at)
        has_begun = is_over
        is_over &= not any(self._is_reported_open((job.name, number)) for number in self.numbers[job.name])
        for position, number in reversed([*enumerate(self.numbers[job.name], 1)]):
            key, stage = (job.name, number), self.stages.get((job.name, number))
            is_clocked = any(ticket.has_begun for ticket in self.tickets.get(key, ()))
            if stage is None and has_begun:
                planned = self._old.operations.get(key)
                machine, start, end = (planned.machine, planned.start, planned.end) if planned else (None, None, None)
                stage = self.stages[key] = OperationStatus("implied", machine, start, end, left=0)
            if stage is not None and stage.left is not None and (is_over or (has_begun and not is_clocked)):
                stage.end_by(max(since, stage.start or since) if is_clocked else since)
            if stage is not None and (is_clocked or has_begun or stage.left is None):
                has_begun, is_over = True, is_over or stage.left is None
                since = since if stage.start is None else min(since, stage.start)
                for need in (need for need in job.needs if need.operation == position):
                    used[need.job] = min(since, used.get(need.job, since))

    def _is_reported_open(self, key: Key) -> bool:
        return key in self.stages and self.stages[key].left is not None and self.stages[key].is_measured

    def _add_assumed(self) -> None:
        """Each starts at its planned time, or as soon after as its job and its machine allow."""
        free: dict[str, float] = {}
        due = [(key, o) for key, o in self._old.operations.items() if o.start < self._at and key not in self._fresh]
        for key, o in sorted(due, key=lambda pair: (pair[1].start, pair[1].end, pair[1].operation)):
            earlier = self.stages.get(key)
            if key[1] not in self.numbers.get(key[0], ()) or o.machine not in self._now.machines:
                continue
            if earlier is not None and earlier.left is None:
                self.assumed["shifted" if (earlier.start, earlier.end) != (o.start, o.end) else "as_planned"] += 1
            elif self._now.assumes_plan:
                stage = self._as_planned(key, o.machine, max(o.start, free.get(o.machine, -inf)))
                if stage is None:
                    self.assumed["not_begun"] += 1
                else:
                    self.assumed["as_planned" if stage.start == o.start else "shifted"] += 1
                    free[o.machine] = inf if stage.is_running else stage.end or 0
                    stage.start = earlier.start if earlier else stage.start
                    self.stages[key] = stage
            elif earlier is not None and earlier.is_running:
                earlier.end = self._at
                earlier.left = self._rest_of(key, earlier.left or 0, self.open_time(o.machine, o.start, self._at))

    def _as_planned(self, key: Key, machine: str, start: float) -> OperationStatus | None:
        job, at, time = self._now.jobs[key[0]], self._at, self._planned_time(key, machine)
        position = self.numbers[job.name].index(key[1]) + 1
        parts = [self.arrival(self._now.jobs[need.job]) for need in job.needs if need.operation == position]
        if (start := max(start, self.arrival(job, position), *parts)) >= at:
            return None
        if key in self.tickets and machine not in self.machines_for(key):
            return None
        calendar, pauses, was_due = self.calendar(machine), self._now.machines[machine].pauses, start
        for taken, released in [*sorted(own for own in self._clocked[machine] if own[1] > start), (inf, inf)]:
            if start >= at:
                return None
            begins, ends = calendar.span(to_thousandths(start), to_thousandths(time), pauses)
            start, end = from_thousandths(int(begins)), from_thousandths(int(ends))
            if end <= taken or (taken <= at and 2 * self.open_time(machine, start, taken) >= time > 0):
                end = min(end, taken)  # Having had half of its time, it more likely ended early than gave way.
                break
            start = max(start, released)
        if start >= at:
            self.done_again += [key] if not pauses and calendar.is_open(to_thousandths(was_due)) else []
            return None
        left = self.open_time(machine, at, end) if end > at else None
        return OperationStatus("assumed", machine, start, min(end, at), left, is_running=left is not None)

    def _planned_time(self, key: Key, machine: str) -> float:
        """A new time in the shop lengthens or shortens it, unless it only comes of fewer pieces."""
        time = self._old.times_of(key)[machine]
        before, now = [times.get(machine) for times in self._old.whole_times_of(key)], self.times_of(key).get(machine)
        if now is None or before[0] is None or now in before or self._has_fewer_pieces(self._now.jobs[key[0]]):
            return time
        return max(0, later_by(time, now - before[0]))

    def arrival(self, job: Job, position: int | None = None) -> float:
        """When a job is at an operation, or by default at its end, if its trip was made as soon as it could be."""
        numbers = self.numbers[job.name]
        position = position or len(numbers) + 1
        if position > len(numbers) and job.name in self.used:
            return self.used[job.name]
        ready = self.ready_for(job, position)
        if (trip := self._old.trips.get((job.name, [*numbers, UNLOADING][position - 1]))) is None or ready == inf:
            return ready
        stored = [self._now.jobs[n.job] for n in job.needs if n.operation == position and not n.carried]
        start = max(trip.start, ready, *map(self.arrival, stored))
        return start if start == inf else later_by(start, later_by(trip.end, -trip.start))

    def ready_for(self, job: Job, position: int) -> float:
        """When it can leave for an operation."""
        if position == 1:
            return job.release or -inf
        stage = self.stages.get((job.name, self.numbers[job.name][position - 2]))
        if stage is None or stage.left is not None:
            return inf
        return -inf if stage.end is None else later_by(stage.end, job.wait_after(position - 1))

    def _has_fewer_pieces(self, job: Job) -> bool:
        """A result that was stored with no quantities shows it only in its times."""
        if (old := self._old.jobs.get(job.name)) is None or job.quantity is None:
            return False
        if old.quantity is None:
            return sum(min(times.values()) for times in job.operations) < sum(min(t.values()) for t in old.operations)
        return job.quantity < old.quantity

    def _allow_for_fewer_pieces(self, job: Job) -> None:
        """The open quantity is left to do of the operation under way, or of the last if the plan has it complete."""
        if not self._has_fewer_pieces(job):
            return
        keys, before = [(job.name, number) for number in self.numbers[job.name]], self._old.jobs[job.name].quantity
        key = next((key for key in keys if key in self.stages and self.stages[key].is_running), keys[-1])
        stage = self.stages.get(key)
        is_open_to_doubt = stage and (stage.source == "assumed" or (stage.is_running and not stage.is_measured))
        if stage is None or not is_open_to_doubt or key[1] not in self._old.whole_numbers(job.name):
            return
        time = self.time_on(key, stage.machine)
        if (saved := self._old.whole_times_of(key)[0].get(stage.machine or "", time) - time) > 0:
            # Its set-up is behind it, and the two times tell how much of each is for the pieces.
            for_pieces = saved * job.quantity / (before - job.quantity) if before and job.quantity else time
            stage.left, stage.is_running, stage.end = min(time, rounded_up(for_pieces)), True, self._at
            self._overrunning = [own for own in self._overrunning if own != key]


def _spans(tickets: Sequence[OperationReport]) -> list[Span]:
    """In order. A row with only an end closes the last one before it, and so does the start of the next."""
    ends: dict[float, float | None] = {}
    for ticket in (ticket for ticket in tickets if ticket.start is not None):
        known = [end for end in (ends.get(ticket.start or 0), ticket.end) if end is not None]
        ends[ticket.start or 0] = max(known, default=None)
    loose = sorted(t.end for t in tickets if t.start is None and t.end is not None)
    for end in loose if ends else ():
        start = max((start for start in ends if start <= end), default=None)
        ends = {end: end} if start is None else ends | {start: max(end, ends[start] or end)}
    if not ends:
        return [(None, end) for end in loose[-1:]]
    starts = sorted(ends)
    return [*((a, b if ends[a] is None else ends[a]) for a, b in pairwise(starts)), (starts[-1], ends[starts[-1]])]


def _merged_tickets(earlier: Iterable[Ticket], new: Iterable[Ticket]) -> dict[Key, list[Ticket]]:
    before, after = defaultdict[Key, list[Ticket]](list), defaultdict[Key, list[Ticket]](list)
    for tickets, by_key in ((earlier, before), (new, after)):
        for ticket in tickets:
            by_key[ticket.key].append(ticket)
    return dict(before) | {key: _corrected(before[key], own) for key, own in after.items()}


def _corrected(earlier: Sequence[Ticket], new: Sequence[Ticket]) -> list[Ticket]:
    """New tickets replace the earlier ones of the same time. One that says that nothing has begun replaces them all."""
    is_reset = any(ticket.is_waiting for ticket in new) and not any(ticket.has_begun for ticket in new)
    inherited = [ticket for ticket in earlier if not (is_reset and ticket.has_begun)]
    machine = next((ticket.machine for ticket in reversed(inherited) if ticket.machine), None)
    quantity = max((ticket.quantity or 0 for ticket in inherited), default=0)
    kept = [old for old in inherited if old.has_begun and not any(_is_the_same_work(old, own) for own in new)]
    # An end or a time remaining, with no start, is about the last stint that is known.
    has_no_start = any(t.start is None and (t.end, t.remaining) != (None, None) for t in new)
    if has_no_start and (started := [ticket for ticket in kept if ticket.start is not None]):
        last = max(started, key=lambda ticket: ticket.start or 0)
        kept = [replace(t, end=None) if t is last and not t.done else t for t in kept]
    machine = None if any(ticket.machine for ticket in new) else machine
    return kept + [
        replace(t, machine=t.machine or machine, quantity=max(quantity, t.quantity or 0) or None) for t in new
    ]


def _is_the_same_work(old: Ticket, new: Ticket) -> bool:
    if old.start is None or new.start is None:
        return new.has_begun and old.start is None and (not old.done or old.end == new.end)
    old_end, new_end = (ticket.made if ticket.end is None else ticket.end for ticket in (old, new))
    return old.start == new.start or (old.start < new_end and new.start < old_end)
