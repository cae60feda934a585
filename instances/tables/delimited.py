"""CSV and TSV files, with whichever delimiter they use."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice

from agvshop.domain.errors import InputError
from agvshop.instances.tables.screening import Screen
from agvshop.instances.tables.table import HEADER_SEARCH_ROWS, Cell, Row, Table, cleaned

DELIMITERS = "\t;,|\uff0c"


def read_delimited(text: str, decimal: str | None, has_header: Callable[[Table], bool], screen: Screen) -> Table | None:
    """The table under the first delimiter that brings out a header, or None if none does."""
    text = text.replace("\r\r\n", "\n").rstrip("\x1a")
    text = re.sub(r'\A"?sep=."?', "", text)
    for delimiter in DELIMITERS:
        if delimiter in text:
            first_rows: list[Row] = []
            with suppress(InputError):
                first_rows.extend(islice(_rows(text, delimiter), HEADER_SEARCH_ROWS + 1))
            if has_header(Table(first_rows, decimal)):
                return Table(list(screen(_rows(text, delimiter))), decimal, semicolons=delimiter == ";")
    return None


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    # Space after a closing quote is harmless, but strict reading, which catches an unclosed one, refuses it.
    text = re.sub(f'" +(?=[{re.escape(delimiter)}\r\n]|\\Z)', '"', text)
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True, strict=True)
    line = 1
    try:
        for fields in reader:
            cells: dict[int, Cell] = {c: cell for c, field in enumerate(fields) if field and (cell := cleaned(field))}
            if cells:
                yield Row(line, cells, len(fields))
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {line}: the quotes or fields here are not valid CSV ({error})") from None
