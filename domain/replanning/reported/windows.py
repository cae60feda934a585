"""When each task can have happened, given the reports. Reports that cannot all be true are found here."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise
from math import inf

from agvshop.domain.errors import InputError, listed
from agvshop.domain.replanning.reported.tasks import Task
from agvshop.domain.replanning.reported.trips import Errands, least_time
from agvshop.domain.schedule import Move, Operation
from agvshop.domain.shop import Shop
from agvshop.domain.values import to_thousandths

Resource = str | int  # a machine's name, or a vehicle's number


def contradiction(tasks: Iterable[Task], reason: str) -> InputError:
    rows = (task.report.source or f"an earlier report of {task.report.subject}" for task in tasks if task.report)
    return InputError(f"these reports cannot all be true: {listed(dict.fromkeys(rows), '; ')}. {reason}")


def name_of(task: Task) -> str:
    return f"operation {task.number} of job {task.job.name}"


def resource_of(task: Task) -> Resource | None:
    return task.planned.vehicle if isinstance(task.planned, Move) else None if task.is_trip else task.place


class _KnownWork:
    """When one machine is reported to have been busy."""

    def __init__(self, tasks: Iterable[Task]) -> None:
        self._tasks = sorted(tasks, key=lambda task: (task.latest, task.busy_until))
        self._starts = [task.latest for task in self._tasks]
        for first, second in pairwise(self._tasks):
            if second.latest < first.busy_until:
                reason = f"{first.place} cannot have done {name_of(first)} and {name_of(second)} at once"
                raise contradiction([first, second], reason)

    def under_way(self, moment: float) -> Task | None:
        last = self._tasks[index - 1] if (index := bisect_left(self._starts, moment)) else None
        return last if last is not None and moment < last.busy_until else None

    def last_free(self, moment: float) -> float:
        return self._starts[bisect_left(self._starts, moment) - 1] if self.under_way(moment) else moment


def set_limits(shop: Shop, tasks: Sequence[Task]) -> None:
    """The `earliest` and `latest` starts, if all that nobody reported took next to no time."""
    reported = defaultdict(list)
    for task in (task for task in tasks if task.has_begun):
        reported[task.place].append(task)
    known = {machine: _KnownWork(reported[machine]) for machine in shop.machines}
    ends: dict[Task, tuple[float, tuple[Task, ...]]] = {}  # the earliest, and the reports that say so
    for task in tasks:
        own = task.earliest, (task,) * bool(task.earliest)
        task.earliest, causes = max([own, *map(ends.__getitem__, task.before)], key=lambda pair: pair[0])
        if not task.is_trip and (other := known[task.place].under_way(task.earliest)) not in (None, task):
            assert other is not None
            task.earliest, causes = other.busy_until, (*causes[:1], other)
        if task.earliest > task.latest:
            raise contradiction([*causes, task], _too_soon(task, causes))
        if task.known_start is not None:
            task.earliest, causes = task.known_start, (task,)
        end = task.earliest + least_time(shop, task)
        ends[task] = (task.busy_until, (task,)) if task.busy_until > end else (end, causes)
    for task in reversed(tasks):
        task.latest_end = min((after.latest for after in task.after), default=inf)
        if task.is_trip:
            task.latest = max(task.earliest, task.latest_end - task.time)
        elif task.latest_end < task.latest:
            task.latest = known[task.place].last_free(task.latest_end)


def _too_soon(task: Task, causes: Sequence[Task]) -> str:
    if not causes:
        return f"There was no time to bring job {task.job.name} to {task.place} for operation {task.number}"
    cause, carried = causes[0], ", with time for a trip" * any(before.is_trip for before in task.before)
    if cause.report is not None and cause.report.is_waiting:
        return f"Before {name_of(task)} comes {name_of(cause)}, which had not begun"
    return f"For {name_of(task)} to begin so soon, {name_of(cause)} would have had to be over{carried}"


def set_wishes(shop: Shop, tasks: Sequence[Task], errands: Errands) -> None:
    """When each task should start, for those after it in its job and in the plan to keep their times.

    A vehicle is taken to keep its order, so a trip may be wished for though no report depends on it.
    """
    usual_ends: dict[Task, float] = {}
    for task in tasks:
        ready = max([task.earliest, task.release, *(usual_ends[before] + before.wait for before in task.before)])
        ready = ready if task.has_begun or task.is_trip else max(ready, task.planned_start)
        end = min(ready, task.latest) + task.time if task.known_end is None else task.known_end
        usual_ends[task] = min(end, task.latest_end)
    following: dict[Resource | None, Task] = {}
    for task in reversed(_in_planned_order([task for task in tasks if task.has_begun or task.is_trip])):
        end = min([task.latest_end, *(after.wished - task.wait for after in task.after)])
        resource = resource_of(task) if _is_where_planned(task) else None
        if resource is not None and (successor := following.get(resource)) is not None:
            change = errands.approach(task, successor) if task.is_trip else setup_between(shop, task, successor)
            room = successor.wished - min(change, successor.planned_start - task.planned_end)
            # Otherwise it cannot have come first, and the plan's order has not been kept.
            end, resource = (min(end, room), resource) if usual_ends[task] <= room else (end, None)
        if end < inf or task.has_begun:
            following[resource] = task
        task.wished_end = end if task.known_end is None else task.known_end
        task.wished = min(task.latest, max(task.earliest, _wished_start(shop, task)))


def _in_planned_order(tasks: Sequence[Task]) -> list[Task]:
    """But still each after all that it waits for."""
    turns: dict[Task, float] = {}
    for task in tasks:
        turns[task] = max(
            [task.planned_start if task.planned else 0, *(turns.get(before, 0) for before in task.before)]
        )
    return sorted(tasks, key=turns.__getitem__)


def _is_where_planned(task: Task) -> bool:
    return isinstance(task.planned, Move) or (
        isinstance(task.planned, Operation) and task.planned.machine == task.place
    )


def setup_between(shop: Shop, first: Task, second: Task) -> float:
    return to_thousandths(shop.machine(first.place).setup(first.family, second.family))


def _wished_start(shop: Shop, task: Task) -> float:
    if task.known_start is not None or task.wished_end == inf:
        return task.latest
    if task.is_trip or not task.time:
        return task.wished_end - task.time
    in_full = shop.machine(task.place).calendar.before(task.wished_end, task.time)
    # An early end changes less of the plan than an early start, which would pull all that comes before with it.
    may_end_early = task.planned_start + (1 if task.known_end is not None else task.time / 2) <= task.wished_end
    return max(in_full, task.planned_start) if may_end_early else in_full
