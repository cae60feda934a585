"""Makes a layout of any floor: finds its stations, gives each machine its place, and switches traffic on or off."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from statistics import median
from typing import Any, NamedTuple

from agvshop.domain.errors import InputError, listed
from agvshop.domain.shop.layout import Layout
from agvshop.domain.shop.network import Network, Traffic
from agvshop.domain.values import THOUSAND, rounded_up
from agvshop.formats.floors.lanes import LanePlan
from agvshop.formats.floors.reading import FloorPlan
from agvshop.formats.floors.travel import BareMatrix, Pace, TravelTimes, bare_layout
from agvshop.formats.notices import notice
from agvshop.formats.options import ReadOptions
from agvshop.formats.tables.headings import Names
from agvshop.formats.tables.table import heading_key

HEADWAYS_PER_LANE = 10
NO_LANES = "needs a floor with lanes: give a table of lanes, a LIF file or an openTCS model with --layout"
STATION_NAMES = {
    "load": "z load lu loading loadstation loadingstation 装载站 装载区 装载点 上料区",
    "unload": "x unload unloading unloadstation unloadingstation 卸载站 卸载区 卸载点 下料区",
    "charger": "c charger charge charging chargingstation 充电站 充电桩 充电区",
}


class Site(NamedTuple):
    """What a shop needs places for."""

    machines: Sequence[str]
    centres: Mapping[str, Sequence[str]]
    starts: Sequence[str]  # of jobs and vehicles
    keeps_lanes: bool = False
    bays: Sequence[str] = ()


def layout_of(floor: FloorPlan, site: Site, pace: Pace, stations: Mapping[str, str]) -> Layout:
    """`stations` are those that the user names."""
    ways = floor.ways
    if not isinstance(ways, TravelTimes | LanePlan):
        pace.require_no_speeds()
    if ways is None:
        return _with_stations(Layout.grid(site.machines), floor, stations)
    if isinstance(ways, BareMatrix):
        notice(
            "The matrix has no names, so its first place is the load station, and then come %s.", listed(site.machines)
        )
        return _with_stations(bare_layout(ways, site.machines), floor, stations)
    stand_ins = _stand_ins(Names(ways.places if isinstance(ways, Layout) else ways.locations), site)
    if not isinstance(ways, Layout):
        named = {**floor.stations, **({"charger": None} if floor.chargers else {}), **stations}
        machines = [stand_ins.get(machine, machine) for machine in site.machines]
        bays = filter(None, map(Names(ways.locations).find, site.bays)) if site.keeps_lanes else ()
        ways = _timed(ways, machines, [*floor.chargers, *site.starts, *bays], named, pace, site.keeps_lanes)
    layout = _with_stations(ways.with_twins(stand_ins) if stand_ins else ways, floor, stations)
    if floor.roadmap is not None and layout.network is not None:
        layout = replace(layout, roadmap=floor.roadmap)
    return layout.serving([*site.machines, *site.starts])


def _stand_ins(locations: Names, site: Site) -> dict[str, str]:
    """For each machine that has no place under its own name, that of its work centre."""
    places = {m: place for centre, own in site.centres.items() if (place := locations.find(centre)) for m in own}
    places |= {m: place for own in site.centres.values() for m in own if (place := locations.find(m))}
    return {machine: places[machine] for machine in site.machines if machine in places and machine not in locations}


def _timed(
    ways: TravelTimes | LanePlan,
    machines: Collection[str],
    in_use: Collection[str],
    named: Mapping[str, str | None],
    pace: Pace,
    keeps_lanes: bool,
) -> Layout:
    locations = Names(ways.locations)
    others = [name for name in (ways.stations if isinstance(ways, LanePlan) else locations) if name not in machines]
    stations = {role: _station(role, ways, others) for role in STATION_NAMES if role not in named}
    stations |= {role: name and (locations.find(name) or name) for role, name in named.items()}
    if (load := stations["load"]) is None:
        raise InputError("the layout has no load station called Z, load or LU; name it with --load")
    if stations["unload"] is None and "unload" not in named:
        notice("The layout has no unload station (X, or --unload), so a job is done when its last operation ends.")
    if isinstance(ways, LanePlan):
        spelled = [locations.find(name) or name for name in in_use]
        places = list(dict.fromkeys([load, *machines, *filter(None, stations.values()), *spelled]))
        return ways.layout(places, stations, pace, keeps_lanes)
    if unused := [name for name in others if name not in stations.values() and name not in in_use]:
        notice("These places are neither a station nor a machine of any job: %s.", listed(unused))
    return Layout(
        ways.locations, ways.times(pace), load, stations["unload"], stations["charger"], coordinates=ways.coordinates
    )


def _station(role: str, ways: TravelTimes | LanePlan, others: list[str]) -> str | None:
    found = [name for name in others if heading_key(name) in STATION_NAMES[role].split()]
    if isinstance(ways, LanePlan):  # A station may have an id and a name.
        found = list({tuple(ways.places[name]): name for name in reversed(found)}.values())
        if len(found) == 1:
            notice("The %s station is %s (--%s).", role, found[0], role)
    if len(found) > 1:
        raise InputError(f"both {found[0]} and {found[1]} could be the {role} station; name it with --{role}")
    return found[0] if found else None


def _with_stations(layout: Layout, floor: FloorPlan, stations: Mapping[str, str]) -> Layout:
    locations = Names(layout.places)
    changes: dict[str, Any] = {role: locations.find(name) or name for role, name in stations.items()}
    chargers = {locations.find(name) or name: plugs for name, plugs in floor.chargers.items()} or layout.chargers
    if chargers and (charger := changes.get("charger")):
        chargers = {charger: chargers.get(charger)}
    if chargers != layout.chargers:
        changes |= {"charger": None, "chargers": chargers}
    return (
        replace(layout, **changes) if any(getattr(layout, key) != value for key, value in changes.items()) else layout
    )


def with_traffic(layout: Layout, options: ReadOptions) -> Layout:
    """The options go before what the layout itself says."""
    own, network = layout.traffic, layout.network
    if network is None and options.keeps_lanes:
        raise InputError(f"{'traffic' if options.traffic else '--keep-lanes'} {NO_LANES}")
    if network is None or not (options.traffic or (own and not options.switches_traffic_off)):
        if options.headway is not None or options.bays is not None:
            notice("--headway and --bays have no effect, since traffic is off (--traffic).")
        return layout if own is None else replace(layout, traffic=None)
    headway = own.headway if own and options.headway is None else options.headway
    if headway is None:
        usual = median(network.lane_times.values()) if network.lanes else 0
        headway = rounded_up(max(1 / THOUSAND, usual / HEADWAYS_PER_LANE))
        notice("The headway is taken as %s, a tenth of the median lane's time (--headway).", headway)
    traffic = Traffic(headway, own.bays if own and options.bays is None else _bays(layout, network, options))
    return layout if traffic == own else replace(layout, traffic=traffic)


def _bays(layout: Layout, network: Network, options: ReadOptions) -> list[str]:
    if options.bays is None:
        bays = list(dict.fromkeys(filter(None, [layout.load, layout.unload, *layout.plugs])))
        notice("Vehicles can stand off the lane only at %s (--bays).", listed(bays))
        return bays
    places, bays = Names(network.node_of), []
    for name in filter(None, options.bays):
        word = {"all": list(layout.locations), "none": []}.get(name.casefold())
        bays += [places.find(name) or name] if word is None or name in places else word
    return list(dict.fromkeys(bays))
