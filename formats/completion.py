"""Makes a shop of what a file gives, what the options add, and the stated defaults."""

from dataclasses import replace

from agvshop.domain.clock import Clock
from agvshop.domain.errors import InputError
from agvshop.domain.fleet import Fleet
from agvshop.domain.layout import GRID_BATTERY, GRID_CHARGE_TIME, Layout
from agvshop.domain.limits import MAX_MACHINES, require_at_most
from agvshop.domain.shop import Shop, default_vehicles, machines_of
from agvshop.domain.storage.documents import Document
from agvshop.formats.floors.bare_matrix import bare_layout
from agvshop.formats.floors.stations import layout_of
from agvshop.formats.options import ReadOptions, notice
from agvshop.formats.orders.dates import is_day_first, read_date
from agvshop.formats.tables.table import match_name


def complete_shop(given: Document, options: ReadOptions) -> Shop:
    """`given` has `name` and `jobs`, and may have the other arguments of a `Shop`, or for its layout `travel_times`
    or a `bare_matrix`.

    `stations` and `chargers` name places among the travel times.
    `has_read_start` says that its clock already heeds --start.
    `usual_vehicles` marks a transport benchmark, which brings its own default.
    """
    jobs, machines = given["jobs"], given["machines"] if "machines" in given else machines_of(given["jobs"])
    require_at_most(len(machines), MAX_MACHINES, "machines")
    arguments: Document = {
        "machines": machines,
        "machine_rules": given.get("machine_rules", ()),
        "crews": given.get("crews"),
        "name": given["name"],
        "objective": given.get("objective") if options.objective is None else options.objective,
        "clock": _clock(given, options),
    }
    if options.no_transport:
        return Shop([replace(job, at=None) if job.at else job for job in jobs], transport=False, **arguments)
    if given.get("transport") is False and not options.asks_for_transport:
        if any(given.get(key) for key in ("layout", "travel_times", "bare_matrix", "fleet")):
            raise InputError("a shop with no transport has no layout and no fleet")
        return Shop(jobs, transport=False, **arguments)
    layout, fleet = _floor(given, machines, options)
    if not fleet.has_battery and any(vehicle.charge_ratio for vehicle in fleet.members):
        notice("The charge ratio has no effect, since no vehicle has a battery (--battery).")
    return Shop(jobs, layout=layout, fleet=fleet, **arguments)


def _clock(given: Document, options: ReadOptions) -> Clock | None:
    clock: Clock | None = given.get("clock")
    unit = options.unit or (None if clock is None else clock.unit)
    if options.start is None or given.get("has_read_start"):
        return clock and Clock(clock.start, unit or clock.unit)
    if unit is None:
        notice("--start is ignored, since the unit of time is not known; give it with --unit.")
        return None
    return Clock(read_date(str(options.start), is_day_first([str(options.start)], options.dates)).moment, unit)


def _floor(given: Document, machines: list[str], options: ReadOptions) -> tuple[Layout, Fleet]:
    listed = given["fleet"] if isinstance(given.get("fleet"), list) else None
    own = {} if listed is not None else given.get("fleet", {})
    fleet: Document = {key: value for key, value in own.items() if value is not None} | options.fleet
    layout = _layout(given, machines, options)
    if layout is None:
        usual = {} if options.no_battery or listed else {"battery": GRID_BATTERY, "charge_time": GRID_CHARGE_TIME}
        assumed = " and ".join(f"{key.replace('_', ' ')} {value}" for key, value in usual.items() if key not in fleet)
        notice("No layout is given (--layout), so the standard grid is used%s.", ", with " * bool(assumed) + assumed)
        layout, fleet = _with_stations(Layout.grid(machines), given, options), usual | fleet
    if options.no_battery:
        fleet |= {"battery": None, "level": None, "charge_ratio": 0}
    if listed is not None:
        return layout, Fleet.of(listed).changed(**fleet)

    if "battery" not in fleet and layout.charger is not None:
        notice("The layout has a charger, but no battery is given (--battery), so vehicles never charge.")
    elif fleet.get("battery") is not None and layout.charger is None and "usual_vehicles" in given:
        notice("The layout has no charger (--charger), so vehicles charge at the load station.")
        layout = replace(layout, charger=layout.load)
    if "vehicles" not in fleet:
        fleet["vehicles"] = given.get("usual_vehicles") or default_vehicles(len(machines))
        notice("The number of vehicles is not given (--vehicles), so it is taken as %d.", fleet["vehicles"])
    return layout, Fleet(**fleet)


def _layout(given: Document, machines: list[str], options: ReadOptions) -> Layout | None:
    if "bare_matrix" in given:
        order = ", ".join(machines[:3]) + ", ..." * (len(machines) > 3)
        notice("The matrix has no names, so its first place is the load station, and then come %s.", order)
        return _with_stations(bare_layout(given["bare_matrix"], machines), given, options)
    if "travel_times" not in given:
        return given.get("layout") and _with_stations(given["layout"], given, options)
    named = given.get("stations", {}) | ({"charger": None} if given.get("chargers") else {}) | options.stations
    listed = given["fleet"] if isinstance(given.get("fleet"), list) else [given.get("fleet", {})]
    starts = [*(job.at for job in given["jobs"]), *(vehicle.get("at") for vehicle in listed)]
    in_use = dict.fromkeys([*given.get("chargers", ()), *filter(None, starts)])
    unit = options.unit or given.get("unit") or (given["clock"].unit if given.get("clock") else None)
    return _with_stations(layout_of(given["travel_times"], machines, named, in_use, unit, options), given, options)


def _with_stations(layout: Layout, given: Document, options: ReadOptions) -> Layout:
    def place(name: str) -> str:
        return match_name(name, layout.locations) or name

    changes: Document = {role: place(name) for role, name in options.stations.items()}
    chargers = {place(name): plugs for name, plugs in given.get("chargers", {}).items()} or layout.chargers
    if chargers and (charger := changes.get("charger")):
        chargers = {charger: chargers.get(charger)}
    if chargers != layout.chargers:
        changes |= {"charger": None, "chargers": chargers}
    return (
        replace(layout, **changes) if any(getattr(layout, key) != value for key, value in changes.items()) else layout
    )
