"""How far heuristics are from what is proven."""

import statistics
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from agvshop.domain.result import relative_gap
from agvshop.domain.storage.files import write_whole
from agvshop.experiments.charts import convergence_curves
from agvshop.experiments.publishing import publish
from agvshop.experiments.runs import CUT_SHORT, Runs
from agvshop.experiments.store import Store
from agvshop.experiments.tables import Column, ReportTable

NOTE = (
    "A gap is (objective - bound) / objective. Where the bound is proven to be the optimum, the gap is exact; "
    "elsewhere the true gap is at most this. The hit rate is the share of runs that reach the optimum, or else the "
    "best value of any run here. The best known value is the catalogue's; it proves nothing, and has its own gaps."
)
COLUMNS = (  # one for each field of Gap
    Column("instance", "Instance"),
    Column("method", "Method"),
    Column("lower_bound", "Bound"),
    Column("proven", "Proven"),
    Column("gap_to", None),
    Column("best", "Best", group="Objective"),
    Column("mean", "Mean", ".1f", "Objective"),
    Column("gap", "Best", ".1%", "Gap"),
    Column("mean_gap", "Mean", ".1%", "Gap"),
    Column("target", None),
    Column("hit_rate", "Hit rate", ".0%"),
    Column("seconds_to_best", "Seconds to best", ".2f"),
    Column("runs", None),
    Column("best_known", "Value", group="Best known"),
    Column("gap_to_best_known", "Gap", ".1%", "Best known"),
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
    marks = {(row, "method"): CUT_SHORT for row, g in enumerate(gaps) if runs.is_cut_short(g.method, g.instance)}
    leading = {case: runs.best(case, runs.methods) for case in runs.instances}
    best = {(row, "best") for row, g in enumerate(gaps) if (lead := leading[g.instance]) and g.best == lead.value}
    table = ReportTable("gaps", "Each instance", NOTE, COLUMNS, gaps, frozenset(best), marks)
    write_whole(store.folder / "gaps.csv", table.csv())
    return publish(runs, "gaps.html", "Gap report", [_overview(runs, gaps), table], [convergence_curves(runs)])


def _gap(runs: Runs, instance: str, method: str, best_known: float | None) -> Gap:
    target = runs.least(instance)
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
    columns = (
        *(Column(key, key.capitalize()) for key in ("gap to", "method", "instances")),
        Column("best gap", "Best", ".2%", "Gap"),
        Column("mean gap", "Mean", ".2%", "Gap"),
        Column("hit rate", "Hit rate", ".0%"),
        Column("seconds to best", "Seconds to best", ".2f"),
    )
    note = (
        "Means over the instances. Gaps to an optimum and gaps to a bound are never averaged together. "
        "Where there is only a bound, a hit is a run that matches the best of all runs here."
    )
    marks = {(number, "method"): CUT_SHORT for number, row in enumerate(rows) if runs.is_cut_short(str(row[1]))}
    return ReportTable("gap-overview", "Overview", note, columns, rows, marks=marks)
