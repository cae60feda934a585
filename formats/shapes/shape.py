"""What a shape is given and what it yields, and the error for a table that has none."""

import re
import shlex
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from agvshop.domain.errors import InputError, listed, or_reported, quoted
from agvshop.domain.values import format_time
from agvshop.formats.notices import notice
from agvshop.formats.numerals import is_numeral
from agvshop.formats.options import ReadOptions
from agvshop.formats.shapes.machine_names import MachineNames
from agvshop.formats.tables.headings import JOB, MACHINE, OPERATION, TIME, find_roles, is_lanes_header
from agvshop.formats.tables.records import Records
from agvshop.formats.tables.table import Row, Table
from agvshop.formats.tables.units import SECONDS, amount_of, read_duration, shop_unit, time_unit_in, unit_of_times

Roles = dict[str, list[int]]  # the columns of each
ROLES = {"job": JOB, "operation": OPERATION, "machine": MACHINE, "time": TIME}
IS_A_LAYOUT = "it is a floor plan, not a shop; give it with --layout, beside a file of operations"
WRITE_A_MAP = "write a map that says where everything is, starting from: agvshop map FILE"


class Key(NamedTuple):
    """Tells a job's operations apart. They run by `sequence`, or by `label` if all are numbers, or else as listed."""

    label: str | float
    sequence: float | None = None
    visit: int = 0  # of a name that comes again
    name: int = 0  # among different operations that share one number


class Entry(NamedTuple):
    """Some or all of the choices of one operation: machines or work centres, with times that are not yet rounded."""

    row: Row
    job: str
    key: Key
    times: dict[str, float]


@dataclass
class Routings(Records):
    """The table of operations. Its role `job` is a job, an order or a product.

    A shape adds to `used` each column that it reads beside those with roles.
    """

    options: ReadOptions = field(default_factory=ReadOptions)
    machines: MachineNames = field(default_factory=MachineNames)
    machine_table: Table | None = None  # where the machines stand on a sheet of their own
    is_plant: bool = False  # Then it holds routings that orders call for, and not the jobs themselves.
    wanted: Collection[str] | None = None  # the loose keys of those that need to be read
    unwanted: dict[str, list[Row]] = field(default_factory=dict)
    unit: str | None = None  # of the shop; at first what the user says
    machine_order: list[str] | None = None
    basis_words: Mapping[str, Sequence[str]] | None = None  # as a map names them
    _time_units: dict[int, str] = field(default_factory=dict)

    @property
    def spare_headings(self) -> Row:
        """The header, without the columns that are read."""
        taken = {*self.columns.values(), *self.used}
        return self.header._replace(cells={c: cell for c, cell in self.header.cells.items() if c not in taken})

    def require_no_stray_numbers(self) -> None:
        """A column that the user has named by its place needs no heading."""
        if not self.is_mapped:
            cells = dict.fromkeys(self.columns.values(), "") | self.header.cells
            self.table.require_no_stray_numbers(self.header._replace(cells=cells), self.rows)

    def find_unit(self, columns: Collection[int], above: Iterable[str] | None = None) -> None:
        """From the headings of the times, or the texts `above` them; failing that and the user, a cell's finest."""
        own = {column: time_unit_in(self.unit_label(column), in_brackets=above is not None) for column in columns}
        if above is None:
            for column in columns:
                with self.table.at(self.header, column):
                    own[column] = unit_of_times(self.unit_label(column), "the processing times")
        elif not all(own.values()) and not self.units.keys() & columns:  # "Oven (S)" is only a machine's name.
            own = {}
        named = {unit for unit in (*own.values(), *map(time_unit_in, above or ())) if unit}
        if len(named) > 1 and not (own and all(own.values())):
            raise self.table.error(f"the times have different units, {' and '.join(sorted(named))}s", self.header)
        usual = min(named, key=SECONDS.__getitem__, default=None)
        if usual and self.unit not in (None, shop_unit(usual)) and not self.is_plant:
            doubt = f"the heading of the times says {usual}s, but the unit is given as {self.unit}s"
            raise self.table.error(doubt, self.header)
        self._time_units = {column: unit for column in columns if (unit := own.get(column) or usual)}
        self.unit = self.unit or shop_unit(usual)

        cells = {row.text(c): cell for row in self.rows for c in columns if (cell := row.cells.get(c)) is not None}
        units = {amount_of(cell).unit for cell in cells.values()}
        in_cells = {unit for unit in units if unit is not None and unit in SECONDS}
        is_bare = (row.is_number(c) and not amount_of(row.cells[c]).unit for row in self.rows for c in columns)
        if self.unit is None and len(in_cells) > 1 and any(is_bare):
            raise self.table.error("some times have units and some have none; say what those count with --unit")
        self.unit = self.unit or shop_unit(min(in_cells, key=SECONDS.__getitem__, default=None))
        if in_cells:
            stopwatch = ", and 1:30 is an hour and a half" if any(":" in text for text in cells) else ""
            notice("Times that name their unit are read in %ss (--unit)%s.", self.unit, stopwatch)

    @or_reported(1.0)
    def time(self, row: Row, column: int, text: str | None = None) -> float:
        """`text` is a part of the cell."""
        part = row if text is None else row.with_cell(column, text)
        time = read_duration(self.table, part, column, "a processing time", self._time_units.get(column), self.unit)
        if time < 0:
            raise self.table.error(f"a processing time must not be negative, but is {part.text(column)}", row, column)
        return time

    def is_marked(self, row: Row, column: int) -> bool:
        """Whether the cell has the value of --not-eligible."""
        mark = self.options.not_eligible
        if mark is None or column not in row.cells or str(mark).casefold() == "none":
            return False
        if row.is_number(column) and (not isinstance(mark, str) or is_numeral(mark)):
            return self.table.number(row, column, "a time") == self.table.numerals.read(str(mark), "a number")
        return row.text(column).casefold() == str(mark).casefold()


class Shape(NamedTuple):
    name: str
    # Given a row's roles and the rows from it on: the roles that it reads, if that row is its header.
    recognise: Callable[[Roles, list[Row]], Roles | None]
    read: Callable[[Routings], Iterable[Entry]]


def only(roles: Roles, *wanted: str) -> Roles:
    return {role: columns for role, columns in roles.items() if role in wanted}


def filled(rows: Iterable[Row], column: int) -> Iterator[Row]:
    return (row for row in rows if not row.is_nothing(column))


def holds_times(rows: Iterable[Row], column: int) -> bool:
    return any(
        row.may_be_number(column) or amount_of(row.cells[column]).unit in SECONDS for row in filled(rows, column)
    )


def unknown_headings(table: Table, header: Row | None = None) -> InputError:
    header = header or table.widest_row
    if not header.cells:
        return table.error("it is empty")
    if is_lanes_header(header):
        return table.error(IS_A_LAYOUT)
    found = listed(quoted(header.text(column)) for column in sorted(header.cells))
    has_headings = not any(map(header.is_number, header.cells))
    shown = {role: own[0] for role, own in find_roles(header, ROLES).items() if len(own) == 1 and has_headings}
    pairs = [f"{role}={header.text(shown[role])[:40] if role in shown else 'HEADING'}" for role in ROLES]
    return table.error(
        f"expected the columns job and operation, then machine and time or a column for each machine, "
        f"but found {found}. Say which is which, as in --columns {shlex.quote(','.join(pairs))}"
        f"{'' if has_headings else ', where #3 is the third column'}; or list the machines with --machines. "
        f"For a plant's export, {WRITE_A_MAP}",
        header,
    )


# Numbers that stand for "not eligible", in a table that has no blank or dash to say so.

NINES, POWER_OF_TEN = re.compile("9{3,}"), re.compile("10{3,}")
DWARFS = 5  # A power of ten is a mark only if it is so many times the longest other time.


def without_marks(routings: Routings, entries: list[Entry], *, is_wide: bool) -> list[Entry]:
    """Only in a wide table can 0 be a mark."""
    if routings.options.not_eligible is not None or (routings.is_mapped and not is_wide):
        return entries
    operations: dict[object, dict[str, float]] = {}
    for entry in entries:
        operations.setdefault((entry.job, entry.key), {}).update(entry.times)
    machines = {machine for times in operations.values() for machine in times}
    is_full = all(len(times) == len(machines) for times in operations.values())
    if not is_wide and not is_full:
        return entries

    counts = Counter(time for times in operations.values() for time in times.values())
    unreal = {time for time in counts if NINES.fullmatch(format_time(time)) or (is_wide and not time)}
    choices = (times.values() for times in operations.values() if not unreal.issuperset(times.values()))
    marks = unreal.intersection(time for times in choices for time in times) | _power_of_ten(counts, unreal)
    if not marks:
        return entries
    shown = " and ".join(map(format_time, sorted(marks)))
    if not is_full:
        notice("The table has blanks or dashes, so %s is read as a time (--not-eligible).", shown)
        return entries
    stuck = [entry for entry in entries if entry.times and marks.issuperset(operations[entry.job, entry.key].values())]
    if stuck and marks <= unreal:
        doubt = f"{shown} seems to mean not eligible, but that leaves this operation no machine"
        raise routings.table.error(f"{doubt}; to keep every number, give --not-eligible none", stuck[0].row)
    if stuck:
        return entries
    notice("%s is read as not eligible, and not as a time. To keep every number, give --not-eligible none.", shown)
    return [
        e._replace(times={machine: time for machine, time in e.times.items() if time not in marks}) for e in entries
    ]


def _power_of_ten(counts: Counter[float], unreal: set[float]) -> set[float]:
    *others, longest = sorted(counts.keys() - unreal) or [0]
    is_mark = others and counts[longest] > 1 and longest >= DWARFS * others[-1]
    return {longest} if is_mark and POWER_OF_TEN.fullmatch(format_time(longest)) else set()
