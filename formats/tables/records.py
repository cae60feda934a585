"""A table whose columns have roles, with a record for each row. A map and recognition both end in this."""

import math
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, field
from typing import NamedTuple, Self, TypeVar

from agvshop.domain.errors import InputError, carrying_on, listed, or_reported, quoted, report
from agvshop.domain.values import MAX_POWER, valid_count, valid_factor
from agvshop.formats.notices import notice
from agvshop.formats.options import COLUMN_ROLES
from agvshop.formats.tables.headings import PRIORITY, REMARKS, UNSAYABLE, Spellings, find_roles, rank_of
from agvshop.formats.tables.table import (
    ADDED_COLUMNS,
    HEADER_SEARCH_ROWS,
    NOTHING,
    SAVED_AS_ZERO,
    NoValue,
    Row,
    Table,
    heading_key,
)
from agvshop.formats.tables.units import ENERGIES, SECONDS, UNITS, read_amount, unit_in

T = TypeVar("T")
LEAST_DOUBTFUL_SPEED = 10
YES = frozenset("yes y true 1 x ja j wahr 是".split())
NO = frozenset("no n false 0 nein falsch 否".split())
USUALLY_ZERO = ("release", "ready", "setup", "wait", "handling", "power", "idle_power", "charge_ratio")
OTHER_UNITS = "m mm cm km mmin kmh kg t pcs pc pieces stk stück 件 个 unit units einheit 单位 id text date datum"
UNIT_KEYS = frozenset([*UNITS, *OTHER_UNITS.split(), ""])
_TOTALS = re.compile("(grand|sub)?totals?|sum|summe|(zwischen|gesamt)summe|gesamt|insgesamt|合计|总计|小计")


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
    used: set[int] = field(default_factory=set)  # columns that are read, though they have no role
    _first_words: dict[int, set[str]] = field(default_factory=dict)  # by column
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

    def way_out(self, role: str) -> str:
        """The end of a message about a column that may be about something else."""
        return "" if self.is_mapped or role not in COLUMN_ROLES else f". To leave it out, give --columns {role}=none"

    def unit_label(self, column: int) -> str:
        """The text that names a column's unit, if any does."""
        stated = f"({self.units[column]})" if column in self.units else ""
        heading = self.header.text(column)
        # In a German heading Std is hours, but an ERP system's "Run Std" is a standard.
        return stated if unit_in(stated) else re.sub(r"(?i)[ _]std\.?$", "", heading) if self.is_mapped else heading

    def passes_over(self, row: Row) -> bool:
        """A remark alone in its row is passed over. A single word or a name there is a row that was left unfinished."""
        own = [column for column in row.cells if column < ADDED_COLUMNS]
        if len(own) > 1 or (self.is_mapped and sum(c < ADDED_COLUMNS for c in set(self.columns.values())) < 2):
            return False
        for column in own:
            text = row.text(column)
            if column in self.columns.values() and not self._is_remark(text, column):
                report(self.table.error(f"{quoted(text)} stands alone; fill in its row, or delete it", row, column))
            else:
                notice("Ignoring %s, where %s stands alone.", self.table.place(row), quoted(text))
            self.leave_out([row], "a cell stands alone")
        return True

    def _is_remark(self, text: str, column: int) -> bool:
        if column not in self._first_words:
            self._first_words[column] = {row.text(column).partition(" ")[0] for row in self.rows if len(row.cells) > 1}
        is_name = (
            re.fullmatch(r"[\w./-]{1,40}", text) and re.search(r"[^\W_]", text) and (text.isascii() or len(text) < 9)
        )
        is_like_others = text.partition(" ")[0] in self._first_words[column] and text.count(" ") < 3
        return not (is_name or is_like_others) or is_total_word(text) or heading_key(text) in (*REMARKS, "end")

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
        """A map leaves columns out on purpose. Without one, a column that states a rule is not passed over."""
        unused = {c: self.header.text(c) for c in self.header.cells if c not in used and c not in self.columns.values()}
        if unused:
            plural, names = ("s" if len(unused) > 1 else ""), listed(map(quoted, unused.values()))
            notice("In %s, ignoring the column%s %s.", self.table.place(), plural, names)
        for column, heading in () if self.is_mapped else unused.items():
            if heading_key(heading) in PRIORITY.split():
                advice = f"--columns weight={heading[:60]}"
                notice("A priority may count up or down. If higher is more important, give %s.", advice)
            for rule in (rule for rule, words in UNSAYABLE.items() if rank_of(heading, words)):
                for row in [row for row in self.rows if not row.is_nothing(column)][:1]:
                    advice = "to plan without it, delete the column or write a map"
                    report(
                        self.table.error(f"{quoted(heading)} is {rule}, which no plan can keep; {advice}", row, column)
                    )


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
        if (cell := self.row.cells.get(column, "")) is SAVED_AS_ZERO and role in USUALLY_ZERO:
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

    @or_reported(1.0)
    def number(self, role: str, what: str) -> float:
        """0 or more. One in percent is a share."""
        number, unit = self.amount(role, what)
        if not 0 <= number < 1e30 or unit in ENERGIES or (unit in SECONDS and role != "rate"):
            raise self.error(
                f"expected {what} as a plain number of 0 or more, but found {quoted(self.text(role))}", role
            )
        return number / 100 if unit == "%" else number

    @or_reported(1)
    def whole_number(self, role: str, what: str, least: int = 1, most: int | None = None) -> int:
        number = self.table.number(self.row, self.column(role), what)
        with self.at(role):
            return valid_count(int(number) if number % 1 == 0 else number, what, least, most)

    @or_reported(1.0)
    def speed(self, *, is_surely_a_factor: bool = False) -> float:
        """As a factor. A large one with no unit is more likely a percentage, or a number of metres or pieces."""
        (number, unit), heading = self.amount("speed", "a speed"), self.of.heading("speed").casefold()
        is_sure = unit == "%" or is_surely_a_factor or "factor" in heading or number < LEAST_DOUBTFUL_SPEED
        if not (0 < number < 1e30 and unit in (None, "%") and is_sure):
            advice = (
                "give its unit, as in 80% or under Speed (%), or head the column Speed factor, where 2 halves times"
            )
            raise self.error(f"expected a speed above 0, but found {quoted(self.text('speed'))}; {advice}", "speed")
        return number / 100 if unit == "%" else number

    @or_reported(None)
    def factor(self, role: str, most: int = MAX_POWER) -> float | None:
        """A weight or a power."""
        what = f"the {role.replace('_', ' ')}"
        if not self.has(role):
            return None
        self.require_value(role, what)
        if not self.is_number(role) or (role == "weight" and unit_in(self.of.heading(role))):
            found = f"{quoted(self.text(role))} under {quoted(self.of.heading(role))}"
            raise self.error(f"expected {what} as a plain number, but found {found}{self.of.way_out(role)}", role)
        number = self.table.number(self.row, self.column(role), what)
        if abs(number - round(number, 3)) > 1e-9:
            notice("Weights and powers with more than three decimals are rounded.")
        with self.at(role):
            return valid_factor(round(number, 3), what, most)

    @or_reported(False)
    def flag(self, role: str) -> bool:
        word = heading_key(re.sub(r"[.,]0+$", "", self.text(role)))
        if word not in YES | NO:
            raise self.error(f"expected yes or no, but found {quoted(self.text(role))}", role)
        return word in YES

    def at(self, role: str = "") -> AbstractContextManager[None]:
        return self.table.at(self.row, self.of.columns.get(role))

    def place(self, role: str = "") -> str:
        return self.table.place(self.row, self.of.columns.get(role))

    def error(self, message: str, role: str = "") -> InputError:
        return InputError(f"{self.place(role)}: {message}")


def agreed(records: Sequence[Record], role: str, subject: str, read: Callable[[Record], T | None]) -> T | None:
    """The value that all these rows about one thing give, where they give one."""
    value, source = None, None
    for record in records:
        if role in record.of.columns and record.has(role) and (not source or record.text(role) != source.text(role)):
            with carrying_on():
                if (own := read(record)) is not None and source is not None and own != value:
                    first = f"{subject} already has {quoted(source.text(role))} here, in {source.place(role)}"
                    raise record.error(f"{first}; make them agree{record.of.way_out(role)}", role)
                value, source = (value, source) if own is None else (own, record)
    return value


def missing_roles(required: Iterable[str], present: Collection[str]) -> list[list[str]]:
    """The requirements that are not met, each as its alternatives. "a|b" requires either."""
    alternatives = (roles.split("|") for roles in required)
    return [roles for roles in alternatives if not any(role in present for role in roles)]


def find_header(
    table: Table, spellings: Spellings, required: Collection[str], named: Mapping[str, str] = {}
) -> tuple[Row, dict[str, list[int]]] | None:
    """The first row that has the required roles, with the columns of each."""
    widest = table.widest_row  # Any other row with just one of the headings may be a title.
    for header in table.rows[:HEADER_SEARCH_ROWS]:
        found = find_roles(header, spellings, named)
        if (len(found) >= min(2, len(header.cells)) or header is widest) and not missing_roles(required, found):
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


def is_units_row(row: Row, header: Row) -> bool:
    texts = [row.text(column) for column in row.cells if not row.is_nothing(column)]
    if any(map(row.may_be_number, row.cells)) or max(row.cells) <= min(header.cells, default=0):
        return False
    return all(text[0] + text[-1] in ("()", "[]") or heading_key(text) in UNIT_KEYS for text in texts) and (
        bool(texts) or min(header.cells, default=0) not in row.cells or row.is_nothing(min(row.cells))
    )


def is_total_word(text: str) -> bool:
    return bool(_TOTALS.fullmatch(heading_key(text)))


def says_total(row: Row) -> bool:
    """Whether it begins with a word such as Total, or "J1 total"."""
    text = row.text(min(row.cells))
    return any(map(is_total_word, (text, *text[:200].split())))


def sums_up(table: Table, row: Row, above: Collection[Row]) -> bool:
    """A job or a vehicle may be called Total, so the numbers must bear it out."""
    others = sorted(row.cells)[1:]
    if not (above and says_total(row) and all(row.may_be_number(c) or row.is_nothing(c) for c in others)):
        return False
    for column in filter(row.may_be_number, others):
        if isinstance(row.cells[column], NoValue):
            return True
        with suppress(InputError):
            total = sum(table.number(other, column, "") for other in above if other.is_number(column))
            if total and math.isclose(total, table.number(row, column, ""), rel_tol=1e-6):
                return True
    return False
