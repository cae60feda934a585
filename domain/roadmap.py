"""The floor as the vehicles know it. Planning needs none of this, but orders for a fleet do."""

from typing import Any

import msgspec

from agvshop.domain.network import Network


class Action(msgspec.Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """One that is `required` is done at every passing. Any other only says how it is done there, as for `pick`."""

    kind: str
    required: bool = False
    blocking: str = "HARD"
    parameters: dict[str, Any] = {}


class Waypoint(msgspec.Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """A node. Its `position` has the keys of VDA 5050, in metres. It has an `id` if the shop has renamed it."""

    name: str
    position: dict[str, Any] = {}
    actions: list[Action] = []
    id: str | None = None


class Edge(msgspec.Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """One way along a lane. Its `properties` have the keys of VDA 5050, such as `edgeId` and `maxSpeed`."""

    origin: str
    target: str
    time: int | float
    properties: dict[str, Any] = {}
    actions: list[Action] = []


class Roadmap(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """`stations` puts places at nodes."""

    nodes: list[Waypoint]
    edges: list[Edge]
    stations: dict[str, str]

    def network(self) -> Network:
        lanes = [(edge.origin, edge.target, edge.time) for edge in self.edges]
        return Network({node.name: None for node in self.nodes}, lanes, self.stations)
