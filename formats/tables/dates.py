"""Dates and times of day, as people type them."""

import re
import unicodedata
from collections.abc import Iterable
from datetime import datetime, time, timedelta
from functools import lru_cache
from typing import Any, NamedTuple

from dateutil import parser

from agvshop.domain.errors import InputError, quoted
from agvshop.formats.notices import notice

_YEAR_LAST = re.compile(r"([0-9]{1,2})([./-]) ?([0-9]{1,2})\2 ?([0-9]{4}|[0-9]{2})(?![0-9])")
_CHINESE = re.compile(r"([0-9]{4})年([0-9]{1,2})月([0-9]{1,2})日?")
_TIME_OF_DAY = re.compile(r"([0-9]{1,2})(?:[:.h]([0-9]{2})(?::([0-9]{2}))?)? ?(am|pm|uhr|h)?")
_RUN_TOGETHER = re.compile(r"\A([0-9]{1,2})([0-9]{2})([0-9]{2})\Z")  # as ERP systems write 06:00:00
_GERMAN = "Januar Februar März/Mär/Mrz April Mai Juni Juli August September Oktober/Okt November Dezember/Dez".split()
_ZONE = re.compile(
    r"(?<=[0-9]:[0-9]{2})([0-9:.,]*(?: ?[APap][Mm])?) ?"
    r"(?:(?:UTC|GMT)? ?([+-])([01]?[0-9])(?::?([0-5][0-9]))?|(Z|UTC|GMT)|(?![AP]M$)[A-Z]{2,5}|[A-Z]\w+/[A-Z]\w+)$"
)
_END_OF_DAY = re.compile(r"(?<![0-9:])24:00(:00)?(?![0-9:])")
_COMPACT = re.compile(r"(19[0-9]{2}|20[0-9]{2}|2999|9999)(0[1-9]|1[0-2])(0[1-9]|[12][0-9]|3[01])([0-9]{4}|[0-9]{6})?")
BEFORE_THE_CALENDAR = r"^(1899|1900|1904)-\S+ "  # Spreadsheets give 24:00 the first day that they know.
SERIAL_ZERO = datetime(1899, 12, 30)  # Spreadsheets count days from here.
SERIALS = 36526, 73050  # the years 2000 to 2099
_TWO_DEFAULTS = datetime(2000, 1, 1, 0), datetime(2004, 3, 2, 1)


class Words(parser.parserinfo):
    """dateutil's English, with German."""

    JUMP = [*parser.parserinfo.JUMP, "Uhr"]  # noqa: RUF012
    MONTHS: Any = [  # noqa: RUF012
        (*english, *german.split("/")) for english, german in zip(parser.parserinfo.MONTHS, _GERMAN, strict=True)
    ]


_PARSER = parser.parser(Words())


class Date(NamedTuple):
    moment: datetime
    is_whole_day: bool  # It came with no time of day.


def is_day_first(texts: Iterable[str], chosen: str | None) -> bool | None:
    """As the user says, or as the file's own dates show. None if neither does."""
    if chosen in ("day-first", "month-first"):
        return chosen == "day-first"
    dates = [found for text in texts if (found := _YEAR_LAST.match(_without_weekday(text)))]
    signs = {int(date[1]) > 12 for date in dates if max(int(date[1]), int(date[3])) > 12}
    if not signs and dates and all(date[2] == "." for date in dates):
        notice("Dates such as %s are read day first (--dates).", dates[0][0])
        return True
    return signs.pop() if len(signs) == 1 else None


def from_serial(days: float) -> Date:
    if not SERIALS[0] <= days <= SERIALS[1]:
        raise InputError(f"expected the serial number of a date, such as 46448, but found {days:.15g}")
    return Date(SERIAL_ZERO + timedelta(seconds=round(days * 86400)), is_whole_day=days % 1 == 0)


def is_compact_date(text: str) -> bool:
    """Such as 20270301. No time of a shop is that large."""
    return bool(_COMPACT.fullmatch(text))


def stands_for_none(text: str, start: datetime | None, *, far_dates_count: bool = False) -> bool:
    """ERP systems write zeros, the year 9999 or a far turn of the year where there is no date."""
    try:
        day = _parsed(text, not re.match("12/3", text)).moment
    except InputError:
        return bool(re.fullmatch(r"0{2,4}[-./]?00[-./]?0{2,4}( [0:]+)?|00?\.00?\.1900|1/0/1900", text))
    return day.year == 9999 or (not far_dates_count and is_far_turn_of_year(day, start))


def is_far_turn_of_year(day: datetime, start: datetime | None) -> bool:
    is_far = not 1970 < day.year < 2049 and (start is None or abs(day.year - start.year) > 20)
    return is_far and (day.month, day.day) in ((1, 1), (12, 30), (12, 31))


def offset_in(text: str) -> timedelta | None:
    """From UTC, if the date gives it."""
    if (zone := _ZONE.search(text[:200])) is None or not (zone[2] or zone[5]):
        return None
    return timedelta(hours=int(zone[3] or 0), minutes=int(zone[4] or 0)) * (-1 if zone[2] == "-" else 1)


def read_date(text: str, day_first: bool | None, local: timedelta | None = None) -> Date:
    """A moment with an offset is moved to the `local` one, so that a change of the clocks takes no time."""
    moment, is_whole_day = _parsed(text, day_first)
    if _ZONE.search(text[:200]):
        notice("Time zones are dropped: dates are taken as the shop's local time.")
    if local is not None and (own := offset_in(text)) not in (None, local) and 1 < moment.year < 9999:
        notice("Dates have different offsets from UTC. They keep their true distance, and are shown in the start's.")
        moment += local - (own or timedelta())
    return Date(moment, is_whole_day)


@lru_cache(maxsize=2**16)
def _parsed(text: str, day_first: bool | None) -> Date:
    plain = _CHINESE.sub(r"\1-\2-\3 ", _without_weekday(_ZONE.sub(r"\1", text[:200])))
    plain, days = _END_OF_DAY.subn("00:00", plain)
    if (numbers := _YEAR_LAST.match(plain)) is not None:
        first, second, year = int(numbers[1]), int(numbers[3]), int(numbers[4])
        if day_first is None and first != second:
            raise InputError(f"{quoted(text)} can be read in two ways; give --dates day-first or --dates month-first")
        month, day = (second, first) if day_first else (first, second)
        plain = f"{year if year > 99 else 2000 + year:04}-{month:02}-{day:02}{plain[numbers.end() :]}"
    try:
        # Whatever differs between the two readings was not in the text.
        one, other = (_PARSER.parse(plain[:60], default=default, ignoretz=True) for default in _TWO_DEFAULTS)
        if one.date() != other.date() or (numbers and one.month != month):
            raise ValueError
        return Date(one + timedelta(days), is_whole_day=one.time() != other.time())
    except (ValueError, ArithmeticError):
        raise InputError(f"expected a number, or a date such as 2027-01-31 14:00, but found {quoted(text)}") from None


def _without_weekday(text: str) -> str:
    return re.sub(r"^[A-Za-z]{2,10}\.?,? (?=[0-9]{1,2}[./-][0-9])", "", unicodedata.normalize("NFKC", text[:200]))


def read_time_of_day(cell: str | float) -> int:
    """In seconds after midnight."""
    if not isinstance(cell, str) and 0 < cell < 1:  # how a spreadsheet stores one
        return round(cell * 86400)
    text = unicodedata.normalize("NFKC", cell).lower() if isinstance(cell, str) else f"{cell:g}"
    text = _RUN_TOGETHER.sub(r"\1:\2:\3", text)
    if found := _TIME_OF_DAY.fullmatch(re.sub(rf"{BEFORE_THE_CALENDAR}|(?<=[apm])\.", "", text)):
        hour, minute, second = (int(part or 0) for part in found.groups()[:3])
        if found[4] in ("am", "pm") and hour <= 12:
            hour = hour % 12 + 12 * (found[4] == "pm")
        if minute < 60 and second < 60 and (seconds := 3600 * hour + 60 * minute + second) <= 86400:
            return seconds
    raise InputError(f"expected a time of day such as 06:00, but found {quoted(cell)}")


def as_time_of_day(seconds: int) -> time:
    return time(seconds // 3600 % 24, seconds // 60 % 60, seconds % 60)
