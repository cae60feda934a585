"""Solves what is left of a running shop like any shop, and puts the outcome after the work that is settled."""

import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import partial
from importlib.metadata import version
from typing import Protocol

import msgspec

from agvshop.domain.checker import check
from agvshop.domain.errors import SolverError
from agvshop.domain.results.measures import objective_value, weighted_sum
from agvshop.domain.results.result import Improvement, Result
from agvshop.domain.results.schedule import Schedule
from agvshop.domain.shop.shop import Shop
from agvshop.domain.values import from_fraction, later_by
from agvshop.model.bounds.opening import FirstBoundsAndStart, solve_with_bounds
from agvshop.model.bounds.report import Bound, best_bound
from agvshop.planning.replanning.freezing import Route, RouterFor
from agvshop.planning.replanning.remainder import Remainder
from agvshop.runtime.plans.delaying import delayed_plan, old_places
from agvshop.runtime.plans.plan import Plan
from agvshop.runtime.plans.schedules import to_plan, to_schedule
from agvshop.runtime.problem.problem import Problem
from agvshop.runtime.problem.support import problem_of
from agvshop.runtime.run.child import available_cores
from agvshop.runtime.run.compiling import prepare
from agvshop.runtime.run.run import Progress, Run, Solver
from agvshop.runtime.run.runner import (
    Interrupted,
    Options,
    carry_out,
    default_time_limit,
    require_valid_start,
    run_of,
)

STABILITY_SHARE = 0.15  # of the time, at least
MOST_STABILITY_SHARE = 0.3
LEAST_SHARE = 0.15  # for the search, however long the rest takes
FINISHING_SHARE = 0.4  # Building and checking the new plan takes about this share of what came before the search.
NOTHING_LEFT = "nothing is left to plan"
OnProgress = Callable[[Progress], None] | None


class Stabiliser(Protocol):
    def can_use(self, problem: Problem, seconds: float) -> bool: ...

    def more_stable(self, run: Run, start: Plan, old_machines: Mapping[int, int]) -> Iterator[Plan]:
        """Plans that are no worse than the start, with more steps at their old places."""


def solve_shop(shop: Shop, solver: Solver, options: Options, on_progress: OnProgress = None) -> Result:
    """Any shop. One that is running goes on from its state."""
    if not shop.is_running:
        return solve_with_bounds(shop, solver, options, on_progress)
    return Replanner(Remainder(shop), None, time.monotonic()).solve(solver, options, on_progress)


def bound_of(shop: Shop, options: Options, prove: Callable[[Shop, Options], Bound] = best_bound) -> Bound:
    if not shop.is_running:
        return prove(shop, options)
    remainder = Remainder(shop)
    bound, offset = prove(remainder.require_work(), options), weighted_sum(shop.objective, remainder.offsets[0])
    return replace(bound, bounds={source: plus(value, offset) for source, value in bound.bounds.items()})


class Replanner:
    """With an `old` plan of the whole shop, it starts from that, delayed. The time limit counts from `started`."""

    def __init__(
        self,
        remainder: Remainder,
        old: Schedule | None,
        started: float,
        router_for: RouterFor | None = None,
        stabiliser: Stabiliser | None = None,
    ) -> None:
        self._remainder, self._shop, self._old = remainder, remainder.whole_shop, old
        self._started, self._router_for, self._stabiliser = started, router_for, stabiliser
        self._least, self._most = (weighted_sum(self._shop.objective, own) for own in remainder.offsets)
        self._machines = {
            (o.job, o.operation): o.machine for own in (old, remainder.settled) if own for o in own.operations
        }
        self.plans: list[Schedule] = []  # whole and valid; the first is the old one, delayed

    @property
    def _seconds(self) -> float:
        return time.monotonic() - self._started

    def solve(self, solver: Solver, options: Options, on_progress: OnProgress) -> Result:
        if (left := self._remainder.shop) is None:
            return self._nothing_left(solver, options)
        problem, paused = problem_of(left), time.monotonic()
        limit, stabiliser = float(options.time_limit or default_time_limit(self._shop)), self._stabiliser
        has_router = problem.has_traffic and self._router_for is not None
        route = self._router_for(problem) if has_router and self._router_for else partial(to_schedule, problem)
        prepare(problem, solver, opening := FirstBoundsAndStart(options.warm_start), stabiliser)
        self._started += time.monotonic() - paused  # Compiling is off the clock.

        plan, start = self._start(problem, route, options)
        old = old_places(problem, self._remainder.part_of(self._old)) if stabiliser and self._old else {}
        old_machines = {step: place for step, place in old.items() if len(problem.steps[step].times) > 1}
        stabilises = bool(old_machines and stabiliser and stabiliser.can_use(problem, STABILITY_SHARE * limit))
        spent = (1 + FINISHING_SHARE) * self._seconds
        seconds = max(LEAST_SHARE * limit, limit * (1 - STABILITY_SHARE * stabilises) - spent)
        bound = options.lower_bound and max(0, plus(options.lower_bound, -self._most))
        own = replace(options, time_limit=seconds, lower_bound=bound, warm_start=start or options.warm_start)
        search = run_of(problem, own)
        if plan is not None and start is not None:
            search.offer_start(plan, start)
        elif plan is not None:
            search.offer_plan(plan)
        show = on_progress and (lambda progress: on_progress(self._whole_progress(progress, limit)))
        part = carry_out(search, solver, own, opening.solve, show)
        if (found := part.schedule or start) is not None and found is not start:
            self._add(found)

        run = Run(
            problem.without_traffic,
            time_limit=min(limit - self._seconds, MOST_STABILITY_SHARE * limit),
            max_evaluations=own.max_evaluations,
            seed=own.seed,
            workers=part.settings["workers"],
        )
        interrupted = part.interrupted
        try:
            if stabiliser and found and not interrupted and not run.is_over and self.moved(self._best()):
                for stable in stabiliser.more_stable(run, to_plan(problem, found), old_machines):
                    if isinstance(schedule := route(stable), Schedule):
                        self._add(schedule)
        except KeyboardInterrupt:
            interrupted = True
        facts = {"settings": {**part.settings, "time_limit": limit}, "notes": [*search.notes, *run.notes]}
        result = self._result(replace(part, seconds=round(self._seconds, 3), interrupted=interrupted, **facts))  # type: ignore[arg-type]
        if interrupted:
            raise Interrupted(result)
        return result

    def _start(self, problem: Problem, route: Route, options: Options) -> tuple[Plan | None, Schedule | None]:
        """The old plan, delayed; or the user's own start, if that is better. With traffic it may have no schedule."""
        olds = [self._old] if self._old else []
        if isinstance(given := options.warm_start, Schedule):
            require_valid_start(self._shop, given)
            olds.append(given)
        parts = [self._remainder.part_of(old) for old in olds]
        starts: list[tuple[Plan, Schedule | None]] = []
        for part in parts:
            plan, times = delayed_plan(problem, part)
            schedule = None
            if not problem.has_traffic:
                schedule = to_schedule(problem, plan, times)
            elif not check(self._shop, as_it_was := self._remainder.whole(part)):
                self.plans.append(as_it_was)  # Routing it anew might lose some of its value.
            if problem.has_traffic and self._router_for and isinstance(routed := route(plan), Schedule):
                schedule = routed
            if schedule is not None:
                self._add(schedule)
            starts.append((plan, schedule))
        timed = [(objective_value(problem.shop, own), turn) for turn, (_, own) in enumerate(starts) if own is not None]
        return starts[min(timed)[1]] if timed else starts[0] if starts else (None, None)

    def _add(self, part: Schedule) -> None:
        if violations := check(self._shop, whole := self._remainder.whole(part)):
            raise SolverError(f"the method produced an invalid schedule: {violations[0]}")
        self.plans.append(whole)

    def _best(self) -> Schedule:
        """With nothing to gain, nothing changes."""

        def rank(plan: Schedule) -> tuple[float, ...]:
            is_new = self._old is None or plan is not self.plans[0]
            return objective_value(self._shop, plan), self.moved(plan), is_new, plan.makespan

        return min(self.plans, key=rank) if self.plans[1:] else self.plans[0]

    def moved(self, plan: Schedule) -> int:
        """How many operations are on another machine than in the old plan."""
        return sum(self._machines.get((o.job, o.operation), o.machine) != o.machine for o in plan.operations)

    def _nothing_left(self, solver: Solver, options: Options) -> Result:
        self._add(Schedule((), (), 0))
        settings = {"time_limit": options.time_limit, "workers": options.workers or available_cores()}
        value = objective_value(self._shop, self.plans[0])
        facts = NOTHING_LEFT, solver.name, options.seed, 0
        return Result(self._shop, self.plans[0], value, *facts, version=version("agvshop"), settings=settings)

    def _result(self, part: Result) -> Result:
        if not self.plans:
            return replace(part, shop=self._shop, lower_bound=None, bound_source=None, without_traffic=None)
        result = replace(
            part,
            shop=self._shop,
            schedule=self._best(),
            lower_bound=max(0, plus(part.lower_bound or 0, self._least)),
            bound_source=part.bound_source or "the work that has begun",
            improvements=[*map(self._whole_improvement, part.improvements)],
            without_traffic=None if part.without_traffic is None else plus(part.without_traffic, self._least),
        )
        if (result.lower_bound or 0) > (result.objective or 0):
            raise SolverError(f"the bound {result.lower_bound} is above the objective {result.objective}")
        return result

    def _whole_improvement(self, part: Improvement) -> Improvement:
        objective = part.objective if part.objective is msgspec.UNSET else plus(part.objective, self._least)
        return msgspec.structs.replace(part, makespan=later_by(part.makespan, self._remainder.at), objective=objective)

    def _whole_progress(self, part: Progress, limit: float) -> Progress:
        makespan = None if part.makespan is None else later_by(part.makespan, self._remainder.at)
        whole = Progress(part.seconds, limit, makespan, plus(part.lower_bound, self._least), part.evaluations)
        whole.objective = None if part.objective is None else plus(part.objective, self._least)
        return whole


def plus(value: float, offset: Fraction) -> float:
    return from_fraction(Fraction(str(value)) + offset)
