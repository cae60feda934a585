"""Plays the plan up to a moment, around the facts. Each task starts as planned if it can, and otherwise later.

A task that a report depends on starts in time whatever stands in its way. That is then put off or cut short.
"""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import islice
from math import inf

from agvshop.domain.replanning.reported.tasks import Task, end_of
from agvshop.domain.replanning.reported.trips import Errands
from agvshop.domain.replanning.reported.windows import Resource, contradiction, resource_of, setup_between
from agvshop.domain.shop import Shop
from agvshop.domain.values import to_thousandths

CALLED_AT_ONCE = 4


class Replay:
    def __init__(self, shop: Shop, tasks: Sequence[Task], errands: Errands, until: float, *, may_pass: bool) -> None:
        """Without `may_pass`, each vehicle makes its trips in the planned order, and as soon as it can."""
        self._shop, self._errands, self._until, self._may_pass = shop, errands, until, may_pass
        self._tasks = sorted(tasks, key=lambda task: (task.planned_start, task.planned_end))
        self._ranks = {task: rank for rank, task in enumerate(self._tasks)}
        self._agenda: list[tuple[float, bool, int]] = []
        self._waiting: dict[Task, None] = {}  # Operations whose jobs are ready, but that cannot start.
        self._queues: dict[str, list[Task]] = defaultdict(list)
        self._holders: dict[str, list[Task]] = defaultdict(list)  # by crew
        self._lines: dict[Resource | None, dict[Task, None]] = defaultdict(dict)  # of those that let another go first
        self._pressing: dict[Resource | None, list[Task]] = defaultdict(list)  # The most pressing is the last.
        for task in sorted(tasks, key=lambda task: (task.wished, self._ranks[task]), reverse=True):
            self._pressing[resource_of(task)] += [task] * (task.wished < inf)

    def run(self) -> None:
        """Gives each task that has started its `start` and `end`."""
        for task in self._tasks:
            for moment in {task.wished, task.latest, inf if task.before else self._ready(task)}:
                self._look_again([task], moment)
        while self._agenda:
            now, _, rank = heapq.heappop(self._agenda)
            if (task := self._tasks[rank]).start is None:
                self._try(task, now)
            if task.start is None and now == task.wished:
                self._call_next(resource_of(task), now + 1)

    def _look_again(self, tasks: Iterable[Task], moment: float) -> None:
        for task in tasks:
            if moment < self._until or moment <= task.latest < inf:
                # What takes no time goes first, since it keeps nothing else waiting.
                heapq.heappush(self._agenda, (moment, task.time > 0, self._ranks[task]))

    def _try(self, task: Task, now: float) -> None:
        if now >= task.latest:
            self._clear_the_job(task, now)
        elif any(before.start is None for before in task.before):
            return
        elif now < (ready := self._ready(task)):
            self._look_again([task], ready)
            return
        rival = self._rival(task, now)
        if task.is_trip:
            has_turn = rival is None or self._may_pass or now >= task.wished
            start = now if has_turn and self._errands.try_trip(task, now, rival) else inf
        elif (start := self._try_operation(task, now, rival)) > now:
            self._waiting[task] = None
        if start == inf and rival is not None:
            self._lines[resource_of(task)][task] = None
        if start > now:
            self._look_again([task], start)
            return
        self._waiting.pop(task, None)
        self._look_again(task.after, now)
        self._call_next(resource_of(task), now)

    def _call_next(self, resource: Resource | None, now: float) -> None:
        """Only a few of those in line are tried at a time, or a long line would be tried over and over."""
        line = self._lines[resource]
        called = [*islice(line, CALLED_AT_ONCE), *filter(line.__contains__, self._most_pressing(resource, now))]
        for task in called:
            line.pop(task, None)
        self._look_again(called, now)

    def _most_pressing(self, resource: Resource | None, now: float) -> list[Task]:
        """One, or none. A trip that no report depends on presses only until its time has passed."""
        tasks = self._pressing[resource] if resource is not None else []
        while tasks and (tasks[-1].start is not None or (tasks[-1].wished < now and not tasks[-1].has_begun)):
            tasks.pop()
        return tasks[-1:]

    def _ready(self, task: Task) -> float:
        awaited = (before.end + before.wait for before in task.before)
        is_hurried = task.is_trip and task.wished < inf and not self._may_pass
        return max(0 if is_hurried else min(task.planned_start, task.wished), task.earliest, task.release, *awaited)

    def _rival(self, task: Task, now: float) -> Task | None:
        """A more pressing task of its machine or vehicle, which it must not hold up."""
        rival = next(iter(self._most_pressing(resource_of(task), now)), task)
        if rival is task or (task.has_begun and rival.wished >= task.wished):
            return None
        is_as_planned = now == task.planned_start and task.planned_end <= rival.planned_start <= rival.wished
        return None if is_as_planned and task.is_trip else rival

    def _clear_the_job(self, task: Task, now: float) -> None:
        for before in task.before:
            if before.start is None:
                self._try(before, now)
            if before.end > now:
                self._cut_short(before, now)

    def _try_operation(self, task: Task, now: float, rival: Task | None) -> float:
        """Returns when to try again, or `now` if it has started."""
        queue, end = self._queues[task.place], self._end(task, now)
        if now >= task.wished:
            self._make_room(task, now, is_forced=now >= task.latest)
        if now < task.latest:
            if (start := self._first_start(task, now, end)) > now:
                return start
            if rival is not None and self._holds_up(task, now, end, rival):
                return inf
        elif end > now and (busy := self._in_the_way(task, now)):
            if task.busy_until > now:
                crews = " or ".join(self._crews(task))
                raise contradiction([*busy, task], f"They need more of crew {crews} at once than there are")
            end = now
        task.start, task.end = now, end
        queue.insert(len(queue) - bool(queue and queue[-1].end > now), task)
        for crew in self._crews(task) if end > now else ():
            self._holders[crew].append(task)
        return now

    def _holds_up(self, task: Task, now: float, end: float, rival: Task) -> bool:
        if (now, end) == (task.planned_start, task.planned_end) and end <= rival.planned_start <= rival.wished:
            return False
        calendar = self._shop.machine(task.place).calendar
        return calendar.after(end, setup_between(self._shop, task, rival)) > rival.wished

    def _end(self, task: Task, start: float) -> float:
        if task.known_end is not None:
            return task.known_end
        end = max(task.busy_until, end_of(self._shop.machine(task.place), start, task.time))
        return end if end <= task.wished_end else self._end_by(task, start, task.wished_end)

    def _end_by(self, task: Task, start: float, moment: float) -> float:
        """Work that is cut short ends while its machine is open."""
        closed = list(self._shop.machine(task.place).calendar.closed_within(start, moment))
        return max(start, task.busy_until, closed[-1][0] if closed and closed[-1][1] == moment else moment)

    def _first_start(self, task: Task, now: float, end: float) -> float:
        machine, queue = self._shop.machine(task.place), self._queues[task.place]
        free, family = (queue[-1].end, queue[-1].family) if queue else (0, machine.family)
        start = max(now, machine.calendar.after(free, to_thousandths(machine.setup(family, task.family))))
        start = machine.calendar.next_open(start)
        if start == now and not machine.pauses:  # Only a reported end can show that it ran into closed time.
            openings = (opens for _, opens in machine.calendar.closed_within(now, end) if opens != task.known_end)
            start = next(openings, now)
        return max(start, min((other.end for other in self._in_the_way(task, now)), default=0) * (end > now))

    def _crews(self, task: Task) -> Sequence[str]:
        return self._shop.crews_of(task.job.name, task.number, task.place) if self._shop.crews else ()

    def _in_the_way(self, task: Task, now: float) -> list[Task]:
        """The operation on its machine, or else those that hold all of one of its crews."""
        if running := [other for other in self._queues[task.place][-1:] if other.end > now]:
            return running
        for crew in self._crews(task):
            self._holders[crew] = [other for other in self._holders[crew] if now < other.end]
            if len(self._holders[crew]) >= self._shop.crews[crew]:
                return self._holders[crew]
        return []

    def _make_room(self, task: Task, now: float, *, is_forced: bool) -> None:
        """Operations that need not have begun yet are put off. Then, if need be, those that may have ended are cut."""
        while others := self._in_the_way(task, now):
            if movable := [o for o in others if not o.has_begun or (is_forced and now < min(o.latest, o.busy_until))]:
                self._put_off(max(movable, key=lambda other: (other.latest, other.start)), now)
            elif is_forced and (unfinished := [other for other in others if other.busy_until <= now]):
                self._cut_short(min(unfinished, key=lambda other: other.end), now)
            else:
                return

    def _put_off(self, task: Task, now: float) -> None:
        self._queues[task.place].remove(task)
        for crew in self._crews(task):
            self._holders[crew].remove(task)
        task.start, task.end = None, inf
        self._look_again([task, *self._waiting], now + 1)

    def _cut_short(self, task: Task, now: float) -> None:
        assert task.start is not None
        task.end = self._end_by(task, task.start, now)
        self._look_again([*task.after, *self._waiting], now)
