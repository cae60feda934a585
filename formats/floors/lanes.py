"""A table of lanes: from, to, and a length or a time; perhaps a speed limit, and which way it may be driven."""

import math
import re
from collections.abc import Sequence

from agvshop.domain.errors import InputError, quoted
from agvshop.formats.floors.network import Lane, Network
from agvshop.formats.options import notice
from agvshop.formats.tables.body import passes_over_remark
from agvshop.formats.tables.headings import LANE_HEADINGS, is_lanes_header
from agvshop.formats.tables.records import Record, find_records
from agvshop.formats.tables.table import HEADER_SEARCH_ROWS, Table, heading_key, plain_spaces
from agvshop.formats.tables.units import UNITS, unit_in

METRES = {"mm": 0.001, "cm": 0.01, "m": 1, "km": 1000, "ft": 0.3048}
_LENGTH_UNIT = re.compile(rf"(?<![a-z])({'|'.join(METRES)})(?![a-z])(?:[ _]?(?:/|per|_)[ _]?([a-z]+))?")
_WITH_UNIT = re.compile(r"([0-9.,]{1,30})\s?([a-z/]{1,8})")
DIRECTIONS = {  # forwards, and backwards
    (True, False): "oneway one forward forwards uni unidirectional directed einbahn vorwärts 单向 -> > \u2192",
    (True, True): "twoway two both bothways bi bidirectional beide beidseitig 双向 <-> <> \u2194",
    (False, True): "backward backwards reverse rückwärts 反向 <- < \u2190",
}


def has_lanes(table: Table) -> bool:
    return any(map(is_lanes_header, table.rows[:HEADER_SEARCH_ROWS]))


def read_lanes(table: Table) -> Network:
    header = next(filter(is_lanes_header, table.rows))
    under = Table([row for row in table.rows if row.number >= header.number], None, sheet=table.sheet)
    under.numerals = table.numerals
    found = find_records(under, LANE_HEADINGS, ("from", "to")) or ()
    records = [record for record in found if not passes_over_remark(table, record.row)]
    if not records:
        raise table.error("there are no lanes under the header", header)
    first = records[0]
    measure = "length" if "length" in first.columns else "time"
    if measure == "length" and "time" in first.columns:
        notice("The lanes have lengths, so their column %s is ignored.", quoted(first.heading("time")))
    scale, per = _units(first) if measure == "length" else (1, unit_in(first.heading("time")))
    ends, lanes = _ends(records), []
    listed, ways = set(ends), [*map(_ways, records)]
    for record, (origin, target), own_ways in zip(records, ends, ways, strict=True):
        length, limit = _amount(record, measure), _amount(record, "speed") if record.has("speed") else math.inf
        forwards, backwards = own_ways or (True, (target, origin) not in listed)
        if limit and not (record.has("closed") and record.flag("closed")):
            lanes += [Lane(origin, target, length * scale, limit)] * forwards
            lanes += [Lane(target, origin, length * scale, limit)] * backwards
    if None in ways:
        notice("Lanes are two-way, unless the table says otherwise or has a row for each way.")
    with table.at():
        return Network(lanes, nodes=(node for pair in ends for node in pair), per=per, is_timed=measure == "time")


def _ends(records: Sequence[Record]) -> list[tuple[str, str]]:
    """A node keeps its first spelling."""
    names: dict[str, str] = {}

    def node(record: Record, role: str) -> str:
        if (key := plain_spaces(record.text(role)).casefold()) not in names:
            names[key] = record.name(role, "a node")
        return names[key]

    return [(node(record, "from"), node(record, "to")) for record in records]


def _units(record: Record) -> tuple[float, str | None]:
    """What turns a length into the unit of the speeds, and the speeds' unit of time. Both need headings that say."""
    length, speed = (
        _LENGTH_UNIT.search(record.heading(r).casefold()) if r in record.columns else None for r in ("length", "speed")
    )
    if speed is None or speed[2] not in UNITS:
        return 1, None
    return METRES[length[1] if length else speed[1]] / METRES[speed[1]], UNITS[speed[2]]


def _amount(record: Record, role: str) -> float:
    """A cell may repeat the unit of its heading."""
    typed = _WITH_UNIT.fullmatch(record.text(role))
    if typed and typed[2] in re.findall("[a-z/]+", record.heading(role)):
        record = record._replace(row=record.row._replace(cells={record.columns[role]: typed[1]}))
    amount = record.number(role, f"a {role}")
    if not 0 <= amount < 1e15:
        with record.at(role):
            raise InputError(f"expected a {role} of 0 or more, but found {quoted(record.text(role))}")
    return amount


def _ways(record: Record) -> tuple[bool, bool] | None:
    """None if the row does not say."""
    if record.has("direction"):
        text = record.text("direction")
        for ways, words in DIRECTIONS.items():
            if text in words.split() or heading_key(text) in words.split():
                return ways
        with record.at("direction"):
            raise InputError(f"expected one-way or two-way, but found {quoted(text)}")
    if record.has("one_way"):
        return True, not record.flag("one_way")
    if record.has("two_way"):
        return True, record.flag("two_way")
    return None
