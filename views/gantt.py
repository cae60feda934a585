"""The Gantt chart: machines above, then crews, then vehicles and their batteries, then jobs against their due dates."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from agvshop.domain.result import Result
from agvshop.domain.values import format_time
from agvshop.views.colours import job_colour, job_colours
from agvshop.views.energy import Use, energy_uses
from agvshop.views.figures import chart_style, legend_label, shortened
from agvshop.views.rows import Bar, Row, crew_rows, job_rows, machine_rows, span_of, vehicle_rows
from agvshop.views.time_axis import label_time_axis
from agvshop.views.times import moment, objective_name
from agvshop.views.usage import schedule_of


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
    "setup": Look("set-up", 1, {"facecolor": "white", "edgecolor": "#30343a", "hatch": "xxxxx", "linewidth": 0.3}),
    "pause": Look("paused", 0.16, OUTLINE),
    "operation": Look(None, 1, OUTLINE),
    "wait": Look("the job must wait", 0.14, {"edgecolor": "#30343a", "linewidth": 0.2}, drop=0.59),
    "plug": Look("waiting for a plug", 0.5, {"facecolor": "#f5993d", "edgecolor": "none"}),
    "empty": Look("driving empty", 0.25, {"facecolor": "#5c6470", "edgecolor": "none"}),
    "charge": Look("charging", 1, {"facecolor": "#fffbe0", "edgecolor": "#a68a00", "hatch": "////", "linewidth": 0.4}),
    "loaded": Look("loaded, in the job's colour", 1, OUTLINE),
    "flow": Look(None, 0.8, {"edgecolor": "none"}),
    "late": Look("late", 0.8, {"facecolor": "#b3261e", "edgecolor": "none"}),
}
BATTERY: dict[str, Any] = {"facecolor": "#d3ecd9", "edgecolor": "#2e7d46", "linewidth": 0.6}
DUE: dict[str, Any] = {"marker": "D", "markersize": 3.5, "color": "#1d2228", "linestyle": "none"}
PAST: dict[str, Any] = {"facecolor": "#b8bcc2", "alpha": 0.55, "edgecolor": "none"}
LEGEND_JOBS, NAMED_JOB_ROWS = 40, 60
LABEL_POINTS = 6.5


class Panel(NamedTuple):
    rows: list[Row]
    inches: float  # for each row
    label_points: float = 9
    energy: Sequence[Use] = ()  # for each row


def gantt(result: Result) -> Figure:
    """The chart as a Matplotlib figure."""
    shop, schedule = result.shop, schedule_of(result)
    colours = job_colours(shop)
    dated, (of_machines, of_vehicles) = job_rows(shop, schedule), energy_uses(shop, schedule)
    panels = [
        Panel(machine_rows(shop, schedule), 0.34, energy=of_machines),
        Panel(crew_rows(shop, schedule), 0.26),
        Panel(vehicle_rows(shop, schedule), 0.58 if shop.fleet.has_battery else 0.34, energy=of_vehicles),
        Panel(dated, 0.13 * min(1, NAMED_JOB_ROWS / max(1, len(dated))), 7 * (len(dated) <= NAMED_JOB_ROWS)),
    ]
    panels, span = [panel for panel in panels if panel.rows], span_of(shop, schedule)
    longest_row = max([0, *map(len, schedule.queues().values()), *map(len, schedule.routes().values())])
    width, heights = (
        min(24 if shop.clock is None else 16, max(11, 0.13 * longest_row)),
        [len(panel.rows) * panel.inches + 0.1 for panel in panels],
    )
    has_job_legend = len(dated) < len(colours) <= LEGEND_JOBS
    legend_rows = 1 + has_job_legend * len(colours) // int(width) + bool(shop.rules) * 2

    with chart_style([shop.name, *colours, *(row.label for panel in panels for row in panel.rows)]):
        figure = Figure(figsize=(width, min(60, sum(heights) + 1.3 + 0.2 * legend_rows)), layout="constrained")
        all_axes = figure.subplots(len(panels), sharex=True, height_ratios=heights, squeeze=False)[:, 0]
        for axes, panel in zip(all_axes, panels, strict=True):
            _draw_rows(axes, panel.rows, colours, 72 * (width - 1) / span)
            _frame(axes, panel, schedule.makespan, schedule.replanned_at)
            if panel.energy:
                _label_energy(axes, panel.energy)
        label_time_axis(all_axes[-1], shop, span, width)
        all_axes[0].set_title(_title(result), loc="left", fontsize=12)
        _legend(figure, [row for panel in panels for row in panel.rows], bool(schedule.replanned_at), int(width / 1.6))
        if has_job_legend:
            _job_legend(figure, colours, int(width))
    return figure


def _title(result: Result) -> str:
    title = f"{shortened(result.shop.name, 60)}: {objective_name(result.shop)} {format_time(result.objective or 0)}"
    if result.status == "optimal":
        title += ", proven optimal"
    elif result.lower_bound is not None:
        title += f", lower bound {format_time(result.lower_bound)}, gap {result.gap:.1%}"
    if moments := schedule_of(result).replanned_at:
        title += f", given the past until {moment(result.shop, max(moments))}"
    return title


def _draw_rows(axes: Axes, rows: Sequence[Row], colours: dict[str, str], points_per_time: float) -> None:
    height, lift = (0.46, 0.2) if any(row.battery for row in rows) else (0.76, 0)
    bars = [(number - lift, bar) for number, row in enumerate(rows) for bar in row.bars]
    for kind, look in LOOKS.items():
        if own := [(level + look.drop * height, bar) for level, bar in bars if bar.kind == kind]:
            half = look.height * height / 2
            corners = [[(b.start, y - half), (b.end, y - half), (b.end, y + half), (b.start, y + half)] for y, b in own]
            style: dict[str, Any] = {"facecolor": [colours.get(bar.job or "", "white") for _, bar in own]} | look.style
            style |= {"linewidth": 0.1} if len(own) > 1000 else {}
            axes.add_collection(PolyCollection(corners, label=kind, **style))
    for level, bar in bars:
        if bar.kind in ("operation", "loaded"):
            _label(axes, level, bar, (bar.end - bar.start) * points_per_time)
    if dues := [(bar.start, level) for level, bar in bars if bar.kind == "due"]:
        axes.plot(*zip(*dues, strict=True), **DUE)
    for number, row in enumerate(rows):
        if row.battery:
            times, shares = zip(*row.battery, strict=True)
            axes.fill_between(times, number + 0.42, [number + 0.42 - 0.34 * share for share in shares], **BATTERY)


def _label(axes: Axes, level: float, bar: Bar, room: float) -> None:
    label = bar.job or ""
    upright = 0.62 * LABEL_POINTS * (len(label) + sum(not c.isascii() for c in label)) + 1 <= room
    if upright or (len(label) <= 3 and room >= LABEL_POINTS):
        middle, rotation = (bar.start + bar.end) / 2, 0 if upright else 90
        axes.text(middle, level, label, ha="center", va="center", size=LABEL_POINTS, rotation=rotation).set_in_layout(
            False
        )


def _frame(axes: Axes, panel: Panel, makespan: float, replanned_at: Sequence[float]) -> None:
    labels = [shortened(row.label) for row in panel.rows if panel.label_points]
    axes.set_yticks(range(len(labels)), labels, size=panel.label_points or 9)
    axes.set_ylabel("" if labels else "Jobs, by due date")
    axes.set_ylim(len(panel.rows) - 0.45, -0.55)
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="x", color="#e6e8eb")
    axes.set_axisbelow(True)
    axes.axvline(makespan, color="#b3261e", linewidth=0.9, linestyle="--")
    if replanned_at:
        axes.axvspan(0, max(replanned_at), zorder=3, **PAST)
    for time in replanned_at:
        axes.axvline(time, color="#1d2228", linewidth=1.1, zorder=4)


def _label_energy(axes: Axes, uses: Sequence[Use]) -> None:
    side, idles = axes.secondary_yaxis("right"), any(use.idling for use in uses)
    labels = [f"{_round(use.working)} + {_round(use.idling)}" if idles else _round(use.total) for use in uses]
    side.set_ticks(range(len(uses)), labels, size=7.5, color="#5c6470")
    side.set_ylabel("Energy: working + idling" if idles and len(uses) > 4 else "Energy", size=8, color="#5c6470")
    side.tick_params(length=0)
    side.spines["right"].set_visible(False)


def _round(energy: float) -> str:
    return f"{energy:,.0f}" if energy >= 100 else f"{energy:.3g}"


def _legend(figure: Figure, rows: Sequence[Row], has_past: bool, columns: int) -> None:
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
        figure.legend(entries.values(), entries, loc="outside upper right", ncols=columns, frameon=False)


def _job_legend(figure: Figure, colours: dict[str, str], columns: int) -> None:
    labels = [legend_label(name) for name in colours]
    per_row = max(1, int(columns * 14 / (max(map(len, labels)) + 6)))
    per_row = math.ceil(len(labels) / math.ceil(len(labels) / per_row))  # rows of even length
    handles = [Patch(facecolor=colour) for colour in colours.values()]
    compact: dict[str, Any] = {"frameon": False, "fontsize": 8, "columnspacing": 1, "handlelength": 1.2}
    figure.legend(handles, labels, loc="outside lower center", ncols=per_row, **compact)
