"""A plan as rows of bars, which the chart and the page both draw."""

from collections import defaultdict
from typing import NamedTuple

from agvshop.domain.measures import changeovers, completions
from agvshop.domain.schedule import Move, Operation, Schedule, battery_levels
from agvshop.domain.shop import Shop
from agvshop.views.crews import member_name, member_queues
from agvshop.views.spans import closed_spans, plug_waits, setup_spans, wait_ends, working_spans
from agvshop.views.usage import battery_curve, vehicle_name


class Bar(NamedTuple):
    kind: str  # operation, pause, wait, setup, closed; loaded, empty, charge, plug; flow, late, due
    start: float
    end: float
    job: str | None = None
    item: Operation | Move | None = None
    detail: object = None  # a set-up's families, or the battery after a move


class Row(NamedTuple):
    label: str
    bars: list[Bar]
    battery: list[tuple[float, float]] | None = None


def machine_rows(shop: Shop, schedule: Schedule) -> list[Row]:
    queues, waits = schedule.queues(), wait_ends(shop, schedule)
    setups: dict[str, list[Bar]] = defaultdict(list)
    for change in changeovers(shop, schedule):
        families, operation = (change.before, change.after), change.operation
        setups[operation.machine] += [
            Bar("setup", *span, None, operation, families) for span in setup_spans(shop, change)
        ]
    rows = []
    for machine in dict.fromkeys([*shop.machines, *queues]):
        bars = [Bar("closed", *span) for span in closed_spans(shop, machine, 0, span_of(shop, schedule))] + setups[
            machine
        ]
        for operation in queues.get(machine, ()):
            bars += _bars_of(shop, operation)
            if id(operation) in waits:
                bars.append(Bar("wait", operation.end, waits[id(operation)], operation.job, operation))
        rows.append(Row(machine, bars))
    return rows


def _bars_of(shop: Shop, operation: Operation) -> list[Bar]:
    spans = working_spans(shop, operation)
    pause = [Bar("pause", operation.start, operation.end, operation.job, operation)] * (len(spans) > 1)
    return pause + [Bar("operation", *span, operation.job, operation) for span in spans]


def crew_rows(shop: Shop, schedule: Schedule) -> list[Row]:
    """One for each member that has work."""
    return [
        Row(member_name(shop, crew, number), [bar for operation in queue for bar in _bars_of(shop, operation)])
        for crew, members in member_queues(shop, schedule).items()
        for number, queue in enumerate(members, 1)
    ]


def vehicle_numbers(shop: Shop, schedule: Schedule) -> list[int]:
    """An invalid schedule may use some that the fleet does not have."""
    return sorted({*range(1, shop.fleet.vehicles + 1), *(move.vehicle for move in schedule.moves)})


def vehicle_rows(shop: Shop, schedule: Schedule) -> list[Row]:
    routes, waits = schedule.routes(), defaultdict(list)
    for charge, _, since in plug_waits(shop, schedule):
        waits[charge.vehicle].append(Bar("plug", since, charge.start, None, charge))
    rows = []
    for number in vehicle_numbers(shop, schedule):
        moves = routes.get(number, [])
        levels = zip(moves, battery_levels(shop, number, moves), strict=True)
        bars = waits[number] + [Bar(move.kind, move.start, move.end, move.job, move, level) for move, level in levels]
        rows.append(
            Row(vehicle_name(shop, number), bars, battery_curve(shop, number, moves, schedule.makespan) or None)
        )
    return rows


def job_rows(shop: Shop, schedule: Schedule) -> list[Row]:
    """From release to completion, in the order of the due dates. There are none if nothing is due."""
    ends, rows = completions(shop, schedule), []
    for due, job in sorted(((job.due, job) for job in shop.jobs if job.due is not None), key=lambda pair: pair[0]):
        bars = [Bar("flow", job.release, ends[job.name], job.name)]
        bars += [Bar("late", max(0, due), ends[job.name], job.name)] * (ends[job.name] > due)
        rows.append(Row(job.name, [*bars, Bar("due", max(0, due), max(0, due), job.name)]))
    return rows


def span_of(shop: Shop, schedule: Schedule) -> float:
    """How far the time axis goes: far enough to show the due dates that are near."""
    near = [job.due for job in shop.jobs if job.due is not None and job.due <= 1.15 * schedule.makespan]
    return max([schedule.makespan, *near]) or 1
