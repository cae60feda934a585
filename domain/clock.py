"""What time 0 is, and what one unit is. It changes no rule."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta

from agvshop.domain.errors import InputError, quoted, suggestion
from agvshop.domain.values import from_thousandths, settle, to_thousandths

UNIT_SECONDS = {"second": 1, "minute": 60, "hour": 3600, "day": 86400}


@dataclass(frozen=True, init=False)
class Clock:
    """`start` is in the shop's local time, with no time zone. `unit` is second, minute, hour or day."""

    start: datetime
    unit: str

    def __init__(self, start: datetime | str, unit: str) -> None:
        settle(self, start=_valid_start(start), unit=valid_unit(unit))

    def date_of(self, time: float) -> datetime | None:
        """None if no calendar goes that far."""
        try:
            return self.start + timedelta(milliseconds=to_thousandths(time) * UNIT_SECONDS[self.unit])
        except OverflowError:
            return None

    def time_of(self, moment: datetime) -> float:
        """To the nearest thousandth of the unit."""
        return from_thousandths(round((moment - self.start) / timedelta(milliseconds=UNIT_SECONDS[self.unit])))


def valid_unit(unit: object) -> str:
    if not isinstance(unit, str) or unit not in UNIT_SECONDS:
        hint = suggestion(str(unit), UNIT_SECONDS)
        raise InputError(f"the unit must be second, minute, hour or day, not {quoted(unit)}{hint}")
    return unit


def _valid_start(start: object) -> datetime:
    try:
        moment = datetime.fromisoformat(start.isoformat() if isinstance(start, date) else start)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        raise InputError(f"the clock's start must be a date such as 2027-01-04T06:00, not {quoted(start)}") from None
    if moment.tzinfo is not None:
        raise InputError(f"the clock's start is in the shop's local time, so {quoted(start)} must have no time zone")
    return moment
