"""The earliest times that keep a plan's orders, by longest paths. No measure gains from any later ones."""

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from itertools import chain, pairwise

from agvshop.domain.errors import SolverError
from agvshop.domain.values import MAX_PERIODS
from agvshop.runtime.plans.plan import Plan, Times, setups_of, trips_of
from agvshop.runtime.problem.calendars import OpenHours
from agvshop.runtime.problem.problem import Problem

# Each step has three events.
CHARGE, PICKUP, START, EVENTS = range(4)


def earliest_times(problem: Problem, plan: Plan, not_before: Times | None = None, *, may_circle: bool = True) -> Times:
    """Without `may_circle`, orders that go round in a circle are refused at once, even if it takes no time."""
    network = _Network(EVENTS * len(problem.steps))
    times = network.times
    if not_before is not None:
        times[CHARGE::EVENTS], times[PICKUP::EVENTS], times[START::EVENTS] = not_before[:EVENTS]
    _add_jobs(network, problem, plan)
    _add_machines(network, problem, plan)
    _add_crews(network, problem, plan)
    _add_vehicles(network, problem, plan)
    network.push_later(may_circle)
    starts = times[START::EVENTS]
    completions = [problem.completion_of(job[-1], plan.places[job[-1]], starts[job[-1]]) for job in problem.jobs]
    return Times(times[CHARGE::EVENTS], times[PICKUP::EVENTS], starts, completions)


class _Network:
    def __init__(self, size: int) -> None:
        self.times = [0] * size
        self.successors: list[list[tuple[int, int, int]]] = [[] for _ in range(size)]
        # For an operation's start: its calendar and its time. A lag from there counts only open time.
        self.operations: dict[int, tuple[OpenHours, int]] = {}

    def add(self, before: int | None, after: int, lag: int, wait: int = 0) -> None:
        """With nothing before it, the lag counts from time 0. A `wait` follows the lag, and heeds no calendar."""
        if before is None:
            self.times[after] = max(self.times[after], lag)
        else:
            self.successors[before].append((after, lag, wait))

    def push_later(self, may_circle: bool) -> None:
        waiting = [0] * len(self.times)
        for arcs in self.successors:
            for after, _, _ in arcs:
                waiting[after] += 1
        ready = deque(event for event, count in enumerate(waiting) if count == 0)
        while ready:
            event = ready.popleft()
            self._pass_on(event)
            for after, _, _ in self.successors[event]:
                waiting[after] -= 1
                if waiting[after] == 0:
                    ready.append(after)

        # Events that take no time may wait for each other in a circle, which the rules allow.
        # Their machines must then be open at once, which can take some rounds more.
        rest = [event for event, count in enumerate(waiting) if count]
        for _ in range(len(rest) + 1 + MAX_PERIODS * bool(self.operations) if may_circle or not rest else 0):
            if not sum(map(self._pass_on, rest)):
                return
        raise SolverError("the solver's orders of machines and vehicles contradict each other")

    def _pass_on(self, event: int) -> bool:
        """Returns whether that made anything later."""
        times, is_later = self.times, False
        calendar, work = self.operations.get(event, (None, 0))
        if calendar is not None:
            times[event] = calendar.earliest(times[event], work)
        for after, lag, wait in self.successors[event]:
            time = wait + (times[event] + lag if calendar is None else calendar.after(times[event], lag))
            if times[after] < time:
                times[after], is_later = time, True
        return is_later


def _add_jobs(network: _Network, problem: Problem, plan: Plan) -> None:
    for index, (step, place) in enumerate(zip(problem.steps, plan.places, strict=True)):
        event = EVENTS * index
        network.add(event + PICKUP, event + START, 0)
        if step.previous is None:
            network.add(None, event + PICKUP, problem.releases[step.job])
        if (calendar := problem.calendar(index, place)) is not None:
            network.operations[event + START] = calendar, step.times[place]
    for before, after, lag, holds_trip in problem.arcs:
        work = problem.steps[before].times[plan.places[before]]
        network.add(EVENTS * before + START, EVENTS * after + (PICKUP if holds_trip else START), work, lag)


def _add_machines(network: _Network, problem: Problem, plan: Plan) -> None:
    for machine, before, step, setup in setups_of(problem, plan):
        if before is not None:
            network.add(EVENTS * before + START, EVENTS * step + START, problem.steps[before].times[machine] + setup)
        elif setup:
            calendar = problem.calendars.get(machine)
            network.add(None, EVENTS * step + START, setup if calendar is None else calendar.after(0, setup))


def _add_queues(
    network: _Network,
    event: int,
    queues: Sequence[Sequence[int]],
    free: Iterable[Sequence[int]],
    length: Callable[[int], int],
) -> None:
    """Those of the members of some pools, each of which is `free` from a moment on."""
    for queue, since in zip(queues, chain.from_iterable(free), strict=False):
        for first in queue[:1]:
            network.add(None, EVENTS * first + event, since)
        for before, after in pairwise(queue):
            network.add(EVENTS * before + event, EVENTS * after + event, length(before))


def _add_crews(network: _Network, problem: Problem, plan: Plan) -> None:
    free = (crew.free for crew in problem.crews)
    _add_queues(network, START, plan.members, free, lambda step: problem.steps[step].times[plan.places[step]])


def _add_vehicles(network: _Network, problem: Problem, plan: Plan) -> None:
    trips = {trip.step: trip for trip in trips_of(problem, plan)}
    for trip in trips.values():
        event, to_charger = EVENTS * trip.step, trip.kind.to_charger(trip.source, trip.charger)
        if trip.previous is None:
            network.add(None, event + CHARGE, trip.kind.ready + to_charger)
        else:
            network.add(EVENTS * trip.previous + PICKUP, event + CHARGE, trips[trip.previous].loaded + to_charger)
        network.add(event + CHARGE, event + PICKUP, trip.approach - to_charger)
        network.add(event + PICKUP, event + START, trip.loaded)
    _add_queues(network, CHARGE, plan.plugs, problem.plugs_free, lambda step: trips[step].charge)
