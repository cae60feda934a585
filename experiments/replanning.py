"""Plans a running shop again: what is left of it is solved like any shop, and put after the past."""

import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from importlib.metadata import version
from typing import Protocol

import msgspec

from agvshop.domain.checker import check
from agvshop.domain.errors import InputError
from agvshop.domain.measures import completions, objective_value
from agvshop.domain.replanning.past import past_of, require_consistent
from agvshop.domain.replanning.record import Replanning
from agvshop.domain.replanning.remainder import Remainder
from agvshop.domain.result import Improvement, Result
from agvshop.domain.schedule import Schedule
from agvshop.domain.shop import Shop
from agvshop.domain.values import from_fraction, later_by
from agvshop.model.bounds.opening import solve_with_bounds
from agvshop.runtime.delaying import delayed_plan, old_places
from agvshop.runtime.plan import Plan
from agvshop.runtime.problem import Problem
from agvshop.runtime.run import Progress, Run, Solver
from agvshop.runtime.runner import Interrupted, Options, available_cores
from agvshop.runtime.schedules import to_plan, to_schedule

STEADYING_SHARE = 0.15  # of the time, at least
MOST_STEADYING_SHARE = 0.3
OUT_OF_REACH = "The best plan found sends a vehicle to a charger that it cannot reach, so another is kept."
GIVEN_THE_PAST = "{}, for plans with this past"


class Steadier(Protocol):
    def prepare_for(self, problem: Problem) -> None: ...

    def steadier(self, run: Run, start: Plan, homes: Mapping[int, int]) -> Iterator[Plan]:
        """Plans that are no worse than the start, with more steps at their homes."""


class Replanner:
    def __init__(self, old: Result, shop: Shop, at: float, events: Replanning) -> None:
        if old.schedule is None:
            raise InputError("the result holds no schedule to plan again")
        if violations := check(old.shop, old.schedule):
            raise InputError(f"the old plan is not valid: {violations[0]}")
        self._old_shop, self._old, self._shop, self._events = old.shop, old.schedule, shop, events
        self._past = past_of(old.shop, old.schedule, shop, at)
        self._remainder = Remainder(old.shop, old.schedule, shop, self._past, events.retired)
        self._plans: list[Schedule] = []  # whole and valid; the first is the old one, delayed

    def solve(
        self, solver: Solver, steadier: Steadier, options: Options, on_progress: Callable[[Progress], None] | None
    ) -> Result:
        if (left := self._remainder.shop) is None:
            return self._nothing_left(solver, options)
        problem = Problem(left)
        steadier.prepare_for(problem)
        started, limit = time.monotonic(), float(options.time_limit or 0)
        old = self._remainder.part_of(self._old, self._old_shop)
        homes = {step: home for step, home in old_places(problem, old).items() if len(problem.steps[step].times) > 1}
        start = self._start(problem, old, options)
        least, most = self._remainder.offsets(start)
        seconds = max(0.1 * limit, limit * (1 - STEADYING_SHARE * bool(homes)) - (spent := time.monotonic() - started))
        bound = options.lower_bound and max(0, _plus(options.lower_bound, -most))
        own = replace(options, time_limit=seconds, lower_bound=bound, warm_start=start)
        show = on_progress and (lambda progress: on_progress(self._whole_progress(progress, least, limit)))
        try:
            part = solve_with_bounds(left, solver, own, show, relaxed_start=options.warm_start == "relaxation")
        except Interrupted as interrupt:
            part = interrupt.result
        spent += part.seconds or 0

        seconds = min(limit - spent, MOST_STEADYING_SHARE * limit)
        run = Run(
            problem,
            time_limit=seconds,
            max_evaluations=own.max_evaluations,
            seed=own.seed,
            workers=part.settings["workers"],
        )
        if not self._add(found := part.schedule or start):
            run.note(OUT_OF_REACH)
        interrupted = part.interrupted or not self._steady(run, steadier, found, homes)
        part = replace(
            part,
            seconds=round(spent + run.seconds, 3),
            interrupted=interrupted,
            settings={**part.settings, "time_limit": limit},
            notes=[*part.notes, *run.notes],
        )
        if interrupted:
            raise Interrupted(self._result(part, least))
        return self._result(part, least)

    def _steady(self, run: Run, steadier: Steadier, found: Schedule, homes: Mapping[int, int]) -> bool:
        """Returns False if it was interrupted."""
        try:
            if self._moved(self._best()):
                for plan in steadier.steadier(run, to_plan(run.problem, found), homes):
                    self._add(to_schedule(run.problem, plan))
        except KeyboardInterrupt:
            return False
        return True

    def _start(self, problem: Problem, old: Schedule, options: Options) -> Schedule:
        """The old plan, delayed; or the user's own start, if that is better."""
        real = problem.with_levels([vehicle.level for vehicle in self._remainder.vehicles])
        if (plan := delayed_plan(real, old)) is None:
            raise InputError("no vehicle that is left can reach a charger from where it is; add one that can")
        starts = [to_schedule(problem, plan)]
        require_consistent(check(self._shop, self._remainder.whole(starts[0])))
        if isinstance(given := options.warm_start, Schedule):
            if violations := check(self._shop, given):
                raise InputError(f"the warm start is not a valid schedule of this shop: {violations[0]}")
            if (plan := delayed_plan(real, self._remainder.part_of(given, self._shop))) is not None:
                starts.append(to_schedule(problem, plan))
        self._plans = [self._remainder.whole(start) for start in starts]
        return min(starts, key=lambda start: objective_value(problem.shop, start))

    def _add(self, part: Schedule) -> bool:
        """It is invalid only if a vehicle has used the battery that it was lent to reach a charger."""
        is_valid = not check(self._shop, whole := self._remainder.whole(part))
        self._plans += [whole] * is_valid
        return is_valid

    def _best(self) -> Schedule:
        """With nothing to gain, nothing changes."""

        def rank(plan: Schedule) -> tuple[float, ...]:
            return objective_value(self._shop, plan), self._moved(plan), plan is not self._plans[0], plan.makespan

        return min(self._plans, key=rank)

    def _moved(self, plan: Schedule) -> int:
        before = {(o.job, o.operation): o.machine for o in self._old.operations}
        return sum(before.get((o.job, o.operation), o.machine) != o.machine for o in plan.operations)

    def _nothing_left(self, solver: Solver, options: Options) -> Result:
        self._plans = [self._past.schedule]
        require_consistent(check(self._shop, self._past.schedule))
        settings = {"time_limit": options.time_limit, "workers": options.workers or available_cores()}
        facts = Result(self._shop, None, 0, "nothing is left to plan", solver.name, options.seed, 0, settings=settings)
        value = Fraction(str(objective_value(self._shop, self._past.schedule)))
        return self._result(replace(facts, version=version("agvshop")), value)

    def _result(self, part: Result, offset: Fraction) -> Result:
        shop, best = self._shop, self._best()
        were_late = _late_jobs(self._old_shop, self._old)
        replanning = msgspec.structs.replace(
            self._events,
            delayed_objective=objective_value(shop, self._plans[0]),
            moved=self._moved(best),
            newly_late=tuple(job for job in _late_jobs(shop, best) if job not in were_late),
            done_again=tuple((operation.job, operation.operation) for operation in self._past.done_again),
        )
        return replace(
            part,
            shop=shop,
            schedule=best,
            lower_bound=max(0, _plus(part.lower_bound or 0, offset)),
            bound_source=GIVEN_THE_PAST.format((part.bound_source or "the past itself")[:150]),
            improvements=[self._whole_improvement(improvement, offset) for improvement in part.improvements],
            replanning=replanning,
        )

    def _whole_improvement(self, part: Improvement, offset: Fraction) -> Improvement:
        objective = part.objective if part.objective is msgspec.UNSET else _plus(part.objective, offset)
        return msgspec.structs.replace(part, makespan=later_by(part.makespan, self._past.at), objective=objective)

    def _whole_progress(self, part: Progress, offset: Fraction, limit: float) -> Progress:
        makespan = None if part.makespan is None else later_by(part.makespan, self._past.at)
        whole = Progress(part.seconds, limit, makespan, _plus(part.lower_bound, offset), part.evaluations)
        whole.objective = None if part.objective is None else _plus(part.objective, offset)
        return whole


def _plus(value: float, offset: Fraction) -> float:
    return from_fraction(Fraction(str(value)) + offset)


def _late_jobs(shop: Shop, schedule: Schedule) -> list[str]:
    ends = completions(shop, schedule)
    return [job.name for job in shop.jobs if job.due is not None and later_by(ends[job.name], -job.due) > 0]
