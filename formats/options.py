"""What a user can add to a file: the parts it lacks, overrides, and answers to ambiguities.

`ReadOptions` is their only list. The arguments of `read`, the flags of the commands and the keys of a map come from it.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from datetime import date
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self, TypeVar

from agvshop.domain.errors import InputError, listed, quoted, suggestion
from agvshop.domain.shop.clock import valid_unit
from agvshop.domain.storage.files import PathLike
from agvshop.domain.values import distinct_names, settle, valid_number

if TYPE_CHECKING:
    from pandas import DataFrame

T = TypeVar("T")
COLUMN_ROLES = (
    "job operation sequence machine time route setup piece_time per rate basis batch version predecessors "
    "valid_from valid_to machines "
    "release due weight family at quantity wait uses power count speed"
).split()
CHOICES = {
    "decimal": ("point", "comma"),
    "dates": ("day-first", "month-first", "serial", "numbers"),
    "quantity": ("batch", "copies", "as-is"),
}
FLEET, STATIONS = ("vehicles", "battery", "charge_time", "charge_ratio"), ("load", "unload", "charger")
EXCLUDED_BY = {
    "no_transport": ("layout", *FLEET, *STATIONS, "traffic", "headway", "bays"),
    "no_battery": ("battery", "charge_ratio"),
    "no_traffic": ("traffic",),
}


def _option(typed_as: type, placeholder: str, meaning: str, *, may_be_unsaid: bool = False) -> Any:
    about = {"typed_as": typed_as, "placeholder": placeholder, "meaning": meaning}
    return field(default=False if typed_as is bool and not may_be_unsaid else None, metadata=about)


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    layout: "PathLike | DataFrame | None" = _option(str, "FILE", "Travel times, coordinates, lanes, LIF or openTCS.")
    vehicles: int | None = _option(int, "N", "The number of vehicles.")
    battery: float | None = _option(float, "X", "Driving time on one charge.")
    charge_time: float | None = _option(float, "X", "The time that a charge takes.")
    charge_ratio: float | None = _option(float, "X", "Charging time for each unit of battery used.")
    no_battery: bool = _option(bool, "", "Vehicles never charge.")
    load: str | None = _option(str, "NAME", "The layout's load station.")
    unload: str | None = _option(str, "NAME", "The layout's unload station.")
    charger: str | None = _option(str, "NAME", "The layout's charger.")
    traffic: bool | None = _option(bool, "", "Vehicles cannot pass through each other.", may_be_unsaid=True)
    no_traffic: bool = _option(bool, "", "They can, whatever the file says.")
    headway: float | None = _option(float, "X", "With traffic, the least time between two vehicles at a node.")
    bays: Sequence[str] | None = _option(list, "A,B,...", "With traffic, where vehicles stand off the lane; or all.")
    keep_lanes: bool = _option(bool, "", "Keep the floor's lanes in the shop, even without traffic.")
    machines: Sequence[str] | None = _option(list, "A,B,...", "Which columns of a wide table are machines.")
    metric: str | None = _option(str, "NAME", "For a table of coordinates: manhattan or euclidean.")
    speed: float | None = _option(float, "X", "Distance per unit of time; for LIF and openTCS, m/s.")
    encoding: str | None = _option(str, "NAME", "The files' text encoding, such as gbk or cp1252.")
    decimal: str | None = _option(str, "MARK", "The files' decimal mark: point or comma.")
    objective: str | Mapping[str, float] | None = _option(
        str, "NAME=X,...", "Such as tardiness=10,makespan=1, or one name."
    )
    no_transport: bool = _option(bool, "", "Jobs pass between machines at once.")
    unit: str | None = _option(str, "NAME", "What the times count: second, minute, hour or day.")
    start: str | date | None = _option(str, "DATE", "When time 0 is; by default the earliest date.")
    dates: str | None = _option(str, "FORM", "day-first, month-first, serial (46448 is a date) or numbers (it is not).")
    whole_days: bool = _option(bool, "", "A due date or an end at 00:00 means the end of that day.")
    columns: str | Mapping[str, str] | None = _option(str, "ROLE=HEADING,...", "Such as job=Ticket,time=Effort.")
    not_eligible: str | float | None = _option(str, "VALUE", "What marks a machine as not eligible, or none.")
    quantity: str | None = _option(
        str, "HOW", "batch multiplies times; copies makes that many jobs; as-is does neither."
    )
    pick: str | int | None = _option(str, "NAME", "In a file of many instances, which one.")
    vehicle_type: str | None = _option(str, "NAME", "In a LIF file or an openTCS model, which vehicle to drive as.")

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            if (value := getattr(self, name)) not in (None, *choices):
                raise InputError(f"{flag(name)} must be {' or '.join(choices)}, not {quoted(value)}")
        if self.no_battery and self.battery is not None:
            raise InputError("--battery and --no-battery contradict each other")
        if self.no_battery and self.charge_ratio:
            raise InputError("--charge-ratio and --no-battery contradict each other")
        if self.no_traffic and self.traffic:
            raise InputError("--traffic and --no-traffic contradict each other")
        if isinstance(self.bays, str):
            settle(self, bays=[name.strip() for name in self.bays.split(",")])
        elif self.bays is not None:
            settle(self, bays=distinct_names(dict.fromkeys(filter(None, self.bays)), "bay"))
        if self.no_transport and self.asks_for_transport:
            raise InputError("--no-transport contradicts the options of a layout or a fleet")
        if self.unit is not None:
            settle(self, unit=valid_unit(str(self.unit).lower().removesuffix("s")))
        if self.speed is not None and valid_number(self.speed, "the speed") <= 0:
            raise InputError(f"the speed must be above zero, but is {self.speed}")

    def over(self, stored: Self) -> Self:
        """These, and of a map's options the ones that they neither give nor contradict."""
        kept = stored._given - self._given
        for switch, names in EXCLUDED_BY.items():
            if getattr(self, switch):
                kept -= set(names)
            elif any(getattr(self, name) is not None for name in names):
                kept.discard(switch)
        return replace(self, **{name: getattr(stored, name) for name in kept})

    @property
    def _given(self) -> set[str]:
        return {option.name for option in fields(self) if getattr(self, option.name) is not option.default}

    @property
    def asks_for_transport(self) -> bool:
        return bool(self.layout is not None or self.fleet or self.stations or self.keeps_lanes)

    @property
    def keeps_lanes(self) -> bool:
        return bool(self.traffic or self.keep_lanes)

    @property
    def switches_traffic_off(self) -> bool:
        return self.no_traffic or self.traffic is False

    @property
    def fleet(self) -> dict[str, float]:
        return {name: value for name in FLEET if (value := getattr(self, name)) is not None}

    @property
    def stations(self) -> dict[str, str]:
        return {role: name for role in STATIONS if (name := getattr(self, role)) is not None}

    @property
    def decimal_mark(self) -> str | None:
        return {"point": ".", "comma": ","}.get(self.decimal or "")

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


def flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def picked(choices: Mapping[str, T], pick: str | int | None, things: str) -> T:
    """The only one, or the one that --pick names."""
    if pick is None and len(choices) == 1:
        return next(iter(choices.values()))
    for name, choice in choices.items():
        if name.strip().casefold() == str(pick).strip().casefold():
            return choice
    names = listed(map(quoted, choices))
    if pick is None:
        raise InputError(f"it holds {len(choices)} {things}; name one with --pick: {names}")
    raise InputError(f"--pick names {quoted(pick)}{suggestion(str(pick), choices)}, but its {things} are {names}")
