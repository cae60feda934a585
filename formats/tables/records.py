"""A table whose columns have roles, with a record for each row. A map and recognition both end in this."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import NamedTuple, Self

from agvshop.domain.errors import InputError, listed, quoted
from agvshop.domain.limits import MAX_POWER
from agvshop.domain.values import valid_count, valid_factor
from agvshop.formats.notices import notice
from agvshop.formats.tables.body import is_units_row, sums_up
from agvshop.formats.tables.headings import PRIORITY, UNSAYABLE, Spellings, find_roles, rank_of
from agvshop.formats.tables.table import (
    ADDED_COLUMNS,
    HEADER_SEARCH_ROWS,
    NOTHING,
    SAVED_AS_ZERO,
    Row,
    Table,
    heading_key,
)
from agvshop.formats.tables.units import read_amount, unit_in

YES = frozenset("yes y true 1 x ja j wahr 是".split())
NO = frozenset("no n false 0 nein falsch 否".split())
USUALLY_ZERO = ("release", "ready", "setup", "wait", "handling", "power", "idle_power", "charge_ratio")


class LeftOut(NamedTuple):
    """Rows that are no part of the shop."""

    table: str
    reason: str
    rows: list[int]


@dataclass
class Records:
    table: Table
    header: Row
    columns: dict[str, int]  # by role
    rows: list[Row]
    units: dict[int, str] = field(default_factory=dict)  # by column, from a map or a row under the header
    is_mapped: bool = False  # Then nothing is guessed.
    _left_out: dict[str, dict[int, None]] = field(default_factory=dict)

    @classmethod
    def under(cls, table: Table, header: Row, columns: Mapping[str, int] = {}) -> Self:
        """The rows under a header, without a row of units, repeated headers and a last row of totals."""
        rows = table.rows_under(header)
        records = cls(table, header, dict(columns), rows)
        if rows and header.cells and is_units_row(rows[0], header):
            records.units = {column: rows[0].text(column).strip("()[] ") for column in rows[0].cells}
            notice("Reading %s as the units of the columns.", table.place(rows.pop(0)))
        if rows and sums_up(table, rows[-1], rows[:-1]):
            records.leave_out_totals(rows.pop())
        return records

    def __iter__(self) -> Iterator["Record"]:
        return (Record(self, row) for row in self.rows)

    def __len__(self) -> int:
        return len(self.rows)

    def without_remarks(self) -> Iterator["Record"]:
        return (record for record in self if not self.passes_over(record.row))

    def heading(self, role: str) -> str:
        column = self.columns[role]
        return self.header.text(column) or (role if column >= ADDED_COLUMNS else f"#{column + 1}")

    def unit_label(self, column: int) -> str:
        """The text that names a column's unit, if any does."""
        stated = f"({self.units[column]})" if column in self.units else ""
        heading = self.header.text(column)
        # In a German heading Std is hours, but an ERP system's "Run Std" is a standard.
        return stated if unit_in(stated) else re.sub(r"(?i)[ _]std\.?$", "", heading) if self.is_mapped else heading

    def passes_over(self, row: Row) -> bool:
        """A cell alone in its row is passed over with a notice, since it may be a row that was left unfinished."""
        own = [column for column in row.cells if column < ADDED_COLUMNS]
        if len(own) > 1 or (self.is_mapped and sum(c < ADDED_COLUMNS for c in set(self.columns.values())) < 2):
            return False
        if own:
            notice("Ignoring %s, where %s stands alone.", self.table.place(row), quoted(row.text(own[0])))
            self.leave_out([row], "a cell stands alone")
        return True

    def leave_out_totals(self, row: Row) -> None:
        notice("Ignoring %s, which holds totals.", self.table.place(row))
        self.leave_out([row], "it holds totals")

    def leave_out(self, rows: Iterable[Row], reason: str) -> None:
        self._left_out.setdefault(reason, {}).update((row.number, None) for row in rows)

    @property
    def left_out(self) -> list[LeftOut]:
        return [LeftOut(self.table.place(), reason, sorted(rows)) for reason, rows in self._left_out.items() if rows]

    def drop_rows_without_roles(self) -> None:
        columns = {column for column in self.columns.values() if column < ADDED_COLUMNS}
        if columns:
            self.leave_out(
                (row for row in self.rows if columns.isdisjoint(row.cells)), "no column that is read is filled"
            )
            self.rows = [row for row in self.rows if not columns.isdisjoint(row.cells)]

    def fill_down(self, role: str) -> None:
        """A blank repeats the cell above, as in a report."""
        column, above = self.columns[role], None
        for index, row in enumerate(self.rows):
            if column in row.cells:
                above = row.cells[column]
            elif above is not None:
                notice(
                    "In %s, a blank under %s repeats the cell above.", self.table.place(), quoted(self.heading(role))
                )
                self.rows[index] = row.with_cell(column, above)

    def notice_unused(self, used: Collection[int] = ()) -> None:
        """A map leaves columns out on purpose, so there only those are named that look like rules."""
        unused = [self.header.text(c) for c in self.header.cells if c not in used and c not in self.columns.values()]
        if unused and not self.is_mapped:
            plural, names = "s" * (len(unused) > 1), listed(map(quoted, unused))
            notice("In %s, ignoring the column%s %s.", self.table.place(), plural, names)
        for heading in unused:
            if heading_key(heading) in PRIORITY.split() and not self.is_mapped:
                advice = f"--columns weight={heading[:60]}"
                notice("A priority may count up or down. If higher is more important, give %s.", advice)
            for rule in (rule for rule, words in UNSAYABLE.items() if rank_of(heading, words)):
                notice("The column %s looks like %s, which cannot be said and is not obeyed.", quoted(heading), rule)


class Record(NamedTuple):
    of: Records
    row: Row

    @property
    def table(self) -> Table:
        return self.of.table

    def column(self, role: str) -> int:
        return self.of.columns.get(role, -1)

    def has(self, role: str) -> bool:
        """Whether the cell holds more than a blank, a dash, or a formula's 0 where 0 is what a blank means."""
        column = self.of.columns.get(role, -1)
        if (cell := self.row.cells.get(column, "")) in ("n/a", "N/A"):
            notice("In %s, %s under %s is read as a blank.", self.table.place(), cell, quoted(self.of.heading(role)))
        elif cell is SAVED_AS_ZERO and role in USUALLY_ZERO:
            notice("Every formula of %s says 0. If that is not meant, recalculate it and save it.", self.table.place())
            return False
        return cell not in NOTHING

    def text(self, role: str) -> str:
        return self.row.text(self.of.columns.get(role, -1))

    def is_number(self, role: str) -> bool:
        return self.row.is_number(self.column(role))

    def require_value(self, role: str, what: str) -> None:
        self.table.require_value(self.row, self.column(role), what)

    def name(self, role: str, what: str) -> str:
        return self.table.name(self.row, self.column(role), what)

    def amount(self, role: str, what: str) -> tuple[float, str | None]:
        """The number, and the unit that its cell or else its column names."""
        number, unit = read_amount(self.table, self.row, self.column(role), what)
        return number, unit or unit_in(self.of.unit_label(self.column(role)))

    def number(self, role: str, what: str) -> float:
        """0 or more. One in percent is a share."""
        number, unit = self.amount(role, what)
        if not 0 <= number < 1e30:
            raise self.error(f"expected {what} of 0 or more, but found {quoted(self.text(role))}", role)
        if unit == "%":
            notice("In %s, the column %s is read as percentages.", self.table.place(), quoted(self.of.heading(role)))
        return number / 100 if unit == "%" else number

    def whole_number(self, role: str, what: str, least: int = 1, most: int | None = None) -> int:
        number = self.amount(role, what)[0]
        with self.at(role):
            return valid_count(int(number) if number % 1 == 0 else number, what, least, most)

    def factor(self, role: str, most: int = MAX_POWER) -> float | None:
        """A weight or a power. A word in its place is passed over, since such a column may be about something else."""
        what = f"the {role.replace('_', ' ')}"
        if not self.has(role):
            return None
        self.require_value(role, what)
        if not self.is_number(role):
            notice("%s: ignoring %s %s, which is no number.", self.place(role), what, quoted(self.text(role)))
            return None
        number = self.table.number(self.row, self.column(role), what)
        if abs(number - round(number, 3)) > 1e-9:
            notice("Weights and powers with more than three decimals are rounded.")
        with self.at(role):
            return valid_factor(round(number, 3), what, most)

    def flag(self, role: str) -> bool:
        with self.at(role):
            return read_flag(self.text(role))

    def at(self, role: str = "") -> AbstractContextManager[None]:
        return self.table.at(self.row, self.of.columns.get(role))

    def place(self, role: str = "") -> str:
        return self.table.place(self.row, self.of.columns.get(role))

    def error(self, message: str, role: str = "") -> InputError:
        return InputError(f"{self.place(role)}: {message}")


def read_flag(text: str) -> bool:
    word = heading_key(re.sub(r"[.,]0+$", "", text))
    if word not in YES | NO:
        raise InputError(f"expected yes or no, but found {quoted(text)}")
    return word in YES


def missing_roles(required: Iterable[str], present: Collection[str]) -> list[list[str]]:
    """The requirements that are not met, each as its alternatives. "a|b" requires either."""
    alternatives = (roles.split("|") for roles in required)
    return [roles for roles in alternatives if not any(role in present for role in roles)]


def find_header(
    table: Table, spellings: Spellings, required: Collection[str], named: Mapping[str, str] = {}
) -> tuple[Row, dict[str, list[int]]] | None:
    """The first row that has the required roles, with the columns of each."""
    for header in table.rows[:HEADER_SEARCH_ROWS]:
        found = find_roles(header, spellings, named)
        if len(found) >= min(2, len(header.cells)) and not missing_roles(required, found):
            return header, found
    return None


def records_under(table: Table, header: Row, found: Mapping[str, list[int]]) -> Records:
    """From the roles that recognition has found."""
    records = Records.under(table, header, single_columns(table, header, found))
    table.require_no_stray_numbers(header, records.rows)
    records.drop_rows_without_roles()
    records.notice_unused()
    return records


def single_columns(table: Table, header: Row, found: Mapping[str, list[int]]) -> dict[str, int]:
    for role, columns in found.items():
        if len(columns) > 1:
            raise table.error(f"there are two columns for the {role.replace('_', ' ')}", header, columns[1])
    return {role: columns[0] for role, columns in found.items()}
