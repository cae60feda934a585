"""The floor plan: stations and travel times."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from agvshop.domain.errors import InputError, quoted, suggestion
from agvshop.domain.limits import MAX_CHARGERS, MAX_LOCATIONS, require_at_most
from agvshop.domain.values import (
    THOUSAND,
    distinct_names,
    rounded_up,
    settle,
    unused_name,
    valid_count,
    valid_name,
    valid_number,
    valid_time,
)

GRID_BATTERY = 30
GRID_CHARGE_TIME = 20
METRICS: dict[str, Callable[[float, float], float]] = {
    "manhattan": lambda dx, dy: abs(dx) + abs(dy),
    "euclidean": math.hypot,
}


def distance_by(metric: str) -> Callable[[float, float], float]:
    """It takes the differences in x and in y."""
    if metric not in METRICS:
        hint = suggestion(metric, METRICS)
        raise InputError(f"the metric must be manhattan or euclidean, not {quoted(metric)}{hint}")
    return METRICS[metric]


@dataclass(frozen=True)
class Layout:
    """Where things are. `travel[a][b]` is the time from `locations[a]` to `locations[b]`.

    `charger` has any number of plugs. `chargers` instead maps places to their plugs, or to None for any number.
    """

    locations: Sequence[str]
    travel: Sequence[Sequence[float]]
    load: str
    unload: str | None = None
    charger: str | None = None
    chargers: Mapping[str, int | None] | None = None

    def __post_init__(self) -> None:
        locations = distinct_names(self.locations, "location")
        require_at_most(len(locations), MAX_LOCATIONS, "locations")
        object.__setattr__(self, "locations", locations)
        object.__setattr__(self, "travel", _valid_matrix(self.travel, locations))
        valid_name(self.load, "the load station")
        for role, name in (("load", self.load), ("unload", self.unload), ("charger", self.charger)):
            if name is not None and name not in locations:
                raise InputError(f"the {role} station {quoted(name)} is not among the layout's locations")
        if self.chargers is not None:
            chargers = _valid_chargers(self.chargers, self.charger, locations)
            is_plain = list(chargers.values()) in ([], [None])
            settle(self, charger=next(iter(chargers), None), chargers=None if is_plain else chargers)

    @property
    def plugs(self) -> Mapping[str, int | None]:
        """Every charger, however it was given."""
        return self.chargers or ({} if self.charger is None else {self.charger: None})

    @cached_property
    def index(self) -> Mapping[str, int]:
        return {name: position for position, name in enumerate(self.locations)}

    def time(self, origin: str, target: str) -> float:
        return self.travel[self.index[origin]][self.index[target]]

    @classmethod
    def from_coordinates(
        cls,
        coordinates: Mapping[str, Sequence[float]],
        load: str,
        unload: str | None = None,
        charger: str | None = None,
        *,
        metric: str = "manhattan",
        speed: float = 1,
        chargers: Mapping[str, int | None] | None = None,
    ) -> Self:
        """Travel times from points, rounded up to three decimals."""
        require_at_most(len(coordinates), MAX_LOCATIONS, "locations")
        distance = distance_by(metric)
        if valid_number(speed, "the speed") <= 0:
            raise InputError(f"the speed must be above zero, but is {speed}")
        points = [_valid_point(name, point) for name, point in coordinates.items()]
        travel = [[_travel_time(distance(x - u, y - v) / speed) for u, v in points] for x, y in points]
        return cls(list(coordinates), travel, load, unload, charger, chargers)

    @classmethod
    def grid(cls, machines: Sequence[str]) -> Self:
        """The project's standard floor: columns of three machines, with an aisle after every second."""
        spots = {}
        for position, machine in enumerate(machines):
            column, row = divmod(position, 3)
            spots[machine] = (1 + 3 * (column // 2) + column % 2, row)
        # A machine may itself be called Z, X or C.
        load, unload, charger = (unused_name(name, machines) for name in "ZXC")
        points = {load: (0, 0), **spots, unload: (0, 2), charger: (3, 1)}
        return cls.from_coordinates(points, load, unload, charger)


def no_layout(machines: Sequence[str]) -> Layout:
    """What a shop with no transport has: nothing is any way from anything."""
    layout = Layout(machines[:1], [[0]], machines[0])
    settle(layout, locations=tuple(machines), travel=((0,) * len(machines),) * len(machines))
    return layout


def _valid_chargers(chargers: object, charger: str | None, locations: Sequence[str]) -> dict[str, int | None]:
    if not isinstance(chargers, Mapping):
        raise InputError(f"chargers must map places to their numbers of plugs, not {quoted(chargers)}")
    require_at_most(len(chargers), MAX_CHARGERS, "chargers")
    if charger is not None and charger not in chargers:
        raise InputError(f"give either charger or chargers; {quoted(charger)} is not among the chargers")
    for name in chargers:
        if name not in locations:
            hint = suggestion(str(name), locations)
            raise InputError(f"the charger {quoted(name)} is not among the layout's locations{hint}")
    return {
        name: None if plugs is None else valid_count(plugs, f"the number of plugs at {name}")
        for name, plugs in chargers.items()
    }


def _valid_point(name: str, point: Sequence[float]) -> tuple[float, float]:
    if len(point) != 2:
        raise InputError(f"the coordinates of {quoted(name)} must be two numbers, x and y")
    x, y = (valid_number(value, f"a coordinate of {quoted(name)}") for value in point)
    return x, y


def _travel_time(time: float) -> float:
    valid_number(time * THOUSAND, "a travel time")
    return rounded_up(time)


def _valid_matrix(rows: Sequence[Sequence[float]], names: Sequence[str]) -> tuple[tuple[float, ...], ...]:
    if len(rows) != len(names):
        raise InputError(f"the travel matrix has {len(rows)} rows for {len(names)} locations")
    matrix = []
    for origin, row in zip(names, rows, strict=True):
        if len(row) != len(names):
            raise InputError(f"the travel row of {origin} has {len(row)} times for {len(names)} locations")
        matrix.append(
            tuple(
                0 if origin == target else valid_time(time, f"the travel time from {origin} to {target}")
                for target, time in zip(names, row, strict=True)
            )
        )
    return tuple(matrix)
