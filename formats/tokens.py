"""Text as lines of numbers, as in benchmark files and bare matrices."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from agvshop.domain.errors import InputError, quoted
from agvshop.formats.notices import notice
from agvshop.formats.numerals import Numerals, is_numeral

_LINE = re.compile(r"([^\r\n]*)(?:\r\r?\n|\n|\r|\Z)")
_COMMENT = re.compile("#|//|%")


def content_lines(text: str) -> Iterator[tuple[int, str]]:
    """The lines that hold anything but a comment, with their numbers."""
    for number, line in enumerate(_LINE.finditer(text), 1):
        if content := _COMMENT.split(line[1], 1)[0].strip().strip("\x1a"):
            yield number, content


class Tokens:
    def __init__(self, text: str, decimal: str | None) -> None:
        marked = re.findall(r"(?<!\S)[0-9]+[.,][0-9]+(?!\S)", "\n".join(line for _, line in content_lines(text)))
        self.numerals = Numerals(marked, decimal)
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
