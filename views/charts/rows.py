"""A plan as rows of bars, which the chart and the page both draw."""

import colorsys
from collections import defaultdict
from itertools import cycle
from typing import NamedTuple

from agvshop.domain.results.measures import changeovers, completions
from agvshop.domain.results.result import Result
from agvshop.domain.results.schedule import Schedule, battery_levels
from agvshop.domain.shop.activities import Move, Operation
from agvshop.domain.shop.job import products_of
from agvshop.domain.shop.shop import Shop
from agvshop.domain.values import later_by
from agvshop.views.analysis.usage import (
    battery_curve,
    breakdowns_of,
    closed_spans,
    member_name,
    member_queues,
    open_spans,
    plug_waits,
    schedule_of,
    setup_spans,
    vehicle_name,
    wait_ends,
    working_spans,
)


class Bar(NamedTuple):
    kind: str  # operation, pause, wait, setup, closed, down; loaded, empty, charge, plug; past; flow, late, due
    start: float
    end: float
    job: str | None = None
    item: Operation | Move | None = None
    detail: object = None  # a set-up's families, the battery after a move, or what was done in the past


class ChartRow(NamedTuple):
    label: str
    bars: list[Bar]
    battery: list[tuple[float, float]] | None = None


def machine_rows(result: Result) -> list[ChartRow]:
    shop, schedule = result.shop, schedule_of(result)
    queues, waits, (first, last) = schedule.queues(), wait_ends(shop, schedule), span_of(shop, schedule)
    past, down = defaultdict[str, list[Bar]](list), breakdowns_of(result)
    for o in (o for o in shop.history.operations if o.end > first):
        spans = open_spans(shop, o.machine, max(first, o.start), o.end)
        past[o.machine] += [Bar("past", *span, o.job, None, f"operation {o.operation}") for span in spans]
    setups: dict[str, list[Bar]] = defaultdict(list)
    for change in changeovers(shop, schedule):
        families, operation = (change.before, change.after), change.operation
        setups[operation.machine] += [
            Bar("setup", *span, None, operation, families) for span in setup_spans(shop, change)
        ]
    rows = []
    for machine in dict.fromkeys([*shop.machines, *queues]):
        bars = [Bar("closed", *span) for span in closed_spans(shop, machine, max(0, first), last)]
        bars += [*(Bar("down", *span) for span in down.get(machine, ())), *past[machine], *setups[machine]]
        for operation in queues.get(machine, ()):
            bars += _bars_of(shop, operation)
            if id(operation) in waits:
                bars.append(Bar("wait", operation.end, waits[id(operation)], operation.job, operation))
        rows.append(ChartRow(machine, bars))
    return rows


def _bars_of(shop: Shop, operation: Operation) -> list[Bar]:
    spans = working_spans(shop, operation)
    pause = [Bar("pause", operation.start, operation.end, operation.job, operation)] if len(spans) > 1 else []
    return pause + [Bar("operation", *span, operation.job, operation) for span in spans]


def crew_rows(result: Result) -> list[ChartRow]:
    """One for each member that has work."""
    shop, schedule, down = result.shop, schedule_of(result), breakdowns_of(result)
    return [
        ChartRow(
            member_name(shop, crew, number),
            [*(Bar("down", *span) for span in down.get(crew, ())), *(bar for o in queue for bar in _bars_of(shop, o))],
        )
        for crew, members in member_queues(shop, schedule).items()
        for number, queue in enumerate(members, 1)
    ]


def vehicle_numbers(shop: Shop, schedule: Schedule) -> list[int]:
    """An invalid schedule may use some that the fleet does not have."""
    return sorted({*range(1, shop.fleet.vehicles + 1), *(move.vehicle for move in schedule.moves)})


def vehicle_rows(result: Result) -> list[ChartRow]:
    shop, schedule, down = result.shop, schedule_of(result), breakdowns_of(result)
    routes, others, first = schedule.routes(), defaultdict[int, list[Bar]](list), span_of(shop, schedule)[0]
    for number, vehicle in enumerate(shop.fleet.members, 1):
        others[number] += [
            Bar("down", *span) for span in down.get(vehicle.name, ()) if vehicle.name not in shop.machines
        ]
    for m in (move for move in shop.history.moves if move.end > first):
        what = f"a charge at {m.origin}" if m.kind == "charge" else f"a drive from {m.origin} to {m.target}"
        others[m.vehicle].append(Bar("past", m.start, m.end, m.job, None, what))
    for charge, _, since in plug_waits(shop, schedule):
        others[charge.vehicle].append(Bar("plug", since, charge.start, None, charge))
    rows = []
    for number in vehicle_numbers(shop, schedule):
        moves = routes.get(number, [])
        levels = zip(moves, battery_levels(shop, number, moves), strict=True)
        bars = others[number] + [Bar(move.kind, move.start, move.end, move.job, move, level) for move, level in levels]
        rows.append(
            ChartRow(vehicle_name(shop, number), bars, battery_curve(shop, number, moves, schedule.makespan) or None)
        )
    return rows


def job_rows(result: Result) -> list[ChartRow]:
    """From release to completion, in the order of the due dates. There are none if nothing is due."""
    shop, schedule = result.shop, schedule_of(result)
    ends, rows, first = completions(shop, schedule), [], span_of(shop, schedule)[0]
    for due, job in sorted(((job.due, job) for job in shop.jobs if job.due is not None), key=lambda pair: pair[0]):
        bars = [Bar("flow", max(first, shop.history.jobs.get(job.name, job).release), ends[job.name], job.name)]
        bars += [Bar("late", max(first, due), ends[job.name], job.name)] if ends[job.name] > due else []
        rows.append(ChartRow(job.name, [*bars, Bar("due", max(first, due), max(first, due), job.name)]))
    return rows


def span_of(shop: Shop, schedule: Schedule) -> tuple[float, float]:
    """From where to where the time axis goes. It shows the due dates that are near, and no more history than plan."""
    near = [job.due for job in shop.jobs if job.due is not None and job.due <= 1.15 * schedule.makespan]
    at, history = shop.state.at, shop.history
    first = min([at, *(o.start for o in history.operations), *(move.start for move in history.moves)])
    first = first if schedule.makespan <= at else max(first, later_by(at, at - schedule.makespan))
    last = max([at, schedule.makespan, *near])
    return first, last if last > first else first + 1


# One colour for each job, the same in every view.

FIRST_COLOURS = (
    "#4e9bd6 #f5993d #59b86b #e66767 #a78bd4 #b98d75 #ee9bcf #c9cb4a #4cc9d6 #8fa3b8 "
    "#b3d4f2 #ffd199 #b0e3a1 #ffb8b3 #d9c9ee #dfc4b0 #d85fa5 #94a83a #2fa596 #e0b42a"
).split()
GREYS = ("#f7f7f7", "#b4b4b4", "#dedede", "#9c9c9c", "#c9c9c9")
GOLDEN_TURN = 0.381966
LEAST_PRODUCTS, FIRST_HUE = 3, 0.57
PRODUCT_LIGHTNESS, PART_LIGHTNESSES = 0.56, (0.9, 0.8, 0.68, 0.85, 0.74)


def job_colour(index: int) -> str:
    """All are light enough for black text."""
    if index < len(FIRST_COLOURS):
        return FIRST_COLOURS[index]
    return _colour(index * GOLDEN_TURN, (0.58, 0.7, 0.82)[index % 3])


def job_colours(shop: Shop) -> dict[str, str]:
    """Where there are several products, each has a hue of its own, and its parts are lighter shades of it."""
    product_of = products_of(shop.parts_first)
    products = {job.name: index for index, job in enumerate(job for job in shop.jobs if job.name not in product_of)}
    if not product_of or len(products) < LEAST_PRODUCTS:
        return {job.name: job_colour(index) for index, job in enumerate(shop.jobs)}
    shades = {name: cycle(PART_LIGHTNESSES) for name in products}
    colours = {}
    for job in shop.jobs:
        product = product_of.get(job.name, job.name)
        lightness = PRODUCT_LIGHTNESS if product == job.name else next(shades[product])
        colours[job.name] = _colour(FIRST_HUE + products[product] * GOLDEN_TURN, lightness)
    return colours


def job_greys(shop: Shop) -> dict[str, str]:
    """Print tells only a few greys apart, so they repeat, and the labels name the jobs."""
    return dict(zip((job.name for job in shop.jobs), cycle(GREYS)))


def _colour(hue: float, lightness: float) -> str:
    red, green, blue = colorsys.hls_to_rgb(hue % 1, lightness, 0.75)
    return f"#{round(255 * red):02x}{round(255 * green):02x}{round(255 * blue):02x}"
