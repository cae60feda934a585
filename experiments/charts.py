"""A campaign's box plots and convergence curves, with a panel for each instance."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import EngFormatter
from numpy.typing import NDArray

from agvshop.domain.results.result import Improvement
from agvshop.experiments.publishing import Gallery
from agvshop.experiments.runs import Runs, Solved
from agvshop.views.charts.figures import chart_style, curve_style, legend_label, new_figure, shortened

Draw = Callable[[str, Axes], None]
Numbers = NDArray[np.float64]
CURVE_POINTS, MARKER_SPACING = 160, 23
FIRST_SHARE = 0.01  # of the evaluations; the values before that would dwarf the differences at the end
HATCHES = ("", "///", "...", "\\\\\\", "xxx", "---")
PANELS_ACROSS = 3
PANELS_PER_FIGURE = 15


class Panel(NamedTuple):
    title: str
    draw: Callable[[Axes], None]


def box_plots(runs: Runs) -> Gallery:
    """Methods whose names do not fit under their boxes are numbered."""
    ticks, names = [shortened(method, 12) for method in runs.methods], runs.methods
    if len(set(ticks)) < len(ticks) or sum(map(len, ticks)) > 36:
        ticks = [str(number) for number in range(1, len(ticks) + 1)]
        names = [f"{tick}: {method}" for tick, method in zip(ticks, runs.methods, strict=True)]

    def draw(instance: str, axes: Axes) -> None:
        for index, method in enumerate(runs.methods):
            if values := runs.values(instance, method):
                box, median = _box_style(index), {"color": f"C{index}", "linewidth": 2}
                axes.boxplot(values, positions=[index], widths=0.6, patch_artist=True, boxprops=box, medianprops=median)
        axes.set_xticks(range(len(ticks)), ticks)

    legend = {name: Patch(**_box_style(index)) for index, name in enumerate(names)}
    return Gallery("box-plots", "Box plots", f"The {runs.measure}s of all runs.", _figures(runs, draw, legend))


def _box_style(index: int) -> dict[str, Any]:
    return {"facecolor": to_rgba(f"C{index}", 0.45), "edgecolor": "#30343a", "hatch": HATCHES[index % len(HATCHES)]}


def convergence_curves(runs: Runs) -> Gallery:
    by_count = runs.store.manifest.max_evaluations is not None

    def draw(instance: str, axes: Axes) -> None:
        curves = {m: [_curve(run, by_count) for run in runs.solved[instance, m]] for m in runs.methods}
        spent = [x for own in curves.values() for curve in own for x in curve[0]]
        first = max(min(spent), FIRST_SHARE * max(spent) * by_count)
        grid = np.geomspace(first, max(*spent, 2 * first), CURVE_POINTS)
        for index, own in enumerate(curves.values()):
            if own:
                _draw_runs(axes, grid, np.array([_values_at(grid, *curve) for curve in own]), index)
        axes.set_xscale("log")
        # Plain numbers: the default labels are mathematics, which is switched off.
        axes.xaxis.set_major_formatter(EngFormatter(sep="") if by_count else "{x:g}")
        axes.xaxis.set_minor_formatter("")
        axes.set_xlabel("Evaluations" if by_count else "Seconds")

    note = (
        "The marked line is the median of a method's runs, the band their middle half, and the thin line its best run."
    )
    legend = {method: Line2D([], [], **curve_style(index)) for index, method in enumerate(runs.methods)}
    return Gallery("convergence", "Convergence", note, _figures(runs, draw, legend))


def _curve(run: Solved, by_count: bool) -> tuple[list[float], list[float]]:
    """What was spent, and the best value by then."""
    steps = [*run.record.improvements, Improvement(run.record.seconds or 0, run.value, run.record.evaluations or 0)]
    return [max(s.evaluations, 1) if by_count else max(s.seconds, 1e-3) for s in steps], [s.value for s in steps]


def _values_at(grid: Numbers, spent: Sequence[float], values: Sequence[float]) -> Numbers:
    """A run has no value before its first schedule, and keeps its last."""
    return np.array([np.nan, *values])[np.searchsorted(np.maximum.accumulate(spent), grid * (1 + 1e-9), "right")]


def _draw_runs(axes: Axes, grid: Numbers, values: Numbers, index: int) -> None:
    style, (low, median, high) = curve_style(index), np.quantile(values, [0.25, 0.5, 0.75], axis=0)
    # From the end backwards, so that even the shortest curve has a marker, and each method's lie elsewhere.
    marked = [*range(len(grid) - 1 - 3 * index % MARKER_SPACING, 0, -MARKER_SPACING)]
    axes.step(grid, median, where="post", markevery=marked, **style)
    if len(values) > 1:
        axes.fill_between(grid, low, high, step="post", color=style["color"], alpha=0.18, linewidth=0)
        style.update(marker="", linewidth=0.6)
        axes.step(grid, values[values[:, -1].argmin()], where="post", **style)


def _figures(runs: Runs, draw: Draw, legend: Mapping[str, Artist]) -> Iterator[tuple[str, Figure]]:
    panels = [Panel(instance, partial(draw, instance)) for instance in runs.solved_instances]
    return figures_of(runs, panels, legend)


def figures_of(runs: Runs, panels: Sequence[Panel], legend: Mapping[str, Artist]) -> Iterator[tuple[str, Figure]]:
    for first in range(0, len(panels), PANELS_PER_FIGURE):
        with chart_style([*runs.instances, *runs.methods, *runs.store.manifest.objectives]):
            figure = _figure(panels[first : first + PANELS_PER_FIGURE], runs.measure, legend)
        yield "", figure


def _figure(panels: Sequence[Panel], measure: str, legend: Mapping[str, Artist]) -> Figure:
    across = min(PANELS_ACROSS, len(panels))
    down = math.ceil(len(panels) / across)
    figure = new_figure(max(6.5, 3.8 * across), 2.4 * down + 0.7)
    for number, panel in enumerate(panels):
        axes = figure.add_subplot(down, across, number + 1)
        axes.set_title(shortened(panel.title, 36), loc="left")
        axes.set_ylabel(measure.title() if number % across == 0 else "")
        axes.ticklabel_format(axis="y", useOffset=False, style="plain")
        panel.draw(axes)
    labels = [legend_label(method, 40) for method in legend]
    figure.legend(
        legend.values(),
        labels,
        loc="outside upper center",
        ncols=min(len(legend), across + 2),
        frameon=False,
        handlelength=3,
    )
    return figure
