"""What is left of a running shop beyond some settled work, as an ordinary shop whose time 0 is now."""

from collections import defaultdict
from collections.abc import Collection, Container, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import msgspec

from agvshop.domain.errors import InputError
from agvshop.domain.results.measures import energy_of, exact_measures, measures_of_jobs, schedule_from
from agvshop.domain.results.schedule import Schedule
from agvshop.domain.results.standings import Standing, sites_of, standings
from agvshop.domain.shop.activities import Move, Operation, Stop
from agvshop.domain.shop.job import Job, ProcessedJob, destinations, needs_of
from agvshop.domain.shop.layout import Layout
from agvshop.domain.shop.machine import Machine
from agvshop.domain.shop.rules import MEASURES, NEED_DUE_DATES
from agvshop.domain.shop.shop import Shop
from agvshop.domain.shop.state import InUse
from agvshop.domain.values import THOUSAND, from_thousandths, later_by, settle, to_thousandths, unused_name
from agvshop.planning.settled import crew_sizes, in_use_after, vehicles_after

Item = TypeVar("Item", Operation, Move)
Measures = dict[str, Fraction]
SettingUp = Mapping[str, tuple[float, str | None]]  # by machine: since when, and for which family


@dataclass(frozen=True, init=False, repr=False)
class RemainingShop(Shop):
    """At time 0 some members of its crews, some plugs and some lanes are in use, each until a given moment."""

    MOST_OPERATIONS = 2 * Shop.MOST_OPERATIONS  # It may hold an enquiry too.

    busy: InUse

    def __init__(self, jobs: Sequence[Job], *, busy: InUse, **fields: Any) -> None:
        settle(self, busy=busy)
        super().__init__(jobs, **fields)

    @property
    def in_use(self) -> InUse:
        return self.busy

    def _require_measurable(self) -> None:
        """Its objective is the whole shop's, though the jobs with due dates or powers may all be complete."""


class Remainder:
    """Nothing goes before `settled` work on its machine or vehicle. By default that is the work that is running.

    `shop` is None if nothing is left.
    """

    def __init__(self, whole: Shop, settled: Schedule | None = None, setting_up: SettingUp | None = None) -> None:
        state = whole.state
        settled = settled or schedule_from(whole, state.running, state.trips, [state.at] if state.at else [])
        self.whole_shop, self.settled, self.at = whole, settled, max(settled.replanned_at, default=0)
        self._sites = sites_of(whole, settled)
        self._standings = list(standings(whole, settled, self._sites))
        self._done = {own.job.name: own.done for own in self._standings if not own.is_complete}
        self.vehicles = dict(vehicles_after(whole, settled, self.at))
        self._setting_up, self._machines = setting_up or {}, list[MachineLeft]()
        self.shop = self._shop_left() if self._done else None

    def require_work(self) -> Shop:
        if self.shop is None:
            raise InputError(f"nothing is left to plan in {self.whole_shop.name}")
        return self.shop

    def beyond(self, settled: Schedule) -> "Remainder":
        """The same, with more work settled."""
        return Remainder(self.whole_shop, settled, self._setting_up)

    def _shop_left(self) -> Shop:
        whole, at = self.whole_shop, self.at
        if whole.transport and not self.vehicles:
            job = next(iter(self._done))
            raise InputError(f"every vehicle is retired or out of battery, but job {job} is not complete")
        jobs, idle = self._jobs_left()
        self._machines = list(self._machines_left(jobs[: len(self._done)]))
        crews, plugs, ways, loads = in_use_after(whole, self.settled, at)
        busy = ({name: [later_by(end, -at) for end in ends] for name, ends in own.items()} for own in (crews, plugs))
        fleet = [replace(vehicle, ready=later_by(vehicle.ready, -at)) for vehicle in self.vehicles.values()]
        return RemainingShop(
            jobs,
            busy=InUse(next(busy), next(busy), {name: _later(way, -at) for name, way in ways.items()}, loads),
            machines=[*(left.machine for left in self._machines), *idle],
            layout=self._layout(idle, plugs) if whole.transport else None,
            fleet=fleet if whole.transport else None,
            name=whole.name,
            objective=whole.objective,
            transport=whole.transport,
            crews=crew_sizes(whole),
        )

    def _jobs_left(self) -> tuple[list[Job], list[str]]:
        """The unfinished ones, and then tokens of complete ones that still matter. Some need an idle machine."""
        whole, at = self.whole_shop, self.at
        complete = [own for own in self._standings if own.is_complete]
        awaited = {own.job.name for own in self._standings if not own.is_complete or own.ready > at}
        jobs = [self._job_left(own, awaited) for own in self._standings if not own.is_complete]
        needed, carried = {need.job for _, need in needs_of(jobs)}, destinations(jobs) if whole.transport else {}
        kept = [*_record_holders(whole, complete, at), *(own for own in complete if own.job.name in needed)]
        idle = unused_name("(the past)", whole.layout.places)
        tokens = {
            own.job.name: _token(own, at, own.place if own.job.name in carried else whole.layout.unload, idle)
            for own in kept
        }
        return [*jobs, *tokens.values()], ([idle] if any(job.operations for job in tokens.values()) else [])

    def _job_left(self, standing: Standing, awaited: Container[str]) -> Job:
        job, numbers = standing.job, range(standing.done + 1, len(standing.job.operations) + 1)
        sites = [(self._sites.get((job.name, number)), job.operations[number - 1]) for number in numbers]
        return job.only(
            numbers,
            operations=[times if site is None else {site: times[site]} for site, times in sites],
            release=max(0, later_by(standing.ready, -self.at)),
            due=None if job.due is None else later_by(job.due, -self.at),
            at=standing.place if self.whole_shop.transport else None,
            needs=[need for need in job.needs if need.job in awaited],
        )

    def _machines_left(self, jobs: list[Job]) -> Iterator["MachineLeft"]:
        whole, queues = self.whole_shop, self.settled.queues()
        families: dict[str, dict[str | None, None]] = defaultdict(dict)
        for job in jobs if any(machine.setups for machine in whole.machine_rules) else ():
            for number, times in enumerate(job.operations, 1):
                for name in times:
                    families[name][job.family_of(number)] = None
        for name in whole.machines:
            machine = whole.machine(name)
            lead = Lead(whole.state.machine_free(name), machine.family, self._setting_up.get(name))
            for last in queues.get(name, [])[-1:]:
                lead = lead._replace(free=last.end, family=whole.job(last.job).family_of(last.operation))
            yield _machine_left(machine, lead, families[name] if machine.setups else (), self.at)

    def _layout(self, extra: list[str], busy: Mapping[str, Sequence[float]]) -> Layout:
        """No vehicle ever goes to an extra place. A charger that is busy for every vehicle has no further plugs."""
        layout = self.whole_shop.layout
        plugs = {name: len(busy[name]) for name in busy if len(busy[name]) >= self.whole_shop.fleet.vehicles}
        layout = layout.with_twins(dict.fromkeys(extra, layout.locations[0])) if extra else layout
        return replace(layout, chargers={**layout.plugs, **plugs}) if plugs else layout

    def part_of(self, plan: Schedule) -> Schedule:
        """What a plan of the whole shop has yet to do, in this one's terms. It need not be valid here."""
        numbers = {number: index for index, number in enumerate(self.vehicles, 1)}
        made = {(move.job, move.operation) for move in self.settled.moves}
        free = {move.vehicle: move.end for move in self.settled.moves}

        def is_left(move: Move) -> bool:
            if move.job is None:
                return move.start >= max(self.at, free.get(move.vehicle, 0))
            return move.job in self._done and (move.job, move.operation) not in made

        operations = [o for o in plan.operations if o.job in self._done and o.operation > self._done[o.job]]
        moves = [move for move in plan.moves if move.vehicle in numbers and is_left(move)]
        return Schedule(
            [self._shifted(o, -1) for o in operations],
            [self._shifted(move, -1, vehicle=numbers[move.vehicle]) for move in moves],
            0,
        )

    def whole(self, part: Schedule) -> Schedule:
        """The settled work, and after it a schedule of this shop."""
        settled, vehicles = self.settled, list(self.vehicles.items())
        operations = [*settled.operations, *(self._shifted(o, +1) for o in part.operations if o.job in self._done)]
        moves = list(settled.moves)
        for index, route in part.routes().items():
            number, vehicle = vehicles[index - 1]
            # A solver with time to spare may charge a vehicle again that has just been charged.
            is_needless = route[0].kind == "charge" and vehicle.level == vehicle.battery
            moves += [self._shifted(move, +1, vehicle=number) for move in route[is_needless:]]
        moves.sort(key=lambda move: move.vehicle)
        return schedule_from(self.whole_shop, operations, moves, settled.replanned_at)

    def _shifted(self, item: Item, sign: int, **changes: int) -> Item:
        delay = sign * self.at
        number = item.operation and item.operation + sign * self._done[item.job or ""]
        if isinstance(item, Move) and item.path:
            item = msgspec.structs.replace(item, path=_later(item.path, delay))
        return msgspec.structs.replace(
            item, start=later_by(item.start, delay), end=later_by(item.end, delay), operation=number, **changes
        )

    @cached_property
    def offsets(self) -> tuple[Measures, Measures]:
        """The least and the most by which each measure of a whole plan exceeds that of its part."""
        whole, at = self.whole_shop, self.at
        until_now = replace(self.settled, makespan=at)
        least = dict.fromkeys(MEASURES, Fraction()) | exact_measures(whole, until_now, only_weighted=True)
        least["energy"] = energy_of(whole, until_now).total if "energy" in whole.objective else Fraction()
        # As each job waits, its measures grow alike in both shops. So any moment shows the difference.
        left = {job.name: job for job in self.shop.jobs} if self.shop else {}
        own = measures_of_jobs((job, job.release) for job in left.values())
        outer = measures_of_jobs((s.job, s.ready if s.is_complete else max(s.ready, at)) for s in self._standings)
        least |= {measure: outer[measure] - own[measure] for measure in own}
        least |= dict.fromkeys(("max_tardiness", "max_workload"), Fraction())  # What is left carries their past along.
        most = dict(least)
        for machine, miscounts in self._machines:
            power = Fraction(to_thousandths(machine.power) - to_thousandths(machine.idle_power), THOUSAND)
            for excess, miscount in ((least, min(miscounts)), (most, max(miscounts))):
                excess["setup_time"] += (time := Fraction(to_thousandths(miscount), THOUSAND))
                excess["energy"] += power * time
        for standing in filter(self._may_stay, self._standings):
            early, late = (measures_of_jobs([(standing.job, end)]) for end in (standing.ready, at))
            least |= {measure: least[measure] - (late[measure] - early[measure]) for measure in early}
        return least, most

    def _may_stay(self, standing: Standing) -> bool:
        """Whether a part lies ready on a machine that its operation may yet get, and so may be complete already."""
        shop, goal = self.whole_shop, self.whole_shop.destinations.get(standing.job.name)
        is_ready = not standing.is_complete and standing.done == len(standing.job.operations)
        machines = shop.job(goal.job).operations[goal.operation - 1] if goal else ()
        return is_ready and standing.ready < self.at and standing.place in machines


def _later(stops: Sequence[Stop], delay: float) -> tuple[Stop, ...]:
    return tuple((node, later_by(arrival, delay), later_by(departure, delay)) for node, arrival, departure in stops)


def _record_holders(shop: Shop, complete: Sequence[Standing], at: float) -> list[Standing]:
    """Complete jobs add a constant to a sum. But to a maximum they set a floor, so the jobs that do must stay."""
    holders = [max(complete, key=lambda s: s.ready)] if any(s.ready > at for s in complete) else []
    dated = [standing for standing in complete if standing.job.due is not None]
    if dated and any(measure in shop.objective for measure in NEED_DUE_DATES):
        holders.append(max(dated, key=lambda s: s.job.weight * (s.ready - (s.job.due or 0))))
    return holders


def _token(standing: Standing, at: float, place: str | None, idle_machine: str) -> Job:
    """A job that needs nothing, and is as late as a complete one. With no `place` to end at, it needs a machine."""
    job, release = standing.job, max(0, later_by(standing.ready, -at))
    due = None if job.due is None else later_by(release, min(0, later_by(job.due, -standing.ready)))
    if place is None:
        return Job(job.name, [{idle_machine: 0}], release, due, job.weight, at=idle_machine)
    return ProcessedJob(job.name, (), release, due, job.weight, at=place)


class Lead(NamedTuple):
    """What a machine did last."""

    free: float
    family: str | None
    setting_up: tuple[float, str | None] | None


class MachineLeft(NamedTuple):
    """A whole plan counts each set-up from the operation before it, though a part of the first may be done, or lost.

    `miscounts` has by how much that can exceed the first set-up here.
    """

    machine: Machine
    miscounts: list[float]


def _machine_left(machine: Machine, lead: Lead, families: Collection[str | None], at: float) -> MachineLeft:
    """With its times counted from `at`, and the set-ups of these families."""
    free, named = max(at, lead.free), [family for family in families if family is not None]
    first = usual = {family: machine.setup(lead.family, family) for family in named}
    if lead.setting_up is not None and lead.free <= lead.setting_up[0]:
        free, first = _after_setting_up(machine, lead, *lead.setting_up, named, at)
    now = unused_name("now", named)
    rows = {now: first} | {before: {after: machine.setup(before, after) for after in named} for before in named}
    setups = {before: timed for before, row in rows.items() if (timed := {f: t for f, t in row.items() if t})}
    closed = ([(0, later_by(free, -at))] if free > at else []) + list(_closed_from(machine, at))
    left = replace(machine, closed=closed, setups=setups, family=now if now in setups else None)
    return MachineLeft(left, [0, *(later_by(usual[family], -first[family]) for family in named)])


def _after_setting_up(
    machine: Machine, lead: Lead, since: float, target: str | None, families: list[str], at: float
) -> tuple[float, dict[str, float]]:
    """The set-up under way is finished. Another family then needs its own, which as the plan shows it starts later."""
    calendar, now = machine.calendar, to_thousandths(at)
    free = max(now, calendar.after(to_thousandths(since), to_thousandths(machine.setup(lead.family, target))))
    spent = from_thousandths(int(free - now - calendar.closed_time(now, free)))
    times = {f: max(machine.setup(target, f), later_by(machine.setup(lead.family, f), -spent)) for f in families}
    return from_thousandths(int(free)), {family: time * (family != target) for family, time in times.items()}


def _closed_from(machine: Machine, at: float) -> Iterator[tuple[float, ...]]:
    for period in machine.closed:
        start, end = (to_thousandths(time) - to_thousandths(at) for time in period[:2])
        if len(period) == 3:
            every = to_thousandths(period[2])
            turns_over = max(0, -end // every)
            yield from_thousandths(start + turns_over * every), from_thousandths(end + turns_over * every), period[2]
        elif end > 0:
            yield from_thousandths(max(0, start)), from_thousandths(end)
