"""A plan as VDA 5050 orders (version 2.1.0): a file for each move, and a table of who passes each node when."""

import hashlib
import json
import logging
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from itertools import pairwise
from pathlib import Path

import msgspec

from agvshop.domain.checker import check
from agvshop.domain.errors import InputError, quoted
from agvshop.domain.results.result import Result
from agvshop.domain.results.schedule import Schedule
from agvshop.domain.shop.activities import Move, Stop
from agvshop.domain.shop.network import Action, Edge, Network, Waypoint
from agvshop.domain.shop.shop import Shop
from agvshop.domain.storage.documents import Document
from agvshop.domain.storage.files import PathLike, make_folder, write_together
from agvshop.formats.tables.writing import csv_text
from agvshop.views.analysis.usage import schedule_of, with_moves_under_way
from agvshop.views.floor.scene import DrivePaths
from agvshop.views.times import as_cell

VERSION, MANUFACTURER, PASSING_ORDER = "2.1.0", "unknown", "passing-order.csv"
USUAL_HANDLING = {"stationType": "floor", "loadType": "EPAL"}
PLANNED_ACTIONS = "pick", "drop", "startCharging", "stopCharging"  # The plan says when, whatever the layout requires.
HEADINGS = "Node", "Turn", "Vehicle", "Order", "Sequence id", "Arrival", "Departure"
ASK_FOR_LANES = "orders need lanes: give a table of lanes, a LIF file or an openTCS model with --layout"
# Orders, and the unmarked drafts that an earlier release left behind if it was killed.
_OWN_FILE = re.compile(r"vehicle-[0-9]+-(order|instant)-[0-9]+\.json|\.agvshop-[0-9a-f]{12}\.part")
log = logging.getLogger(__name__)


def write_vda5050(
    result: Result, folder: PathLike, *, station_type: str | None = None, load_type: str | None = None
) -> None:
    """Write each move that is still to be made as an order, and `passing-order.csv`.

    They replace those of any earlier plan in the folder. `station_type` and `load_type` go before what the layout says
    of `pick` and `drop`. Orders have no times, so a fleet manager must still keep the vehicles to that table's order
    at each node.
    """
    shop, schedule, folder = result.shop, schedule_of(result), Path(folder)
    if not shop.transport:
        raise InputError(f"{shop.name} has no transport, and so no orders for vehicles")
    network = _network(shop)
    for violation in check(shop, schedule)[:1]:
        raise InputError(f"no orders are written for an invalid schedule: {violation}")
    paths = DrivePaths(shop, schedule := with_moves_under_way(shop, schedule), network)
    if shop.layout.traffic is None:
        log.warning("This plan was made without traffic (--traffic), so its orders may send vehicles into each other.")
    routes = OrderGraph(shop, {"stationType": station_type, "loadType": load_type})
    now, plan, serials = result.now, _plan_id(schedule), _serial_numbers(shop)
    header = {"timestamp": f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%S}.00Z", "version": VERSION}
    messages: dict[str, Document] = {}
    visits: list[tuple[Stop, str, str, int]] = []
    for number, moves in schedule.routes().items():
        sender = header | {"manufacturer": MANUFACTURER, "serialNumber": serials[number - 1]}
        begun, instants = sum(move.start < now for move in moves), 0
        for turn, move in enumerate(moves, 1 - begun):
            name = f"vehicle-{number:03}-order-{turn:05}"
            order_id = f"{plan}-{name}"
            if turn > 0:
                stops = paths.stops(move)
                order = {"headerId": turn - 1, **sender, "orderId": order_id, "orderUpdateId": 0}
                messages[name] = order | routes.of(move, [node for node, _, _ in stops], order_id)
                visits += [(stop, serials[number - 1], name, 2 * index) for index, stop in enumerate(stops)]
            # A charging vehicle takes no order, so only an instant action can stop the charge.
            if move.kind == "charge" and turn >= 0:
                stop_charging = _action(Action("stopCharging"), f"{order_id}-stop")
                messages[name.replace("order", "instant")] = {
                    "headerId": instants,
                    **sender,
                    "actions": [stop_charging],
                }
                instants += 1
    files: dict[PathLike, str] = {folder / PASSING_ORDER: csv_text([HEADINGS, *_passing_order(shop, routes, visits)])}
    files |= {folder / f"{name}.json": json.dumps(own, ensure_ascii=False) + "\n" for name, own in messages.items()}
    make_folder(folder)
    write_together(files, outdated=[file for file in folder.iterdir() if _OWN_FILE.fullmatch(file.name)])


def _network(shop: Shop) -> Network:
    layout = shop.layout
    if (network := layout.network or (layout.roadmap.network() if layout.roadmap else None)) is None:
        raise InputError(f"the floor of {shop.name} has only travel times, but {ASK_FOR_LANES}")
    for place in (place for place in layout.locations if place not in network.node_of):
        raise InputError(f"the roadmap has no node for {quoted(place)}, but {ASK_FOR_LANES}")
    closed = shop.state.closed_lanes
    return replace(network, lanes=[lane for lane in network.lanes if lane not in closed]) if closed else network


def _plan_id(schedule: Schedule) -> str:
    """A vehicle would take an order under an id that it knows for one that it has had already."""
    return hashlib.sha256(msgspec.json.encode([schedule.moves, schedule.replanned_at])).hexdigest()[:10]


def _serial_numbers(shop: Shop) -> list[str]:
    """The vehicles' names, in the few characters that the standard allows."""
    names = [re.sub(r"[^A-Za-z0-9_.-]", "_", vehicle.name) for vehicle in shop.fleet.members]
    return [f"{name}:{number}" if names.count(name) > 1 else name for number, name in enumerate(names, 1)]


class OrderGraph:
    """The nodes and edges of orders, with all that the layout says of them."""

    def __init__(self, shop: Shop, handling: Mapping[str, str | None]) -> None:
        network, roadmap = shop.layout.network, shop.layout.roadmap
        self._map, self._handling = shop.name, {key: value for key, value in handling.items() if value}
        self._nodes = {node.name: node for node in roadmap.nodes} if roadmap else {}
        for name, point in network.nodes.items() if network else ():
            own = self._nodes.get(name) or Waypoint(name)
            position = own.position | dict(zip("xy", point or (), strict=False))
            self._nodes[name] = Waypoint(name, position, own.actions, own.id)
        # Of two edges that join the same nodes, the plan has taken the quicker.
        edges = sorted(roadmap.edges if roadmap else (), key=lambda edge: -edge.time)
        self._edges = {(edge.origin, edge.target): edge for edge in edges}

    def node_id(self, name: str) -> str:
        return self._nodes[name].id or name

    def of(self, move: Move, names: Sequence[str], order_id: str) -> Document:
        nodes, edges = [], []
        for index, node in enumerate(map(self._nodes.__getitem__, names)):
            # The vehicle stands at the first node already, and has done what coming there requires.
            actions = [own for own in node.actions if own.required and own.kind not in PLANNED_ACTIONS and index]
            actions += self._planned(move, node, is_first=index == 0, is_last=index == len(names) - 1)
            nodes.append({"nodeId": self.node_id(node.name), **_element(2 * index, actions, order_id)})
            if position := {key: value for key, value in node.position.items() if index or key != "theta"}:
                nodes[-1]["nodePosition"] = {"mapId": self._map} | position
        for index, (origin, target) in enumerate(pairwise(names)):
            edge = self._edges.get((origin, target)) or Edge(origin, target, 0)
            ends = {
                "edgeId": f"{origin}-{target}",
                "startNodeId": self.node_id(origin),
                "endNodeId": self.node_id(target),
            }
            actions = [own for own in edge.actions if own.required]
            edges.append(ends | edge.properties | _element(2 * index + 1, actions, order_id))
        return {"nodes": nodes, "edges": edges}

    def _planned(self, move: Move, node: Waypoint, *, is_first: bool, is_last: bool) -> Iterator[Action]:
        offered = {action.kind: action for action in reversed(node.actions)}
        if move.kind == "charge":
            yield offered.get("startCharging", Action("startCharging"))
        pick, drop = (offered.get(kind, Action(kind)) for kind in ("pick", "drop"))
        for own, station, is_here in ((pick, move.origin, is_first), (drop, move.target, is_last)):
            if move.kind == "loaded" and is_here:
                # A layout may describe only one of the two, and the load and the station are the same for both.
                either = pick.parameters | drop.parameters
                types = {key: either.get(key, usual) for key, usual in USUAL_HANDLING.items()}
                parameters = types | {"stationName": station} | own.parameters | self._handling | {"loadId": move.job}
                yield Action(own.kind, blocking=own.blocking, parameters=parameters)


def _element(sequence: int, actions: Sequence[Action], order_id: str) -> Document:
    """What a node and an edge have in common."""
    listed = [_action(action, f"{order_id}-{sequence}-{number}") for number, action in enumerate(actions, 1)]
    return {"sequenceId": sequence, "released": True, "actions": listed}


def _action(action: Action, action_id: str) -> Document:
    pairs = [{"key": key, "value": value} for key, value in action.parameters.items()]
    return {
        "actionType": action.kind,
        "actionId": action_id,
        "blockingType": action.blocking,
        "actionParameters": pairs,
    }


def _passing_order(
    shop: Shop, routes: OrderGraph, visits: list[tuple[Stop, str, str, int]]
) -> Iterator[Sequence[object]]:
    """A node's turn goes up whenever another vehicle comes."""
    turns, holders = Counter[str](), dict[str, str]()
    for (node, arrival, departure), serial, order, sequence in sorted(visits):
        turns[node] += holders.get(node) != serial
        holders[node] = serial
        times = as_cell(shop, arrival), as_cell(shop, departure)
        yield routes.node_id(node), turns[node], serial, order, sequence, *times
