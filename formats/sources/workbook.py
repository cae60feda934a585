"""The sheets of an .xlsx workbook as tables, and what each cell means by its value and its number format."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from functools import lru_cache, partial
from itertools import groupby
from typing import IO, Any, NamedTuple

from openpyxl import load_workbook
from openpyxl.utils import range_boundaries
from openpyxl.utils.datetime import from_excel

from agvshop.domain.errors import InputError, quoted
from agvshop.domain.values import MAX_FILE_BYTES, MAX_ROWS
from agvshop.formats.sources.source import Source
from agvshop.formats.tables.screening import Screen, screen_repeats
from agvshop.formats.tables.table import (
    SAVED_AS_ZERO,
    UNSAVED,
    Cell,
    NoValue,
    Row,
    Shown,
    Table,
    cleaned,
    number_cell,
    stopwatch,
)
from agvshop.formats.tables.units import known_unit

MAX_UNPACKED_BYTES = 1_000_000_000  # with the rows that are only formatted
CHUNK_BYTES = 2**16
MAX_CELLS = 12_000_000  # blank ones too; the widest table of the largest shop has ten million
HIDDEN_SHEET = "The sheet %s is hidden, but is read, since no visible one takes its place."
HIDDEN_CELLS = "The sheet %s has hidden rows or columns. They are read like the others."
_FORMULA = re.compile(rb"<(\w+:)?f[ >/]")
_HIDDEN = re.compile(rb"<(?:\w+:)?(?:row|col) [^<>]{0,400}hidden=.(?:1|true)")
_MERGED = re.compile(rb"mergeCell ref=.([A-Z]{1,3}[0-9]{1,7}:[A-Z]{1,3}[0-9]{1,7})")
_CONTENT = b"<v", b"<is", b"<f", b"sheetData"
_BLANK_ROW = re.compile(rb"<row [^>]*+(?:(?<=/)>|>(?:<c [^>]*+(?:(?<=/)>|></c>))*+</row>)")
_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(spreadsheetml|officeDocument|drawingml)/")
EAST_ASIAN_DATES = frozenset([*range(27, 37), *range(50, 59)])  # built-in formats that openpyxl does not know
ESCAPED_UNDERSCORE = "_x005f_"  # In upper case, openpyxl would decode it, and we would then decode what it protects.
_ESCAPE = re.compile("_x([0-9A-Fa-f]{4})_")
_TOKEN = re.compile(r'"([^"]*)"|\\(.)|\[[^\]]*\]|[_*].|(General|.)', re.IGNORECASE)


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
    """Without the blank rows, which openpyxl is slow to read, and the namespaces of Strict, which it does not know."""
    size = 0
    with zipfile.ZipFile(io.BytesIO(content)) as archive, zipfile.ZipFile(usual := io.BytesIO(), "w") as copy:
        # Python reads no more of a member than it declares, so the declared sizes can be trusted.
        _require_size(sum(member.file_size for member in archive.infolist()), MAX_UNPACKED_BYTES)
        for name in archive.namelist():
            with archive.open(name) as part, copy.open(name, "w") as kept:
                for piece in _without_blank_rows(part):
                    _require_size(size := size + len(piece), MAX_FILE_BYTES)
                    piece = _STRICT.sub(rb"http://schemas.openxmlformats.org/\1/2006/", piece)
                    # Unless a sheet states some size, openpyxl parses all of it once more, to look for one.
                    piece = piece.replace(b"<sheetData>", b'<dimension ref="A1"/><sheetData>')
                    kept.write(piece.replace(b"_x005F_", ESCAPED_UNDERSCORE.encode()))
    return usual.getvalue()


def _without_blank_rows(part: IO[bytes]) -> Iterator[bytes]:
    """Each piece ends before a row or another tag."""
    rest = b""
    while chunk := part.read(CHUNK_BYTES):
        rest += chunk
        end = next((at for at in (rest.rfind(b"<row "), rest.rfind(b"<")) if at > 0), len(rest))
        piece, rest = rest[:end], rest[end:]
        is_whole_rows = piece.startswith(b"<row ") and rest.startswith(b"<row ")
        if not is_whole_rows or any(mark in piece for mark in _CONTENT):
            yield _BLANK_ROW.sub(b"", piece)
    yield rest


def _require_size(size: int, limit: int) -> None:
    if size > limit:
        raise InputError(f"unpacked, it is over the limit of {limit // 1_000_000:,} MB")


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
    notices.update([HIDDEN_SHEET] if sheet.sheet_state != "visible" else [])
    messages = [template % quoted(sheet.title) for template in sorted(notices)]
    return Table(rows, decimal, file=file, sheet=cleaned(str(sheet.title)), notices=messages)


def _rows(sheet: Any, content: bytes, screen: Screen, notices: set[str]) -> list[Row]:
    with sheet._get_source() as source:
        xml = source.read()
    rows: dict[int, Row] = {}
    blank_results: set[tuple[int, int]] = set()
    for row in screen(screen_repeats(_filled_rows(sheet, blank_results))):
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


def _filled_rows(sheet: Any, blank_results: set[tuple[int, int]]) -> Iterator[Row]:
    """Cells that hold an empty text, as a formula's result can be, are noted in `blank_results`."""
    for number, cells in groupby(_cells(sheet), key=lambda cell: cell.row):
        row = Row(number, {})
        for cell in cells:
            if cell.value is not None and (value := cell_value(cell)) != "":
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


class NumberFormat(NamedTuple):
    codes: str  # without its words, colours and locale
    unit: str
    pattern: tuple[str | None, ...]  # of an id: its words, and None for each digit


@lru_cache(maxsize=1024)
def _number_format(text: str) -> NumberFormat:
    codes, words, pattern = "", "", list[str | None]()
    for in_quotes, escaped, code in _TOKEN.findall(text[:300]):
        if code == ";":
            break
        is_digit = code in ("0", "#") or code.lower() == "general"
        word = in_quotes or escaped or ("" if is_digit or code in ".,?@" else code)
        codes, words = codes + code, words + word
        pattern += ([None] if is_digit else []) + ([word] if word else [])
    is_id = not re.search("[.,?E%/]", codes) and "#" not in codes and (codes.count("0") > 1 or bool(words.strip()))
    return NumberFormat(codes, words.strip() if known_unit(words) else "", tuple(pattern) if is_id else ())


def cell_value(cell: Any) -> Cell:
    """Dates and truth values become text, which is refused where a number is expected."""
    value = cell.value
    if cell.data_type == "e":
        return NoValue(f"the error {cleaned(str(value))[:20]}")
    if type(value) in (int, float):
        if cell.style_array.numFmtId not in EAST_ASIAN_DATES or not 0 <= value < 2_900_000:
            return _number(value, cell.number_format)
        value = from_excel(value, cell.parent.parent.epoch, timedelta=1 <= value < 60)  # 24:00 is stored as 1.
    if isinstance(value, datetime.timedelta):
        return stopwatch(value)
    # Only its format tells a whole day from its first moment.
    is_midnight = isinstance(value, datetime.datetime) and value.time() == datetime.time()
    if is_midnight and "h" not in _number_format(cell.number_format).codes.lower():
        return str(value.date())
    return cleaned(_ESCAPE.sub(_unescaped, str(value)))


def _unescaped(code: re.Match[str]) -> str:
    """Writers escape only spaces, what XML cannot hold, and the start of such a code. Any other was typed."""
    character = chr(int(code[1], 16))
    return " " if character.isspace() or character < " " else code[0].replace(ESCAPED_UNDERSCORE, "_")


def _number(value: float, format_text: str) -> Cell:
    number = number_cell(value)
    if format_text == "General" or isinstance(number, str):
        return number
    codes, unit, pattern = _number_format(format_text)
    if unit:
        number = round(number * 100, 10) if "%" in codes else number
        return Shown(number, f"{number:.15g} {unit}", unit)
    if pattern and number >= 0 and number % 1 == 0 and None in pattern:
        places = pattern.count(None)
        digits = f"{number:0{places}.0f}"
        parts = iter([digits[: len(digits) - places + 1], *digits[len(digits) - places + 1 :]])
        if (text := cleaned("".join(word or next(parts) for word in pattern))) != f"{number:.15g}":
            return Shown(number, text)
    return number
