"""The objective in whole numbers."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from agvshop.domain.shop.rules import NEED_DUE_DATES
from agvshop.domain.shop.shop import Shop
from agvshop.domain.values import THOUSAND, from_fraction, to_thousandths
from agvshop.runtime.problem.steps import Step

# Rule (22) in whole numbers. Idling is a price on the makespan, so a machine's other powers count only above it.


class Powers:
    """`idle` is that of all machines, and with `unit` it is in thousandths. The others count in that unit.

    All are 0 unless the objective has energy.
    """

    def __init__(self, shop: Shop) -> None:
        def exact(power: float) -> int:
            return to_thousandths(power) if "energy" in shop.objective else 0

        idle = {machine.name: exact(machine.idle_power) for machine in map(shop.machine, shop.machines)}
        number = {name: machine for machine, name in enumerate(shop.machines)}
        machines = [exact(shop.machine(name).power) - idle[name] for name in shop.machines]
        empty, loaded = ([exact(own.power_with(job=job)) for own in shop.fleet.members] for job in (False, True))
        operations = {
            (position, operation, number[name]): exact(power) - idle[name]
            for position, job in enumerate(shop.jobs)
            for operation, powers in enumerate(job.power, 1)
            for name, power in powers.items()
        }
        self.idle, self.unit = sum(idle.values()), math.gcd(*machines, *empty, *loaded, *operations.values())
        unit = self.unit or 1
        self.machines, self.empty, self.loaded = ([power // unit for power in own] for own in (machines, empty, loaded))
        self._operations = {key: power // unit for key, power in operations.items()}
        self.highest = max([*self.machines, *self.empty, *self.loaded, *self._operations.values()])

    def energy_of(self, step: Step, place: int) -> int:
        """What the step's operation adds there."""
        if not (time := step.times[place]):
            return 0
        return time * self._operations.get((step.job, step.number, place), self.machines[place])


# The objective in whole numbers.

NEVER_DUE = 2**53


class Totals(NamedTuple):
    """The measures that follow from a plan's trips and operations, whenever those happen."""

    driving: int = 0
    setup_time: int = 0
    energy: int = 0  # above idling, in ticks times the unit of power
    workload: int = 0
    max_workload: int = 0


NO_TOTALS = Totals()


class Costs:
    """What one tick of each measure costs, or one late job. Every schedule's cost is a whole number of units.

    For the makespan alone, a unit is a tick. The price of the makespan includes that of the machines' idling.
    """

    def __init__(self, shop: Shop, tick: int, powers: Powers) -> None:
        weight = {measure: to_thousandths(factor) for measure, factor in shop.objective.items()}
        uses_dates = any(measure in weight for measure in NEED_DUE_DATES)
        dues = [job.due if uses_dates else None for job in shop.jobs]
        jobs = [to_thousandths(job.weight) for job in shop.jobs]
        dated = [0 if due is None else job for job, due in zip(jobs, dues, strict=True)]
        makespan, driving, setup_time, *workloads = (
            weight.get(name, 0) * THOUSAND for name in ("makespan", "driving", "setup_time", "workload", "max_workload")
        )
        idling, energy = (weight.get("energy", 0) * power for power in (powers.idle, powers.unit))
        billionths = [
            [price * tick for price in (makespan + idling, driving, setup_time, energy, *workloads)],
            [weight.get("tardiness", 0) * job * tick for job in dated],
            [weight.get("max_tardiness", 0) * job * tick for job in dated],
            [weight.get("late_jobs", 0) * job * THOUSAND for job in dated],
            [weight.get("flow_time", 0) * job * tick for job in jobs],
        ]
        unit = math.gcd(*(price for prices in billionths for price in prices)) or 1
        self.unit = Fraction(unit, THOUSAND**3)
        totals, self.tardiness, self.max_tardiness, self.late, self.flow = (
            [p // unit for p in ps] for ps in billionths
        )
        self.makespan, self.driving, self.setup_time, self.energy, self.workload, self.max_workload = totals
        self.has_totals = any(totals[1:])
        self.counts_driving = bool(self.driving or (self.energy and any(powers.empty + powers.loaded)))
        # Rounded up, so that a coarser shop never costs more than the real one.
        self.due = [NEVER_DUE if due is None else -(-to_thousandths(due) // tick) for due in dues]
        self.flow_from = [-(-to_thousandths(job.release) // tick) for job in shop.jobs]

    def of_job(self, job: int, completion: int) -> int:
        """A job's part of the sums."""
        delay = max(0, completion - self.due[job])
        return (
            self.tardiness[job] * delay
            + self.late[job] * (delay > 0)
            + self.flow[job] * (completion - self.flow_from[job])
        )

    def peak_of(self, job: int, completion: int) -> int:
        """A job's bid for the maximum tardiness."""
        return self.max_tardiness[job] * max(0, completion - self.due[job])

    def of_totals(self, totals: Totals) -> int:
        prices = self.driving, self.setup_time, self.energy, self.workload, self.max_workload
        return sum(price * total for price, total in zip(prices, totals, strict=True))

    def total(self, completions: Sequence[int], totals: Totals = NO_TOTALS) -> int:
        return (
            self.makespan * max(completions)
            + sum(self.of_job(*job) for job in enumerate(completions))
            + max(self.peak_of(*job) for job in enumerate(completions))
            + self.of_totals(totals)
        )

    def to_value(self, cost: int) -> float:
        return from_fraction(cost * self.unit)

    def to_cost(self, value: float) -> int:
        """The cost is rounded down."""
        return math.floor(Fraction(str(value)) / self.unit)
