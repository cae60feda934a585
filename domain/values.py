"""What counts as a name, a count and a time, and the largest inputs that agvshop accepts."""

import dataclasses
import math
import unicodedata
from collections import Counter
from collections.abc import Callable, Container, Iterable, Mapping
from copy import copy
from dataclasses import MISSING
from fractions import Fraction
from functools import cache, cached_property
from numbers import Integral, Real
from typing import Any, Self, TypeVar

from agvshop.domain.errors import InputError, in_full, quoted

MAX_OPERATIONS = 20_000
MAX_MACHINES = 500
MAX_LOCATIONS = MAX_MACHINES + 100
MAX_NODES = 50_000  # of a network of lanes
MAX_LANES = 100_000
MAX_ROUTING_CELLS = 40_000_000  # with traffic: different speeds x locations x nodes
MAX_VEHICLES = 200
MAX_CHARGERS = 100
MAX_SPEED = 1000
MAX_DRIVE_CELLS = 10_000_000  # different speeds x locations x locations
MAX_FAMILIES = 1000
MAX_SETUP_CELLS = 20_000_000  # the families in each machine's set-ups, squared and summed
MAX_PERIODS = 10_000  # of one machine; also the most that one operation or set-up may pause for
MAX_REPEATING_PERIODS = 200
MAX_NEEDS = 200_000
MAX_CREWS = 2000
MAX_CREW_SIZE = 1_000_000
MAX_CREW_MEMBERS = 20_000  # of all crews; no crew counts for more than there are machines
MAX_POWER = 1_000_000
MAX_CHARGE_RATIO = 1000
MAX_WEIGHT = 1_000_000
MAX_WORKERS = 256
MAX_NAME_LENGTH = 200
MAX_FILE_BYTES = 50_000_000
MAX_ROWS, MAX_COLUMNS = 1_048_576, 16_384  # of a table, as in Excel
MAX_REPEATED_ROWS = 40_000

# Even the longest schedule of the largest shop then counts under 2**53 thousandths,
# so it is exact in a float and far from the end of a 64-bit integer.
MAX_TIME = 10_000_000
EXACT_IN_A_FLOAT = 2**52  # the most that an objective may count


def require_at_most(count: int, limit: int, things: str) -> None:
    if count > limit:
        raise InputError(f"{in_full(count)} {things} is over the limit of {limit:,}")


T = TypeVar("T")
THOUSAND = 1000


def to_thousandths(time: float) -> int:
    if type(time) is int:
        return time * THOUSAND
    return round(time * THOUSAND) if abs(time) < 1e300 else int(time) * THOUSAND


def from_thousandths(thousandths: int) -> float:
    """A time in the user's units; whole ones stay integers, so that files show 9 and not 9.0."""
    return thousandths // THOUSAND if thousandths % THOUSAND == 0 else thousandths / THOUSAND


def rounded_up(time: float) -> float:
    """To three decimals. Without the allowance for noise, 0.1 + 0.2 would become 0.301."""
    return from_thousandths(math.ceil(time * THOUSAND - 5e-6))


def later_by(time: float, delay: float) -> float:
    """Their sum, with no floating-point noise."""
    if type(time) is int and type(delay) is int:
        return time + delay
    return from_thousandths(to_thousandths(time) + to_thousandths(delay))


def from_fraction(exact: Fraction) -> float:
    return int(exact) if exact.denominator == 1 else float(exact)


def format_time(time: float) -> str:
    return f"{time:.3f}".rstrip("0").rstrip(".")


def valid_number(value: object, what: str) -> float:
    if type(value) in (int, float) or (isinstance(value, Real) and not isinstance(value, bool)):
        try:
            number = float(value)  # type: ignore[arg-type]
        except OverflowError:
            raise InputError(f"{what} is too large") from None
        if math.isfinite(number):
            return number
    raise InputError(f"{what} must be a number, not {quoted(value)}")


def valid_time(value: object, what: str, *, signed: bool = False) -> float:
    if type(value) is int and 0 <= value <= MAX_TIME:
        return value
    if type(value) is float and 0 <= value <= MAX_TIME and (time := from_thousandths(round(value * THOUSAND))) == value:
        return time
    time = valid_number(value, what)
    if time < 0 and not signed:
        raise InputError(f"{what} must not be negative, but is {value}")
    if abs(time) > MAX_TIME:
        raise InputError(f"{what} is {in_full(time)}, over the limit of {MAX_TIME:,}; use a larger unit of time")
    thousandths = to_thousandths(time)
    if not math.isclose(time * THOUSAND, thousandths, rel_tol=1e-14, abs_tol=1e-7):
        raise InputError(f"{what} may have at most three decimals, but is {value}")
    return from_thousandths(thousandths)


def valid_factor(value: object, what: str, most: int) -> float:
    """A weight or a speed."""
    if (number := valid_number(value, what)) > most:
        raise InputError(f"{what} is {in_full(number)}, over the limit of {most:,}")
    return valid_time(value, what)


def built(build: Callable[..., T], fields: Mapping[str, Any]) -> T:
    """From a plain dict, in which an unknown key is bad input."""
    try:
        return build(**fields)
    except TypeError as error:
        raise InputError(str(error).replace(".__init__()", "")) from None


def unusual_names(item: Any) -> list[str]:
    """The fields of a dataclass that do not have their defaults."""
    return [name for name, usual in _defaults(item.__class__) if getattr(item, name) != usual]


@cache
def _defaults(kind: type) -> list[tuple[str, object]]:
    return [
        (f.name, f.default if f.default_factory is MISSING else f.default_factory()) for f in dataclasses.fields(kind)
    ]


def settle(frozen: object, **fields: object) -> None:
    """Store the validated fields of a frozen dataclass."""
    for name, value in fields.items():
        object.__setattr__(frozen, name, value)


class Unchanging:
    """Its fields never change, so what follows from them may be cached. A copy or a pickle has only the fields."""

    def __getstate__(self) -> dict[str, Any]:
        everything = dict(vars(self))  # Another thread may be adding a cached value.
        is_cached = {name: isinstance(getattr(type(self), name, None), cached_property) for name in everything}
        return {name: value for name, value in everything.items() if not is_cached[name]}

    def altered(self, **fields: object) -> Self:
        """Unlike `dataclasses.replace`, this validates nothing, which in a large shop takes long."""
        settle(twin := copy(self), **fields)
        return twin


def valid_count(value: object, what: str, least: int = 1, most: int | None = None) -> int:
    if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < least:
        raise InputError(f"{what} must be a whole number of at least {least}, not {quoted(value)}")
    if most is not None and int(value) > most:
        raise InputError(f"{what} is {in_full(int(value))}, over the limit of {most:,}")
    return int(value)


def valid_name(value: object, what: str) -> str:
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"{what} must be some text, not {quoted(value)}")
    if value != value.strip():
        raise InputError(f"{what} {quoted(value)} must not begin or end with a space")
    if len(value) > MAX_NAME_LENGTH:
        raise InputError(f"{what} {quoted(value)} has {len(value):,} characters, over the limit of {MAX_NAME_LENGTH}")
    if not value.isprintable() and any(map(is_control, value)):
        raise InputError(f"{what} {quoted(value)} must not hold control characters")
    return str(value)


def is_control(character: str) -> bool:
    """Whether a terminal would act on the character, or a workbook could not store it."""
    return unicodedata.category(character) in ("Cc", "Cs") or character in "\ufffe\uffff"


def distinct_names(values: Iterable[object], what: str) -> tuple[str, ...]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(f"expected a list of {what} names, not {quoted(values)}")
    names = tuple(valid_name(value, f"each {what}'s name") for value in values)
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(f"the {what} {quoted(name)} is listed {count} times")
    return names


def unused_name(name: str, taken: Container[str]) -> str:
    while name in taken:
        name += "'"
    return name
