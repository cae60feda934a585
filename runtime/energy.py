"""Rule (22) in whole numbers. Idling is a price on the makespan, so a machine's other powers count only above it."""

import math

from agvshop.domain.shop import Shop
from agvshop.domain.values import to_thousandths
from agvshop.runtime.steps import Step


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
        vehicles = [exact(vehicle.power) for vehicle in shop.fleet.members]
        operations = {
            (position, operation, number[name]): exact(power) - idle[name]
            for position, job in enumerate(shop.jobs)
            for operation, powers in enumerate(job.power, 1)
            for name, power in powers.items()
        }
        self.idle, self.unit = sum(idle.values()), math.gcd(*machines, *vehicles, *operations.values())
        unit = self.unit or 1
        self.machines, self.vehicles = [power // unit for power in machines], [power // unit for power in vehicles]
        self._operations = {key: power // unit for key, power in operations.items()}
        self.highest = max([*self.machines, *self.vehicles, *self._operations.values()])

    def energy_of(self, step: Step, place: int) -> int:
        """What the step's operation adds there."""
        if not (time := step.times[place]):
            return 0
        return time * self._operations.get((step.job, step.number, place), self.machines[place])
