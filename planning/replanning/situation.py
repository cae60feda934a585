"""All that is known when a shop is planned again: the old plan, the new shop, breakdowns and reports."""

import logging
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import permutations
from typing import Any, TypeVar

import msgspec

from agvshop.domain.checker import check
from agvshop.domain.errors import InputError, quoted, suggestion
from agvshop.domain.results.measures import changeovers
from agvshop.domain.results.result import Replanning, Result
from agvshop.domain.results.schedule import Schedule
from agvshop.domain.shop.activities import Move, Operation
from agvshop.domain.shop.fleet import Fleet
from agvshop.domain.shop.job import Job
from agvshop.domain.shop.layout import Layout
from agvshop.domain.shop.machine import Machine
from agvshop.domain.shop.network import Lane, Network
from agvshop.domain.shop.rules import describe_objective
from agvshop.domain.shop.shop import Shop
from agvshop.domain.shop.state import NO_HISTORY, Breakdown, FloorState, History, Key, OperationReport, PastOperation
from agvshop.domain.values import format_time, later_by

# An earlier result, on the new shop's clock and under the plant's own numbers of the operations.

T = TypeVar("T", Operation, Move, PastOperation, OperationReport)
UNLOADING = ""  # in a key, for the trip after a job's last operation


def whole_jobs(shop: Shop) -> dict[str, Job]:
    """With all that a running shop has behind it put back, and with any changes that its user has made since."""
    history = shop.history
    if not history.jobs:
        return {job.name: job for job in shop.jobs}
    jobs = {job.name: _restored(job, history) if job.name in history.jobs else job for job in shop.jobs}
    jobs |= {job.name: job for job, _ in history.completions if job.name not in jobs}
    return {
        name: job
        if all(n.job in jobs for n in job.needs)
        else replace(job, needs=[n for n in job.needs if n.job in jobs])
        for name, job in jobs.items()
    }


def _restored(job: Job, history: History) -> Job:
    whole, altered = history.jobs[job.name], history.altered.get(job.name, ())
    times = {number: own for number, own in zip(job.all_numbers, job.operations, strict=True) if number not in altered}
    if not times.keys() <= set(whole.all_numbers):
        return job
    operations = tuple(map(times.get, whole.all_numbers, whole.operations))
    is_the_same = (operations, job.due, job.weight) == (whole.operations, whole.due, whole.weight)
    return whole if is_the_same else replace(whole, operations=operations, due=job.due, weight=job.weight)


class OldPlan:
    """With no result it is empty. `shift` is when the new clock's time 0 is on the old one."""

    def __init__(self, result: Result | None, new: Shop, new_jobs: Mapping[str, Job], shift: float = 0) -> None:
        self.shop, self.shift = result.shop if result else new, shift
        self.schedule = (result and result.schedule) or Schedule((), (), 0)
        self.events = (result and result.replanning) or Replanning()
        self.at = self.moment(max([self.shop.state.at, *self.schedule.replanned_at]))
        self.jobs = whole_jobs(self.shop) if result else {}
        self._renamed = dict(_renamings(self.jobs, new_jobs))
        self.open_jobs = {job.name: job for job in self.shop.jobs} if result else {}
        self.numbers = {name: [self._number(name, n) for n in job.all_numbers] for name, job in self.open_jobs.items()}
        self.operations = {self.key_of(o): self._shifted(o) for o in self.schedule.operations}
        self.routes = {number: [*map(self._shifted, route)] for number, route in self.schedule.routes().items()}
        self.trips = {self.key_of(m): m for route in self.routes.values() for m in route if m.kind == "loaded"}
        self.running = {self.key_of(o) for o in self.shop.state.running} if result else set()
        self.history = self._history(self.shop.history) if result else NO_HISTORY
        self.vehicle_numbers = dict(_vehicle_numbers(self.shop, new)) if result else {}  # the new ones, by the old

    def moment(self, time: float) -> float:
        return later_by(time, -self.shift) if self.shift else time

    def _number(self, job: str, number: str) -> str:
        return self._renamed[job].get(number, number) if job in self._renamed else number

    def key_of(self, item: Operation | Move) -> Key:
        numbers, position = self.numbers[item.job or ""], item.operation or 0
        return item.job or "", numbers[position - 1] if position <= len(numbers) else UNLOADING

    def whole_numbers(self, job: str) -> list[str]:
        return [self._number(job, number) for number in self.jobs[job].all_numbers] if job in self.jobs else []

    def times_of(self, key: Key) -> Mapping[str, float]:
        """Of what was left of an operation that the plan has."""
        return self.open_jobs[key[0]].operations[self.operations[key].operation - 1]

    def whole_times_of(self, key: Key) -> list[Mapping[str, float]]:
        """As the plant gave them. A stored result may also have them as they turned out."""
        position = self.whole_numbers(key[0]).index(key[1])
        stored = self.events.planned_jobs.get(key[0], {}).get("operations", ())
        return [*stored[position : position + 1], self.jobs[key[0]].operations[position]]

    def _shifted(self, item: T, **changes: Any) -> T:
        if self.shift:
            times = {name: getattr(item, name, None) for name in ("start", "end", "made")}
            changes |= {name: self.moment(time) for name, time in times.items() if time is not None}
            if isinstance(item, Move) and item.path:
                changes["path"] = tuple((node, self.moment(a), self.moment(b)) for node, a, b in item.path)
        return msgspec.structs.replace(item, **changes) if changes else item

    def _history(self, history: History) -> History:
        reports = self.events.reports if history == NO_HISTORY else history.reports
        return replace(
            history,
            operations=[self._shifted(o, operation=self._number(o.job, o.operation)) for o in history.operations],
            moves=[*map(self._shifted, history.moves)],
            complete={name: self.moment(end) for name, end in history.complete.items()},
            reports=[self._shifted(r, operation=self._number(*r.key)) for r in reports],
        )

    def shifted_job(self, name: str) -> Job:
        job = self.jobs[name]
        due = None if job.due is None else self.moment(job.due)
        return replace(job, release=max(0, self.moment(job.release)), due=due) if self.shift else job

    def setups_under_way(self, at: float) -> Iterator[tuple[Key, float, str | None]]:
        """The operation that each is for, since when, and its family. Set-ups are taken to be made just in time."""
        now = later_by(at, self.shift)
        for change in changeovers(self.shop, self.schedule):
            if change.free < now <= change.operation.start and (since := change.start(self.shop)) < now:
                yield self.key_of(change.operation), self.moment(since), change.after

    def setting_up(self, at: float) -> dict[str, tuple[float, str | None]]:
        """For each machine, since when it is being set up, and for which family."""
        return {self.operations[key].machine: (since, family) for key, since, family in self.setups_under_way(at)}

    def in_terms_of(self, shop: Shop) -> Schedule:
        """All of it that a shop still has. It need not be valid there."""
        positions = {
            (job.name, number): position
            for job in shop.jobs
            for position, number in enumerate([*job.all_numbers, UNLOADING], 1)
        }
        operations = [
            o if o.operation == positions[key] else msgspec.structs.replace(o, operation=positions[key])
            for key, o in self.operations.items()
            if key in positions
        ]
        moves = [
            msgspec.structs.replace(move, vehicle=number, operation=move.job and positions[self.key_of(move)])
            for old, number in self.vehicle_numbers.items()
            for move in self.routes.get(old, ())
            if move.job is None or self.key_of(move) in positions
        ]
        return Schedule(operations, moves, 0)


def _renamings(old: Mapping[str, Job], new: Mapping[str, Job]) -> Iterator[tuple[str, dict[str, str]]]:
    """Where only one of two versions of a job has the plant's numbers, their operations are matched by position."""
    for name in old.keys() & new.keys():
        before, now = old[name], new[name]
        is_alike = len(before.operations) == len(now.operations) or set(before.all_numbers).isdisjoint(now.all_numbers)
        if bool(before.numbers) != bool(now.numbers) and is_alike and not _has_only_dropped(before, now):
            yield name, dict(zip(before.all_numbers, now.all_numbers, strict=False))


def _has_only_dropped(before: Job, now: Job) -> bool:
    """Such as 1, 2, 3 and then 2, 3, 4."""
    return not before.numbers and now.all_numbers[0] in before.all_numbers[1:4]


def _vehicle_numbers(old: Shop, new: Shop) -> Iterator[tuple[int, int]]:
    """By its name or, if that place in the fleet has a new name, by its place."""
    before, now = ([vehicle.name for vehicle in shop.fleet.members] for shop in (old, new))
    for place, name in enumerate(before):
        if name in now:
            yield place + 1, now.index(name) + 1
        elif place < len(now) and now[place] not in before:
            yield place + 1, place + 1


# All that is known when a shop is planned again: the old plan, the new shop, breakdowns and reports.

log = logging.getLogger(__name__)
BOTH_WAYS, ONE_WAY = ("-", " - ", "\u2013", "<>", "<->"), (">", " > ", "->", " -> ", " to ")


@dataclass(frozen=True)
class Situation:
    """`jobs` are those of the `shop`, each with its whole routing. Times are on that shop's clock.

    With `assumes_plan`, what is not reported went as planned. Otherwise it has not begun.
    """

    shop: Shop
    jobs: Mapping[str, Job]
    at: float
    old: OldPlan
    events: Replanning
    assumes_plan: bool = True

    @classmethod
    def without_plan(cls, shop: Shop, at: float = 0) -> "Situation":
        jobs = whole_jobs(shop)
        return cls(shop, jobs, at, OldPlan(None, shop, jobs), Replanning(), assumes_plan=False)

    @classmethod
    def after(
        cls, result: Result, shop: Shop, at: float, down: Sequence[Breakdown] = (), retire: Iterable[str | int] = ()
    ) -> "Situation":
        """`at` and the breakdowns are on the result's clock."""
        require_plan_until(result, at)
        if shop.objective != result.shop.objective:
            log.warning(
                "The objective is now %s, not %s.", *map(describe_objective, (shop.objective, result.shop.objective))
            )
        shop, shift = _without_stand_ins(shop, result), _shift(result.shop, shop, at)
        if shop.clock is None and result.shop.clock is not None:
            shop = replace(shop, clock=result.shop.clock)
        old = OldPlan(result, shop, jobs := whole_jobs(shop), shift)
        at, earlier, names = old.moment(at), old.events, [vehicle.name for vehicle in shop.fleet.members]
        arrivals = {name: old.moment(time) for name, time in earlier.arrivals.items()}
        arrivals = {name: time for name in jobs if (time := arrivals.get(name, 0 if name in old.jobs else at)) > 0}
        jobs |= {
            name: replace(jobs[name], release=time) for name, time in arrivals.items() if jobs[name].release < time
        }
        retired = [n for n, v in enumerate(old.shop.fleet.members, 1) if v.name in old.shop.state.retired]
        retired = [old.vehicle_numbers[number] for number in retired if number in old.vehicle_numbers]
        retired += [shop.fleet.number_of(str(name)) for name in retire]
        events = Replanning(
            _breakdowns(shop, old, down, at), tuple(dict.fromkeys(names[n - 1] for n in retired)), arrivals=arrivals
        )
        return cls(shop, jobs, at, old, events)

    @cached_property
    def machines(self) -> dict[str, Machine]:
        """With their breakdowns as closed periods."""
        outdated, now = _earlier_breakdowns(self.old, self.shop), self.events.down
        machines = {name: self.shop.machine(name) for name in self.shop.machines}
        for name in {breakdown.machine for breakdown in (*outdated, *now)} & machines.keys():
            gone, added = ([(b.start, b.end) for b in some if b.machine == name] for some in (outdated, now))
            own = [period for period in machines[name].closed if period not in (*gone, *added)]
            machines[name] = replace(machines[name], closed=own + added)
        return machines

    @cached_property
    def closed_lanes(self) -> tuple[Lane, ...]:
        names = {b.machine for b in self.events.down if b.end > self.at} - set(_things(self.shop))
        lanes = _lanes_by_name(self.shop) if names else {}
        return tuple(dict.fromkeys(lane for name in sorted(names) for lane in lanes.get(name, ())))

    @cached_property
    def layout(self) -> Layout:
        layout = self.shop.layout
        if self.closed_lanes == self.shop.state.closed_lanes or (network := _all_lanes(self.shop)) is None:
            return layout
        network = replace(network, lanes=[lane for lane in network.lanes if lane not in self.closed_lanes])
        if layout.network is None:
            return replace(layout, travel=network.travel(layout.locations))
        return replace(layout, network=network)

    @property
    def outages(self) -> FloorState:
        """The part of the state that no report can change."""
        return FloorState(down=self.events.down, retired=self.events.retired, closed_lanes=self.closed_lanes)


def require_plan_until(result: Result, at: float) -> None:
    if result.schedule is None:
        raise InputError("the result holds no schedule to plan again")
    if at < (first := result.shop.state.at):
        raise InputError(
            f"this plan begins from the floor as it stood at time {format_time(first)}, so it cannot go back to time "
            f"{format_time(at)}; use the result before it"
        )
    if violations := check(result.shop, result.schedule):
        raise InputError(f"the old plan is not valid: {violations[0]}")


def _without_stand_ins(shop: Shop, result: Result) -> Shop:
    stand_ins = result.replanning.stand_ins if result.replanning else ()
    real = [vehicle for vehicle in shop.fleet.members if vehicle.name not in stand_ins]
    return shop if len(real) == shop.fleet.vehicles else replace(shop, fleet=Fleet.of(real))


def _shift(old: Shop, new: Shop, at: float) -> float:
    if old.clock is None or new.clock is None:
        return 0
    if old.clock.unit != new.clock.unit:
        raise InputError(f"the plan counts {old.clock.unit}s, but the new shop counts {new.clock.unit}s (--unit)")
    if (shift := old.clock.time_of(new.clock.start)) > at:
        raise InputError(
            f"the new shop counts from {new.clock.start:%Y-%m-%dT%H:%M}, which is after the moment of replanning; "
            "give it an earlier start (--start)"
        )
    return shift


def _things(shop: Shop) -> list[str]:
    """All that can be down under a name of its own. Of two with one name, the first is meant."""
    return [*shop.machines, *shop.centres, *(v.name for v in shop.fleet.members), *shop.layout.plugs, *shop.crews]


def _all_lanes(shop: Shop) -> Network | None:
    layout = shop.layout
    if layout.network is None:
        return layout.roadmap.network() if layout.roadmap else None
    return replace(layout.network, lanes=[*layout.network.lanes, *shop.state.closed_lanes])


def _lanes_by_name(shop: Shop) -> dict[str, list[Lane]]:
    """A-B is both ways between two nodes, A>B one way, and an id whatever the layout says."""
    network, named = _all_lanes(shop), dict[str, list[Lane]]()
    edges = shop.layout.roadmap.edges if shop.layout.roadmap else ()
    ids = {(edge.origin, edge.target): edge.properties.get("edgeId") for edge in edges}
    for lane in network.lanes if network else ():
        names = [mark.join(ends) for mark in BOTH_WAYS for ends in permutations(lane[:2])]
        for name in filter(None, [*names, *(mark.join(lane[:2]) for mark in ONE_WAY), ids.get(lane[:2])]):
            named.setdefault(name, []).append(lane)
    return named


def _earlier_breakdowns(old: OldPlan, shop: Shop) -> list[Breakdown]:
    return [*dict.fromkeys([*old.events.down, *old.shop.state.down, *shop.state.down])]


def _breakdowns(shop: Shop, old: OldPlan, down: Sequence[Breakdown], at: float) -> tuple[Breakdown, ...]:
    """One that was over before a running shop's state is forgotten."""
    new = [own for breakdown in down for own in _resolved(shop, breakdown, old.shift + at)]
    # A repair that takes longer, or less long, is given again with the same start.
    corrected = {(breakdown.machine, breakdown.start) for breakdown in new}
    earlier = _earlier_breakdowns(old, old.shop)
    kept = [b for b in earlier if (b.machine, b.start) not in corrected and b.end > old.shop.state.at]
    spans = ((b.machine, max(0, old.moment(b.start)), old.moment(b.end)) for b in (*kept, *new))
    return tuple(dict.fromkeys(Breakdown(*span) for span in spans if span[2] > 0))


def _resolved(shop: Shop, breakdown: Breakdown, at: float) -> Iterator[Breakdown]:
    things, name, vehicles = _things(shop), breakdown.machine, [vehicle.name for vehicle in shop.fleet.members]
    if name not in things and name in map(str, range(1, len(vehicles) + 1)):
        name = vehicles[int(name) - 1]
    if name not in things and name not in (lanes := _lanes_by_name(shop)):
        kinds = "machine, work centre, crew" + (", vehicle, charger or lane" if shop.transport else "")
        hint = suggestion(name, [*things, *(own for own in lanes if " " not in own and "<" not in own)])
        raise InputError(f"there is no {kinds} {quoted(name)}{hint}")
    if name in shop.machines and things.count(name) > 1 + (name in shop.centres):
        log.warning("%s is taken to be the machine, and nothing else of that name.", quoted(name))
    if breakdown.start > at and name not in (*shop.machines, *shop.centres, *vehicles, *shop.layout.plugs):
        log.warning("A crew or a lane has no calendar, so %s is taken to be down from now on.", quoted(name))
    for own in [name] if name in shop.machines else shop.centres.get(name, [name]):
        yield msgspec.structs.replace(breakdown, machine=own)
