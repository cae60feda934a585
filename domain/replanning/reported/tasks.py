"""Every operation and trip as a task, with what the plan and the reports say of it. Times are in thousandths."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from math import inf

from agvshop.domain.assemblies import needs_of
from agvshop.domain.job import Job
from agvshop.domain.machine import Machine
from agvshop.domain.replanning.situation import Situation
from agvshop.domain.reports import OperationReport
from agvshop.domain.schedule import Move, Operation
from agvshop.domain.values import to_thousandths

Key = tuple[str, int]


@dataclass(eq=False, slots=True)
class Task:
    """An operation at its `place` or, with an `origin`, the trip there."""

    job: Job
    number: int
    place: str
    time: float
    planned: Operation | Move | None
    origin: str | None = None
    wait: float = 0  # after its end
    before: list["Task"] = field(default_factory=list)
    after: list["Task"] = field(default_factory=list)

    # What is reported.
    report: OperationReport | None = None
    known_start: float | None = None
    known_end: float | None = None  # of one that is still running, as expected
    busy_until: float = 0  # It had not ended before.

    # What follows from that. A task whose `latest` start is finite must have begun, since a report depends on it.
    earliest: float = 0
    latest: float = inf
    latest_end: float = inf
    wished: float = inf  # Starting by then, it need not cut any other short.
    wished_end: float = inf

    # When it is taken to have happened.
    start: float | None = None
    end: float = inf

    @property
    def is_trip(self) -> bool:
        return self.origin is not None

    @property
    def has_begun(self) -> bool:
        return self.latest < inf

    @property
    def planned_start(self) -> float:
        """An operation that the plan lacks has none. A trip that it lacks is made as soon as it can be."""
        return to_thousandths(self.planned.start) if self.planned else 0 if self.is_trip else inf

    @property
    def planned_end(self) -> float:
        return to_thousandths(self.planned.end) if self.planned else inf

    @property
    def release(self) -> float:
        return to_thousandths(self.job.release) if self.number == 1 else 0

    @property
    def family(self) -> str | None:
        return self.job.family_of(self.number)


def tasks_of(situation: Situation) -> list[Task]:
    """Each after all that it waits for."""
    shop, plan = situation.shop, situation.plan
    planned, reports = {(o.job, o.operation): o for o in plan.operations}, {r.key: r for r in situation.events.reports}
    operations = {
        (job.name, number): _operation(situation, job, number, planned, reports)
        for job in shop.jobs
        for number in range(1, len(job.operations) + 1)
    }
    moves = {(m.job, m.operation): m for m in situation.planned_moves if m.job}
    chains = {job.name: list(_chain(situation, job, operations, moves)) for job in shop.parts_first}
    links = [pair for chain in chains.values() for pair in pairwise(chain)]
    for job, need in needs_of(shop.jobs):
        own = [task for task in chains[job.name] if task.number == need.operation]
        links.append((chains[need.job][-1], own[-1 if need.carried else 0]))
    for before, after in links:
        before.after.append(after)
        after.before.append(before)
    return [task for chain in chains.values() for task in chain]


def _operation(
    situation: Situation, job: Job, number: int, plan: Mapping[Key, Operation], reports: Mapping[Key, OperationReport]
) -> Task:
    times, planned, report = job.operations[number - 1], plan.get((job.name, number)), reports.get((job.name, number))
    usual = min(times, key=times.__getitem__)
    if planned is not None and (planned.machine in times or planned.start < situation.at):
        usual = planned.machine
    place = (report and report.machine) or usual
    time = times.get(place, times.get(usual, min(times.values())))
    if planned is not None and planned.machine == place and planned.start < situation.at:
        time = situation.time_of(planned)
    task = Task(job, number, place, to_thousandths(time), planned, wait=to_thousandths(job.wait_after(number)))
    if report is not None:
        _add_facts(task, report, situation.shop.machine(place), situation.at)
    return task


def _add_facts(task: Task, report: OperationReport, machine: Machine, at: float) -> None:
    task.report, made = report, to_thousandths(report.made)
    if report.is_waiting:
        task.earliest = made + (report.made == at)
    if not report.has_begun:
        return
    task.latest = max(0, made - 1)
    if report.end is not None:
        task.latest = task.known_end = task.busy_until = to_thousandths(report.end)
    if report.start is not None:
        task.latest = task.known_start = to_thousandths(report.start)
    if report.is_running:
        task.busy_until = made
    if report.is_running and report.made == at:  # An older estimate is in the plan, and may yet prove wrong.
        work = to_thousandths(report.remaining or 0)
        is_overtime = machine.calendar.closed_time(task.latest, made) == made - task.latest and report.start is not None
        is_unbroken = is_overtime or not machine.pauses
        task.known_end = task.busy_until = (
            end_of(machine, made, work) if is_unbroken else machine.calendar.after(made, work)
        )


def end_of(machine: Machine, start: float, work: float) -> float:
    """Work that began while the machine was closed, or that cannot pause, goes on as overtime."""
    if not machine.pauses:
        return start + work
    overtime = min(work, machine.calendar.next_open(start) - start)
    return machine.calendar.after(start + overtime, work - overtime)


def _chain(
    situation: Situation, job: Job, operations: Mapping[Key, Task], moves: Mapping[tuple[str, int | None], Move]
) -> Iterator[Task]:
    shop = situation.shop
    stops = [operations[job.name, number] for number in range(1, len(job.operations) + 1)]
    goal = shop.destinations.get(job.name)
    place, last = job.at or shop.layout.load, shop.layout.unload if goal is None else operations[goal].place
    for number, target in enumerate([*(stop.place for stop in stops), last], 1):
        if shop.transport and target is not None and target != place:
            move = moves.get((job.name, number))
            vehicle = shop.fleet.members[move.vehicle - 1 if move else 0]
            time = to_thousandths(vehicle.drive(shop.layout.time(place, target))) + to_thousandths(vehicle.handling)
            if move and move.path and shop.layout.traffic:
                time = to_thousandths(move.end) - to_thousandths(move.start)
            # A first operation that began before any trip could have ended shows that the job lay there already.
            if number > 1 or stops[0].latest >= time:
                yield Task(job, number, target, time, move, origin=place)
        yield from stops[number - 1 : number]
        place = target or place
