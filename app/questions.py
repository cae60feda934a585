"""A planner's questions: the trade-off between two measures, the size of the fleet, and the date for an enquiry."""

import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from agvshop.domain.errors import InputError, quoted
from agvshop.domain.results.answers import FleetStudy, Front, Promise
from agvshop.domain.results.result import Result, read_result
from agvshop.domain.shop.job import Job
from agvshop.domain.shop.rules import valid_measure
from agvshop.domain.shop.shop import Shop
from agvshop.domain.storage.files import PathLike
from agvshop.formats.enquiry import read_enquiry
from agvshop.formats.options import ReadOptions
from agvshop.formats.plant.timeline import Moment, Moments
from agvshop.formats.reading import Readable
from agvshop.heuristics.front_annealing import FrontAnnealing
from agvshop.heuristics.traffic.solving import PlanRouter
from agvshop.methods import as_solver
from agvshop.planning.fleet import default_sizes, study_fleets
from agvshop.planning.front import FrontSearch
from agvshop.planning.promise import Enquiry
from agvshop.reading import as_shop
from agvshop.replanning import moment_of_replanning
from agvshop.runtime.run.run import Solver
from agvshop.runtime.run.runner import Options


def front(
    shop: Shop | PathLike,
    objectives: str | Iterable[str] = ("makespan", "driving"),
    *,
    method: str | Solver = "hybrid",
    time_limit: float = 60,
    seed: int = 1,
    workers: int | None = None,
    on_progress: Callable[[float, int], None] | None = None,
) -> Front:
    """The schedules that no other beats on both of two measures, each checked. Ctrl-C returns the front so far.

    `time_limit` is for the whole front, and `method` finds its two ends. `on_progress` is called from another
    thread, with the share of the time that is spent and the number of points.
    """
    names = objectives.split(",") if isinstance(objectives, str) else objectives
    measures = [valid_measure(name) for name in names]
    if len(measures) != 2 or measures[0] == measures[1]:
        raise InputError(f"a front needs two different measures, such as makespan,driving, not {quoted(objectives)}")
    search = FrontSearch(as_shop(shop), (measures[0], measures[1]), as_solver(method), FrontAnnealing())
    return search.find(Options(time_limit, seed=seed, workers=workers), on_progress)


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
