"""How soon each step can start with nothing in its way, and how late a schedule can end."""

from collections.abc import Mapping
from functools import cache
from itertools import chain
from typing import NamedTuple

from agvshop.runtime.problem.problem import Problem
from agvshop.runtime.problem.steps import Arc


class Windows(NamedTuple):
    """For each step and eligible place: the least time before the step starts there, and after it ends.

    Both follow the arcs through an assembly, so a tail lasts until the makespan and not just to the end of its job.
    """

    heads: list[dict[int, int]]
    tails: list[dict[int, int]]
    completions: list[int]  # each job's earliest

    @property
    def longest_job(self) -> int:
        return max(self.completions)

    def earliest_pickup(self, problem: Problem, step: int) -> int:
        arcs = (arc for arc in problem.arcs_into[step] if arc.holds_trip)
        return max(
            [problem.releases[problem.steps[step].job], *(self._earliest_end(problem, a.before) + a.lag for a in arcs)]
        )

    def _earliest_end(self, problem: Problem, step: int) -> int:
        return min(self.heads[step][place] + time for place, time in problem.steps[step].times.items())

    def after_start(self, problem: Problem, step: int) -> int:
        """The least time from the step's start to the makespan."""
        return min(time + self.tails[step][place] for place, time in problem.steps[step].times.items())

    def after_pickup(self, problem: Problem, step: int) -> int:
        times, tails = problem.steps[step].times, self.tails[step]
        return min(problem.carry[origin][to] + times[to] + tails[to] for origin, to in problem.legs(step))

    def margin(self, machine: int, steps: list[int]) -> int:
        """Time that can be added to the machine's load in a bound on the makespan."""
        margin = min(self.heads[step][machine] for step in steps) + min(self.tails[step][machine] for step in steps)
        # A remote machine may stay unused, and the sum must be a valid bound even then.
        return min(margin, self.longest_job)


class Past(NamedTuple):
    """What has begun by `now`, in ticks."""

    now: int
    machines_free: Mapping[int, int]
    jobs: Mapping[int, tuple[int, int, int]]  # how many of its steps are behind it, where it is, and when it can go on


def earliest_completions(problem: Problem, past: Past) -> list[int]:
    """For each job, if from now on it had the shop to itself. Set-ups and empty drives are left out."""
    windows = Windows([{} for _ in problem.steps], [], [0] * len(problem.jobs))
    for job in problem.parts_first:
        _add_heads(problem, windows, job, past)
    return windows.completions


def time_windows(problem: Problem) -> Windows:
    """Heads heed the calendars. Tails cannot, since nobody knows when they begin."""
    steps = problem.steps
    windows = Windows([{} for _ in steps], [dict.fromkeys(s.times, s.wait) for s in steps], [0] * len(problem.jobs))
    for job in problem.parts_first:
        _add_heads(problem, windows, job, Past(0, {}, {}))
    for job in reversed(problem.parts_first):
        _add_tails(problem, windows, job)
    return windows


def _add_heads(problem: Problem, windows: Windows, job: int, past: Past) -> None:
    carry, fleet_ready = problem.carry, max(past.now, min((kind.ready for kind in problem.kinds), default=0))
    done, place, since = past.jobs.get(job, (0, problem.job_places[job], problem.releases[job]))
    ready = [(place, since)]
    for index in problem.jobs[job][done:]:
        step, heads, parts = problem.steps[index], windows.heads[index], _needs_of(problem, index)
        if stored := [windows.completions[problem.steps[arc.before].job] for arc in parts if arc.holds_trip]:
            ready = [(at, max(time, *stored)) for at, time in ready]
        carried = [windows.heads[arc.before] for arc in parts if not arc.holds_trip]
        for to, work in step.times.items():
            arrival = min([time if at == to else max(time, fleet_ready) + carry[at][to] for at, time in ready])
            arrival = max(arrival, *(part[to] for part in carried)) if carried else arrival
            if past.now and not step.is_unload:
                arrival = max(arrival, past.now, past.machines_free.get(to, 0))
            calendar = problem.calendar(index, to)
            heads[to] = arrival if calendar is None else calendar.earliest(arrival, work)
        ready = _that_matter(problem, [(to, problem.completion_of(index, to, head)) for to, head in heads.items()])
    windows.completions[job] = min(time for _, time in ready)


def _add_tails(problem: Problem, windows: Windows, job: int) -> None:
    """Each step passes its own on to all that it waits for."""
    carry, tails = problem.carry, windows.tails
    for index in reversed(problem.jobs[job]):
        step = problem.steps[index]
        from_start = {to: time + tails[index][to] for to, time in step.times.items()}
        rest = _that_matter(problem, list(from_start.items()))
        from_pickup = {at: min([carry[at][to] + time for to, time in rest]) for at in problem.origins(index)}
        if step.previous is not None:
            wait = problem.steps[step.previous].wait
            tails[step.previous] = {at: wait + time for at, time in from_pickup.items()}
        for before, _, lag, holds_trip in _needs_of(problem, index):
            for at, tail in tails[before].items():
                tails[before][at] = max(tail, lag + (min(from_pickup.values()) if holds_trip else from_start[at]))


def _needs_of(problem: Problem, step: int) -> list[Arc]:
    return (
        [arc for arc in problem.arcs_into[step] if arc.before != problem.steps[step].previous] if problem.needs else []
    )


def _that_matter(problem: Problem, times: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """Of places and their times. With no transport, that is only the least."""
    return times if problem.transport else [min(times, key=lambda pair: pair[1])]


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
