"""Bounds that need no solver. Each measure is bounded on its own, and the objective by their weighted sum."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from agvshop.domain.shop.rules import PLANTS
from agvshop.model import sources
from agvshop.runtime.problem.calendars import FOR_EVER
from agvshop.runtime.problem.costs import Costs, Totals
from agvshop.runtime.problem.problem import Problem
from agvshop.runtime.problem.steps import Crew
from agvshop.runtime.problem.vehicles import Matrix, VehicleKind
from agvshop.runtime.problem.windows import Windows, time_windows
from agvshop.runtime.run.run import Run

# Bounds on the makespan, the driving and the set-ups, from the work that machines, crews and vehicles cannot avoid.

MAX_MACHINE_GROUPS = 200
PRICING_ROUNDS, PRICED_OPTIONS = 300, 5_000_000  # at most, and over all those rounds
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


def least_max_workload(problem: Problem, groups: list[Group]) -> int:
    """Whatever the prices of the machines, the busiest has at least the priced mean of their workloads.

    That is least if each operation takes its cheapest machine. Rising prices on busy machines bring this bound near
    that of the linear relaxation. A group of machines is the case of equal prices on those alone.
    """
    earlier, steps = np.array(problem.first_workloads, float), [s for s in problem.steps if not s.is_unload]
    bound = max((-(-int(earlier[[*g.machines]].sum() + g.times.sum()) // len(g.machines)) for g in groups), default=0)
    options = np.array([option for step in steps for option in step.times.items()], np.int64).reshape(-1, 2)
    (machines, times), counts = options.T, np.array([len(step.times) for step in steps], np.intp)
    prices = np.full(problem.machines, 1 / problem.machines)
    for turn in range(min(PRICING_ROUNDS, PRICED_OPTIONS // len(options)) if steps else 0):
        costs = prices[machines] * times
        least = np.minimum.reduceat(costs, np.cumsum(counts) - counts)
        bound = max(bound, math.ceil((least.sum() + prices @ earlier) * (1 - 1e-9)))
        loads = earlier + np.bincount(machines, times * (costs == np.repeat(least, counts)), problem.machines)
        prices *= np.exp(np.minimum(2, loads / max(1, prices @ loads)) / (2 + turn / 4))
        prices /= prices.sum()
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
    )


def fleet_load(problem: Problem, carrying: int, driving: int) -> int:
    """Some vehicle carries for its share of the time. Some drives its share, and charges as that demands."""
    if not carrying:
        return 0
    best, share = best_vehicle(problem), -(-driving // problem.vehicles)
    charges = max(0, -((best.level - share) // best.battery)) if best.battery else 0
    charging = charges * best.charge_time + best.by_use(max(0, share - best.level))
    return best.ready + max(-(-carrying // problem.vehicles), share + charging)


# A bound on the sums over jobs, from how much work can be done by each moment.
# A job's cost rises step by step for as long as it is not complete. By any moment, the jobs that are complete
# must have fitted into each resource, which is a knapsack. Those that are left out pay that moment's step.

MAX_MOMENTS = 400
CELLS = 30_000  # jobs x moments, for each resource
MAX_RESOURCES = 24


class Resource(NamedTuple):
    work: Ticks  # what each job needs of it
    capacity: Callable[[Ticks], Ticks]  # what it can give to jobs that are complete by each of these moments


def least_sum(costs: Costs, soonest: list[int], last: int, resources: Iterable[Resource]) -> int:
    """`soonest` has each job's earliest completion. By `last`, every resource could have done all its work."""
    alone = sum(costs.of_job(*job) for job in enumerate(soonest))
    if not any(costs.tardiness + costs.late + costs.flow) or last <= min(soonest):
        return alone
    count = max(8, min(MAX_MOMENTS, CELLS // len(soonest)))
    moments = np.unique(np.linspace(min(soonest), last, count).astype(np.int64))
    earliest = np.array(soonest)
    # A job that is not complete at a moment is complete one tick later at the soonest.
    ends = np.maximum(earliest, np.append(0, moments + 1)[:, None])
    delays = np.maximum(0, ends - np.array(costs.due)).astype(float)
    prices = np.array([costs.tardiness, costs.late, costs.flow], float)
    steps = np.diff(prices[0] * delays + prices[1] * (delays > 0) + prices[2] * ends, axis=0)
    losses = np.zeros(len(moments))
    for resource in resources:
        losses = np.maximum(losses, _left_out(steps, resource.work, resource.capacity(moments)))
    return alone + max(0, math.ceil(losses.sum() * (1 - 1e-9) - 1e-6))


def _left_out(values: NDArray[np.float64], work: Ticks, capacities: Ticks) -> NDArray[np.float64]:
    """For each row of values, the least that does not fit, if jobs could be split."""
    values, work = values[:, work > 0], work[work > 0]
    order = np.argsort(-values / work, axis=1)
    overflow = np.cumsum(work[order], axis=1) - capacities[:, None]
    return (np.take_along_axis(values, order, axis=1) * np.clip(overflow / work[order], 0, 1)).sum(axis=1)  # type: ignore[no-any-return]


# Bounds that need no solver. Each measure is bounded on its own, and the objective by their weighted sum.

SUPPORTS = PLANTS
# Windows cost a few operations for each leg. Past this many they would eat the time limit.
MAX_LEGS_FOR_WINDOWS = 400_000
STEPS_PER_SECOND = 1000  # of the time limit; with more, they would take over a tenth of it


def prove_instant_bounds(run: Run) -> None:
    if not run.problem.rules <= SUPPORTS:
        return
    is_hurried = len(run.problem.steps) > STEPS_PER_SECOND * max(5, run.time_limit)
    for source, cost in instant_bounds(run.problem, is_hurried).items():
        run.prove(run.problem.costs.to_value(cost), source)


def instant_bounds(problem: Problem, is_hurried: bool = False) -> dict[str, int]:
    costs = problem.costs
    path = sources.ASSEMBLY_PATH if problem.needs else sources.JOB_PATH
    alone = path if problem.shop.minimises_makespan else sources.EACH_JOB
    if is_hurried or problem.leg_count > MAX_LEGS_FOR_WINDOWS:
        return _rough_bounds(problem, alone)
    least = LeastCosts(problem, time_windows(problem))
    bounds = {
        alone: costs.total(least.soonest, least.of_jobs_alone),
        sources.MACHINE_LOAD: costs.makespan * least.machine_load + least.without_makespan(with_fleet=False),
    }
    if problem.crews:
        bounds[sources.CREW_LOAD] = costs.makespan * least.crew_load + least.without_makespan(with_fleet=False)
    if problem.transport:
        bounds[sources.FLEET_LOAD] = costs.makespan * least.fleet_load + least.without_makespan(with_fleet=True)
    return bounds


def _rough_bounds(problem: Problem, alone: str) -> dict[str, int]:
    """With each step at its quickest, and trips that take no time."""
    costs, quickest = problem.costs, [min(step.times.values()) for step in problem.steps]
    ends = [0] * len(quickest)
    for job in problem.parts_first:
        for step in problem.jobs[job]:
            ends[step] = quickest[step] + max(
                [problem.releases[job], *(ends[a.before] + a.lag for a in problem.arcs_into[step])]
            )
    soonest = [ends[job[-1]] + problem.steps[job[-1]].wait for job in problem.jobs]
    least = costs.total(soonest, Totals(energy=_least_working_energy(problem), workload=sum(quickest)))
    shares = {sources.MACHINE_LOAD: -(-sum(quickest) // problem.machines)}
    if problem.crews:
        shares[sources.CREW_LOAD] = max(-(-sum(crew_work(problem, c).values()) // len(c.free)) for c in problem.crews)
    bounds = {s: least + costs.makespan * max(0, share - max(soonest)) for s, share in shares.items()}
    bounds[sources.MACHINE_LOAD] += costs.max_workload * shares[sources.MACHINE_LOAD]
    return {alone: least} | bounds


def _least_working_energy(problem: Problem) -> int:
    energy_of = problem.powers.energy_of
    return problem.costs.energy and sum(min(energy_of(step, place) for place in step.times) for step in problem.steps)


class LeastCosts:
    def __init__(self, problem: Problem, windows: Windows) -> None:
        self.problem, self.soonest = problem, windows.completions
        self._groups, self._open_time = machine_groups(problem, windows), OpenSoFar(problem)
        self._carrying = shortest_routes(problem, problem.carry)
        drives = self._carrying if problem.carry is problem.travel else shortest_routes(problem, problem.travel)
        driving = sum(drives)
        energy = _least_working_energy(problem) + min(problem.powers.loaded, default=0) * driving
        quickest = [min(step.times.values()) for step in problem.steps]
        self.of_jobs_alone = Totals(driving, 0, energy, sum(quickest), max(*quickest, *problem.first_workloads))
        self.machine_load = machine_load(problem, self._groups, self._open_time)
        self.crew_load = max((crew_load(problem, windows, crew, self._open_time) for crew in problem.crews), default=0)
        self.fleet_load = fleet_load(problem, sum(self._carrying), driving)

    def without_makespan(self, with_fleet: bool) -> int:
        """The least cost of all the other measures. Without the fleet, it holds for any number of vehicles."""
        problem, costs = self.problem, self.problem.costs
        if problem.shop.minimises_makespan:
            return 0
        busiest = sorted(self._groups, key=lambda group: -group.times.sum() / len(group.machines))[:MAX_RESOURCES]
        resources = [self._resource(group) for group in busiest] + [*map(self._crew, problem.crews[:MAX_RESOURCES])]
        if with_fleet:
            resources.append(Resource(np.array(self._carrying), lambda moments: problem.vehicles * moments))
        last = max(self.machine_load, self.crew_load, self.fleet_load if with_fleet else 0)
        return least_sum(costs, self.soonest, last, resources) + self.of_peak_and_totals(last)

    def of_peak_and_totals(self, makespan: int) -> int:
        """The least cost of the maximum tardiness, and of all that does not depend on the times."""
        costs, alone = self.problem.costs, self.of_jobs_alone
        setting_up = self._least_setup_time() if costs.setup_time or costs.energy else 0
        energy = alone.energy + min(self.problem.powers.machines) * setting_up
        busiest = costs.max_workload and max(alone.max_workload, least_max_workload(self.problem, self._groups))
        totals = alone._replace(setup_time=setting_up, energy=energy, max_workload=busiest)
        return self._least_peak(makespan) + costs.of_totals(totals)

    def _least_peak(self, makespan: int) -> int:
        """Some job ends last."""
        costs, jobs = self.problem.costs, range(len(self.soonest))
        return max(min(costs.peak_of(job, makespan) for job in jobs), *map(costs.peak_of, jobs, self.soonest))

    def _least_setup_time(self) -> int:
        times = [(len(group.machines), least_setup_time(self.problem, group)) for group in self._groups]
        return max([sum(time for machines, time in times if machines == 1), *(time for _, time in times)])

    def _resource(self, group: Group) -> Resource:
        return Resource(self._by_job(group.steps.tolist(), group.times.tolist()), partial(self._capacity, group))

    def _crew(self, crew: Crew) -> Resource:
        work = crew_work(self.problem, crew)
        return Resource(self._by_job(list(work), list(work.values())), lambda moments: len(crew.free) * moments)

    def _by_job(self, steps: list[int], times: list[int]) -> Ticks:
        work = np.zeros(len(self.soonest), np.int64)
        np.add.at(work, np.array([self.problem.steps[step].job for step in steps], np.intp), times)
        return work

    def _capacity(self, group: Group, moments: Ticks) -> Ticks:
        tail = 0 if self.problem.needs else group.tails.min()  # A part's tail goes on after the part is complete.
        return self._open_time.between(group.machines, int(group.heads.min()), moments - tail)
