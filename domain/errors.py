"""The errors that agvshop raises on purpose."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

MOST_LISTED = 10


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


def listed(texts: Iterable[str], between: str = ", ") -> str:
    """A list for a message. A long one is cut short, and says how many more there are."""
    every = list(texts)
    return between.join(every[:MOST_LISTED]) + f" and {len(every) - MOST_LISTED:,} more" * (len(every) > MOST_LISTED)


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'' if count == 1 else 's'}"


def in_full(number: float) -> str:
    """With all its digits, since 1e+07 would not show that a number is over a limit of 10,000,000."""
    if abs(number) >= 1e100:
        return "more than 1e100"
    return f"{int(number):,}" if number % 1 == 0 else f"{round(number, 3):,}"


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The end of a message about a misspelt word, or nothing if no choice is close."""
    close = get_close_matches(word[:100], list(choices), n=1)
    return f" (did you mean {close[0]!r}?)" if close else ""
