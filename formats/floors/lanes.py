"""A table of lanes: from, to, and a length or a time; perhaps a speed limit, and which way it may be driven."""

import math
from collections.abc import Sequence

from agvshop.domain.errors import quoted
from agvshop.formats.floors.lane_plan import Lane, LanePlan
from agvshop.formats.floors.travel import TravelTimes
from agvshop.formats.notices import notice
from agvshop.formats.tables.headings import LANE_HEADINGS, find_roles, is_lanes_header
from agvshop.formats.tables.names import loose_key
from agvshop.formats.tables.records import Record, Records, records_under
from agvshop.formats.tables.table import HEADER_SEARCH_ROWS, Table, heading_key
from agvshop.formats.tables.units import METRES, SECONDS, unit_in

DIRECTIONS = {  # forwards, and backwards
    (True, False): "oneway one forward forwards uni unidirectional directed einbahn vorwärts 单向 -> > \u2192",
    (True, True): "twoway two both bothways bi bidirectional beide beidseitig 双向 <-> <> \u2194",
    (False, True): "backward backwards reverse rückwärts 反向 <- < \u2190",
}


def has_lanes(table: Table) -> bool:
    return any(map(is_lanes_header, table.rows[:HEADER_SEARCH_ROWS]))


def find_lanes(table: Table) -> Records:
    header = next(filter(is_lanes_header, table.rows))
    return records_under(table, header, find_roles(header, LANE_HEADINGS))


def read_lanes(table: Records) -> LanePlan:
    records = list(table.without_remarks())
    if not records:
        raise table.table.error("there are no lanes under the header", table.header)
    measure = "length" if "length" in table.columns else "time"
    if measure == "length" and "time" in table.columns:
        notice("The lanes have lengths, so their column %s is ignored.", quoted(table.heading("time")))
    own, speed = (_unit_of(records, role) for role in (measure, "speed"))
    # Lengths are kept in the unit of the speeds, which is also that of --speed.
    unit, _, per = speed.partition("/") if measure == "length" and "/" in speed else (own, "", "")
    ends, lanes = _ends(records), []
    listed, ways = set(ends), [*map(_ways, records)]
    for record, (origin, target), own_ways in zip(records, ends, ways, strict=True):
        length, limit = (
            _amount(record, measure, unit),
            _amount(record, "speed", speed) if record.has("speed") else math.inf,
        )
        forwards, backwards = own_ways or (True, (target, origin) not in listed)
        if limit and not (record.has("closed") and record.flag("closed")):
            lanes += [Lane(origin, target, length, limit)] * forwards + [
                Lane(target, origin, length, limit)
            ] * backwards
    if None in ways:
        notice("Lanes are two-way, unless the table says otherwise or has a row for each way.")
    nodes = dict.fromkeys(node for pair in ends for node in pair)
    with table.table.at():
        if measure == "time":
            return LanePlan(lanes, nodes=nodes, per=unit or None, is_timed=True)
        return LanePlan(lanes, nodes=nodes, per=per or None, metres=METRES.get(unit))


def read_pairs(table: Records) -> TravelTimes | LanePlan:
    """A row for each pair of places. With every pair there, each keeps its own time, even if a detour is quicker."""
    records, measure = list(table.without_remarks()), "length" if "length" in table.columns else "time"
    unit, ends = _unit_of(records, measure), _ends(records)
    places = list(dict.fromkeys(place for pair in ends for place in pair))
    ways = {pair: _amount(record, measure, unit) for pair, record in zip(ends, records, strict=True)}
    ways = {(b, a): amount for (a, b), amount in ways.items()} | ways | {(place, place): 0 for place in places}
    if not places or len(ways) < len(places) ** 2:
        return read_lanes(table)
    return TravelTimes(places, [[ways[a, b] for b in places] for a in places], unit or None, measure == "length")


def _ends(records: Sequence[Record]) -> list[tuple[str, str]]:
    """A node keeps its first spelling."""
    names: dict[str, str] = {}

    def node(record: Record, role: str) -> str:
        if (key := loose_key(record.text(role))) not in names:
            names[key] = record.name(role, "a node")
        return names[key]

    return [(node(record, "from"), node(record, "to")) for record in records]


def _unit_of(records: Sequence[Record], role: str) -> str:
    """That of the column, or else of its first cell."""
    for record in (record for record in records if record.has(role)):
        unit = unit_in(record.of.unit_label(record.column(role))) or record.amount(role, f"a {role}")[1] or ""
        return unit if ("/" in unit if role == "speed" else unit in (METRES if role == "length" else SECONDS)) else ""
    return ""


def _amount(record: Record, role: str, wanted: str) -> float:
    amount, unit = record.amount(role, f"a {role}")
    if not 0 <= amount < 1e15:
        raise record.error(f"expected a {role} of 0 or more, but found {quoted(record.text(role))}", role)
    if not wanted or unit in (None, wanted):
        return amount
    for scales in (scales for scales in (METRES, SECONDS) if unit in scales and wanted in scales):
        return amount * (scales[unit or ""] / scales[wanted])
    raise record.error(f"expected a {role} in {wanted}, but found {quoted(record.text(role))}", role)


def _ways(record: Record) -> tuple[bool, bool] | None:
    """None if the row does not say."""
    if record.has("direction"):
        text = record.text("direction")
        for ways, words in DIRECTIONS.items():
            if text in words.split() or heading_key(text) in words.split():
                return ways
        raise record.error(f"expected one-way or two-way, but found {quoted(text)}", "direction")
    if record.has("one_way"):
        return True, not record.flag("one_way")
    if record.has("two_way"):
        return True, record.flag("two_way")
    return None
