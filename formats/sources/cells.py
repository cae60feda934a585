"""What a workbook's cell means, by its value and its number format."""

import datetime
import re
from functools import lru_cache
from typing import Any, NamedTuple

from openpyxl.utils.datetime import from_excel

from agvshop.formats.tables.table import Cell, NoValue, Shown, cleaned, number_cell, stopwatch
from agvshop.formats.tables.units import known_unit

EAST_ASIAN_DATES = frozenset([*range(27, 37), *range(50, 59)])  # built-in formats that openpyxl does not know
EAST_ASIAN = "On the sheet %s, cells in an East Asian date format are read as dates and times."
ESCAPED = "On the sheet %s, codes such as _x000D_ are read as the line breaks and spaces that they stand for."
NO_HOUR = "On the sheet %s, a date whose format shows no hour is a whole day."
FRACTIONS = "On the sheet %s, durations keep their fractions of a second."
ESCAPED_UNDERSCORE = "_x005F_"
_ESCAPE = re.compile("_x([0-9A-Fa-f]{4})_")
_TOKEN = re.compile(r'"([^"]*)"|\\(.)|\[[^\]]*\]|[_*].|(General|.)', re.IGNORECASE)


class NumberFormat(NamedTuple):
    codes: str  # without its words, colours and locale
    unit: str
    pattern: tuple[str | None, ...]  # of an id: its words, and None for each digit


@lru_cache(maxsize=1024)
def _number_format(text: str) -> NumberFormat:
    codes, words, pattern = "", "", list[str | None]()
    for quoted, escaped, code in _TOKEN.findall(text[:300]):
        if code == ";":
            break
        is_digit = code in ("0", "#") or code.lower() == "general"
        word = quoted or escaped or ("" if is_digit or code in ".,?@" else code)
        codes, words = codes + code, words + word
        pattern += [None] * is_digit + [word] * bool(word)
    is_id = not re.search("[.,?E%/]", codes) and "#" not in codes and (codes.count("0") > 1 or bool(words.strip()))
    return NumberFormat(codes, words.strip() if known_unit(words) else "", tuple(pattern) if is_id else ())


def cell_value(cell: Any, notices: set[str]) -> Cell:
    """Dates and truth values become text, which is refused where a number is expected."""
    value = cell.value
    if cell.data_type == "e":
        return NoValue(f"the error {cleaned(str(value))[:20]}")
    if type(value) in (int, float):
        if cell.style_array.numFmtId not in EAST_ASIAN_DATES or not 0 <= value < 2_900_000:
            return _number(value, cell.number_format)
        notices.add(EAST_ASIAN)
        value = from_excel(value, cell.parent.parent.epoch, timedelta=1 <= value < 60)  # 24:00 is stored as 1.
    if isinstance(value, datetime.timedelta):
        notices.update([FRACTIONS] * bool(value.microseconds))
        return stopwatch(value)
    # Only its format tells a whole day from its first moment.
    is_midnight = isinstance(value, datetime.datetime) and value.time() == datetime.time()
    if is_midnight and "h" not in _number_format(cell.number_format).codes.lower():
        notices.update([NO_HOUR] * ("h" in cell.number_format.lower()))
        return str(value.date())
    if (text := _ESCAPE.sub(_unescaped, str(value))) != str(value).replace(ESCAPED_UNDERSCORE, "_"):
        notices.add(ESCAPED)
    return cleaned(text)


def _unescaped(code: re.Match[str]) -> str:
    """Writers escape only spaces, what XML cannot hold, and the start of such a code. Any other was typed."""
    character = chr(int(code[1], 16))
    return " " if character.isspace() or character < " " else code[0].replace(ESCAPED_UNDERSCORE, "_")


def _number(value: float, format_text: str) -> Cell:
    number = number_cell(value)
    if format_text == "General" or isinstance(number, str):
        return number
    codes, unit, pattern = _number_format(format_text)
    if unit:
        number = round(number * 100, 10) if "%" in codes else number
        return Shown(number, f"{number:.15g} {unit}", unit)
    if pattern and number >= 0 and number % 1 == 0 and None in pattern:
        places = pattern.count(None)
        digits = f"{number:0{places}.0f}"
        parts = iter([digits[: len(digits) - places + 1], *digits[len(digits) - places + 1 :]])
        if (text := cleaned("".join(word or next(parts) for word in pattern))) != f"{number:.15g}":
            return Shown(number, text)
    return number
