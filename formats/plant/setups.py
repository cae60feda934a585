"""The table Set-ups: a row for each change of family, or a matrix of them."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import NamedTuple

from agvshop.domain.errors import carrying_on, quoted
from agvshop.domain.values import MAX_FAMILIES, MAX_SETUP_CELLS, require_at_most
from agvshop.formats.notices import notice
from agvshop.formats.plant.centres import Centres
from agvshop.formats.plant.timeline import Timeline
from agvshop.formats.tables.headings import Names
from agvshop.formats.tables.records import Record, Records
from agvshop.formats.tables.table import ADDED_COLUMNS, DASHES, SAVED_AS_ZERO, NoValue, Row
from agvshop.formats.tables.units import SECONDS, amount_of, unit_of_matrix

ANY_FAMILY = "*"
MOST_KEPT_UNUSED = 1_000_000
Setups = dict[str, dict[str, float]]


def families_in(table: Records) -> tuple[set[str], set[str]]:
    """Those that are changed from, and those that are changed to."""
    if "time" in table.columns:
        return {record.text("from") for record in table}, {record.text("to") for record in table}
    above = (table.header.text(column) for column in table.header.cells if column > table.columns["from"])
    return {record.text("from") for record in table}, set(above)


class Change(NamedTuple):
    machines: list[str]
    before: list[str]
    after: list[str]
    stars: int  # how many of the two sides are for any family
    time: float | None

    @property
    def precedence(self) -> tuple[float, ...]:
        """Naming a family counts most, and then naming few machines. Where two rows with a * meet, the longer holds."""
        return -self.stars, -len(self.machines), self.stars and (self.time or 0)

    @property
    def size(self) -> int:
        return len(self.machines) * len(self.before) * len(self.after)


def read_setups(table: Records, centres: Centres, timeline: Timeline, families: Names) -> dict[str, Setups]:
    """By machine. `families` are those in use."""
    changes = list(_read_changes(table, centres, timeline, families))
    named = {family for change in changes for family in (*change.before, *change.after)}
    if len(named) > MAX_FAMILIES or sum(change.size for change in changes) > MOST_KEPT_UNUSED:
        # A plant lists the changes between all its products, but those that nobody ordered never happen.
        changes = [change for change in changes if change.before[0] in families and change.after[0] in families]
    with table.table.at():
        require_at_most(sum(change.size for change in changes), MAX_SETUP_CELLS, "set-ups")
    setups: dict[str, Setups] = defaultdict(lambda: defaultdict(dict))
    for change in sorted(changes, key=lambda change: change.precedence):
        for machine, before, after in product(change.machines, change.before, change.after):
            if change.time is None:
                setups[machine][before].pop(after, None)
            elif before != after or not change.stars:
                setups[machine][before][after] = change.time
    return setups


def _read_changes(table: Records, centres: Centres, timeline: Timeline, families: Names) -> Iterator[Change]:
    seen: dict[tuple[str, ...], tuple[float, Record]] = {}
    # A table of set-ups repeats few names and times many times, so each is read once.
    names, machines, times = dict[str, str](), dict[object, list[str]](), dict[object, float | None]()
    every = list(families)
    for record in _records(table):
        where, typed = (record.text("machine"), record.text("centre")), (record.text("from"), record.text("to"))
        with carrying_on():
            for role, text in zip(("from", "to"), typed, strict=True):
                names[text] = names.get(text) or families.find(record.name(role, "a family"), in_any_case=False) or text
            before, after = names[typed[0]], names[typed[1]]
            if (cell := record.text("time")) not in times or not record.is_number("time"):
                times[cell] = _time(record, before == after != ANY_FAMILY, timeline)
            first = seen.setdefault((*where, before, after), (times[cell] or 0, record))
            if first[0] != (times[cell] or 0):
                raise record.error(f"the set-up from {before} to {after} has another time in {first[1].place()}")
            sides = [every if name == ANY_FAMILY and name not in families else [name] for name in (before, after)]
            machines[where] = machines.get(where) or centres.meant(record)
            if all(sides):
                yield Change(machines[where], sides[0], sides[1], sum(side is every for side in sides), times[cell])


def _records(table: Records) -> Iterator[Record]:
    """A matrix's cell is read as if its heading stood beside it, in a column `to`."""
    if "time" in table.columns:
        yield from table.without_remarks()
        return
    labels = table.columns["from"]
    unit = unit_of_matrix(table.table, table.header, labels)
    by_column = {
        column: replace(
            table,
            header=Row(table.header.number, {column: f"({unit})"} if unit else {}),
            columns=table.columns | {"time": column, "to": ADDED_COLUMNS},
        )
        for column in table.header.cells
        if column > labels and column not in table.columns.values()
    }
    for row in table.rows:
        own = {column: row.cells[column] for column in table.columns.values() if column in row.cells}
        for column in sorted(row.cells.keys() & by_column.keys()):
            cells = own | {column: row.cells[column], ADDED_COLUMNS: table.header.cells[column]}
            yield Record(by_column[column], Row(row.number, cells))


def _time(record: Record, is_to_itself: bool, timeline: Timeline) -> float | None:
    """None for no set-up."""
    cell = record.row.cells.get(record.column("time"), "")
    is_error = isinstance(cell, NoValue) and not (is_to_itself and cell is SAVED_AS_ZERO)
    if record.is_number("time") or amount_of(cell).unit in SECONDS or is_error or (cell == "" and not is_to_itself):
        return timeline.duration(record, "time", "a set-up time")
    if cell in DASHES and not is_to_itself:
        notice("%s: the dash is read as no set-up. A forbidden change cannot be said.", record.place("time"))
    elif not is_to_itself:
        doubt = f"{quoted(cell)} probably forbids this change, which cannot be said"
        raise record.error(f"expected a set-up time; {doubt}. Give a long time instead, or 0 for none", "time")
    return None
