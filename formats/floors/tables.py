"""Tells which kind of floor plan a table is."""

from agvshop.formats.floors.lanes import has_lanes, read_lanes
from agvshop.formats.floors.network import Network
from agvshop.formats.floors.travel import TravelTimes, has_layout, read_travel_times
from agvshop.formats.options import ReadOptions
from agvshop.formats.tables.table import Table

Floor = TravelTimes | Network


def has_floor(table: Table) -> bool:
    return has_lanes(table) or has_layout(table)


def floor_in_table(table: Table, options: ReadOptions) -> Floor:
    return read_lanes(table) if has_lanes(table) else read_travel_times(table, options)
