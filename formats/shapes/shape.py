"""What a shape is given, and what it yields."""

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from agvshop.domain.clock import UNIT_SECONDS
from agvshop.formats.options import ReadOptions, notice
from agvshop.formats.shapes.machine_names import MachineNames
from agvshop.formats.tables.table import Row, Table
from agvshop.formats.tables.units import read_duration, split_unit, unit_in

Roles = dict[str, list[int]]  # the columns of each


class Key(NamedTuple):
    """Tells a job's operations apart. They run by `sequence`, or by `label` if all are numbers, or else as listed."""

    label: str | float
    sequence: float | None = None
    visit: int = 0  # of a name that comes again


class Entry(NamedTuple):
    """Some or all of the machines of one operation."""

    row: Row
    job: str
    key: Key
    times: dict[str, float]


@dataclass
class Source:
    """A table whose header is known. A shape adds to `used` each column that it reads beside those in `roles`."""

    table: Table
    header: Row
    roles: dict[str, int]
    rows: list[Row]
    options: ReadOptions
    machines: MachineNames
    units: dict[int, str] = field(default_factory=dict)  # by column, from a row under the header
    unit: str | None = None  # of the times; at first what the user says
    used: set[int] = field(default_factory=set)
    machine_order: list[str] | None = None

    def require_no_stray_numbers(self) -> None:
        """A column that the user has named by its place needs no heading."""
        cells = dict.fromkeys(self.roles.values(), "") | self.header.cells
        self.table.require_no_stray_numbers(self.header._replace(cells=cells), self.rows)

    def find_unit(self, columns: Collection[int], headings: Iterable[str] | None = None) -> None:
        """From the headings of the times or, failing that and the user, the finest that a cell names."""
        texts = [*(map(self.header.text, columns) if headings is None else headings), *map(self.units.get, columns)]
        named = {unit for text in texts if text and (unit := unit_in(text))}
        if len(named) > 1:
            raise self.table.error(f"the times have different units, {' and '.join(sorted(named))}s", self.header)
        cells = {cell for row in self.rows for c, cell in row.cells.items() if isinstance(cell, str) and c in columns}
        in_cells = {unit for cell in cells if (unit := split_unit(cell)[1])}
        self.unit = named.pop() if named else self.unit
        if self.unit is None and len(in_cells) > 1 and any(row.is_number(c) for row in self.rows for c in columns):
            raise self.table.error("some times have units and some have none; say what those count with --unit")
        self.unit = self.unit or min(in_cells, key=UNIT_SECONDS.__getitem__, default=None)
        if in_cells:
            stopwatch = ", and 1:30 is an hour and a half" * any(":" in cell for cell in cells)
            notice("Times that name their unit are read in %ss (--unit)%s.", self.unit, stopwatch)

    def time(self, row: Row, column: int, text: str | None = None) -> float:
        """`text` is a part of the cell."""
        part = row if text is None else row._replace(cells={column: text})
        return read_duration(self.table, part, column, "a processing time", (self.unit, self.unit))

    def is_marked(self, row: Row, column: int) -> bool:
        """Whether the cell has the value of --not-eligible."""
        mark = self.options.not_eligible
        if mark is None or column not in row.cells or str(mark).casefold() == "none":
            return False
        if row.is_number(column) and Row(0, {0: mark}).is_number(0):
            return self.table.number(row, column, "a time") == self.table.numerals.read(str(mark), "a number")
        return row.text(column).casefold() == str(mark).casefold()


class Shape(NamedTuple):
    name: str
    # Given a row's roles and the rows from it on: the roles that it reads, if that row is its header.
    recognise: Callable[[Roles, list[Row]], Roles | None]
    read: Callable[[Source], Iterator[Entry]]


def only(roles: Roles, *wanted: str) -> Roles:
    return {role: columns for role, columns in roles.items() if role in wanted}
