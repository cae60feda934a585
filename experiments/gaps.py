"""How far heuristics are from what is proven."""

import statistics
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from agvshop.domain.result import relative_gap
from agvshop.domain.storage.files import write_whole
from agvshop.experiments.charts import convergence_curves
from agvshop.experiments.publishing import publish
from agvshop.experiments.runs import Runs
from agvshop.experiments.store import Store
from agvshop.experiments.tables import ReportTable
from agvshop.formats.tables.writing import csv_text

NOTE = (
    "gap is (best - lower_bound) / best, and mean_gap the mean of that over the runs. Where proven is yes, "
    "lower_bound is the optimum and the gap is exact; elsewhere the true gap is at most this. hit_rate is the "
    "share of runs that reach target: the optimum, or else the best value of any run here. best_known is the "
    "catalogue's value; it proves nothing, and has its own column of gaps."
)


class Gap(NamedTuple):
    """A row of gaps.csv."""

    instance: str
    method: str
    lower_bound: float
    proven: bool
    gap_to: str
    best: float | None = None
    mean: float | None = None
    gap: float | None = None
    mean_gap: float | None = None
    target: float | None = None
    hit_rate: float | None = None
    seconds_to_best: float | None = None
    runs: int = 0
    best_known: float | None = None
    gap_to_best_known: float | None = None


def report_gaps(store: Store, best_known: Mapping[str, float]) -> Path:
    """Write gaps.csv and gaps.html into the campaign's folder. Returns the page's path."""
    runs = Runs(store)
    gaps = [_gap(runs, case, method, best_known.get(case)) for case in runs.instances for method in runs.methods]
    write_whole(store.folder / "gaps.csv", csv_text([Gap._fields, *gaps]))
    formats = dict.fromkeys(("gap", "mean_gap", "gap_to_best_known"), ".1%")
    formats |= {"mean": ".1f", "hit_rate": ".0%", "seconds_to_best": ".2f"}
    tables = [_overview(runs, gaps), ReportTable("gaps", "Each instance", NOTE, Gap._fields, gaps, formats)]
    return publish(runs, "gaps.html", "Gap report", tables, [convergence_curves(runs)])


def _gap(runs: Runs, instance: str, method: str, best_known: float | None) -> Gap:
    target = min((record.objective for record in runs.records[instance] if record.objective is not None), default=None)
    bound = runs.lower_bound(instance)
    row = Gap(
        instance,
        method,
        bound,
        target == bound,
        "optimum" if target == bound else "bound",
        target=target,
        best_known=best_known,
    )
    if not (values := runs.values(instance, method)):
        return row
    return row._replace(
        best=min(values),
        mean=statistics.fmean(values),
        gap=relative_gap(min(values), bound),
        mean_gap=statistics.fmean(relative_gap(value, bound) for value in values),
        hit_rate=values.count(target or 0) / len(values),
        seconds_to_best=statistics.fmean(run.record.seconds_to_best or 0 for run in runs.solved[instance, method]),
        runs=len(values),
        gap_to_best_known=None if best_known is None else relative_gap(min(values), best_known),
    )


def _overview(runs: Runs, gaps: list[Gap]) -> ReportTable:
    measures = ("gap", "mean_gap", "hit_rate", "seconds_to_best")
    rows = []
    for gap_to in ("optimum", "bound"):
        for method in runs.methods:
            if group := [gap for gap in gaps if (gap.gap_to, gap.method) == (gap_to, method) and gap.runs]:
                means = [statistics.fmean(getattr(gap, measure) for gap in group) for measure in measures]
                rows.append(
                    (f"{'a proven' if gap_to == 'optimum' else 'a lower'} {gap_to}", method, len(group), *means)
                )
    columns = ("gap to", "method", "instances", "best gap", "mean gap", "hit rate", "seconds to best")
    note = (
        "Means over the instances. Gaps to an optimum and gaps to a bound are never averaged together. "
        "Where there is only a bound, a hit is a run that matches the best of all runs here."
    )
    formats = dict(zip(columns[3:], (".2%", ".2%", ".0%", ".2f"), strict=True))
    return ReportTable("gap-overview", "Overview", note, columns, rows, formats)
