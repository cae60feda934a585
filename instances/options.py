"""What a user can add to a file: the parts it lacks, overrides, and answers to ambiguities."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypedDict

from agvshop.domain.errors import InputError, quoted
from agvshop.domain.storage.files import PathLike

DECIMAL_MARKS = {"point": ".", "comma": ","}

# What was assumed or ignored. The command line shows these; a program sees them if it sets up logging.
notice = logging.getLogger("agvshop.instances").warning


class ReadArguments(TypedDict, total=False):
    layout: PathLike | None
    vehicles: int | None
    battery: float | None
    charge_time: float | None
    no_battery: bool
    load: str | None
    unload: str | None
    charger: str | None
    machines: Sequence[str] | None
    metric: str | None
    speed: float | None
    encoding: str | None
    decimal: str | None


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    layout: PathLike | None = None
    vehicles: int | None = None
    battery: float | None = None
    charge_time: float | None = None
    no_battery: bool = False
    load: str | None = None
    unload: str | None = None
    charger: str | None = None
    machines: Sequence[str] | None = None
    metric: str | None = None
    speed: float | None = None
    encoding: str | None = None
    decimal: str | None = None

    def __post_init__(self) -> None:
        if self.decimal is not None and self.decimal not in DECIMAL_MARKS:
            raise InputError(f"the decimal mark must be point or comma, not {quoted(self.decimal)}")
        if self.no_battery and self.battery is not None:
            raise InputError("--battery and --no-battery contradict each other")

    @property
    def decimal_mark(self) -> str | None:
        return DECIMAL_MARKS.get(self.decimal or "")

    @property
    def stations(self) -> dict[str, str]:
        named = {"load": self.load, "unload": self.unload, "charger": self.charger}
        return {role: name for role, name in named.items() if name is not None}
