"""Numbers as people type them, with a decimal point or a decimal comma, and text that is lines of such numbers."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property

from agvshop.domain.errors import InputError, quoted
from agvshop.domain.values import valid_time
from agvshop.formats.notices import notice

_PLAIN = re.compile(r"[+-]?([0-9]{1,30}[.,]?[0-9]{0,30}|[.,][0-9]{1,30})([eE][+-]?[0-9]{1,3})?")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,' ])[0-9]{3}(?:\1[0-9]{3}){0,8}(?:(?!\1)[.,][0-9]{1,30})?")
_EITHER_WAY = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_WITH_POINT = re.compile(r"[0-9]{1,15}\.(?:[0-9]{1,2}|[0-9]{4,30})")  # Three decimals could be a thousand.
_UNIT = re.compile(r" ?(%|h|min|s)$")
_LINE = re.compile(r"([^\r\n]*)(?:\r\r?\n|\n|\r|\Z)")
_COMMENT = re.compile("#|//|%")


class Numerals:
    """Reads the numbers of one file.

    1,250 and 1.250 can each mean two things. They are read as decimals when the file's other numbers use that same
    mark. So is 1.250 when they show none, but not between semicolons, and not a round one such as 1.500.
    """

    def __init__(self, texts: Iterable[str], decimal: str | None, *, semicolons: bool = False) -> None:
        self._texts, self.decimal, self._semicolons = texts, decimal, semicolons

    @cached_property
    def evident(self) -> set[str]:
        """The marks that the file's other numbers use. Most files have no number that asks for this search."""
        marked = {text for text in self._texts if "," in text or "." in text}
        return {mark for mark in ".," if any(mark in text and _is_clear(text) for text in marked)}

    def read(self, text: str, what: str) -> float:
        if (number := simple_number(text)) is not None:
            return number
        typed, text = text, _normal(text)
        if doubtful := _EITHER_WAY.fullmatch(text):
            mark, usual = doubtful[1], set() if self._semicolons or text.endswith("00") else {"."}
            if self.decimal is None and (self.evident or usual) != {mark}:
                raise InputError(
                    f"{quoted(typed)} could be {text.replace(',', '.')} or {text.replace(mark, '')}; "
                    "name the decimal mark with --decimal point or --decimal comma"
                )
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


def content_lines(text: str) -> Iterator[tuple[int, str]]:
    """The lines that hold anything but a comment, with their numbers."""
    for number, line in enumerate(_LINE.finditer(text), 1):
        if content := _COMMENT.split(line[1], 1)[0].strip().strip("\x1a"):
            yield number, content


class Tokens:
    def __init__(self, text: str, decimal: str | None) -> None:
        marked = re.findall(r"(?<!\S)[0-9]+[.,][0-9]+(?!\S)", "\n".join(line for _, line in content_lines(text)))
        self.numerals = Numerals(marked, decimal or (None if any("," in text for text in marked) else "."))
        self.lines = content_lines(text)
        self.line = 1
        self.rest: list[str] = []  # of the current line, last first

    def any_left(self) -> bool:
        if not self.rest and (following := next(self.lines, None)):
            self.line, self.rest = following[0], following[1].split()[::-1]
        return bool(self.rest)

    def number(self, what: str) -> float:
        if not self.any_left():
            raise InputError(f"the file ends where {what} was expected")
        return self.numerals.read(self.rest.pop(), what)

    def count(self, what: str, least: int = 1) -> int:
        number = self.number(what)
        if not least <= number < 1e30 or number % 1:
            raise InputError(f"expected {what}, a whole number of at least {least}, but found {number:.15g}")
        return int(number)

    def machine_times(self, least: int = 0) -> dict[int, float]:
        """A count, and that many pairs of machine and time."""
        times: dict[int, float] = {}
        for _ in range(self.count("an operation's number of machines")):
            if (machine := self.count("a machine", least)) in times:
                raise InputError(f"an operation lists machine {machine} twice")
            times[machine] = valid_time(self.number("a processing time"), "a processing time")
        return times

    @contextmanager
    def located(self) -> Iterator[None]:
        """Put the line that has been reached in front of any input error."""
        try:
            yield
        except InputError as error:
            raise InputError(f"line {self.line}: {error}") from None

    def require_line_end(self, complaint: str) -> None:
        if self.rest:
            raise InputError(f"{complaint}, but the line goes on with {quoted(' '.join(self.rest[::-1][:20]))}")

    def pass_rest_of_header(self) -> None:
        """Authors add their own numbers, such as a seed, a bound or a count of vehicles."""
        if self.rest and all(map(is_numeral, self.rest)):
            notice("Ignoring the further numbers of the header: %s.", " ".join(self.rest[::-1])[:60])
            self.rest.clear()
        self.require_line_end("the header has only numbers")

    def pass_size(self, size: int) -> None:
        """A matrix may begin with a line that gives its size."""
        if size > 2 - (len(self.rest) == 1) and self.rest in ([str(size)], [str(size)] * 2):
            self.rest.clear()
