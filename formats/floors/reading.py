"""Reads a floor from a text or a table, whose kind is told by its content, and the tables that go with lanes."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace

from agvshop.domain.errors import InputError, listed, or_reported, quoted, report
from agvshop.domain.shop.layout import Layout
from agvshop.domain.shop.network import Point, Roadmap, valid_point
from agvshop.domain.storage.documents import convert, parse_json
from agvshop.domain.storage.shop_document import LayoutFields
from agvshop.formats.floors.lanes import LanePlan, find_lanes, has_lanes, read_lanes
from agvshop.formats.floors.lif import is_lif, read_lif
from agvshop.formats.floors.opentcs import read_opentcs
from agvshop.formats.floors.travel import (
    NO_LAYOUT,
    BareMatrix,
    TravelTimes,
    bare_matrix_in,
    has_layout,
    is_bare_matrix,
    read_bare_matrix,
    read_travel_times,
)
from agvshop.formats.notices import notice
from agvshop.formats.options import ReadOptions
from agvshop.formats.sources.files import delimiter_of, read_delimited
from agvshop.formats.tables.headings import Names
from agvshop.formats.tables.records import Record, Records
from agvshop.formats.tables.screening import screen_layout
from agvshop.formats.tables.table import Table
from agvshop.formats.tables.units import METRES

NODE_TABLES = "nodes", "stations"
Ways = Layout | TravelTimes | LanePlan | BareMatrix


@dataclass(frozen=True)
class FloorPlan:
    ways: Ways | None = None
    stations: Mapping[str, str | None] = field(default_factory=dict)  # by role; None says that there is none
    chargers: Mapping[str, int | None] = field(default_factory=dict)
    roadmap: Roadmap | None = None  # which a workbook keeps beside its lanes

    @property
    def locations(self) -> Iterable[str] | None:
        """The places among which a table's machines must be, if the floor has names of its own."""
        return self.ways.locations if isinstance(self.ways, TravelTimes | LanePlan) else None


def ways_in_text(text: str, options: ReadOptions) -> Ways:
    if text.lstrip().startswith("{"):
        if is_lif(document := parse_json(text)):
            return read_lif(document, options.vehicle_type)
        return convert(document.get("layout", document), LayoutFields).build()
    if text.lstrip().startswith("<"):
        return read_opentcs(text, options.vehicle_type)
    if delimiter := delimiter_of(text, options.decimal_mark, lambda table: has_lanes(table) or has_layout(table)):
        return ways_in_table(read_delimited(text, options.decimal_mark, screen_layout, delimiter=delimiter), options)
    if is_bare_matrix(text):
        return read_bare_matrix(text, options.decimal_mark)
    raise InputError(NO_LAYOUT)


def ways_in_table(table: Table, options: ReadOptions) -> Ways:
    if (matrix := bare_matrix_in(table)) is not None:
        return matrix
    return read_lanes(find_lanes(table)) if has_lanes(table) else read_travel_times(table, options)


def is_surely_a_floor(table: Table) -> bool:
    return has_lanes(table) or has_layout(table, surely=True)


def with_nodes_and_stations(floor: FloorPlan, lists: Mapping[str, Records], *, may_lack_lanes: bool) -> FloorPlan:
    if not (given := [lists[kind] for kind in NODE_TABLES if lists.get(kind)]):
        return floor
    if not isinstance(lanes := floor.ways, LanePlan):
        if not may_lack_lanes:
            raise given[0].table.error(
                "it needs a table Lanes, with from, to and length; for points alone, call it Travel"
            )
        notice("%s is ignored, since the options leave no lanes.", given[0].table.place())
        return floor
    known = Names(lanes.nodes)
    points = {
        known.find(name) or name: _point(record, lanes.drawn_in or 1) for name, record in _rows(lists, "nodes", "node")
    }
    if strays := [name for name in points if name not in known]:
        notice("%s: no lane leads to or from %s.", lists["nodes"].table.place(), listed(strays))
    known, stations = Names([*points, *known]), {}
    for name, record in _rows(lists, "stations", "station"):
        if (node := known.find(text := record.name("node", "a node"))) is None:
            report(record.error(f"there is no node {quoted(text)}{known.hint(text)}", "node"))
        stations[name] = [node or text]
    return replace(floor, ways=lanes.with_places(points, stations))


def _rows(lists: Mapping[str, Records], kind: str, role: str) -> Iterator[tuple[str, Record]]:
    seen = set()
    for record in lists.get(kind, ()):
        if len(record.row.cells) == 1 and " " in record.text(role) and record.of.passes_over(record.row):
            continue
        if (name := record.name(role, f"a {role}'s name")) in seen:
            report(record.error(f"the {role} {name} has a second row", role))
        seen.add(name)
        yield name, record


@or_reported(None)
def _point(record: Record, usual: float) -> Point | None:
    """In metres, if it or the lanes have a unit. The lanes' is so many `usual` metres."""
    if not (record.has("x") or record.has("y")):
        return None
    amounts = [record.amount(axis, "a coordinate") for axis in "xy"]
    with record.at("x"):
        return valid_point(record.text("node"), [n / (1 / METRES.get(unit or "", usual)) for n, unit in amounts])
