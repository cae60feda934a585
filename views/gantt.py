"""The Gantt chart: machines above, vehicles and their batteries below."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from agvshop.domain.result import Result
from agvshop.domain.schedule import Move, Schedule
from agvshop.domain.shop import Shop
from agvshop.domain.values import format_time
from agvshop.views.colours import job_colour
from agvshop.views.figures import chart_style, legend_label, shortened
from agvshop.views.usage import battery_curve, schedule_of

EMPTY: dict[str, Any] = {"facecolor": "#5c6470", "edgecolor": "none"}
CHARGE: dict[str, Any] = {"facecolor": "#fffbe0", "edgecolor": "#a68a00", "hatch": "////", "linewidth": 0.4}
BATTERY: dict[str, Any] = {"facecolor": "#d3ecd9", "edgecolor": "#2e7d46", "linewidth": 0.6}
LEGEND_JOBS = 40
LABEL_POINTS = 6.5


class Bar(NamedTuple):
    row: float
    start: float
    end: float
    job: str | None


def gantt(result: Result) -> Figure:
    """The chart as a Matplotlib figure."""
    shop, schedule = result.shop, schedule_of(result)
    colours = {job.name: job_colour(index) for index, job in enumerate(shop.jobs)}
    machines = list(dict.fromkeys([*shop.machines, *schedule.queues()]))
    vehicles = sorted({*range(1, shop.fleet.vehicles + 1), *schedule.routes()})
    longest_row = max([0, *map(len, schedule.queues().values()), *map(len, schedule.routes().values())])
    width = min(24, max(11, 0.13 * longest_row))
    heights = [0.34 * len(machines) + 0.1, (0.34 if shop.fleet.battery is None else 0.58) * len(vehicles) + 0.1]
    legend_rows = 1 + (len(colours) <= LEGEND_JOBS) * len(colours) // int(width)

    with chart_style([shop.name, *machines, *colours]):
        height = min(60, sum(heights) + 1.3 + 0.2 * legend_rows)
        figure = Figure(figsize=(width, height), layout="constrained")
        above, below = figure.subplots(2, sharex=True, height_ratios=heights)
        span = schedule.makespan or 1
        points_per_time = 72 * (width - 1) / span
        rows = {machine: row for row, machine in enumerate(machines)}
        bars = [Bar(rows[o.machine], o.start, o.end, o.job) for o in schedule.operations]
        _draw_jobs(above, bars, 0.76, colours, points_per_time)
        _draw_vehicles(below, shop, schedule, vehicles, colours, points_per_time)
        _frame(above, [shortened(machine) for machine in machines], schedule.makespan)
        _frame(below, [f"Vehicle {vehicle}" for vehicle in vehicles], schedule.makespan)
        below.set(xlim=(0, span * 1.008), xlabel="Time")
        above.set_title(_title(result, schedule), loc="left", fontsize=12)
        _legend(figure, shop, colours, int(width))
    return figure


def _title(result: Result, schedule: Schedule) -> str:
    title = f"{shortened(result.shop.name, 60)}: makespan {format_time(schedule.makespan)}"
    if result.status == "optimal":
        return f"{title}, proven optimal"
    return (
        title
        if result.lower_bound is None
        else f"{title}, lower bound {format_time(result.lower_bound)}, gap {result.gap:.1%}"
    )


def _rectangles(axes: Axes, bars: Sequence[Bar], height: float, **style: Any) -> None:
    half = height / 2
    corners = [
        [(b.start, b.row - half), (b.end, b.row - half), (b.end, b.row + half), (b.start, b.row + half)] for b in bars
    ]
    axes.add_collection(PolyCollection(corners, **style))


def _draw_jobs(axes: Axes, bars: Sequence[Bar], height: float, colours: dict[str, str], points_per_time: float) -> None:
    faces = [colours.get(bar.job or "", "white") for bar in bars]
    _rectangles(axes, bars, height, facecolors=faces, edgecolor="#30343a", linewidth=0.4 if len(bars) < 1000 else 0.1)
    for bar in bars:
        label, room = bar.job or "", (bar.end - bar.start) * points_per_time
        needed = 0.62 * LABEL_POINTS * (len(label) + sum(not c.isascii() for c in label)) + 1
        upright = needed <= room
        if upright or (len(label) <= 3 and room >= LABEL_POINTS):
            middle = (bar.start + bar.end) / 2
            text = axes.text(
                middle, bar.row, label, ha="center", va="center", size=LABEL_POINTS, rotation=0 if upright else 90
            )
            text.set_in_layout(False)


def _draw_vehicles(
    axes: Axes, shop: Shop, schedule: Schedule, vehicles: list[int], colours: dict[str, str], points_per_time: float
) -> None:
    has_battery = shop.fleet.battery is not None
    height, lift = (0.46, 0.2) if has_battery else (0.76, 0)
    rows = {vehicle: row for row, vehicle in enumerate(vehicles)}

    def bars(kind: str) -> list[Bar]:
        return [Bar(rows[m.vehicle] - lift, m.start, m.end, m.job) for m in schedule.moves if m.kind == kind]

    _rectangles(axes, bars("empty"), height / 4, **EMPTY)
    _rectangles(axes, bars("charge"), height, **CHARGE)
    _draw_jobs(axes, bars("loaded"), height, colours, points_per_time)
    routes: dict[int, list[Move]] = schedule.routes()
    for vehicle, row in rows.items() if has_battery else ():
        times, levels = zip(*battery_curve(shop, routes.get(vehicle, []), schedule.makespan), strict=True)
        axes.fill_between(times, row + 0.42, [row + 0.42 - 0.34 * level for level in levels], **BATTERY)


def _frame(axes: Axes, labels: list[str], makespan: float) -> None:
    axes.set_yticks(range(len(labels)), labels)
    axes.set_ylim(len(labels) - 0.45, -0.55)
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="x", color="#e6e8eb")
    axes.set_axisbelow(True)
    axes.axvline(makespan, color="#b3261e", linewidth=0.9, linestyle="--")


def _legend(figure: Figure, shop: Shop, colours: dict[str, str], columns: int) -> None:
    entries = {
        "loaded, in the job's colour": Patch(facecolor="white", edgecolor="#30343a"),
        "driving empty": Patch(**EMPTY),
    }
    if shop.fleet.battery is not None:
        entries |= {"charging": Patch(**CHARGE), "battery level": Patch(**BATTERY)}
    figure.legend(entries.values(), entries, loc="outside upper right", ncols=4, frameon=False)
    if len(colours) <= LEGEND_JOBS:
        labels = [legend_label(name) for name in colours]
        per_row = max(1, int(columns * 14 / (max(map(len, labels)) + 6)))
        per_row = math.ceil(len(labels) / math.ceil(len(labels) / per_row))  # rows of even length
        handles = [Patch(facecolor=colour) for colour in colours.values()]
        figure.legend(
            handles,
            labels,
            loc="outside lower center",
            ncols=per_row,
            frameon=False,
            fontsize=8,
            columnspacing=1,
            handlelength=1.2,
        )
