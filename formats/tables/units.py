"""Units of time, in a heading or in the cell itself."""

import re
import unicodedata

from agvshop.domain.clock import UNIT_SECONDS
from agvshop.domain.values import valid_time
from agvshop.formats.numerals import is_numeral
from agvshop.formats.tables.table import Row, Table, heading_key

UNIT_WORDS = {
    "second": "s sec secs second seconds sek sekunde sekunden 秒",
    "minute": "min mins minute minutes minuten 分 分钟",
    "hour": "h hr hrs hour hours std stunde stunden 小时 时",
    "day": "d day days tag tage 天",
}
UNITS = {word: unit for unit, words in UNIT_WORDS.items() for word in words.split()}
_WITH_UNIT = re.compile(r"([-+0-9][0-9.,' ]{0,30}?) ?([^\W\d_]{1,10})\.?")
_STOPWATCH = re.compile(r"([0-9]{1,6}):([0-5][0-9])(?::([0-5][0-9]))?")


def unit_named(text: str) -> str | None:
    return UNITS.get(heading_key(text.strip("()[] ")))


def unit_in(heading: str) -> str | None:
    """The unit in a heading such as "Time (min)", "time_h", "Minutes" or "Time (min/piece)"."""
    text = unicodedata.normalize("NFKC", heading[:200]).casefold()
    bracket = re.search(r"[(\[] *(?:in )?([^\W\d_]+)", text)
    words = re.findall(r"[^\W_]+", text)
    return (UNITS.get(bracket[1]) if bracket else None) or (UNITS.get(words[-1]) if words else None)


def split_unit(text: str) -> tuple[str, str | None]:
    """A length of time such as "4 h" or "1:30:00", as its number and its unit. Any other text stays whole."""
    plain = " ".join(text[:60].split())
    if (found := _WITH_UNIT.fullmatch(plain)) and is_numeral(found[1]) and (unit := UNITS.get(found[2].casefold())):
        return found[1], unit
    if found := _STOPWATCH.fullmatch(plain):
        hours, minutes, seconds = (int(part or 0) for part in found.groups())
        return (
            (str(3600 * hours + 60 * minutes + seconds), "second") if seconds else (str(60 * hours + minutes), "minute")
        )
    return text, None


def converted(number: float, unit: str | None, wanted: str | None) -> float:
    if unit is None or wanted is None or unit == wanted:
        return number
    return round(number * UNIT_SECONDS[unit] / UNIT_SECONDS[wanted], 3)


def read_duration(
    table: Table, row: Row, column: int, what: str, units: tuple[str | None, str | None], *, signed: bool = False
) -> float:
    """`units` are the column's, and the one that is wanted. A unit in the cell goes before the column's."""
    cell, (unit, wanted) = row.cells.get(column, ""), units
    if isinstance(cell, str) and not cell.isdigit() and (split := split_unit(cell))[1] is not None and wanted:
        row, unit = row._replace(cells={column: split[0]}), split[1]
    number = converted(table.number(row, column, what), unit, wanted)
    with table.at(row, column):
        return valid_time(number, what, signed=signed)
