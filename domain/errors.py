"""The errors that agvshop raises on purpose."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """Something the user gave cannot be used. The message says what and where."""


class SolverError(RuntimeError):
    """A solver crashed, or produced a schedule that the checker rejects."""


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put a file, line or field in front of any input error raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def quoted(value: object) -> str:
    """A user's value for a message: short, on one line, with control characters spelled out."""
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The end of a message about a misspelt word, or nothing if no choice is close."""
    close = get_close_matches(word[:100], list(choices), n=1)
    return f" (did you mean {close[0]!r}?)" if close else ""
