"""An openTCS plant model: points, paths and locations, in millimetres. XML is read with no entities and no network."""

import io
import math
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress

from agvshop.domain.errors import InputError, listed, located, quoted, suggestion
from agvshop.domain.values import MAX_LANES, MAX_NODES, require_at_most
from agvshop.formats.floors.lanes import Lane, LanePlan, amount_in
from agvshop.formats.notices import notice

Attributes = dict[str, str]
MILLIMETRES = 1000
ENDS, SPEEDS = ("sourcePoint", "destinationPoint"), ("maxVelocity", "maxReverseVelocity")
COSTS = "Routing costs are ignored, on these paths"
MAX_DEPTH, MAX_ELEMENTS = 32, 1_000_000


def read_opentcs(text: str, vehicle: str | None) -> LanePlan:
    points: dict[str, Attributes] = {}
    paths: list[Attributes] = []
    stations: dict[str, list[str]] = {}
    unheeded: dict[str, list[str]] = defaultdict(list)
    vehicles: dict[str, Attributes] = {}
    location, path, is_open = "", "", True
    for tags, attributes in _elements(text):
        name = attributes.get("name", "").strip()
        match tags:
            case [root] if root != "model":
                raise InputError(
                    f"expected an openTCS plant model, which begins with <model>, but found {quoted(root)}"
                )
            case [_, "point"]:
                points[name] = attributes
                require_at_most(len(points), MAX_NODES, "points")
            case [_, "path"]:
                paths.append(attributes)
                require_at_most(len(paths), MAX_LANES, "paths")
                path = name
                unheeded[COSTS] += [name] if attributes.get("routingCost", "1").strip() not in ("0", "1") else []
            case [_, "path", "property"] if name.startswith("tcs:routingCost"):
                unheeded[COSTS].append(path)
            case [_, "path", "peripheralOperation"]:
                unheeded["Doors, lifts and other devices take no time here, on these paths"].append(path)
            case [_, "vehicle"]:
                vehicles[name] = attributes
            case [_, "location"]:
                stations[location := name], is_open = [], not _is_locked(attributes)
            case [_, "location", "link"] if is_open:
                stations[location].append(attributes.get("point", "").strip())
            case [_, "block"]:
                unheeded["Blocks are not modelled"].append(name)
    if not points:
        raise InputError("the plant model has no points")
    top_speeds = _top_speeds(vehicles, vehicle)
    lanes = [lane for path in paths for lane in _lanes(path, points, top_speeds)]
    short = [path.get("name", "") for path in paths if _is_too_short(path, points)]
    unheeded["These paths count with their lengths, though their points lie further apart"] = short
    for message, names in unheeded.items():
        if names:
            notice("%s: %s.", message, listed(map(quoted, dict.fromkeys(names))))
    nodes = {name: _in_metres(point) for name, point in points.items()}
    return LanePlan(lanes, stations, nodes=nodes, per="second", metres=1, routes_by_distance=True)


def _top_speeds(vehicles: dict[str, Attributes], chosen: str | None) -> list[float]:
    """Forwards and in reverse. By default the slowest counts, since every vehicle can keep to a plan made for it."""
    if chosen is not None and vehicles and chosen not in vehicles:
        hint = suggestion(chosen, vehicles)
        raise InputError(f"there is no vehicle {quoted(chosen)}{hint}; there are {listed(map(quoted, vehicles))}")
    speeds = []
    for name, own in vehicles.items():
        with located(f"vehicle {quoted(name)}"):
            speeds += (
                [[amount_in(own, key) if key in own else math.inf for key in SPEEDS]] if chosen in (None, name) else []
            )
    slowest = [min((own[way] for own in speeds), default=math.inf) for way in range(2)]
    if min(slowest) < math.inf:
        shown = (speed / MILLIMETRES for speed in slowest)
        notice("The model's vehicles drive at most %g m/s forwards and %g in reverse (--vehicle-type).", *shown)
    return slowest


def _is_too_short(path: Attributes, points: dict[str, Attributes]) -> bool:
    with suppress(InputError):  # A model need not say where its points are.
        ends = (_position(points[path.get(key, "").strip()]) for key in ENDS)
        return amount_in(path, "length") < 0.99 * math.dist(*ends) - 1
    return False


def _elements(text: str) -> Iterator[tuple[list[str], Attributes]]:
    """Each element's attributes, with the tags from the root down to it."""
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import ParseError, iterparse

    require_at_most(text.count("<") - text.count("</"), MAX_ELEMENTS, "XML elements")
    tags: list[str] = []
    # The text is decoded already, whatever its declaration says.
    source = io.StringIO(re.sub(r"\A\s*<\?xml[^>]*>", "", text))
    try:
        for event, element in iterparse(source, ("start", "end"), forbid_dtd=True):
            if event == "end":
                tags.pop()
                element.clear()
                continue
            tags.append(element.tag.rpartition("}")[2])
            require_at_most(len(tags), MAX_DEPTH, "levels of XML")
            yield tags, dict(element.attrib)
    except DefusedXmlException:
        raise InputError("it has a DOCTYPE or entities, which a plant model never needs; remove them") from None
    except (ParseError, UnicodeError) as error:
        raise InputError(f"it is not valid XML ({error})") from None


def _is_locked(attributes: Attributes) -> bool:
    return attributes.get("locked", "").strip().lower() in ("true", "1")


def _lanes(path: Attributes, points: dict[str, Attributes], top_speeds: list[float]) -> Iterator[Lane]:
    with located(f"path {quoted(path.get('name'))}"):
        origin, target = (path.get(key, "").strip() for key in ENDS)
        for point in (point for point in (origin, target) if point not in points):
            raise InputError(f"there is no point {quoted(point)}")
        positions = (_position(points[point]) for point in (origin, target))
        length = amount_in(path, "length") if "length" in path else math.dist(*positions)
        forwards = amount_in(path, "maxVelocity") if "maxVelocity" in path else math.inf
        backwards = amount_in(path, "maxReverseVelocity") if "maxReverseVelocity" in path else 0
    limits = map(min, (forwards, backwards), top_speeds)
    for ends, limit in zip(((origin, target), (target, origin)), limits, strict=True):
        if limit and not _is_locked(path):
            backing = {"orientation": math.pi} if ends[0] != origin else {}
            yield Lane(*ends, length / MILLIMETRES, limit / MILLIMETRES, {"edgeId": path.get("name", ""), **backing})


def _in_metres(point: Attributes) -> tuple[float, float] | None:
    with suppress(InputError):
        x, y = _position(point)
        return x / MILLIMETRES, y / MILLIMETRES
    return None


def _position(point: Attributes) -> list[float]:
    """Models before version 6 have other names for it."""
    keys = ("xPosition", "yPosition") if "xPosition" in point else ("positionX", "positionY")
    return [amount_in(point, key, signed=True) for key in keys]
