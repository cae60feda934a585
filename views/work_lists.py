"""A plan as lists that people work from: for each machine, each vehicle and each job."""

from pathlib import Path

from agvshop.domain.result import Result
from agvshop.domain.storage.files import PathLike, write_whole
from agvshop.instances.tables.writing import csv_text, workbook_bytes
from agvshop.views.summary import summary_rows
from agvshop.views.usage import battery_levels, job_finishes, schedule_of

SHEETS = ("Summary", "Machines", "Vehicles", "Jobs")
ACTIONS = {"loaded": "carry", "empty": "drive empty", "charge": "charge"}


def work_lists(result: Result) -> dict[str, list[tuple[object, ...]]]:
    shop, schedule = result.shop, schedule_of(result)
    queues = schedule.queues()
    figures = {"Makespan": result.makespan, "Lower bound": result.lower_bound}
    summary = [(label, figures.get(label), text) for label, text in summary_rows(result)]
    machines = [
        (machine, order, o.job, o.operation, o.start, o.end)
        for machine in dict.fromkeys([*shop.machines, *queues])
        for order, o in enumerate(queues.get(machine, ()), 1)
    ]
    vehicles = [
        (vehicle, order, ACTIONS[m.kind], m.job, m.origin, m.target, m.start, m.end, level)
        for vehicle, moves in schedule.routes().items()
        for order, (m, level) in enumerate(zip(moves, battery_levels(shop, moves), strict=True), 1)
    ]
    starts: dict[str, float] = {}
    processing: dict[str, float] = {}
    for o in schedule.operations:
        starts[o.job] = min(o.start, starts.get(o.job, o.start))
        processing[o.job] = round(processing.get(o.job, 0) + o.end - o.start, 3)
    jobs = [(job, starts.get(job), processing.get(job), finish) for job, finish in job_finishes(shop, schedule).items()]
    lists: list[list[tuple[object, ...]]] = [
        [("Item", "Value", "Details"), *summary],
        [("Machine", "Order", "Job", "Operation", "Start", "End"), *machines],
        [("Vehicle", "Order", "Action", "Job", "From", "To", "Start", "End", "Battery left"), *vehicles],
        [("Job", "First start", "Processing", "Finish"), *jobs],
    ]
    return dict(zip(SHEETS, lists, strict=True))


def csv_paths(path: PathLike) -> list[Path]:
    """A CSV file holds one table: plan.csv gets the summary, and plan-machines.csv and so on the rest."""
    first = Path(path)
    return [first, *(first.with_stem(f"{first.stem}-{sheet.lower()}") for sheet in SHEETS[1:])]


def save_workbook(result: Result, path: PathLike) -> None:
    write_whole(path, workbook_bytes(work_lists(result), filtered=SHEETS[1:]))


def save_csv(result: Result, path: PathLike) -> None:
    for target, rows in zip(csv_paths(path), work_lists(result).values(), strict=True):
        text = csv_text(rows)
        # Without the mark, Excel would misread names beyond ASCII.
        write_whole(target, text if text.isascii() else f"\ufeff{text}")
