"""What is left of a running shop, as an ordinary shop whose time 0 is the moment of replanning."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import TypeVar

import msgspec

from agvshop.domain.assemblies import destinations, needs_of
from agvshop.domain.errors import InputError
from agvshop.domain.job import Job
from agvshop.domain.layout import Layout
from agvshop.domain.measures import (
    changeovers,
    completions,
    exact_measures,
    measures_of_jobs,
    schedule_from,
    weighted_sum,
)
from agvshop.domain.replanning.jobs import job_left, may_stay, record_holders, stand_in
from agvshop.domain.replanning.machines import MachineLeft, machine_left
from agvshop.domain.replanning.running_shop import RunningShop
from agvshop.domain.replanning.situation import renumbered_moves
from agvshop.domain.replanning.state import FloorState
from agvshop.domain.replanning.vehicles import able_to_charge, without_needless_charge
from agvshop.domain.schedule import Move, Operation, Schedule
from agvshop.domain.shop import InUse, Shop, Stop
from agvshop.domain.values import THOUSAND, later_by, to_thousandths, unused_name

Item = TypeVar("Item", Operation, Move)
Measures = dict[str, Fraction]


def _later(stops: Sequence[Stop], delay: float) -> tuple[Stop, ...]:
    return tuple((node, later_by(arrival, delay), later_by(departure, delay)) for node, arrival, departure in stops)


class Remainder:
    """`shop` is None if every job is complete, or will be with what has started."""

    def __init__(self, state: FloorState) -> None:
        self._state, self._now, now, at = state, state.shop, state.shop, state.at
        unfinished = [standing for standing in state.jobs if not standing.is_complete]
        self._done = {standing.job.name: standing.done for standing in unfinished}
        self._may_stay = [standing for standing in unfinished if may_stay(now, standing, at)]
        self._numbers = list(state.vehicles)
        self.shop: Shop | None = None
        if not unfinished:
            return
        if now.transport and not self._numbers:
            raise InputError(
                f"every vehicle is retired or out of battery, but job {unfinished[0].job.name} is not complete"
            )

        jobs, idle = self._jobs_left()
        self._machines = list(self._machines_left(jobs[: len(unfinished)]))
        self.vehicles = [replace(vehicle, ready=later_by(vehicle.ready, -at)) for vehicle in state.vehicles.values()]
        crews, plugs, ways = state.in_use
        busy = ({name: [later_by(end, -at) for end in ends] for name, ends in own.items()} for own in (crews, plugs))
        self.shop = RunningShop(
            jobs,
            busy=InUse(next(busy), next(busy), {name: _later(way, -at) for name, way in ways.items()}),
            machines=[*(left.machine for left in self._machines), *idle],
            layout=self._layout(idle) if now.transport else None,
            fleet=[able_to_charge(now, vehicle) for vehicle in self.vehicles] if now.transport else None,
            name=now.name,
            objective=now.objective,
            transport=now.transport,
            crews=now.crews,
        )

    def _jobs_left(self) -> tuple[list[Job], list[str]]:
        """The unfinished ones, and then stand-ins for complete ones that still matter. Some need an idle machine."""
        now, at, everything, sites = self._now, self._state.at, self._state.jobs, self._state.sites
        complete = [standing for standing in everything if standing.is_complete]
        awaited = {standing.job.name for standing in everything if not standing.is_complete or standing.ready > at}
        jobs = [job_left(now, standing, at, sites, awaited) for standing in everything if not standing.is_complete]
        needed, carried = {need.job for _, need in needs_of(jobs)}, destinations(jobs) if now.transport else {}
        kept = [*record_holders(now, complete, at), *(standing for standing in complete if standing.job.name in needed)]
        idle = unused_name("(the past)", now.layout.places)
        stand_ins = {
            s.job.name: stand_in(s, at, s.place if s.job.name in carried else now.layout.unload, idle) for s in kept
        }
        return [*jobs, *stand_ins.values()], [idle] * any(job.operations for job in stand_ins.values())

    def _machines_left(self, jobs: list[Job]) -> Iterator[MachineLeft]:
        families: dict[str, dict[str | None, None]] = defaultdict(dict)
        for job in jobs:
            for number, times in enumerate(job.operations, 1):
                for name in times:
                    families[name][job.family_of(number)] = None
        for name, lead in self._state.machines.items():
            machine = self._now.machine(name)
            yield machine_left(machine, lead, families[name] if machine.setups else (), self._state.at)

    def _layout(self, extra: list[str]) -> Layout:
        """No vehicle ever goes to an extra place. A charger that is busy for every vehicle has no further plugs."""
        layout, busy = self._now.layout, self._state.in_use.plugs
        plugs = {name: len(busy[name]) for name in busy if len(busy[name]) >= self._now.fleet.vehicles}
        layout = layout.with_twins(dict.fromkeys(extra, layout.locations[0])) if extra else layout
        return replace(layout, chargers={**layout.plugs, **plugs}) if plugs else layout

    def part_of(self, plan: Schedule, shop: Shop) -> Schedule:
        """What a whole plan of that shop has yet to do, in this one's terms. It need not be valid here."""
        at, numbers = self._state.at, {number: index for index, number in enumerate(self._numbers, 1)}
        made = {(move.job, move.operation) for move in self._state.past.moves}

        def is_left(move: Move) -> bool:
            if move.job is None:
                return later_by(move.start, -at) >= 0
            return move.job in self._done and (move.job, move.operation) not in made

        operations = [o for o in plan.operations if o.job in self._done and o.operation > self._done[o.job]]
        moves = [
            self._shifted(move, -1, vehicle=numbers[move.vehicle])
            for move in renumbered_moves(shop, self._now, plan)
            if move.vehicle in numbers and is_left(move)
        ]
        return Schedule([self._shifted(o, -1) for o in operations], moves, 0)

    def whole(self, part: Schedule) -> Schedule:
        """The past, and after it a schedule of this shop."""
        past = self._state.past
        operations = [*past.operations, *(self._shifted(o, +1) for o in part.operations if o.job in self._done)]
        moves = [
            self._shifted(move, +1, vehicle=self._numbers[number - 1])
            for number, route in part.routes().items()
            for move in without_needless_charge(self.vehicles[number - 1], route)
        ]
        moves = sorted([*past.moves, *moves], key=lambda move: move.vehicle)
        return schedule_from(self._now, operations, moves, past.replanned_at)

    def _shifted(self, item: Item, sign: int, **changes: int) -> Item:
        delay = sign * self._state.at
        number = item.operation and item.operation + sign * self._done[item.job or ""]
        if isinstance(item, Move) and item.path:
            item = msgspec.structs.replace(item, path=_later(item.path, delay))
        return msgspec.structs.replace(
            item, start=later_by(item.start, delay), end=later_by(item.end, delay), operation=number, **changes
        )

    def offsets(self, part: Schedule, whole_plan: Schedule) -> tuple[Fraction, Fraction]:
        """The least and the most by which a whole plan's objective exceeds that of its part. Any part shows it."""
        assert self.shop is not None
        whole = exact_measures(self._now, whole_plan, only_weighted=True)
        own = exact_measures(self.shop, part, only_weighted=True)
        least = {measure: whole[measure] - own.get(measure, 0) for measure in whole}
        most = dict(least)
        self._allow_for_setups(part, whole_plan, least, most)
        self._allow_for_parts(whole_plan, least, most)
        return weighted_sum(self._now.objective, least), weighted_sum(self._now.objective, most)

    def _allow_for_setups(self, part: Schedule, whole_plan: Schedule, least: Measures, most: Measures) -> None:
        """A whole plan counts each machine's first set-up otherwise than its part, and how depends on the plan."""
        assert self.shop is not None
        miscounted = Counter[str]()
        for sign, shop, schedule in (
            (1, self._now, whole_plan),
            (-1, self._now, self._state.past),
            (-1, self.shop, part),
        ):
            for change in changeovers(shop, schedule) if {"setup_time", "energy"} & self._now.objective.keys() else ():
                miscounted[change.operation.machine] += sign * to_thousandths(change.time)
        for machine, miscounts in self._machines:
            power = Fraction(to_thousandths(machine.power) - to_thousandths(machine.idle_power), THOUSAND)
            for excess, miscount in ((least, min(miscounts)), (most, max(miscounts))):
                time = Fraction(to_thousandths(miscount) - miscounted[machine.name], THOUSAND)
                excess["setup_time"] += time
                excess["energy"] = excess.get("energy", 0) + power * time

    def _allow_for_parts(self, whole_plan: Schedule, least: Measures, most: Measures) -> None:
        """A part that stays where it lies was complete before time 0, which the remainder cannot say."""
        ends = completions(self._now, whole_plan) if self._may_stay else {}
        for job, _, _, ready, _ in self._may_stay:
            early, late = (measures_of_jobs([(job, end)]) for end in (ready, self._state.at))
            has_stayed = ends[job.name] == ready
            for measure in early:
                least[measure] -= (late[measure] - early[measure]) * (not has_stayed or measure == "max_tardiness")
                most[measure] += (late[measure] - early[measure]) * has_stayed
