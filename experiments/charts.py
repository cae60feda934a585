"""A campaign's box plots and convergence curves, with a panel for each instance."""

import math
from collections.abc import Callable, Iterator, Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from agvshop.experiments.publishing import Gallery
from agvshop.experiments.runs import Runs
from agvshop.views.figures import chart_style, legend_label, shortened

PANELS_ACROSS = 3
PANELS_PER_FIGURE = 15


def box_plots(runs: Runs) -> Gallery:
    def draw(axes: Axes, instance: str) -> None:
        for index, method in enumerate(runs.methods):
            if values := runs.values(instance, method):
                colour = f"C{index}"
                style = {
                    "boxprops": {"facecolor": colour, "alpha": 0.45},
                    "medianprops": {"color": colour, "linewidth": 2},
                }
                axes.boxplot(values, positions=[index], widths=0.6, patch_artist=True, **style)  # type: ignore[arg-type]
        labels = [shortened(method, 12) for method in runs.methods]
        is_legible = len(set(labels)) == len(labels) and sum(map(len, labels)) <= 36
        axes.set_xticks(range(len(labels)), labels if is_legible else [""] * len(labels))

    return Gallery("box-plots", "Box plots", f"The {runs.measure}s of all runs.", _figures(runs, draw))


def convergence_curves(runs: Runs) -> Gallery:
    def draw(axes: Axes, instance: str) -> None:
        for index, method in enumerate(runs.methods):
            if (best := runs.best(instance, [method])) is not None:
                points = [(max(step.seconds, 1e-3), step.value) for step in best.record.improvements]
                points.append((max(best.record.seconds or 0, 1e-3), best.value))
                axes.step(
                    *zip(*points, strict=True),
                    where="post",
                    color=f"C{index}",
                    marker="o",
                    markevery=[-1],
                    markersize=3,
                )
        axes.set_xscale("log")
        # Plain numbers: the default labels are mathematics, which is switched off.
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter("")
        axes.set_xlabel("Seconds")

    return Gallery("convergence", "Convergence", "Each method's best run.", _figures(runs, draw))


def _figures(runs: Runs, draw: Callable[[Axes, str], None]) -> Iterator[tuple[str, Figure]]:
    instances = [instance for instance in runs.instances if runs.best(instance, runs.methods)]
    for first in range(0, len(instances), PANELS_PER_FIGURE):
        with chart_style([*runs.instances, *runs.methods]):
            figure = _figure(instances[first : first + PANELS_PER_FIGURE], runs, draw)
        yield "", figure


def _figure(instances: Sequence[str], runs: Runs, draw: Callable[[Axes, str], None]) -> Figure:
    methods, across = runs.methods, min(PANELS_ACROSS, len(instances))
    down = math.ceil(len(instances) / across)
    figure = Figure(figsize=(max(6.5, 3.8 * across), 2.4 * down + 0.7), layout="constrained")
    for number, instance in enumerate(instances):
        axes = figure.add_subplot(down, across, number + 1)
        axes.set_title(shortened(instance, 36), loc="left")
        axes.set_ylabel(runs.measure.title() if number % across == 0 else "")
        axes.ticklabel_format(axis="y", useOffset=False, style="plain")
        draw(axes, instance)
    handles = [Line2D([], [], color=f"C{index}", linewidth=4) for index in range(len(methods))]
    labels = [legend_label(method, 40) for method in methods]
    figure.legend(handles, labels, loc="outside upper center", ncols=min(len(methods), across + 2), frameon=False)
    return figure
