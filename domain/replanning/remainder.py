"""What is left of a running shop, as an ordinary shop whose time 0 is the moment of replanning."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from copy import copy
from fractions import Fraction
from typing import TypeVar

from msgspec.structs import replace

from agvshop.domain.errors import InputError
from agvshop.domain.job import Job
from agvshop.domain.layout import Layout
from agvshop.domain.measures import changeovers, exact_measures, weighted_sum
from agvshop.domain.replanning.jobs import job_left, record_holders, stand_in, standings
from agvshop.domain.replanning.machines import Lead, MachineLeft, machine_left
from agvshop.domain.replanning.past import Past, renumbered_moves
from agvshop.domain.replanning.vehicles import able_to_charge, busy_plugs, vehicle_left, without_needless_charge
from agvshop.domain.schedule import Move, Operation, Schedule, work_on_jobs
from agvshop.domain.shop import Shop
from agvshop.domain.values import THOUSAND, later_by, settle, to_thousandths, unused_name

Item = TypeVar("Item", Operation, Move)


class Remainder:
    """`shop` is None if every job is complete, or will be with what has started."""

    def __init__(self, old: Shop, plan: Schedule, now: Shop, past: Past, retired: Collection[str]) -> None:
        self._old, self._now, self._past, at = old, now, past, past.at
        everything = list(standings(now, past))
        unfinished = [standing for standing in everything if not standing.is_complete(now)]
        self._done = {standing.job.name: standing.done for standing in unfinished}
        self._numbers = [n for n, vehicle in enumerate(now.fleet.members, 1) if vehicle.name not in retired]
        self.shop: Shop | None = None
        if not unfinished:
            return
        if now.transport and not self._numbers:
            raise InputError(f"every vehicle is retired, but job {unfinished[0].job.name} is not complete")

        jobs = [job_left(now, standing, at) for standing in unfinished]
        self._machines = list(self._machines_left(plan, jobs))
        holders = record_holders(now, [standing for standing in everything if standing.is_complete(now)], at)
        idle = unused_name("(the past)", now.layout.index)
        jobs += [stand_in(standing, at, now.layout.unload, idle) for standing in holders]
        extra = [idle] if holders and now.layout.unload is None else []
        routes = past.schedule.routes()
        self.vehicles = [vehicle_left(now, now.fleet.members[n - 1], routes.get(n, ()), at) for n in self._numbers]
        self.shop = Shop(
            jobs,
            machines=[*(left.machine for left in self._machines), *extra],
            layout=self._layout(extra) if now.transport else None,
            fleet=[able_to_charge(now, vehicle) for vehicle in self.vehicles] if now.transport else None,
            name=now.name,
            objective=now.objective,
            transport=now.transport,
        )

    def _machines_left(self, plan: Schedule, jobs: list[Job]) -> Iterator[MachineLeft]:
        now, at, queues = self._now, self._past.at, self._past.schedule.queues()
        whole_jobs = {job.name: job for job in now.jobs}
        families: dict[str, dict[str | None, None]] = defaultdict(dict)
        for job in jobs:
            for number, times in enumerate(job.operations, 1):
                for name in times:
                    families[name][job.family_of(number)] = None
        setting_up = {
            change.operation.machine: (since, change.after)
            for change in changeovers(self._old, plan)
            if change.free < at <= change.operation.start and (since := change.start(self._old)) < at
        }
        for broken in self._past.done_again:
            setting_up.pop(broken.machine, None)
        for machine in map(now.machine, now.machines):
            lead = Lead(0, machine.family, setting_up.get(machine.name))
            for last in queues.get(machine.name, [])[-1:]:
                lead = lead._replace(free=last.end, family=whole_jobs[last.job].family_of(last.operation))
            yield machine_left(machine, lead, families[machine.name] if machine.setups else (), at)

    def _layout(self, extra: list[str]) -> Layout:
        """No vehicle ever goes to an extra place."""
        layout = copy(self._now.layout)
        rows = [*layout.travel, *(layout.travel[0] for _ in extra)]
        vars(layout).pop("index", None)
        travel = tuple((*row, *(row[0] for _ in extra)) for row in rows)
        settle(layout, locations=(*layout.locations, *extra), travel=travel, busy_plugs=busy_plugs(self._past))
        return layout

    def part_of(self, plan: Schedule, shop: Shop) -> Schedule:
        """What a whole plan of that shop has yet to do, in this one's terms. It need not be valid here."""
        at, numbers = self._past.at, {number: index for index, number in enumerate(self._numbers, 1)}
        operations = [o for o in plan.operations if o.job in self._done and o.operation > self._done[o.job]]
        moves = [
            self._shifted(move, -1, vehicle=numbers[move.vehicle])
            for move in renumbered_moves(shop, self._now, plan.moves)
            if later_by(move.start, -at) >= 0 and move.vehicle in numbers and (not move.job or move.job in self._done)
        ]
        return Schedule([self._shifted(o, -1) for o in operations], moves, 0)

    def whole(self, part: Schedule) -> Schedule:
        """The past, and after it a schedule of this shop."""
        past = self._past.schedule
        operations = [*past.operations, *(self._shifted(o, +1) for o in part.operations if o.job in self._done)]
        moves = [
            self._shifted(move, +1, vehicle=self._numbers[number - 1])
            for number, route in part.routes().items()
            for move in without_needless_charge(self.vehicles[number - 1], route)
        ]
        moves = sorted([*past.moves, *moves], key=lambda move: move.vehicle)
        makespan = max(item.end for item in work_on_jobs(operations, moves))
        return Schedule(operations, moves, makespan, past.replanned_at)

    def _shifted(self, item: Item, sign: int, **changes: int) -> Item:
        delay = sign * self._past.at
        number = item.operation and item.operation + sign * self._done[item.job or ""]
        return replace(
            item, start=later_by(item.start, delay), end=later_by(item.end, delay), operation=number, **changes
        )

    def offsets(self, part: Schedule, whole_plan: Schedule) -> tuple[Fraction, Fraction]:
        """The least and the most by which a whole plan's objective exceeds that of its part. Any part shows it."""
        assert self.shop is not None
        whole = exact_measures(self._now, whole_plan, only_weighted=True)
        own = exact_measures(self.shop, part, only_weighted=True)
        excess = {measure: whole[measure] - own[measure] for measure in whole}
        setup_time = exact_measures(self._now, self._past.schedule, only_weighted=True)["setup_time"]
        miscounts = (sum(to_thousandths(pick(left.miscounts)) for left in self._machines) for pick in (min, max))
        least, most = (excess | {"setup_time": setup_time + Fraction(miscount, THOUSAND)} for miscount in miscounts)
        return weighted_sum(self._now.objective, least), weighted_sum(self._now.objective, most)
