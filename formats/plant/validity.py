"""Leaves out the rows of a routing that are not valid at time 0."""

from collections.abc import Mapping
from datetime import datetime, time

from agvshop.domain.errors import carrying_on, report
from agvshop.formats.notices import notice
from agvshop.formats.options import ReadOptions
from agvshop.formats.plant.timeline import Timeline
from agvshop.formats.roles.tables import Tables
from agvshop.formats.tables.dates import stands_for_none
from agvshop.formats.tables.headings import VALIDITY, find_roles
from agvshop.formats.tables.names import loose_key
from agvshop.formats.tables.records import Record, Records, single_columns


def keep_valid_rows(tables: Tables, options: ReadOptions) -> None:
    """This goes before all else, since an expired row may belong to another version or operation."""
    table = tables.routings
    if not table.is_mapped:
        found = find_roles(table.spare_headings, VALIDITY, options.named_columns)
        table.columns |= single_columns(table.table, table.header, found)
    if not (dated := [record for record in table if any(map(record.has, VALIDITY))]):
        return
    own: Mapping[str, Records] = tables.lists | {"validity": table}
    timeline = Timeline(own, table.unit or "minute", tables.settings.start, options)
    if timeline.clock is None:
        role = next(filter(dated[0].has, VALIDITY))
        raise dated[0].error("a row counts only if it is valid at time 0, so say when that is (--start)", role)
    expired = set()
    for record in dated:
        with carrying_on():
            expired |= set() if _is_valid(record, timeline, timeline.clock.start) else {record.row.number}
    if expired:
        _leave_out(tables, expired, f"{timeline.clock.start:%Y-%m-%d %H:%M}")


def _is_valid(record: Record, timeline: Timeline, moment: datetime) -> bool:
    """A last day with no time of day counts whole."""
    first, last = (
        timeline.date(record, role) if record.has(role) and not _is_open(record.text(role)) else None
        for role in VALIDITY
    )
    now = datetime.combine(moment, time()) if last and last.moment.time() == time() else moment
    return (first is None or first.moment <= moment) and (last is None or now <= last.moment)


def _is_open(text: str) -> bool:
    return text == "0" or stands_for_none(text, None)


def _leave_out(tables: Tables, expired: set[int], moment: str) -> None:
    table = tables.routings
    for role in table.columns.keys() & {"job", "sequence"}:
        table.fill_down(role)
    kept = {loose_key(record.text("job")) for record in table if record.row.number not in expired}
    for name, record in {loose_key(record.text("job")): record for record in table}.items():
        if name and name not in kept and (table.wanted is None or name in table.wanted):
            report(record.error(f"no row of {record.text('job')} is valid at time 0, which is {moment} (--start)"))
    notice("In %s, rows that are not valid at %s are left out.", table.table.place(), moment)
    table.leave_out((row for row in table.rows if row.number in expired), "it is not valid at time 0")
    table.rows = [row for row in table.rows if row.number not in expired]
