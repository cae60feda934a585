"""The report of a campaign: who is best on each case, and whether that is significant."""

import statistics
from collections.abc import Iterator
from pathlib import Path

from matplotlib.figure import Figure

from agvshop.domain.result import read_result
from agvshop.domain.storage.files import PathLike
from agvshop.experiments.charts import box_plots, convergence_curves
from agvshop.experiments.publishing import Gallery, publish
from agvshop.experiments.runs import Runs
from agvshop.experiments.statistics import SIGNIFICANCE, Spread, compare, spread
from agvshop.experiments.store import Store
from agvshop.experiments.tables import ReportTable
from agvshop.views.gantt import gantt

MAX_GANTT_CHARTS = 50
GANTT_NOTE = f"The best run of each instance, for up to {MAX_GANTT_CHARTS}."
Spreads = dict[str, dict[str, Spread]]  # by method, then by instance


def report(folder: PathLike) -> Path:
    """Write report.html, tables/ and figures/ into a campaign's folder. Returns the page's path."""
    runs = Runs(Store.open(folder))
    spreads = {
        method: {case: spread(values) for case in runs.instances if (values := runs.values(case, method))}
        for method in runs.methods
    }
    tables = [_ranking(runs, spreads), *([_tests(spreads)] if len(spreads) > 1 else []), _values(runs, spreads)]
    galleries = [
        box_plots(runs),
        convergence_curves(runs),
        Gallery("gantt", "Best schedules", GANTT_NOTE, _gantt_charts(runs), (".png",)),
    ]
    return publish(runs, "report.html", "Campaign report", tables, galleries)


def _least(spreads: Spreads, case: str, measure: str) -> float:
    return float(min(getattr(cases[case], measure) for cases in spreads.values() if case in cases))


def _ranking(runs: Runs, spreads: Spreads) -> ReportTable:
    shared = [case for case in runs.instances if all(case in cases for cases in spreads.values())]
    rows = []
    for method, cases in spreads.items():
        leads = [sum(getattr(cases[case], m) == _least(spreads, case, m) for case in shared) for m in ("best", "mean")]
        excess = [cases[case].mean / best - 1 for case in shared if (best := _least(spreads, case, "best"))]
        rows.append((method, *leads, statistics.fmean(excess) if excess else None))
    columns = ("method", "lowest best", "lowest mean", "mean above the best run")
    note = (
        f"On the {len(shared)} instances that every method solved: how often each leads, ties included, "
        "and how far its runs lie above the best run of any method."
    )
    return ReportTable("ranking", "Methods", note, columns, rows, {columns[-1]: ".1%"})


def _tests(spreads: Spreads) -> ReportTable:
    rows = []
    for measure in ("best", "mean"):
        values = {method: {case: getattr(s, measure) for case, s in cases.items()} for method, cases in spreads.items()}
        for test, better in compare(values):
            verdict = f"{better} is better" if better else "no significant difference"
            verdict = "no instance in common" if not test.cases else "all tied" if test.ties == test.cases else verdict
            rows.append((measure, *test, verdict))
    columns = ("on", "method", "against", "wins", "ties", "losses", "p", "Holm p", "verdict")
    note = (
        "Two-sided signed-rank tests over the instances, with ties dropped. Holm's correction is over the pairs of "
        f"each measure; the level is {SIGNIFICANCE}. Fewer than six untied instances can never be significant."
    )
    return ReportTable("wilcoxon", "Wilcoxon tests", note, columns, rows, {"p": ".3g", "Holm p": ".3g"})


def _values(runs: Runs, spreads: Spreads) -> ReportTable:
    measures = ("best", "mean", "deviation")
    columns = ["instance", *(f"{method} {measure}" for method in spreads for measure in measures)]
    rows: list[list[object]] = []
    bold = set()
    for case in runs.instances:
        row: list[object] = [case]
        for cases in spreads.values():
            for measure in measures:
                value = getattr(cases[case], measure) if case in cases else None
                if value is not None and measure != "deviation" and value == _least(spreads, case, measure):
                    bold.add((len(rows), len(row)))
                row.append(value)
        rows.append(row)
    formats = {column: ".1f" for column in columns if column.endswith((" mean", " deviation"))}
    note = "The best, the mean and the sample standard deviation of each method's runs. The lowest are marked."
    return ReportTable(f"{runs.measure}s", f"{runs.measure.title()}s", note, columns, rows, formats, frozenset(bold))


def _gantt_charts(runs: Runs) -> Iterator[tuple[str, Figure]]:
    for case in runs.instances[:MAX_GANTT_CHARTS]:
        if (best := runs.best(case, runs.methods)) is not None:
            method = runs.store.manifest.methods[best.key.method].label
            yield (
                f"{case}: {best.value}, by {method} with seed {best.key.seed}",
                gantt(read_result(runs.store.path(best.key))),
            )
