"""The routings: for each product or job, its operations with their machines, times, waits and crews.

An operation takes setup + (time + quantity x piece_time / per + quantity / rate) / speed. Its `basis`
or `batch` may make the time one for each piece, or for each batch that is begun.
"""

import math
import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cache, cached_property
from itertools import pairwise
from typing import NamedTuple

from agvshop.domain.errors import carrying_on, or_reported, quoted, report
from agvshop.domain.values import MAX_MACHINES, MAX_NAME_LENGTH, MAX_OPERATIONS, is_control, require_at_most
from agvshop.formats.notices import notice
from agvshop.formats.options import ReadOptions
from agvshop.formats.plant.centres import Centres, Crews
from agvshop.formats.plant.timeline import Timeline
from agvshop.formats.roles.columns import add_further_roles
from agvshop.formats.roles.kinds import Tables
from agvshop.formats.shapes.machine_names import UNKNOWN
from agvshop.formats.shapes.shape import Entry, Key, Routings, Shape
from agvshop.formats.tables.dates import stands_for_none
from agvshop.formats.tables.headings import BASIS, OPERATION_NAME, TERMS, VALIDITY, Names, find_roles, loose_key
from agvshop.formats.tables.records import Record, Records, agreed, single_columns
from agvshop.formats.tables.screening import MARGIN
from agvshop.formats.tables.table import Cell, heading_key
from agvshop.formats.tables.units import (
    ASK_FOR_UNIT,
    converted,
    is_per_piece,
    rate_unit_in,
    read_duration,
    shop_unit,
    unit_of_times,
)

BASIS_WORDS = {
    "lot": "lot order job operation fixed setup run los jelos prolos auftrag 批 每批".split(),
    "piece": "piece pieces pc pcs each ea unit units item part variable stück jestück prostück 件 每件".split(),
}


class Timing(NamedTuple):
    per_lot: float
    per_piece: float
    per_batch: float = 0
    batch: float = 1

    def of(self, quantity: float) -> float:
        batches = self.per_batch and math.ceil(round(quantity / self.batch, 9))
        return self.per_lot + (self.per_piece and quantity * self.per_piece) + batches * self.per_batch

    def __str__(self) -> str:
        parts = [f"{self.per_lot:.10g}"] if self.per_lot or not (self.per_piece or self.per_batch) else []
        parts += [f"{self.per_batch:.10g} for each {self.batch:.10g}"] if self.per_batch else []
        return " + ".join(parts + ([f"{self.per_piece:.10g} a piece"] if self.per_piece else []))


def time_is_per_piece(table: Routings) -> bool:
    is_headed_so = "time" in table.columns and not table.is_mapped and is_per_piece(table.heading("time"))
    return "piece_time" not in table.columns and (table.options.quantity == "batch" or is_headed_so)


def counts_pieces(table: Routings) -> bool:
    return time_is_per_piece(table) or not table.columns.keys().isdisjoint(("piece_time", "rate", *BASIS))


def _timed_roles(table: Routings) -> list[str]:
    """Those that hold an operation's time, the main one first. A table with a column for each machine has none."""
    roles = ("time", "piece_time", "rate", "setup") if "machine" in table.columns else ()
    return [role for role in roles if role in table.columns]


class Terms:
    """Reads the columns beside the plain time, which a shape has read already."""

    def __init__(self, table: Routings, timeline: Timeline) -> None:
        self._table, self._unit, self._is_per_piece = table, timeline.unit, time_is_per_piece(table)
        self._columns = {role: table.columns[role] for role in TERMS if role in table.columns}
        self._units = {role: timeline.unit_of(table, role) for role in self._columns.keys() & {"setup", "piece_time"}}
        timed = _timed_roles(table)
        self._timed_columns, self.main_role = [table.columns[role] for role in timed], timed[0] if timed else ""
        self._known: dict[str, dict[Cell, float | None]] = {role: {} for role in self._columns}

    def is_blank(self, record: Record) -> bool:
        return bool(self._timed_columns) and all(map(record.row.is_nothing, self._timed_columns))

    @or_reported(Timing(1, 0))
    def timing(self, record: Record, time: float, speed: float) -> Timing:
        terms: dict[str, float | None] = {}
        for role, column in self._columns.items():
            # An export repeats few texts many times. Numbers that are equal may differ in their formats.
            cell, known = record.row.cells.get(column, ""), self._known[role]
            if type(cell) is not str or cell not in known:
                known[cell] = self._read(record, role, column) if record.has(role) else None
            terms[role] = known[cell]
        basis = self._basis(record, time)
        piece_time = (terms.get("piece_time") or 0) + time * (basis == "piece")
        per, rate = terms.get("per"), terms.get("rate")
        if piece_time and per == 0:
            raise record.error("expected the number of pieces that the time is for, but found 0", "per")
        if rate == 0 and not (time or piece_time):
            raise record.error("at a rate of 0 it would never end; leave the row out, in a map with where", "rate")
        per_piece = piece_time / (per or 1) + (1 / rate if rate else 0)
        per_lot = (terms.get("setup") or 0) + time * (basis == "lot") / speed
        batch = (time / speed, record.number("batch", "the size of a batch")) if basis == "batch" else ()
        return Timing(per_lot, per_piece / speed, *batch)

    def _basis(self, record: Record, time: float) -> str:
        """What a row's plain time is for: the `lot`, each `piece` or each `batch`."""
        table = self._table
        if record.has("batch") and record.number("batch", "the size of a batch"):
            if "time" not in table.columns and self._timed_columns:
                raise record.error("a batch size is for the role time, but there is no such column", "batch")
            return "batch"
        if record.has("basis"):
            words = table.basis_words or BASIS_WORDS
            word = heading_key(record.text("basis"))
            found = [basis for basis, own in words.items() if word in own or word.removeprefix("per") in own]
            if not found:
                choices = " or ".join(quoted(own[0]) for own in words.values())
                advice = 'a map can name the words, as in basis = { column = "Type", lot = "L", piece = "P" }'
                raise record.error(f"expected {choices}, but found {quoted(record.text('basis'))}; {advice}", "basis")
            return found[0]
        is_settled = self._is_per_piece or table.options.quantity or table.is_mapped or "piece_time" in table.columns
        for role in (role for role in BASIS if role in table.columns and time and not is_settled):
            advice = "fill it in, or say what blanks mean with --quantity batch or --quantity as-is"
            raise record.error(f"it is blank, so this time may be for the lot or for each piece; {advice}", role)
        return "piece" if self._is_per_piece else "lot"

    @or_reported(1.0)
    def _read(self, record: Record, role: str, column: int) -> float:
        if role == "per":
            return record.number(role, "a number of pieces")
        if role == "rate":
            unit = rate_unit_in(record.text(role)) or rate_unit_in(self._table.unit_label(column))
            if unit is not None and self._unit is None:
                raise record.error(f"the rate is for each {unit}, so {ASK_FOR_UNIT}", role)
            return record.number(role, "a rate") / converted(1, unit, self._unit)
        what = "a set-up time" if role == "setup" else "a time for each piece"
        length = read_duration(self._table.table, record.row, column, what, self._units[role], self._unit)
        if length < 0:
            raise record.error(f"a time must not be negative, but is {quoted(record.text(role))}", role)
        return length


class Choice(NamedTuple):
    timing: Timing
    record: Record


class RoutingStep(NamedTuple):
    """An operation, before an order gives it a quantity."""

    label: str | float  # what other tables call it
    sequence: float | None
    name: str
    choices: Mapping[str, Choice]  # by machine
    records: Sequence[Record]
    family: str | None
    wait: float
    uses: tuple[str, ...]
    power: Mapping[str, float]


@dataclass(frozen=True)
class Routing:
    name: str
    steps: Sequence[RoutingStep]

    @property
    def records(self) -> list[Record]:
        return [record for step in self.steps for record in step.records]

    @cached_property
    def labels(self) -> tuple[list[str], list[str]]:
        """What the floor calls its operations: their numbers, each made unique, and their names."""
        numbers, names, seen = [], [], Counter[str]()
        for position, (label, sequence, name, *_) in enumerate(self.steps, 1):
            is_word = isinstance(label, str) and not re.search("[0-9]", label)
            number = label if not is_word else position if sequence is None else sequence
            text = number[:100].strip() if isinstance(number, str) else f"{number:.15g}"
            seen[text] += 1
            numbers.append(text if seen[text] == 1 else f"{text} ({seen[text]})")
            names.append(_printable(str(label) if is_word else name))
        return [*map(_printable, numbers)], names

    def numbers_of(self, label: str | float) -> list[int]:
        """Of the operations that have this label, from 1."""
        return [number for number, step in enumerate(self.steps, 1) if step.label == label]


def _printable(text: str) -> str:
    return "".join(" " if is_control(c) else c for c in text)[:MAX_NAME_LENGTH].strip()


def read_entries(table: Routings, shape: Shape, has_quantities: bool = False) -> list[Entry]:
    """Afterwards the table has all its roles and its unit, and only the rows that count."""
    entries = list(shape.read(table))
    if not entries and not table.unwanted:
        raise table.table.error("there are no operations under the header")
    table.rows = list({entry.row.number: entry.row for entry in entries}.values())
    if not table.is_mapped and table.machine_table is None:
        add_further_roles(table, shape.name, entries, has_quantities)
    # The unit is that of the main column of times. No other column can speak for it.
    if table.unit is None and (timed := _timed_roles(table)):
        label = table.unit_label(table.columns[timed[0]])
        table.unit = shop_unit(rate_unit_in(label) if timed[0] == "rate" else unit_of_times(label, "the times"))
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
        keys = _in_order(name, own, table)
        steps = [reader.step(key if is_labelled else Key(float(n)), own[key]) for n, key in enumerate(keys, 1)]
        routings[name] = Routing(name, steps)
        for one, other in () if is_labelled else pairwise(step.records[0].row for step in steps):
            if one.cells == other.cells and one.number != other.number:
                advice = "delete it, or if it is a second operation, add a column of operations"
                report(table.table.error(f"row {other.number} repeats row {one.number}; {advice}", other))
    return routings


def leave_out_unused(table: Routings, routings: Mapping[str, Routing], used: Collection[str]) -> None:
    unused = [record.row for name, routing in routings.items() if name not in used for record in routing.records]
    table.leave_out([*unused, *(row for rows in table.unwanted.values() for row in rows)], "no order calls for it")


def _in_order(job: str, entries: Mapping[Key, Sequence[Entry]], table: Routings) -> list[Key]:
    numbers = [key.label for key in entries if isinstance(key.label, float)]
    by_label = sorted(entries, key=lambda key: key.label) if len(numbers) == len(entries) else entries
    ordered = sorted(by_label, key=lambda key: key.sequence or 0)
    if any(b.name or (a.sequence is not None and a.sequence == b.sequence) for a, b in pairwise(ordered)):
        notice("%s has different operations with one sequence number, so those run one after another.", job)
    column = table.columns.get("sequence", table.columns.get("operation"))
    for word in [key for key in ordered if isinstance(key.label, str) and key.sequence is None and numbers][:1]:
        if numbers != sorted(numbers) or not re.fullmatch(r"[0-9]+ ?[A-Za-z]", str(word.label)):
            doubt = f"the other operations of {job} are numbers, so {quoted(word.label)} has no place among them"
            report(table.table.error(f"{doubt}; give it a number", entries[word][0].row, column))
    return ordered


class StepReader:
    def __init__(self, table: Routings, centres: Centres, timeline: Timeline, crews: Crews, families: Names) -> None:
        self._table, self._timeline, self._crews, self._families = table, timeline, crews, families
        self._terms, self._choices_of = Terms(table, timeline), cache(centres.choices)
        named = {} if table.is_mapped else find_roles(table.spare_headings, {"name": OPERATION_NAME})
        is_named = table.is_plant and table.columns.keys() >= {"sequence", "operation"}
        self._names = table.columns["operation"] if is_named else named.get("name", [-1])[0]

    def step(self, key: Key, entries: Sequence[Entry]) -> RoutingStep:
        """An operation's rows must agree on its family, its wait and its crews, but each has its own power."""
        records, columns = [Record(self._table, entry.row) for entry in entries], self._table.columns
        choices, subject = self._choices(entries, records), f"this operation of {entries[0].job}"
        powers = {machine: choice.record.factor("power") for machine, choice in choices.items() if "power" in columns}
        return RoutingStep(
            key.label,
            key.sequence,
            next(
                filter(
                    None, (entry.row.text(self._names) for entry in entries if not entry.row.is_nothing(self._names))
                ),
                "",
            ),
            choices,
            records,
            agreed(records, "family", subject, lambda record: self._families.add(record.name("family", "a family"))),
            agreed(records, "wait", subject, lambda record: self._timeline.duration(record, "wait", "the wait")) or 0,
            self._crews.agreed(records, subject),
            {machine: power for machine, power in powers.items() if power is not None},
        )

    def _choices(self, entries: Sequence[Entry], records: Sequence[Record]) -> dict[str, Choice]:
        choices: dict[str, Choice] = {}
        for entry, record in zip(entries, records, strict=True):
            if entry.times and self._terms.is_blank(record):
                advice = "give it one, or 0 if it takes none, or delete the row"
                report(record.error(f"row {record.row.number} has no time; {advice}", self._terms.main_role))
            for name, time in entry.times.items():
                for machine, speed in self._choices_of(name).items():
                    choice = Choice(self._terms.timing(record, time, speed), record)
                    if (first := choices.setdefault(machine, choice)) is not choice and machine != UNKNOWN:
                        with carrying_on():
                            _require_the_same(machine, first, choice)
        if len(choices) > MAX_MACHINES:
            with records[0].at():
                require_at_most(len(choices), MAX_MACHINES, "machines")
        if not choices:
            report(records[0].error("expected a time on at least one machine"))
        return choices or {UNKNOWN: Choice(Timing(1, 0), records[0])}


def _require_the_same(machine: str, first: Choice, second: Choice) -> None:
    if not all(map(math.isclose, first.timing, second.timing)):
        raise second.record.error(
            f"this operation already has the time {first.timing} on {machine}, in {first.record.place()}"
        )
    one, other = first.record.row, second.record.row
    if one.number != other.number:
        how = "repeats" if one.cells == other.cells else "gives a machine the same time as"
        notice("In %s, row %d %s row %d, and counts once.", first.record.table.place(), other.number, how, one.number)
        second.record.of.leave_out(([other] if how == "repeats" else []), "it repeats a row")


# Leaves out the rows of a routing that are not valid at time 0.

MIDNIGHT = datetime.min.time()


def keep_valid_rows(tables: Tables, options: ReadOptions) -> None:
    """This goes before all else, since an expired row may belong to another version or operation."""
    table = tables.routings
    if not table.is_mapped:
        found = find_roles(table.spare_headings, VALIDITY, options.named_columns)
        table.columns |= single_columns(table.table, table.header, found)
    if not (dated := [record for record in table if any(map(record.has, VALIDITY))]):
        return
    own: Mapping[str, Records] = tables.lists | {"validity": table}
    timeline = Timeline(own, table.unit or "minute", tables.settings.start, options)
    if timeline.clock is None:
        role = next(filter(dated[0].has, VALIDITY))
        raise dated[0].error("a row counts only if it is valid at time 0, so say when that is (--start)", role)
    expired = set()
    for record in dated:
        with carrying_on():
            expired |= set() if _is_valid(record, timeline, timeline.clock.start) else {record.row.number}
    if expired:
        _leave_out(tables, expired, f"{timeline.clock.start:%Y-%m-%d %H:%M}")


def _is_valid(record: Record, timeline: Timeline, moment: datetime) -> bool:
    """A last day with no time of day counts whole."""
    first, last = (
        timeline.date(record, role) if record.has(role) and not _is_open(record.text(role)) else None
        for role in VALIDITY
    )
    now = datetime.combine(moment, MIDNIGHT) if last and last.moment.time() == MIDNIGHT else moment
    return (first is None or first.moment <= moment) and (last is None or now <= last.moment)


def _is_open(text: str) -> bool:
    return text == "0" or stands_for_none(text, None)


def _leave_out(tables: Tables, expired: set[int], moment: str) -> None:
    table = tables.routings
    for role in table.columns.keys() & {"job", "sequence"}:
        table.fill_down(role)
    kept = {loose_key(record.text("job")) for record in table if record.row.number not in expired}
    for name, record in {loose_key(record.text("job")): record for record in table}.items():
        if name and name not in kept and (table.wanted is None or name in table.wanted):
            report(record.error(f"no row of {record.text('job')} is valid at time 0, which is {moment} (--start)"))
    notice("In %s, rows that are not valid at %s are left out.", table.table.place(), moment)
    table.leave_out((row for row in table.rows if row.number in expired), "it is not valid at time 0")
    table.rows = [row for row in table.rows if row.number not in expired]
