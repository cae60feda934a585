"""A shop as solvers see it: everything numbered, every time a whole number of ticks."""

import math
from collections.abc import Iterator, Mapping
from functools import cached_property, reduce
from typing import Self

import numpy as np
from numpy.typing import NDArray

from agvshop.domain.shop.fleet import Vehicle
from agvshop.domain.shop.rules import NEED_DUE_DATES, Rule, Rules, valid_objective
from agvshop.domain.shop.shop import Shop
from agvshop.domain.values import THOUSAND, Unchanging, from_thousandths, later_by, to_thousandths
from agvshop.runtime.problem.calendars import FOR_EVER, OpenHours
from agvshop.runtime.problem.costs import Costs, Powers, Totals
from agvshop.runtime.problem.steps import Arc, scarce_crews, steps_of
from agvshop.runtime.problem.vehicles import Matrix, VehicleKind

# The tick: the longest time of which every time in a shop's schedules is a multiple.


def tick_of(shop: Shop, drives: Mapping[float, NDArray[np.int64]]) -> int:
    """In thousandths, as are the `drives` at each speed."""
    divisors = {speed: int(np.gcd.reduce(times, None)) for speed, times in drives.items()}
    own = [*_times(shop)]
    if (network := shop.layout.network) is not None and (traffic := shop.layout.traffic) is not None:
        divisors = {speed: int(np.gcd.reduce(network.graph(speed).data.astype(np.int64))) for speed in drives}
        under_way = (time for way in shop.in_use.ways.values() for stop in way for time in stop[1:])
        own += map(to_thousandths, (traffic.headway, *under_way))
    return math.gcd(*own, *divisors.values(), *_charging_times(shop, divisors)) or THOUSAND


def _times(shop: Shop) -> Iterator[int]:
    """All that a schedule's times are made of, but for the drives."""
    times = {time for job in shop.jobs for times in job.operations for time in times.values()}
    times.update(time for job in shop.jobs for time in (job.release, *job.waits))
    if any(measure in shop.objective for measure in NEED_DUE_DATES):
        times.update(job.due or 0 for job in shop.jobs)
    if "max_workload" in shop.objective:
        times.update(shop.in_use.workloads.values())
    times.update(*shop.in_use.plugs.values(), *shop.in_use.crews.values())
    for vehicle in shop.fleet.members:
        times.update((vehicle.handling, vehicle.ready, 0 if vehicle.battery is None else vehicle.charge_time or 0))
    for machine in shop.machine_rules:
        times.update(*machine.closed, *(row.values() for row in machine.setups.values()))
    return map(to_thousandths, times)


def _charging_times(shop: Shop, divisors: Mapping[float, int]) -> Iterator[int]:
    """All that the charges by use are made of. `divisors` has that of all drives, by speed."""
    for vehicle in shop.fleet.members:
        if vehicle.charge_ratio and vehicle.battery is not None:
            lacking = to_thousandths(vehicle.battery) - to_thousandths(vehicle.first_level or 0)
            least, rest = divmod(
                to_thousandths(vehicle.charge_ratio) * math.gcd(divisors[vehicle.speed], lacking), THOUSAND
            )
            yield from (lacking, 1 if rest else least)


# A shop as solvers see it: everything numbered, every time a whole number of ticks.


class Problem(Unchanging):
    """Places are the machines, then any others that matter. Steps are numbered job by job.

    A tick is by default the greatest common divisor of the shop's times, so some optimal schedule lies on
    whole ticks and a bound may be rounded up to one. With another `tick`, in thousandths, times are rounded
    down, and cut short at `longest` ticks.
    """

    def __init__(self, shop: Shop, *, tick: int | None = None, longest: int = FOR_EVER) -> None:
        layout, fleet = shop.layout, shop.fleet
        chargers = layout.plugs if fleet.has_battery else {}
        others = [layout.load, layout.unload, *chargers, *(j.at for j in shop.jobs), *(v.at for v in fleet.members)]
        self.shop, self.transport, self._longest = shop, shop.transport, longest
        self.places = list(dict.fromkeys([*shop.machines, *filter(None, others)]))
        self.place_index = {name: place for place, name in enumerate(self.places)}
        self.machines, self.vehicles = len(shop.machines), fleet.vehicles
        self.chargers = [self.place_index[name] for name in chargers]

        drives = _drives_by_speed(shop, self.places)
        self.tick = tick or tick_of(shop, drives)
        self.powers = Powers(shop)
        self._add_jobs()
        self._add_machines()
        self._add_fleet({speed: np.minimum(d // self.tick, longest).tolist() for speed, d in drives.items()})
        self._add_plugs(chargers)
        self.crews = list(scarce_crews(shop, self.steps, self._ticks))
        self.costs = Costs(shop, self.tick, self.powers)

    def _add_jobs(self) -> None:
        shop, index = self.shop, self.place_index
        self.steps, self.jobs, self.needs = steps_of(shop, index, self._ticks)
        own = [
            Arc(step.previous, s, self.steps[step.previous].wait)
            for s, step in enumerate(self.steps)
            if step.previous is not None
        ]
        self.arcs = own + self.needs
        self.job_places = [index[job.at or shop.layout.load] for job in shop.jobs]
        self.releases = [self._ticks(job.release) for job in shop.jobs]
        number = {job.name: position for position, job in enumerate(shop.jobs)}
        self.parts_first = [number[job.name] for job in shop.parts_first]  # the jobs, each after all that it needs

    def _add_machines(self) -> None:
        self.calendars: dict[int, OpenHours] = {}
        self.setups: dict[int, dict[tuple[str | None, str | None], int]] = {}
        self.first_families = [self.shop.machine(name).family for name in self.shop.machines]
        self.first_workloads = [self.to_ticks(self.shop.in_use.workloads.get(name, 0)) for name in self.shop.machines]
        for machine in self.shop.machine_rules:
            number = self.place_index[machine.name]
            if machine.calendar:
                self.calendars[number] = OpenHours(machine.calendar, self.tick, machine.pauses)
            if any(any(row.values()) for row in machine.setups.values()):
                self.setups[number] = {
                    (a, b): self._ticks(t) for a, row in machine.setups.items() for b, t in row.items()
                }

    def _add_fleet(self, drives: Mapping[float, Matrix]) -> None:
        members, powers = self.shop.fleet.members, list(zip(self.powers.empty, self.powers.loaded, strict=True))
        traits = [
            tuple((vehicle.traits | {"power": empty, "loaded_power": loaded}).values())
            for vehicle, (empty, loaded) in zip(members, powers, strict=True)
        ]
        alike = {own: number for number, own in enumerate(traits)}
        self.kinds = [self._kind_of(members[v], drives[members[v].speed], *powers[v]) for v in alike.values()]
        self.kind_of = [list(alike).index(own) for own in traits]
        self.fleet = [self.kinds[kind] for kind in self.kind_of]
        self.travel = drives[max(drives)]  # the quickest drives

    def _add_plugs(self, chargers: Mapping[str, int | None]) -> None:
        charging = sum(kind.may_need_plug for kind in self.fleet)
        self.plugs: list[int | None] = []  # None where no vehicle can ever have to wait
        self.plugs_free: list[list[int]] = []  # for each of the other chargers' plugs, from when
        for name, plugs in chargers.items():
            busy = [*map(self._ticks, self.shop.in_use.plugs.get(name, ()))]
            count = plugs if plugs is not None and charging and plugs < charging + len(busy) else 0
            self.plugs.append(count or None)
            self.plugs_free.append((busy + [0] * count)[:count])

    def _kind_of(self, vehicle: Vehicle, drives: Matrix, power: int, loaded_power: int) -> VehicleKind:
        has_battery, battery, level = vehicle.battery is not None, vehicle.battery or 0, vehicle.first_level or 0
        ratio = to_thousandths(vehicle.charge_ratio) * has_battery
        # Where it lengthens a charge, it is what the battery lacks that must be rounded down.
        first = self.to_ticks(battery) - self.to_ticks(later_by(battery, -level)) if ratio else self.to_ticks(level)
        return VehicleKind(
            drives,
            handling=self._ticks(vehicle.handling),
            battery=min(self.to_ticks(battery), 3 * self._longest) if has_battery else None,
            charge_time=self._ticks(vehicle.charge_time or 0) if has_battery else 0,
            place=self.place_index[vehicle.at or self.shop.layout.load],
            ready=self._ticks(vehicle.ready),
            level=min(first, 3 * self._longest),
            chargers=self.chargers if has_battery else (),
            charge_ratio=ratio,
            charge_rounding=(THOUSAND - 1) * (self.tick == 1),
            power=power,
            loaded_power=loaded_power,
        )

    def narrowed(self, places: Mapping[int, int]) -> Self:
        """The same problem, with these steps held to these places."""
        held = [places.get(index if step.joins is None else step.joins) for index, step in enumerate(self.steps)]
        steps = [
            step if place is None else step._replace(times={place: step.times[place]})
            for step, place in zip(self.steps, held, strict=True)
        ]
        return self.altered(steps=steps, crews=list(scarce_crews(self.shop, steps, self._ticks)))

    def with_objective(self, weights: Mapping[str, float]) -> Self:
        """On the same ticks, so only for measures that its own objective has."""
        shop = self.shop.altered(objective=valid_objective(weights))
        return self.altered(shop=shop, costs=Costs(shop, self.tick, self.powers))

    def most_cost(self, horizon: int, driving: int, working: int) -> int:
        """Of a schedule that ends by the horizon, with at most so much driving and so much work."""
        energy, busiest = self.powers.highest * (driving + working), horizon + max(self.first_workloads)
        return self.costs.total([horizon] * len(self.jobs), Totals(driving, working, energy, working, busiest))

    def without_batteries(self) -> Self:
        """It has the same places and kinds of vehicle, so its plans lack only their charges."""
        kinds = [k._replace(battery=None, level=0, charge_time=0, chargers=(), charge_ratio=0) for k in self.kinds]
        return self.altered(chargers=[], plugs=[], plugs_free=[], kinds=kinds, fleet=[kinds[k] for k in self.kind_of])

    @property
    def has_traffic(self) -> bool:
        return self.shop.layout.traffic is not None

    @cached_property
    def without_traffic(self) -> "Problem":
        """It has the same plans. Its ticks may be longer, since they need not divide the headway or any lane."""
        return Problem(self.shop.without_traffic()) if self.has_traffic else self

    def _ticks(self, time: float) -> int:
        return min(self.to_ticks(time), self._longest)

    def to_ticks(self, time: float) -> int:
        """Rounded down, which for a battery loses nothing: every drive is a whole number of ticks."""
        return to_thousandths(time) // self.tick

    def to_time(self, ticks: int) -> float:
        return from_thousandths(ticks * self.tick)

    def origins(self, step: int) -> list[int]:
        """The places where the job can be before this step."""
        job, previous = self.steps[step].job, self.steps[step].previous
        return [self.job_places[job]] if previous is None else list(self.steps[previous].times)

    @cached_property
    def arcs_into(self) -> list[list[Arc]]:
        """For each step, all that it waits for."""
        arcs: list[list[Arc]] = [[] for _ in self.steps]
        for arc in self.arcs:
            arcs[arc.after].append(arc)
        return arcs

    @cached_property
    def ranks(self) -> list[int]:
        """For each step, its place in an order in which every arc leads forwards."""
        return np.argsort([step for job in self.parts_first for step in self.jobs[job]]).tolist()  # type: ignore[no-any-return]

    def legs(self, step: int) -> Iterator[tuple[int, int]]:
        """Each origin and target that the step can have."""
        for origin in self.origins(step):
            for target in self.steps[step].times:
                yield origin, target

    def needs_trip(self, origin: int, target: int) -> bool:
        return self.transport and origin != target

    def setup(self, machine: int, before: int | None, step: int) -> int:
        """The set-up for a step, after another, or as the machine's first."""
        if machine not in self.setups:
            return 0
        family = self.first_families[machine] if before is None else self.steps[before].family
        return self.setups[machine].get((family, self.steps[step].family), 0)

    def calendar(self, step: int, place: int) -> OpenHours | None:
        """An unloading heeds none, even at a machine."""
        return None if self.steps[step].is_unload else self.calendars.get(place)

    def end_of(self, step: int, place: int, start: int) -> int:
        calendar, time = self.calendar(step, place), self.steps[step].times[place]
        return start + time if calendar is None else calendar.after(start, time)

    def completion_of(self, step: int, place: int, start: int) -> int:
        """When the job can go on after this step or, after its last, is complete."""
        return self.end_of(step, place, start) + self.steps[step].wait

    @cached_property
    def carry(self) -> Matrix:
        """The least time in which any vehicle takes a job from one place to another."""
        if not any(kind.handling for kind in self.kinds):
            return self.travel
        ways = {(id(kind.drives), kind.handling): kind for kind in self.kinds}.values()
        least = reduce(np.minimum, (np.array(kind.drives) + kind.handling for kind in ways))
        np.fill_diagonal(least, 0)
        return least.tolist()  # type: ignore[no-any-return]

    @cached_property
    def rules(self) -> Rules:
        """The shop's, but for those that make no difference to a solver; and with the harder cases told apart."""
        load, calendars = self.place_index[self.shop.layout.load], self.calendars.values()
        starts = {(kind.handling, kind.place, kind.ready, (kind.battery or 0) - kind.level) for kind in self.kinds}
        matters = {
            Rule.CLOCK: False,
            Rule.LANES: False,
            Rule.OBJECTIVE: set(self.shop.objective) != {"makespan"},
            Rule.DATES: any(self.releases) or (self.transport and set(self.job_places) != {load}),
            Rule.CALENDARS: calendars,
            Rule.CLOSURES: not all(calendar.stays_open for calendar in calendars),
            Rule.REPEATING_CALENDARS: any(calendar.repeats for calendar in calendars),
            Rule.SETUPS: self.setups,
            Rule.MIXED_FLEET: len(self.kinds) > 1 or starts - {(0, load, 0, 0)},
            Rule.CHARGERS: self.plugs not in ([], [None]),
            Rule.LIMITED_PLUGS: any(self.plugs),
            Rule.CREWS: self.crews,
            Rule.CHARGING_BY_USE: any(kind.charge_ratio for kind in self.kinds),
            Rule.ENERGY: "energy" in self.shop.objective,
            Rule.MAX_WORKLOAD: "max_workload" in self.shop.objective,
        }
        return self.shop.rules.difference(matters).union(rule for rule, does in matters.items() if does)

    @cached_property
    def eligible(self) -> list[list[int]]:
        """For each machine, the steps that it can process."""
        steps: list[list[int]] = [[] for _ in range(self.machines)]
        for index, step in enumerate(self.steps):
            for machine in () if step.is_unload else step.times:
                steps[machine].append(index)
        return steps

    @cached_property
    def leg_count(self) -> int:
        """With no transport, only a leg's target matters."""
        origins = (len(self.origins(index)) if self.transport else 1 for index in range(len(self.steps)))
        return sum(count * len(step.times) for count, step in zip(origins, self.steps, strict=True))


def _drives_by_speed(shop: Shop, places: list[str]) -> dict[float, NDArray[np.int64]]:
    """The drives between the places at each speed, in thousandths."""
    order = [shop.layout.index[place] for place in places]
    usual = np.rint(np.array(shop.layout.travel)[np.ix_(order, order)] * THOUSAND).astype(np.int64)
    speeds = {vehicle.speed for vehicle in shop.fleet.members} or {1}
    return {speed: -(-usual * THOUSAND // to_thousandths(speed)) for speed in speeds}
