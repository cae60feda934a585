"""The errors that agvshop raises on purpose, and how all those of one file are reported together."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches
from functools import wraps
from typing import ParamSpec, TypeVar, cast

P = ParamSpec("P")
T = TypeVar("T")
MOST_LISTED, MOST_ERRORS = 10, 200
_errors: ContextVar[dict[str, None]] = ContextVar("errors")


class InputError(ValueError):
    """Something the user gave cannot be used. The message says what and where.

    If a file has several faults, `args` has a message for each, and the text has them on a line each.
    """

    def __str__(self) -> str:
        return "\n".join(map(str, self.args))


class SolverError(RuntimeError):
    """A solver crashed, or produced a schedule that the checker rejects."""


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put a file, line or field in front of any input error raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(*(f"{place}: {message}" for message in error.args)) from None


def first_few(alike: list[str]) -> list[str]:
    """Of many messages that are alike, the last one stands for all the rest."""
    first, further = alike[:MOST_LISTED], alike[MOST_LISTED:]
    return [*first, f"There are {len(further):,} more like this: {further[0]}"] if further else first


@contextmanager
def gathering_errors() -> Iterator[None]:
    """Raises one `InputError` at the end, with all that were reported inside."""
    token = _errors.set(errors := dict[str, None]())
    try:
        yield
    except InputError as error:
        errors |= dict.fromkeys(error.args if len(errors) < MOST_ERRORS else ["after so many errors, reading stops"])
    finally:
        _errors.reset(token)
    kinds: dict[str, list[str]] = {}
    for message in errors:
        kinds.setdefault(re.sub(r"'[^']*'|[0-9]+", "", message), []).append(message)
    if kinds:
        raise InputError(*(message for alike in kinds.values() for message in first_few(alike)))


def report(error: InputError) -> None:
    """An error after which reading can go on, to find the others."""
    if (errors := _errors.get(None)) is None or len(errors) >= MOST_ERRORS:
        raise error
    errors |= dict.fromkeys(error.args)


@contextmanager
def carrying_on() -> Iterator[None]:
    """An error inside is reported, and reading goes on after the block."""
    try:
        yield
    except InputError as error:
        report(error)


def or_reported(stand_in: object) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """A reader of one cell reports its error, and gives a harmless value that no shop will ever get."""

    def decorate(read: Callable[P, T]) -> Callable[P, T]:
        @wraps(read)
        def reader(*arguments: P.args, **keywords: P.kwargs) -> T:
            try:
                return read(*arguments, **keywords)
            except InputError as error:
                report(error)
                return cast("T", stand_in)

        return reader

    return decorate


def quoted(value: object) -> str:
    """A user's value for a message: short, on one line, with control characters spelled out."""
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def listed(texts: Iterable[str], between: str = ", ") -> str:
    """A list for a message. A long one is cut short, and says how many more there are."""
    every = list(texts)
    return between.join(every[:MOST_LISTED]) + (
        f" and {len(every) - MOST_LISTED:,} more" if len(every) > MOST_LISTED else ""
    )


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
