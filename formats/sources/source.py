"""A source of tables, each of which has a title and is read only when it is asked for."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime, time, timedelta
from functools import partial
from itertools import chain
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, TypeGuard

from agvshop.domain.errors import InputError, quoted
from agvshop.formats.notices import notice
from agvshop.formats.tables.screening import Screen, screen_repeats
from agvshop.formats.tables.table import Cell, Row, Table, cleaned, number_cell, stopwatch, typed_cell


@dataclass
class Source:
    readers: Mapping[str, Callable[[Screen], Table]]  # by title
    noun: str = "table"  # what messages call one of them
    hidden: Collection[str] = ()
    _read: dict[str, Table] = field(default_factory=dict)

    @classmethod
    def of(cls, table: Table) -> "Source":
        return cls({"": lambda _: table})

    @property
    def titles(self) -> list[str]:
        return list(self.readers)

    def peek(self, title: str, screen: Screen = iter) -> Table:
        if title not in self._read:
            self._read[title] = self.readers[title](screen)
        return self._read[title]

    def take(self, title: str, screen: Screen = iter) -> Table:
        """A table that will be used, so that its notices are due."""
        table = self.peek(title, screen)
        for message in table.notices:
            notice(message)
        return table


# pandas DataFrames as tables.

if TYPE_CHECKING:
    from pandas import DataFrame


def is_frame(source: object) -> "TypeGuard[DataFrame]":
    """Without the slow import of pandas."""
    return hasattr(source, "itertuples") and hasattr(source, "columns")


def open_frames(frames: Mapping[Any, Any], decimal: str | None) -> Source:
    for title in (title for title, frame in frames.items() if not is_frame(frame)):
        raise InputError(f"expected a DataFrame under {quoted(title)}, not {quoted(frames[title])}")
    return Source({str(t): partial(frame_table, frame, decimal, title=f"table {t}") for t, frame in frames.items()})


def frame_table(frame: "DataFrame", decimal: str | None, screen: Screen, title: str | None = None) -> Table:
    """The header is line 1. The index is a column too, unless it only numbers the rows."""
    index = frame.index
    has_labels = any(name is not None for name in index.names) or index.dtype.kind not in "iu"
    labels = [index.get_level_values(level) for level in range(index.nlevels * has_labels)]
    names = [
        *list(index.names)[: len(labels)],
        *(name[-1] if isinstance(name, tuple) else name for name in frame.columns),
    ]
    headings = ("" if str(name).startswith("Unnamed: ") else _cell(name) for name in names)
    columns = [*labels, *(column for _, column in frame.items())]
    lines = chain([headings], zip(*map(_cells, columns), strict=True))
    rows = (Row(n, {c: cell for c, cell in enumerate(cells) if cell != ""}) for n, cells in enumerate(lines, 1))
    return Table(screen(screen_repeats(row for row in rows if row.cells)), decimal, file=title)


def _cells(column: Any) -> Iterable[Cell]:
    kind = getattr(column.dtype, "categories", column).dtype
    if kind.kind == "f" and kind.itemsize < 8:
        # Widening would turn 12.3 into 12.300000191, so it goes through the shortest text that means the same.
        column = column.astype(f"float{8 * kind.itemsize}").to_numpy().astype(str).astype(float)
    return map(_cell, column)


def _cell(value: Any) -> Cell:
    if isinstance(value, str):
        return typed_cell(cleaned(value))
    if type(value) in (int, float):
        return number_cell(value) if value == value else ""

    import numpy as np
    import pandas as pd

    if isinstance(value, list | tuple | set | np.ndarray):
        return f"[{', '.join(map(str, value))}]" if len(value) > 1 else "".join(map(str, value))
    if pd.isna(value) is True:
        return ""
    if isinstance(value, datetime):  # A frame cannot tell a whole day from its first moment.
        return str(value.date() if value.time() == time() else value)
    if isinstance(value, timedelta | np.timedelta64):
        return stopwatch(pd.Timedelta(value).to_pytimedelta())
    if isinstance(value, Real) and not isinstance(value, bool):
        exact = str(value) if isinstance(value, np.floating) else value
        return number_cell(int(value) if isinstance(value, Integral) else float(exact))
    return typed_cell(cleaned(str(value)))
