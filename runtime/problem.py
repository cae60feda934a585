"""A shop as solvers see it: everything numbered, every time a whole number of ticks."""

import math
from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from functools import cached_property, reduce
from typing import Self

import numpy as np
from numpy.typing import NDArray

from agvshop.domain.fleet import Vehicle
from agvshop.domain.objective import NEED_DUE_DATES, valid_objective
from agvshop.domain.rules import Rule, Rules
from agvshop.domain.shop import Shop
from agvshop.domain.values import THOUSAND, from_thousandths, settle, to_thousandths
from agvshop.runtime.calendars import FOR_EVER, OpenHours
from agvshop.runtime.costs import Costs
from agvshop.runtime.steps import Arc, Step
from agvshop.runtime.vehicles import Kind, Matrix


class Problem:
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
        divisor = math.gcd(*_times(shop), *(int(np.gcd.reduce(d, None)) for d in drives.values())) or THOUSAND
        self.tick = tick or divisor
        self._add_jobs()
        self._add_machines()
        self._add_fleet({speed: np.minimum(d // self.tick, longest).tolist() for speed, d in drives.items()})
        self._add_plugs(chargers)
        self.costs = Costs(shop, self.tick)

    def _add_jobs(self) -> None:
        layout, index = self.shop.layout, self.place_index
        ticks = {t: self._ticks(t) for t in {t for job in self.shop.jobs for ts in job.operations for t in ts.values()}}
        self.steps: list[Step] = []
        self.jobs: list[range] = []
        for position, job in enumerate(self.shop.jobs):
            chain = [{index[machine]: ticks[time] for machine, time in times.items()} for times in job.operations]
            chain += [] if layout.unload is None else [{index[layout.unload]: 0}]
            self.jobs.append(range(len(self.steps), len(self.steps) + len(chain)))
            for number, choices in enumerate(chain, 1):
                is_unload = number > len(job.operations)
                family = None if is_unload else job.family_of(number)
                previous = None if number == 1 else len(self.steps) - 1
                self.steps.append(Step(position, number, choices, previous, number == len(chain), is_unload, family))
        self.arcs = [Arc(step.previous, s) for s, step in enumerate(self.steps) if step.previous is not None]
        self.job_places = [index[job.at or layout.load] for job in self.shop.jobs]
        self.releases = [self._ticks(job.release) for job in self.shop.jobs]

    def _add_machines(self) -> None:
        self.calendars: dict[int, OpenHours] = {}
        self.setups: dict[int, dict[tuple[str | None, str | None], int]] = {}
        self.first_families = [self.shop.machine(name).family for name in self.shop.machines]
        for machine in self.shop.machine_rules:
            number = self.place_index[machine.name]
            if machine.calendar:
                self.calendars[number] = OpenHours(machine.calendar, self.tick, machine.pauses)
            if any(any(row.values()) for row in machine.setups.values()):
                self.setups[number] = {
                    (a, b): self._ticks(t) for a, row in machine.setups.items() for b, t in row.items()
                }

    def _add_fleet(self, drives: Mapping[float, Matrix]) -> None:
        alike = {tuple(vehicle.traits.values()): vehicle for vehicle in self.shop.fleet.members}
        self.kinds = [self._kind_of(vehicle, drives[vehicle.speed]) for vehicle in alike.values()]
        self.kind_of = [list(alike).index(tuple(vehicle.traits.values())) for vehicle in self.shop.fleet.members]
        self.fleet = [self.kinds[kind] for kind in self.kind_of]
        self.travel = drives[max(drives)]  # the quickest drives

    def _add_plugs(self, chargers: Mapping[str, int | None]) -> None:
        charging = sum(kind.battery is not None and kind.charge_time > 0 for kind in self.fleet)
        self.plugs: list[int | None] = []  # None where no vehicle can ever have to wait
        self.plugs_free: list[list[int]] = []  # for each of the other chargers' plugs, from when
        for name, plugs in chargers.items():
            busy = [*map(self._ticks, self.shop.layout.busy_plugs.get(name, ()))]
            count = plugs if plugs is not None and charging and plugs < charging + len(busy) else 0
            self.plugs.append(count or None)
            self.plugs_free.append((busy + [0] * count)[:count])

    def _kind_of(self, vehicle: Vehicle, drives: Matrix) -> Kind:
        battery, level = (min(self.to_ticks(t or 0), 3 * self._longest) for t in (vehicle.battery, vehicle.first_level))
        has_battery = vehicle.battery is not None
        return Kind(
            drives,
            handling=self._ticks(vehicle.handling),
            battery=battery if has_battery else None,
            charge_time=self._ticks(vehicle.charge_time or 0) if has_battery else 0,
            place=self.place_index[vehicle.at or self.shop.layout.load],
            ready=self._ticks(vehicle.ready),
            level=level,
            chargers=self.chargers if has_battery else (),
        )

    def narrowed(self, places: Mapping[int, int]) -> Self:
        """The same problem, with these steps held to these places."""
        narrowed = self._copy()
        narrowed.steps = [
            step._replace(times={places[index]: step.times[places[index]]}) if index in places else step
            for index, step in enumerate(self.steps)
        ]
        return narrowed

    def with_objective(self, weights: Mapping[str, float]) -> Self:
        """On the same ticks, so only for measures that its own objective has."""
        changed = self._copy()
        changed.shop = copy(self.shop)  # A new shop would be validated anew, which takes long.
        vars(changed.shop).pop("rules", None)
        settle(changed.shop, objective=valid_objective(weights))
        changed.costs = Costs(changed.shop, self.tick)
        return changed

    def with_levels(self, levels: Sequence[float | None]) -> Self:
        """For timing and charging plans only: the kinds stay as they are."""
        changed = self._copy()
        changed.fleet = [
            k._replace(level=self.to_ticks(level or 0)) for k, level in zip(self.fleet, levels, strict=True)
        ]
        return changed

    def _copy(self) -> Self:
        twin = copy(self)
        for cached in ("rules", "eligible", "leg_count"):
            vars(twin).pop(cached, None)
        return twin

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
            Rule.OBJECTIVE: set(self.shop.objective) != {"makespan"},
            Rule.DATES: any(self.releases) or (self.transport and set(self.job_places) != {load}),
            Rule.CALENDARS: calendars,
            Rule.CLOSURES: not all(calendar.stays_open for calendar in calendars),
            Rule.REPEATING_CALENDARS: any(calendar.repeats for calendar in calendars),
            Rule.SETUPS: self.setups,
            Rule.MIXED_FLEET: len(self.kinds) > 1 or starts - {(0, load, 0, 0)},
            Rule.CHARGERS: self.plugs not in ([], [None]),
            Rule.LIMITED_PLUGS: any(self.plugs),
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
    """In thousandths."""
    order = [shop.layout.index[place] for place in places]
    usual = np.rint(np.array(shop.layout.travel)[np.ix_(order, order)] * THOUSAND).astype(np.int64)
    speeds = {vehicle.speed for vehicle in shop.fleet.members} or {1}
    return {speed: -(-usual * THOUSAND // to_thousandths(speed)) for speed in speeds}


def _times(shop: Shop) -> Iterator[int]:
    """All that a schedule's times are made of, but for the drives."""
    times = {time for job in shop.jobs for times in job.operations for time in times.values()}
    times.update(job.release for job in shop.jobs)
    if any(measure in shop.objective for measure in NEED_DUE_DATES):
        times.update(job.due or 0 for job in shop.jobs)
    times.update(*shop.layout.busy_plugs.values())
    for vehicle in shop.fleet.members:
        times.update((vehicle.handling, vehicle.ready, 0 if vehicle.battery is None else vehicle.charge_time or 0))
    for machine in shop.machine_rules:
        times.update(*machine.closed, *(row.values() for row in machine.setups.values()))
    return map(to_thousandths, times)
