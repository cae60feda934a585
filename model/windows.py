"""Time windows that follow from each job's own path, with nothing else in its way."""

from typing import NamedTuple

from agvshop.runtime.plan import Plan, earliest_times
from agvshop.runtime.problem import Problem


class Windows(NamedTuple):
    """For each step and eligible place: the least time before the step starts there, and after it ends."""

    heads: list[dict[int, int]]
    tails: list[dict[int, int]]
    longest_job: int

    def earliest_pickup(self, problem: Problem, step: int) -> int:
        if problem.steps[step].is_first:
            return 0
        return min(self.heads[step - 1][place] + time for place, time in problem.steps[step - 1].times.items())

    def after_start(self, problem: Problem, step: int) -> int:
        """The least time from the step's start to the end of its job."""
        return min(time + self.tails[step][place] for place, time in problem.steps[step].times.items())

    def after_pickup(self, problem: Problem, step: int) -> int:
        times, tails = problem.steps[step].times, self.tails[step]
        return min(problem.travel[origin][to] + times[to] + tails[to] for origin, to in problem.legs(step))

    def margin(self, machine: int, steps: list[int]) -> int:
        """Time that can be added to the machine's load in a bound on the makespan."""
        margin = min(self.heads[step][machine] for step in steps) + min(self.tails[step][machine] for step in steps)
        # A remote machine may stay unused, and the sum must be a valid bound even then.
        return min(margin, self.longest_job)


def time_windows(problem: Problem) -> Windows:
    travel, steps = problem.travel, problem.steps
    heads: list[dict[int, int]] = [{} for _ in steps]
    tails: list[dict[int, int]] = [dict.fromkeys(step.times, 0) for step in steps]
    longest = 0
    for job in problem.jobs:
        ready = [(problem.load, 0)]
        for step in job:
            heads[step] = {to: min([time + travel[at][to] for at, time in ready]) for to in steps[step].times}
            ready = [(place, heads[step][place] + time) for place, time in steps[step].times.items()]
        longest = max(longest, min(time for _, time in ready))
        for step in reversed(job[:-1]):
            rest = [(place, time + tails[step + 1][place]) for place, time in steps[step + 1].times.items()]
            tails[step] = {at: min([travel[at][to] + time for to, time in rest]) for at in steps[step].times}
    return Windows(heads, tails, longest)


def serial_horizon(problem: Problem) -> int:
    """A makespan that leaves room for any decisions: everything in turn, each at its slowest."""
    approach = max(map(max, problem.travel)) * 2 + problem.charge_time
    return sum(
        approach + max(problem.travel[origin][to] + step.times[to] for origin, to in problem.legs(index))
        for index, step in enumerate(problem.steps)
    )


def horizon_of(problem: Problem, start: Plan | None) -> int:
    """A time by which some optimal schedule is over."""
    return serial_horizon(problem) if start is None else earliest_times(problem, start).makespan
