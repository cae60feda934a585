"""Planning a running shop again."""

import logging
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from agvshop.domain.changes import Breakdown
from agvshop.domain.errors import InputError, listed, quoted
from agvshop.domain.replanning.events import situation_at
from agvshop.domain.result import Result, read_result
from agvshop.domain.schedule import Schedule
from agvshop.domain.shop import Shop
from agvshop.domain.storage.files import PathLike
from agvshop.formats.notices import gathering_notices
from agvshop.formats.plant.moments import Moment, Moments
from agvshop.formats.progress import ProgressFiles, with_progress
from agvshop.formats.reading import Readable
from agvshop.heuristics.hybrid.stability import Stabiliser
from agvshop.heuristics.traffic.solving import PlanRouter
from agvshop.instances.reading import as_shop
from agvshop.methods import as_solver
from agvshop.planning.replanning import Replanner
from agvshop.runtime.run import Progress, Solver
from agvshop.runtime.runner import Options, as_warm_start, default_time_limit
from agvshop.solving import with_solver
from agvshop.views.times import moment as shown

log = logging.getLogger(__name__)
Down = str | tuple[str, Moment, Moment] | Breakdown


def replan(
    result: Result | PathLike,
    at: Moment,
    instance: Shop | PathLike | None = None,
    *,
    progress: "Readable | Sequence[Readable] | ProgressFiles | None" = None,
    down: Down | Iterable[Down] | Mapping[str, tuple[Moment, Moment]] = (),
    retire: str | int | Iterable[str | int] = (),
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
    """One whole schedule: what happened before `at`, and a plan that is no worse than the old one, delayed.

    `instance` is the shop as it now is. `progress` has what the floor reports: a table of operations, one of vehicles,
    or a list of both. `down` takes machines, vehicles or chargers out of service, as ("M2", 60, 95) or "M2=60-95",
    and `retire` names vehicles that get no more work. The result remembers all three. With a clock, a moment may be a
    date. The other arguments are those of `solve`.
    """
    old = result if isinstance(result, Result) else read_result(result)
    new = old.shop if instance is None else as_shop(instance)
    moments = Moments(old.shop.clock or new.clock)
    moment = moment_of_replanning(old, at, moments)
    vehicles = [retire] if isinstance(retire, str | int) else retire
    chosen, started = as_solver(method), time.monotonic()
    situation = situation_at(old, new, moment, _breakdowns(down, moments, moment), vehicles)
    if undone := [shown(old.shop, later) for later in situation.plan.replanned_at if later > moment]:
        log.warning("This goes back before the replan at %s, which is undone.", listed(undone))
    if progress is not None:
        files = progress if isinstance(progress, list | tuple) else [progress]
        reports = progress if isinstance(progress, ProgressFiles) else ProgressFiles(files)
        with gathering_notices() as notices:
            situation = with_progress(situation, reports)
        situation = replace(situation, shop=situation.shop.with_notices(notices))
    shop = situation.shop
    chosen, start = with_solver(solver, chosen, as_warm_start(shop, warm_start))
    options = Options(time_limit, max_evaluations, seed, workers, start, lower_bound)
    options = replace(options, time_limit=time_limit or default_time_limit(shop))
    return Replanner(situation, started, PlanRouter).solve(chosen, Stabiliser(), options, on_progress)


def moment_of_replanning(old: Result, at: Moment, moments: Moments) -> float:
    """A time of day is the first since the plan was made."""
    return moments.read(
        at, "the moment of replanning", max(old.schedule.replanned_at if old.schedule else (), default=0)
    )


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
