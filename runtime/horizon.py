"""How late a schedule can end, if nothing in it waits without cause."""

from functools import cache
from itertools import chain

from agvshop.runtime.problem import Problem

MAX_LEGS_LOOKED_AT = 100_000


def serial_horizon(problem: Problem) -> int:
    """A makespan that leaves room for any decisions: everything in turn, each at its slowest."""
    slowest = max((kind.drives for kind in problem.kinds), key=lambda d: sum(map(sum, d)), default=problem.travel)
    longest_drive = max(map(max, slowest))
    approach = 2 * longest_drive + max(
        (kind.charge_time + kind.by_use(kind.battery or 0) + kind.handling for kind in problem.kinds), default=0
    )
    setups = {machine: max(times.values()) for machine, times in problem.setups.items()}
    free = [*problem.releases, *(kind.ready for kind in problem.kinds), *chain.from_iterable(problem.plugs_free)]
    free += [crew.free[-1] for crew in problem.crews]
    horizon, longest_work = max(free) + sum(step.wait for step in problem.steps), 0
    longest_for = cache(lambda place, time: _longest_for(problem, place, setups.get(place, 0), time))
    for index, step in enumerate(problem.steps):
        work = {place: longest_for(place, time) for place, time in step.times.items()}
        longest_work = max(longest_work, *work.values())
        if problem.transport and problem.leg_count <= MAX_LEGS_LOOKED_AT:
            horizon += approach + max(slowest[origin][to] + work[to] for origin, to in problem.legs(index))
        else:
            horizon += approach + longest_drive + max(work.values())
    return _with_closures(problem, horizon, longest_work)


def _longest_for(problem: Problem, place: int, setup: int, time: int) -> int:
    calendar = problem.calendars.get(place)
    return setup + time if calendar is None else calendar.longest_for(time) + (setup and calendar.longest_for(setup))


def _with_closures(problem: Problem, horizon: int, longest_work: int) -> int:
    """A one-off closure costs its length, and at worst makes the work that it meets begin again."""
    is_simple = all(calendar.pauses and not calendar.repeats for calendar in problem.calendars.values())
    for start, end in sorted(span for calendar in problem.calendars.values() for span in calendar.once if span[1] > 0):
        if start <= horizon:
            horizon += end - max(0, start) + (0 if is_simple else longest_work)
    return horizon
