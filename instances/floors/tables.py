"""Tells which kind of floor plan a table is."""

from agvshop.instances.floors.lanes import has_lanes, read_lanes
from agvshop.instances.floors.network import Network
from agvshop.instances.floors.travel import TravelTimes, has_layout, read_travel_times
from agvshop.instances.options import ReadOptions
from agvshop.instances.tables.table import Table

Floor = TravelTimes | Network


def has_floor(table: Table) -> bool:
    return has_lanes(table) or has_layout(table)


def floor_in_table(table: Table, options: ReadOptions) -> Floor:
    return read_lanes(table) if has_lanes(table) else read_travel_times(table, options)
