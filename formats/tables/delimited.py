"""CSV and TSV files, with whichever delimiter they use."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice

from agvshop.domain.errors import InputError
from agvshop.formats.tables.screening import Screen
from agvshop.formats.tables.table import HEADER_SEARCH_ROWS, Cell, Row, Table, cleaned, typed_cell

DELIMITERS = "\t;,|\uff0c"
BEGINNING = 1_000_000  # characters


def read_delimited(text: str, decimal: str | None, has_header: Callable[[Table], bool], screen: Screen) -> Table | None:
    """The table under the first delimiter that brings out a header, or None if none does."""
    for delimiter, beginning in _beginnings(text := _without_marks(text), decimal):
        if has_header(beginning):
            return Table(list(screen(_rows(text, delimiter))), decimal, semicolons=delimiter == ";")
    return None


def likeliest_beginning(text: str) -> Table | None:
    """The first rows, under the delimiter that gives most cells. None if it gives only one column."""
    tables = (table for _, table in _beginnings(_without_marks(text), None))
    table = max(tables, key=lambda table: sum(len(row.cells) for row in table.rows), default=None)
    return table if table is not None and any(len(row.cells) > 1 for row in table.rows) else None


def _without_marks(text: str) -> str:
    return re.sub(r'\A"?sep=."?', "", text.replace("\r\r\n", "\n").rstrip("\x1a"))


def _beginnings(text: str, decimal: str | None) -> Iterator[tuple[str, Table]]:
    for delimiter in filter(text.__contains__, DELIMITERS):
        rows: list[Row] = []
        with suppress(InputError):
            rows.extend(islice(_rows(text[:BEGINNING], delimiter), HEADER_SEARCH_ROWS + 1))
        yield delimiter, Table(rows, decimal)


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    # Space after a closing quote is harmless, but strict reading, which catches an unclosed one, refuses it.
    text = re.sub(f'" +(?=[{re.escape(delimiter)}\r\n]|\\Z)', '"', text)
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True, strict=True)
    line = 1
    try:
        for fields in reader:
            cells: dict[int, Cell] = {
                c: typed_cell(cell) for c, field in enumerate(fields) if field and (cell := cleaned(field))
            }
            if cells:
                yield Row(line, cells, len(fields))
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {line}: the quotes or fields here are not valid CSV ({error})") from None
