"""The main effects of a sweep: how each level of a factor does, over all levels of the others."""

import statistics
from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby
from typing import Any, NamedTuple

from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from agvshop.domain.results.result import relative_gap
from agvshop.experiments.campaign import MethodEntry
from agvshop.experiments.publishing import Gallery
from agvshop.experiments.runs import Runs
from agvshop.experiments.tables import Column, ReportTable
from agvshop.views.charts.figures import chart_style, new_figure, shortened

NOTE = (
    "A run's gap here is (objective - best) / objective, where the best is that of any run on its instance. A level "
    "has the mean over all runs with it, on the instances that every setting solved. Its effect is that less the mean "
    "of all levels, so the lowest is best. The standard error is that of the seeds' means."
)


COLUMNS = (  # one for each field of Effect
    Column("method", "Method"),
    Column("factor", "Factor"),
    Column("level", "Level"),
    Column("runs", "Runs"),
    Column("mean_objective", "Mean objective", ".1f"),
    Column("mean_gap", "Mean gap ± standard error", ".2%", deviation="standard_error"),
    Column("standard_error", None),
    Column("effect", "Effect", "+.2%"),
)


PANELS_ACROSS = 3


class Effect(NamedTuple):
    method: str
    factor: str
    level: str
    runs: int
    mean_objective: float
    mean_gap: float
    standard_error: float | None
    effect: float = 0


def main_effects(runs: Runs) -> tuple[list[ReportTable], list[Gallery]]:
    """A table and a plot, or with no sweep neither."""
    families = defaultdict(list)
    for method in runs.store.manifest.methods:
        if method.factors and not method.is_reference:
            families[method.family].append(method)
    effects = [effect for methods in families.values() for effect in _effects(runs, methods)]
    if not effects:
        return [], []
    leaders = {min(levels, key=lambda level: level.mean_gap) for levels in _by_factor(effects)}
    best = frozenset((row, "mean_gap") for row, effect in enumerate(effects) if effect in leaders)
    note = "The mean gap of each level, with its standard error. The dashed line is the mean of all levels."
    return (
        [ReportTable("main-effects", "Main effects", NOTE, COLUMNS, effects, best)],
        [Gallery("main-effects", "Main effects, plotted", note, _figures(effects))],
    )


def _effects(runs: Runs, methods: list[MethodEntry]) -> Iterator[Effect]:
    instances = [case for case in runs.instances if all(runs.values(case, method.label) for method in methods)]
    for factor in dict.fromkeys(name for method in methods for name in method.factors) if instances else ():
        by_level = defaultdict(list)
        for method in methods:
            by_level[_level_text(method.settings.get(factor))].append(method.label)
        levels = [
            Effect(methods[0].family, factor, level, *_means(runs, instances, labels))
            for level, labels in by_level.items()
        ]
        overall = statistics.fmean(level.mean_gap for level in levels)
        yield from (level._replace(effect=level.mean_gap - overall) for level in levels if len(levels) > 1)


def _level_text(value: Any) -> str:
    return "default" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def _means(runs: Runs, instances: list[str], labels: list[str]) -> tuple[int, float, float, float | None]:
    values, gaps_by_seed = [], defaultdict(list)
    for instance in instances:
        best = runs.least(instance) or 0
        for run in (run for label in labels for run in runs.solved[instance, label]):
            values.append(run.value)
            gaps_by_seed[run.key.seed].append(relative_gap(run.value, best))
    means = [statistics.fmean(gaps) for gaps in gaps_by_seed.values()]
    error = statistics.stdev(means) / len(means) ** 0.5 if len(means) > 1 else None
    mean_gap = statistics.fmean(gap for gaps in gaps_by_seed.values() for gap in gaps)
    return len(values), statistics.fmean(values), mean_gap, error


def _by_factor(effects: list[Effect]) -> list[list[Effect]]:
    return [list(levels) for _, levels in groupby(effects, lambda effect: (effect.method, effect.factor))]


def _figures(effects: list[Effect]) -> Iterator[tuple[str, Figure]]:
    """One for each method, whose factors share a scale."""
    for method, own in groupby(effects, lambda effect: effect.method):
        factors = _by_factor(list(own))
        across = min(PANELS_ACROSS, len(factors))
        down = -(-len(factors) // across)
        with chart_style([method, *(effect.level for effect in effects)]):
            figure, first = new_figure(max(5.0, 3.8 * across), 2.6 * down + 0.4), None
            figure.suptitle(shortened(method, 60))
            for number, levels in enumerate(factors):
                axes = figure.add_subplot(down, across, number + 1, sharey=first)
                first, positions = first or axes, range(len(levels))
                gaps, errors = [level.mean_gap for level in levels], [level.standard_error or 0 for level in levels]
                axes.errorbar(positions, gaps, errors, marker="o", capsize=3)
                axes.axhline(statistics.fmean(gaps), color="#8a919b", linestyle="--", linewidth=1)
                axes.set_xticks(positions, [shortened(level.level, 14) for level in levels])
                axes.set(xlabel=levels[0].factor, ylabel=("Mean gap" if number % across == 0 else ""), xmargin=0.15)
                axes.yaxis.set_major_formatter(PercentFormatter(1))
        yield "", figure
