"""CSV and TSV files, with whichever delimiter they use."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice

from agvshop.domain.errors import InputError
from agvshop.formats.tables.screening import Screen
from agvshop.formats.tables.table import HEADER_SEARCH_ROWS, Cell, Row, Table, cleaned, typed_cell

DELIMITERS = "\t;,|\uff0c"
BEGINNING = 1_000_000  # characters


def read_delimited(
    text: str, decimal: str | None, screen: Screen = iter, *, delimiter: str | None = None, file: str | None = None
) -> Table:
    """By default under the delimiter that parts the lines most evenly."""
    delimiter = delimiter or _likeliest(text)[0]
    return Table(screen(_rows(_without_marks(text), delimiter)), decimal, file=file, semicolons=delimiter == ";")


def delimiter_of(text: str, decimal: str | None, has_header: Callable[[Table], bool]) -> str | None:
    """The first that brings out a header, if any does."""
    return next((delimiter for delimiter, beginning in _beginnings(text, decimal) if has_header(beginning)), None)


def likeliest_beginning(text: str) -> Table | None:
    """The first rows. None if they have only one column."""
    table = _likeliest(text)[1]
    return table if any(len(row.cells) > 1 for row in table.rows) else None


def _likeliest(text: str) -> tuple[str, Table]:
    def evenness(beginning: tuple[str, Table]) -> tuple[int, int]:
        lengths = Counter(row.length for row in beginning[1].rows if row.length > 1)
        return max(((count, length) for length, count in lengths.items()), default=(0, 0))

    return max(_beginnings(text, None), key=evenness, default=(",", Table([], None)))


def _without_marks(text: str) -> str:
    return re.sub(r'\A"?sep=."?', "", text.replace("\r\r\n", "\n").rstrip("\x1a"))


def _beginnings(text: str, decimal: str | None) -> Iterator[tuple[str, Table]]:
    text = _without_marks(text[:BEGINNING])
    for delimiter in filter(text.__contains__, DELIMITERS):
        rows: list[Row] = []
        with suppress(InputError):
            rows.extend(islice(_rows(text, delimiter), HEADER_SEARCH_ROWS + 1))
        yield delimiter, Table(rows, decimal)


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    # Space after a closing quote is harmless, but strict reading, which catches an unclosed one, refuses it.
    text = re.sub(f'" +(?=[{re.escape(delimiter)}\r\n]|\\Z)', '"', text)
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True, strict=True)
    line, cell_of = 1, _Cells()
    try:
        for fields in reader:
            cells: dict[int, Cell] = {c: cell for c, field in enumerate(fields) if (cell := cell_of[field])}
            if cells:
                yield Row(line, cells, len(fields))
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {line}: the quotes or fields here are not valid CSV ({error})") from None


class _Cells(dict[str, str]):
    """An export repeats few texts many times, so each is cleaned and kept once."""

    def __missing__(self, field: str) -> str:
        cell = self[field] = typed_cell(cleaned(field))
        return cell
