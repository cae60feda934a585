"""Plans a running shop again: what is left of it is solved like any shop, and put after the past."""

import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import partial
from importlib.metadata import version
from typing import Protocol

import msgspec

from agvshop.domain.checker import check
from agvshop.domain.errors import InputError
from agvshop.domain.measures import completions, objective_value
from agvshop.domain.replanning.past import require_consistent
from agvshop.domain.replanning.remainder import Remainder
from agvshop.domain.replanning.situation import Situation
from agvshop.domain.replanning.state import FloorState
from agvshop.domain.result import Improvement, Result
from agvshop.domain.schedule import Schedule
from agvshop.domain.shop import Shop
from agvshop.domain.values import from_fraction, later_by
from agvshop.model.bounds.opening import Opening
from agvshop.runtime.delaying import delayed_plan, old_places
from agvshop.runtime.horizon import problem_of
from agvshop.runtime.plan import Plan
from agvshop.runtime.problem import Problem
from agvshop.runtime.run import Progress, Run, Solver
from agvshop.runtime.runner import (
    Interrupted,
    Options,
    available_cores,
    carry_out,
    prepare,
    require_valid_start,
    run_of,
)
from agvshop.runtime.schedules import to_plan, to_schedule

STABILITY_SHARE = 0.15  # of the time, at least
MOST_STABILITY_SHARE = 0.3
LEAST_SHARE = 0.15  # for the search, however long the rest takes
FINISHING_SHARE = 0.4  # Building and checking the new plan takes about this share of what came before the search.
OUT_OF_REACH = "The best plan found sends a vehicle to a charger that it cannot reach, so another is kept."
GIVEN_THE_PAST = "{}, for plans with this past"


class Stabiliser(Protocol):
    def prepare_for(self, problem: Problem) -> None: ...

    def can_use(self, problem: Problem, seconds: float) -> bool: ...

    def more_stable(self, run: Run, start: Plan, old_machines: Mapping[int, int]) -> Iterator[Plan]:
        """Plans that are no worse than the start, with more steps at their old places."""


Route = Callable[[Plan], Schedule | str]  # With traffic, it may give the reason why a plan cannot be driven.


class Replanner:
    def __init__(self, situation: Situation, started: float, router_for: Callable[[Problem], Route]) -> None:
        """The time limit counts from the moment `started`, by `time.monotonic`."""
        self._router_for = router_for
        self._started, self._old_shop, self._old = started, situation.old_shop, situation.plan
        self._state = FloorState.of(situation)
        self._shop, self._remainder = self._state.shop, Remainder(self._state)
        self._plans: list[Schedule] = []  # whole and valid; the first is the old one, delayed

    @property
    def _seconds(self) -> float:
        return time.monotonic() - self._started

    def solve(
        self, solver: Solver, stabiliser: Stabiliser, options: Options, on_progress: Callable[[Progress], None] | None
    ) -> Result:
        if (left := self._remainder.shop) is None:
            return self._nothing_left(solver, options)
        vehicles = zip(self._remainder.vehicles, left.fleet.members, strict=True)
        self._has_lent_battery = any(real.charge_ratio and real != lent for real, lent in vehicles)
        # What such a vehicle really lacks may fall between two ticks.
        problem = problem_of(left, tick=1 if self._has_lent_battery else None)
        self._real = problem.with_levels([vehicle.level for vehicle in self._remainder.vehicles])
        limit, paused = float(options.time_limit or 0), time.monotonic()
        self._route = self._router_for(problem) if problem.has_traffic else partial(to_schedule, problem)
        stabiliser.prepare_for(problem.without_traffic)
        prepare(solver, problem)
        opening = Opening(options.warm_start)
        opening.prepare_for(problem)
        self._started += time.monotonic() - paused  # Compiling is off the clock.

        old = self._remainder.part_of(self._old, self._old_shop)
        old_machines = {s: place for s, place in old_places(problem, old).items() if len(problem.steps[s].times) > 1}
        plan, start, (least, most) = self._start(problem, old, options)
        finishing = FINISHING_SHARE * self._seconds
        stabilises = bool(old_machines) and stabiliser.can_use(problem, STABILITY_SHARE * limit)
        seconds = max(LEAST_SHARE * limit, limit * (1 - STABILITY_SHARE * stabilises) - self._seconds - finishing)
        bound = options.lower_bound and max(0, _plus(options.lower_bound, -most))
        own = replace(options, time_limit=seconds, lower_bound=bound, warm_start=start)
        show = on_progress and (lambda progress: on_progress(self._whole_progress(progress, least, limit)))
        search = run_of(problem, own)
        if start is None:
            search.offer_plan(plan)
        else:
            search.offer_start(plan, start)
        part = carry_out(search, solver, own, opening.solve, show)
        if (found := part.schedule or start) is not None and found is not start and not self._add(found):
            search.require_valid(found)
            search.note(OUT_OF_REACH)

        seconds = min(limit - self._seconds, MOST_STABILITY_SHARE * limit)
        run = Run(
            problem.without_traffic,
            time_limit=seconds,
            max_evaluations=own.max_evaluations,
            seed=own.seed,
            workers=part.settings["workers"],
        )
        interrupted = part.interrupted or not self._stabilise(run, stabiliser, problem, found, old_machines)
        part = replace(
            part,
            seconds=round(self._seconds, 3),
            interrupted=interrupted,
            settings={**part.settings, "time_limit": limit},
            notes=[*search.notes, *run.notes],
        )
        if interrupted:
            raise Interrupted(self._result(part, least))
        return self._result(part, least)

    def _stabilise(
        self,
        run: Run,
        stabiliser: Stabiliser,
        problem: Problem,
        found: Schedule | None,
        old_machines: Mapping[int, int],
    ) -> bool:
        """Returns False if it was interrupted."""
        try:
            if found is not None and not run.is_over and self._moved(self._best()):
                for plan in stabiliser.more_stable(run, to_plan(problem, found), old_machines):
                    if isinstance(schedule := self._route(plan), Schedule):
                        self._add(schedule)
        except KeyboardInterrupt:
            return False
        return True

    def _start(
        self, problem: Problem, old: Schedule, options: Options
    ) -> tuple[Plan, Schedule | None, tuple[Fraction, Fraction]]:
        """The old plan, delayed; or the user's own start, if that is better. Also returns the remainder's offsets."""
        real = self._real
        if (delayed := delayed_plan(real, old)) is None:
            raise InputError("no vehicle that is left can reach a charger from where it is; add one that can")
        plans = [delayed]
        if isinstance(given := options.warm_start, Schedule):
            require_valid_start(self._shop, given)
            plans += filter(None, [delayed_plan(real, self._remainder.part_of(given, self._shop))])
        starts = [(plan, to_schedule(real, plan, times)) for plan, times in plans]
        wholes = [self._remainder.whole(schedule) for _, schedule in starts]
        offsets = self._remainder.offsets(starts[0][1], wholes[0])
        if problem.has_traffic:
            starts, wholes = self._routed([plan for plan, _ in starts])
        self._plans = wholes
        require_consistent(check(self._shop, wholes[0]) if wholes else ())
        if not starts:
            return delayed[0], None, offsets
        return *(
            min(starts, key=lambda start: objective_value(problem.shop, start[1])) if starts[1:] else starts[0]
        ), offsets

    def _routed(self, plans: list[Plan]) -> tuple[list[tuple[Plan, Schedule]], list[Schedule]]:
        """Those that can be driven, and their whole schedules. The old plan goes first if its own paths still hold."""
        starts = [(plan, schedule) for plan in plans if isinstance(schedule := self._route(plan), Schedule)]
        as_it_was = self._remainder.whole(self._remainder.part_of(self._old, self._old_shop))
        # The checker does not know of vehicles and chargers that are down.
        has_outages = any(
            b.machine not in self._shop.machines and b.end > self._state.at for b in self._state.events.down
        )
        wholes = [] if has_outages or check(self._shop, as_it_was) else [as_it_was]
        return starts, wholes + [self._remainder.whole(schedule) for _, schedule in starts]

    def _add(self, part: Schedule) -> bool:
        """It is invalid only if a vehicle has used the battery that it was lent to reach a charger."""
        if (
            self._has_lent_battery and not self._real.has_traffic
        ):  # Its charges by use last longer than the solver thought.
            part = to_schedule(self._real, to_plan(self._real, part))
        is_valid = not check(self._shop, whole := self._remainder.whole(part))
        self._plans += [whole] * is_valid
        return is_valid

    def _best(self) -> Schedule:
        """With nothing to gain, nothing changes."""

        def rank(plan: Schedule) -> tuple[float, ...]:
            return objective_value(self._shop, plan), self._moved(plan), plan is not self._plans[0], plan.makespan

        return min(self._plans, key=rank)

    def _moved(self, plan: Schedule) -> int:
        before = {(o.job, o.operation): o.machine for o in (*self._old.operations, *self._state.past.operations)}
        return sum(before.get((o.job, o.operation), o.machine) != o.machine for o in plan.operations)

    def _nothing_left(self, solver: Solver, options: Options) -> Result:
        self._plans = [self._state.past]
        require_consistent(check(self._shop, self._state.past))
        settings = {"time_limit": options.time_limit, "workers": options.workers or available_cores()}
        facts = Result(self._shop, None, 0, "nothing is left to plan", solver.name, options.seed, 0, settings=settings)
        value = Fraction(str(objective_value(self._shop, self._state.past)))
        return self._result(replace(facts, version=version("agvshop")), value)

    def _result(self, part: Result, offset: Fraction) -> Result:
        if not self._plans:
            return replace(part, shop=self._shop, lower_bound=None, bound_source=None, without_traffic=None)
        shop, best = self._shop, self._best()
        were_late = _late_jobs(self._old_shop, self._old)
        replanning = msgspec.structs.replace(
            self._state.events,
            delayed_objective=objective_value(shop, self._plans[0]),
            moved=self._moved(best),
            newly_late=tuple(job for job in _late_jobs(shop, best) if job not in were_late),
        )
        return replace(
            part,
            shop=shop,
            schedule=best,
            lower_bound=max(0, _plus(part.lower_bound or 0, offset)),
            bound_source=GIVEN_THE_PAST.format((part.bound_source or "the past itself")[:150]),
            improvements=[self._whole_improvement(improvement, offset) for improvement in part.improvements],
            replanning=replanning,
            without_traffic=None if part.without_traffic is None else _plus(part.without_traffic, offset),
        )

    def _whole_improvement(self, part: Improvement, offset: Fraction) -> Improvement:
        objective = part.objective if part.objective is msgspec.UNSET else _plus(part.objective, offset)
        return msgspec.structs.replace(part, makespan=later_by(part.makespan, self._state.at), objective=objective)

    def _whole_progress(self, part: Progress, offset: Fraction, limit: float) -> Progress:
        makespan = None if part.makespan is None else later_by(part.makespan, self._state.at)
        whole = Progress(part.seconds, limit, makespan, _plus(part.lower_bound, offset), part.evaluations)
        whole.objective = None if part.objective is None else _plus(part.objective, offset)
        return whole


def _plus(value: float, offset: Fraction) -> float:
    return from_fraction(Fraction(str(value)) + offset)


def _late_jobs(shop: Shop, schedule: Schedule) -> list[str]:
    ends = completions(shop, schedule)
    return [job.name for job in shop.jobs if job.due is not None and later_by(ends[job.name], -job.due) > 0]
