"""Fits an old schedule to a problem that has changed. Its machines, vehicles and orders stay wherever they can."""

from bisect import bisect_right
from contextlib import suppress

from agvshop.domain.errors import SolverError
from agvshop.domain.results.schedule import Schedule
from agvshop.runtime.plans.building import in_order_of, needed_charges, with_needed_charges
from agvshop.runtime.plans.plan import (
    Plan,
    Times,
    cost_of,
    origin_of,
    with_held_resources,
    with_parts_joined,
    with_plugs,
)
from agvshop.runtime.plans.timing import earliest_times
from agvshop.runtime.problem.problem import Problem

MOST_STEPS_FOR_TWO_TRIES = 10_000


def delayed_plan(problem: Problem, old: Schedule, *, new_work_last: bool = False) -> tuple[Plan, Times]:
    """New work goes in as early as it can or after all the rest, whichever is better."""
    fittings = [_Fitting(problem, old, is_last=new_work_last)]
    if fittings[0].has_new_work and not new_work_last:
        fittings.append(_Fitting(problem, old, is_last=True))
    timed = [candidate for fitting in fittings for candidate in fitting.plans()]
    if not timed:
        raise SolverError("the old plan could not be fitted to the shop")
    return min(timed, key=lambda pair: (cost_of(problem, *pair), pair[1].makespan))


def old_places(problem: Problem, old: Schedule) -> dict[int, int]:
    """For each step that had a machine and may still have it, that machine."""
    steps = _steps_by_name(problem)
    known = ((steps.get((o.job, o.operation)), problem.place_index.get(o.machine, -1)) for o in old.operations)
    return {
        step: place
        for step, place in known
        if step is not None and place in problem.steps[step].times and not problem.steps[step].is_unload
    }


def _steps_by_name(problem: Problem) -> dict[tuple[str | None, int | None], int]:
    return {(problem.shop.jobs[step.job].name, step.number): index for index, step in enumerate(problem.steps)}


def _by_urgency(problem: Problem) -> list[int]:
    """The jobs by release and due date, but each after its parts."""
    keys = [(release, due) for release, due in zip(problem.releases, problem.costs.due, strict=True)]
    for before, after, *_ in sorted(problem.needs, key=lambda arc: problem.ranks[arc.after]):
        part, job = problem.steps[before].job, problem.steps[after].job
        keys[job] = max(keys[job], keys[part])
    return sorted(problem.parts_first, key=keys.__getitem__)


class _Fitting:
    """Every step gets a rough time: its old one, or one that follows its job's. New work is filed in by those."""

    def __init__(self, problem: Problem, old: Schedule, is_last: bool) -> None:
        self.problem, self._steps = problem, _steps_by_name(problem)
        self._homes, count = old_places(problem, old), len(problem.steps)
        self._places, self._pickups, self._starts = [0] * count, [0] * count, [0] * count
        self._queues: list[list[int]] = [[] for _ in range(problem.machines)]
        self._routes: list[list[int]] = [[] for _ in problem.fleet]
        self._charges: dict[int, int] = {}
        self._plugged: dict[int, int] = {}
        self._old_starts: dict[int, int] = {}
        self._old_pickups: dict[int, int] = {}
        self._keep_queues(old)
        self._keep_routes(old)
        self.has_new_work = any(
            not step.is_unload and s not in self._old_starts for s, step in enumerate(problem.steps)
        )
        not_before = max(self._old_starts.values(), default=0) if is_last else 0
        self._ready = [0] * count  # when each step's job can go on after it
        for job in _by_urgency(problem):
            self._place_job(job, not_before)
        self._places = with_parts_joined(problem, self._places)
        self._place_trips()

    def _keep_queues(self, old: Schedule) -> None:
        for operation in (operation for queue in old.queues().values() for operation in queue):
            if (step := self._steps.get((operation.job, operation.operation))) is not None:
                self._starts[step] = self._old_starts[step] = max(0, self.problem.to_ticks(operation.start))
                if step in self._homes:
                    self._places[step] = self._homes[step]
                    self._queues[self._homes[step]].append(step)

    def _keep_routes(self, old: Schedule) -> None:
        problem = self.problem
        for vehicle, moves in old.routes().items():
            charge, chargers = None, problem.fleet[vehicle - 1].chargers
            for move in moves:
                if (step := self._steps.get((move.job, move.operation))) is not None:
                    self._old_pickups[step] = problem.to_ticks(move.start)
                    self._routes[vehicle - 1].append(step)
                    if charge is not None and problem.place_index.get(charge.origin) in chargers:
                        self._charges[step] = problem.chargers.index(problem.place_index[charge.origin])
                        self._plugged[step] = problem.to_ticks(charge.start)
                    charge = None
                charge = move if move.kind == "charge" else charge

    def _place_job(self, job: int, not_before: int) -> None:
        problem, starts = self.problem, self._starts
        for step in problem.jobs[job]:
            arcs, is_new = problem.arcs_into[step], step not in self._old_starts and not problem.steps[step].is_unload
            earlier = [arc.before for arc in arcs if arc.holds_trip]
            ready = max(
                [self._ready[before] for before in earlier]
                + ([problem.releases[job]] if step == problem.jobs[job][0] else [])
            )
            pickup = self._old_pickups.get(step, max(ready, not_before) if is_new else ready)
            pickup = min(pickup, self._old_starts.get(step, pickup))
            pickup = self._pickups[step] = max([0, pickup, *(starts[before] for before in earlier)])
            not_until = max([pickup, *(starts[arc.before] for arc in arcs)])
            if step not in self._homes:
                self._place_step(step, not_until)
            starts[step] = max(not_until, starts[step])
            own = problem.steps[step]
            self._ready[step] = starts[step] + own.times[self._places[step]] + own.wait

    def _place_step(self, step: int, pickup: int) -> None:
        """On the machine on which it would end first, after the operation that is under way there."""
        problem, starts = self.problem, self._starts
        origin, choices = origin_of(problem, self._places, step), []
        for place, time in problem.steps[step].times.items():
            start = self._old_starts.get(step, pickup + problem.carry[origin][place])
            queue = [] if problem.steps[step].is_unload else self._queues[place]
            turn = bisect_right(queue, start, key=starts.__getitem__)
            free = max([start, *(starts[s] + problem.steps[s].times[place] for s in queue[max(0, turn - 1) : turn])])
            if (calendar := problem.calendar(step, place)) is not None:
                free = calendar.earliest(free, time)
            choices.append((problem.end_of(step, place, free), place, self._old_starts.get(step, free)))
        _, self._places[step], starts[step] = min(choices)
        if not problem.steps[step].is_unload:
            queue = self._queues[self._places[step]]
            queue.insert(bisect_right(queue, starts[step], key=starts.__getitem__), step)

    def _place_trips(self) -> None:
        problem, places, pickups = self.problem, self._places, self._pickups
        needed = {s for s, place in enumerate(places) if problem.needs_trip(origin_of(problem, places, s), place)}
        self._routes = [[step for step in route if step in needed] for route in self._routes]
        for step in sorted(needed.difference(*self._routes), key=lambda step: (pickups[step], step)):
            turns = [bisect_right(route, pickups[step], key=pickups.__getitem__) for route in self._routes]
            _, vehicle = min((self._hold_up(step, vehicle, turn), vehicle) for vehicle, turn in enumerate(turns))
            self._routes[vehicle].insert(turns[vehicle], step)

    def _hold_up(self, step: int, vehicle: int, turn: int) -> int:
        """By how much this trip and the vehicle's next would be late."""
        kind, route = self.problem.fleet[vehicle], self._routes[vehicle]
        place, free, delay = kind.place, kind.ready, 0
        for trip in (*route[max(0, turn - 1) : turn], step, *route[turn : turn + 1]):
            origin = origin_of(self.problem, self._places, trip)
            is_before = turn > 0 and trip == route[turn - 1]
            pickup = max(self._pickups[trip], 0 if is_before else free + kind.drives[place][origin])
            delay, place = delay + pickup - self._pickups[trip], self._places[trip]
            free = pickup + kind.loaded(origin, place)
        return delay

    def plans(self) -> list[tuple[Plan, Times]]:
        plan = with_held_resources(
            self.problem, Plan(self._places, self._queues, self._routes, self._charges), self._starts
        )
        # New work among steps that take no time can close a circle, which sorting opens again.
        return self._timed(plan) or self._timed(in_order_of(self.problem, plan, Times((), self._pickups, self._starts)))

    def _timed(self, plan: Plan) -> list[tuple[Plan, Times]]:
        """With the plugs going to whoever comes first, and in their old order. A large plan is timed only once."""
        problem, timed = self.problem, []
        with suppress(SolverError):
            if any(problem.plugs):
                charged = plan._replace(charges=needed_charges(problem, plan))
                as_before = with_plugs(problem, charged, dict(enumerate(self._pickups)) | self._plugged)
                timed.append((as_before, earliest_times(problem, as_before, may_circle=False)))
        with suppress(SolverError):
            if not timed or len(problem.steps) <= MOST_STEPS_FOR_TWO_TRIES:
                plan = with_needed_charges(problem, plan)
                timed.insert(0, (plan, earliest_times(problem, plan)))
        return timed
