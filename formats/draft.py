"""What a file says of a shop, and how the options and the stated defaults complete it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import msgspec

from agvshop.domain.errors import InputError
from agvshop.domain.shop.clock import Clock
from agvshop.domain.shop.fleet import Fleet
from agvshop.domain.shop.job import Job
from agvshop.domain.shop.layout import GRID_BATTERY, GRID_CHARGE_TIME, Layout
from agvshop.domain.shop.machine import Machine
from agvshop.domain.shop.shop import Shop, default_vehicles, machines_of
from agvshop.domain.shop.state import AT_REST, NO_HISTORY, FloorState, History
from agvshop.domain.values import EXACT_IN_A_FLOAT, MAX_MACHINES, MAX_WEIGHT, THOUSAND, require_at_most
from agvshop.formats.floors.lanes import LanePlan
from agvshop.formats.floors.reading import FloorPlan
from agvshop.formats.floors.stations import Site, layout_of, with_traffic
from agvshop.formats.floors.travel import Pace
from agvshop.formats.notices import notice
from agvshop.formats.options import ReadOptions
from agvshop.formats.tables.dates import is_day_first, read_date
from agvshop.formats.tables.records import LeftOut

# Tardiness, and then the makespan, as one weighted sum.

STRETCH_BY_CALENDARS = 5  # One shift on five days is a quarter of the week.


def with_tardiness_first(shop: Shop) -> Shop:
    """Tardiness gets the least power of ten at which no gain in the makespan makes up for the least lateness.

    In a very large shop it gets less, since the objective must still be counted exactly.
    """
    jobs, machines = shop.jobs, shop.machine_rules
    setup = max((time for machine in machines for row in machine.setups.values() for time in row.values()), default=0)
    vehicles = shop.fleet.members
    drive = max(map(max, shop.layout.travel)) / min((vehicle.speed for vehicle in vehicles), default=1)
    trip = 3 * drive + max((vehicle.handling + (vehicle.charge_time or 0) for vehicle in vehicles), default=0)
    times = [max(own.values()) for job in jobs for own in job.operations]
    cycle = max((period[2] for machine in machines for period in machine.closed if len(period) > 2), default=0)
    work = sum(times) + sum(sum(job.waits) for job in jobs) + (len(times) + len(jobs)) * (setup + trip)
    closures = max((sum(period[1] - period[0] for period in machine.closed) for machine in machines), default=0)
    span = closures + (STRETCH_BY_CALENDARS * work if cycle else work)

    weights = [job.weight for job in jobs if job.due is not None]
    is_whole = not any(number % 1 for number in (*times, *(job.due or 0 for job in jobs), drive, setup))
    least_lateness = min(filter(None, weights)) / (1 if is_whole else THOUSAND)
    enough = 10 ** len(str(math.ceil(span / least_lateness)))

    last_moment = max([*(abs(job.due or 0) + job.release for job in jobs), *(p[1] for m in machines for p in m.closed)])
    longest = last_moment + 10 * span + 2 * len(times) * cycle + 1
    scale = THOUSAND * (THOUSAND if any(weight % 1 for weight in weights) else 1)
    room = 10 ** (len(str(int(EXACT_IN_A_FLOAT / (longest * scale * sum(weights))))) - 1)
    return replace(shop, objective={"tardiness": min(enough, room, MAX_WEIGHT), "makespan": 1})


# What a file says of a shop, and how the options and the stated defaults complete it.

Traits = Mapping[str, Any]  # some of the arguments of a Fleet or a Vehicle


@dataclass(frozen=True)
class FleetDraft:
    alike: Traits = field(default_factory=dict)
    listed: Sequence[Traits] | None = None
    in_metres_a_second: bool = False  # Otherwise speeds are factors.
    usual_vehicles: int | None = None  # A transport benchmark brings its own default.


@dataclass(frozen=True)
class Draft:
    jobs: Sequence[Job]
    machines: Sequence[str]
    name: str | None = None
    machine_rules: Sequence[Machine] = ()
    crews: Mapping[str, int] | None = None
    objective: str | Mapping[str, float] | None = None
    clock: Clock | None = None
    transport: bool | None = None
    floor: FloorPlan = field(default_factory=FloorPlan)
    fleet: FleetDraft = field(default_factory=FleetDraft)
    # Only tables give the rest. They have read --start and --unit already, and may know a unit but no start.
    is_tabular: bool = False
    unit: str | None = None
    dated_until: Mapping[str, float] = field(default_factory=dict)
    centres: Mapping[str, Sequence[str]] = field(default_factory=dict)
    traffic: ReadOptions = field(default_factory=ReadOptions)  # what their settings say of the lanes
    left_out: Sequence[LeftOut] = ()
    has_reports: bool = False  # Its map has tables of what the floor reports.
    # Only a shop that we have written gives these.
    state: FloorState = AT_REST
    history: History = NO_HISTORY
    notices: Sequence[str] = ()

    @classmethod
    def of(
        cls,
        jobs: Sequence[Job],
        machines: Sequence[str] | None = None,
        layout: Layout | None = None,
        fleet: Traits | Sequence[Traits] | None = None,
        usual_vehicles: int | None = None,
        **fields: Any,
    ) -> Self:
        """From the arguments of a `Shop`."""
        alike, listed = (fleet, None) if isinstance(fleet, Mapping) else ({}, fleet)
        vehicles = FleetDraft(alike, listed, usual_vehicles=usual_vehicles)
        names = machines_of(jobs) if machines is None else machines
        return cls(jobs, names, floor=FloorPlan(layout), fleet=vehicles, **fields)


def complete_shop(draft: Draft, options: ReadOptions) -> Shop:
    shop = _with_floor(draft, options)
    if (
        draft.is_tabular
        and draft.objective is None
        and options.objective is None
        and any(job.weight and job.due is not None for job in shop.jobs)
    ):
        shop = with_tardiness_first(shop)
        notice("Jobs are due, so the objective is tardiness, and then the makespan (--objective).")
    return shop


def _with_floor(draft: Draft, options: ReadOptions) -> Shop:
    require_at_most(len(draft.machines), MAX_MACHINES, "machines")
    arguments: dict[str, Any] = {
        "machines": draft.machines,
        "machine_rules": draft.machine_rules,
        "crews": draft.crews,
        "name": "shop" if draft.name is None else draft.name,
        "objective": draft.objective if options.objective is None else options.objective,
        "dated_until": draft.dated_until,
        "state": draft.state,
        "history": draft.history,
        "centres": draft.centres,
        "notices": draft.notices,
        "clock": draft.clock if draft.is_tabular else _clock(draft.clock, options),
    }
    if options.no_transport:
        arguments["state"] = msgspec.structs.replace(draft.state, trips=(), charging={}, retired=(), stranded=())
        return Shop([replace(job, at=None) if job.at else job for job in draft.jobs], transport=False, **arguments)
    if draft.transport is False and not options.asks_for_transport:
        if draft.floor.ways is not None or draft.fleet.alike or draft.fleet.listed:
            raise InputError("a shop with no transport has no layout and no fleet")
        return Shop(draft.jobs, transport=False, **arguments)
    options = options.over(draft.traffic)
    layout, fleet = _floor(draft, options)
    layout = with_traffic(layout, options)
    if not fleet.has_battery and any(vehicle.charge_ratio for vehicle in fleet.members):
        notice("The charge ratio has no effect, since no vehicle has a battery (--battery).")
    return Shop(draft.jobs, layout=layout, fleet=fleet, **arguments)


def _clock(clock: Clock | None, options: ReadOptions) -> Clock | None:
    unit = options.unit or (None if clock is None else clock.unit)
    if options.start is None:
        return clock and Clock(clock.start, unit or clock.unit)
    if unit is None:
        raise InputError("--start needs to know what the times count; give that with --unit")
    return Clock(read_date(str(options.start), is_day_first([str(options.start)], options.dates)).moment, unit)


def _floor(draft: Draft, options: ReadOptions) -> tuple[Layout, Fleet]:
    own, metres_a_second = _with_relative_speeds(draft.fleet, isinstance(draft.floor.ways, LanePlan))
    fleet: dict[str, Any] = {key: value for key, value in own.alike.items() if value is not None} | options.fleet
    starts = [*(job.at for job in draft.jobs), *(vehicle.get("at") for vehicle in own.listed or [own.alike])]
    unit = options.unit or draft.unit or (draft.clock.unit if draft.clock else None)
    site = Site(draft.machines, draft.centres, [*filter(None, starts)], options.keeps_lanes, options.bays or ())
    if draft.floor.ways is None:
        usual = {} if options.no_battery or own.listed else {"battery": GRID_BATTERY, "charge_time": GRID_CHARGE_TIME}
        assumed = " and ".join(f"{key.replace('_', ' ')} {value}" for key, value in usual.items() if key not in fleet)
        notice(
            "No layout is given (--layout), so the standard grid is used%s.", (", with " if assumed else "") + assumed
        )
        fleet = usual | fleet
    layout = layout_of(draft.floor, site, Pace(unit, options.speed, metres_a_second), options.stations)
    if options.no_battery:
        fleet |= {"battery": None, "level": None, "charge_ratio": 0}
    if own.listed is not None:
        return layout, Fleet.of(own.listed).changed(**fleet)

    if "battery" not in fleet and layout.charger is not None:
        notice("The layout has a charger, but no battery is given (--battery), so vehicles never charge.")
    elif fleet.get("battery") is not None and layout.charger is None and own.usual_vehicles:
        notice("The layout has no charger (--charger), so vehicles charge at the load station.")
        layout = replace(layout, charger=layout.load)
    if "vehicles" not in fleet:
        fleet["vehicles"] = own.usual_vehicles or default_vehicles(len(draft.machines))
        notice("The number of vehicles is not given (--vehicles), so it is taken as %d.", fleet["vehicles"])
    return layout, Fleet(**fleet)


def _with_relative_speeds(fleet: FleetDraft, has_limits: bool) -> tuple[FleetDraft, float | None]:
    """Physical speeds as factors of the one at which the floor is timed, and that one.

    Timing it at 1 m/s keeps the factors of a mixed fleet exact, but would let a fast vehicle break a lane's limit.
    """
    if not fleet.in_metres_a_second:
        return fleet, None
    speeds = {traits["speed"] for traits in fleet.listed or [fleet.alike] if "speed" in traits}
    base = max(speeds) if len(speeds) == 1 or has_limits else 1

    def relative(traits: Traits) -> Traits:
        factor = math.floor(round(traits.get("speed", max(speeds)) / base * THOUSAND, 6)) / THOUSAND
        return {**traits, "speed": factor}

    if fleet.listed is None:
        return replace(fleet, alike=relative(fleet.alike)), base
    return replace(fleet, listed=[*map(relative, fleet.listed)]), base
