"""A machine, with its calendar (13), its set-ups (14), its crews (18) and its power (22)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from agvshop.domain.errors import InputError, located, quoted
from agvshop.domain.shop.calendar import Calendar, valid_periods
from agvshop.domain.shop.job import valid_crews
from agvshop.domain.shop.rules import Rule, Rules, rules_of_fields
from agvshop.domain.values import (
    MAX_FAMILIES,
    MAX_POWER,
    Unchanging,
    require_at_most,
    settle,
    valid_factor,
    valid_name,
    valid_time,
)

RULE_OF: dict[str, Rule | None] = {
    "name": None,
    **dict.fromkeys(("closed", "pauses"), Rule.CALENDARS),
    **dict.fromkeys(("setups", "family"), Rule.SETUPS),
    "uses": Rule.CREWS,
    **dict.fromkeys(("power", "idle_power"), Rule.ENERGY),
}


@dataclass(frozen=True)
class Machine(Unchanging):
    """`closed` has periods [start, end], or [start, end, every] for one that repeats for ever.

    An operation pauses while the machine is closed or, without `pauses`, must fit between two such periods.
    `setups[a][b]` is the time to change from family a to b, and `family` is what it is set up for at first.
    Each of its operations holds one of every crew that it `uses`. It draws `power` while it works or sets up, and
    `idle_power` for the rest of the makespan.
    """

    name: str
    closed: Sequence[Sequence[float]] = ()
    pauses: bool = True
    setups: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    family: str | None = None
    uses: Sequence[str] = ()
    power: float = 0
    idle_power: float = 0

    def __post_init__(self) -> None:
        valid_name(self.name, "each machine's name")
        with located(f"machine {self.name}"):
            if not isinstance(self.pauses, bool):
                raise InputError(f"pauses must be true or false, not {quoted(self.pauses)}")
            if self.family is not None:
                valid_name(self.family, "the family")
            settle(self, closed=valid_periods(self.closed), setups=_valid_setups(self.setups))
            power, idle_power = (
                valid_factor(getattr(self, key), f"the {key.replace('_', ' ')}", MAX_POWER)
                for key in ("power", "idle_power")
            )
            settle(self, uses=valid_crews(self.uses), power=power, idle_power=idle_power)
            if power < idle_power:
                raise InputError(f"its power of {power} is below its idle power of {idle_power}")
            require_at_most(len(self.families), MAX_FAMILIES, "families")
            if not self.calendar.shifts():
                raise InputError("its repeating closed periods leave no open time, so it never opens")

    @cached_property
    def calendar(self) -> Calendar:
        return Calendar(self.closed)

    @cached_property
    def families(self) -> tuple[str, ...]:
        """Those that its set-ups name."""
        return tuple(dict.fromkeys([*self.setups, *(family for row in self.setups.values() for family in row)]))

    @property
    def rules(self) -> Rules:
        return rules_of_fields(self, RULE_OF)

    def setup(self, before: str | None, after: str | None) -> float:
        return 0 if before is None or after is None else self.setups.get(before, {}).get(after, 0)


def machine_names(count: int) -> list[str]:
    return [f"M{number}" for number in range(1, count + 1)]


def _valid_setups(setups: object) -> dict[str, dict[str, float]]:
    if not isinstance(setups, Mapping) or not all(isinstance(row, Mapping) for row in setups.values()):
        raise InputError(f'set-ups must be like {{"red": {{"blue": 3}}}}, not {quoted(setups)}')
    return {
        valid_name(before, "a family"): {
            valid_name(after, "a family"): valid_time(time, f"the set-up from {before} to {after}")
            for after, time in row.items()
        }
        for before, row in setups.items()
        if row
    }
