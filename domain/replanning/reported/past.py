"""From a plan and reports to the past, and the shop in which that past is valid."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace

import msgspec

from agvshop.domain.changes import Assumptions
from agvshop.domain.errors import listed, located
from agvshop.domain.fleet import Fleet
from agvshop.domain.job import Job
from agvshop.domain.machine import Machine
from agvshop.domain.replanning.past import Past
from agvshop.domain.replanning.reported.amending import QUICK, as_turned_out, planned_fields
from agvshop.domain.replanning.reported.replay import Replay
from agvshop.domain.replanning.reported.tasks import Task, tasks_of
from agvshop.domain.replanning.reported.trips import Errands
from agvshop.domain.replanning.reported.whereabouts import with_reported_states
from agvshop.domain.replanning.reported.windows import name_of, set_limits, set_wishes
from agvshop.domain.replanning.situation import Situation
from agvshop.domain.reports import OperationReport
from agvshop.domain.schedule import Operation
from agvshop.domain.shop import Shop
from agvshop.domain.values import from_thousandths, later_by, to_thousandths

log = logging.getLogger(__name__)


def reported_past(situation: Situation) -> Past:
    """Raises `InputError` if the reports cannot all be true."""
    situation = _with_broken_operations(situation)
    shop, (tasks, errands) = situation.shop, _replayed(situation, may_pass=True)
    if errands.unexplained:
        tasks, errands = min((tasks, errands), _replayed(situation, may_pass=False), key=lambda own: own[1].unexplained)

    # The order of the list tells that of operations of no length, so it stays the plan's.
    places = {operation: place for place, operation in enumerate(situation.plan.operations)}
    done = [task for task in tasks if not task.is_trip and task.start is not None]
    done.sort(key=lambda task: places[task.planned] if isinstance(task.planned, Operation) else len(places))
    jobs, machines = as_turned_out(shop, tasks, done)
    routes = list(with_reported_states(situation, errands.routes))
    vehicles = tuple(vehicle for vehicle, _ in routes)
    with located("the shop as it turned out"):
        fleet = shop.fleet if vehicles == shop.fleet.members else Fleet.of(vehicles)
        amended = replace(shop, jobs=tuple(jobs), machine_rules=tuple(machines), fleet=fleet)
    for message in _notices(shop, jobs, machines, done):
        log.warning(message)

    added = tuple(vehicle.name for vehicle in vehicles[shop.fleet.vehicles :])
    events = msgspec.structs.replace(
        situation.events,
        retired=situation.events.retired + added,
        stand_ins=situation.events.stand_ins + added,
        planned_jobs={
            job.name: planned_fields(job) for job, now in zip(shop.jobs, jobs, strict=True) if job is not now
        },
        reports=tuple(msgspec.structs.replace(report, source="") for report in situation.events.reports),
        assumed=_assumptions(tasks, to_thousandths(situation.at)),
    )
    moves = [move for _, own in routes for move in own]
    return Past.of(replace(situation, shop=amended, events=events), [*map(_operation, done)], moves)


def _replayed(situation: Situation, *, may_pass: bool) -> tuple[list[Task], Errands]:
    shop, until, tasks, errands = situation.shop, to_thousandths(situation.at), tasks_of(situation), Errands(situation)
    set_limits(shop, tasks)
    set_wishes(shop, tasks, errands)
    Replay(shop, tasks, errands, until, may_pass=may_pass).run()
    errands.finish(all(task.start == (task.planned_start if task.planned_start < until else None) for task in tasks))
    return tasks, errands


def _operation(task: Task) -> Operation:
    span = (from_thousandths(int(time or 0)) for time in (task.start, task.end))
    return Operation(task.job.name, task.number, task.place, *span)


def _with_broken_operations(situation: Situation) -> Situation:
    """An unfinished operation whose machine breaks down under it, and cannot pause, has to begin again."""
    shop, reports, at = situation.shop, {report.key: report for report in situation.events.reports}, situation.at
    stops = [b for b in situation.events.down if b.machine in shop.machines and not shop.machine(b.machine).pauses]
    broken = []
    for o in situation.plan.operations if stops else ():
        report = reports.get((o.job, o.operation)) or OperationReport(o.job, o.operation, at)
        start = o.start if report.start is None else report.start
        end = later_by(report.made, report.remaining or 0) if report.is_running else later_by(start, o.end - o.start)
        stopped = [b for b in stops if b.machine == (report.machine or o.machine) and start < b.start < end]
        if stopped and start < at < end and report.end is None and not report.is_waiting:
            broken.append(report.key)
            reports[report.key] = OperationReport(o.job, o.operation, at, is_waiting=True, source=report.source)
    events = msgspec.structs.replace(situation.events, reports=tuple(reports.values()), done_again=tuple(broken))
    return replace(situation, events=events)


def _assumptions(tasks: Sequence[Task], until: float) -> Assumptions:
    silent = [t for t in tasks if not t.is_trip and not (t.report and (t.report.has_begun or t.report.is_waiting))]
    as_planned = sum((task.start, task.end) == (task.planned_start, task.planned_end) for task in silent)
    return Assumptions(
        as_planned=as_planned,
        shifted=sum(task.start is not None for task in silent) - as_planned,
        not_begun=sum(task.start is None and task.planned_start < until for task in silent),
        trips=sum(task.is_trip and task.start is not None for task in tasks),
    )


def _notices(shop: Shop, jobs: Sequence[Job], machines: Sequence[Machine], done: Sequence[Task]) -> Iterator[str]:
    """The rules that the floor has broken. Times are left out, since they are what reports are for."""
    pairs, now = list(zip(shop.jobs, jobs, strict=True)), {job.name: job for job in jobs}
    broken = {
        "work while closed on": [m.name for m in machines if m.closed != shop.machine(m.name).closed],
        "a machine that is not in its routing for": [
            name_of(task) for task in done if task.place not in task.job.operations[task.number - 1]
        ],
        "a quicker set-up, which counts as none, before": [
            name_of(task) for task in done if (now[task.job.name].family_of(task.number) or "").endswith(QUICK)
        ],
        "a start before the release, or away from where it waited, of job": [
            new.name for old, new in pairs if (old.release, old.at) != (new.release, new.at)
        ],
        "a shorter wait of job": [new.name for old, new in pairs if old.waits != new.waits],
    }
    for what, names in broken.items():
        if names:
            yield f"The reports show {what} {listed(names)}. The result's instance allows for that."
