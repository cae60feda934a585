"""VDMA's Layout Interchange Format. Files often break its schema, so only what is needed is read, leniently."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np

from agvshop.domain.errors import InputError, listed, located, quoted, suggestion
from agvshop.domain.shop.network import Action, Waypoint
from agvshop.domain.storage.documents import Document
from agvshop.domain.values import MAX_LANES, MAX_NODES, require_at_most
from agvshop.formats.floors.lanes import Lane, LanePlan, amount_in
from agvshop.formats.notices import notice

DRAFT = "it is a file of LIF 2, a draft that is not read; export it as LIF 1.0"
SAMPLES = 64  # in each span of a curve, which puts a quarter circle right to 3 parts in 100,000
MAX_DEGREE, FEW_KNOTS = 20, 16
NEAR = 0.1  # metres
Point = tuple[float, float]
EDGE_AMOUNTS = {"vehicleOrientation": "orientation"} | {
    key: key for key in ("maxHeight", "minHeight", "maxRotationSpeed")
}
NOT_MODELLED = {
    "load": "%d lanes are only for empty vehicles, for loaded ones or for some loads. The plan keeps off them.",
    "actions": "Actions, such as opening a door, take no time here, on the %d lanes that have some.",
    "trajectory": "The curves of %d lanes are not valid NURBS, so their control points are joined by straight lines.",
    "ends": "The curves of %d lanes do not begin and end at their nodes. Each counts with its own length, if longer.",
    "level": "%d lanes join different levels. Lifts take no time here, so only their lengths on the plan count.",
    "node actions": "Actions, such as opening a door, take no time here, at the %d nodes that have some.",
}


def is_lif(document: Any) -> bool:
    return isinstance(document, dict) and ("layouts" in document or "metaInformation" in document)


def read_lif(document: Document, vehicle_type: str | None) -> LanePlan:
    layouts = _objects(document, "layouts")
    if "origins" in document and not layouts:
        raise InputError(DRAFT)
    nodes, edges, stations = (
        [o for layout in layouts for o in _objects(layout, key)] for key in ("nodes", "edges", "stations")
    )
    require_at_most(len(nodes), MAX_NODES, "nodes")
    require_at_most(len(edges), MAX_LANES, "edges")
    if not nodes:
        raise InputError("the LIF file has no nodes")
    kind = _vehicle_type(edges, vehicle_type)
    points: dict[str, Point] = {}
    waypoints: dict[str, Waypoint] = {}
    barred, unheeded = set(), Counter[str]()
    for node in nodes:
        with located(f"node {quoted(node.get('nodeId'))}"):
            name, point = _id(node, "nodeId"), _point(node.get("nodePosition"))
            if points.setdefault(name, point) != point:
                raise InputError("another node has the same id")
            if (own := _own(node, "vehicleTypeNodeProperties", kind)) is None:
                barred.add(name)
                continue
            position = _amounts(own, theta="theta") | ({"mapId": str(node["mapId"])} if node.get("mapId") else {})
            waypoints[name] = Waypoint(name, position, actions := _actions(own))
            unheeded.update(["node actions"] if actions else [])

    lanes, loads = [], {load for edge in edges for load in _loads(_own(edge, "vehicleTypeEdgeProperties", kind) or {})}
    for edge in edges:
        with located(f"edge {quoted(edge.get('edgeId'))}"):
            lanes += [lane for lane in _lane(edge, kind, points, loads, unheeded) if barred.isdisjoint(lane[:2])]
    levels = {
        _id(node, "nodeId"): str(layout.get("layoutLevelId") or node.get("mapId"))
        for layout in layouts
        for node in _objects(layout, "nodes")
    }
    unheeded.update("level" for lane in lanes if levels[lane.origin] != levels[lane.target])
    for what, count in unheeded.items():
        notice(NOT_MODELLED[what], count)
    return LanePlan(lanes, _stations(stations), nodes=points, waypoints=waypoints, per="second", metres=1)


def _objects(parent: Document, key: str) -> list[Document]:
    value = parent.get(key) or []
    objects = [value] if isinstance(value, dict) else value
    if not isinstance(objects, list) or not all(isinstance(item, dict) for item in objects):
        raise InputError(f"{key} must be a list of objects, not {quoted(value)}")
    return objects


def _id(parent: Document, key: str) -> str:
    if isinstance(value := parent.get(key), bool) or not isinstance(value, str | int) or not str(value).strip():
        raise InputError(f"expected a {key}, but found {quoted(value)}")
    return str(value).strip()


def _point(position: Any) -> Point:
    if not isinstance(position, dict):
        raise InputError(f"expected a position with x and y, but found {quoted(position)}")
    return amount_in(position, "x", signed=True), amount_in(position, "y", signed=True)


def _vehicle_type(edges: list[Document], chosen: str | None) -> str | None:
    every = [own for edge in edges for own in _objects(edge, "vehicleTypeEdgeProperties")]
    if any("vehicleTypeIds" in own for own in every):
        raise InputError(DRAFT)
    kinds = list(dict.fromkeys(str(own["vehicleTypeId"]) for own in every if "vehicleTypeId" in own))
    names = listed(map(quoted, kinds)) or "none"
    if chosen is not None and chosen not in kinds:
        raise InputError(f"there is no vehicle type {quoted(chosen)}{suggestion(chosen, kinds)}; there are {names}")
    if chosen is None and len(kinds) > 1:
        raise InputError(f"it has lanes for several vehicle types; name one with --vehicle-type: {names}")
    return chosen or next(iter(kinds), None)


def _own(parent: Document, key: str, kind: str | None) -> Document | None:
    """The properties for this type of vehicle. None if there are some, but only for others."""
    every = _objects(parent, key) or [{}]
    return next((own for own in every if kind is None or str(own.get("vehicleTypeId", kind)) == kind), None)


def _lane(
    edge: Document, kind: str | None, points: dict[str, Point], loads: set[str], unheeded: Counter[str]
) -> Iterator[Lane]:
    origin, target = _id(edge, "startNodeId"), _id(edge, "endNodeId")
    for node in (node for node in (origin, target) if node not in points):
        raise InputError(f"there is no node {quoted(node)}")
    if (own := _own(edge, "vehicleTypeEdgeProperties", kind)) is None:
        return
    rule = next(iter(_objects(own, "loadRestriction")), {})
    if any(str(rule.get(state)).lower() == "false" for state in ("loaded", "unloaded")) or set() < _loads(own) < loads:
        unheeded["load"] += 1
        return
    if not (limit := math.inf if own.get("maxSpeed") is None else amount_in(own, "maxSpeed")):
        return
    properties: Document = _amounts(own, **EDGE_AMOUNTS) | ({"edgeId": str(edge["edgeId"])} if "edgeId" in edge else {})
    if own.get("rotationAllowed") is not None:
        properties["rotationAllowed"] = str(own["rotationAllowed"]).lower() == "true"
    if "orientation" in properties:
        properties["orientationType"] = str(own.get("orientationType") or "TANGENTIAL").upper()
    length, actions = math.dist(points[origin], points[target]), _actions(own)
    for curve in _objects(own, "trajectory") or _objects(edge, "trajectory"):
        length = _along(curve, points[origin], points[target], properties, unheeded)
    unheeded.update(["actions"] if actions else [])
    yield Lane(origin, target, length, limit, properties, actions)


def _loads(own: Document) -> set[str]:
    names = next(iter(_objects(own, "loadRestriction")), {}).get("loadSetNames") or []
    return set(map(str, names if isinstance(names, list) else [names]))


def _amounts(own: Document, **keys: str) -> Document:
    """Those that are there, under the keys of VDA 5050. It takes angles from -pi to pi."""
    found = {ours: amount_in(own, key, signed=True) for key, ours in keys.items() if own.get(key) is not None}
    return {key: math.remainder(n, math.tau) if key in ("theta", "orientation") else n for key, n in found.items()}


def _actions(own: Document) -> list[Action]:
    return [
        Action(
            _id(action, "actionType"),
            str(action.get("requirementType")).upper() == "REQUIRED" or action.get("required") is True,
            str(action.get("blockingType") or "HARD").upper(),
            {_id(pair, "key"): pair.get("value", "") for pair in _objects(action, "actionParameters")},
        )
        for action in _objects(own, "actions")
    ]


def _along(curve: Document, start: Point, end: Point, properties: Document, unheeded: Counter[str]) -> float:
    """The curve's length. If it is valid, it is added to the edge's `properties`."""
    controls = _objects(curve, "controlPoints")
    points = [(*_point(point), 1 if point.get("weight") is None else amount_in(point, "weight")) for point in controls]
    vector = curve.get("knotVector")
    knots = [amount_in({"knot": knot}, "knot", signed=True) for knot in vector] if isinstance(vector, list) else []
    degree = len(knots) - len(points) - 1 if curve.get("degree") is None else amount_in(curve, "degree")
    if (length := _curve_length(points, knots, degree)) is None:
        unheeded["trajectory"] += 1
        return sum(math.dist(a, b) for a, b in pairwise([start, *(point[:2] for point in points), end]))
    control_points = [{"x": x, "y": y, "weight": weight} for x, y, weight in points]
    unit_knots = [(knot - knots[0]) / (knots[-1] - knots[0]) for knot in knots]
    properties["trajectory"] = {"degree": int(degree), "knotVector": unit_knots, "controlPoints": control_points}
    if max(math.dist(start, points[0][:2]), math.dist(end, points[-1][:2])) > NEAR:
        unheeded["ends"] += 1
    return max(length, math.dist(start, end))


def _stations(stations: list[Document]) -> dict[str, list[str]]:
    """By id, and by name too where that is no other's."""
    by_id, by_name = {}, {}
    names = Counter(str(station.get("stationName")).strip() for station in stations)
    for station in stations:
        nodes = station.get("interactionNodeIds") or []
        by_id[_id(station, "stationId")] = own = [
            str(n).strip() for n in (nodes if isinstance(nodes, list) else [nodes])
        ]
        if isinstance(name := station.get("stationName"), str) and names[name.strip()] == 1:
            by_name[name.strip()] = own
    return by_id | {name: nodes for name, nodes in by_name.items() if name not in by_id}


def _curve_length(points: Sequence[tuple[float, float, float]], knots: Sequence[float], degree: float) -> float | None:
    """Points are x, y and weight. None if these make no curve."""
    if degree % 1 or not 1 <= degree <= MAX_DEGREE or len(knots) != len(points) + degree + 1:
        return None
    if (basis := _basis(tuple(knots), int(degree))) is None:
        return None
    samples = basis @ np.array([(complex(x, y) * weight, weight) for x, y, weight in points])
    if samples[:, 1].real.min() < 1e-12:
        return None
    path = samples[:, 0] / samples[:, 1]
    return float(abs(path[1:] - path[:-1]).sum())


@lru_cache(maxsize=256)
def _basis(knots: tuple[float, ...], degree: int) -> Any:
    """Each control point's share in each sample. Most curves of a file have the same knots."""
    from scipy.interpolate import BSpline

    edges = np.unique(knots[degree:-degree])
    steps = np.linspace(edges[:-1], edges[1:], 1 if degree == 1 else SAMPLES, endpoint=False, axis=1)
    try:
        basis = BSpline.design_matrix(np.append(steps, edges[-1:]), knots, degree)
    except ValueError:
        return None
    return basis.toarray().astype(complex) if len(knots) <= FEW_KNOTS else basis
