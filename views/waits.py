"""Where a job really waits in a plan, whether or not it would gain by not waiting there."""

from collections.abc import Iterator
from typing import NamedTuple

from agvshop.domain.activities import Operation
from agvshop.domain.calendar import Calendar
from agvshop.domain.job import Job
from agvshop.domain.measures import completions
from agvshop.domain.result import Result
from agvshop.domain.values import from_thousandths, later_by, to_thousandths
from agvshop.views.critical_path import awaited_parts, items_by_job
from agvshop.views.spans import closed_time
from agvshop.views.times import duration
from agvshop.views.usage import breakdowns_of, schedule_of

WAITS_SHOWN, PARTS_FOLLOWED = 2, 3


class Wait(NamedTuple):
    """At a `machine`, for a `part`, or else for a vehicle. A machine's includes the pauses of the operation."""

    length: float
    start: float
    end: float
    machine: str | None = None
    part: str | None = None


class Waits:
    """For a valid schedule."""

    def __init__(self, result: Result) -> None:
        self._shop, self._down = result.shop, breakdowns_of(result)
        self._items, self._ends = items_by_job(schedule_of(result)), completions(result.shop, schedule_of(result))
        self._parts, self._queues = awaited_parts(result.shop, self._items), schedule_of(result).queues()

    def longest(self, job: str, count: int = WAITS_SHOWN) -> list[Wait]:
        waits = (wait for wait in self._of(self._shop.job(job)) if wait.length > 0)
        return sorted(waits, key=lambda wait: -wait.length)[:count]

    def _of(self, job: Job) -> Iterator[Wait]:
        ready, idle = max(job.release, self._shop.state.at), None
        for item in self._items.get(job.name, ()):
            part = max(self._parts.get(id(item), ()), key=self._ends.__getitem__, default=None)
            if part is not None and self._ends[part] > ready:
                yield Wait(later_by(self._ends[part], -ready), ready, self._ends[part], part=part)
                ready = self._ends[part]
            if isinstance(item, Operation):
                work = job.operations[item.operation - 1][item.machine]
                wait = Wait(later_by(item.end, -later_by(ready, work)), ready, item.end, item.machine)
                yield wait._replace(length=later_by(wait.length, idle.length), start=idle.start) if idle else wait
                ready, idle = later_by(item.end, job.wait_after(item.operation)), None
                continue
            # A trip may be made just in time. So a vehicle is blamed only if the machine was waiting too.
            wait, ready = Wait(later_by(item.start, -ready), ready, item.start), item.end
            if (item.operation or 0) <= len(job.operations) and not self._was_free(item.target, wait):
                idle = wait
            else:
                yield wait

    def _was_free(self, machine: str, wait: Wait) -> bool:
        """For most of that time."""
        spans = [(max(o.start, wait.start), min(o.end, wait.end)) for o in self._queues.get(machine, ())]
        taken = sum(b - a - closed_time(self._shop, machine, a, b) for a, b in spans if a < b)
        return 2 * (taken + closed_time(self._shop, machine, wait.start, wait.end)) < wait.length

    def describe(self, wait: Wait, depth: int = 0) -> str:
        shop, length = self._shop, duration(self._shop, wait.length)
        if wait.part is not None:
            causes = self.longest(wait.part, 1) if depth < PARTS_FOLLOWED else []
            return f"{length} for its part {wait.part}" + "".join(
                f", which waits {self.describe(own, depth + 1)}" for own in causes
            )
        if wait.machine is None:
            return f"{length} for a vehicle"
        span = to_thousandths(wait.start), to_thousandths(wait.end)
        down = from_thousandths(int(Calendar(self._down.get(wait.machine, ())).closed_time(*span)))
        closed = min(wait.length, closed_time(shop, wait.machine, wait.start, wait.end))
        states = {"down": min(down, closed), "closed": later_by(closed, -down), "taken": later_by(wait.length, -closed)}
        details = ", ".join(f"{state} for {duration(shop, time)}" for state, time in states.items() if time > 0)
        return f"{length} at {wait.machine}" + f" ({details})" * bool(closed)
