"""The state of a floor at one moment, whether it follows from a plan or from reports."""

import logging
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

from agvshop.domain.changes import Replanning
from agvshop.domain.errors import InputError
from agvshop.domain.fleet import Vehicle
from agvshop.domain.measures import changeovers
from agvshop.domain.replanning.jobs import Sites, Standing, require_parts_first, sites_of, standings
from agvshop.domain.replanning.machines import Lead
from agvshop.domain.replanning.past import Past, has_left_the_plan, planned_past, require_still_there
from agvshop.domain.replanning.reported.past import reported_past
from agvshop.domain.replanning.situation import Situation
from agvshop.domain.replanning.vehicles import vehicle_after, way_to_charger
from agvshop.domain.schedule import Schedule, ways_of
from agvshop.domain.shop import InUse, Shop, Stop
from agvshop.domain.values import format_time

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class FloorState:
    """Where everything stands once all that has started by the moment `at` is over. Times are the shop's own."""

    shop: Shop  # with the times as they turned out
    at: float
    past: Schedule
    events: Replanning
    jobs: Sequence[Standing]
    sites: Sites  # of the operations that can no longer go to another machine
    machines: Mapping[str, Lead]
    vehicles: Mapping[int, Vehicle]  # those in service, by their numbers
    in_use: InUse

    @classmethod
    def of(cls, situation: Situation) -> Self:
        """Raises `InputError` if the reports, or the new shop and the plan, contradict each other."""
        require_still_there(situation)
        past = reported_past(situation) if has_left_the_plan(situation) else planned_past(situation)
        now, schedule = past
        sites = {**_reported_sites(now), **sites_of(now.shop, schedule)}
        require_parts_first(jobs := list(standings(now.shop, schedule, sites)))
        resources = (
            dict(_machines(past)),
            dict(_vehicles(past)),
            InUse(_busy_crews(past), _busy_plugs(past), dict(_ways(past))),
        )
        return cls(now.shop, now.at, schedule, now.events, jobs, sites, *resources)


def _reported_sites(now: Situation) -> Sites:
    """An operation that is reported at another machine than the plan's stays there."""
    planned = {(o.job, o.operation): o.machine for o in now.plan.operations if now.events.reports}
    return {r.key: r.machine for r in now.events.reports if r.machine and r.machine != planned.get(r.key)}


def _machines(past: Past) -> Iterator[tuple[str, Lead]]:
    now, queues = past.situation, past.schedule.queues()
    started = {(o.job, o.operation) for o in past.schedule.operations}
    setting_up = {
        change.operation.machine: (since, change.after)
        for change in changeovers(now.old_shop, now.plan)
        if change.free < now.at <= change.operation.start and (since := change.start(now.old_shop)) < now.at
        if (change.operation.job, change.operation.operation) not in started
    }
    for o in (o for o in now.plan.operations if (o.job, o.operation) in now.events.done_again):
        setting_up.pop(o.machine, None)
    for name in now.shop.machines:
        lead = Lead(0, now.shop.machine(name).family, setting_up.get(name))
        for last in queues.get(name, [])[-1:]:
            lead = lead._replace(free=last.end, family=now.shop.job(last.job).family_of(last.operation))
        yield name, lead


def _vehicles(past: Past) -> Iterator[tuple[int, Vehicle]]:
    now, routes = past.situation, past.schedule.routes()
    reports = {report.vehicle: report for report in now.events.vehicle_reports if report.level is not None}
    for number, member in enumerate(now.shop.fleet.members, 1):
        if member.name in now.events.retired:
            continue
        vehicle = vehicle_after(now.shop, member, routes.get(number, ()), reports.get(member.name))
        is_low = vehicle != vehicle_after(now.shop, member, routes.get(number, ()), None)
        if is_low and (vehicle.level or 0) < way_to_charger(now.shop, vehicle, vehicle.at or ""):
            log.warning("Vehicle %s has too little battery to reach a charger, and gets no work.", member.name)
        else:
            yield number, replace(vehicle, ready=_back_in_service(now, member.name, max(now.at, vehicle.ready)))


def _back_in_service(now: Situation, name: str, free: float) -> float:
    """A vehicle or a charger has no calendar, so it can be down only from the moment when it is next free."""
    for start, end in now.outages.get(name, ()):
        if start > free:
            raise InputError(
                f"{name} is down from time {format_time(start)}, but a vehicle or a charger can be down only from now "
                f"or from the end of the move under way, which is time {format_time(free)}; replan when it goes down"
            )
        free = max(free, end)
    return free


def _busy_crews(past: Past) -> dict[str, list[float]]:
    now, ends = past.situation, defaultdict(list)
    for o in (o for o in past.schedule.operations if now.shop.crews and o.end > now.at):
        for crew in now.shop.crews_of(o.job, o.operation, o.machine):
            ends[crew].append(o.end)
    return dict(ends)


def _ways(past: Past) -> Iterator[tuple[str, list[Stop]]]:
    """Each vehicle's last stops, from the one before the first that may still hold up another vehicle."""
    now, traffic = past.situation, past.situation.shop.layout.traffic
    for name, way in ways_of(now.shop, past.schedule).items() if traffic else ():
        assert traffic is not None
        first = next(index for index, (_, _, left) in enumerate(way) if left + traffic.headway > now.at)
        node, arrival, _ = way[-1]
        yield name, [*way[max(0, first - 1) : -1], (node, arrival, arrival)]


def _busy_plugs(past: Past) -> dict[str, list[float]]:
    """All the plugs of a charger that is down are busy. If it has any number, that is one for each vehicle."""
    now, ends = past.situation, defaultdict(list)
    for move in (move for move in past.schedule.moves if move.kind == "charge" and move.end > now.at):
        ends[move.origin].append(move.end)
    vehicles = now.shop.fleet.members
    for name in (now.outages.keys() & now.shop.layout.plugs.keys()) - {vehicle.name for vehicle in vehicles}:
        if (back := _back_in_service(now, name, now.at)) > now.at:
            if any(v.battery is not None and not v.charge_time and not v.charge_ratio for v in vehicles):
                raise InputError(f"the charger {name} cannot be down, since a charge that takes no time needs no plug")
            plugs = min(now.shop.layout.plugs[name] or len(vehicles), len(vehicles))
            ends[name] = [max(end, back) for end in [*ends[name], *[back] * plugs][:plugs]]
    return dict(ends)
