"""The tables and figures of a campaign of fronts."""

import statistics
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import combinations, permutations, product
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from agvshop.domain.results.front import Values
from agvshop.experiments.charts import Panel, box_plots, figures_of
from agvshop.experiments.indicators import REFERENCE_POINT, median_attainment, share_beaten
from agvshop.experiments.publishing import Gallery
from agvshop.experiments.runs import CUT_SHORT, Runs, Solved
from agvshop.experiments.statistics import DECIMALS, mean_ranks, significance_tables, spread, spreads_of
from agvshop.experiments.tables import Column, ReportTable
from agvshop.views.charts.figures import curve_style
from agvshop.views.text.summary import label_of

SCALING = (
    "On each instance, the best points are those that no run of any method beats, and each measure is scaled so that "
    "they reach from 0 to 1."
)
# For each indicator: its name for readers, what it is, and the sign with which less of it is better.
INDICATORS = {
    "hypervolume": ("Hypervolume", f"the volume that a front beats, up to {REFERENCE_POINT} in each measure", -1),
    "igd_plus": ("IGD+", "by how much a front misses each of the best points, on average", 1),
}


def front_tables(runs: Runs) -> Iterator[ReportTable]:
    yield _ranking(runs)
    yield from (_indicator(runs, name) for name in INDICATORS)
    if len(runs.methods) > 1:
        yield _coverage(runs)
    for name, (title, _, sign) in INDICATORS.items():
        judged = runs.valued(partial(_signed, runs, name, sign))
        for table in significance_tables(judged, spreads_of(judged)):
            yield replace(table, stem=f"{table.stem}-{_stem(name)}", title=f"{title}: {table.title}")


def _stem(indicator: str) -> str:
    return indicator.replace("_", "-")


def _signed(runs: Runs, indicator: str, sign: int, run: Solved) -> float:
    return float(sign * getattr(runs.indicators[run.key], indicator))


def _values(runs: Runs, indicator: str, instance: str, method: str) -> list[float]:
    return [_signed(runs, indicator, 1, run) for run in runs.solved[instance, method]]


def _ranking(runs: Runs) -> ReportTable:
    shared, rows = runs.shared_instances, [list[object]([method]) for method in runs.methods]
    columns = [Column("method", "Method"), Column("points", "Points", ".1f")]
    for row, method in zip(rows, runs.methods, strict=True):
        sizes = [len(run.record.values) for case in shared for run in runs.solved[case, method]]
        row.append(statistics.fmean(sizes) if sizes else None)
    for name, (title, _, sign) in INDICATORS.items() if shared else ():
        medians = np.array([[np.median(_values(runs, name, case, m)) for m in runs.methods] for case in shared])
        losses = np.round(sign * medians, DECIMALS)
        leads = (losses == losses.min(axis=1, keepdims=True)).sum(axis=0).tolist()
        for row, *cells in zip(rows, medians.mean(axis=0).tolist(), leads, mean_ranks(losses.tolist()), strict=True):
            row += cells
        columns += [
            Column(f"{name} {key}", key.capitalize(), form, title)
            for key, form in (("mean", ".3f"), ("leads", ""), ("rank", ".2f"))
        ]
    note = (
        f"On the {len(shared)} instances that every method solved: the mean size of its fronts; and for each "
        "indicator the mean of its medians, how often its median leads, ties included, and its mean rank by those."
    )
    marks = {(row, "method"): CUT_SHORT for row, method in enumerate(runs.methods) if runs.is_cut_short(method)}
    return ReportTable("ranking", "Methods", note, columns, rows, marks=marks)


def _indicator(runs: Runs, name: str) -> ReportTable:
    (title, meaning, sign), columns = INDICATORS[name], [Column("instance", "Instance")]
    for method in runs.methods:
        heading = "Mean ± deviation" if runs.store.manifest.runs > 1 else "Mean"
        columns += [
            Column(f"{method} median", "Median", ".3f", method),
            Column(f"{method} mean", heading, ".3f", method, f"{method} deviation"),
            Column(f"{method} deviation", None),
        ]
    rows, best, marks = [], set(), dict[tuple[int, str], str]()
    for number, case in enumerate(runs.instances):
        values = {method: own for method in runs.methods if (own := _values(runs, name, case, method))}
        cells = {method: (statistics.median(own), *spread(own)[2:]) for method, own in values.items()}
        rows.append([case, *(cell for method in runs.methods for cell in cells.get(method, (None,) * 3))])
        losses = {method: round(sign * own[0], DECIMALS) for method, own in cells.items()}
        best |= {(number, f"{method} median") for method, loss in losses.items() if loss == min(losses.values())}
        marks |= {(number, f"{method} mean"): CUT_SHORT for method in runs.methods if runs.is_cut_short(method, case)}
    note = f"This is {meaning}, so {'less' if sign > 0 else 'more'} is better. {SCALING} The best medians are bold."
    return ReportTable(_stem(name), title, note, columns, rows, frozenset(best), marks)


def _coverage(runs: Runs) -> ReportTable:
    def mean_share(instance: str, method: str, rival: str) -> float | None:
        pairs = product(runs.solved[instance, method], runs.solved[instance, rival])
        shares = [share_beaten(ours.record.values, by=theirs.record.values) for ours, theirs in pairs]
        return statistics.fmean(shares) if shares else None

    pairs = list(permutations(runs.methods, 2))
    columns = [Column(f"{ours} beaten by {theirs}", theirs, ".0%", f"{ours}, beaten by") for ours, theirs in pairs]
    rows = [[case, *(mean_share(case, *pair) for pair in pairs)] for case in runs.instances]
    note = (
        "The share of one method's points that a point of another beats, as the mean over all pairs of their runs. "
        "An equal point does not count."
    )
    return ReportTable("coverage", "Points that are beaten", note, [Column("instance", "Instance"), *columns], rows)


# The figures have a panel for each instance and each pair of measures.

ONLY_MARKERS: dict[str, Any] = {"linestyle": "", "markerfacecolor": "none"}
DrawFronts = Callable[[Axes, list[Values], int], None]  # a method's fronts by hypervolume, and its number


def front_galleries(runs: Runs) -> list[Gallery]:
    paired = " Three measures are shown in pairs." if len(runs.store.manifest.objectives) > 2 else ""
    of_fronts = "For each method, the front of its run with the median hypervolume."
    of_attainment = "At least half of a method's runs have a point that is as good as any on its line."
    return [
        _gallery(runs, "fronts", "Fronts", of_fronts + paired, _draw_median_run, **ONLY_MARKERS),
        _gallery(runs, "attainment", "Median attainment", of_attainment + paired, _draw_attainment),
        box_plots(runs),
    ]


def _draw_median_run(axes: Axes, fronts: list[Values], index: int) -> None:
    axes.plot(*fronts[(len(fronts) - 1) // 2].T, **curve_style(index) | ONLY_MARKERS)


def _draw_attainment(axes: Axes, fronts: list[Values], index: int) -> None:
    corners = median_attainment(fronts)
    axes.step(*corners.T, where="post", markevery=1 + len(corners) // 8, **curve_style(index))


def _gallery(runs: Runs, stem: str, title: str, note: str, draw: DrawFronts, **style: Any) -> Gallery:
    measures = runs.store.manifest.objectives

    def draw_pair(instance: str, pair: tuple[int, int], axes: Axes) -> None:
        for index, method in enumerate(runs.methods):
            if own := sorted(runs.solved[instance, method], key=lambda run: run.value):
                draw(axes, [np.array(run.record.values, float)[:, pair] for run in own], index)
        across, up = (label_of(measures[side]).capitalize() for side in pair)
        axes.set(xlabel=across, ylabel=up)
        axes.ticklabel_format(axis="x", useOffset=False, style="plain")
        axes.locator_params(nbins=5, steps=[1, 2, 5, 10])

    pairs = list(combinations(range(len(measures)), 2))
    panels = [Panel(case, partial(draw_pair, case, pair)) for case in runs.solved_instances for pair in pairs]
    legend = {method: Line2D([], [], **curve_style(index) | style) for index, method in enumerate(runs.methods)}
    return Gallery(stem, title, note, figures_of(runs, panels, legend))
