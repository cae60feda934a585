"""Switches traffic on or off for a layout, and fills in its headway and its bays."""

from dataclasses import replace
from statistics import median

from agvshop.domain.errors import InputError, listed
from agvshop.domain.layout import Layout
from agvshop.domain.network import Network, Traffic
from agvshop.domain.values import THOUSAND, rounded_up
from agvshop.formats.notices import notice
from agvshop.formats.options import ReadOptions
from agvshop.formats.tables.names import Names

HEADWAYS_PER_LANE = 10
NO_LANES = "needs a floor with lanes: give a table of lanes, a LIF file or an openTCS model with --layout"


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
