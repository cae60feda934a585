"""The sheets of an .xlsx workbook, as tables."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import groupby
from typing import Any

from openpyxl import load_workbook
from openpyxl.utils import range_boundaries

from agvshop.domain.errors import InputError
from agvshop.domain.limits import MAX_FILE_BYTES
from agvshop.formats.tables.screening import Screen
from agvshop.formats.tables.table import Cell, NoValue, Row, Table, cleaned, stopwatch

MAX_ROWS = 1_048_576
MAX_CELLS = 12_000_000  # blank ones too; the widest table of the largest shop has ten million
_FORMULA = re.compile(rb"<(\w+:)?f[ >/]")
_HIDDEN = re.compile(rb"<(?:\w+:)?(?:row|col) [^<>]{0,400}hidden=.(?:1|true)")
RECALCULATE = "open the workbook in a spreadsheet, recalculate it and save it"
UNSAVED = NoValue(f"a formula with no saved value; {RECALCULATE}")
SAVED_AS_ZERO = NoValue(f"a formula that says 0, like every formula of its sheet; {RECALCULATE}")
_MERGED = re.compile(rb"mergeCell ref=.([A-Z]{1,3}[0-9]{1,7}:[A-Z]{1,3}[0-9]{1,7})")


class Workbook:
    def __init__(self, content: bytes, decimal: str | None) -> None:
        self._content, self._decimal = content, decimal
        self.with_hidden_cells: set[str] = set()  # among the sheets that have been read
        try:
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                # Python reads no more of a member than it declares, so the declared sizes can be trusted.
                if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
                    raise InputError(f"unpacked, it is over the limit of {MAX_FILE_BYTES // 1_000_000} MB")
            self._values = self._open(data_only=True)
            self.titles = [str(sheet.title) for sheet in self._values.worksheets]
            self.hidden = {str(sheet.title) for sheet in self._values.worksheets if sheet.sheet_state != "visible"}
        except InputError:
            raise
        except Exception as error:  # openpyxl raises whatever its parsers do.
            raise InputError(f"it is not a readable .xlsx workbook ({type(error).__name__})") from None

    def _open(self, *, data_only: bool) -> Any:
        with warnings.catch_warnings(action="ignore"):
            return load_workbook(io.BytesIO(self._content), read_only=True, data_only=data_only, keep_links=False)

    def table(self, title: str, screen: Screen = iter) -> Table:
        try:
            with warnings.catch_warnings(action="ignore"):
                return Table(self._rows(title, screen), self._decimal, sheet=cleaned(title))
        except InputError as error:
            raise InputError(f"sheet {title}: {error}") from None
        except Exception as error:
            raise InputError(f"sheet {title} is damaged ({type(error).__name__})") from None

    def _rows(self, title: str, screen: Screen) -> list[Row]:
        sheet = self._values[title]
        with sheet._get_source() as source:
            xml = source.read()
        rows: dict[int, Row] = {}
        blank_results: set[tuple[int, int]] = set()
        for row in screen(_filled_rows(sheet, blank_results)):
            rows.setdefault(row.number, row).cells.update(row.cells)
        if _FORMULA.search(xml):
            formulas = [(c.row, c.column) for c in _cells(self._open(data_only=False)[title]) if c.data_type == "f"]
            _mark_formulas(rows, [place for place in formulas if place not in blank_results])
        if _HIDDEN.search(xml):
            self.with_hidden_cells.add(title)
        _fill_merged(rows, _MERGED.findall(xml))
        return [rows[number] for number in sorted(rows)]


def _mark_formulas(rows: dict[int, Row], places: list[tuple[int, int]]) -> None:
    """One that was never calculated reads as blank, or from some writers as 0. Either could mean "not eligible"."""
    values = [rows.setdefault(row, Row(row, {})).cells.setdefault(column - 1, UNSAVED) for row, column in places]
    if all(value == 0 for value in values):
        for row, column in places:
            rows[row].cells[column - 1] = SAVED_AS_ZERO


def _filled_rows(sheet: Any, blank_results: set[tuple[int, int]]) -> Iterator[Row]:
    """Cells that hold an empty text, as a formula's result can be, are noted in `blank_results`."""
    for number, cells in groupby(_cells(sheet), key=lambda cell: cell.row):
        row = Row(number, {})
        for cell in cells:
            if cell.value is not None and (value := _plain(cell)) != "":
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


def _plain(cell: Any) -> Cell:
    """Dates and truth values become text, which is refused where a number is expected."""
    value = cell.value
    if isinstance(value, datetime.timedelta):
        return stopwatch(value)
    if cell.data_type == "e":
        return NoValue(f"the error {cleaned(str(value))[:20]}")
    if (
        isinstance(value, datetime.datetime)
        and value.time() == datetime.time()
        and "h" not in cell.number_format.lower()
    ):
        return str(value.date())  # Only its format tells a whole day from its first moment.
    return float(value) if type(value) in (int, float) else cleaned(str(value))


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
