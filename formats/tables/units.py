"""Units, in a heading, in a cell or in its format."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from agvshop.domain.errors import InputError, quoted
from agvshop.domain.shop.clock import UNIT_SECONDS
from agvshop.domain.values import MAX_TIME, rounded_up, valid_time
from agvshop.formats.notices import notice
from agvshop.formats.numerals import is_numeral, simple_number
from agvshop.formats.tables.table import Cell, Row, Shown, Table, heading_key

UNIT_WORDS = {
    "millisecond": "ms msec millisecond milliseconds 毫秒",
    "second": "s sec secs second seconds sek sekunde sekunden 秒",
    "minute": "min mins minute minutes minuten 分 分钟",
    "hour": "h hr hrs hour hours std stunde stunden 小时 时",
    "day": "d day days tag tage 天",
    "week": "wk week weeks woche wochen",
}
UNITS = {word: unit for unit, words in UNIT_WORDS.items() for word in words.split()}
SECONDS: dict[str, float] = {**UNIT_SECONDS, "millisecond": 0.001, "week": 7 * 86400}
METRES = {"mm": 0.001, "cm": 0.01, "m": 1, "km": 1000, "ft": 0.3048}
ASK_FOR_UNIT = "say what the processing times count, with --unit or in their heading, as in Time (min)"
PIECES = "pcs pc piece pieces ea each st stk stück unit units part item 件 个".split()
ENERGIES = "kwh wh ah mah kj mj kw".split()
NO_TIME = [*METRES, *ENERGIES, "%", "kg"]
_LONG_WORDS = {"metres": "m", "meters": "m", "metre": "m", "meter": "m", "米": "m", "feet": "ft", "percent": "%"}
_LONG_WORDS |= {"kph": "km/h", "kmh": "km/h", "mps": "m/s"}
_SURE_ANYWHERE = "seconds secs minutes mins hours hrs days sekunden minuten stunden".split()
_WITH_UNIT = re.compile(r"([-+0-9][0-9.,' ]{0,30}?) ?([^\W\d_]{1,12}(?:/[^\W\d_]{1,8})?|%)\.?")
_STOPWATCH = re.compile(r"(?:([0-9]{1,5}) days?,? )?([0-9]{1,6}):([0-5][0-9])(?::([0-5][0-9](?:[.,][0-9]{1,9})?))?")
_IN_PARTS = re.compile(  # such as 1 h 30 min, or ISO's PT1H30M
    r"(?=.*[0-9])p?(?:([0-9]{1,5}) ?d(?:ays?)? ?)?t?(?:([0-9]{1,6}) ?h(?:rs?|ours?)? ?)?"
    r"(?:([0-9]{1,6}) ?m(?:ins?|inutes?)? ?)?(?:([0-9]{1,9}(?:\.[0-9]{1,9})?) ?s(?:ecs?|econds?)?)?"
)
_PER_PIECE = re.compile(rf"(?:/|(?<![a-z])(?:per|pro|je)[ _]|每) ?(?:{'|'.join(PIECES)})(?![a-z])")


class Amount(NamedTuple):
    """A cell as a number, which may still be text, and the unit that it names."""

    number: Cell
    unit: str | None


def known_unit(word: str) -> str | None:
    """Such as minute, m, m/second, kwh or %."""
    word = unicodedata.normalize("NFKC", word).casefold().strip(" .")
    length, slash, time = _LONG_WORDS.get(word, word).partition("/")
    if slash:
        return f"{length}/{UNITS[time]}" if length in METRES and time in UNITS else known_unit(length)
    return UNITS.get(length) or (length if length in NO_TIME else "piece" if length in PIECES else None)


@lru_cache(maxsize=1024)
def unit_in(heading: str, *, in_brackets: bool = False) -> str | None:
    """The unit of a heading such as "Time (min)", "time_h", "Speed (m/s)", "Level %" or "Rate (pcs/h)"."""
    text = unicodedata.normalize("NFKC", heading[:200]).casefold()
    text = re.sub(r"(?<![a-z])(mm|cm|m|km|ft)(?: per |_per_|_| ?/ ?)(?=s|min|h)", r"\1/", text)
    words = re.findall(r"[^\W_]+(?:/[^\W_]+)?|%", text)
    candidates = re.findall(r"[(\[] *(?:in )?([^\W\d_]+(?:/[^\W\d_]+)?|%)", text)
    if not in_brackets:
        head = words[: words.index("per")] if "per" in words else words
        candidates += [*(word for word in head if word in _SURE_ANYWHERE), *head[-1:]]
    return next((unit for word in candidates if (unit := known_unit(word)) not in (None, "piece")), None)


def time_unit_in(heading: str, *, in_brackets: bool = False) -> str | None:
    return unit if (unit := unit_in(heading, in_brackets=in_brackets)) in SECONDS else None


def unit_of_matrix(table: Table, header: Row, corner: int) -> str | None:
    """From its corner, or from a title such as "Distances in m" or "Set-ups (h)". A lone letter is too little."""
    titles = [row.text(column) for row in table.rows if row.number < header.number for column in row.cells]
    texts = [header.text(corner), *reversed(titles), table.sheet or ""]
    bracketed = (re.sub(r"(?i)\bin (?=\w+$)", "(", text[:200]) for text in texts)
    own = unit_in(texts[0]) if re.search(r"(\w\w|_\w)$", texts[0]) else None
    return own or next(filter(None, (unit_in(text, in_brackets=True) for text in bracketed)), None)


def rate_unit_in(heading: str) -> str | None:
    """The unit of time of such as "pcs/h" or "Pieces per hour"."""
    below = re.search(r"(?:/|(?<![a-z])(?:per|pro|je)[ _]) ?([^\W\d_]+)", heading[:200].casefold())
    return UNITS.get(below[1]) if below else time_unit_in(heading)


def time_unit_named(text: str) -> str | None:
    return UNITS.get(heading_key(text.strip("()[] ")))


def shop_unit(unit: str | None) -> str | None:
    """The nearest that a shop's clock can count."""
    return {"millisecond": "second", "week": "day"}.get(unit or "", unit)


def is_per_piece(heading: str) -> bool:
    return bool(_PER_PIECE.search(unicodedata.normalize("NFKC", heading[:200]).casefold()))


def amount_of(cell: Cell) -> Amount:
    """From such as "4 h", "1:30:00" or "75%". Any other text stays whole."""
    if isinstance(cell, str):
        return Amount(cell, None) if cell[-1:].isdigit() and ":" not in cell else _typed_amount(cell)
    return Amount(cell, known_unit(cell.unit) if isinstance(cell, Shown) else None)


@lru_cache(maxsize=4096, typed=True)
def _typed_amount(text: str) -> Amount:
    plain = " ".join(text[:60].replace("\uff05", "%").split())
    if (found := _WITH_UNIT.fullmatch(plain)) and is_numeral(found[1]) and (unit := known_unit(found[2])):
        return Amount(found[1], unit)
    if found := _STOPWATCH.fullmatch(plain) or _IN_PARTS.fullmatch(plain.lower()):
        days, hours, minutes, seconds = (float((part or "0").replace(",", ".")) for part in found.groups())
        minutes += 60 * (24 * days + hours)
        return Amount(60 * minutes + seconds, "second") if seconds else Amount(minutes, "minute")
    return Amount(text, None)


def read_amount(table: Table, row: Row, column: int, what: str) -> tuple[float, str | None]:
    if isinstance(cell := row.cells.get(column, ""), str) and (simple := simple_number(cell)) is not None:
        return simple, None
    number, unit = amount_of(cell)
    return table.number(row if unit is None else row.with_cell(column, number), column, what), unit


def read_duration(
    table: Table,
    row: Row,
    column: int,
    what: str,
    usual: str | None,
    wanted: str | None,
    *,
    may_be_minutes: bool = True,
) -> float:
    """In the `wanted` unit, and not yet rounded. A unit in the cell goes before the `usual` one of its column."""
    number, own = read_amount(table, row, column, what)
    own = "minute" if own == "m" and may_be_minutes else own
    if own is not None and (own not in SECONDS or wanted is None):
        advice = "give a time" if own not in SECONDS else ASK_FOR_UNIT
        raise table.error(f"expected {what}, but found {quoted(row.text(column))}; {advice}", row, column)
    return converted(number, own or usual, wanted)


def converted(number: float, unit: str | None, wanted: str | None) -> float:
    return number if unit is None or wanted is None or unit == wanted else number * SECONDS[unit] / SECONDS[wanted]


def whole_thousandths(time: float, what: str) -> float:
    """Rounded up, so that a plan never counts on time that the shop does not have."""
    if not 0 <= time <= MAX_TIME:
        return valid_time(time, what)  # for its error
    rounded = rounded_up(time)
    if rounded - time > 1e-7:
        notice("Times with more than three decimals are rounded up.")
    return rounded


def unit_of_times(heading: str, what: str, *, may_be_minutes: bool = True) -> str | None:
    """Refuses such as kWh. Beside a time, an m is no length."""
    if (unit := unit_in(heading)) == "m" and may_be_minutes:
        return "minute"
    if unit is not None and unit not in SECONDS:
        raise InputError(f"{quoted(heading)} cannot be made a time; give {what} in a unit of time, such as (min)")
    return unit
