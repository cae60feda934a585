"""Answering an enquiry."""

import time
from collections.abc import Sequence
from typing import Any

from agvshop.domain.job import Job
from agvshop.domain.promise import Promise
from agvshop.domain.result import Result, read_result
from agvshop.domain.storage.files import PathLike
from agvshop.formats.enquiry import read_enquiry
from agvshop.formats.options import ReadOptions
from agvshop.formats.plant.moments import Moment, Moments
from agvshop.formats.reading import Readable
from agvshop.heuristics.traffic.solving import PlanRouter
from agvshop.methods import as_solver
from agvshop.planning.promise import Enquiry
from agvshop.replanning import moment_of_replanning
from agvshop.runtime.run import Solver
from agvshop.runtime.runner import Options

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
