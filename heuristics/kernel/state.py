"""The state of the whole shop is one flat array, so that it is quick to save and restore.

It holds the running totals, three numbers for each vehicle, and a clock for each machine. With rules, it goes on with
two more numbers for each machine, three for each plug that may be waited for, each machine's workload if the greatest
counts, and a clock for each member of a crew. The jobs' clocks come last, so that a window of the schedule can keep
only those of its own jobs.
"""

from agvshop.heuristics.kernel.arrays import Rules, ShopArrays, Ticks, copy, unsigned
from agvshop.runtime.jit.kernels import kernel

DRIVING, PROCESSING, SETTING_UP, ENERGY, TOTALS = range(5)
FREE, PLACE, BATTERY, VEHICLE_FIELDS = range(4)
FAMILY, OPEN_UNTIL, MACHINE_FIELDS = range(3)
PLUG_FREE, GAP_FROM, GAP_UNTIL, PLUG_FIELDS = range(4)


def state_size(shop: ShopArrays, jobs: int) -> int:
    """The length of the state in a shop without further rules."""
    return TOTALS + VEHICLE_FIELDS * shop.vehicles + shop.machines + jobs


def first_plug_of(shop: ShopArrays) -> int:
    return state_size(shop, 0) + MACHINE_FIELDS * shop.machines


@kernel
def of_vehicle(vehicle: int, field: int) -> int:
    return unsigned(TOTALS + VEHICLE_FIELDS * vehicle + field)


@kernel
def of_machine(shop: ShopArrays, machine: int) -> int:
    return unsigned(TOTALS + VEHICLE_FIELDS * shop.vehicles + machine)


@kernel
def of_job(shop: ShopArrays, rules: Rules | None, job: int) -> int:
    if rules is None:
        return of_machine(shop, shop.machines + job)
    return unsigned(rules.first_job + job)


@kernel
def more_of_machine(rules: Rules, machine: int, field: int) -> int:
    return unsigned(rules.extras + MACHINE_FIELDS * machine + field)


@kernel
def reset_state(shop: ShopArrays, rules: Rules | None, state: Ticks) -> None:
    if rules is not None:
        copy(rules.first_state, state)
        return
    for index in range(len(state)):
        state[index] = 0
    for vehicle in range(shop.vehicles):
        state[of_vehicle(vehicle, PLACE)] = shop.load
        state[of_vehicle(vehicle, BATTERY)] = shop.battery
