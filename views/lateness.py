"""Which jobs are late, and why. A resource is blamed only for the time that having it at once would have saved."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from agvshop.domain.checker import check
from agvshop.domain.job import Job
from agvshop.domain.measures import completions
from agvshop.domain.result import Result
from agvshop.domain.schedule import Schedule
from agvshop.domain.standings import standings
from agvshop.domain.values import from_thousandths, to_thousandths
from agvshop.model.windows import Past, earliest_completions
from agvshop.runtime.problem import Problem
from agvshop.views.sooner import Counterfactual, Obstacle
from agvshop.views.times import duration
from agvshop.views.usage import breakdowns_of, schedule_of
from agvshop.views.waits import Waits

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
        return " and ".join(texts) + " together" * (len(texts) > 1) or "its place in the plan"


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
