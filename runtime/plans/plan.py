"""A plan is a schedule's decisions without its times. Solvers find plans; exact times follow from them."""

from bisect import bisect_right, insort
from collections.abc import Iterable, Iterator, Mapping, Sequence
from operator import itemgetter
from typing import NamedTuple

from agvshop.runtime.problem.costs import Totals
from agvshop.runtime.problem.problem import Problem
from agvshop.runtime.problem.vehicles import VehicleKind


class Plan(NamedTuple):
    places: Sequence[int]  # for each step, where it happens
    queues: Sequence[Sequence[int]]  # for each machine, its steps in order
    routes: Sequence[Sequence[int]]  # for each vehicle from the first on, the steps whose trips it makes, in order
    charges: Mapping[int, int]  # the steps whose trip opens a new epoch, and at which charger
    # For each plug that may be waited for, from the first on: the steps that it charges for, in order.
    plugs: Sequence[Sequence[int]] = ()
    # Likewise for each member of the problem's crews: the steps that hold it.
    members: Sequence[Sequence[int]] = ()


class Times(NamedTuple):
    """For each step, in ticks. With no trip, the pickup is when the job is ready."""

    charge_starts: Sequence[int]
    pickups: Sequence[int]
    starts: Sequence[int]
    completions: Sequence[int] = ()  # for each job

    @property
    def makespan(self) -> int:
        return max(self.completions)


class Sketch(NamedTuple):
    """Machine choices and an order of the steps, with no vehicles: what a relaxation can suggest."""

    places: Sequence[int]
    order: Sequence[int]


class Trip(NamedTuple):
    """One trip of a plan, and the vehicle's way to it from `source`."""

    step: int
    vehicle: int
    kind: VehicleKind
    previous: int | None
    source: int
    charger: int | None
    origin: int
    target: int
    charge: int  # how long it charges on the way

    @property
    def approach(self) -> int:
        return self.kind.empty_drive(self.source, self.origin, self.charger) + self.charge

    @property
    def loaded(self) -> int:
        return self.kind.loaded(self.origin, self.target)

    @property
    def drives(self) -> tuple[int, int]:
        """How long it drives empty, and how long with the job."""
        return self.kind.empty_drive(self.source, self.origin, self.charger), self.kind.drives[self.origin][self.target]

    @property
    def energy(self) -> int:
        empty, loaded = self.drives
        return self.kind.power * empty + self.kind.loaded_power * loaded


def origin_of(problem: Problem, places: Sequence[int], step: int) -> int:
    previous = problem.steps[step].previous
    return problem.job_places[problem.steps[step].job] if previous is None else places[previous]


def with_parts_joined(problem: Problem, places: Sequence[int]) -> list[int]:
    """These places, but with each carried part unloaded where the step that it joins happens."""
    return [
        place if step.joins is None else places[step.joins] for step, place in zip(problem.steps, places, strict=True)
    ]


def trips_of(problem: Problem, plan: Plan) -> Iterator[Trip]:
    """Vehicle by vehicle, in order."""
    for vehicle, (kind, route) in enumerate(zip(problem.fleet, plan.routes, strict=False)):
        previous, source, lacking = None, kind.place, (kind.battery or 0) - kind.level
        for step in route:
            origin, target, charger = origin_of(problem, plan.places, step), plan.places[step], plan.charges.get(step)
            charge = 0
            if charger is not None:
                charge, lacking = kind.charge_time + kind.by_use(lacking + kind.to_charger(source, charger)), 0
            if kind.charge_ratio:
                lacking += kind.last_drive(source, origin, charger) + kind.drives[origin][target]
            yield Trip(step, vehicle, kind, previous, source, charger, origin, target, charge)
            previous, source = step, target


def setups_of(problem: Problem, plan: Plan) -> Iterator[tuple[int, int | None, int, int]]:
    """For each operation: its machine, the step before it there, its own step, and the set-up between them."""
    for machine, queue in enumerate(plan.queues):
        for before, step in zip([None, *queue], queue, strict=False):
            yield machine, before, step, problem.setup(machine, before, step)


def energy_of(problem: Problem, plan: Plan) -> int:
    """The plan's energy above idling."""
    powers = problem.powers
    working = sum(map(powers.energy_of, problem.steps, plan.places))
    setting_up = sum(powers.machines[machine] * time for machine, _, _, time in setups_of(problem, plan))
    return working + setting_up + sum(trip.energy for trip in trips_of(problem, plan))


def workloads_of(problem: Problem, plan: Plan) -> list[int]:
    """For each machine, with any work that it has had before."""
    loads = list(problem.first_workloads)
    for machine, queue in enumerate(plan.queues):
        loads[machine] += sum(problem.steps[step].times[machine] for step in queue)
    return loads


def totals_of(problem: Problem, plan: Plan) -> Totals:
    """Those that the objective does not have are 0."""
    costs = problem.costs
    return Totals(
        costs.driving and sum(sum(trip.drives) for trip in trips_of(problem, plan)),
        costs.setup_time and sum(setup[-1] for setup in setups_of(problem, plan)),
        costs.energy and energy_of(problem, plan),
        costs.workload and sum(step.times[place] for step, place in zip(problem.steps, plan.places, strict=True)),
        costs.max_workload and max(workloads_of(problem, plan)),
    )


def cost_of(problem: Problem, plan: Plan, times: Times) -> int:
    return problem.costs.total(times.completions, totals_of(problem, plan))


def sketch_from_starts(places: Sequence[int], starts: Sequence[float]) -> Sketch:
    return Sketch(places, sorted(range(len(places)), key=starts.__getitem__))


# Plugs and crews are both pools of members that are alike. A plan gives each member a queue, as it does a machine.

Use = tuple[int, int, int]  # a step, and from when until when it wants a member


def _queues(free: Sequence[int], uses: Iterable[Use], best_fit: bool = False) -> list[list[int]]:
    """Each use in turn gets the member that is free first; with `best_fit`, the one that is free last by its start."""
    queues: list[list[int]] = [[] for _ in free]
    members = sorted((since, member) for member, since in enumerate(free))
    for step, start, end in uses:
        since, member = members.pop(max(0, bisect_right(members, start, key=itemgetter(0)) - 1) if best_fit else 0)
        queues[member].append(step)
        insort(members, (end + max(0, since - start), member))
    return queues


def with_held_resources(
    problem: Problem, plan: Plan, starts: Sequence[int], order: Iterable[int] | None = None
) -> Plan:
    """The plan with the queues of all that its operations hold beside their machines, in the order of these starts.

    A search serves them in an `order` of its own, and keeps early members for what may come later in that.
    """
    if not problem.crews:
        return plan
    steps = sorted(range(len(starts)), key=lambda s: (starts[s], problem.ranks[s])) if order is None else order
    turn = {step: number for number, step in enumerate(steps)}

    def uses(holders: Mapping[int, Sequence[int]]) -> Iterator[Use]:
        for step in sorted((s for s, machines in holders.items() if plan.places[s] in machines), key=turn.__getitem__):
            yield step, starts[step], problem.end_of(step, plan.places[step], starts[step])

    pools = (_queues(crew.free, uses(crew.holders), best_fit=order is not None) for crew in problem.crews)
    return plan._replace(members=[queue for pool in pools for queue in pool])


def with_plugs(problem: Problem, plan: Plan, charge_starts: Sequence[int] | Mapping[int, int]) -> Plan:
    """The plan with its charges put on plugs, in the order of the given times."""
    if not any(problem.plugs):
        return plan._replace(plugs=())
    charges = sorted(
        (trip for trip in trips_of(problem, plan) if trip.charge), key=lambda trip: charge_starts[trip.step]
    )
    plugs: list[list[int]] = []
    for charger, free in enumerate(problem.plugs_free):
        own = ((trip.step, charge_starts[trip.step], trip.charge) for trip in charges if trip.charger == charger)
        plugs += _queues(free, ((step, start, start + length) for step, start, length in own)) if free else []
    return plan._replace(plugs=plugs)
