"""A table whose columns are known by their headings, as one record for each row."""

from collections.abc import Collection, Mapping
from contextlib import AbstractContextManager
from typing import NamedTuple

from agvshop.domain.errors import InputError, quoted
from agvshop.formats.options import notice
from agvshop.formats.tables.body import body_under
from agvshop.formats.tables.headings import PRIORITY, Spellings, find_roles
from agvshop.formats.tables.table import HEADER_SEARCH_ROWS, Row, Table, heading_key

YES = frozenset("yes y true 1 x ja j wahr 是".split())
NO = frozenset("no n false 0 nein falsch 否".split())


class Record(NamedTuple):
    table: Table
    header: Row
    columns: Mapping[str, int]  # by role
    row: Row

    def has(self, role: str) -> bool:
        """Whether the cell holds more than a blank or a dash."""
        return role in self.columns and not self.row.is_nothing(self.columns[role])

    def text(self, role: str) -> str:
        return self.row.text(self.columns.get(role, -1))

    def heading(self, role: str) -> str:
        return self.header.text(self.columns[role])

    def name(self, role: str, what: str) -> str:
        return self.table.name(self.row, self.columns[role], what)

    def number(self, role: str, what: str) -> float:
        return self.table.number(self.row, self.columns[role], what)

    def flag(self, role: str) -> bool:
        with self.at(role):
            return read_flag(self.text(role))

    def at(self, role: str | None = None) -> AbstractContextManager[None]:
        return self.table.at(self.row, self.columns.get(role or ""))

    def place(self, role: str | None = None) -> str:
        return self.table.place(self.row, self.columns.get(role or ""))


def read_flag(text: str) -> bool:
    if heading_key(text) not in YES | NO:
        raise InputError(f"expected yes or no, but found {quoted(text)}")
    return heading_key(text) in YES


def find_records(
    table: Table, spellings: Spellings, required: Collection[str], named: Mapping[str, str] = {}
) -> list[Record] | None:
    """None if no row is a header with the required roles. `named` has headings that the user has given."""
    for header in table.rows[:HEADER_SEARCH_ROWS]:
        found = find_roles(header, spellings, named)
        if not found.keys() >= set(required) or len(found) < min(2, len(header.cells)):
            continue
        columns = single_columns(table, header, found)
        rows, units = body_under(table, header)
        table.require_no_stray_numbers(header, rows)
        notice_unused(table, header, columns.values())
        header = with_units(header, units)
        return [
            Record(table, header, columns, row) for row in rows if not row.cells.keys().isdisjoint(columns.values())
        ]
    return None


def with_units(header: Row, units: Mapping[int, str]) -> Row:
    return header._replace(cells=header.cells | {c: f"{header.text(c)} ({unit})" for c, unit in units.items()})


def single_columns(table: Table, header: Row, found: Mapping[str, list[int]]) -> dict[str, int]:
    for role, columns in found.items():
        if len(columns) > 1:
            raise table.error(f"there are two columns for the {role.replace('_', ' ')}", header, columns[1])
    return {role: columns[0] for role, columns in found.items()}


def notice_unused(table: Table, header: Row, used: Collection[int]) -> None:
    if unused := [header.text(column) for column in header.cells if column not in used]:
        names = ", ".join(map(quoted, unused[:10]))
        notice("In %s, ignoring the column%s %s.", table.place(), "s" * (len(unused) > 1), names)
    for heading in (heading for heading in unused if heading_key(heading) in PRIORITY.split()):
        notice("A priority may count up or down. If higher is more important, give --columns weight=%s.", heading[:60])
