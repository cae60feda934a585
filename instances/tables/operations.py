"""An operations table: long (job, operation, machine, time) or wide (job, operation, a column for each machine)."""

import re
from collections.abc import Collection, Iterator, Sequence

from agvshop.domain.errors import quoted
from agvshop.domain.job import Job
from agvshop.domain.limits import MAX_MACHINES, MAX_OPERATIONS, require_at_most
from agvshop.domain.storage.documents import Document
from agvshop.domain.values import valid_name
from agvshop.instances.options import ReadOptions, notice
from agvshop.instances.orders.dates import unit_in
from agvshop.instances.tables.columns import Header, find_header, machine_columns
from agvshop.instances.tables.headings import ORDER_HEADINGS, find_roles
from agvshop.instances.tables.records import Record, single_columns
from agvshop.instances.tables.table import Row, Table, heading_key, match_name

TOTALS = ("total", "totals", "grandtotal", "sum", "合计", "总计")
NO_VALUE = re.compile(r"#[a-z].*|nan|n/a|inf|infinity", re.IGNORECASE)  # what a failed formula or export leaves
Label = str | float
Routing = dict[str, dict[Label, dict[str, float]]]


def read_operations(table: Table, locations: Collection[str] | None, options: ReadOptions, source: object) -> Document:
    """The jobs, and for a wide table the machines. `locations` are the layout's."""
    header = find_header(table)
    if header is None:
        raise table.error("expected a header row with the columns job and operation")
    rows = [row for row in table.rows if row.number > header.row.number and row.cells != header.row.cells]
    table.require_no_stray_numbers(header.row, rows)
    if rows and not header.is_long and heading_key(rows[-1].text(header.roles["job"])) in TOTALS:
        notice("%s: ignoring %s, which holds totals.", source, table.place(rows.pop()))
    columns = {} if header.is_long else machine_columns(table, header, rows, locations, options.machines)
    others = header.row._replace(cells={c: text for c, text in header.row.cells.items() if c not in columns})
    orders = single_columns(table, header.row, find_roles(others, ORDER_HEADINGS, options.named_columns))
    records: dict[tuple[str, Label], list[Record]] = {}
    if unused := [
        text
        for c in header.row.cells
        if c not in (*columns, *header.roles.values(), *orders.values()) and (text := header.row.text(c))
    ]:
        notice("%s: ignoring the column%s %s.", source, "s" * (len(unused) > 1), ", ".join(map(quoted, unused[:10])))
    if short := [row for row in rows if columns and 0 < row.length <= max(columns) and len(row.cells) > 1]:
        notice("%s: %s ends early; the machines it leaves out count as not eligible.", source, table.place(short[0]))

    routing: Routing = {}
    known = _Machines(table, locations)
    for row, job, label in _labelled(table, header, rows, routing):
        times = routing[job].setdefault(label, {})
        records.setdefault((job, label), []).append(Record(table, header.row, orders, row))
        if header.is_long:
            _add_option(table, header, row, times, known)
        elif times:
            raise table.error(f"job {job} has a second row for operation {row.text(header.roles['operation'])}", row)
        else:
            filled = [c for c in row.cells if c in columns and not row.is_nothing(c)]
            times |= {columns[c]: table.time(row, c, "a processing time") for c in filled}
            if not times:
                raise table.error("expected a time on at least one machine", row)
    by_job = {job: [records[job, label] for label in _in_order(labels)] for job, labels in routing.items() if orders}
    unit = unit_in(header.row.text(header.roles["time"])) if header.is_long else None
    return {"jobs": _jobs(table, routing, source), "records": by_job, "unit": unit} | (
        {"machines": list(columns.values())} if columns else {}
    )


def _labelled(table: Table, header: Header, rows: Sequence[Row], routing: Routing) -> Iterator[tuple[Row, str, Label]]:
    """Each row with its job and operation. A blank job, or in a long table a blank operation, repeats the one above."""
    job_column, label_column = header.roles["job"], header.roles["operation"]
    job, count = "", 0
    label: Label = ""
    spellings: dict[tuple[str, Label], str] = {}
    for row in rows:
        if row.text(job_column) not in ("", job):
            with table.at(row, job_column):
                job, label = valid_name(row.text(job_column), "a job's name"), ""
            routing.setdefault(job, {})
        if not any(
            column in header.roles.values() or row.is_number(column) for column in row.cells.keys() - {job_column}
        ):
            continue  # a job's heading, or a remark
        if text := row.text(label_column):
            if NO_VALUE.fullmatch(text):
                raise table.error(f"expected an operation, but found {quoted(text)}", row, label_column)
            label = _label(row, label_column)
            if spellings.setdefault((job, label), text) != text and isinstance(label, float) and label % 1:
                raise table.error(
                    f"the operations {spellings[job, label]} and {text} are the same number", row, label_column
                )
        if not job or label == "" or not (text or header.is_long):
            raise table.error(
                f"expected {'an operation' if job else 'a job'}, but it is blank",
                row,
                label_column if job else job_column,
            )
        count += label not in routing[job]
        with table.at(row):
            require_at_most(count, MAX_OPERATIONS, "operations")
        yield row, job, label


def _label(row: Row, column: int) -> Label:
    try:
        return float(row.text(column).replace(",", ".")) if row.is_number(column) else row.text(column)
    except ValueError:
        return row.text(column)


class _Machines(dict[str, str]):
    """The machines of a long table: each spelling, and the name that it stands for."""

    def __init__(self, table: Table, locations: Collection[str] | None) -> None:
        self.table, self.locations = table, locations

    def name(self, row: Row, column: int) -> str:
        text = row.text(column)
        if text not in self:
            with self.table.at(row, column):
                valid_name(text, "a machine's name")
                self[text] = match_name(text, self.locations or set(self.values())) or text
                require_at_most(len(set(self.values())), MAX_MACHINES, "machines")
            if self.locations is not None and self[text] not in self.locations:
                advice = "mend its name, or add it to the travel times"
                raise self.table.error(f"machine {text} has no place in the layout; {advice}", row, column)
        return self[text]


def _add_option(table: Table, header: Header, row: Row, times: dict[str, float], known: _Machines) -> None:
    machine = known.name(row, header.roles["machine"])
    time = table.time(row, header.roles["time"], "a processing time")
    if times.setdefault(machine, time) != time:
        raise table.error(f"this operation already has the time {times[machine]} on {machine}", row)


def _in_order(labels: Collection[Label]) -> list[Label]:
    return sorted(labels) if all(isinstance(label, float) for label in labels) else list(labels)


def _jobs(table: Table, routing: Routing, source: object) -> list[Job]:
    jobs = []
    for name, operations in routing.items():
        numbers = [label for label in operations if isinstance(label, float)]
        if 0 < len(numbers) < len(operations):
            notice("%s: job %s has both numbers and words as operations, so they run as listed.", source, name)
        if operations:
            jobs.append(Job(name, [operations[label] for label in _in_order(operations)]))
        else:
            notice("%s: ignoring %s, which has no operations.", source, quoted(name))
    if not jobs:
        raise table.error("there are no operations under the header")
    if len({job.name.casefold() for job in jobs}) < len(jobs):
        notice("%s: some jobs' names differ only in letter case. They are taken as different jobs.", source)
    return jobs
