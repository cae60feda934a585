"""The report of a campaign: who is best on each case, and whether that is significant."""

import statistics
from collections.abc import Iterator
from pathlib import Path

from matplotlib.figure import Figure

from agvshop.domain.results.result import read_result
from agvshop.domain.storage.files import PathLike, write_whole
from agvshop.experiments.charts import box_plots, convergence_curves
from agvshop.experiments.effects import main_effects
from agvshop.experiments.fronts import front_galleries, front_tables
from agvshop.experiments.gaps import exact_table
from agvshop.experiments.publishing import Gallery, publish
from agvshop.experiments.runs import CUT_SHORT, Runs
from agvshop.experiments.statistics import DECIMALS, Spreads, mean_ranks, significance_tables, spreads_of, table_of
from agvshop.experiments.store import Store
from agvshop.experiments.tables import Column, ReportTable
from agvshop.views.charts.gantt import gantt

MAX_GANTT_CHARTS = 50
GANTT_NOTE = f"The best run of each instance, for up to {MAX_GANTT_CHARTS}."


def report(folder: PathLike) -> Path:
    """Write report.html, tables/ and figures/ into a campaign's folder. Returns the page's path."""
    runs = Runs(Store.open(folder))
    if runs.store.manifest.objectives:
        return publish(runs, "report.html", "Campaign report", list(front_tables(runs)), front_galleries(runs))
    spreads = spreads_of(runs)
    effects, plots = main_effects(runs)
    tables = [_ranking(runs, spreads), *effects, _values(runs, spreads), *significance_tables(runs, spreads)]
    if (exact := exact_table(runs)).rows:
        write_whole(runs.store.folder / "exact.csv", exact.csv())
        tables.insert(0, exact)
    galleries = [
        *plots,
        box_plots(runs),
        convergence_curves(runs),
        Gallery("gantt", "Best schedules", GANTT_NOTE, _gantt_charts(runs), (".png",)),
    ]
    return publish(runs, "report.html", "Campaign report", tables, galleries)


def _least(spreads: Spreads, case: str, measure: str) -> float:
    return float(min(getattr(cases[case], measure) for cases in spreads.values() if case in cases))


def _leads(spreads: Spreads, method: str, case: str, measure: str) -> bool:
    return not round(getattr(spreads[method][case], measure) - _least(spreads, case, measure), DECIMALS)


def _ranking(runs: Runs, spreads: Spreads) -> ReportTable:
    shared, measures = runs.shared_instances, ("best", "mean")
    ranks = [mean_ranks(table_of(spreads, measure, shared)) for measure in measures] if shared else []
    rows = []
    for index, (method, cases) in enumerate(spreads.items()):
        leads = [sum(_leads(spreads, method, case, measure) for case in shared) for measure in measures]
        excess = [cases[case].mean / best - 1 for case in shared if (best := _least(spreads, case, "best"))]
        own_ranks = [by_measure[index] for by_measure in ranks] if shared else (None, None)
        rows.append((method, *leads, statistics.fmean(excess) if excess else None, *own_ranks))
    columns = (
        Column("method", "Method"),
        *(Column(f"lowest {m}", m.capitalize(), group="Leads by") for m in measures),
        Column("mean above the best run", "Mean above the best run", ".1%"),
        *(Column(f"mean rank by {m}", m.capitalize(), ".2f", "Mean rank by") for m in measures),
    )
    note = (
        f"On the {len(shared)} instances that every method solved: how often each leads, ties included, "
        "how far its runs lie above the best run of any method, and its mean rank, where 1 is first."
    )
    marks = {(row, "method"): CUT_SHORT for row, method in enumerate(spreads) if runs.is_cut_short(method)}
    return ReportTable("ranking", "Methods", note, columns, rows, marks=marks)


def _values(runs: Runs, spreads: Spreads) -> ReportTable:
    columns, best = [Column("instance", "Instance")], set()
    marks: dict[tuple[int, str], str] = {}
    rows: list[list[object]] = [[case] for case in runs.instances]
    for method, cases in spreads.items():
        mean, deviation = f"{method} mean", f"{method} deviation"
        heading = "Mean ± deviation" if any(s.deviation is not None for s in cases.values()) else "Mean"
        columns += [Column(f"{method} best", "Best", group=method), Column(mean, heading, ".1f", method, deviation)]
        columns += [Column(deviation, None)]
        for row, case in enumerate(runs.instances):
            rows[row] += cases[case][1:] if case in cases else [None] * 3
            best |= {
                (row, f"{method} {m}") for m in ("best", "mean") if case in cases and _leads(spreads, method, case, m)
            }
            marks |= {(row, mean): CUT_SHORT} if runs.is_cut_short(method, case) else {}
    note = "The best, the mean and the sample standard deviation of each method's runs. The lowest are bold."
    return ReportTable(f"{runs.measure}s", f"{runs.measure.title()}s", note, columns, rows, frozenset(best), marks)


def _gantt_charts(runs: Runs) -> Iterator[tuple[str, Figure]]:
    for case in runs.instances[:MAX_GANTT_CHARTS]:
        if (best := runs.best(case, runs.methods)) is not None:
            method = runs.store.manifest.methods[best.key.method].label
            yield (
                f"{case}: {best.value}, by {method} with seed {best.key.seed}",
                gantt(read_result(runs.store.path(best.key))),
            )
