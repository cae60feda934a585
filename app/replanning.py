"""Planning a running shop again."""

import logging
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal, NamedTuple

import msgspec

from agvshop.domain.errors import InputError, listed, quoted
from agvshop.domain.results.result import Result, read_result
from agvshop.domain.results.schedule import Schedule
from agvshop.domain.shop.shop import Shop
from agvshop.domain.shop.state import Breakdown, OperationReport, VehicleReport
from agvshop.domain.storage.files import PathLike
from agvshop.formats.notices import gathering_notices
from agvshop.formats.options import ReadOptions
from agvshop.formats.plant.timeline import Moment, Moments
from agvshop.formats.progress import ProgressFiles, Subject, read_reports
from agvshop.formats.reading import Readable
from agvshop.heuristics.stability import Stabiliser
from agvshop.heuristics.traffic.solving import PlanRouter
from agvshop.instances.catalogue import read_with_draft
from agvshop.methods import as_solver
from agvshop.planning.replanning.outcome import Replan
from agvshop.planning.replanning.situation import Situation
from agvshop.runtime.run.run import Progress, Solver
from agvshop.runtime.run.runner import Options, as_warm_start
from agvshop.solving import with_solver
from agvshop.views.times import moment as shown

log = logging.getLogger(__name__)
Down = str | tuple[str, Moment, Moment] | Breakdown
UNREPORTED = "as-planned", "not-begun"


class Export(NamedTuple):
    """A shop with its whole routings, and the reports that its map holds."""

    shop: Shop
    reports: ProgressFiles | None = None

    @classmethod
    def read(cls, source: Readable, **options: Any) -> "Export":
        shop, draft = read_with_draft(source, own := ReadOptions(**options))
        return cls(shop, ProgressFiles([source], own) if draft.has_reports else None)


def replan(
    result: Result | PathLike,
    at: Moment,
    instance: Shop | PathLike | Export | None = None,
    *,
    progress: "Readable | Sequence[Readable] | ProgressFiles | None" = None,
    unreported: Literal["as-planned", "not-begun"] = "as-planned",
    down: Down | Iterable[Down] | Mapping[str, tuple[Moment, Moment]] = (),
    retire: str | int | Iterable[str | int] = (),
    freeze: float | str = 0,
    method: str | Solver = "hybrid",
    time_limit: float | None = None,
    max_evaluations: int | None = None,
    seed: int = 1,
    workers: int | None = None,
    warm_start: Schedule | Result | PathLike | None = None,
    lower_bound: float | None = None,
    solver: str | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> Result:
    """A plan from the moment `at` on, which is no worse than the old one, delayed.

    `instance` is the shop as it now is. `progress` has what the floor reports: a table of operations, one of vehicles,
    or a list of both. The result's shop is then what is left, and its `history` what went before. With no reports, the
    schedule keeps the old plan's own past, if the shop still allows that.

    `down` takes machines, work centres, vehicles, chargers, crews or lanes out of service, as ("M2", 60, 95) or
    "M2=60-95", and `retire` names vehicles that get no more work. The result remembers both. `freeze`, such as 120 or
    "2h", keeps the machines and the order of all that was to start within that time. With a clock, a moment may be a
    date. The other arguments are those of `solve`.
    """
    if unreported not in UNREPORTED:
        raise InputError(f"unreported must be {' or '.join(UNREPORTED)}, not {quoted(unreported)}")
    old = result if isinstance(result, Result) else read_result(result)
    given = old.shop if instance is None else instance
    export = given if isinstance(given, Export) else Export(given) if isinstance(given, Shop) else Export.read(given)
    moments = Moments(old.shop.clock or export.shop.clock)
    moment = moment_of_replanning(old, at, moments)
    vehicles = [retire] if isinstance(retire, str | int) else retire
    chosen, started, span = as_solver(method), time.monotonic(), moments.length(freeze, "the freeze")
    now = Situation.after(old, export.shop, moment, _breakdowns(down, moments, moment), vehicles)
    if undone := [shown(old.shop, later) for later in now.old.schedule.replanned_at if later > moment]:
        log.warning("This goes back before the replan at %s, which is undone.", listed(undone))
    if progress is not None and not isinstance(progress, ProgressFiles):
        progress = ProgressFiles(progress if isinstance(progress, list | tuple) else [progress])
    plan = Replan(replace(_with_reports(now, export.reports, progress), assumes_plan=unreported == UNREPORTED[0]))
    chosen, start = with_solver(solver, chosen, as_warm_start(plan.shop, warm_start))
    options = Options(time_limit, max_evaluations, seed, workers, start, lower_bound)
    return plan.solve(chosen, options, span, started, PlanRouter, Stabiliser(), on_progress)


def _with_reports(now: Situation, of_the_map: ProgressFiles | None, given: ProgressFiles | None) -> Situation:
    """A shop that was read as it stands brings its reports with it."""
    is_new = now.shop.history != now.old.shop.history
    tickets: list[OperationReport] = [
        msgspec.structs.replace(r, made=now.at) for r in now.shop.history.reports if is_new
    ]
    vehicles: dict[str, VehicleReport] = {r.vehicle: r for r in now.shop.history.vehicle_reports if is_new}
    with gathering_notices() as notices:
        for files, shift in ((of_the_map, 0), (given, now.old.shift)):
            if files is not None:
                subject = Subject(now.shop, {**now.old.jobs, **now.jobs}, now.at, now.old.operations, shift)
                of_operations, of_vehicles = read_reports(files, subject)
                tickets, vehicles = tickets + of_operations, vehicles | {r.vehicle: r for r in of_vehicles}
    events = msgspec.structs.replace(
        now.events, reports=tuple(dict.fromkeys(tickets)), vehicle_reports=tuple(vehicles.values())
    )
    return replace(now, shop=now.shop.with_notices(notices), events=events)


def moment_of_replanning(old: Result, at: Moment, moments: Moments) -> float:
    """A time of day is the first since the plan was made."""
    return moments.read(at, "the moment of replanning", old.now)


def _breakdowns(down: Any, moments: Moments, at: float) -> list[Breakdown]:
    if isinstance(down, Mapping):
        down = [(machine, *span) if isinstance(span, tuple | list) else span for machine, span in down.items()]
    elif isinstance(down, str | Breakdown) or (_is_triple(down) and "=" not in str(down[1])):
        down = [down]
    breakdowns = []
    for item in down:
        if isinstance(item, str):
            item = moments.typed_breakdown(item, at)
        elif _is_triple(item):
            item = moments.breakdown(item[0], item[1], item[2], at)
        elif not isinstance(item, Breakdown):
            raise InputError(f'expected a breakdown such as ("M2", 60, 95), not {quoted(item)}')
        breakdowns.append(item)
    return breakdowns


def _is_triple(item: Any) -> bool:
    return (
        isinstance(item, tuple | list)
        and len(item) == 3
        and isinstance(item[0], str)
        and not isinstance(item[1], tuple)
    )
