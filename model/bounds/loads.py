"""Bounds on the makespan, the driving and the set-ups, from the work that machines, crews and vehicles cannot avoid."""

from collections import defaultdict
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from agvshop.model.windows import Windows
from agvshop.runtime.calendars import FOR_EVER
from agvshop.runtime.crews import Crew
from agvshop.runtime.problem import Problem
from agvshop.runtime.vehicles import Matrix, VehicleKind

MAX_MACHINE_GROUPS = 200
MAX_WINDOWS, MAX_ALL_WINDOWS = 2000, 40_000  # Past these, a machine counts as always open.
Ticks = NDArray[np.int64]


class Group(NamedTuple):
    """Some machines, and the operations that are confined to them, each with its least head, time and tail."""

    machines: frozenset[int]
    steps: Ticks
    heads: Ticks
    times: Ticks
    tails: Ticks


class OpenSoFar:
    """For each machine, how long it has been open by any moment."""

    def __init__(self, problem: Problem) -> None:
        self._tables, count = {}, min(MAX_WINDOWS, MAX_ALL_WINDOWS // max(1, len(problem.calendars)))
        for machine, calendar in problem.calendars.items():
            opens, closes = np.array([*islice(calendar.windows_until(FOR_EVER // 4), count)]).T
            closes[-1] = FOR_EVER // 2
            self._tables[machine] = opens, closes, np.cumsum(closes - opens)

    def between(self, machines: frozenset[int], start: int, ends: Ticks) -> Ticks:
        """All the machines' open time from one moment to each of several."""
        moments = np.append(np.maximum(start, ends), start)
        total = len(machines - self._tables.keys()) * moments
        for opens, closes, sums in (self._tables[machine] for machine in machines & self._tables.keys()):
            window = np.searchsorted(closes, moments)
            total += sums[window] - closes[window] + np.maximum(moments, opens[window])
        return total[:-1] - total[-1]  # type: ignore[no-any-return]

    def moment_of(self, machines: frozenset[int], start: int, work: int) -> int:
        """When they can have done this much work between them."""
        least = start - -work // len(machines)
        if machines.isdisjoint(self._tables):
            return least
        # Many moments are tried at once: first ever larger steps, then ever finer ones.
        ends = least + np.append(0, 2 ** np.arange(54))
        while (index := int(np.searchsorted(self.between(machines, start, ends), work))) and index < len(ends):
            low, high = int(ends[index - 1]) + 1, int(ends[index])
            ends = np.append(np.arange(low, high, 1 + (high - low) // 64), high)
        return int(ends[min(index, len(ends) - 1)])


def machine_groups(problem: Problem, windows: Windows) -> list[Group]:
    """The smallest sets of eligible machines, and all machines together."""
    confined: dict[frozenset[int], list[tuple[int, int, int, int]]] = defaultdict(list)
    for index, (step, heads, tails) in enumerate(zip(problem.steps, windows.heads, windows.tails, strict=True)):
        if not step.is_unload:
            least = min(heads.values()), min(step.times.values()), min(tails.values())
            confined[frozenset(step.times)].append((index, *least))
    if not confined:
        return []
    groups = dict.fromkeys([*sorted(confined, key=len)[:MAX_MACHINE_GROUPS], frozenset().union(*confined)])
    return [
        Group(group, *np.array([row for inner, rows in confined.items() if inner <= group for row in rows]).T)
        for group in groups
    ]


def machine_load(problem: Problem, groups: list[Group], open_time: OpenSoFar) -> int:
    """A group's operations must fit on it, between the least head and the least tail; and so must its set-ups."""
    bound = 0
    for group in groups:
        work, tail = int(group.times.sum()), int(group.tails.min())
        bound = max(bound, open_time.moment_of(group.machines, int(group.heads.min()), work) + tail)
        if setups := least_setup_time(problem, group):
            bound = max(bound, open_time.moment_of(group.machines, 0, work + setups) + tail)
    return bound


def crew_work(problem: Problem, crew: Crew) -> dict[int, int]:
    """The steps that hold one of the crew whichever machine they get, each with its least time."""
    steps = problem.steps
    return {
        s: min(steps[s].times.values()) for s, machines in crew.holders.items() if len(machines) == len(steps[s].times)
    }


def crew_load(problem: Problem, windows: Windows, crew: Crew, open_time: OpenSoFar) -> int:
    """The members share the work. Each begins with another operation's head, and ends with another's tail."""
    if not (work := crew_work(problem, crew)):
        return 0
    heads, tails = (sorted(min(margins[step].values()) for step in work) for margins in (windows.heads, windows.tails))
    # A member may stay unused, and the sum must be a valid bound even then.
    margins = [min(head + tail, windows.longest_job) for head, tail in zip(heads, tails, strict=True)]
    size, total = len(crew.free), sum(work.values())
    by_the_clock = -(-(total + max(sum(margins[:size]), sum(crew.free))) // size)
    # The busiest member can work only while some machine is open. Machines with like calendars count as one.
    machines = {machine for step in work for machine in crew.holders[step]}
    unlike = {problem.shop.machine(problem.places[machine]).closed: machine for machine in machines}
    return max(by_the_clock, open_time.moment_of(frozenset(unlike.values()), heads[0], -(-total // size)) + tails[0])


def least_setup_time(problem: Problem, group: Group) -> int:
    """Some machine of the group must change to each family, unless one is set up for it from the start."""
    if not group.machines <= problem.setups.keys():
        return 0
    least = dict.fromkeys({problem.steps[step].family for step in group.steps.tolist()}, FOR_EVER)
    for machine in group.machines:
        first, table = problem.first_families[machine], problem.setups[machine]
        families = {problem.steps[step].family for step in problem.eligible[machine]}
        for family in families & least.keys():
            sources = families - {family} | {first}
            least[family] = min(least[family], *(table.get((source, family), 0) for source in sources))
    return sum(least.values())


def shortest_routes(problem: Problem, times: Matrix) -> list[int]:
    """For each job, the least sum of its loaded moves."""
    totals = []
    for job, start in zip(problem.jobs, problem.job_places, strict=True):
        driven = [(start, 0)]
        for step in job if problem.transport else ():
            driven = [(to, min([time + times[at][to] for at, time in driven])) for to in problem.steps[step].times]
        totals.append(min(time for _, time in driven))
    return totals


def best_vehicle(problem: Problem) -> VehicleKind:
    """One that is at least as good as any of the fleet's in every way, but for where it starts."""
    kinds = problem.kinds
    batteries = [kind.battery for kind in kinds if kind.battery is not None]
    return VehicleKind(
        problem.travel,
        handling=min(kind.handling for kind in kinds),
        battery=max(batteries) if len(batteries) == len(kinds) else None,
        charge_time=min(kind.charge_time for kind in kinds),
        place=kinds[0].place,
        ready=min(kind.ready for kind in kinds),
        level=max(kind.level for kind in kinds),
        chargers=problem.chargers,
        charge_ratio=min(kind.charge_ratio for kind in kinds),
        power=min(kind.power for kind in kinds),
    )


def fleet_load(problem: Problem, carrying: int, driving: int) -> int:
    """Some vehicle carries for its share of the time. Some drives its share, and charges as that demands."""
    if not carrying:
        return 0
    best, share = best_vehicle(problem), -(-driving // problem.vehicles)
    charges = max(0, -((best.level - share) // best.battery)) if best.battery else 0
    charging = charges * best.charge_time + best.by_use(max(0, share - best.level))
    return best.ready + max(-(-carrying // problem.vehicles), share + charging)
