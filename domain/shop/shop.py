"""A shop: jobs, machines, a floor plan, a fleet and an objective. Valid from the moment it is built."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from typing import Any, ClassVar, Self

from agvshop.domain.errors import InputError, quoted
from agvshop.domain.shop.clock import Clock
from agvshop.domain.shop.fleet import NO_FLEET, Fleet, Vehicle
from agvshop.domain.shop.job import Destination, Job, Operations, destinations, parts_first, valid_crew_sizes
from agvshop.domain.shop.layout import GRID_BATTERY, GRID_CHARGE_TIME, Layout, no_layout
from agvshop.domain.shop.machine import Machine
from agvshop.domain.shop.rules import MAKESPAN, NEED_DUE_DATES, Rule, Rules, valid_objective
from agvshop.domain.shop.state import AT_REST, NO_HISTORY, FloorState, History, InUse
from agvshop.domain.shop.validity import Blueprint, notice_unused_families, require_room_at_start, require_solvable
from agvshop.domain.values import (
    MAX_MACHINES,
    MAX_OPERATIONS,
    MAX_VEHICLES,
    Unchanging,
    built,
    distinct_names,
    require_at_most,
    settle,
    valid_name,
)

Fields = Mapping[str, Any]


@dataclass(frozen=True, init=False, repr=False)
class Shop(Unchanging):
    """A scheduling problem.

    `jobs` is a list of jobs, a list of lists of operations, or a dict from names to such lists. `machines`
    takes names and `Machine`s; afterwards it holds the names, and `machine(name)` gives the rest.
    With no layout the shop gets the standard grid. With no fleet it gets one vehicle for every two
    machines, which on that grid also have its battery and charge time. Without `transport` it has neither.
    `crews` says how many there are of each kind of person, tool or fixture. A shop that is running has a `state`.

    The rest changes no rule. `notices` say what was assumed when it was read. `dated_until` says, for each machine
    whose shifts were given by date, when the last of them ends. `centres` has the machines of each work centre, and
    `history` what went before its state.
    """

    MOST_OPERATIONS: ClassVar[int] = MAX_OPERATIONS

    jobs: tuple[Job, ...]
    machines: tuple[str, ...]
    layout: Layout
    fleet: Fleet
    name: str
    objective: Mapping[str, float]
    clock: Clock | None
    transport: bool
    machine_rules: tuple[Machine, ...]  # the machines that are more than a name
    crews: Mapping[str, int]
    state: FloorState
    centres: Mapping[str, Sequence[str]] = field(compare=False)
    history: History = field(compare=False)
    notices: tuple[str, ...] = field(compare=False)
    dated_until: Mapping[str, float] = field(compare=False)

    def __init__(
        self,
        jobs: Iterable[Job | Operations | Fields] | Mapping[str, Operations],
        *,
        machines: Sequence[str | Machine | Fields] | None = None,
        layout: Layout | Fields | None = None,
        fleet: Fleet | Fields | Sequence[Vehicle | Fields] | None = None,
        name: str = "shop",
        objective: str | Mapping[str, float] | None = None,
        clock: Clock | Fields | None = None,
        transport: bool = True,
        machine_rules: Iterable[Machine] = (),
        crews: Mapping[str, int] | None = None,
        state: FloorState = AT_REST,
        centres: Mapping[str, Sequence[str]] | None = None,
        history: History = NO_HISTORY,
        notices: Iterable[str] = (),
        dated_until: Mapping[str, float] | None = None,
    ) -> None:
        all_jobs = _valid_jobs(jobs, self.MOST_OPERATIONS)
        all_machines = _valid_machines(machines_of(all_jobs) if machines is None else machines, machine_rules)
        names = tuple(machine.name for machine in all_machines)
        layout, fleet = _floor(layout, fleet, names) if transport else _no_floor(layout, fleet, names)
        starts = [job.at for job in all_jobs] + [vehicle.at for vehicle in fleet.members]
        layout = layout.serving([*names, *filter(None, starts)])
        settle(
            self,
            name=valid_name(name, "the shop's name"),
            jobs=all_jobs,
            machines=names,
            machine_rules=tuple(machine for machine in all_machines if machine.rules),
            layout=layout,
            fleet=fleet,
            objective=valid_objective(MAKESPAN if objective is None else objective),
            clock=clock if clock is None or isinstance(clock, Clock) else built(Clock, clock),
            transport=bool(transport),
            crews=valid_crew_sizes({} if crews is None else crews, len(names)),
            state=state,
            centres=_valid_centres(centres or {}, names),
            history=history,
            notices=tuple(notices),
            dated_until=dict(dated_until or {}),
        )
        in_service = [vehicle for vehicle in fleet.members if vehicle.name not in state.out_of_service]
        blueprint = Blueprint(self.parts_first, self.destinations, all_machines, layout, fleet, in_service, self.crews)
        require_solvable(blueprint)
        if not self.in_use.ways:
            require_room_at_start(layout, fleet)
        if not self.is_running:  # Otherwise its objective and its set-ups may be about jobs that have left.
            notice_unused_families(blueprint)
            self._require_measurable()

    @property
    def has_power(self) -> bool:
        """Whether anything in it draws any."""
        return (
            any(machine.power for machine in self.machine_rules)
            or any(vehicle.power or vehicle.loaded_power for vehicle in self.fleet.members)
            or any(any(own.values()) for job in self.jobs for own in job.power)
        )

    def _require_measurable(self) -> None:
        if "energy" in self.objective and not self.has_power:
            raise InputError("the objective has energy, but no machine, operation or vehicle has a power")
        if all(job.due is None for job in self.jobs):
            for measure in filter(self.objective.__contains__, NEED_DUE_DATES):
                raise InputError(f"the objective has {measure}, but no job has a due date")

    @property
    def in_use(self) -> InUse:
        return InUse({}, self.state.charging, {})

    @property
    def is_running(self) -> bool:
        return self.state != AT_REST or self.history != NO_HISTORY

    @property
    def operation_count(self) -> int:
        return sum(len(job.operations) for job in self.jobs)

    def machine(self, name: str) -> Machine:
        """A machine with its calendar, set-ups, crews and power."""
        return self._machines[name]

    @cached_property
    def _machines(self) -> dict[str, Machine]:
        return {name: Machine(name) for name in self.machines} | {rules.name: rules for rules in self.machine_rules}

    def job(self, name: str) -> Job:
        return self._jobs[name]

    @cached_property
    def _jobs(self) -> dict[str, Job]:
        return {job.name: job for job in self.jobs}

    @cached_property
    def parts_first(self) -> tuple[Job, ...]:
        """The jobs, each after all that it needs."""
        return parts_first(self.jobs)

    @cached_property
    def destinations(self) -> Mapping[str, Destination]:
        """For each job that is carried into another, that job and its operation."""
        return destinations(self.jobs)

    def crews_of(self, job: str, operation: int, machine: str) -> tuple[str, ...]:
        """Those that an operation holds there, if it takes any time. Names that the shop lacks have none."""
        by_job = self._jobs[job].uses[operation - 1 : operation] if job in self._jobs else ()
        by_machine = self._machines[machine].uses if machine in self._machines else ()
        return tuple(dict.fromkeys(chain(by_machine, *by_job)))

    @property
    def minimises_makespan(self) -> bool:
        return self.objective == MAKESPAN

    @cached_property
    def rules(self) -> Rules:
        """All that it states beyond the paper's shop."""
        own = {
            Rule.NO_TRANSPORT: not self.transport,
            Rule.CLOCK: self.clock,
            Rule.OBJECTIVE: not self.minimises_makespan,
            Rule.CHARGERS: self.layout.chargers,
            Rule.CREWS: self.crews,
            Rule.LANES: self.layout.network,
            Rule.TRAFFIC: self.layout.traffic,
            Rule.ENERGY: "energy" in self.objective,
            Rule.STATE: self.is_running,
        }
        parts = (job.rules for job in self.jobs), (machine.rules for machine in self.machine_rules), [self.fleet.rules]
        return frozenset(rule for rule, is_used in own.items() if is_used).union(*chain(*parts))

    def with_fleet(self, **changes: Any) -> Self:
        """The same shop with another number of `vehicles`, or another `battery`, `charge_time`, `speed`, ... for all.

        A mixed fleet grows by copies of the vehicle named `like`.
        """
        if not self.transport:
            raise InputError(f"{self.name} has no transport, and so no fleet")
        return replace(self, fleet=self.fleet.changed(**changes))

    def with_notices(self, notices: Iterable[str]) -> Self:
        return self.altered(notices=tuple(dict.fromkeys([*self.notices, *notices])))

    def without_traffic(self) -> Self:
        """The same shop, on whose lanes vehicles may pass through each other."""
        return self.altered(layout=self.layout.altered(traffic=None)) if self.layout.traffic else self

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


def _valid_jobs(jobs: Iterable[Any], most_operations: int) -> tuple[Job, ...]:
    if isinstance(jobs, Mapping):
        valid = tuple(Job(name, operations) for name, operations in jobs.items())
    else:
        valid = tuple(_as_job(job, f"J{number}") for number, job in enumerate(jobs, 1))
    if not valid:
        raise InputError("a shop needs at least one job")
    distinct_names((job.name for job in valid), "job")
    require_at_most(sum(len(job.operations) for job in valid), most_operations, "operations")
    return valid


def _as_job(job: Any, name: str) -> Job:
    if isinstance(job, Mapping) and "operations" in job:
        return built(Job, {"name": name, **job})
    return job if isinstance(job, Job) else Job(name, job)


def _valid_machines(machines: Iterable[Any], rules: Iterable[Machine]) -> list[Machine]:
    if isinstance(machines, str) or not isinstance(machines, Iterable):
        raise InputError(f"expected a list of machine names, not {quoted(machines)}")
    given = [built(Machine, machine) if isinstance(machine, Mapping) else machine for machine in machines]
    require_at_most(len(given), MAX_MACHINES, "machines")
    if not distinct_names((machine.name if isinstance(machine, Machine) else machine for machine in given), "machine"):
        raise InputError("a shop needs at least one machine")
    known = {machine.name: machine for machine in rules}
    return [machine if isinstance(machine, Machine) else known.get(machine) or Machine(machine) for machine in given]


def _valid_centres(centres: Mapping[str, Sequence[str]], machines: Sequence[str]) -> dict[str, tuple[str, ...]]:
    """Without the machines that the shop lacks, and without a centre that is only its machine's name."""
    known = set(machines)
    members = {valid_name(name, "a work centre"): tuple(m for m in own if m in known) for name, own in centres.items()}
    return {name: own for name, own in members.items() if own not in ((), (name,))}


def _floor(layout: Any, fleet: Any, machines: Sequence[str]) -> tuple[Layout, Fleet]:
    if fleet is None:
        fleet = Fleet(default_vehicles(len(machines)), *((GRID_BATTERY, GRID_CHARGE_TIME) if layout is None else ()))
    elif not isinstance(fleet, Fleet):
        fleet = built(Fleet, fleet) if isinstance(fleet, Mapping) else Fleet.of(fleet)
    if not fleet.vehicles:
        raise InputError("a shop with transport needs a fleet")
    if layout is None:
        layout = Layout.grid(machines)
    elif not isinstance(layout, Layout):
        builders: Fields = {"lanes": Layout.from_lanes, "coordinates": Layout.from_coordinates}
        layout = built(next((build for key, build in builders.items() if key in layout), Layout), layout)
    return layout, fleet


def _no_floor(layout: object, fleet: object, machines: Sequence[str]) -> tuple[Layout, Fleet]:
    # A copy of a shop with no transport comes back here with the stand-ins.
    if fleet != NO_FLEET and (layout is not None or fleet is not None):
        raise InputError("a shop with no transport has no layout and no fleet")
    return no_layout(machines), NO_FLEET
