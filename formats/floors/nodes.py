"""Two tables that may go with one of lanes: where the nodes lie, and at which of them the stations are."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from agvshop.domain.errors import listed, quoted, suggestion
from agvshop.domain.network import Point, valid_point
from agvshop.formats.floors.lane_plan import LanePlan
from agvshop.formats.floors.plan import FloorPlan
from agvshop.formats.notices import notice
from agvshop.formats.tables.names import Names
from agvshop.formats.tables.records import Record, Records

NODE_TABLES = "nodes", "stations"


def with_nodes_and_stations(floor: FloorPlan, lists: Mapping[str, Records]) -> FloorPlan:
    if not (given := [lists[kind] for kind in NODE_TABLES if kind in lists]):
        return floor
    if not isinstance(lanes := floor.ways, LanePlan):
        notice("%s is ignored, since the floor is not a table of lanes.", given[0].table.place())
        return floor
    known = Names(lanes.nodes)
    points = {known.find(name) or name: _point(record) for name, record in _rows(lists, "nodes", "node")}
    if strays := [name for name in points if name not in known]:
        notice("%s: no lane leads to or from %s.", lists["nodes"].table.place(), listed(strays))
    known, stations = Names([*points, *known]), {}
    for name, record in _rows(lists, "stations", "station"):
        if (node := known.find(text := record.name("node", "a node"))) is None:
            raise record.error(f"there is no node {quoted(text)}{suggestion(text, known)}", "node")
        stations[name] = [node]
    return replace(floor, ways=lanes.with_places(points, stations))


def _rows(lists: Mapping[str, Records], kind: str, role: str) -> Iterator[tuple[str, Record]]:
    seen = set()
    for record in lists[kind].without_remarks() if kind in lists else ():
        if (name := record.name(role, f"a {role}'s name")) in seen:
            raise record.error(f"the {role} {name} has a second row", role)
        seen.add(name)
        yield name, record


def _point(record: Record) -> Point | None:
    if not (record.has("x") or record.has("y")):
        return None
    x, y = (record.amount(axis, "a coordinate")[0] for axis in "xy")
    with record.at("x"):
        return valid_point(record.text("node"), (x, y))
