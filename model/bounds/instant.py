"""Bounds that need no solver."""

from collections import defaultdict

from agvshop.model.bounds import sources
from agvshop.model.windows import Windows, time_windows
from agvshop.runtime.problem import Problem
from agvshop.runtime.run import Run

MAX_MACHINE_GROUPS = 200
# Windows cost a few operations for each leg. Past this many they would eat the time limit.
MAX_LEGS_FOR_WINDOWS = 400_000


def prove_instant_bounds(run: Run) -> None:
    for source, ticks in instant_bounds(run.problem).items():
        run.prove(run.problem.to_time(ticks), source)


def instant_bounds(problem: Problem) -> dict[str, int]:
    if problem.leg_count > MAX_LEGS_FOR_WINDOWS:
        quickest = [min(step.times.values()) for step in problem.steps]
        return {
            sources.JOB_PATH: max(sum(quickest[step] for step in job) for job in problem.jobs),
            sources.MACHINE_LOAD: _divided_up(sum(quickest), problem.machines),
        }
    windows = time_windows(problem)
    return {
        sources.JOB_PATH: windows.longest_job,
        sources.MACHINE_LOAD: _machine_load(problem, windows),
        sources.FLEET_LOAD: _fleet_load(problem),
    }


def _divided_up(work: int, among: int) -> int:
    return -(-work // among)


def _machine_load(problem: Problem, windows: Windows) -> int:
    """Operations confined to a group of machines must fit there, between the least head and the least tail."""
    confined: dict[frozenset[int], list[tuple[int, int, int]]] = defaultdict(list)
    for step, heads, tails in zip(problem.steps, windows.heads, windows.tails, strict=True):
        if not step.is_unload:
            least = min(heads.values()), min(step.times.values()), min(tails.values())
            confined[frozenset(step.times)].append(least)
    totals = {group: _combined(operations) for group, operations in confined.items()}
    groups = [*sorted(totals, key=len)[:MAX_MACHINE_GROUPS], frozenset().union(*totals)]
    bound = 0
    for group in groups:
        head, work, tail = _combined([total for inner, total in totals.items() if inner <= group])
        bound = max(bound, head + _divided_up(work, len(group)) + tail)
    return bound


def _combined(operations: list[tuple[int, int, int]]) -> tuple[int, int, int]:
    heads, times, tails = zip(*operations, strict=True)
    return min(heads), sum(times), min(tails)


def _fleet_load(problem: Problem) -> int:
    """The busiest vehicle drives its share of the shortest loaded routes, and charges as that demands."""
    total = 0
    for job in problem.jobs:
        driven = [(problem.load, 0)]
        for step in job:
            places = problem.steps[step].times
            driven = [(to, min([time + problem.travel[at][to] for at, time in driven])) for to in places]
        total += min(time for _, time in driven)
    share = _divided_up(total, problem.vehicles)
    charges = _divided_up(share, problem.battery) - 1 if problem.battery and share else 0
    return share + charges * problem.charge_time
