"""A sheet of machines beside a sheet of times, each with a row for each job and a column for each operation."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from agvshop.formats.notices import notice
from agvshop.formats.shapes.shape import Entry, Key, Routings, Shape
from agvshop.formats.tables.headings import JOB, MACHINE, REMARKS, find_roles, rank_of
from agvshop.formats.tables.records import Records
from agvshop.formats.tables.table import Row, Table, heading_key

TITLES = (
    re.compile("machine|maschine|机器|设备|routing|route|sequence|folge|顺序"),
    re.compile("^(?!.*(travel|setup|transport|rüst|fahr|运输)).*(time|zeit|dauer|duration|processing|时间|工时)"),
)


class JobSheet(NamedTuple):
    table: Table
    header: Row
    jobs: dict[str, Row]
    columns: list[int]


def two_titles(titles: list[str]) -> tuple[str, str] | None:
    """The sheet of machines, and that of times."""
    times = [title for title in titles if TITLES[1].search(heading_key(title))]
    machines = [title for title in titles if TITLES[0].search(heading_key(title)) and title not in times]
    if len(machines) > 1:  # One may be a mere list of them.
        machines = [title for title in machines if not rank_of(title, MACHINE)]
    return (machines[0], times[0]) if len(machines) == len(times) == 1 else None


def read(routings: Routings) -> Iterator[Entry]:
    machine_table = routings.machine_table or routings.table
    notice("Reading %s as each job's machines, and %s as their times.", machine_table.place(), routings.table.place())
    has_header, has_labels = _frame_of(routings.table)
    times, machines = (_matrix(table, has_header, has_labels) for table in (routings.table, machine_table))
    for one, other in ((times, machines), (machines, times)):
        for job in (job for job in one.jobs if job not in other.jobs):
            raise one.table.error(f"job {job} has no row in {other.table.place()}", one.jobs[job])
    routings.rows = list(times.jobs.values())
    routings.find_unit(times.columns, [routings.table.sheet or ""])
    routes = _routes(machines, routings)
    by_machine = _columns_by_machine(times, {name for route in routes.values() for names in route for name in names})
    for job, route in routes.items():
        row = times.jobs[job]
        if not by_machine and any(row.text(c) != "0" and not row.is_nothing(c) for c in times.columns[len(route) :]):
            raise times.table.error(f"job {job} has more times than its {len(route)} machines", row)
        if not by_machine and len(route) > len(times.columns):
            raise times.table.error(f"job {job} has fewer times than its {len(route)} machines", row)
        for number, names in enumerate(route):
            columns = [by_machine[name] if by_machine else times.columns[number] for name in names]
            yield Entry(
                row, job, Key(float(number)), {n: routings.time(row, c) for n, c in zip(names, columns, strict=True)}
            )


def _frame_of(times: Table) -> tuple[bool, bool]:
    """Whether there are headings above, and jobs beside. Only the times show it, since they are numbers."""
    rows = _from_the_first_wide_row(times)
    left, top = min(min(row.cells) for row in rows), rows[0]
    has_corner = left not in top.cells or _job_column(top) is not None
    return has_corner or not any(map(top.may_be_number, top.cells)), has_corner or not rows[-1].may_be_number(left)


def _job_column(header: Row) -> int | None:
    return find_roles(header, {"job": f"{JOB} id name joboperation jobmachine"}).get("job", [None])[0]


def _from_the_first_wide_row(table: Table) -> list[Row]:
    first = next((index for index, row in enumerate(table.rows) if len(row.cells) > 1), None)
    if first is None:
        raise table.error("expected a row for each job, and a column for each operation")
    return table.rows[first:]


def _matrix(table: Table, has_header: bool, has_labels: bool) -> JobSheet:
    rows = _from_the_first_wide_row(table)
    left, right = min(min(row.cells) for row in rows), max(max(row.cells) for row in rows)
    top = next((row for row in rows[:2] if _job_column(row) is not None), rows[0])
    body = Records.under(table, top) if has_header else Records(table, Row(0, {}), {}, rows)
    header = body.header
    labels = (_job_column(header) or left) if has_labels else None
    jobs: dict[str, Row] = {}
    for number, row in enumerate((row for row in body.rows if not (has_labels and body.passes_over(row))), 1):
        name = f"J{number}" if labels is None else table.name(row, labels, "a job's name")
        if jobs.setdefault(name, row) is not row:
            raise table.error(f"job {name} has a second row", row)
    filled = {column for row in (header, *jobs.values()) for column in row.cells}
    columns = [
        c for c in range(left, right + 1) if c in filled - {labels} and heading_key(header.text(c)) not in REMARKS
    ]
    numbers = {column: re.findall("[0-9]{1,9}", header.text(column)) for column in columns}
    if all(len(found) == 1 for found in numbers.values()):
        columns.sort(key=lambda column: int(numbers[column][0]))
    if not columns:
        raise table.error("expected a column for each operation", header)
    return JobSheet(table, header, jobs, columns)


def _routes(machines: JobSheet, routings: Routings) -> dict[str, list[list[str]]]:
    """Machines that are numbers count from 0 if a 0 appears, and are named M1, M2, ..."""
    table, texts = machines.table, {row.text(c) for row in machines.jobs.values() for c in machines.columns}
    routings.machines.expect(texts)
    offset, routes = int("0" in texts), {}
    is_numbered = 2 * sum(text.isdecimal() for text in texts) > len(texts)
    for job, row in machines.jobs.items():
        length = max((n for n, column in enumerate(machines.columns, 1) if not row.is_nothing(column)), default=0)
        routes[job] = [
            [routings.machines.name(table, row, column, f"M{_number(table, row, column) + offset}")]
            if is_numbered and row.text(column) not in (routings.machines.locations or ())
            else routings.machines.names(table, row, column)
            for column in machines.columns[:length]
        ]
    return routes


def _number(table: Table, row: Row, column: int) -> int:
    number = table.number(row, column, "a machine's number")
    if not 0 <= number < 1e9 or number % 1:
        raise table.error(f"expected a machine's number, but found {number:.15g}", row, column)
    return int(number)


def _columns_by_machine(times: JobSheet, names: set[str]) -> dict[str, int]:
    """If the times stand under the machines' names, and not in the order of the operations."""
    keys = {re.sub("^(machine|maschine|机器)", "m", heading_key(times.header.text(c))): c for c in times.columns}
    if "m0" in keys:
        keys = {f"m{int(key[1:]) + 1}": column for key, column in keys.items() if re.fullmatch("m[0-9]{1,6}", key)}
    found = {name: keys.get(re.sub("^(machine|maschine|机器)", "m", heading_key(name))) for name in names}
    return {} if None in found.values() else {name: column for name, column in found.items() if column is not None}


TWO_SHEETS = Shape("a sheet of machines beside one of times", lambda *_: None, read)  # Its titles tell it.
