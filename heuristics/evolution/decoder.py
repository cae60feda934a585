"""The paper's encoding and decoder, with the repairs listed in docs/methods.md."""

from typing import NamedTuple

import numpy as np

from agvshop.heuristics.arrays import VEHICLE_BITS, Indices, ShopArrays, Ticks, indices, options_at
from agvshop.heuristics.compiling import entry_point, kernel
from agvshop.runtime.plan import Plan, Sketch

NO_TRIP = 2**32 - 1


class Chromosome(NamedTuple):
    order: Indices  # the paper's OV: a job's k-th appearance is its k-th step
    options: Indices  # the paper's MV: the option chosen for each step


class Floor(NamedTuple):
    """Where everything is while a chromosome is decoded."""

    next_step: Indices
    job_place: Indices
    job_ready: Ticks
    machine_free: Ticks
    vehicle_place: Indices
    vehicle_free: Ticks
    vehicle_battery: Ticks
    vehicle_charged: Ticks  # when it would leave the charger, if it went there now


class Dispatch(NamedTuple):
    """The decoder's decisions, for each entry of the order."""

    steps: Indices
    vehicles: Indices
    charges: Indices


def new_floor(shop: ShopArrays) -> Floor:
    jobs, vehicles = shop.jobs, shop.vehicles
    return Floor(
        next_step=np.zeros(jobs, np.uint32),
        job_place=np.zeros(jobs, np.uint32),
        job_ready=np.zeros(jobs, np.int64),
        machine_free=np.zeros(shop.machines + 1, np.int64),
        vehicle_place=np.zeros(vehicles, np.uint32),
        vehicle_free=np.zeros(vehicles, np.int64),
        vehicle_battery=np.zeros(vehicles, np.int64),
        vehicle_charged=np.zeros(vehicles, np.int64),
    )


@kernel
def reset(shop: ShopArrays, floor: Floor) -> None:
    for job in range(shop.jobs):
        floor.next_step[job] = shop.first_step[job]
        floor.job_place[job] = shop.load
        floor.job_ready[job] = 0
    for machine in range(shop.machines + 1):
        floor.machine_free[machine] = 0
    for vehicle in range(shop.vehicles):
        floor.vehicle_place[vehicle] = shop.load
        floor.vehicle_free[vehicle] = 0
        floor.vehicle_battery[vehicle] = shop.battery
        floor.vehicle_charged[vehicle] = shop.travel[shop.load, shop.charger] + shop.charge_time


@kernel
def first_to_arrive(shop: ShopArrays, floor: Floor, origin: int, onward: int) -> tuple[np.uint32, int]:
    """The vehicle that can reach the pickup first, and when. One that lacks the battery charges on the way."""
    from_charger = shop.travel[np.uint32(shop.charger), origin]
    # Time and vehicle share one integer, so the minimum needs no branch and ties go to the lowest number.
    earliest = 2**63 - 1
    for vehicle in range(shop.vehicles):
        approach = shop.travel_into[origin, floor.vehicle_place[vehicle]]
        direct = floor.vehicle_free[vehicle] + approach
        after_charge = floor.vehicle_charged[vehicle] + from_charger
        arrival = direct if floor.vehicle_battery[vehicle] >= approach + onward else after_charge
        earliest = min(earliest, arrival << VEHICLE_BITS | vehicle)
    return np.uint32(earliest & (1 << VEHICLE_BITS) - 1), earliest >> VEHICLE_BITS


@kernel
def carry(shop: ShopArrays, floor: Floor, origin: int, target: int, ready: int) -> tuple[int, np.uint32, bool]:
    """Make one trip. Returns the time of delivery, the vehicle, and whether it charged first."""
    charger = np.uint32(shop.charger)
    loaded, way_back = shop.travel[origin, target], shop.travel[target, charger]
    vehicle, arrival = first_to_arrive(shop, floor, origin, loaded + way_back)
    at_pickup = floor.vehicle_battery[vehicle] - shop.travel_into[origin, floor.vehicle_place[vehicle]]
    charges = at_pickup < loaded + way_back
    recharged = shop.battery - shop.travel[charger, origin]
    battery = (recharged if charges else at_pickup) - loaded
    delivery = max(ready, arrival) + loaded
    floor.vehicle_place[vehicle] = target
    floor.vehicle_free[vehicle] = delivery
    floor.vehicle_charged[vehicle] = delivery + way_back + shop.charge_time
    # Below the reserve it goes to charge: no trip fits into a negative battery.
    floor.vehicle_battery[vehicle] = battery if battery >= shop.reserve else -1
    return delivery, vehicle, charges


@kernel
def decode(shop: ShopArrays, floor: Floor, genes: Chromosome, dispatch: Dispatch | None) -> int:
    """The chromosome's makespan. The code that fills `dispatch` is compiled away when it is None."""
    reset(shop, floor)
    for position in range(shop.steps):
        job = genes.order[position]
        step = floor.next_step[job]
        floor.next_step[job] = step + 1
        option = genes.options[step]
        origin, target = floor.job_place[job], shop.option_place[option]
        ready = floor.job_ready[job]
        if dispatch is not None:
            dispatch.steps[position], dispatch.vehicles[position] = step, NO_TRIP
        if origin != target:
            ready, vehicle, charges = carry(shop, floor, origin, target, ready)
            if dispatch is not None:
                dispatch.vehicles[position], dispatch.charges[position] = vehicle, charges
        machine = shop.option_machine[option]
        end = max(ready, floor.machine_free[machine]) + shop.option_time[option]
        floor.machine_free[machine] = floor.job_ready[job] = end
        floor.job_place[job] = target
    makespan = 0
    for job in range(shop.jobs):
        makespan = max(makespan, floor.job_ready[job])
    return makespan


@entry_point
def decode_in_full(shop: ShopArrays, floor: Floor, genes: Chromosome, dispatch: Dispatch) -> int:
    return decode(shop, floor, genes, dispatch)


def new_dispatch(shop: ShopArrays) -> Dispatch:
    return Dispatch(*np.zeros((3, shop.steps), np.uint32))


def plan_of(shop: ShopArrays, genes: Chromosome) -> Plan:
    dispatch = new_dispatch(shop)
    decode_in_full(shop, new_floor(shop), genes, dispatch)
    machines = shop.option_machine[genes.options[dispatch.steps]]
    return Plan(
        places=shop.option_place[genes.options].tolist(),
        queues=[dispatch.steps[machines == machine].tolist() for machine in range(shop.machines)],
        routes=[dispatch.steps[dispatch.vehicles == vehicle].tolist() for vehicle in range(shop.vehicles)],
        charges=frozenset(dispatch.steps[dispatch.charges != 0].tolist()),
    )


def chromosome_of(shop: ShopArrays, sketch: Sketch) -> Chromosome:
    return Chromosome(shop.job_of[indices(sketch.order)], options_at(shop, sketch.places))
