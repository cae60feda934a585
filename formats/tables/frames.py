"""A pandas DataFrame as a table."""

from datetime import datetime, time, timedelta
from numbers import Real
from typing import TYPE_CHECKING, Any, TypeGuard

from agvshop.formats.tables.screening import Screen
from agvshop.formats.tables.table import Cell, Row, Table, cleaned, stopwatch, typed_cell

if TYPE_CHECKING:
    from pandas import DataFrame


def is_frame(source: object) -> "TypeGuard[DataFrame]":
    """Without the slow import of pandas."""
    return hasattr(source, "itertuples") and hasattr(source, "columns")


def frame_table(frame: "DataFrame", decimal: str | None, screen: Screen) -> Table:
    """The header is line 1. The index is a column too, unless it only numbers the rows."""
    index = frame.index
    has_labels = any(name is not None for name in index.names) or index.dtype.kind not in "iu"
    lead = list(index.names) * has_labels
    headings = [*lead, *(name[-1] if isinstance(name, tuple) else name for name in frame.columns)]
    labels = index.to_frame().itertuples(index=False, name=None) if has_labels else [()] * len(frame)
    lines = ((*label, *values) for label, values in zip(labels, frame.itertuples(index=False, name=None), strict=False))
    rows = (_row(number, values) for number, values in enumerate(lines, 2))
    unnamed = [None if str(heading).startswith("Unnamed: ") else heading for heading in headings]
    return Table(list(screen(row for part in ([_row(1, unnamed)], rows) for row in part if row.cells)), decimal)


def _row(number: int, values: Any) -> Row:
    return Row(number, {column: cell for column, value in enumerate(values) if (cell := _cell(value)) != ""})


def _cell(value: Any) -> Cell:
    import pandas as pd

    if isinstance(value, list | tuple | set):
        return ", ".join(map(str, value))
    if pd.isna(value) is True:
        return ""
    if isinstance(value, datetime):  # A frame cannot tell a whole day from its first moment.
        return str(value.date() if value.time() == time() else value)
    if isinstance(value, timedelta):
        return stopwatch(value)
    if isinstance(value, Real) and not isinstance(value, bool) and abs(float(value)) < 1e300:
        return float(value)
    return typed_cell(cleaned(str(value)))
