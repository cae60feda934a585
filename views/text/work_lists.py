"""A plan as lists that people work from: for each machine, each vehicle, each job and each member of a crew."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path

from agvshop.domain.results.measures import changeovers, completions, held_up
from agvshop.domain.results.result import Result
from agvshop.domain.results.schedule import Schedule, battery_levels
from agvshop.domain.shop.activities import Operation
from agvshop.domain.shop.job import Job
from agvshop.domain.shop.shop import Shop
from agvshop.domain.storage.files import PathLike, write_together, write_whole
from agvshop.formats.tables.writing import csv_text, workbook_bytes
from agvshop.views.analysis.lateness import Lateness
from agvshop.views.analysis.usage import (
    closed_time,
    energy_uses,
    member_name,
    member_queues,
    plug_waits,
    schedule_of,
    setup_spans,
    vehicle_name,
    wait_ends,
    with_moves_under_way,
)
from agvshop.views.file_kinds import kind_of_file
from agvshop.views.text.summary import report_rows
from agvshop.views.times import as_cell

Rows = list[tuple[object, ...]]
# The last two are only for shops that have them.
SHEETS = ("Summary", "Machines", "Vehicles", "Jobs", "Crews", "Energy")
MAX_CELL = 32_767  # characters, in Excel
ACTIONS = {"loaded": "carry", "empty": "drive empty", "charge": "charge"}


def work_lists(result: Result) -> dict[str, Rows]:
    shop, schedule = result.shop, schedule_of(result)
    lateness = Lateness(result)
    figures = {"Makespan": result.makespan, "Objective": result.objective, "Lower bound": result.lower_bound}
    summary: Rows = [("Item", "Value", "Details")]
    summary += [(label, figures.get(label), text) for label, text in report_rows(result, lateness)]
    lists = summary, _machines(shop, schedule), _vehicles(shop, schedule), _jobs(shop, schedule, lateness)
    further = _crews(shop, schedule), _energy(shop, schedule)
    return {sheet: rows for sheet, rows in zip(SHEETS, lists + further, strict=True) if rows}


def _table(rows: list[dict[str, object]], columns: dict[str, object]) -> Rows:
    """With the columns that are wanted. A shop that has no use for one does not get it."""
    headings = tuple(heading for heading, is_wanted in columns.items() if is_wanted)
    return [headings, *(tuple(map(row.get, headings)) for row in rows)]


def _machines(shop: Shop, schedule: Schedule) -> Rows:
    queues, jobs = schedule.queues(), {job.name: job for job in shop.jobs}
    setups = {id(change.operation): change for change in changeovers(shop, schedule)}
    rows, waits, members = [], wait_ends(shop, schedule), defaultdict(list)
    for member, _, operation in _turns(shop, schedule):
        members[id(operation)].append(member)
    for machine in dict.fromkeys([*shop.machines, *queues]):
        for order, o in enumerate(queues.get(machine, ()), 1):
            row: dict[str, object] = {"Machine": machine, "Order": order, "Job": o.job, "Operation": _number(jobs, o)}
            row |= {"Start": as_cell(shop, o.start), "End": as_cell(shop, o.end)}
            row["Paused"] = closed_time(shop, machine, o.start, o.end) or None
            row |= {"Crews": ", ".join(members[id(o)]) or None, "Job waits until": as_cell(shop, waits.get(id(o)))}
            if o.job in jobs and 0 < o.operation <= len(jobs[o.job].operations):
                job = jobs[o.job]
                row |= {"Family": job.family_of(o.operation), "Operation name": job.name_of(o.operation) or None}
                row |= {"Product": job.product, "Quantity": job.quantity}
            if (change := setups.get(id(o))) is not None:
                start = next((as_cell(shop, start) for start, _ in setup_spans(shop, change)), None)
                row |= {"Set up from": change.before, "Set-up time": change.time, "Set-up start": start}
            rows.append(row)
    columns: dict[str, object] = dict.fromkeys(("Machine", "Order", "Job", "Operation"), True)
    columns |= {"Operation name": any(job.names for job in shop.jobs)} | _order_columns(shop)
    columns["Family"] = any(job.family for job in shop.jobs)
    columns |= dict.fromkeys(("Set up from", "Set-up time", "Set-up start"), any(m.setups for m in shop.machine_rules))
    columns |= {"Start": True, "End": True, "Paused": any(m.closed for m in shop.machine_rules)}
    return _table(rows, columns | {"Crews": shop.crews, "Job waits until": waits})


def number_cell(number: str) -> int | str:
    return int(number) if number.isdecimal() and number == str(int(number)) and len(number) < 16 else number


def _number(jobs: Mapping[str, Job], o: Operation) -> int | str:
    return number_cell(jobs[o.job].number_of(o.operation)) if o.job in jobs else o.operation


def _order_columns(shop: Shop) -> dict[str, object]:
    return {"Product": any(job.product for job in shop.jobs), "Quantity": any(job.quantity for job in shop.jobs)}


def _turns(shop: Shop, schedule: Schedule) -> Iterator[tuple[str, int, Operation]]:
    """Each member of a crew, with each of their operations and its place in their order."""
    for crew, members in member_queues(shop, schedule).items():
        for number, queue in enumerate(members, 1):
            yield from ((member_name(shop, crew, number), *turn) for turn in enumerate(queue, 1))


def _crews(shop: Shop, schedule: Schedule) -> Rows:
    jobs = {job.name: job for job in shop.jobs}
    rows: Rows = [
        (member, order, o.machine, o.job, _number(jobs, o), as_cell(shop, o.start), as_cell(shop, o.end))
        for member, order, o in _turns(shop, schedule)
    ]
    return [("Member", "Order", "Machine", "Job", "Operation", "Start", "End"), *rows] if shop.crews else []


def _energy(shop: Shop, schedule: Schedule) -> Rows:
    machines, vehicles = energy_uses(shop, schedule)
    rows: Rows = [(use.name, use.working, use.idling, None, use.total) for use in machines]
    rows += [(use.name, None, None, use.driving, use.total) for use in vehicles]
    return [("Machine or vehicle", "Working", "Idling", "Driving", "Total"), *rows] if rows else []


def _vehicles(shop: Shop, schedule: Schedule) -> Rows:
    waits = {id(charge): since for charge, _, since in plug_waits(shop, schedule)}
    rows: Rows = [("Vehicle", "Order", "Action", "Job", "From", "To", "Start", "End", "Battery left")]
    rows[0] += ("Path", "Held up") if shop.layout.traffic else ()
    routes = schedule.routes()
    for number, moves in with_moves_under_way(shop, schedule).routes().items():
        actions: Rows = []
        levels = battery_levels(shop, number, routes.get(number, ()))
        for m, level in zip(moves, [None] * (len(moves) - len(levels)) + levels, strict=True):
            start, end = as_cell(shop, m.start), as_cell(shop, m.end)
            if id(m) in waits:
                actions.append(("wait for a plug", None, m.origin, m.origin, as_cell(shop, waits[id(m)]), start, None))
            actions.append((ACTIONS[m.kind], m.job, m.origin, m.target, start, end, level))
            if m.path and shop.layout.traffic:
                actions[-1] += (" > ".join(node for node, _, _ in m.path)[:MAX_CELL], held_up(shop, [m]) or None)
        name = vehicle_name(shop, number) if shop.fleet.listed else number
        rows += [(name, order, *action) for order, action in enumerate(actions, 1)]
    return [row + (None,) * (len(rows[0]) - len(row)) for row in rows]


def _jobs(shop: Shop, schedule: Schedule, lateness: Lateness) -> Rows:
    starts: dict[str, float] = {}
    processing: dict[str, float] = {}
    for o in schedule.operations:
        starts[o.job] = min(o.start, starts.get(o.job, o.start))
        worked = o.end - o.start - closed_time(shop, o.machine, o.start, o.end)
        processing[o.job] = round(processing.get(o.job, 0) + worked, 3)
    rows: dict[str, dict[str, object]] = {
        job: {
            "Job": job,
            "First start": as_cell(shop, starts.get(job)),
            "Processing": processing.get(job),
            "Finish": as_cell(shop, end),
        }
        for job, end in completions(shop, schedule).items()
    }
    for job in shop.jobs:
        rows[job.name] |= {"Release": as_cell(shop, job.release), "Due": as_cell(shop, job.due), "Weight": job.weight}
        rows[job.name] |= {"Product": job.product, "Quantity": job.quantity}
        rows[job.name]["Needs"] = ", ".join(dict.fromkeys(need.job for need in job.needs))[:MAX_CELL] or None
    for name, delay in lateness.delays.items():
        rows[name] |= {"Late by": delay, "Held up by": lateness.describe(name)}
    for name in lateness.late_alone:
        rows[name]["Late even alone"] = "yes"
    columns: dict[str, object] = {
        "Job": True,
        **_order_columns(shop),
        "Weight": any(job.weight != 1 for job in shop.jobs),
    }
    columns |= {
        "Release": any(job.release for job in shop.jobs),
        "First start": True,
        "Processing": True,
        "Finish": True,
    }
    columns |= dict.fromkeys(("Due", "Late by", "Held up by"), any(job.due is not None for job in shop.jobs))
    return _table(
        list(rows.values()),
        columns | {"Late even alone": lateness.late_alone, "Needs": any(job.needs for job in shop.jobs)},
    )


def csv_paths(path: PathLike) -> list[Path]:
    """A CSV file holds one table: plan.csv gets the summary, and plan-machines.csv and so on the rest."""
    first = Path(path)
    return [first, *(first.with_stem(f"{first.stem}-{sheet.lower()}") for sheet in SHEETS[1:])]


def save_workbook(result: Result, path: PathLike) -> None:
    write_whole(path, workbook_bytes(work_lists(result), filtered=SHEETS[1:]))


def save_csv(result: Result, path: PathLike) -> None:
    targets = dict(zip(SHEETS, csv_paths(path), strict=True))
    texts = {targets[sheet]: csv_text(rows) for sheet, rows in work_lists(result).items()}
    # Without the mark, Excel would misread names beyond ASCII.
    marked: dict[PathLike, str] = {file: text if text.isascii() else f"\ufeff{text}" for file, text in texts.items()}
    write_together(marked, outdated=[file for file in targets.values() if kind_of_file(file) == "result"])
