"""A shop as solvers see it: everything numbered, every time a whole number of ticks."""

import math
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import NamedTuple

from agvshop.domain.shop import Shop
from agvshop.domain.values import THOUSAND, from_thousandths, to_thousandths


class Step(NamedTuple):
    """An operation, or a job's arrival at the unload station, together with the trip that leads to it."""

    job: int
    number: int
    times: Mapping[int, int]  # eligible place -> processing time
    is_last: bool
    is_unload: bool

    @property
    def is_first(self) -> bool:
        return self.number == 1


class Problem:
    """Places are the machines, then any stations that are not machines. Steps are numbered job by job.

    A tick is the greatest common divisor of the shop's times, so some optimal schedule lies on whole
    ticks and a bound may be rounded up to one. With `finest`, it is a thousandth.
    """

    def __init__(self, shop: Shop, *, finest: bool = False) -> None:
        layout, fleet = shop.layout, shop.fleet
        charger = layout.charger if fleet.battery is not None else None
        stations = [name for name in (layout.load, layout.unload, charger) if name is not None]
        self.shop = shop
        self.places = list(dict.fromkeys([*shop.machines, *stations]))
        self.place_index = {name: place for place, name in enumerate(self.places)}
        self.machines = len(shop.machines)
        self.vehicles = fleet.vehicles
        self.load = self.place_index[layout.load]
        # With no battery nothing drives to the charger, so any place can stand in for it.
        self.charger = self.place_index[charger or layout.load]

        travel = [[layout.time(origin, target) for target in self.places] for origin in self.places]
        charge_time = (fleet.charge_time or 0) if charger is not None else 0
        times = {time for job in shop.jobs for times in job.operations for time in times.values()}
        times.update([charge_time], *travel)
        self.tick = 1 if finest else math.gcd(*map(to_thousandths, times)) or THOUSAND
        ticks = {time: self.to_ticks(time) for time in times}
        self.travel = [[ticks[time] for time in row] for row in travel]
        self.charge_time = ticks[charge_time]
        self.battery = None if fleet.battery is None else self.to_ticks(fleet.battery)

        self.steps: list[Step] = []
        self.jobs: list[range] = []
        for index, job in enumerate(shop.jobs):
            chain = [{self.place_index[m]: ticks[t] for m, t in times.items()} for times in job.operations]
            chain += [] if layout.unload is None else [{self.place_index[layout.unload]: 0}]
            self.jobs.append(range(len(self.steps), len(self.steps) + len(chain)))
            for number, choices in enumerate(chain, 1):
                self.steps.append(Step(index, number, choices, number == len(chain), number > len(job.operations)))

    def to_ticks(self, time: float) -> int:
        """Rounded down, which for a battery loses nothing: every drive is a whole number of ticks."""
        return to_thousandths(time) // self.tick

    def to_time(self, ticks: int) -> float:
        return from_thousandths(ticks * self.tick)

    def origins(self, step: int) -> list[int]:
        """The places where the job can be before this step."""
        return [self.load] if self.steps[step].is_first else list(self.steps[step - 1].times)

    def legs(self, step: int) -> Iterator[tuple[int, int]]:
        """Each origin and target that the step can have. Where the two are equal there is no trip."""
        for origin in self.origins(step):
            for target in self.steps[step].times:
                yield origin, target

    def approach(self, place: int, origin: int, charge_first: bool) -> int:
        """A vehicle's time from one delivery to the next pickup."""
        if charge_first:
            return self.travel[place][self.charger] + self.charge_time + self.travel[self.charger][origin]
        return self.travel[place][origin]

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
        return sum(len(self.origins(index)) * len(step.times) for index, step in enumerate(self.steps))
