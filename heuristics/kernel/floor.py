"""The state of the whole floor is one flat array, so that it is quick to save and restore."""

from typing import TYPE_CHECKING

from agvshop.heuristics.kernel.arrays import ShopArrays, Ticks, copy, unsigned
from agvshop.heuristics.kernel.compiling import kernel

if TYPE_CHECKING:
    from agvshop.heuristics.kernel.rules import Rules

# Two running totals, then three numbers for each vehicle, then a clock for each machine and each job.
DRIVING, PROCESSING, TOTALS = range(3)
FREE, PLACE, BATTERY, VEHICLE_FIELDS = range(4)
# With rules it goes on: more totals, then more of each machine, then each plug that may be waited for.
SETTING_UP, MORE_TOTALS = range(2)
FAMILY, OPEN_UNTIL, MACHINE_FIELDS = range(3)
PLUG_FREE, GAP_FROM, GAP_UNTIL, PLUG_FIELDS = range(4)


def floor_size(shop: ShopArrays, jobs: int) -> int:
    return TOTALS + VEHICLE_FIELDS * shop.vehicles + shop.machines + jobs


def first_plug_of(shop: ShopArrays) -> int:
    return floor_size(shop, shop.jobs) + MORE_TOTALS + MACHINE_FIELDS * shop.machines


@kernel
def of_vehicle(vehicle: int, field: int) -> int:
    return unsigned(TOTALS + VEHICLE_FIELDS * vehicle + field)


@kernel
def of_machine(shop: ShopArrays, machine: int) -> int:
    return unsigned(TOTALS + VEHICLE_FIELDS * shop.vehicles + machine)


@kernel
def of_job(shop: ShopArrays, job: int) -> int:
    return of_machine(shop, shop.machines + job)


@kernel
def more_of_machine(rules: "Rules", machine: int, field: int) -> int:
    return unsigned(rules.extras + MORE_TOTALS + MACHINE_FIELDS * machine + field)


@kernel
def reset_floor(shop: ShopArrays, rules: "Rules | None", floor: Ticks) -> None:
    if rules is not None:
        copy(rules.first_floor, floor)
        return
    for index in range(len(floor)):
        floor[index] = 0
    for vehicle in range(shop.vehicles):
        floor[of_vehicle(vehicle, PLACE)] = shop.load
        floor[of_vehicle(vehicle, BATTERY)] = shop.battery
