"""The routings: for each product or job, its operations with their machines, times, waits and crews."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import NamedTuple

from agvshop.domain.errors import quoted
from agvshop.domain.limits import MAX_MACHINES, MAX_OPERATIONS, require_at_most
from agvshop.formats.notices import notice
from agvshop.formats.plant.agreement import agreed
from agvshop.formats.plant.centres import Centres
from agvshop.formats.plant.crews import Crews
from agvshop.formats.plant.timeline import Timeline
from agvshop.formats.plant.times import Terms, Timing
from agvshop.formats.roles.columns import add_further_roles
from agvshop.formats.shapes.shape import Entry, Key, Routings, Shape
from agvshop.formats.tables.names import Names
from agvshop.formats.tables.records import Record
from agvshop.formats.tables.screening import MARGIN
from agvshop.formats.tables.units import rate_unit_in, shop_unit, time_unit_in


class Choice(NamedTuple):
    timing: Timing
    record: Record


class Step(NamedTuple):
    """An operation, before an order gives it a quantity."""

    label: str | float  # what other tables call it
    choices: Mapping[str, Choice]  # by machine
    records: Sequence[Record]
    family: str | None
    wait: float
    uses: tuple[str, ...]
    power: Mapping[str, float]


@dataclass(frozen=True)
class Routing:
    name: str
    steps: Sequence[Step]

    @property
    def records(self) -> list[Record]:
        return [record for step in self.steps for record in step.records]

    def numbers_of(self, label: str | float) -> list[int]:
        """Of the operations that have this label, from 1."""
        return [number for number, step in enumerate(self.steps, 1) if step.label == label]


def read_entries(table: Routings, shape: Shape) -> list[Entry]:
    """Afterwards the table has all its roles and its unit, and only the rows that count."""
    entries = list(shape.read(table))
    if not entries and not table.unwanted:
        raise table.table.error("there are no operations under the header")
    table.rows = list({entry.row.number: entry.row for entry in entries}.values())
    if not table.is_mapped and table.machine_table is None:
        add_further_roles(table, shape.name, entries)
    for role in (role for role in ("piece_time", "rate", "setup") if role in table.columns and table.unit is None):
        label = table.unit_label(table.columns[role])
        if (unit := shop_unit(rate_unit_in(label) if role == "rate" else time_unit_in(label))) is not None:
            notice("Times count %ss, as the column %s does (--unit).", unit, quoted(table.heading(role)))
            table.unit = unit
    return entries


def read_routings(
    table: Routings, entries: Sequence[Entry], centres: Centres, timeline: Timeline, crews: Crews, families: Names
) -> dict[str, Routing]:
    grouped: dict[str, dict[Key, list[Entry]]] = {}
    for entry in entries:
        grouped.setdefault(entry.job, {}).setdefault(entry.key, []).append(entry)
    # What orders call for is counted exactly later, without those for no piece. Far more is not worth reading.
    count = sum(map(len, grouped.values()))
    if table.wanted is None or count > MARGIN * MAX_OPERATIONS:
        with table.table.at():
            require_at_most(count, MAX_OPERATIONS, "operations")
    reader = StepReader(table, centres, timeline, crews, families)
    is_labelled = not table.columns.keys().isdisjoint(("operation", "sequence"))
    routings = {}
    for name, own in grouped.items():
        keys = _in_order(name, own)
        steps = [reader.step(key.label if is_labelled else float(n), own[key]) for n, key in enumerate(keys, 1)]
        routings[name] = Routing(name, steps)
        for one, other in () if is_labelled else pairwise(step.records[0].row for step in steps):
            if one.cells == other.cells and one.number != other.number:
                notice(
                    "In %s, row %d repeats row %d, and is a second operation.",
                    table.table.place(),
                    other.number,
                    one.number,
                )
    return routings


def leave_out_unused(table: Routings, routings: Mapping[str, Routing], used: Collection[str]) -> None:
    unused = [record.row for name, routing in routings.items() if name not in used for record in routing.records]
    table.leave_out([*unused, *(row for rows in table.unwanted.values() for row in rows)], "no order calls for it")


def _in_order(job: str, keys: Collection[Key]) -> list[Key]:
    are_numbers = [isinstance(key.label, float) for key in keys]
    ordered = sorted(
        sorted(keys, key=lambda key: key.label) if all(are_numbers) else keys, key=lambda key: key.sequence or 0
    )
    if any(a.sequence is not None and a.sequence == b.sequence for a, b in pairwise(ordered)):
        notice("Job %s has different operations with one sequence number, so those run one after another.", job)
    elif ordered[0].sequence is None and any(are_numbers) and not all(are_numbers):
        notice("Job %s has both numbers and words as operations, so they run as listed.", job)
    return ordered


class StepReader:
    def __init__(self, table: Routings, centres: Centres, timeline: Timeline, crews: Crews, families: Names) -> None:
        self._table, self._timeline, self._crews, self._families = table, timeline, crews, families
        self._terms, self._choices_of = Terms(table, timeline), cache(centres.choices)

    def step(self, label: str | float, entries: Sequence[Entry]) -> Step:
        """An operation's rows must agree on its family, its wait and its crews, but each has its own power."""
        records, columns = [Record(self._table, entry.row) for entry in entries], self._table.columns
        choices, subject = self._choices(entries, records), f"this operation of {entries[0].job}"
        powers = {machine: choice.record.factor("power") for machine, choice in choices.items() if "power" in columns}
        return Step(
            label,
            choices,
            records,
            agreed(records, "family", subject, lambda record: self._families.add(record.name("family", "a family"))),
            agreed(records, "wait", subject, lambda record: self._timeline.duration(record, "wait", "the wait")) or 0,
            self._crews.agreed(records, subject),
            {machine: power for machine, power in powers.items() if power is not None},
        )

    def _choices(self, entries: Sequence[Entry], records: Sequence[Record]) -> dict[str, Choice]:
        choices: dict[str, Choice] = {}
        for entry, record in self._timed(entries, records):
            for name, time in entry.times.items():
                for machine, speed in self._choices_of(name).items():
                    choice = Choice(self._terms.timing(record, time, speed), record)
                    if (first := choices.setdefault(machine, choice)) is not choice:
                        _require_the_same(machine, first, choice)
        if len(choices) > MAX_MACHINES:
            with records[0].at():
                require_at_most(len(choices), MAX_MACHINES, "machines")
        if not choices:
            raise records[0].error("expected a time on at least one machine")
        return choices

    def _timed(self, entries: Sequence[Entry], records: Sequence[Record]) -> list[tuple[Entry, Record]]:
        """In a plant, a row with no time at all is no choice, unless its operation has no other."""
        pairs = [(entry, record) for entry, record in zip(entries, records, strict=True) if entry.times]
        if not (blank := [record for _, record in pairs if self._terms.is_blank(record)]):
            return pairs
        if not self._table.is_plant:
            found = f"found {quoted(blank[0].text('time'))}" if blank[0].text("time") else "it is blank"
            raise blank[0].error(f"expected a processing time, but {found}", "time")
        if len(blank) == len(pairs):
            notice("%s has no time, so its operation takes none.", blank[0].place())
            return pairs
        for record in blank:
            notice("%s has no time, so its machine is not eligible.", record.place())
            self._table.leave_out([record.row], "it has no time")
        return [(entry, record) for entry, record in pairs if not self._terms.is_blank(record)]


def _require_the_same(machine: str, first: Choice, second: Choice) -> None:
    if not all(map(math.isclose, first.timing, second.timing)):
        raise second.record.error(
            f"this operation already has the time {first.timing} on {machine}, in {first.record.place()}"
        )
    one, other = first.record.row, second.record.row
    if one.number != other.number:
        how = "repeats" if one.cells == other.cells else "gives a machine the same time as"
        notice("In %s, row %d %s row %d, and counts once.", first.record.table.place(), other.number, how, one.number)
        second.record.of.leave_out([other] * (how == "repeats"), "it repeats a row")
