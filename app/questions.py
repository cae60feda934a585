"""A planner's questions: the trade-off between measures, the size of the fleet, and the date for an enquiry."""

import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from agvshop.domain.results.answers import FleetStudy, Promise
from agvshop.domain.results.front import Front, Objectives, valid_objectives
from agvshop.domain.results.result import Result, read_result
from agvshop.domain.shop.job import Job
from agvshop.domain.shop.shop import Shop
from agvshop.domain.storage.files import PathLike
from agvshop.formats.enquiry import read_enquiry
from agvshop.formats.options import ReadOptions
from agvshop.formats.plant.timeline import Moment, Moments
from agvshop.formats.reading import Readable
from agvshop.heuristics.traffic.solving import PlanRouter
from agvshop.methods import AnyMethod, as_solver
from agvshop.planning.fleet import default_sizes, study_fleets
from agvshop.planning.front import find_front
from agvshop.planning.promise import Enquiry
from agvshop.reading import as_shop
from agvshop.replanning import moment_of_replanning
from agvshop.runtime.run.run import Solver
from agvshop.runtime.run.runner import Options


def front(
    shop: Shop | PathLike,
    objectives: Objectives = ("makespan", "driving"),
    *,
    method: AnyMethod = "hybrid",
    time_limit: float = 60,
    max_evaluations: int | None = None,
    max_points: int | None = None,
    seed: int = 1,
    workers: int | None = None,
    on_progress: Callable[[float, int], None] | None = None,
) -> Front:
    """The schedules that no other beats on all of two or three measures, each checked. Ctrl-C returns the front so far.

    The front holds only what `method` found. One for a single objective is run on weighted sums. With `nsga2` or
    `moead`, an objective may also be a function of a population's times. The limits are for the whole front, and
    `max_points` is by default as many as hold 25,000 operations, or at least 20. `on_progress` is called from another
    thread, with the share of the budget that is spent and the number of points.
    """
    measures, options = valid_objectives(objectives), Options(time_limit, max_evaluations, seed, workers)
    return find_front(as_shop(shop), measures, as_solver(method), options, max_points, on_progress)


def size_fleet(
    shop: Shop | PathLike,
    vehicles: Iterable[int] | None = None,
    batteries: Iterable[float] | None = None,
    *,
    like: str | None = None,
    method: str | Solver = "hybrid",
    time_limit: float = 10,
    max_evaluations: int | None = None,
    seed: int = 1,
    workers: int | None = None,
    on_result: Callable[[Result], None] | None = None,
) -> FleetStudy:
    """Solve the shop for each fleet size and battery, for `time_limit` each. Ctrl-C returns what is done.

    A mixed fleet grows by copies of the vehicle named `like`.
    """
    shop = as_shop(shop)
    sizes = sorted(set(() if vehicles is None else vehicles)) or default_sizes(shop)
    capacities = sorted(set(() if batteries is None else batteries))
    options = Options(time_limit, max_evaluations, seed, workers)
    return study_fleets(shop, as_solver(method), sizes, capacities, like, options, on_result or (lambda _: None))


DEFAULT_SECONDS = 5


def promise(
    plan: Result | PathLike,
    enquiry: "Readable | Sequence[Job]",
    at: Moment | None = None,
    instance: "Readable | None" = None,
    *,
    by: Moment | None = None,
    method: str | Solver = "hybrid",
    time_limit: float | None = None,
    max_evaluations: int | None = None,
    seed: int = 1,
    workers: int | None = None,
    **options: Any,
) -> Promise:
    """When new orders could be complete, if the plan has been kept until `at`. By default that is the plan's own start.

    `enquiry` is a table of operations or a list of jobs; or, with the plant's map, folder or workbook as `instance`, a
    table of orders for its products. `by` asks what a certain date would cost. `time_limit` is 5 s by default, and the
    `options` are those of `read`.
    """
    started = time.monotonic()
    result, reading = plan if isinstance(plan, Result) else read_result(plan), ReadOptions(**options)
    moments = Moments(result.shop.clock, reading.dates)
    moment = result.now if at is None else moment_of_replanning(result, at, moments)
    date = None if by is None else moments.read(by, "the date that is asked for", moment, is_end=True)
    jobs = enquiry if isinstance(enquiry, list | tuple) else read_enquiry(enquiry, instance, result.shop, reading)
    limits = Options(time_limit or DEFAULT_SECONDS, max_evaluations, seed, workers)
    return Enquiry(result, jobs, moment, PlanRouter).answer(as_solver(method), limits, date, started)
