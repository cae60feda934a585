"""Numbers as people type them, with a decimal point or a decimal comma."""

import re
import unicodedata
from collections.abc import Iterable
from functools import cached_property

from agvshop.domain.errors import InputError, quoted
from agvshop.formats.notices import notice

_PLAIN = re.compile(r"[+-]?([0-9]{1,30}[.,]?[0-9]{0,30}|[.,][0-9]{1,30})([eE][+-]?[0-9]{1,3})?")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,' ])[0-9]{3}(?:\1[0-9]{3}){0,8}(?:(?!\1)[.,][0-9]{1,30})?")
_EITHER_WAY = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_WITH_POINT = re.compile(r"[0-9]{1,15}\.(?:[0-9]{1,2}|[0-9]{4,30})")  # Three decimals could be a thousand.
_UNIT = re.compile(r" ?(%|h|min|s)$")


class Numerals:
    """Reads the numbers of one file.

    1,250 and 1.250 can each mean two things. They are read as decimals when the file's other numbers use
    that same mark, or for a point, when nothing suggests decimal commas. Otherwise `decimal` must say.
    """

    def __init__(self, texts: Iterable[str], decimal: str | None, *, semicolons: bool = False) -> None:
        self._texts, self.decimal, self._semicolons = texts, decimal, semicolons

    @cached_property
    def evident(self) -> str | None:
        """The mark that the file's other numbers use. Most files have no number that asks for this search."""
        marked = {text for text in self._texts if "," in text or "." in text}
        seen = {mark for mark in ".," if any(mark in text and _is_clear(text) for text in marked)}
        return seen.pop() if len(seen) == 1 else None if seen or self._semicolons else "."

    def read(self, text: str, what: str) -> float:
        if (number := simple_number(text)) is not None:
            return number
        typed, text = text, _normal(text)
        if doubtful := _EITHER_WAY.fullmatch(text):
            mark = doubtful[1]
            if self.decimal is None and mark != self.evident:
                raise InputError(
                    f"{quoted(typed)} could be {text.replace(',', '.')} or {text.replace(mark, '')}; "
                    "name the decimal mark with --decimal point or --decimal comma"
                )
            if self.decimal is None and text.endswith("00"):
                notice("A number such as 1%s500 is read as 1.5, and not as 1500 (--decimal).", mark)
            text = text if self.decimal in (None, mark) else text.replace(mark, "")
        elif grouped := _GROUPED.fullmatch(text):
            text = text.replace(grouped[1], "")
        if not _PLAIN.fullmatch(text):
            raise InputError(f"expected {what}, but found {quoted(typed)}")
        return float(text.replace(",", "."))


def simple_number(text: str) -> float | None:
    """One that means the same in every file, as nearly all do. None for any other text."""
    if text.isascii() and text.isdigit() and len(text) < 16:
        return int(text)
    return float(text) if _WITH_POINT.fullmatch(text) else None


def _is_clear(text: str) -> bool:
    text = _UNIT.sub("", _normal(text))
    return bool(_PLAIN.fullmatch(text)) and not _EITHER_WAY.fullmatch(text)


def is_numeral(text: str) -> bool:
    if text.isdigit() and text.isascii() and len(text) <= 30:
        return True
    text = _normal(text)
    return bool(_PLAIN.fullmatch(text) or _GROUPED.fullmatch(text))


def _normal(text: str) -> str:
    """Full-width digits, typographic signs and unusual spaces as their plain forms."""
    if text.isascii():
        return text
    # Only these: the general rule would also turn a footnote's superscript into a digit.
    plain = (unicodedata.normalize("NFKC", c) if c.isspace() or "\uff01" <= c <= "\uff5e" else c for c in text)
    return "".join(plain).replace("\u2212", "-").replace("\u2019", "'")
