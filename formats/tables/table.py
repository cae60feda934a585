"""A sheet, a CSV file or a DataFrame, as rows of cells that know where they are."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import timedelta
from functools import cached_property, lru_cache
from typing import NamedTuple, Self

from agvshop.domain.errors import InputError, report
from agvshop.domain.values import MAX_COLUMNS, Unchanging, valid_name
from agvshop.formats.numerals import Numerals, is_numeral, simple_number

Cell = str | float
HEADER_SEARCH_ROWS = 100
ADDED_COLUMNS = 1_000_000  # From here on, a row has cells that its file does not, such as a map's constants.
DASHES = frozenset([*"-\u2010\u2011\u2012\u2013\u2014\u2015\u2212\uff0d", "--", "---", "\u2014\u2014"])
NOTHING = DASHES | {"", "/", "n/a", "N/A"}
_INVISIBLE = " \u200b\ufeff"
FAILED_EXPORT = re.compile(r"#[a-z].*[!?]|#n/?[av]|nan|n/a|inf|infinity", re.IGNORECASE)
ERROR_VALUE = re.compile(r"#(N/A|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|SPILL!|CALC!|NV|BEZUG!|WERT!|ZAHL!)")
_SHORTENED_ID = re.compile(r"[1-9][.,][0-9]+E\+[1-9][0-9]")


class NoValue(str):
    """A cell that holds an error, or a formula with no usable result. Its text says which."""


RECALCULATE = "open the workbook in a spreadsheet, recalculate it and save it"
UNSAVED = NoValue(f"a formula with no saved value; {RECALCULATE}")
SAVED_AS_ZERO = NoValue(f"a formula that says 0, like every formula of its sheet; {RECALCULATE}")


class Shown(float):
    """A number whose cell shows more than its digits, as in 00042 or 2.0 h."""

    text: str
    unit: str

    def __new__(cls, value: float, text: str, unit: str = "") -> Self:
        cell = super().__new__(cls, value)
        cell.text, cell.unit = text, unit
        return cell


class Row(NamedTuple):
    number: int
    cells: dict[int, Cell]  # by column, without the blank ones
    length: int = 0  # in a CSV file, how many fields the line has

    def text(self, column: int) -> str:
        cell = self.cells.get(column, "")
        return cell if isinstance(cell, str) else cell.text if isinstance(cell, Shown) else f"{cell:.15g}"

    def is_number(self, column: int) -> bool:
        cell = self.cells.get(column, "")
        return not isinstance(cell, str) or is_numeral(cell)

    def may_be_number(self, column: int) -> bool:
        return self.is_number(column) or isinstance(self.cells.get(column), NoValue)

    def is_nothing(self, column: int) -> bool:
        """Blank, or a dash."""
        return self.cells.get(column, "") in NOTHING

    def with_cell(self, column: int, cell: Cell) -> "Row":
        return Row(self.number, self.cells | {column: cell}, self.length)


def typed_cell(text: str) -> str:
    """From a file with no types, in which a spreadsheet's error is only text."""
    return NoValue(f"the error {text}") if text[:1] == "#" and ERROR_VALUE.fullmatch(text) else text


def number_cell(value: float) -> Cell:
    """A long id stays text, since a float would lose its last digits."""
    is_long = 1e15 <= abs(value) < (1e300 if isinstance(value, int) else 2**53) and value % 1 == 0
    return str(int(value)) if is_long else float(value) if abs(value) < 1e300 else "infinity"


def stopwatch(length: timedelta) -> str:
    minutes, seconds = divmod(abs(length), timedelta(minutes=1))
    shown = f"{minutes // 60}:{minutes % 60:02}:{seconds.total_seconds():09.6f}".rstrip("0").rstrip(".")
    return ("-" if length < timedelta() else "") + shown


def cleaned(text: str) -> str:
    """Without stray spaces, and on one line."""
    text = text.strip()
    return text if text.isprintable() else re.sub(r"\s*[\r\n\t]\s*", " ", text).strip(_INVISIBLE).strip()


@lru_cache(maxsize=4096)
def heading_key(text: str) -> str:
    """A heading without its case, spacing, punctuation or unit: 'Charge time (min)' is 'chargetime'."""
    return re.sub(r"[\W_]+", "", re.split(r"[(\[\uff08]", text[:200])[0]).casefold()


class Table(Unchanging):
    def __init__(
        self,
        rows: Iterable[Row],
        decimal: str | None,
        *,
        file: str | None = None,
        sheet: str | None = None,
        semicolons: bool = False,
        notices: Sequence[str] = (),
    ) -> None:
        """`file` is given only where a shop has several. The `notices` are due if the table is used."""
        self.rows = [row for row in rows if row.cells]
        self.file, self.sheet, self.notices = file, sheet, notices
        self._decimal, self._semicolons = decimal, semicolons
        self._text_columns: Collection[int] = ()

    def with_text_columns(self, columns: Collection[int]) -> Self:
        """The same table, in which a list such as 1,2 in these columns says nothing of the decimal mark."""
        return self.altered(_text_columns=columns)

    @cached_property
    def numerals(self) -> Numerals:
        skipped = self._text_columns
        cells = (cell for row in self.rows for column, cell in row.cells.items() if column not in skipped)
        texts = (cell for cell in cells if isinstance(cell, str))
        return Numerals(texts, self._decimal, semicolons=self._semicolons)

    def rows_under(self, header: Row) -> list[Row]:
        """Without those that repeat it, as each page of a report does."""
        return [row for row in self.rows if row.number > header.number and row.cells != header.cells]

    @property
    def widest_row(self) -> Row:
        """The likeliest header, where no heading is known. Titles are narrower, and headings are seldom numbers."""
        rows = self.rows[:HEADER_SEARCH_ROWS]
        most = max((len(row.cells) for row in rows), default=0)
        wide = [row for row in rows if 2 * len(row.cells) > most]
        worded = [row for row in wide[:3] if not any(map(row.is_number, row.cells))]
        return max(worded or wide, key=lambda row: len(row.cells), default=Row(0, {}))

    def place(self, row: Row | None = None, column: int | None = None) -> str:
        parts = [*filter(None, [self.file, self.sheet and f"sheet {self.sheet}"])]
        if row is not None and (column is None or not 0 <= column < (MAX_COLUMNS if self.sheet else ADDED_COLUMNS)):
            parts.append(f"{'row' if self.sheet else 'line'} {row.number}")
        elif row is not None and column is not None and self.sheet is None:
            parts.append(f"line {row.number}, column {column + 1}")
        elif row is not None and column is not None:
            from openpyxl.utils import get_column_letter

            parts.append(f"cell {get_column_letter(column + 1)}{row.number}")
        return ", ".join(parts) or "the table"

    @contextmanager
    def at(self, row: Row | None = None, column: int | None = None) -> Iterator[None]:
        """Put the line or cell in front of any input error raised inside."""
        try:
            yield
        except InputError as error:
            raise self.error(str(error), row, column) from None

    def error(self, message: str, row: Row | None = None, column: int | None = None) -> InputError:
        return InputError(f"{self.place(row, column)}: {message}")

    def number(self, row: Row, column: int, what: str) -> float:
        cell = row.cells.get(column, "")
        if not isinstance(cell, str):
            return float(cell)
        if (number := simple_number(cell)) is not None:
            return number
        self.require_value(row, column, what)
        if cell == "":
            raise self.error(f"expected {what}, but it is blank", row, column)
        try:
            return self.numerals.read(cell, what)
        except InputError as error:
            raise self.error(str(error), row, column) from None

    def require_value(self, row: Row, column: int, what: str) -> None:
        if isinstance(cell := row.cells.get(column), NoValue):
            raise self.error(f"expected {what}, but found {cell}", row, column)

    def name(self, row: Row, column: int, what: str) -> str:
        self.require_value(row, column, what)
        cell, text = row.cells.get(column), row.text(column)
        if (isinstance(cell, float) and abs(cell) >= 2**53) or (not self.sheet and _SHORTENED_ID.fullmatch(text)):
            raise self.error(f"{what}, {text}, has lost its last digits as a number; store it as text", row, column)
        try:
            return valid_name(text, what)
        except InputError as error:
            raise self.error(str(error), row, column) from None

    def require_no_stray_numbers(self, header: Row, rows: Sequence[Row]) -> None:
        """A number under no heading is a shifted row, or an unquoted decimal comma."""
        leftmost, headed = min(header.cells, default=0), header.cells.keys()
        for row in rows:
            for column in () if row.cells.keys() <= headed else row.cells.keys() - headed:
                if column > leftmost and row.is_number(column):
                    report(self.error(f"the number {row.text(column)} stands under no heading", row, column))
