"""Makes a shop of what a file gives, what the options add, and the stated defaults."""

from dataclasses import replace

from agvshop.domain.fleet import Fleet
from agvshop.domain.layout import GRID_BATTERY, GRID_CHARGE_TIME, Layout
from agvshop.domain.limits import MAX_MACHINES, require_at_most
from agvshop.domain.shop import Shop, default_vehicles, machines_of
from agvshop.domain.storage.documents import Document
from agvshop.instances.options import ReadOptions, notice
from agvshop.instances.tables.table import match_name
from agvshop.instances.tables.travel import find_stations


def assemble(given: Document, options: ReadOptions) -> Shop:
    """`given` has `name` and `jobs`, and may have `machines`, `fleet`, and a `layout` or `travel_times`.

    `stations` names places among the travel times.
    `usual_vehicles` marks a transport benchmark, which brings its own default.
    """
    machines = given["machines"] if "machines" in given else machines_of(given["jobs"])
    require_at_most(len(machines), MAX_MACHINES, "machines")
    fleet = {key: value for key, value in given.get("fleet", {}).items() if value is not None}
    overrides = {"vehicles": options.vehicles, "battery": options.battery, "charge_time": options.charge_time}
    fleet |= {key: value for key, value in overrides.items() if value is not None}

    if "travel_times" in given:
        layout = find_stations(given["travel_times"], machines, given.get("stations", {}) | options.stations)
    else:
        layout = given.get("layout") or _grid(machines, fleet, options)
        if named := {role: match_name(name, layout.locations) or name for role, name in options.stations.items()}:
            layout = replace(layout, **named)

    if options.no_battery:
        fleet.pop("battery", None)
    elif "battery" not in fleet and layout.charger is not None:
        notice("The layout has a charger, but no battery is given (--battery), so vehicles never charge.")
    elif "battery" in fleet and layout.charger is None and "usual_vehicles" in given:
        notice("The layout has no charger (--charger), so vehicles charge at the load station.")
        layout = replace(layout, charger=layout.load)
    if "vehicles" not in fleet:
        fleet["vehicles"] = given.get("usual_vehicles") or default_vehicles(len(machines))
        notice("The number of vehicles is not given (--vehicles), so it is taken as %d.", fleet["vehicles"])
    return Shop(given["jobs"], machines=machines, layout=layout, fleet=Fleet(**fleet), name=given["name"])


def _grid(machines: list[str], fleet: Document, options: ReadOptions) -> Layout:
    usual = {} if options.no_battery else {"battery": GRID_BATTERY, "charge_time": GRID_CHARGE_TIME}
    assumed = [f"{key.replace('_', ' ')} {value}" for key, value in usual.items() if key not in fleet]
    fleet.update(usual | fleet)
    notice(
        "No layout is given (--layout), so the standard grid is used%s.",
        ", with " * bool(assumed) + " and ".join(assumed),
    )
    return Layout.grid(machines)
