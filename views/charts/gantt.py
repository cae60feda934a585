"""The Gantt chart: machines above, then crews, then vehicles and their batteries, then jobs against their due dates."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import Collection, PathCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.path import Path

from agvshop.domain.errors import InputError, quoted
from agvshop.domain.results.result import Result
from agvshop.domain.results.schedule import battery_of
from agvshop.domain.shop.shop import Shop
from agvshop.domain.values import format_time, valid_number
from agvshop.views.analysis.usage import EnergyUse, energy_uses, schedule_of
from agvshop.views.charts.figures import chart_style, label_time_axis, legend_label, make_grey, new_figure, shortened
from agvshop.views.charts.rows import (
    Bar,
    ChartRow,
    crew_rows,
    job_colour,
    job_colours,
    job_greys,
    job_rows,
    machine_rows,
    span_of,
    vehicle_numbers,
    vehicle_rows,
)
from agvshop.views.times import moment, objective_name

# How each kind of bar in a Gantt chart looks, and the legends that say so.


class Look(NamedTuple):
    """With no `facecolor`, a bar has its job's colour."""

    legend: str | None
    height: float
    style: dict[str, Any]
    drop: float = 0  # below the middle of its row, in the same unit as the height


OUTLINE = {"edgecolor": "#30343a", "linewidth": 0.4}
NO_JOB: dict[str, Any] = {"facecolor": "white"}
LOOKS = {  # in the order in which they are drawn
    "closed": Look("closed", 1.3, {"facecolor": "#e3e5e8", "edgecolor": "none"}),
    "down": Look("down", 1.3, {"facecolor": "#fbd9d6", "edgecolor": "#b3261e", "hatch": "\\\\\\", "linewidth": 0}),
    "past": Look(None, 1, OUTLINE | {"facecolor": "#d5d9de"}),
    "setup": Look("set-up", 1, {"facecolor": "white", "edgecolor": "#30343a", "hatch": "xxxxx", "linewidth": 0.3}),
    "pause": Look("paused", 0.16, OUTLINE),
    "operation": Look(None, 1, OUTLINE),
    "wait": Look("the job must wait", 0.14, {"edgecolor": "#30343a", "linewidth": 0.2}, drop=0.59),
    "plug": Look("waiting for a plug", 0.5, {"facecolor": "#f5993d", "edgecolor": "none"}),
    "empty": Look("driving empty", 0.25, {"facecolor": "#5c6470", "edgecolor": "none"}),
    "charge": Look("charging", 1, {"facecolor": "#fffbe0", "edgecolor": "#a68a00", "hatch": "////", "linewidth": 0.4}),
    "loaded": Look("driving loaded", 1, OUTLINE),
    "flow": Look(None, 0.8, {"edgecolor": "none"}),
    "late": Look("late", 0.8, {"facecolor": "#b3261e", "edgecolor": "none"}),
}
BATTERY: dict[str, Any] = {"facecolor": "#d3ecd9", "edgecolor": "#2e7d46", "linewidth": 0.6}
DUE: dict[str, Any] = {"marker": "D", "markersize": 3.5, "color": "#1d2228", "linestyle": "none"}
PAST: dict[str, Any] = {"facecolor": "#b8bcc2", "alpha": 0.55, "edgecolor": "none"}


def add_legend(figure: Figure, rows: Sequence[ChartRow], has_past: bool, points: float) -> None:
    kinds = {bar.kind for row in rows for bar in row.bars}
    entries: dict[str, Artist] = {
        look.legend: Patch(**NO_JOB | look.style) for kind, look in LOOKS.items() if kind in kinds and look.legend
    }
    entries |= {"paused": Line2D([], [], color="#5c6470", linewidth=2.5)} if "pause" in kinds else {}
    entries |= {"the job must wait": Line2D([], [], color=job_colour(0), linewidth=2)} if "wait" in kinds else {}
    entries |= {"due": Line2D([], [], **DUE)} if "due" in kinds else {}
    entries |= {"battery level": Patch(**BATTERY)} if any(row.battery for row in rows) else {}
    entries |= {"the past": Patch(**PAST)} if has_past else {}
    if entries:
        columns = max(1, int(figure.get_figwidth() * 112 / points / (max(map(len, entries)) + 7)))
        figure.legend(
            entries.values(), entries, loc="outside upper right", ncols=columns, frameon=False, fontsize=points
        )


def add_job_legend(figure: Figure, colours: dict[str, str], points: float) -> None:
    labels = [legend_label(name) for name in colours]
    per_row = max(1, int(figure.get_figwidth() * 112 / points / (max(map(len, labels)) + 6)))
    per_row = math.ceil(len(labels) / math.ceil(len(labels) / per_row))  # rows of even length
    handles = [Patch(facecolor=colour) for colour in colours.values()]
    compact: dict[str, Any] = {"frameon": False, "fontsize": points, "columnspacing": 1, "handlelength": 1.2}
    figure.legend(handles, labels, loc="outside lower center", ncols=per_row, **compact)


# The Gantt chart: machines above, then crews, then vehicles and their batteries, then jobs against their due dates.

LEGEND_JOBS, NAMED_JOB_ROWS, SCALED_BATTERIES = 40, 60, 60  # More could not be read.
MANY_BARS = 1000
LABEL_POINTS, LEAST_LABEL_POINTS = 6.5, 4.5
CHARACTER_WIDTH = 0.62  # as a share of the type's size
LEAST_INCHES, MOST_INCHES = 2, 100
BATTERY_EMPTY, BATTERY_FULL, BATTERY_LIFT = 0.42, 0.08, 0.2  # below the middle of a row, whose bars go up


class Panel(NamedTuple):
    rows: list[ChartRow]
    inches: float  # for each row
    label_points: float = 9
    energy: Sequence[EnergyUse] = ()  # for each row
    batteries: Sequence[float | None] = ()  # likewise

    @property
    def lift(self) -> float:
        return BATTERY_LIFT if any(row.battery for row in self.rows) else 0


class Labeller:
    """Writes on the bars that have room."""

    def __init__(self, shop: Shop, labels: str, points_per_time: float) -> None:
        self._numbers = {job.name: number for number, job in enumerate(shop.jobs, 1)}
        self._labels, self._points_per_time = labels, points_per_time

    def write(self, axes: Axes, level: float, bar: Bar, height: float) -> None:
        """`height` is the bar's, in points."""
        if self._labels == "none" or (self._labels == "operation" and bar.item is None):
            return
        label, room = bar.job or "", (bar.end - bar.start) * self._points_per_time
        if room < CHARACTER_WIDTH * LEAST_LABEL_POINTS:
            return
        if self._labels == "operation" and bar.item is not None:
            label = f"{'O' if bar.kind == 'operation' else 'T'}{self._numbers.get(label, '?')},{bar.item.operation}"
        length = CHARACTER_WIDTH * max(1, len(label) + sum(not c.isascii() for c in label))
        upright, turned = min(LABEL_POINTS, (room - 1) / length, height), min(LABEL_POINTS, height / length, room)
        size, rotation = (upright, 0) if upright >= max(LEAST_LABEL_POINTS, turned - 1) else (turned, 90)
        if size >= LEAST_LABEL_POINTS:
            middle = (bar.start + bar.end) / 2
            axes.text(middle, level, label, ha="center", va="center", size=size, rotation=rotation, in_layout=False)


def gantt(
    result: Result,
    *,
    size: tuple[float, float] | None = None,
    title: str | None = None,
    greyscale: bool = False,
    labels: Literal["job", "operation", "none"] = "job",
) -> Figure:
    """The chart as a Matplotlib figure.

    Args:
        result: One that has a schedule.
        size: Its width and height in inches. By default it grows with the schedule.
        title: In place of the shop's name, the objective and the gap. An empty one leaves it out.
        greyscale: For print in black and white.
        labels: On the bars that have room: the job's name; or O3,2 for the third job's second operation, and T3,2 for
            the trip to it.
    """
    if labels not in ("job", "operation", "none"):
        raise InputError(f"labels must be job, operation or none, not {quoted(labels)}")
    shop, schedule = result.shop, schedule_of(result)
    colours, panels = (job_greys if greyscale else job_colours)(shop), _panels(result)
    rows, heights = [row for panel in panels for row in panel.rows], [len(p.rows) * p.inches + 0.1 for p in panels]
    has_job_legend = not greyscale and sum(job.due is not None for job in shop.jobs) < len(colours) <= LEGEND_JOBS
    longest_row = max([0, *map(len, schedule.queues().values()), *map(len, schedule.routes().values())])
    width = min(24 if shop.clock is None else 16, max(11, 0.13 * longest_row))
    margins = 1.5 + 0.2 * (has_job_legend * len(colours) // int(width) + bool(shop.rules) * 2)
    width, height = (width, min(60, sum(heights) + margins)) if size is None else valid_size(size)
    points, stretch = min(9, 5.5 + 0.35 * width), max(0.5 * height, height - margins) / sum(heights)
    title, (first, last) = _title(result) if title is None else str(title), span_of(shop, schedule)

    with chart_style([title, *colours, *(row.label for row in rows)], points):
        figure, label_inches = new_figure(width, height), 1.7 if panels[0].energy else 1
        labeller = Labeller(shop, labels, 72 * (width - label_inches) / (last - first))
        all_axes = figure.subplots(len(panels), sharex=True, height_ratios=heights, squeeze=False)[:, 0]
        for axes, panel in zip(all_axes, panels, strict=True):
            row_points = 72 * stretch * panel.inches
            _draw_rows(axes, panel, colours, labeller, row_points)
            _frame(axes, panel, result, min(points, 0.9 * row_points))
            _scale_batteries(axes, panel, min(6, 0.3 * row_points))
            if panel.energy:
                _label_energy(axes, panel.energy, min(points - 1.5, 0.9 * row_points))
        label_time_axis(all_axes[-1], shop, first, last, width)
        title_points = min(points + 3, 72 * (width - 1) / (CHARACTER_WIDTH * max(1, len(title))))
        all_axes[0].set_title(title, loc="left", fontsize=title_points)
        add_legend(figure, rows, result.now > first, points)
        if has_job_legend:
            add_job_legend(figure, colours, points - 1)
        if greyscale:
            make_grey(figure)
    return figure


def valid_size(size: tuple[float, float]) -> tuple[float, float]:
    sides = [valid_number(side, "the size") for side in size] if isinstance(size, tuple | list) else []
    if len(sides) != 2 or not all(LEAST_INCHES <= side <= MOST_INCHES for side in sides):
        raise InputError(
            f"the size is a width and a height of {LEAST_INCHES} to {MOST_INCHES} inches, not {quoted(size)}"
        )
    return sides[0], sides[1]


def _panels(result: Result) -> list[Panel]:
    shop, schedule = result.shop, schedule_of(result)
    dated, (of_machines, of_vehicles) = job_rows(result), energy_uses(shop, schedule)
    batteries = [battery_of(shop, number) for number in vehicle_numbers(shop, schedule)]
    panels = [
        Panel(machine_rows(result), 0.34, energy=of_machines),
        Panel(crew_rows(result), 0.26),
        Panel(vehicle_rows(result), 0.58 if shop.fleet.has_battery else 0.34, 9, of_vehicles, batteries),
        Panel(dated, 0.13 * min(1, NAMED_JOB_ROWS / max(1, len(dated))), 7 * (len(dated) <= NAMED_JOB_ROWS)),
    ]
    return [panel for panel in panels if panel.rows]


def _title(result: Result) -> str:
    title = f"{shortened(result.shop.name, 60)}: {objective_name(result.shop)} {format_time(result.objective or 0)}"
    if (model := result.model) is not None and not (model.has_shop_objective and model.objective == result.objective):
        return f"{title}; changed model: {model}"
    if result.status == "optimal":
        title += ", proven optimal"
    elif result.lower_bound is not None:
        title += f", lower bound {format_time(result.lower_bound)}, gap {result.gap:.1%}"
    if result.shop.state.at:
        title += f", for what is left at {moment(result.shop, result.now)}"
    elif schedule_of(result).replanned_at:
        title += f", given the past until {moment(result.shop, result.now)}"
    return title + (" for the changed model" if model is not None else "")


def _draw_rows(axes: Axes, panel: Panel, colours: Mapping[str, str], labeller: Labeller, row_points: float) -> None:
    lift = panel.lift
    height, bars = 0.46 if lift else 0.76, [(n - lift, bar) for n, row in enumerate(panel.rows) for bar in row.bars]
    for kind in LOOKS:
        if own := [(level, bar) for level, bar in bars if bar.kind == kind]:
            axes.add_collection(_collection(kind, own, height, colours))
    for level, bar in bars:
        if bar.kind in ("operation", "loaded", "past"):
            labeller.write(axes, level, bar, height * row_points)
    if dues := [(bar.start, level) for level, bar in bars if bar.kind == "due"]:
        axes.plot(*zip(*dues, strict=True), **DUE)
    if areas := [_area_under(row.battery, number) for number, row in enumerate(panel.rows) if row.battery]:
        axes.add_collection(PolyCollection(areas, **BATTERY))


def _area_under(battery: Sequence[tuple[float, float]], row: int) -> Any:
    times, shares = np.array([(battery[0][0], 0), *battery, (battery[-1][0], 0)]).T
    return np.column_stack([times, row + BATTERY_EMPTY + (BATTERY_FULL - BATTERY_EMPTY) * shares])


def _collection(kind: str, bars: Sequence[tuple[float, Bar]], height: float, colours: Mapping[str, str]) -> Collection:
    look = LOOKS[kind]
    starts, ends, levels = np.array([(bar.start, bar.end, level + look.drop * height) for level, bar in bars]).T
    top, bottom = levels - look.height * height / 2, levels + look.height * height / 2
    corners: Any = np.array([(starts, top), (ends, top), (ends, bottom), (starts, bottom)]).transpose(2, 0, 1)
    style: dict[str, Any] = {"label": kind} | look.style | ({"linewidth": 0.1} if len(bars) > MANY_BARS else {})
    if "facecolor" not in style:
        return PolyCollection(corners, facecolor=[colours.get(bar.job or "", "white") for _, bar in bars], **style)
    if len(bars) <= MANY_BARS // 10:
        return PolyCollection(corners, **style)
    # Matplotlib makes the hatching anew for each path, which takes milliseconds, so alike bars become few paths.
    batches = np.array_split(corners, 1 + len(bars) // MANY_BARS)
    return PathCollection([*map(Path.make_compound_path_from_polys, batches)], **style)


def _frame(axes: Axes, panel: Panel, result: Result, points: float) -> None:
    schedule = schedule_of(result)
    labels = [shortened(row.label) for row in panel.rows if panel.label_points]
    axes.set_yticks(np.arange(len(labels)) - panel.lift, labels, size=min(points, panel.label_points or 9))
    axes.set_ylabel("" if labels else "Jobs, by due date")
    axes.set_ylim(len(panel.rows) - 0.45, -0.55)
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="x", color="#e6e8eb")
    axes.set_axisbelow(True)
    axes.axvline(schedule.makespan, color="#b3261e", linewidth=0.9, linestyle="--")
    if result.now > (first := span_of(result.shop, schedule)[0]):
        axes.axvspan(first, result.now, zorder=3, **PAST)
    for time in {*schedule.replanned_at, result.now} - {first}:
        axes.axvline(time, color="#1d2228", linewidth=1.1, zorder=4)


def _scale_batteries(axes: Axes, panel: Panel, points: float) -> None:
    """From empty to full, in the shop's units."""
    ticks: dict[float, str] = {}
    for number, battery in enumerate(panel.batteries if len(panel.batteries) <= SCALED_BATTERIES else ()):
        if battery is not None:
            ticks |= {number + BATTERY_FULL: format_time(battery), number + BATTERY_EMPTY: "0"}
    axes.set_yticks([*ticks], [*ticks.values()], minor=True, size=points, color=BATTERY["edgecolor"])
    axes.tick_params(axis="y", which="minor", length=2, pad=1, color=BATTERY["edgecolor"])


def _label_energy(axes: Axes, uses: Sequence[EnergyUse], points: float) -> None:
    side, idles = axes.secondary_yaxis("right"), any(use.idling for use in uses)
    labels = [f"{_round(use.working)} + {_round(use.idling)}" if idles else _round(use.total) for use in uses]
    side.set_ticks(range(len(uses)), labels, size=points, color="#636363")
    side.set_ylabel(
        "Energy: working + idling" if idles and len(uses) > 4 else "Energy", size=points + 0.5, color="#636363"
    )
    side.tick_params(length=0)
    side.spines["right"].set_visible(False)


def _round(energy: float) -> str:
    return f"{energy:,.0f}" if energy >= 100 else f"{energy:.3g}"
