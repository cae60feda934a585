"""The sheets of an .xlsx workbook, as tables."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from functools import partial
from itertools import groupby
from typing import Any

from openpyxl import load_workbook
from openpyxl.utils import range_boundaries

from agvshop.domain.errors import InputError, quoted
from agvshop.domain.limits import MAX_FILE_BYTES
from agvshop.formats.sources.cells import cell_value
from agvshop.formats.sources.source import Source
from agvshop.formats.tables.screening import Screen
from agvshop.formats.tables.table import SAVED_AS_ZERO, UNSAVED, Row, Table, cleaned

MAX_ROWS = 1_048_576
MAX_CELLS = 12_000_000  # blank ones too; the widest table of the largest shop has ten million
HIDDEN_SHEET = "The sheet %s is hidden, but is read, since no visible one takes its place."
HIDDEN_CELLS = "The sheet %s has hidden rows or columns. They are read like the others."
_FORMULA = re.compile(rb"<(\w+:)?f[ >/]")
_HIDDEN = re.compile(rb"<(?:\w+:)?(?:row|col) [^<>]{0,400}hidden=.(?:1|true)")
_MERGED = re.compile(rb"mergeCell ref=.([A-Z]{1,3}[0-9]{1,7}:[A-Z]{1,3}[0-9]{1,7})")
_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(spreadsheetml|officeDocument|drawingml)/")


def open_workbook(content: bytes, decimal: str | None, file: str | None) -> Source:
    try:
        content = _usual_form(content)
        values = _load(content, data_only=True)
        sheets = {str(sheet.title): sheet for sheet in values.worksheets}
    except InputError:
        raise
    except Exception as error:  # openpyxl raises whatever its parsers do.
        raise InputError(f"it is not a readable .xlsx workbook ({type(error).__name__})") from None
    if not sheets:
        raise InputError("it has no sheets")
    readers = {title: partial(_table, sheet, content, decimal, file) for title, sheet in sheets.items()}
    return Source(readers, "sheet", {title for title, sheet in sheets.items() if sheet.sheet_state != "visible"})


def _usual_form(content: bytes) -> bytes:
    """A Strict workbook differs only in its XML namespaces, which openpyxl does not know."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        # Python reads no more of a member than it declares, so the declared sizes can be trusted.
        if (size := sum(member.file_size for member in archive.infolist())) > MAX_FILE_BYTES:
            raise InputError(f"unpacked, it is over the limit of {MAX_FILE_BYTES // 1_000_000} MB, with {size:,} bytes")
        if "_rels/.rels" not in archive.namelist() or not _STRICT.search(archive.read("_rels/.rels")):
            return content
        with zipfile.ZipFile(usual := io.BytesIO(), "w") as copy:
            for name in archive.namelist():
                copy.writestr(name, _STRICT.sub(rb"http://schemas.openxmlformats.org/\1/2006/", archive.read(name)))
    return usual.getvalue()


def _load(content: bytes, *, data_only: bool) -> Any:
    with warnings.catch_warnings(action="ignore"):
        return load_workbook(io.BytesIO(content), read_only=True, data_only=data_only, keep_links=False)


def _table(sheet: Any, content: bytes, decimal: str | None, file: str | None, screen: Screen) -> Table:
    notices, place = set[str](), f"{f'{file}, ' * bool(file)}sheet {sheet.title}"
    try:
        with warnings.catch_warnings(action="ignore"):
            rows = _rows(sheet, content, screen, notices)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    except Exception as error:
        raise InputError(f"{place} is damaged ({type(error).__name__})") from None
    notices.update([HIDDEN_SHEET] * (sheet.sheet_state != "visible"))
    messages = [template % quoted(sheet.title) for template in sorted(notices)]
    return Table(rows, decimal, file=file, sheet=cleaned(str(sheet.title)), notices=messages)


def _rows(sheet: Any, content: bytes, screen: Screen, notices: set[str]) -> list[Row]:
    with sheet._get_source() as source:
        xml = source.read()
    rows: dict[int, Row] = {}
    blank_results: set[tuple[int, int]] = set()
    for row in screen(_filled_rows(sheet, blank_results, notices)):
        rows.setdefault(row.number, row).cells.update(row.cells)
    if _FORMULA.search(xml):
        typed = _load(content, data_only=False)[sheet.title]
        formulas = [(cell.row, cell.column) for cell in _cells(typed) if cell.data_type == "f"]
        _mark_formulas(rows, [place for place in formulas if place not in blank_results])
    if _HIDDEN.search(xml):
        notices.add(HIDDEN_CELLS)
    _fill_merged(rows, _MERGED.findall(xml))
    return [rows[number] for number in sorted(rows)]


def _mark_formulas(rows: dict[int, Row], places: list[tuple[int, int]]) -> None:
    """One that was never calculated reads as blank, or from some writers as 0. Either could mean "not eligible"."""
    values = [rows.setdefault(row, Row(row, {})).cells.setdefault(column - 1, UNSAVED) for row, column in places]
    if all(value == 0 for value in values):
        for row, column in places:
            rows[row].cells[column - 1] = SAVED_AS_ZERO


def _filled_rows(sheet: Any, blank_results: set[tuple[int, int]], notices: set[str]) -> Iterator[Row]:
    """Cells that hold an empty text, as a formula's result can be, are noted in `blank_results`."""
    for number, cells in groupby(_cells(sheet), key=lambda cell: cell.row):
        row = Row(number, {})
        for cell in cells:
            if cell.value is not None and (value := cell_value(cell, notices)) != "":
                row.cells[cell.column - 1] = value
            elif cell.value is not None or cell.data_type in ("s", "str"):
                blank_results.add((number, cell.column))
        if row.cells:
            yield row


def _cells(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # A declared size may be wrong, or huge.
    count = 0
    for number, row in enumerate(sheet.iter_rows(), 1):
        count += len(row)
        if number > MAX_ROWS or count > MAX_CELLS:
            raise InputError(f"it is over the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells")
        yield from (cell for cell in row if hasattr(cell, "row"))


def _fill_merged(rows: dict[int, Row], ranges: list[bytes]) -> None:
    """A merged cell's value stands in all the places that it covers, unless it is alone in its row: a title."""
    last_row, covered = max(rows, default=0), 0
    for reference in ranges:
        left, top, right, bottom = (int(edge or 0) for edge in range_boundaries(reference.decode()))
        if top not in rows or left - 1 not in rows[top].cells or len(rows[top].cells) == 1:
            continue
        numbers = range(top, min(bottom, last_row) + 1)
        covered += len(numbers) * max(1, right - left + 1)
        if covered > MAX_CELLS // 10:
            raise InputError(f"its merged cells are over the limit of {MAX_CELLS // 10:,}")
        for number in filter(rows.__contains__, numbers):
            rows[number].cells.update(dict.fromkeys(range(left - 1, right), rows[top].cells[left - 1]))
