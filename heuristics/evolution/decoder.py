"""The paper's encoding and decoder, with the repairs listed in docs/methods.md."""

from typing import NamedTuple

import numpy as np

from agvshop.heuristics.kernel.arrays import VEHICLE_BITS, Indices, ShopArrays, Ticks, indices, options_at
from agvshop.heuristics.kernel.charging import charging_way, reserve_at
from agvshop.heuristics.kernel.compiling import entry_point, kernel
from agvshop.heuristics.kernel.driving import carry, direct_way
from agvshop.heuristics.kernel.floor import BATTERY, floor_size, of_vehicle, reset_floor
from agvshop.heuristics.kernel.working import work
from agvshop.runtime.plan import Plan, Sketch

NO_TRIP = 2**32 - 1


class Chromosome(NamedTuple):
    order: Indices  # the paper's OV: a job's k-th appearance is its k-th step
    options: Indices  # the paper's MV: the option chosen for each step


class Progress(NamedTuple):
    """Where everything is while a chromosome is decoded."""

    floor: Ticks  # Its first job's clock stands for the unload station.
    next_step: Indices
    job_place: Indices
    job_ready: Ticks


class Dispatch(NamedTuple):
    """The decoder's decisions, for each entry of the order."""

    steps: Indices
    vehicles: Indices
    charges: Indices


def new_progress(shop: ShopArrays) -> Progress:
    next_step, job_place = np.zeros((2, shop.jobs), np.uint32)
    return Progress(np.zeros(floor_size(shop, 1), np.int64), next_step, job_place, np.zeros(shop.jobs, np.int64))


@kernel
def first_to_arrive(shop: ShopArrays, floor: Ticks, origin: int, needed: int) -> int:
    """The vehicle that can reach the pickup first. One that would lack the battery there charges on the way."""
    # Time and vehicle share one integer, so the minimum needs no branch and ties go to the lowest number.
    earliest = 2**63 - 1
    for vehicle in range(shop.vehicles):
        direct, charged = direct_way(shop, floor, vehicle, origin), charging_way(shop, floor, vehicle, origin)
        arrival = charged.arrival + (direct.arrival - charged.arrival) * (direct.battery >= needed)
        earliest = min(earliest, arrival << VEHICLE_BITS | vehicle)
    return earliest & (1 << VEHICLE_BITS) - 1


@kernel
def make_trip(shop: ShopArrays, floor: Ticks, origin: int, target: int, ready: int) -> tuple[int, int, bool]:
    """Returns the time of delivery, the vehicle, and whether it charged first."""
    loaded = shop.travel[origin, target]
    needed = loaded + reserve_at(shop, target)
    vehicle = first_to_arrive(shop, floor, origin, needed)
    direct, charged = direct_way(shop, floor, vehicle, origin), charging_way(shop, floor, vehicle, origin)
    charges = direct.battery < needed
    way = charged if charges else direct
    delivery = carry(floor, vehicle, way, ready, loaded, target) + loaded
    # Below the paper's reserve it goes to charge: no trip fits into a negative battery.
    floor[of_vehicle(vehicle, BATTERY)] |= -int(way.battery - loaded < shop.reserve)
    return delivery, vehicle, charges


@kernel
def decode(shop: ShopArrays, progress: Progress, genes: Chromosome, dispatch: Dispatch | None) -> int:
    """The chromosome's makespan. The code that fills `dispatch` is compiled away when it is None."""
    floor, next_step, job_place, job_ready = progress
    reset_floor(shop, floor)
    for job in range(shop.jobs):
        next_step[job], job_place[job], job_ready[job] = shop.first_step[job], shop.load, 0
    for position in range(shop.steps):
        job = genes.order[position]
        step = next_step[job]
        option = genes.options[step]
        origin, target, ready = job_place[job], shop.option_place[option], job_ready[job]
        if dispatch is not None:
            dispatch.steps[position], dispatch.vehicles[position] = step, NO_TRIP
        if origin != target:
            ready, vehicle, charges = make_trip(shop, floor, origin, target, ready)
            if dispatch is not None:
                dispatch.vehicles[position], dispatch.charges[position] = vehicle, charges
        _, job_ready[job] = work(shop, floor, shop.option_machine[option], ready, shop.option_time[option])
        next_step[job], job_place[job] = step + 1, target
    makespan = 0
    for job in range(shop.jobs):
        makespan = max(makespan, job_ready[job])
    return makespan


@entry_point
def decode_in_full(shop: ShopArrays, progress: Progress, genes: Chromosome, dispatch: Dispatch) -> int:
    return decode(shop, progress, genes, dispatch)


def new_dispatch(shop: ShopArrays) -> Dispatch:
    return Dispatch(*np.zeros((3, shop.steps), np.uint32))


def plan_of(shop: ShopArrays, genes: Chromosome) -> Plan:
    dispatch = new_dispatch(shop)
    decode_in_full(shop, new_progress(shop), genes, dispatch)
    machines = shop.option_machine[genes.options[dispatch.steps]]
    return Plan(
        places=shop.option_place[genes.options].tolist(),
        queues=[dispatch.steps[machines == machine].tolist() for machine in range(shop.machines)],
        routes=[dispatch.steps[dispatch.vehicles == vehicle].tolist() for vehicle in range(shop.vehicles)],
        charges=frozenset(dispatch.steps[dispatch.charges != 0].tolist()),
    )


def chromosome_of(shop: ShopArrays, sketch: Sketch) -> Chromosome:
    return Chromosome(shop.job_of[indices(sketch.order)], options_at(shop, sketch.places))
