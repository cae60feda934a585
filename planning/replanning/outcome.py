"""One replan from end to end: the state, any freeze, the search, and what has changed."""

from dataclasses import replace
from math import inf

import msgspec

from agvshop.domain.changes import Replanning
from agvshop.domain.errors import InputError
from agvshop.domain.measures import completions, objective_value, schedule_from
from agvshop.domain.result import Result
from agvshop.domain.schedule import Schedule
from agvshop.domain.shop import Shop
from agvshop.domain.values import format_time, later_by
from agvshop.planning.replanning.freezing import RouterFor, frozen
from agvshop.planning.replanning.own_past import after_own_past
from agvshop.planning.replanning.remainder import Remainder
from agvshop.planning.replanning.replanner import OnProgress, Replanner, Stabiliser
from agvshop.planning.replanning.situation import Situation
from agvshop.planning.replanning.standing import RunningFloor
from agvshop.runtime.run import Solver
from agvshop.runtime.runner import Interrupted, Options


class Replan:
    """`shop` is the one that the result will have."""

    def __init__(self, now: Situation) -> None:
        self._now, self._events = now, now.events
        if (kept := after_own_past(now)) is not None:
            self._remainder, done_again = kept
        else:
            floor = RunningFloor(now)
            state, done_again = floor.shop.state, floor.done_again
            self._remainder = Remainder(floor.shop, schedule_from(floor.shop, state.running, state.trips, [now.at]))
            self._events = msgspec.structs.replace(now.events, assumed=floor.assumed, gone=floor.gone)
        self.shop = self._remainder.whole_shop
        again = tuple((job, [*self.shop.job(job).all_numbers].index(number) + 1) for job, number in done_again)
        self._events = msgspec.structs.replace(self._events, done_again=again)
        self._require_down_from_now()

    def _require_down_from_now(self) -> None:
        """A vehicle or a charger has no calendar, so it can be down only from the moment when it is next free."""
        now, shop = self._now, self.shop
        free = dict.fromkeys(shop.layout.plugs, now.at) | {v.name: max(now.at, v.ready) for v in shop.fleet.members}
        for move in self._remainder.settled.moves:
            name = shop.fleet.members[move.vehicle - 1].name
            free[name] = max(free[name], move.end)
        is_instant = any(v.battery is not None and not v.charge_time and not v.charge_ratio for v in shop.fleet.members)
        for breakdown in sorted(now.events.down, key=lambda own: own.start):
            if (name := breakdown.machine) not in free or name in shop.machines:
                continue
            if breakdown.start > free[name] and breakdown not in now.old.events.down:
                raise InputError(
                    f"{name} is down from time {format_time(breakdown.start)}, but a vehicle or a charger can be down "
                    f"only from now or from the end of the move under way, which is time {format_time(free[name])}; "
                    "replan when it goes down"
                )
            if is_instant and name in shop.layout.plugs and breakdown.end > now.at:
                raise InputError(f"the charger {name} cannot be down, since a charge that takes no time needs no plug")
            free[name] = max(free[name], breakdown.end)

    def solve(
        self,
        solver: Solver,
        options: Options,
        freeze: float,
        started: float,
        router_for: RouterFor,
        stabiliser: Stabiliser,
        on_progress: OnProgress,
    ) -> Result:
        remainder, old = self._remainder, self._now.old.in_terms_of(self.shop)
        if freeze:
            remainder = frozen(remainder, old, later_by(self._now.at, freeze), router_for)
        planned = {(o.job, o.operation): o.start for o in old.operations}
        added = set(remainder.settled.operations) - set(self._remainder.settled.operations) if freeze else set()
        count = sum(planned.get((o.job, o.operation), inf) < self._now.at + freeze for o in added)
        replanner = Replanner(remainder, old, started, router_for, stabiliser)
        try:
            return self._described(replanner.solve(solver, options, on_progress), replanner, count)
        except Interrupted as interrupt:
            raise Interrupted(self._described(interrupt.result, replanner, count)) from None

    def _described(self, result: Result, replanner: Replanner, frozen_operations: int) -> Result:
        if result.schedule is None:
            return result
        old = self._now.old
        were_late = _late_jobs(old.shop, old.schedule)
        events: Replanning = msgspec.structs.replace(
            self._events,
            delayed_objective=objective_value(self.shop, replanner.plans[0]),
            moved=replanner.moved(result.schedule),
            newly_late=tuple(job for job in _late_jobs(self.shop, result.schedule) if job not in were_late),
            frozen=frozen_operations,
        )
        given = "this past and this frozen work" if frozen_operations else "this past"
        source = f"{(result.bound_source or '')[:130]}, for plans with {given}"
        return replace(result, replanning=events, bound_source=source)


def _late_jobs(shop: Shop, schedule: Schedule) -> dict[str, None]:
    ends = completions(shop, schedule)
    return {job.name: None for job in shop.jobs if job.due is not None and later_by(ends[job.name], -job.due) > 0}
