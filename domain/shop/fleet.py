"""The vehicles, which by rule (15) need not be alike."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property, lru_cache
from math import inf
from typing import Any, Self

from agvshop.domain.errors import InputError, in_full, listed, located, quoted, suggestion
from agvshop.domain.shop.rules import Rule, Rules, rules_of_fields
from agvshop.domain.values import (
    MAX_CHARGE_RATIO,
    MAX_POWER,
    MAX_SPEED,
    MAX_TIME,
    MAX_VEHICLES,
    THOUSAND,
    Unchanging,
    built,
    distinct_names,
    from_thousandths,
    settle,
    to_thousandths,
    valid_count,
    valid_factor,
    valid_name,
    valid_time,
)


@dataclass(frozen=True)
class Vehicle:
    """A drive takes the layout's time over `speed`, and a loaded one `handling` more.

    `battery` is its driving time on one charge; without it, it never charges. It starts at `at` (by
    default the load station), at time `ready`, with `level` (by default full). A charge lasts `charge_time`, and
    `charge_ratio` more for each unit that the battery lacks. It draws `power` while it drives, or with a job
    `loaded_power`, if that is given.
    """

    name: str
    speed: float = 1
    battery: float | None = None
    charge_time: float | None = None
    handling: float = 0
    at: str | None = None
    ready: float = 0
    level: float | None = None
    charge_ratio: float = 0
    power: float = 0
    loaded_power: float | None = None

    def __post_init__(self) -> None:
        valid_name(self.name, "a vehicle's name")
        with located(f"vehicle {self.name}"):
            settle(self, **_valid_traits(self))

    @property
    def traits(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in TRAITS}

    @property
    def first_level(self) -> float | None:
        return self.battery if self.level is None else self.level

    def power_with(self, *, job: bool) -> float:
        return self.loaded_power if job and self.loaded_power is not None else self.power

    def drive(self, time: float) -> float:
        """Its own time for a way that the layout times so. Where lanes give no way, both are infinite."""
        return _drive(time, self.speed)

    def charge_length(self, level: float) -> float:
        """Of a charge that begins at this level."""
        lacking = to_thousandths(self.battery or 0) - to_thousandths(level)
        by_use = -(-to_thousandths(self.charge_ratio) * lacking // THOUSAND)
        return from_thousandths(to_thousandths(self.charge_time or 0) + by_use)


@lru_cache(maxsize=2**14)
def _drive(time: float, speed: float) -> float:
    return from_thousandths(-(-to_thousandths(time) * THOUSAND // to_thousandths(speed))) if time < inf else inf


TRAITS = tuple(field.name for field in fields(Vehicle))[1:]
RULE_OF: dict[str, Rule | None] = {
    **dict.fromkeys(("name", "vehicles", "battery", "charge_time")),
    **dict.fromkeys(("speed", "handling", "at", "ready", "level", "listed"), Rule.MIXED_FLEET),
    "charge_ratio": Rule.CHARGING_BY_USE,
    **dict.fromkeys(("power", "loaded_power"), Rule.ENERGY),
}


@dataclass(frozen=True)
class Fleet(Unchanging):
    """A number of vehicles that are alike, with the fields of a `Vehicle`; or, from `Fleet.of`, a list of them.

    Either way, `vehicles` is their number and `members` has each.
    """

    vehicles: int
    battery: float | None = None
    charge_time: float | None = None
    speed: float = 1
    handling: float = 0
    at: str | None = None
    ready: float = 0
    level: float | None = None
    listed: Sequence[Vehicle] = ()
    charge_ratio: float = 0
    power: float = 0
    loaded_power: float | None = None

    def __post_init__(self) -> None:
        settle(self, vehicles=valid_count(self.vehicles, "the number of vehicles", most=MAX_VEHICLES))
        settle(self, listed=tuple(self.listed), **_valid_traits(self))
        if self.listed:
            distinct_names((vehicle.name for vehicle in self.listed), "vehicle")
            if self.vehicles != len(self.listed) or _shared_traits(self.listed) != _valid_traits(self):
                raise InputError("a list of vehicles is made with Fleet.of, and changed with shop.with_fleet")

    @classmethod
    def of(cls, vehicles: Iterable[Vehicle | Mapping[str, Any]]) -> Self:
        members = [_as_vehicle(vehicle, number) for number, vehicle in enumerate(vehicles, 1)]
        return cls(len(members), **_shared_traits(members), listed=members)

    @cached_property
    def members(self) -> tuple[Vehicle, ...]:
        traits = {name: getattr(self, name) for name in TRAITS}
        return tuple(self.listed or (Vehicle(str(number), **traits) for number in range(1, self.vehicles + 1)))

    @property
    def rules(self) -> Rules:
        return frozenset().union(*(rules_of_fields(item, RULE_OF) for item in (self, *self.listed)))

    @property
    def is_mixed(self) -> bool:
        return any(vehicle.traits != self.listed[0].traits for vehicle in self.listed)

    @property
    def _is_of_one_make(self) -> bool:
        """Whether its vehicles differ at most in how they start, as those of a running shop do."""
        return len({replace(vehicle, name="any", at=None, ready=0, level=None) for vehicle in self.listed}) == 1

    @property
    def has_battery(self) -> bool:
        return any(vehicle.battery is not None for vehicle in self.members)

    def number_of(self, name: str) -> int:
        """A vehicle's place in the fleet, from 1, by its name or by that number."""
        names = [vehicle.name for vehicle in self.members]
        for choices in (names, [str(number) for number in range(1, self.vehicles + 1)]):
            if str(name) in choices:
                return choices.index(str(name)) + 1
        hint = suggestion(str(name), names) or f"; the fleet has {listed(names) or 'none'}"
        raise InputError(f"there is no vehicle {quoted(name)}{hint}")

    def changed(self, *, like: str | None = None, **changes: Any) -> "Fleet":
        """Changes hold for every vehicle. A list is cut short, or grows by copies of the vehicle named `like`."""
        if "battery" in changes and changes["battery"] is None:
            changes |= {"level": None, "charge_ratio": 0}
        model = None if like is None else self.members[self.number_of(like) - 1]
        if not self.listed:
            return built(Fleet, {field.name: getattr(self, field.name) for field in fields(self)} | changes)
        count = valid_count(changes.pop("vehicles", self.vehicles), "the number of vehicles", most=MAX_VEHICLES)
        if count > self.vehicles and model is None and not self._is_of_one_make:
            raise InputError("the fleet is mixed, so name the vehicle to add copies of (agvshop fleet --like NAME)")
        vehicles, model = list(self.listed[:count]), model or self.listed[-1]
        names = (f"{model.name[:190]} #{number}" for number in range(2, 2 * MAX_VEHICLES + 2))
        unused = (name for name in names if all(name != vehicle.name for vehicle in self.listed))
        vehicles += [replace(model, name=next(unused)) for _ in range(count - self.vehicles)]
        return Fleet.of({"name": vehicle.name} | vehicle.traits | changes for vehicle in vehicles)


def _as_vehicle(vehicle: object, number: int) -> Vehicle:
    if isinstance(vehicle, Mapping):
        return built(Vehicle, {"name": f"V{number}", **vehicle})
    if not isinstance(vehicle, Vehicle):
        raise InputError(f"expected a vehicle, not {quoted(vehicle)}")
    return vehicle


def _shared_traits(vehicles: Sequence[Vehicle]) -> dict[str, Any]:
    """What a list's own fields say: the battery, if all have the same."""
    charging = {(vehicle.battery, vehicle.charge_time) for vehicle in vehicles}
    return Vehicle("any", 1, *(charging.pop() if len(charging) == 1 else ())).traits


def _valid_traits(owner: Vehicle | Fleet) -> dict[str, Any]:
    traits: dict[str, Any] = {
        "speed": valid_factor(owner.speed, "the speed", MAX_SPEED),
        "handling": valid_time(owner.handling, "the handling time"),
        "ready": valid_time(owner.ready, "the time when it is ready"),
        "at": None if owner.at is None else valid_name(owner.at, "the place where it starts"),
        "charge_ratio": valid_factor(owner.charge_ratio, "the charge ratio", MAX_CHARGE_RATIO),
        "power": valid_factor(owner.power, "the power", MAX_POWER),
    }
    loaded = owner.loaded_power
    traits["loaded_power"] = None if loaded is None else valid_factor(loaded, "the loaded power", MAX_POWER)
    for name in ("battery", "charge_time", "level"):
        time = getattr(owner, name)
        traits[name] = None if time is None else valid_time(time, f"the {name.replace('_', ' ')}")
    if not traits["speed"]:
        raise InputError("the speed must be above zero")
    if owner.battery is not None and traits["charge_ratio"]:
        traits["charge_time"] = traits["charge_time"] or 0
        if (longest := traits["charge_ratio"] * traits["battery"]) > MAX_TIME:
            raise InputError(f"a full charge would take {in_full(longest)}, over the limit of {MAX_TIME:,}")
    if owner.battery is not None and traits["charge_time"] is None:
        raise InputError("a fleet with a battery needs a charge time (charge_time, or --charge-time)")
    if owner.level is not None and owner.battery is None:
        raise InputError(f"there is a level of {owner.level}, but no battery")
    if owner.level is not None and traits["level"] > traits["battery"]:
        raise InputError(f"the level of {owner.level} is above the battery of {owner.battery}")
    return traits


# What a shop with no transport has. Users cannot build a fleet of none.
NO_FLEET = Fleet(1).altered(vehicles=0)
