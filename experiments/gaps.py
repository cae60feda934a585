"""How far heuristics are from what is proven."""

import logging
import math
import statistics
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from agvshop.domain.results.result import relative_gap
from agvshop.domain.storage.files import write_whole
from agvshop.experiments.campaign import MethodEntry
from agvshop.experiments.charts import convergence_curves
from agvshop.experiments.effects import main_effects
from agvshop.experiments.publishing import publish
from agvshop.experiments.runs import CUT_SHORT, Runs
from agvshop.experiments.store import Store, StoredRun
from agvshop.experiments.tables import Column, ReportTable
from agvshop.instances.catalogue import CatalogueEntry
from agvshop.model.bounds.report import Certifier
from agvshop.runtime.run.runner import EXACT_METHODS

# What each exact run of a campaign proved, and how much of that its solver did.

EXACT_NOTE = (
    "A run begins with quick bounds and, unless that is switched off, with a schedule from a short search. Its status, "
    "objective and bound include those, and any relaxation that it solved. The solver's columns do not: its status is "
    "optimal only if its own bound meets the schedule, which is either its own or the start's."
)
EXACT_COLUMNS = (  # one for each field of ExactRun
    Column("instance", "Instance"),
    Column("method", "Method"),
    Column("solver", "Solver"),
    Column("status", "Status", group="The run"),
    Column("objective", "Objective", group="The run"),
    Column("bound", "Bound", group="The run"),
    Column("solver_status", "Status", group="The solver"),
    Column("schedule", "Schedule", group="The solver"),
    Column("solver_bound", "Bound", group="The solver"),
    Column("nodes", "Nodes", ",", "The solver"),
    Column("seconds", "Seconds", ".1f", "The solver"),
    Column("rows", "Rows", ",", "Its model"),
    Column("variables", "Variables", ",", "Its model"),
    Column("bound_source", None),
    Column("seed", None),
    Column("error", None),
)


class ExactRun(NamedTuple):
    """A row of exact.csv."""

    instance: str
    method: str
    solver: str | None
    status: str
    objective: float | None
    bound: float | None
    solver_status: str | None = None
    schedule: str | None = None
    solver_bound: float | None = None
    nodes: int | None = None
    seconds: float | None = None
    rows: int | None = None
    variables: int | None = None
    bound_source: str | None = None
    seed: int | None = None
    error: str | None = None


def exact_table(runs: Runs) -> ReportTable:
    methods = runs.store.manifest.methods
    rows = [
        _row(runs.instances[key.shop], methods[key.method], record)._replace(seed=key.seed)
        for key, record in sorted(runs.stored, key=lambda stored: stored[0])
        if methods[key.method].solver in (*EXACT_METHODS, Certifier.name)
    ]
    return ReportTable("exact", "Exact runs", " ".join([*_totals(rows), EXACT_NOTE]), EXACT_COLUMNS, rows)


def _row(instance: str, method: MethodEntry, record: StoredRun) -> ExactRun:
    status = "refused" if (record.error or "").startswith("InputError") else record.status
    row = ExactRun(instance, method.label, method.settings.get("solver"), status, record.objective, record.lower_bound)
    row = row._replace(bound_source=record.bound_source, error=record.error)
    if (own := record.exact_solver) is None:
        return row
    return row._replace(
        method=own.method if method.is_reference else method.label,
        solver=own.solver,
        solver_status=own.status,
        schedule=own.schedule,
        solver_bound=own.bound,
        nodes=own.nodes,
        seconds=own.seconds,
        rows=own.rows,
        variables=own.variables,
    )


def _totals(rows: list[ExactRun]) -> list[str]:
    sentences = []
    for method in dict.fromkeys(row.method for row in rows):
        own = [row for row in rows if row.method == method]
        optimal, alone = sum(r.status == "optimal" for r in own), sum(r.solver_status == "optimal" for r in own)
        sentences.append(f"{method}: {optimal} of {len(own)} runs end optimal, {alone} by the solver's own bound.")
    return sentences


# How far heuristics are from what is proven.

NOTE = (
    "A gap is (objective - bound) / objective. Where the bound is proven to be the optimum, the gap is exact; "
    "elsewhere the true gap is at most this. The bound is the best that a solver or a relaxation proved here, or "
    "else the one in the catalogue. The hit rate is the share of runs that reach the optimum, or else the "
    "best value that is known, from the catalogue or from any run here."
)
COLUMNS = (  # one for each field of Gap
    Column("instance", "Instance"),
    Column("method", "Method"),
    Column("lower_bound", "Bound"),
    Column("bound_source", "Proven by"),
    Column("proven", "Is optimum"),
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
    Column("catalogue_source", None),
)
CATALOGUE = "catalogue"
log = logging.getLogger(__name__)


class GapRow(NamedTuple):
    """A row of gaps.csv."""

    instance: str
    method: str
    lower_bound: float
    bound_source: str | None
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
    catalogue_source: str | None = None  # of its bound


def report_gaps(store: Store, entries: Mapping[str, CatalogueEntry]) -> Path:
    """Write exact.csv, gaps.csv and gaps.html into the campaign's folder. Returns the page's path."""
    runs = Runs(store)
    yardsticks = [_yardstick(runs, case, entries.get(case, CatalogueEntry(case))) for case in runs.instances]
    gaps = [_gap(runs, yardstick._replace(method=method)) for yardstick in yardsticks for method in runs.methods]
    exact, table, (effects, plots) = exact_table(runs), _table(runs, gaps), main_effects(runs)
    write_whole(store.folder / "exact.csv", exact.csv())
    write_whole(store.folder / "gaps.csv", table.csv())
    tables = [exact, _overview(runs, gaps), *effects, table]
    return publish(runs, "gaps.html", "Gap report", tables, [*plots, convergence_curves(runs)])


def _table(runs: Runs, gaps: list[GapRow]) -> ReportTable:
    store, methods = runs.store, {method.label: method for method in runs.store.manifest.methods}
    columns = [*COLUMNS, *(Column(name, None) for name in store.factor_columns(GapRow._fields))]
    rows = [[*gap, *store.factor_cells(methods[gap.method])] for gap in gaps]
    marks = {(row, "method"): CUT_SHORT for row, g in enumerate(gaps) if runs.is_cut_short(g.method, g.instance)}
    leading = {case: runs.best(case, runs.methods) for case in runs.instances}
    best = {(row, "best") for row, g in enumerate(gaps) if (lead := leading[g.instance]) and g.best == lead.value}
    return ReportTable("gaps", "Each instance", NOTE, columns, rows, frozenset(best), marks)


def _yardstick(runs: Runs, instance: str, entry: CatalogueEntry) -> GapRow:
    """What all methods' rows of an instance have in common."""
    target = min((value for value in (runs.least(instance), entry.best_known) if value is not None), default=None)
    bounds = [*_proofs(runs, instance), (entry.lower_bound or 0, CATALOGUE)]
    least = math.inf if target is None else target
    if (highest := max(bound for bound, _ in bounds)) > least:
        log.warning("%s: the bound %s is dropped: a schedule of %s refutes it.", instance, highest, least)
    bound, source = max((proof for proof in bounds if proof[0] <= least), key=lambda proof: proof[0], default=(0, None))
    if source in EXACT_METHODS:
        source = ", ".join(dict.fromkeys(s for b, s in bounds if b == bound and s in EXACT_METHODS))
    return GapRow(
        instance,
        "",
        bound,
        source if bound else None,
        target == bound,
        "optimum" if target == bound else "bound",
        target=target,
        best_known=entry.best_known,
        catalogue_source=entry.lower_bound_source if source == CATALOGUE else None,
    )


def _proofs(runs: Runs, instance: str) -> list[tuple[float, str | None]]:
    """Each bound of a run with its source, the solvers' own first. A changed model's is not the shop's."""
    records = [record for record in runs.records[instance] if record.changed_model is None]
    solvers = filter(None, (record.exact_solver for record in records))
    return [(own.bound or 0, own.method) for own in solvers] + [(r.lower_bound or 0, r.bound_source) for r in records]


def _gap(runs: Runs, row: GapRow) -> GapRow:
    instance, method, bound, target, best_known = row.instance, row.method, row.lower_bound, row.target, row.best_known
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


def _overview(runs: Runs, gaps: list[GapRow]) -> ReportTable:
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
        "Where there is only a bound, a hit is a run that matches the best value that is known."
    )
    marks = {(number, "method"): CUT_SHORT for number, row in enumerate(rows) if runs.is_cut_short(str(row[1]))}
    return ReportTable("gap-overview", "Overview", note, columns, rows, marks=marks)
