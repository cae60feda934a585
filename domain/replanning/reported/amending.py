"""Makes a shop hold things as they turned out, so that a past which the reports demand keeps its rules."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from agvshop.domain.calendar import merged
from agvshop.domain.changes import PlannedJob
from agvshop.domain.job import Job
from agvshop.domain.machine import Machine
from agvshop.domain.replanning.reported.tasks import Task
from agvshop.domain.shop import Shop
from agvshop.domain.values import from_thousandths, to_thousandths

QUICK = " (quick set-up)"  # ends the name of a family to which every change takes no time


def planned_fields(job: Job) -> PlannedJob:
    return PlannedJob(tuple(map(dict, job.operations)), tuple(job.waits), job.release, job.at)


def as_planned(shop: Shop, old: Shop, planned: Mapping[str, PlannedJob]) -> tuple[list[Job], list[Machine]]:
    """Its jobs and machines, without whatever they still have of the amendments in the old shop."""
    jobs = [_restored(job, old.job(job.name), planned[job.name]) if job.name in planned else job for job in shop.jobs]
    machines = [
        replace(machine, setups={a: row for a, row in machine.setups.items() if not a.endswith(QUICK)})
        if any(family.endswith(QUICK) for family in machine.setups)
        else machine
        for machine in map(shop.machine, shop.machines)
    ]
    return jobs, machines


def _restored(job: Job, amended: Job, planned: PlannedJob) -> Job:
    names = [name for name in planned.__struct_fields__ if getattr(job, name) == getattr(amended, name)]
    fields = {name: getattr(planned, name) for name in names if len(job.operations) == len(planned.operations)}
    families = (job.family_of(number) for number in range(1, len(job.operations) + 1))
    return replace(job, **fields, family=[family and family.removesuffix(QUICK) for family in families])


def as_turned_out(shop: Shop, tasks: Sequence[Task], done: Sequence[Task]) -> tuple[list[Job], list[Machine]]:
    """Its jobs and machines. `done` has the operations that have started, in the order of the result."""
    queues, chains = defaultdict(list), defaultdict(list)
    for task in sorted(done, key=lambda task: (task.start, task.end)):
        queues[task.place].append(task)
    for task in tasks:
        chains[task.job.name].append(task)
    machines = {name: _with_overtime(shop.machine(name), queues[name]) for name in shop.machines}
    hurried = {task for name, queue in queues.items() for task in _hurried(machines[name], queue)}
    for task in hurried:
        machine = machines[task.place]
        row = {f"{task.family}{QUICK}": machine.setups.get(task.family or "", {})}
        machines[task.place] = replace(machine, setups={**machine.setups, **row})
    return [_job(shop, job, chains[job.name], machines, hurried) for job in shop.jobs], list(machines.values())


def _job(shop: Shop, job: Job, chain: Sequence[Task], machines: Mapping[str, Machine], hurried: set[Task]) -> Job:
    operations, waits, families = [], [], []
    for task in (task for task in chain if not task.is_trip):
        times, time = job.operations[task.number - 1], task.time
        if task.start is not None:
            time = task.end - task.start - machines[task.place].calendar.closed_time(task.start, task.end)
        elif task.report is None or task.report.remaining is None:
            time = to_thousandths(times[task.place]) if task.place in times else time
        else:
            time = to_thousandths(task.report.remaining)
        operations.append({**times, task.place: from_thousandths(int(time))})
        gaps = (after.start - task.end for after in task.after if after.start is not None)
        waits.append(from_thousandths(int(min([task.wait, *gaps]))))
        families.append(f"{task.family}{QUICK}" if task in hurried else task.family)
    first = chain[0]
    release = job.release if first.start is None else min(job.release, from_thousandths(int(first.start)))
    is_elsewhere = shop.transport and not first.is_trip and first.place != (job.at or shop.layout.load)
    fields = PlannedJob(tuple(operations), tuple(waits) * any(waits), release, first.place if is_elsewhere else job.at)
    if fields == planned_fields(job) and hurried.isdisjoint(chain):
        return job
    return replace(job, operations=operations, waits=waits, release=release, at=fields.at, family=families)


def _hurried(machine: Machine, queue: Sequence[Task]) -> Iterator[Task]:
    """The operations that started sooner than their set-ups allow."""
    free, family = 0.0, machine.family
    for task in queue if machine.setups else ():
        if machine.calendar.after(free, to_thousandths(machine.setup(family, task.family))) > (task.start or 0):
            yield task
        free, family = task.end, task.family


def _with_overtime(machine: Machine, queue: Sequence[Task]) -> Machine:
    spans = merged(span for task in queue if machine.calendar for span in _overtime(machine, task))
    return replace(machine, closed=_opened(machine.closed, spans)) if spans else machine


def _overtime(machine: Machine, task: Task) -> Iterator[tuple[int, int]]:
    """The closed stretches in which it starts or ends; or all that it meets, if it cannot pause."""
    start = int(task.start or 0)
    end = max(start + 1, int(task.end))
    for first, last in machine.calendar.closed_within(start, end):
        if first == start or last == end or not machine.pauses:
            yield int(first), int(last)


def _opened(periods: Sequence[Sequence[float]], spans: Sequence[tuple[int, int]]) -> list[tuple[float, ...]]:
    """Those that repeat are written out up to the last of the spans, and repeat from there."""
    once, repeating = list[tuple[int, ...]](), list[tuple[int, ...]]()
    for start, end, *every in ([to_thousandths(time) for time in period] for period in periods):
        while every and start < spans[-1][1]:
            once.append((start, end))
            start, end = start + every[0], end + every[0]
        (repeating if every else once).append((start, end, *every))
    for first, last in spans:
        pieces = (piece for a, b in once for piece in ((a, min(b, first)), (max(a, last), b)))
        once = [(start, end) for start, end in pieces if start < end]
    return [tuple(map(from_thousandths, period)) for period in (*once, *repeating)]
