"""Reads a floor from a text or a table, whose kind is told by its content."""

from agvshop.domain.errors import InputError
from agvshop.domain.storage.documents import convert, parse_json
from agvshop.domain.storage.shop_document import LayoutFields
from agvshop.formats.floors.bare_matrix import bare_matrix_in, is_bare_matrix, read_bare_matrix
from agvshop.formats.floors.lanes import find_lanes, has_lanes, read_lanes
from agvshop.formats.floors.lif import is_lif, read_lif
from agvshop.formats.floors.opentcs import read_opentcs
from agvshop.formats.floors.plan import Ways
from agvshop.formats.floors.travel import NO_LAYOUT, has_layout, read_travel_times
from agvshop.formats.options import ReadOptions
from agvshop.formats.sources.delimited import delimiter_of, read_delimited
from agvshop.formats.tables.screening import screen_layout
from agvshop.formats.tables.table import Table


def ways_in_text(text: str, options: ReadOptions) -> Ways:
    if text.lstrip().startswith("{"):
        if is_lif(document := parse_json(text)):
            return read_lif(document, options.vehicle_type)
        return convert(document.get("layout", document), LayoutFields).build()
    if text.lstrip().startswith("<"):
        return read_opentcs(text, options.vehicle_type)
    if delimiter := delimiter_of(text, options.decimal_mark, lambda table: has_lanes(table) or has_layout(table)):
        return ways_in_table(read_delimited(text, options.decimal_mark, screen_layout, delimiter=delimiter), options)
    if is_bare_matrix(text):
        return read_bare_matrix(text, options.decimal_mark)
    raise InputError(NO_LAYOUT)


def ways_in_table(table: Table, options: ReadOptions) -> Ways:
    if (matrix := bare_matrix_in(table)) is not None:
        return matrix
    return read_lanes(find_lanes(table)) if has_lanes(table) else read_travel_times(table, options)


def is_surely_a_floor(table: Table) -> bool:
    return has_lanes(table) or has_layout(table, surely=True)
