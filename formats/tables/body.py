"""Rows under a header that are no data: units, and totals."""

import math
import re
from collections.abc import Collection
from contextlib import suppress

from agvshop.domain.errors import InputError
from agvshop.formats.tables.table import NoValue, Row, Table, heading_key
from agvshop.formats.tables.units import UNITS

OTHER_UNITS = "m mm cm km mmin kmh kg t pcs pc pieces stk stück 件 个 unit units einheit 单位 id text date datum"
UNIT_KEYS = frozenset([*UNITS, *OTHER_UNITS.split(), ""])
_TOTALS = re.compile("(grand|sub)?totals?|sum|summe|(zwischen|gesamt)summe|gesamt|insgesamt|合计|总计|小计")


def is_units_row(row: Row, header: Row) -> bool:
    texts = [row.text(column) for column in row.cells if not row.is_nothing(column)]
    if any(map(row.may_be_number, row.cells)) or max(row.cells) <= min(header.cells, default=0):
        return False
    return all(text[0] + text[-1] in ("()", "[]") or heading_key(text) in UNIT_KEYS for text in texts) and (
        bool(texts) or min(header.cells, default=0) not in row.cells or row.is_nothing(min(row.cells))
    )


def is_total_word(text: str) -> bool:
    return bool(_TOTALS.fullmatch(heading_key(text)))


def says_total(row: Row) -> bool:
    """Whether it begins with a word such as Total, or "J1 total"."""
    text = row.text(min(row.cells))
    return any(map(is_total_word, (text, *text[:200].split())))


def sums_up(table: Table, row: Row, above: Collection[Row]) -> bool:
    """A job or a vehicle may be called Total, so the numbers must bear it out."""
    others = sorted(row.cells)[1:]
    if not (above and says_total(row) and all(row.may_be_number(c) or row.is_nothing(c) for c in others)):
        return False
    for column in filter(row.may_be_number, others):
        if isinstance(row.cells[column], NoValue):
            return True
        with suppress(InputError):
            total = sum(table.number(other, column, "") for other in above if other.is_number(column))
            if total and math.isclose(total, table.number(row, column, ""), rel_tol=1e-6):
                return True
    return False
