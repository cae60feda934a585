"""Which jobs are late, and why. A resource is blamed only for the time that having it at once would have saved."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from agvshop.domain.checker import check
from agvshop.domain.results.measures import completions
from agvshop.domain.results.result import Result
from agvshop.domain.results.schedule import Schedule
from agvshop.domain.results.standings import standings
from agvshop.domain.shop.activities import Operation
from agvshop.domain.shop.calendar import Calendar
from agvshop.domain.shop.job import Job
from agvshop.domain.values import from_thousandths, later_by, to_thousandths
from agvshop.runtime.problem.problem import Problem
from agvshop.runtime.problem.windows import Past, earliest_completions
from agvshop.views.analysis.counterfactual import Counterfactual, Obstacle
from agvshop.views.analysis.critical_path import awaited_parts, items_by_job
from agvshop.views.analysis.usage import breakdowns_of, closed_time, schedule_of
from agvshop.views.times import duration

# Where a job really waits in a plan, whether or not it would gain by not waiting there.

WAITS_SHOWN, PARTS_FOLLOWED = 2, 3


class Wait(NamedTuple):
    """At a `machine`, for a `part`, or else for a vehicle. A machine's includes the pauses of the operation."""

    length: float
    start: float
    end: float
    machine: str | None = None
    part: str | None = None


class Waits:
    """The waits of the jobs in a valid schedule."""

    def __init__(self, result: Result) -> None:
        self._shop, self._down = result.shop, breakdowns_of(result)
        self._items, self._ends = items_by_job(schedule_of(result)), completions(result.shop, schedule_of(result))
        self._parts, self._queues = awaited_parts(result.shop, self._items), schedule_of(result).queues()

    def longest(self, job: str, count: int = WAITS_SHOWN) -> list[Wait]:
        waits = (wait for wait in self._of(self._shop.job(job)) if wait.length > 0)
        return sorted(waits, key=lambda wait: -wait.length)[:count]

    def _of(self, job: Job) -> Iterator[Wait]:
        ready, idle = max(job.release, self._shop.state.at), None
        for item in self._items.get(job.name, ()):
            part = max(self._parts.get(id(item), ()), key=self._ends.__getitem__, default=None)
            if part is not None and self._ends[part] > ready:
                yield Wait(later_by(self._ends[part], -ready), ready, self._ends[part], part=part)
                ready = self._ends[part]
            if isinstance(item, Operation):
                work = job.operations[item.operation - 1][item.machine]
                wait = Wait(later_by(item.end, -later_by(ready, work)), ready, item.end, item.machine)
                yield wait._replace(length=later_by(wait.length, idle.length), start=idle.start) if idle else wait
                ready, idle = later_by(item.end, job.wait_after(item.operation)), None
                continue
            # A trip may be made just in time. So a vehicle is blamed only if the machine was waiting too.
            wait, ready = Wait(later_by(item.start, -ready), ready, item.start), item.end
            if (item.operation or 0) <= len(job.operations) and not self._was_free(item.target, wait):
                idle = wait
            else:
                yield wait

    def _was_free(self, machine: str, wait: Wait) -> bool:
        """For most of that time."""
        spans = [(max(o.start, wait.start), min(o.end, wait.end)) for o in self._queues.get(machine, ())]
        taken = sum(b - a - closed_time(self._shop, machine, a, b) for a, b in spans if a < b)
        return 2 * (taken + closed_time(self._shop, machine, wait.start, wait.end)) < wait.length

    def describe(self, wait: Wait, depth: int = 0) -> str:
        shop, length = self._shop, duration(self._shop, wait.length)
        if wait.part is not None:
            causes = self.longest(wait.part, 1) if depth < PARTS_FOLLOWED else []
            return f"{length} for its part {wait.part}" + "".join(
                f", which waits {self.describe(own, depth + 1)}" for own in causes
            )
        if wait.machine is None:
            return f"{length} for a vehicle"
        span = to_thousandths(wait.start), to_thousandths(wait.end)
        down = from_thousandths(int(Calendar(self._down.get(wait.machine, ())).closed_time(*span)))
        closed = min(wait.length, closed_time(shop, wait.machine, wait.start, wait.end))
        states = {"down": min(down, closed), "closed": later_by(closed, -down), "taken": later_by(wait.length, -closed)}
        details = ", ".join(f"{state} for {duration(shop, time)}" for state, time in states.items() if time > 0)
        return f"{length} at {wait.machine}" + (f" ({details})" if closed else "")


# Which jobs are late, and why. A resource is blamed only for the time that having it at once would have saved.

REASONS_SHOWN, RESOURCES_TRIED = 3, 6
LEAST_EXPLAINED = 0.5  # If no reason saves this share of the lateness, the longest waits are named too.
WORDS = {
    "machine": ("{}", "busy"),
    "closed": ("{}", "closed"),
    "down": ("{}", "down"),
    "setup": ("{}", "being set up"),
    "crew": ("crew {}", "busy"),
    "vehicle": ("no vehicle", "free"),
    "traffic": ("traffic", ""),
    "part": ("its part {}", ""),
}


class Reason(NamedTuple):
    """With no resources, it is the plan itself: there were gaps that the job could have used."""

    resources: Sequence[Obstacle]
    saving: float

    def __str__(self) -> str:
        states: dict[str, list[str]] = {}
        for kind, name in self.resources:
            subject, state = WORDS[kind]
            states.setdefault(subject.format(name), []).append(state)
        texts = [f"{subject} {' or '.join(own)}".strip() for subject, own in states.items()]
        return " and ".join(texts) + (" together" if len(texts) > 1 else "") or "its place in the plan"


class Lateness:
    def __init__(self, result: Result) -> None:
        self._result, self._shop, self._schedule = result, result.shop, schedule_of(result)
        self._ends = completions(self._shop, self._schedule)
        delays = {job.name: round(self._ends[job.name] - job.due, 3) for job in self._shop.jobs if job.due is not None}
        self.delays: Mapping[str, float] = dict(sorted((p for p in delays.items() if p[1] > 0), key=lambda p: -p[1]))

    @cached_property
    def late_alone(self) -> list[str]:
        """The jobs that no plan can have on time, even with the whole shop to themselves from now on."""
        if not self.delays:
            return []
        problem = Problem(self._shop, tick=1)
        ends = zip(self._shop.jobs, earliest_completions(problem, _past_of(problem, self._result)), strict=True)
        late = {job.name for job, end in ends if job.due is not None and end > to_thousandths(job.due)}
        return [name for name in self.delays if name in late]

    @cached_property
    def _sooner(self) -> Counterfactual | None:
        is_valid = not check(self._shop, self._schedule)
        return Counterfactual(self._shop, self._schedule, breakdowns_of(self._result)) if is_valid else None

    def describe(self, job: str) -> str:
        if self._sooner is None:
            return "not known, since the schedule is invalid"
        reasons, waits = self.reasons(job)[:REASONS_SHOWN], self._waits
        most = reasons[0].saving if reasons else 0
        longest = [wait for wait in waits.longest(job) if wait.length > most]
        if longest and most < LEAST_EXPLAINED * self.delays.get(job, 0):
            best = [f"no one thing would save more than {duration(self._shop, most)} ({own})" for own in reasons[:1]]
            return "; ".join([f"its waits of {' and '.join(map(waits.describe, longest))}", *best])
        if not reasons:
            return "its own work: nothing at hand would have made it sooner"
        savings = ", ".join(f"{reason} {duration(self._shop, reason.saving)}" for reason in reasons)
        parts = [name for reason in reasons for kind, name in reason.resources if kind == "part"]
        causes = [f"{name} waits {waits.describe(wait)}" for name in parts[:1] for wait in waits.longest(name, 1)]
        return "; ".join([savings, *causes])

    @cached_property
    def _waits(self) -> Waits:
        return Waits(self._result)

    def reasons(self, job: str) -> list[Reason]:
        """The greatest saving first. Each is what would be saved by that alone, so they do not add up."""
        found = [] if self._sooner is None else self._reasons(self._sooner, self._shop.job(job))
        return sorted((reason for reason in found if reason.saving > 0), key=lambda reason: -reason.saving)

    def _reasons(self, sooner: Counterfactual, job: Job) -> Iterator[Reason]:
        waits, usual = sooner.waits(job), sooner.completion(job)

        def reason(resources: Sequence[Obstacle]) -> Reason:
            return Reason(resources, from_thousandths(int(usual - sooner.completion(job, resources))))

        yield Reason((), from_thousandths(int(to_thousandths(self._ends[job.name]) - usual)))
        suspects = sorted(waits, key=lambda resource: (-waits[resource], resource))[:RESOURCES_TRIED]
        singles = [reason([suspect]) for suspect in suspects]
        yield from singles
        # If a job waits at several places in turn, gaining time at one may only lengthen its wait at the next.
        if len(suspects) > 1 and 2 * sum(single.saving for single in singles) < (most := reason(suspects).saving):
            for suspect in reversed(suspects):
                if 2 * reason(fewer := [other for other in suspects if other != suspect]).saving >= most:
                    suspects = fewer
            yield reason(suspects)


def _past_of(problem: Problem, result: Result) -> Past:
    shop, schedule, places = result.shop, schedule_of(result), problem.place_index
    begun = [o for o in schedule.operations if o.start < result.now or o in shop.state.running]
    work = Schedule(begun, [move for move in schedule.moves if move.start < result.now], 0)
    free = {places[name]: to_thousandths(queue[-1].end) for name, queue in work.queues().items() if name in places}
    jobs = {
        job: (own.done, places[own.place], to_thousandths(own.ready))
        for job, own in enumerate(standings(shop, work, {}))
        if own.place in places
    }
    return Past(to_thousandths(result.now), free, jobs)
