"""Reads the file that --layout names, whose kind is told by its content."""

from agvshop.domain.errors import InputError
from agvshop.domain.storage.documents import Document, convert, parse_json
from agvshop.domain.storage.shop_document import LayoutFields
from agvshop.formats.floors.bare_matrix import Matrix, bare_matrix_in, is_bare_matrix, read_bare_matrix
from agvshop.formats.floors.lif import is_lif, read_lif
from agvshop.formats.floors.opentcs import read_opentcs
from agvshop.formats.floors.tables import floor_in_table, has_floor
from agvshop.formats.floors.travel import NO_LAYOUT
from agvshop.formats.options import ReadOptions
from agvshop.formats.tables.delimited import read_delimited
from agvshop.formats.tables.screening import screen_layout
from agvshop.formats.tables.table import Table


def layout_in_text(text: str, options: ReadOptions) -> Document:
    """A `layout`; or a floor as `travel_times`, or a `bare_matrix`, of which the shop will make one."""
    if not text.strip():
        raise InputError("it is empty")
    if text.lstrip().startswith("{"):
        if is_lif(document := parse_json(text)):
            return {"travel_times": read_lif(document, options.vehicle_type)}
        return {"layout": convert(document.get("layout", document), LayoutFields).build()}
    if text.lstrip().startswith("<"):
        return {"travel_times": read_opentcs(text)}
    if (table := read_delimited(text, options.decimal_mark, has_floor, screen_layout)) is not None:
        return layout_in_table(table, options)
    if is_bare_matrix(text):
        return {"bare_matrix": read_bare_matrix(text, options.decimal_mark)}
    raise InputError(NO_LAYOUT)


def layout_in_table(table: Table, options: ReadOptions) -> Document:
    if (matrix := bare_matrix_in(table)) is not None and not _has_numbers_as_names(matrix):
        return {"bare_matrix": matrix}
    return {"travel_times": floor_in_table(table, options)}


def _has_numbers_as_names(matrix: Matrix) -> bool:
    """Whether its first row and column both count places, from 0 or from 1."""
    above, beside = matrix[0][1:], [row[0] for row in matrix[1:]]
    return (
        len(above) > 1
        and above == beside == [above[0] + n for n in range(len(above))]
        and (above[0] == 0 or matrix[0][0] != 0)
    )
