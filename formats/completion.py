"""Makes a shop of a draft, what the options add, and the stated defaults."""

import math
from dataclasses import replace
from typing import Any

from agvshop.domain.clock import Clock
from agvshop.domain.errors import InputError
from agvshop.domain.fleet import Fleet
from agvshop.domain.layout import GRID_BATTERY, GRID_CHARGE_TIME, Layout
from agvshop.domain.limits import MAX_MACHINES, require_at_most
from agvshop.domain.shop import Shop, default_vehicles
from agvshop.domain.values import THOUSAND
from agvshop.formats.draft import Draft, FleetDraft, Traits
from agvshop.formats.floors.lane_plan import LanePlan
from agvshop.formats.floors.pace import Pace
from agvshop.formats.floors.stations import Site, layout_of
from agvshop.formats.floors.traffic import with_traffic
from agvshop.formats.notices import notice
from agvshop.formats.options import ReadOptions
from agvshop.formats.tables.dates import is_day_first, read_date


def complete_shop(draft: Draft, options: ReadOptions) -> Shop:
    require_at_most(len(draft.machines), MAX_MACHINES, "machines")
    arguments: dict[str, Any] = {
        "machines": draft.machines,
        "machine_rules": draft.machine_rules,
        "crews": draft.crews,
        "name": "shop" if draft.name is None else draft.name,
        "objective": draft.objective if options.objective is None else options.objective,
        "clock": draft.clock if draft.is_tabular else _clock(draft.clock, options),
    }
    if options.no_transport:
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
        notice("--start is ignored, since the unit of time is not known; give it with --unit.")
        return None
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
        notice("No layout is given (--layout), so the standard grid is used%s.", ", with " * bool(assumed) + assumed)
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
