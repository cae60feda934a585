"""Makes jobs of what any shape yields."""

from collections.abc import Collection, Iterable
from itertools import pairwise

from agvshop.domain.errors import quoted
from agvshop.domain.job import Job
from agvshop.domain.limits import MAX_OPERATIONS, require_at_most
from agvshop.domain.storage.documents import Document
from agvshop.formats.options import ReadOptions, notice
from agvshop.formats.shapes.machine_names import MachineNames
from agvshop.formats.shapes.recognition import recognise
from agvshop.formats.shapes.refusal import unknown_headings
from agvshop.formats.shapes.shape import Entry, Key, Source
from agvshop.formats.shapes.two_sheets import read_two_sheets
from agvshop.formats.tables.body import body_under
from agvshop.formats.tables.headings import OPERATION_HEADINGS, ORDER_HEADINGS, find_roles
from agvshop.formats.tables.records import Record, notice_unused, single_columns, with_units
from agvshop.formats.tables.table import Row, Table, heading_key

Routing = dict[str, dict[Key, list[Entry]]]


def read_operations(table: Table, machines: MachineNames, options: ReadOptions, unit: str | None) -> Document:
    """What `add_orders` takes as its routing."""
    if (found := recognise(table, options.named_columns)) is None:
        raise unknown_headings(table)
    rows, units = body_under(table, found.header)
    roles = single_columns(table, found.header, found.roles)
    source = Source(table, found.header, roles, rows, options, machines, units, unit)
    routing = _routing(table, found.shape.read(source))

    header, used = source.header, {*source.roles.values(), *source.used}
    spare = header._replace(cells={column: cell for column, cell in header.cells.items() if column not in used})
    orders = _order_columns(source, spare, routing)
    _notice_reading(source, found.shape.name, routing)
    notice_unused(table, header, [*used, *orders.values()])
    headed = with_units(header, units)
    records = {
        job: [[Record(table, headed, orders, entry.row) for entry in own[key]] for key in _in_order(own)]
        for job, own in (routing.items() if orders else ())
    }
    powers = {
        job: [
            {machine: Record(table, headed, orders, entry.row) for entry in own[key] for machine in entry.times}
            for key in _in_order(own)
        ]
        for job, own in (routing.items() if "power" in orders else ())
    }
    is_labelled = not source.roles.keys().isdisjoint(("operation", "sequence"))
    labels = {job: [key.label for key in _in_order(own)] for job, own in routing.items() if is_labelled}
    return _given(source, routing) | {"records": records, "headers": [header], "labels": labels, "powers": powers}


def read_two_tables(
    machines: Table, times: Table, names: MachineNames, options: ReadOptions, unit: str | None
) -> Document:
    source = Source(times, Row(0, {}), {}, [], options, names, unit=unit)
    routing = _routing(times, read_two_sheets(machines, source))
    notice("Reading %s as each job's machines, and %s as their times.", machines.place(), times.place())
    return _given(source, routing)


def _order_columns(source: Source, spare: Row, routing: Routing) -> dict[str, int]:
    """Unless the user names it, a column that changes within a job is about something else, such as its operations."""
    named, columns = source.options.named_columns, {}
    rows = {job: [entry.row for entries in own.values() for entry in entries] for job, own in routing.items()}
    for role, (column, *others) in find_roles(spare, ORDER_HEADINGS | OPERATION_HEADINGS, named).items():
        mixed = [job for job in rows if len({row.text(column) for row in rows[job] if not row.is_nothing(column)}) > 1]
        if others:
            notice("There are two columns for the %s; name one, as in --columns %s=#%d.", role, role, column + 1)
        elif mixed and role not in (*named, "family", "quantity", *OPERATION_HEADINGS):
            notice(
                "A job has one %s, but job %s has several in the column %s.", role, mixed[0], quoted(spare.text(column))
            )
        else:
            columns[role] = column
    return columns


def _routing(table: Table, entries: Iterable[Entry]) -> Routing:
    routing: Routing = {}
    count = 0
    for entry in entries:
        operation = routing.setdefault(entry.job, {}).setdefault(entry.key, [])
        operation.append(entry)
        if (count := count + (len(operation) == 1)) > MAX_OPERATIONS:
            with table.at(entry.row):
                require_at_most(count, MAX_OPERATIONS, "operations")
    if not routing:
        raise table.error("there are no operations under the header")
    return routing


def _given(source: Source, routing: Routing) -> Document:
    jobs = [Job(job, [_times(source.table, own[key]) for key in _in_order(own)]) for job, own in routing.items()]
    if len({job.name.casefold() for job in jobs}) < len(jobs):
        notice("Some jobs' names differ only in letter case. They are taken as different jobs.")
    return {"jobs": jobs, "unit": source.unit} | ({"machines": source.machine_order} if source.machine_order else {})


def _times(table: Table, entries: list[Entry]) -> dict[str, float]:
    times: dict[str, float] = {}
    for entry in entries:
        for machine, time in entry.times.items():
            if times.setdefault(machine, time) != time:
                raise table.error(f"this operation already has the time {times[machine]} on {machine}", entry.row)
    if not times:
        raise table.error("expected a time on at least one machine", entries[0].row)
    return times


def _in_order(keys: Collection[Key]) -> list[Key]:
    by_label = sorted(keys, key=lambda key: key.label) if all(isinstance(k.label, float) for k in keys) else list(keys)
    return sorted(by_label, key=lambda key: key.sequence or 0)


def _notice_reading(source: Source, shape: str, routing: Routing) -> None:
    """All that the plainest table would not need."""
    headings = {role: source.header.text(column) for role, column in source.roles.items()}
    is_plain = all(heading_key(text) == role for role, text in headings.items()) and source.roles.keys() >= {
        "job",
        "operation",
    }
    if not is_plain and (roles := [f"{role} {quoted(text)}" for role, text in headings.items() if text]):
        notice("The table is read as having %s, with %s (--columns).", shape, ", ".join(roles))
    if "sequence" in headings and "operation" in headings:
        notice("The column %s decides the order of operations, and tells them apart.", quoted(headings["sequence"]))
    for job, own in routing.items():
        ordered = _in_order(own)
        if any(a.sequence is not None and a.sequence == b.sequence for a, b in pairwise(ordered)):
            notice("Job %s has different operations with one sequence number, so those run one after another.", job)
        elif ordered[0].sequence is None and len({type(key.label) for key in own}) > 1:
            notice("Job %s has both numbers and words as operations, so they run as listed.", job)
