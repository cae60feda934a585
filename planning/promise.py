"""When new orders could be complete, beside a plan that is running."""

import time
from collections.abc import Collection, Sequence
from dataclasses import fields, replace
from math import ceil
from typing import Any

from agvshop.domain.checker import check
from agvshop.domain.errors import InputError, SolverError, listed
from agvshop.domain.results.answers import Offer, Promise
from agvshop.domain.results.measures import completions, schedule_from
from agvshop.domain.results.result import Result
from agvshop.domain.results.schedule import Schedule
from agvshop.domain.shop.job import Job
from agvshop.domain.shop.shop import Shop
from agvshop.domain.values import EXACT_IN_A_FLOAT, MAX_WEIGHT, THOUSAND, later_by
from agvshop.planning.replanning.freezing import RouterFor
from agvshop.planning.replanning.remainder import Remainder
from agvshop.planning.replanning.replanner import Replanner
from agvshop.planning.replanning.situation import OldPlan, require_plan_until
from agvshop.planning.timetable import Timetable
from agvshop.runtime.run.run import Solver
from agvshop.runtime.run.runner import Options

CHECKS_IN_A_SEARCH = 2  # With less time than so many checks take, a search cannot even be set up.


class ShopWithEnquiry(Shop):
    """Even the largest shop can be asked."""

    MOST_OPERATIONS = 2 * Shop.MOST_OPERATIONS


class Enquiry:
    """`shop` is the plan's, with the new jobs too. The orders are those of them that no other needs."""

    def __init__(self, plan: Result, jobs: Sequence[Job], at: float, router_for: RouterFor) -> None:
        require_plan_until(plan, at)
        assert plan.schedule is not None
        known = {*plan.history.jobs, *(job.name for job in plan.shop.jobs)}
        if taken := [job.name for job in jobs if job.name in known]:
            raise InputError(f"the plan already has the job {listed(taken)}; give a new order a name of its own")
        self._plan, self._at, self._router_for = plan, at, router_for
        self._new = {job.name: replace(job, release=max(at, job.release)) for job in jobs}
        self._orders = [name for name in self._new if all(n.job != name for job in jobs for n in job.needs)]
        own: dict[str, Any] = {field.name: getattr(plan.shop, field.name) for field in fields(Shop)}
        own["jobs"] += tuple(self._new.values())
        self.shop = ShopWithEnquiry(**own)
        self._moments = [*(moment for moment in plan.schedule.replanned_at if moment < at), at]
        self._schedule = replace(plan.schedule, replanned_at=self._moments)
        self._ends = completions(plan.shop, plan.schedule)

    def answer(self, solver: Solver, options: Options, by: float | None, started: float) -> Promise:
        """The searches share what is left of the time limit, which counts from `started`."""
        timetable = Timetable(self.shop, self._schedule)
        for job in (job for job in self.shop.parts_first if job.name in self._new):
            timetable.complete(job.name)
        schedule = timetable.schedule
        unmoved, fitted = self._offer(schedule), time.monotonic()
        if violations := check(self.shop, schedule):
            raise SolverError(f"the new orders were fitted in wrongly: {violations[0]}")
        least_seconds = CHECKS_IN_A_SEARCH * (time.monotonic() - fitted)
        seconds_left = started + (options.time_limit or 0) - time.monotonic()

        def search(start: Offer, due: float, heavy: Collection[str], share: float) -> Offer:
            nonlocal seconds_left
            if (seconds := share * seconds_left) < least_seconds:
                return start
            result = self._search(start, due, heavy, solver, replace(options, time_limit=seconds))
            seconds_left -= result.seconds or 0
            return start if result.schedule is None else self._offer(result.schedule)

        found = search(unmoved, self._at, self._ends.keys(), 1 if by is None else 0.5)
        harmless = found if not found.delays and found.completion < unmoved.completion else unmoved
        wanted = None if by is None else harmless if harmless.completion <= by else search(harmless, by, self._new, 1)
        return Promise(unmoved, harmless, by, wanted)

    def _offer(self, schedule: Schedule) -> Offer:
        ends, jobs = completions(self.shop, schedule), self._plan.shop.jobs
        delays = {j.name: later_by(ends[j.name], -max(j.due, self._ends[j.name])) for j in jobs if j.due is not None}
        return Offer(
            Result(self.shop, schedule),
            {name: ends[name] for name in self._orders},
            dict(sorted((pair for pair in delays.items() if pair[1] > 0), key=lambda pair: -pair[1])),
        )

    def _search(self, start: Offer, due: float, heavy: Collection[str], solver: Solver, options: Options) -> Result:
        """For the least tardiness, where the orders have this due date, and other jobs their own or their planned ends.

        The `heavy` jobs weigh so much that the others can gain nothing at their cost.
        """
        started, old, state = time.monotonic(), start.result.schedule, self.shop.state
        assert old is not None
        weight = self._heavy_weight(start)

        def dated(job: Job) -> Job:
            if job.name in self._new:
                own = due if job.name in self._orders else None
                return replace(job, due=own, weight=weight if job.name in heavy else 1)
            if job.due is None:
                return job
            own = max(job.due, self._ends[job.name])
            return replace(job, due=own, weight=weight if job.name in heavy else min(job.weight or 1, weight))

        # Of several orders, it is the last that counts.
        measure = "max_tardiness" if len(self._orders) > 1 and self._orders[0] not in heavy else "tardiness"
        shop = replace(self.shop, jobs=tuple(map(dated, self.shop.jobs)), objective={measure: 1})
        begun = [o for o in old.operations if o.start < self._at or o in state.running]
        moves = [move for move in old.moves if move.start < self._at or move in state.trips]
        setups = OldPlan(start.result, self.shop, {}).setting_up(self._at)
        remainder = Remainder(shop, schedule_from(shop, begun, moves, self._moments), setups)
        return Replanner(remainder, old, started, self._router_for).solve(solver, options, None)

    def _heavy_weight(self, start: Offer) -> int:
        """As much as the objective can hold exactly, if that is less than it takes."""
        span = max(1, (start.result.makespan or 0) - self._at)
        room = EXACT_IN_A_FLOAT / (THOUSAND * THOUSAND * span * len(self.shop.jobs))
        return int(max(1, min(MAX_WEIGHT, room, ceil(span))))
