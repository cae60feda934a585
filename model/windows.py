"""Time windows that follow from each job's own path, with nothing else in its way."""

from bisect import bisect_right
from typing import NamedTuple

from agvshop.runtime.horizon import serial_horizon
from agvshop.runtime.plan import Plan, cost_of
from agvshop.runtime.problem import Problem
from agvshop.runtime.timing import earliest_times


class Windows(NamedTuple):
    """For each step and eligible place: the least time before the step starts there, and after it ends."""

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
        """The least time from the step's start to the end of its job."""
        return min(time + self.tails[step][place] for place, time in problem.steps[step].times.items())

    def after_pickup(self, problem: Problem, step: int) -> int:
        times, tails = problem.steps[step].times, self.tails[step]
        return min(problem.carry[origin][to] + times[to] + tails[to] for origin, to in problem.legs(step))

    def margin(self, machine: int, steps: list[int]) -> int:
        """Time that can be added to the machine's load in a bound on the makespan."""
        margin = min(self.heads[step][machine] for step in steps) + min(self.tails[step][machine] for step in steps)
        # A remote machine may stay unused, and the sum must be a valid bound even then.
        return min(margin, self.longest_job)


def time_windows(problem: Problem) -> Windows:
    """Heads heed the calendars. Tails cannot, since nobody knows when they begin."""
    carry, steps = problem.carry, problem.steps
    heads: list[dict[int, int]] = [{} for _ in steps]
    tails: list[dict[int, int]] = [dict.fromkeys(step.times, 0) for step in steps]
    fleet_ready, completions = min((kind.ready for kind in problem.kinds), default=0), []
    for job, place, release in zip(problem.jobs, problem.job_places, problem.releases, strict=True):
        ready = [(place, release)]
        for step in job:
            for to, work in steps[step].times.items():
                arrival = min([time if at == to else max(time, fleet_ready) + carry[at][to] for at, time in ready])
                calendar = problem.calendar(step, to)
                heads[step][to] = arrival if calendar is None else calendar.earliest(arrival, work)
            ready = _that_matter(problem, [(to, problem.end_of(step, to, head)) for to, head in heads[step].items()])
        completions.append(min(time for _, time in ready))
        for step in reversed(job[:-1]):
            rest = _that_matter(problem, [(to, t + tails[step + 1][to]) for to, t in steps[step + 1].times.items()])
            tails[step] = {at: min([carry[at][to] + time for to, time in rest]) for at in steps[step].times}
    return Windows(heads, tails, completions)


def _that_matter(problem: Problem, times: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """Of places and their times. With no transport, that is only the least."""
    return times if problem.transport else [min(times, key=lambda pair: pair[1])]


def horizon_of(problem: Problem, start: Plan | None) -> int:
    """A time by which some optimal schedule is over, and so is the start."""
    if start is None:
        return serial_horizon(problem)
    times, costs = earliest_times(problem, start), problem.costs
    if problem.shop.minimises_makespan:
        return times.makespan
    soonest, ceiling = time_windows(problem).completions, cost_of(problem, start, times)
    least_sum, longest = sum(costs.of_job(*job) for job in enumerate(soonest)), max(soonest)
    moments = range(max(times.makespan, serial_horizon(problem)) + 1)

    def latest(job: int) -> int:
        """Any later, and this job alone would make a schedule worse than the start."""
        others = least_sum - costs.of_job(job, soonest[job])

        def cost(end: int) -> int:
            return others + costs.of_job(job, end) + costs.peak_of(job, end) + costs.makespan * max(end, longest)

        return bisect_right(moments, ceiling, key=cost) - 1

    return max(map(latest, range(len(problem.jobs))))
