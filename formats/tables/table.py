"""A sheet or a CSV file as rows of cells that know where they are."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import timedelta
from functools import lru_cache
from typing import NamedTuple

from agvshop.domain.errors import InputError
from agvshop.domain.values import valid_name, valid_time
from agvshop.formats.numerals import Numerals, is_numeral

Cell = str | float
HEADER_SEARCH_ROWS = 100
_DASHES = "-\u2010\u2011\u2012\u2013\u2014\u2015\u2212\uff0d"
NOTHING = frozenset(["", *_DASHES, "--", "---", "\u2014\u2014", "/", "n/a", "N/A"])
_INVISIBLE = " \u200b\ufeff"
FAILED_EXPORT = re.compile(r"#[a-z].*[!?]|#n/?[av]|nan|n/a|inf|infinity", re.IGNORECASE)
ERROR_VALUE = re.compile(r"#(N/A|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|SPILL!|CALC!|NV|BEZUG!|WERT!|ZAHL!)")


class NoValue(str):
    """A cell that holds an error, or a formula with no usable result. Its text says which."""


class Row(NamedTuple):
    number: int
    cells: dict[int, Cell]  # by column, without the blank ones
    length: int = 0  # in a CSV file, how many fields the line has

    def text(self, column: int) -> str:
        cell = self.cells.get(column, "")
        return cell if isinstance(cell, str) else f"{cell:.15g}"

    def is_number(self, column: int) -> bool:
        cell = self.cells.get(column, "")
        return not isinstance(cell, str) or is_numeral(cell)

    def may_be_number(self, column: int) -> bool:
        return self.is_number(column) or isinstance(self.cells.get(column), NoValue)

    def is_nothing(self, column: int) -> bool:
        """Blank, or a dash."""
        return self.cells.get(column, "") in NOTHING


def typed_cell(text: str) -> str:
    """From a file with no types, in which a spreadsheet's error is only text."""
    return NoValue(f"the error {text}") if text[:1] == "#" and ERROR_VALUE.fullmatch(text) else text


def stopwatch(length: timedelta) -> str:
    minutes, seconds = divmod(round(length.total_seconds()), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"


def cleaned(text: str) -> str:
    """Without stray spaces, and on one line."""
    text = text.strip()
    return text if text.isprintable() else re.sub(r"\s*[\r\n\t]\s*", " ", text).strip(_INVISIBLE).strip()


@lru_cache(maxsize=4096)
def heading_key(text: str) -> str:
    """A heading without its case, spacing, punctuation or unit: 'Charge time (min)' is 'chargetime'."""
    return re.sub(r"[\W_]+", "", re.split(r"[(\[\uff08]", text[:200])[0]).casefold()


def plain_spaces(text: str) -> str:
    return text if text.isascii() else re.sub(r"\s", " ", text)


def match_name(name: str, known: Iterable[str]) -> str | None:
    """The known name that is meant: the same, or else the only one that differs just in case or spaces."""
    folded = plain_spaces(name).casefold()
    similar = [other for other in known if plain_spaces(other).casefold() == folded]
    return name if name in similar else similar[0] if len(similar) == 1 else None


class Table:
    def __init__(
        self, rows: Sequence[Row], decimal: str | None, *, sheet: str | None = None, semicolons: bool = False
    ) -> None:
        self.rows = [row for row in rows if row.cells]
        self.sheet = sheet
        texts = (cell for row in self.rows for cell in row.cells.values() if isinstance(cell, str))
        self.numerals = Numerals(texts, decimal, semicolons=semicolons)

    def place(self, row: Row | None = None, column: int | None = None) -> str:
        if row is None:
            return "the table" if self.sheet is None else f"sheet {self.sheet}"
        if self.sheet is None:
            return f"line {row.number}" + ("" if column is None else f", column {column + 1}")
        if column is None:
            return f"sheet {self.sheet}, row {row.number}"
        from openpyxl.utils import get_column_letter

        return f"sheet {self.sheet}, cell {get_column_letter(column + 1)}{row.number}"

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
        if not isinstance(cell, str) or (cell.isascii() and cell.isdigit() and len(cell) < 16):
            return int(cell) if isinstance(cell, str) else cell
        self.require_value(row, column, what)
        with self.at(row, column):
            if cell == "":
                raise InputError(f"expected {what}, but it is blank")
            return self.numerals.read(cell, what)

    def require_value(self, row: Row, column: int, what: str) -> None:
        if isinstance(cell := row.cells.get(column), NoValue):
            raise self.error(f"expected {what}, but found {cell}", row, column)

    def name(self, row: Row, column: int, what: str) -> str:
        self.require_value(row, column, what)
        with self.at(row, column):
            return valid_name(row.text(column), what)

    def time(self, row: Row, column: int, what: str) -> float:
        number = self.number(row, column, what)
        with self.at(row, column):
            return valid_time(number, what)

    def require_no_stray_numbers(self, header: Row, rows: Sequence[Row]) -> None:
        """A number under no heading is a shifted row, or an unquoted decimal comma."""
        leftmost = min(header.cells)
        for row in rows:
            for column in row.cells.keys() - header.cells.keys():
                if column > leftmost and row.is_number(column):
                    raise self.error(f"the number {row.text(column)} stands under no heading", row, column)
