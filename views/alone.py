"""How soon a job could be complete with the whole shop to itself. Times are in thousandths."""

from collections.abc import Mapping
from functools import cache

from agvshop.domain.activities import Move
from agvshop.domain.job import Job
from agvshop.domain.result import Result
from agvshop.domain.schedule import Schedule
from agvshop.domain.values import to_thousandths
from agvshop.views.critical_path import items_by_job
from agvshop.views.usage import schedule_of


class Alone:
    """From now on, after all that has begun.

    Set-ups, empty drives and a job's parts getting in each other's way are left out, so no plan is sooner.
    """

    def __init__(self, result: Result) -> None:
        shop, schedule, now = result.shop, schedule_of(result), result.now
        self._shop, self._arrivals, self._now = shop, dict[str, Mapping[str, float]](), to_thousandths(now)
        begun = [o for o in schedule.operations if o.start < now or o in shop.state.running]
        self._begun = items_by_job(Schedule(begun, [move for move in schedule.moves if move.start < now], 0))
        self._free = {o.machine: to_thousandths(o.end) for o in sorted(begun, key=lambda o: o.end)}
        self._kinds = {(vehicle.speed, vehicle.handling): vehicle for vehicle in shop.fleet.members}.values()
        self._carry = cache(self._quickest_trip)

    def is_late(self, job: Job) -> bool:
        wanted, found = [job.name], {job.name}
        for name in wanted:
            parts = {need.job for need in self._shop.job(name).needs} - found - self._arrivals.keys()
            wanted += parts
            found |= parts
        for own in (own for own in self._shop.parts_first if own.name in found) if job.needs else [job]:
            self._arrivals[own.name] = self._ends(own)
        return job.due is not None and min(self._arrivals[job.name].values()) > to_thousandths(job.due)

    def _quickest_trip(self, origin: str, target: str) -> float:
        time = self._shop.layout.time(origin, target)
        trips = (to_thousandths(vehicle.drive(time)) + to_thousandths(vehicle.handling) for vehicle in self._kinds)
        return 0 if origin == target else min(trips, default=0)

    def _reach(self, ready: Mapping[str, float], target: str) -> float:
        return min(
            moment if place == target else max(moment, self._now) + self._carry(place, target)
            for place, moment in ready.items()
        )

    def _ends(self, job: Job) -> Mapping[str, float]:
        """For each place where it can be complete, how soon."""
        shop = self._shop
        ready: Mapping[str, float] = {job.at or shop.layout.load: to_thousandths(job.release)}
        done = 0
        for last in self._begun.get(job.name, [])[-1:]:
            is_trip, number = isinstance(last, Move), last.operation or 0
            end: float = to_thousandths(last.end) + (0 if is_trip else to_thousandths(job.wait_after(number)))
            done, ready = number - is_trip, {last.target if isinstance(last, Move) else last.machine: end}
        for number, times in enumerate(job.operations[done:], done + 1):
            needs, ends = [need for need in job.needs if need.operation == number], {}
            stored = [min(self._arrivals[need.job].values()) for need in needs if not need.carried]
            ready = {place: max([moment, *stored]) for place, moment in ready.items()}
            for name, time in times.items():
                start = max(self._reach(r, name) for r in [ready, *(self._arrivals[n.job] for n in needs if n.carried)])
                start = max(start, self._now, self._free.get(name, 0))
                _, end = shop.machine(name).calendar.span(start, to_thousandths(time), shop.machine(name).pauses)
                ends[name] = end + to_thousandths(job.wait_after(number))
            ready = ends
        unload = None if job.name in shop.destinations else shop.layout.unload
        return ready if unload is None else {unload: self._reach(ready, unload)}
