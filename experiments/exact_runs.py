"""What each exact run of a campaign proved, and how much of that its solver did."""

from typing import NamedTuple

from agvshop.experiments.campaign import MethodEntry
from agvshop.experiments.runs import Runs
from agvshop.experiments.store import StoredRun
from agvshop.experiments.tables import Column, ReportTable
from agvshop.model.certifier import Certifier
from agvshop.runtime.runner import EXACT_METHODS

NOTE = (
    "A run begins with quick bounds and, unless that is switched off, with a schedule from a short search. Its status, "
    "objective and bound include those, and any relaxation that it solved. The solver's columns do not: its status is "
    "optimal only if its own bound meets the schedule, which is either its own or the start's."
)
COLUMNS = (  # one for each field of ExactRun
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
    return ReportTable("exact", "Exact runs", " ".join([*_totals(rows), NOTE]), COLUMNS, rows)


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
