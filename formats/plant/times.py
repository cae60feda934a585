"""An operation takes setup + (time + quantity x piece_time / per + quantity / rate) / speed."""

from typing import NamedTuple

from agvshop.domain.errors import quoted
from agvshop.formats.plant.timeline import Timeline
from agvshop.formats.shapes.shape import Routings
from agvshop.formats.tables.headings import TERMS
from agvshop.formats.tables.records import Record
from agvshop.formats.tables.table import Cell
from agvshop.formats.tables.units import converted, is_per_piece, rate_unit_in, read_duration


class Timing(NamedTuple):
    per_lot: float
    per_piece: float

    def __str__(self) -> str:
        parts = [f"{self.per_lot:.10g}"] * bool(self.per_lot or not self.per_piece)
        return " + ".join(parts + [f"{self.per_piece:.10g} a piece"] * bool(self.per_piece))


def time_is_per_piece(table: Routings) -> bool:
    is_headed_so = "time" in table.columns and not table.is_mapped and is_per_piece(table.heading("time"))
    return "piece_time" not in table.columns and (table.options.quantity == "batch" or is_headed_so)


def counts_pieces(table: Routings) -> bool:
    return time_is_per_piece(table) or not table.columns.keys().isdisjoint(("piece_time", "rate"))


class Terms:
    """Reads the columns beside the plain time, which a shape has read already."""

    def __init__(self, table: Routings, timeline: Timeline) -> None:
        self._table, self._unit, self._is_per_piece = table, timeline.unit, time_is_per_piece(table)
        self._columns = {role: table.columns[role] for role in TERMS if role in table.columns}
        self._units = {role: timeline.unit_of(table, role) for role in self._columns.keys() & {"setup", "piece_time"}}
        timed = ("time", "setup", "piece_time", "rate") if "machine" in table.columns else ()
        self._timed_columns = [table.columns[role] for role in timed if role in table.columns]
        self._known: dict[str, dict[Cell, float | None]] = {role: {} for role in self._columns}

    def is_blank(self, record: Record) -> bool:
        return bool(self._timed_columns) and all(map(record.row.is_nothing, self._timed_columns))

    def timing(self, record: Record, time: float, speed: float) -> Timing:
        terms: dict[str, float | None] = {}
        for role, column in self._columns.items():
            # An export repeats few texts many times. Numbers that are equal may differ in their formats.
            cell, known = record.row.cells.get(column, ""), self._known[role]
            if type(cell) is not str or cell not in known:
                known[cell] = self._read(record, role, column) if record.has(role) else None
            terms[role] = known[cell]
        piece_time, per, rate = (
            (terms.get("piece_time") or 0) + time * self._is_per_piece,
            terms.get("per"),
            terms.get("rate"),
        )
        if piece_time and per == 0:
            raise record.error("expected the number of pieces that the time is for, but found 0", "per")
        if rate == 0 and not (time or piece_time):
            raise record.error("at a rate of 0 it would never end; leave the row out, in a map with where", "rate")
        per_piece = piece_time / (per or 1) + (1 / rate if rate else 0)
        return Timing((terms.get("setup") or 0) + time * (not self._is_per_piece) / speed, per_piece / speed)

    def _read(self, record: Record, role: str, column: int) -> float:
        if role == "per":
            return record.number(role, "a number of pieces")
        if role == "rate":
            unit = rate_unit_in(record.text(role)) or rate_unit_in(self._table.unit_label(column))
            return record.number(role, "a rate") / converted(1, unit, self._unit)
        what = "a set-up time" if role == "setup" else "a time for each piece"
        length = read_duration(self._table.table, record.row, column, what, self._units[role], self._unit)
        if length < 0:
            raise record.error(f"a time must not be negative, but is {quoted(record.text(role))}", role)
        return length
