"""A shop: jobs, machines, a floor plan and a fleet. Valid from the moment it is built."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Self

import numpy as np

from agvshop.domain.errors import InputError, located, quoted
from agvshop.domain.layout import GRID_BATTERY, GRID_CHARGE_TIME, Layout
from agvshop.domain.limits import MAX_MACHINES, MAX_OPERATIONS, MAX_VEHICLES, require_at_most
from agvshop.domain.values import (
    THOUSAND,
    distinct_names,
    from_thousandths,
    to_thousandths,
    valid_count,
    valid_name,
    valid_time,
)

Operations = Sequence[Mapping[str, float]]


@dataclass(frozen=True)
class Job:
    """A chain of operations. Each maps its eligible machines to its time on them."""

    name: str
    operations: Operations

    def __post_init__(self) -> None:
        valid_name(self.name, "a job's name")
        if not isinstance(self.operations, Sequence) or not self.operations:
            raise InputError(f"job {self.name} needs a list of one or more operations")
        operations = []
        for number, times in enumerate(self.operations, 1):
            with located(f"job {self.name}, operation {number}"):
                operations.append(_valid_operation(times))
        object.__setattr__(self, "operations", tuple(operations))


@dataclass(frozen=True)
class Fleet:
    """Identical vehicles. `battery` is the driving time on one charge; without it they never charge."""

    vehicles: int
    battery: float | None = None
    charge_time: float | None = None

    def __post_init__(self) -> None:
        vehicles = valid_count(self.vehicles, "the number of vehicles", most=MAX_VEHICLES)
        object.__setattr__(self, "vehicles", vehicles)
        for field, what in (("battery", "the battery"), ("charge_time", "the charge time")):
            if (time := getattr(self, field)) is not None:
                object.__setattr__(self, field, valid_time(time, what))
        if self.battery is not None and self.charge_time is None:
            raise InputError("a fleet with a battery needs a charge time (charge_time, or --charge-time)")


@dataclass(frozen=True, init=False, repr=False)
class Shop:
    """A scheduling problem.

    `jobs` is a list of jobs, a list of lists of operations, or a dict from names to such lists.
    With no layout the shop gets the standard grid. With no fleet it gets one vehicle for every two
    machines, which on that grid also have its battery and charge time.
    """

    jobs: tuple[Job, ...]
    machines: tuple[str, ...]
    layout: Layout
    fleet: Fleet
    name: str

    def __init__(
        self,
        jobs: Iterable[Job | Operations] | Mapping[str, Operations],
        *,
        machines: Sequence[str] | None = None,
        layout: Layout | Mapping[str, Any] | None = None,
        fleet: Fleet | Mapping[str, Any] | None = None,
        name: str = "shop",
    ) -> None:
        all_jobs = _valid_jobs(jobs)
        machines = distinct_names(machines_of(all_jobs) if machines is None else machines, "machine")
        require_at_most(len(machines), MAX_MACHINES, "machines")
        if fleet is None:
            charging = (GRID_BATTERY, GRID_CHARGE_TIME) if layout is None else ()
            fleet = Fleet(default_vehicles(len(machines)), *charging)
        object.__setattr__(self, "name", valid_name(name, "the shop's name"))
        object.__setattr__(self, "jobs", all_jobs)
        object.__setattr__(self, "machines", machines)
        object.__setattr__(self, "layout", Layout.grid(machines) if layout is None else _layout(layout))
        object.__setattr__(self, "fleet", fleet if isinstance(fleet, Fleet) else _built(Fleet, fleet))
        _require_known_machines(self)
        _require_enough_battery(self)

    @property
    def operation_count(self) -> int:
        return sum(len(job.operations) for job in self.jobs)

    def with_fleet(self, **changes: Any) -> Self:
        """The same shop with another `vehicles`, `battery` or `charge_time`."""
        return replace(self, fleet=_built(Fleet, vars(self.fleet) | changes))

    def __repr__(self) -> str:
        return (
            f"<Shop {self.name!r}: {len(self.jobs)} jobs, {self.operation_count} operations, "
            f"{len(self.machines)} machines, {self.fleet.vehicles} vehicles>"
        )


def default_vehicles(machines: int) -> int:
    return min(MAX_VEHICLES, math.ceil(machines / 2))


def machines_of(jobs: Iterable[Job]) -> list[str]:
    """The machines that the jobs use, in natural order: M2 comes before M10."""

    def natural(name: str) -> tuple[list[str | int], str]:
        parts = re.split("([0-9]+)", name)
        return [int(part) if index % 2 else part for index, part in enumerate(parts)], name

    return sorted({machine for job in jobs for times in job.operations for machine in times}, key=natural)


def _built(build: Any, fields: Mapping[str, Any]) -> Any:
    try:
        return build(**fields)
    except TypeError as error:
        raise InputError(str(error).replace(".__init__()", "")) from None


def _layout(layout: Layout | Mapping[str, Any]) -> Layout:
    if isinstance(layout, Layout):
        return layout
    built: Layout = _built(Layout.from_coordinates if "coordinates" in layout else Layout, layout)
    return built


def _valid_operation(times: Mapping[str, float]) -> dict[str, float]:
    if not isinstance(times, Mapping) or not times:
        raise InputError(f"expected one or more machines with their times, not {quoted(times)}")
    return {
        valid_name(machine, "a machine's name"): valid_time(time, f"the time on {machine}")
        for machine, time in times.items()
    }


def _valid_jobs(jobs: Iterable[Job | Operations] | Mapping[str, Operations]) -> tuple[Job, ...]:
    if isinstance(jobs, Mapping):
        built = tuple(Job(name, operations) for name, operations in jobs.items())
    else:
        built = tuple(job if isinstance(job, Job) else Job(f"J{n}", job) for n, job in enumerate(jobs, 1))
    if not built:
        raise InputError("a shop needs at least one job")
    distinct_names((job.name for job in built), "job")
    require_at_most(sum(len(job.operations) for job in built), MAX_OPERATIONS, "operations")
    return built


def _require_known_machines(shop: Shop) -> None:
    known = set(shop.machines)
    for job in shop.jobs:
        for number, times in enumerate(job.operations, 1):
            if unknown := times.keys() - known:
                raise InputError(f"job {job.name}, operation {number}: there is no machine {min(unknown)}")
    for machine in shop.machines:
        if machine not in shop.layout.index:
            raise InputError(f"machine {machine} has no place in the layout")


def _require_enough_battery(shop: Shop) -> None:
    """Every machine choice must be feasible, so a full battery must cover any trip that could arise."""
    layout, battery = shop.layout, shop.fleet.battery
    if battery is None:
        return
    if layout.charger is None:
        raise InputError("a fleet with a battery needs a charger in the layout (charger, or --charger)")
    travel = np.rint(np.array(layout.travel) * THOUSAND).astype(np.int64)
    load, charger = layout.index[layout.load], layout.index[layout.charger]
    needed = travel[charger, :, None] + travel + travel[None, :, charger]
    np.fill_diagonal(needed, 0)

    worst, errand = travel[load, charger], f"the drive from {layout.load} to the charger"
    if needed.max() > to_thousandths(battery):
        for job in shop.jobs:
            stops = [[load], *([layout.index[machine] for machine in times] for times in job.operations)]
            stops += [[layout.index[layout.unload]]] if layout.unload is not None else []
            for origins, targets in pairwise(stops):
                trips = needed[np.ix_(origins, targets)]
                row, column = np.unravel_index(trips.argmax(), trips.shape)
                if trips[row, column] > worst:
                    worst = trips[row, column]
                    origin, target = layout.locations[origins[row]], layout.locations[targets[column]]
                    errand = f"job {job.name}'s trip from {origin} to {target}, from the charger and back,"
    if worst > to_thousandths(battery):
        raise InputError(f"the battery of {battery} is too small: {errand} needs {from_thousandths(int(worst))}")
