"""Takes a solver through one solve: limits and warm start in, a checked result out."""

import dataclasses
import math
import os
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from importlib.metadata import version
from typing import Any, cast

import msgspec

from agvshop.domain.checker import check
from agvshop.domain.errors import InputError, quoted
from agvshop.domain.results.result import Result, read_result
from agvshop.domain.results.schedule import Schedule
from agvshop.domain.shop.shop import Shop
from agvshop.domain.storage.files import PathLike
from agvshop.domain.values import MAX_WORKERS, from_fraction, valid_count, valid_number
from agvshop.runtime.plans.building import with_needed_charges
from agvshop.runtime.plans.schedules import to_plan
from agvshop.runtime.problem.problem import Problem
from agvshop.runtime.problem.support import problem_of
from agvshop.runtime.run.child import available_cores, join
from agvshop.runtime.run.compiling import Starter, prepare
from agvshop.runtime.run.run import GIVEN, Progress, Run, Solver

DEFAULT_MAX_WORKERS = 8
LARGE_STEPS, RESERVE_FACTOR = 3000, 4
EXACT_METHODS = "milp", "cpsat"
NAMED_STARTS = "relaxation", *EXACT_METHODS
WarmStart = Schedule | str | Solver | None  # A name is one of those, and a solver is `milp` or `cpsat`.


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a solve. `result` holds the best that was found until then."""

    def __init__(self, result: Result) -> None:
        super().__init__(result)
        self.result = result


@dataclasses.dataclass(frozen=True)
class Options:
    time_limit: float | None = None
    max_evaluations: int | None = None
    seed: int = 1
    workers: int | None = None
    warm_start: WarmStart = None
    lower_bound: float | None = None

    def __post_init__(self) -> None:
        if self.time_limit is not None and valid_number(self.time_limit, "the time limit") <= 0:
            raise InputError(f"the time limit must be above zero, but is {self.time_limit}")
        if self.lower_bound is not None and not 0 <= valid_number(self.lower_bound, "the lower bound") < 1e20:
            raise InputError(f"the lower bound must be a possible value, but is {self.lower_bound}")
        for name, least, most in (("max_evaluations", 1, 2**62), ("seed", 0, 2**63 - 1), ("workers", 1, MAX_WORKERS)):
            if (count := getattr(self, name)) is not None:
                object.__setattr__(self, name, valid_count(count, name.replace("_", " "), least, most))


def as_warm_start(shop: Shop | None, start: WarmStart | Result | PathLike) -> WarmStart:
    name = None if isinstance(start, os.PathLike) else getattr(start, "name", start)
    if start is None or isinstance(start, Schedule) or (isinstance(name, str) and name in NAMED_STARTS):
        return cast(WarmStart, start)
    if not isinstance(start, Result | str | os.PathLike):
        raise InputError(f"a warm start is a schedule, a result, a file or one of {NAMED_STARTS}; not {quoted(start)}")
    result = start if isinstance(start, Result) else read_result(start, shop)
    if result.schedule is None:
        raise InputError("the warm start holds no schedule")
    return result.schedule


def name_of_start(start: WarmStart) -> str | None:
    if start is None or isinstance(start, str):
        return start
    return "schedule" if isinstance(start, Schedule) else start.name


def require_valid_start(shop: Shop, start: WarmStart) -> None:
    if isinstance(start, Schedule) and (violations := check(shop, start)):
        more = f" (and {len(violations) - 1} more)" if len(violations) > 1 else ""
        raise InputError(f"the warm start is not a valid schedule of this shop: {violations[0]}{more}")


def default_time_limit(shop: Shop) -> float:
    return min(60, max(10, len(shop.jobs)))


def settings_of(solver: Solver, shops: Iterable[Shop] = ()) -> dict[str, Any]:
    """A solver's public attributes as JSON values, unless it has `settings_for` these shops."""
    attributes = solver.settings_for(shops) if hasattr(solver, "settings_for") else getattr(solver, "__dict__", {})
    public = {key: value for key, value in attributes.items() if not key.startswith("_")}
    settings: dict[str, Any] = msgspec.json.decode(msgspec.json.encode(public, enc_hook=_plain))
    return settings


def _plain(value: Any) -> Any:
    # Not repr: it holds an address, so equal settings would look different in every process.
    return value.tolist() if hasattr(value, "tolist") else getattr(value, "__qualname__", type(value).__name__)


def run_solver(
    shop: Shop,
    solver: Solver,
    options: Options,
    opening: Starter,
    on_progress: Callable[[Progress], None] | None = None,
) -> Result:
    warm_start = options.warm_start
    require_valid_start(shop, warm_start)
    seconds = options.time_limit or default_time_limit(shop)
    run = start_run(shop, options, lambda problem: prepare(problem, solver, opening, seconds=seconds))

    def open_from_start(run: Run) -> None:
        if isinstance(warm_start, Schedule):
            _start_from(run, warm_start)
        opening.solve(run)

    result = carry_out(run, solver, options, open_from_start, on_progress)
    if result.schedule is not None:
        run.require_valid(result.schedule)
    result = dataclasses.replace(result, seconds=round(run.seconds, 3))
    if result.interrupted:
        raise Interrupted(result)
    return result


def carry_out(
    run: Run,
    solver: Solver,
    options: Options,
    opening: Callable[[Run], None],
    on_progress: Callable[[Progress], None] | None,
) -> Result:
    """The caller must still check the result, and raise `Interrupted` if it says so."""
    settings = settings_of(solver, [run.shop])
    try:
        with watching(run, on_progress):
            opening(run)
            solver.solve(run)
    except KeyboardInterrupt:
        run.stop()
        return _result(run, solver.name, settings, options, interrupted=True)
    return _result(run, solver.name, settings, options, interrupted=False)


def _start_from(run: Run, schedule: Schedule) -> None:
    """Its decisions are timed anew. One that was replanned may have detours, which no plan can hold.

    One with paths counts as it is, since routing its plan anew might lose some of its value.
    """
    if run.problem.has_traffic and not check(run.shop, as_it_is := dataclasses.replace(schedule, replanned_at=())):
        run.offer(as_it_is)
    plan = to_plan(run.problem, schedule)
    run.offer_plan(with_needed_charges(run.problem, plan) if schedule.replanned_at else plan)


def start_run(
    shop: Shop, options: Options, off_the_clock: Callable[[Problem], None], kind: Callable[..., Run] = Run
) -> Run:
    started = time.monotonic()
    problem = problem_of(shop)
    spent = time.monotonic() - started
    off_the_clock(problem)
    return run_of(problem, options, spent, kind)


def run_of(problem: Problem, options: Options, spent: float = 0, kind: Callable[..., Run] = Run) -> Run:
    """`spent` is what building the problem took. That also tells how long its result will take to build and check."""
    shop, limit = problem.shop, float(options.time_limit or default_time_limit(problem.shop))
    run = kind(
        problem,
        time_limit=limit,
        max_evaluations=options.max_evaluations,
        seed=options.seed,
        workers=options.workers or min(DEFAULT_MAX_WORKERS, available_cores()),
        started=time.monotonic() - spent,
    )
    run.reserve(RESERVE_FACTOR * spent * (len(problem.steps) > LARGE_STEPS))
    if options.lower_bound is not None:
        decimals = 3 if shop.minimises_makespan else 9  # All that a value can have, so the rest is noise.
        run.prove(from_fraction(round(Fraction(float(options.lower_bound)), decimals)), GIVEN)
    return run


@contextmanager
def watching(run: Run, on_progress: Callable[[Progress], None] | None) -> Iterator[None]:
    if on_progress is None:
        yield
        return
    done = threading.Event()

    def watch() -> None:
        while not done.wait(0.1):
            on_progress(run.snapshot())

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        done.set()
        join(watcher)
    on_progress(run.snapshot())


def _result(run: Run, method: str, settings: dict[str, Any], options: Options, interrupted: bool) -> Result:
    if (schedule := run.best) is None and run.blockage is not None:
        run.note(run.blockage)
    limits = {"time_limit": run.time_limit, "max_evaluations": run.max_evaluations, "workers": run.workers}
    return Result(
        run.shop,
        schedule,
        lower_bound=run.lower_bound,
        bound_source=max(run.bounds, key=run.bounds.__getitem__, default=None),
        method=method,
        seed=run.seed,
        seconds=round(run.seconds, 3),
        evaluations=run.evaluations,
        interrupted=interrupted,
        version=version("agvshop"),
        settings=limits | {"warm_start": name_of_start(options.warm_start)} | settings,
        notes=run.notes,
        improvements=run.improvements,
        model=run.model,
        exact=run.exact,
        without_traffic=min(run.without_traffic, run.objective) if run.without_traffic < math.inf else None,
    )
