"""The steps of a problem, and the arcs that say what each waits for."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from itertools import accumulate, pairwise
from typing import NamedTuple

from agvshop.domain.shop.job import needs_of
from agvshop.domain.shop.shop import Shop


class Step(NamedTuple):
    """An operation, or a job's unloading, together with the trip that leads to it.

    A job is unloaded at the unload station or, as a carried part, at the machine of the step that it `joins`.
    That takes no time, and occupies no machine.
    """

    job: int
    number: int
    times: Mapping[int, int]  # eligible place -> processing time
    previous: int | None  # the step at whose place its trip begins; None for a job's first
    is_last: bool
    is_unload: bool
    family: str | None = None
    wait: int = 0  # after its end, before its job can go on or is complete
    joins: int | None = None


class Arc(NamedTuple):
    """A step waits until `lag` has passed, by the clock, since the end of another."""

    before: int
    after: int
    lag: int = 0
    holds_trip: bool = True  # Otherwise only the operation waits, and the trip to it may be made sooner.


class StepGraph(NamedTuple):
    steps: list[Step]
    jobs: list[range]  # the steps of each
    needs: list[Arc]  # from each part's last step


def steps_of(shop: Shop, index: Mapping[str, int], to_ticks: Callable[[float], int]) -> StepGraph:
    """`index` numbers the places. With no transport, a part that is carried is like any other."""
    ticks, unload = cache(to_ticks), shop.layout.unload
    goals = shop.destinations if shop.transport else {}
    lengths = [len(job.operations) + (job.name in goals or unload is not None) for job in shop.jobs]
    spans = {
        job.name: range(*ends) for job, ends in zip(shop.jobs, pairwise(accumulate(lengths, initial=0)), strict=True)
    }
    steps: list[Step] = []
    for position, job in enumerate(shop.jobs):
        span, goal = spans[job.name], goals.get(job.name)
        for number, step in enumerate(span, 1):
            previous, is_last = None if number == 1 else step - 1, number == len(span)
            if number <= len(job.operations):
                times = {index[machine]: ticks(time) for machine, time in job.operations[number - 1].items()}
                own = job.family_of(number), ticks(job.wait_after(number))
                steps.append(Step(position, number, times, previous, is_last, False, *own))
            else:
                places = [str(unload)] if goal is None else shop.job(goal.job).operations[goal.operation - 1]
                times = {index[place]: 0 for place in places}
                joins = None if goal is None else spans[goal.job][goal.operation - 1]
                steps.append(Step(position, number, times, previous, is_last, True, joins=joins))
    needs = []
    for job, need in needs_of(shop.jobs):
        last, is_carried = spans[need.job][-1], need.carried and shop.transport
        needs.append(Arc(last, spans[job.name][need.operation - 1], steps[last].wait, holds_trip=not is_carried))
    return StepGraph(steps, list(spans.values()), list(dict.fromkeys(needs)))


# Rule (18) in ticks: the crews that an operation may have to wait for.


class Crew(NamedTuple):
    name: str
    free: Sequence[int]  # for each member, from when
    holders: Mapping[int, Sequence[int]]  # for each step that may hold one, on which machines


def scarce_crews(shop: Shop, steps: Sequence[Step], to_ticks: Callable[[float], int]) -> Iterator[Crew]:
    """One that has a member for each of its machines, or for each of its operations, keeps nothing waiting."""
    holders: dict[str, dict[int, list[int]]] = {name: defaultdict(list) for name in shop.crews}
    for index, step in enumerate(steps if shop.crews else ()):
        for machine in filter(step.times.get, step.times):
            for name in shop.crews_of(shop.jobs[step.job].name, step.number, shop.machines[machine]):
                holders[name][index].append(machine)
    for name, size in shop.crews.items():
        busy, machines = [*map(to_ticks, shop.in_use.crews.get(name, ()))], set[int]().union(*holders[name].values())
        if machines and size < min(len(machines), len(holders[name])) + len(busy):
            yield Crew(name, sorted((busy + [0] * size)[:size]), dict(holders[name]))
