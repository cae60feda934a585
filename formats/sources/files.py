"""Files and folders as sources of tables. CSV and TSV files are read with whichever delimiter they use."""

import csv
import io
import os
import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import islice
from pathlib import Path

from agvshop.domain.errors import InputError, located, quoted
from agvshop.domain.storage.files import PathLike, decode, encoding_of, read_bytes
from agvshop.domain.values import MAX_ROWS, require_at_most
from agvshop.formats.notices import notice
from agvshop.formats.options import ReadOptions
from agvshop.formats.sources.source import Source
from agvshop.formats.tables.screening import Screen, screen_repeats
from agvshop.formats.tables.table import HEADER_SEARCH_ROWS, Cell, Row, Table, cleaned, typed_cell
from agvshop.formats.tables.writing import without_defusing

ZIP_MARK, OLD_EXCEL_MARK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
TABLE_SUFFIXES = (".csv", ".tsv")
DELIMITERS = "\t;,|\uff0c"
BEGINNING = 1_000_000  # characters


def content_of(path: PathLike, options: ReadOptions, label: str | None = None) -> Source | str:
    """A workbook's sheets, or any other file's text. `label` names the file in the places of its cells."""
    content = read_bytes(path)
    if content.startswith(OLD_EXCEL_MARK):
        raise InputError("it is an old .xls file, or is protected by a password; save it as a plain .xlsx")
    if content.startswith(ZIP_MARK):
        from agvshop.formats.sources.workbook import open_workbook

        return open_workbook(content, options.decimal_mark, label)
    text = _text(content, options, path)
    if not text.strip():
        raise InputError("it is empty")
    return text


def _text(content: bytes, options: ReadOptions, path: PathLike) -> str:
    encoding = options.encoding or encoding_of(content)
    if options.encoding is None and not encoding.lower().startswith(("utf", "ascii")):
        notice("%s is not Unicode, and is read as %s. If names look wrong, give --encoding.", Path(path).name, encoding)
    return decode(content, encoding)


def open_tables(path: PathLike, options: ReadOptions, label: str) -> Source:
    """A file that is known to hold tables."""
    with located(label):
        content = content_of(path, options, label)
        if isinstance(content, Source):
            return content
        return Source.of(read_delimited(content, options.decimal_mark, file=label))


def table_files(folder: PathLike, further_suffixes: tuple[str, ...] = ()) -> list[Path]:
    """Without the hidden files that systems and spreadsheets leave there."""
    try:
        paths = sorted(Path(folder).iterdir())
    except OSError as error:
        raise InputError(f"it cannot be read ({error.strerror})") from None
    visible = (path for path in paths if not path.name.startswith((".", "~$")) and os.path.isfile(path))  # noqa: PTH113
    return [path for path in visible if path.suffix.lower() in (*TABLE_SUFFIXES, *further_suffixes)]


def open_folder(folder: PathLike, options: ReadOptions) -> Source:
    paths: dict[str, Path] = {}
    for path in table_files(folder):
        if paths.setdefault(path.stem, path) != path:
            raise InputError(f"both {quoted(paths[path.stem].name)} and {quoted(path.name)} are there; keep one")
    if not paths:
        maps = sorted(Path(folder).glob("*.toml"))
        raise InputError("the folder has no CSV files" + (f"; give its map, {maps[0] if maps else ''}" if maps else ""))
    return Source({title: partial(_table_in, path, options) for title, path in paths.items()}, "file")


def _table_in(path: Path, options: ReadOptions, screen: Screen) -> Table:
    with located(path.name):
        text = _text(read_bytes(path), options, path)
        return read_delimited(text, options.decimal_mark, screen, file=path.name)


def read_delimited(
    text: str, decimal: str | None, screen: Screen = iter, *, delimiter: str | None = None, file: str | None = None
) -> Table:
    """By default under the delimiter that parts the lines most evenly."""
    delimiter = delimiter or _likeliest(text)[0]
    require_at_most(text.rstrip().count("\n") + 1, MAX_ROWS, "lines")
    rows = screen(screen_repeats(_rows(_without_marks(text), delimiter)))
    return Table(rows, decimal, file=file, semicolons=delimiter == ";")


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
        cell = self[field] = typed_cell(cleaned(without_defusing(field)))
        return cell
