"""Times as people read them: the shop's own numbers or, with a clock, dates and times of day."""

from datetime import datetime

from agvshop.domain.shop.rules import describe_objective
from agvshop.domain.shop.shop import Shop
from agvshop.domain.values import format_time

UNIT_MARKS = {"second": "s", "minute": "min", "hour": "h", "day": "d"}


def as_cell(shop: Shop, time: float | None) -> datetime | float | None:
    return (None if shop.clock is None or time is None else shop.clock.date_of(time)) or time


def moment(shop: Shop, time: float) -> str:
    date = as_cell(shop, time)
    if not isinstance(date, datetime):
        return format_time(time)
    has_seconds = shop.clock is not None and shop.clock.unit == "second"
    return f"{date:%a} {date.day} {date:%b %H:%M}" + (f":{date:%S}" if has_seconds else "")


def duration(shop: Shop, time: float) -> str:
    return format_time(time) + ("" if shop.clock is None else f" {UNIT_MARKS[shop.clock.unit]}")


def objective_name(shop: Shop) -> str:
    """A lone measure by its own name."""
    return describe_objective(shop.objective) if list(shop.objective.values()) == [1] else "objective"
