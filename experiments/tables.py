"""A report's tables: in full as CSV, and for readers as Markdown or on a page."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

from agvshop.domain.values import format_time
from agvshop.formats.tables.writing import csv_text


class Column(NamedTuple):
    key: str  # its heading in the CSV file
    heading: str | None  # for readers, who do not see a column that has none
    format: str = ""
    group: str = ""  # a heading over this column and its neighbours
    deviation: str | None = None  # the key of a column that follows this one after a ±


class Cell(NamedTuple):
    text: str
    is_best: bool = False
    deviation: str = ""
    mark: str = ""

    def __str__(self) -> str:
        return self.text + (self.deviation and f" ± {self.deviation}") + self.mark


@dataclass(frozen=True)
class ReportTable:
    """`best` and `marks` go by a row's number and a column's key."""

    stem: str
    title: str
    note: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[object]]
    best: frozenset[tuple[int, str]] = frozenset()
    marks: Mapping[tuple[int, str], str] = field(default_factory=dict)

    @property
    def shown(self) -> list[Column]:
        return [column for column in self.columns if column.heading is not None]

    @property
    def groups(self) -> list[tuple[str, int]]:
        return groups_of(self.shown)

    @property
    def numeric(self) -> list[bool]:
        """For each column that is shown."""
        positions = map(self.columns.index, self.shown)
        return [any(_is_number(row[position]) for row in self.rows) for position in positions]

    def cells(self) -> list[list[Cell]]:
        keys, shown = [column.key for column in self.columns], self.shown
        return [
            [self._cell(number, dict(zip(keys, row, strict=True)), column) for column in shown]
            for number, row in enumerate(self.rows)
        ]

    def _cell(self, number: int, row: Mapping[str, object], column: Column) -> Cell:
        place, deviation = (number, column.key), None if column.deviation is None else row[column.deviation]
        texts = _text(row[column.key], column.format), _text(deviation, column.format)
        return Cell(texts[0], place in self.best, texts[1], self.marks.get(place, ""))

    def csv(self) -> str:
        return csv_text([[column.key for column in self.columns], *self.rows])

    def markdown(self) -> str:
        def escaped(text: object) -> str:
            return re.sub(r"([\\`*_\[\]<>|&$~])", r"\\\1", str(text))

        headings = [escaped(f"{c.group}: {c.heading}" if c.group else c.heading) for c in self.shown]
        rows = [[f"**{escaped(cell)}**" if cell.is_best else escaped(cell) for cell in row] for row in self.cells()]
        rule = ["---:" if numeric else "---" for numeric in self.numeric]
        return "".join(f"| {' | '.join(line)} |\n" for line in (headings, rule, *rows))


def groups_of(columns: Sequence[Column]) -> list[tuple[str, int]]:
    """Each heading over some columns, or none, and how many it spans."""
    return [(group, len(list(members))) for group, members in groupby(column.group for column in columns)]


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _text(value: object, form: str) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return format(value, form) if form else format_time(value)
    return "" if value is None else str(value)
