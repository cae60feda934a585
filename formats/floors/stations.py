"""Finds the load station, the unload station and the charger among a floor's places."""

from collections.abc import Collection, Mapping

from agvshop.domain.errors import InputError
from agvshop.domain.layout import Layout
from agvshop.formats.floors.network import Network
from agvshop.formats.floors.tables import Floor
from agvshop.formats.options import ReadOptions, notice
from agvshop.formats.tables.table import heading_key, match_name

STATION_NAMES = {
    "load": "z load lu loading loadstation loadingstation 装载站 装载区 装载点 上料区",
    "unload": "x unload unloading unloadstation unloadingstation 卸载站 卸载区 卸载点 下料区",
    "charger": "c charger charge charging chargingstation 充电站 充电桩 充电区",
}


def layout_of(
    floor: Floor,
    machines: Collection[str],
    named: Mapping[str, str | None],
    in_use: Collection[str],
    unit: str | None,
    options: ReadOptions,
) -> Layout:
    """`named` has the roles that are settled, and `in_use` any other places that the shop names."""
    others = [
        name for name in (floor.stations if isinstance(floor, Network) else floor.locations) if name not in machines
    ]
    stations = {role: _station(role, floor, others, named) for role in STATION_NAMES}
    if (load := stations["load"]) is None:
        raise InputError("the layout has no load station called Z, load or LU; name it with --load")
    if stations["unload"] is None and "unload" not in named:
        notice("The layout has no unload station (X, or --unload), so a job is done when its last operation ends.")
    if isinstance(floor, Network):
        spelled = [match_name(name, floor.locations) or name for name in in_use]
        places = list(dict.fromkeys([load, *machines, *filter(None, stations.values()), *spelled]))
        return Layout(places, floor.travel(places, unit, options.speed), load, stations["unload"], stations["charger"])
    if unused := [name for name in others if name not in stations.values() and name not in in_use]:
        notice("These places are neither a station nor a machine of any job: %s.", ", ".join(unused[:10]))
    return Layout(floor.locations, floor.travel, load, stations["unload"], stations["charger"])


def _station(role: str, floor: Floor, others: list[str], named: Mapping[str, str | None]) -> str | None:
    if role in named:
        return None if (name := named[role]) is None else match_name(name, floor.locations) or name
    usual = STATION_NAMES[role].split()
    found = [name for name in others if heading_key(name) in usual]
    if isinstance(floor, Network):  # A station may have an id and a name.
        found = list({tuple(floor.places[name]): name for name in reversed(found)}.values())
        if len(found) == 1:
            notice("The %s station is %s (--%s).", role, found[0], role)
    if len(found) > 1:
        raise InputError(f"both {found[0]} and {found[1]} could be the {role} station; name it with --{role}")
    return found[0] if found else None
