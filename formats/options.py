"""What a user can add to a file: the parts it lacks, overrides, and answers to ambiguities."""

import logging
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import TYPE_CHECKING, TypedDict, TypeVar

from agvshop.domain.clock import valid_unit
from agvshop.domain.errors import InputError, quoted, suggestion
from agvshop.domain.storage.files import PathLike
from agvshop.domain.values import settle, valid_number

if TYPE_CHECKING:
    from pandas import DataFrame

T = TypeVar("T")
COLUMN_ROLES = "job operation sequence machine time route release due weight family at quantity wait uses power".split()
DECIMAL_MARKS = {"point": ".", "comma": ","}

# What was assumed or ignored. The command line shows these; a program sees them if it sets up logging.
notice = logging.getLogger("agvshop.instances").warning


class ReadArguments(TypedDict, total=False):
    layout: "PathLike | DataFrame | None"
    vehicles: int | None
    battery: float | None
    charge_time: float | None
    charge_ratio: float | None
    no_battery: bool
    load: str | None
    unload: str | None
    charger: str | None
    machines: Sequence[str] | None
    metric: str | None
    speed: float | None
    encoding: str | None
    decimal: str | None
    objective: str | Mapping[str, float] | None
    no_transport: bool
    unit: str | None
    start: str | date | None
    dates: str | None
    columns: str | Mapping[str, str] | None
    not_eligible: str | float | None
    quantity: str | None
    pick: str | int | None
    vehicle_type: str | None


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    layout: "PathLike | DataFrame | None" = None
    vehicles: int | None = None
    battery: float | None = None
    charge_time: float | None = None
    charge_ratio: float | None = None
    no_battery: bool = False
    load: str | None = None
    unload: str | None = None
    charger: str | None = None
    machines: Sequence[str] | None = None
    metric: str | None = None
    speed: float | None = None
    encoding: str | None = None
    decimal: str | None = None
    objective: str | Mapping[str, float] | None = None
    no_transport: bool = False
    unit: str | None = None
    start: str | date | None = None
    dates: str | None = None
    columns: str | Mapping[str, str] | None = None
    not_eligible: str | float | None = None
    quantity: str | None = None
    pick: str | int | None = None
    vehicle_type: str | None = None

    def __post_init__(self) -> None:
        if self.decimal is not None and self.decimal not in DECIMAL_MARKS:
            raise InputError(f"the decimal mark must be point or comma, not {quoted(self.decimal)}")
        if self.no_battery and self.battery is not None:
            raise InputError("--battery and --no-battery contradict each other")
        if self.no_battery and self.charge_ratio:
            raise InputError("--charge-ratio and --no-battery contradict each other")
        if self.no_transport and self.asks_for_transport:
            raise InputError("--no-transport contradicts the options of a layout or a fleet")
        if self.unit is not None:
            settle(self, unit=valid_unit(str(self.unit).lower().removesuffix("s")))
        if self.dates not in (None, "day-first", "month-first"):
            raise InputError(f"--dates must be day-first or month-first, not {quoted(self.dates)}")
        if self.quantity not in (None, "batch", "copies"):
            raise InputError(f"--quantity must be batch or copies, not {quoted(self.quantity)}")
        if self.speed is not None and valid_number(self.speed, "the speed") <= 0:
            raise InputError(f"the speed must be above zero, but is {self.speed}")

    @property
    def asks_for_transport(self) -> bool:
        return bool(self.layout is not None or self.fleet or self.stations)

    @property
    def fleet(self) -> dict[str, float]:
        given = {key: getattr(self, key) for key in ("vehicles", "battery", "charge_time", "charge_ratio")}
        return {key: value for key, value in given.items() if value is not None}

    @cached_property
    def named_columns(self) -> dict[str, str]:
        """Headings by role."""
        pairs = self.columns or {}
        if isinstance(pairs, str):
            parts = re.split(r",(?=[^,=]*=)", pairs)  # A heading may have commas of its own.
            if not all("=" in part for part in parts):
                raise InputError(f"--columns takes pairs such as job=Ticket,time=Effort, not {quoted(pairs)}")
            pairs = dict(part.split("=", 1) for part in parts)
        named = {str(role).strip().lower(): str(heading).strip() for role, heading in pairs.items()}
        for role in named.keys() - set(COLUMN_ROLES):
            raise InputError(f"--columns has no role {quoted(role)}; choose from {', '.join(COLUMN_ROLES)}")
        return named

    @property
    def decimal_mark(self) -> str | None:
        return DECIMAL_MARKS.get(self.decimal or "")

    @property
    def stations(self) -> dict[str, str]:
        named = {"load": self.load, "unload": self.unload, "charger": self.charger}
        return {role: name for role, name in named.items() if name is not None}


def picked(choices: Mapping[str, T], pick: str | int | None, things: str) -> T:
    """The only one, or the one that --pick names."""
    if pick is None and len(choices) == 1:
        return next(iter(choices.values()))
    for name, choice in choices.items():
        if name.strip().casefold() == str(pick).strip().casefold():
            return choice
    names = ", ".join(map(quoted, list(choices)[:15])) + ", ..." * (len(choices) > 15)
    if pick is None:
        raise InputError(f"it holds {len(choices)} {things}; name one with --pick: {names}")
    raise InputError(f"--pick names {quoted(pick)}{suggestion(str(pick), choices)}, but its {things} are {names}")
