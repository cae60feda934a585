"""The floor plan: stations and travel times, and perhaps the lanes that they follow from."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import Any, Self

from agvshop.domain.errors import InputError, quoted, suggestion
from agvshop.domain.shop.network import Lane, Network, Point, Roadmap, Traffic, valid_point
from agvshop.domain.values import (
    MAX_CHARGERS,
    MAX_LOCATIONS,
    THOUSAND,
    Unchanging,
    built,
    distinct_names,
    require_at_most,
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
class Layout(Unchanging):
    """Where things are. `travel[a][b]` is the time from `locations[a]` to `locations[b]`.

    `charger` has any number of plugs. `chargers` instead maps places to their plugs, or to None for any number.
    With a `network`, the travel times are its quickest paths, and `traffic` may forbid vehicles to meet on it.
    `coordinates` serve only to draw a floor that has no lanes, and the `roadmap` only to write orders for a fleet.
    """

    locations: Sequence[str]
    travel: Sequence[Sequence[float]]
    load: str
    unload: str | None = None
    charger: str | None = None
    chargers: Mapping[str, int | None] | None = None
    _: KW_ONLY
    network: Network | None = None
    traffic: Traffic | None = None
    coordinates: Mapping[str, Point] | None = field(default=None, compare=False, repr=False)
    roadmap: Roadmap | None = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        if self.network is not None:
            self._follow(self.network)
        elif self.traffic is not None:
            raise InputError("traffic needs a layout with lanes")
        locations = distinct_names(self.locations, "location")
        require_at_most(len(locations), MAX_LOCATIONS, "locations")
        settle(self, locations=locations, travel=_valid_matrix(self.travel, locations))
        valid_name(self.load, "the load station")
        for role, name in (("load", self.load), ("unload", self.unload), ("charger", self.charger)):
            if name is not None and name not in locations:
                raise InputError(f"the {role} station {quoted(name)} is not among the layout's locations")
        if self.chargers is not None:
            chargers = _valid_chargers(self.chargers, self.charger, locations)
            is_papers = list(chargers.values()) in ([], [None])
            settle(self, charger=next(iter(chargers), None), chargers=None if is_papers else chargers)

    def _follow(self, network: Network) -> None:
        """A network may have too many nodes for a matrix, so only those that are asked for are locations."""
        locations = self._locations_on(network, self.locations)
        require_at_most(len(locations), MAX_LOCATIONS, "locations")
        settle(self, locations=locations, travel=network.travel(locations) if locations else ())
        if isinstance(self.traffic, Mapping):
            settle(self, traffic=built(Traffic, self.traffic))
        elif not isinstance(self.traffic, Traffic | None):
            raise InputError(f"traffic must have a headway, and may have bays, but is {quoted(self.traffic)}")
        for bay in (bay for bay in self.traffic.bays if bay not in network.node_of) if self.traffic else ():
            raise InputError(f"the bay {quoted(bay)} is neither a station nor a node{suggestion(bay, network.node_of)}")

    def _locations_on(self, network: Network, more: Iterable[str]) -> tuple[str, ...]:
        chargers = self.chargers if isinstance(self.chargers, Mapping) else ()
        named = (*network.stations, self.load, self.unload, self.charger, *chargers, *more)
        return tuple(dict.fromkeys(name for name in named if isinstance(name, str) and name in network.node_of))

    @property
    def places(self) -> Collection[str]:
        """The locations and, with lanes, all nodes."""
        return self.index if self.network is None else self.network.node_of

    @cached_property
    def bays(self) -> Collection[str]:
        """The nodes that hold any number of vehicles."""
        return {self.network.node_of[bay] for bay in self.traffic.bays} if self.network and self.traffic else ()

    @property
    def plugs(self) -> Mapping[str, int | None]:
        """Every charger, however it was given."""
        return self.chargers or ({} if self.charger is None else {self.charger: None})

    @cached_property
    def index(self) -> Mapping[str, int]:
        return {name: position for position, name in enumerate(self.locations)}

    def time(self, origin: str, target: str) -> float:
        if self.network is None or (origin in self.index and target in self.index):
            return self.travel[self.index[origin]][self.index[target]]
        return self.network.times_from(origin, [target])[0]

    def serving(self, places: Iterable[str]) -> Self:
        """With just those of its nodes among the locations that are these places, or that have a role."""
        if self.network is None:
            return self
        locations = self._locations_on(self.network, places)
        return self if locations == self.locations else replace(self, locations=locations)

    def with_twins(self, twins: Mapping[str, str]) -> Self:
        """With more places, each of which lies where one of its own does."""
        if (network := self.network) is not None:
            stations = {**network.stations, **{twin: network.node_of[place] for twin, place in twins.items()}}
            return replace(self, network=replace(network, stations=stations))
        indices = [self.index[place] for place in (*self.locations, *twins.values())]
        travel = [[self.travel[origin][target] for target in indices] for origin in indices]
        points = self.coordinates and {**self.coordinates, **{t: self.coordinates[at] for t, at in twins.items()}}
        if (roadmap := self.roadmap) is not None:
            nodes = {twin: roadmap.stations.get(place, place) for twin, place in twins.items()}
            roadmap = Roadmap(roadmap.nodes, roadmap.edges, roadmap.stations | nodes)
        return replace(self, locations=[*self.locations, *twins], travel=travel, coordinates=points, roadmap=roadmap)

    @classmethod
    def from_lanes(
        cls,
        nodes: Mapping[str, Any],
        lanes: Sequence[Lane],
        load: str,
        unload: str | None = None,
        charger: str | None = None,
        *,
        stations: Mapping[str, str] | None = None,
        chargers: Mapping[str, int | None] | None = None,
        traffic: Mapping[str, Any] | None = None,
        roadmap: Roadmap | None = None,
    ) -> Self:
        """`nodes` maps names to (x, y) or None. A lane is one-way: (from, to, time). `stations` maps places to nodes.

        With `traffic`, such as {"headway": 1, "bays": ["Z"]}, vehicles cannot pass through each other.
        """
        network = Network(nodes, lanes, {} if stations is None else stations)
        return cls((), (), load, unload, charger, chargers, network=network, traffic=traffic, roadmap=roadmap)  # type: ignore[arg-type]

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
        points = {name: valid_point(name, point) for name, point in coordinates.items()}
        spots = list(points.values())
        travel = [[_travel_time(distance(x - u, y - v) / speed) for u, v in spots] for x, y in spots]
        return cls(list(points), travel, load, unload, charger, chargers, coordinates=points)

    @classmethod
    def grid(cls, machines: Sequence[str]) -> Self:
        """The project's standard floor: columns of three machines, with an aisle after every second."""
        load, *_, unload, charger = points = grid_points(machines)
        return cls.from_coordinates(points, load, unload, charger)


def grid_points(machines: Sequence[str]) -> dict[str, Point]:
    spots = {}
    for position, machine in enumerate(machines):
        column, row = divmod(position, 3)
        spots[machine] = (1 + 3 * (column // 2) + column % 2, row)
    # A machine may itself be called Z, X or C.
    load, unload, charger = (unused_name(name, machines) for name in "ZXC")
    return {load: (0, 0), **spots, unload: (0, 2), charger: (3, 1)}


def no_layout(machines: Sequence[str]) -> Layout:
    """What a shop with no transport has: nothing is any way from anything."""
    travel = ((0,) * len(machines),) * len(machines)
    return Layout(machines[:1], [[0]], machines[0]).altered(locations=tuple(machines), travel=travel)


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
