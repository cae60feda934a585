"""Brings a plan's shop up to date with breakdowns, retired vehicles, new jobs and reports, both old and new."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import replace

import msgspec

from agvshop.domain.changes import Breakdown, Replanning
from agvshop.domain.checker import check
from agvshop.domain.errors import InputError, quoted, suggestion
from agvshop.domain.fleet import Fleet
from agvshop.domain.job import Job
from agvshop.domain.machine import Machine
from agvshop.domain.objective import describe_objective
from agvshop.domain.replanning.reported.amending import as_planned
from agvshop.domain.replanning.situation import Situation, vehicle_now
from agvshop.domain.reports import OperationReport, VehicleReport
from agvshop.domain.result import Result
from agvshop.domain.shop import Shop

log = logging.getLogger(__name__)


def situation_at(
    old: Result, new: Shop, at: float, down: Sequence[Breakdown], retire: Iterable[str | int]
) -> Situation:
    """In its shop, a machine's breakdowns are closed periods, and a job that a replan added is released then."""
    if old.schedule is None:
        raise InputError("the result holds no schedule to plan again")
    if violations := check(old.shop, old.schedule):
        raise InputError(f"the old plan is not valid: {violations[0]}")
    _require_same_clock(old.shop, new)
    if new.objective != old.shop.objective:
        log.warning("The objective is now %s, not %s.", *map(describe_objective, (new.objective, old.shop.objective)))
    earlier, known = old.replanning or Replanning(), {job.name: len(job.operations) for job in old.shop.jobs}
    planned = {name: job for name, job in earlier.planned_jobs.items() if len(job.operations) == known.get(name)}
    jobs, machines = as_planned(new, old.shop, planned)
    arrivals = {j.name: earlier.arrivals.get(j.name, 0 if j.name in known else at) for j in jobs}
    breakdowns = _breakdowns(new, earlier.down, down)
    shop = replace(
        new,
        jobs=tuple(_arrived(job, arrivals[job.name]) for job in jobs),
        machine_rules=tuple(_with_breakdowns(machine, earlier.down, breakdowns) for machine in machines),
        fleet=_with_reported_fleet(old.shop, new, earlier),
        clock=new.clock or old.shop.clock,
    )
    names = [vehicle.name for vehicle in shop.fleet.members]
    retired = [names[number - 1] for name in earlier.retired if (number := vehicle_now(old.shop, shop, name))]
    retired += [names[shop.fleet.number_of(str(name)) - 1] for name in retire]
    events = Replanning(
        breakdowns,
        tuple(dict.fromkeys(retired)),
        arrivals={job: moment for job, moment in arrivals.items() if moment},
        reports=tuple(filter(None, (r.as_of(at) for r in earlier.reports if _is_about(shop, r, arrivals)))),
        vehicle_reports=tuple(r for r in earlier.vehicle_reports if r.made <= at and r.vehicle in names),
        planned_jobs=planned,
        stand_ins=earlier.stand_ins,
    )
    return Situation(old.shop, old.schedule, shop, at, events)


def with_reports(
    situation: Situation, operations: Iterable[OperationReport], vehicles: Iterable[VehicleReport]
) -> Situation:
    """A new report corrects an earlier one of the same operation or vehicle."""
    reports = {report.key: report for report in situation.events.reports}
    reports |= {report.key: report.after(reports.get(report.key)) for report in operations}
    of_vehicles = {(r.vehicle, r.made): r for r in (*situation.events.vehicle_reports, *vehicles)}
    events = msgspec.structs.replace(
        situation.events, reports=tuple(reports.values()), vehicle_reports=tuple(of_vehicles.values())
    )
    return replace(situation, events=events)


def _is_about(shop: Shop, report: OperationReport, jobs: Iterable[str]) -> bool:
    is_known = report.job in jobs and report.operation <= len(shop.job(report.job).operations)
    return is_known and (report.machine is None or report.machine in shop.machines)


def _arrived(job: Job, arrival: float) -> Job:
    return job if job.release >= arrival else replace(job, release=arrival)


def _require_same_clock(old: Shop, new: Shop) -> None:
    if old.clock and new.clock and old.clock != new.clock:
        raise InputError(
            f"the plan counts {old.clock.unit}s from {old.clock.start:%Y-%m-%dT%H:%M}, but the new shop counts "
            f"{new.clock.unit}s from {new.clock.start:%Y-%m-%dT%H:%M}; give it the plan's clock (--start, --unit)"
        )


def _breakdowns(shop: Shop, earlier: Sequence[Breakdown], down: Sequence[Breakdown]) -> tuple[Breakdown, ...]:
    vehicles = [vehicle.name for vehicle in shop.fleet.members]
    names = [*shop.machines, *vehicles, *shop.layout.plugs]
    numbered = {str(number): name for number, name in enumerate(vehicles, 1) if str(number) not in names}
    down = [msgspec.structs.replace(b, machine=numbered.get(b.machine, b.machine)) for b in down]
    for name in (breakdown.machine for breakdown in down):
        if name not in names:
            things = "machine, vehicle or charger" if shop.transport else "machine"
            raise InputError(f"there is no {things} {quoted(name)}{suggestion(name, names)}")
        if names.count(name) > 1 and name in shop.machines:
            log.warning("%s is taken to be the machine, and not the vehicle or charger of that name.", quoted(name))
    # A repair that takes longer, or less long, is given again with the same start.
    corrected = {(breakdown.machine, breakdown.start) for breakdown in down}
    kept = [b for b in earlier if (b.machine, b.start) not in corrected and b.machine in names]
    return tuple(dict.fromkeys([*kept, *down]))


def _with_breakdowns(machine: Machine, outdated: Sequence[Breakdown], breakdowns: Sequence[Breakdown]) -> Machine:
    gone, added = ([(b.start, b.end) for b in some if b.machine == machine.name] for some in (outdated, breakdowns))

    def is_own(period: Sequence[float]) -> bool:
        """Work that was reported during a breakdown may have left only its tail."""
        return len(period) == 3 or not any(start <= period[0] and period[1] == end for start, end in gone)

    own = [period for period in machine.closed if is_own(period) and period not in added]
    return replace(machine, closed=own + added) if gone or added else machine


def _with_reported_fleet(old: Shop, new: Shop, earlier: Replanning) -> Fleet:
    """A new instance knows neither the stand-ins, nor the vehicles that have started afresh from a report."""
    before, reported = {v.name: v for v in old.fleet.members}, {report.vehicle for report in earlier.vehicle_reports}
    vehicles = {vehicle.name: vehicle for vehicle in new.fleet.members}
    for name in reported & vehicles.keys() & before.keys():
        level = before[name].level if before[name].battery == vehicles[name].battery else vehicles[name].level
        vehicles[name] = replace(vehicles[name], at=before[name].at, ready=before[name].ready, level=level)
    vehicles |= {name: before[name] for name in earlier.stand_ins if name in before and new.transport}
    return new.fleet if tuple(vehicles.values()) == new.fleet.members else Fleet.of(vehicles.values())
