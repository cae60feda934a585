"""The paper's encoding and decoder, with the repairs listed in docs/methods.md."""

import heapq
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from agvshop.domain.values import later_by, valid_time
from agvshop.heuristics.kernel.arrays import (
    NEVER,
    VEHICLE_BITS,
    Indices,
    Rules,
    ShopArrays,
    Ticks,
    indices,
    option_sites,
    options_at,
    signed,
    unsigned,
)
from agvshop.heuristics.kernel.machines import finish, next_stint, work
from agvshop.heuristics.kernel.needs import EARLIER, linked, new_scratch, option_of, put_parts_first
from agvshop.heuristics.kernel.packing import PLANT_RULES
from agvshop.heuristics.kernel.simulator import Variant, variant_for
from agvshop.heuristics.kernel.state import BATTERY, of_job, of_vehicle, reset_state
from agvshop.heuristics.kernel.timing import Score, score_of
from agvshop.heuristics.kernel.vehicles import (
    ANY_CHARGER,
    Way,
    carry,
    charging_way,
    direct_way,
    drive_time,
    full_battery,
    plug_queues,
    reserve_at,
)
from agvshop.runtime.jit.kernels import entry_point, kernel, routine
from agvshop.runtime.plans.plan import Plan, Sketch, sketch_from_starts, with_held_resources
from agvshop.runtime.plans.timing import earliest_times
from agvshop.runtime.problem.problem import Problem
from agvshop.runtime.run.compiling import sample_problem

NO_TRIP = BY_RULE = -1
IDLE_RESERVE = "No vehicle has a battery, so the reserve changes nothing."


class Chromosome(NamedTuple):
    """With all genes, `options` is three times as long, and goes on with the vehicles and the charges."""

    order: Indices  # the paper's OV: a job's k-th appearance is its k-th step
    options: Indices  # the paper's MV: the option chosen for each step


# The parts of `options`. A vehicle counts from 1 there, so 0 leaves a decision to the paper's rules in both.
MACHINES, VEHICLES, CHARGES, ALL_GENES = range(4)


class TripGenes(NamedTuple):
    vehicle: int  # or BY_RULE
    charges: bool


class DecoderState(NamedTuple):
    """Where everything is while a chromosome is decoded."""

    state: Ticks  # In the paper's shop, its first job's clock stands for the unload station.
    next_step: Indices
    job_place: Indices
    job_ready: Ticks
    reserves: Ticks  # the paper's D_s for each vehicle
    recharged: Ticks  # In the paper's shop: when each would leave the charger, if it went there now.
    order: Indices  # With assemblies: the chromosome's, with parts first,
    scratch: Ticks  # and room to find it in.


class Decisions(NamedTuple):
    """The decoder's decisions, for each step."""

    positions: Ticks
    vehicles: Ticks
    chargers: Ticks
    plugs: Ticks
    plugged: Ticks
    starts: Ticks
    ends: Ticks


class Decoding(NamedTuple):
    """The decoder is compiled in three variants. Its code for whichever of these rules are None is left out."""

    shop: ShopArrays
    rules: Rules | None  # None in the paper's shop, with the paper's genes
    plant: Rules | None  # the same again, if they include those of plants
    progress: DecoderState


# For each variant, by how users are told of it: a problem that needs it.
SAMPLES: dict[str, Callable[[], Problem]] = {
    "": sample_problem,
    " with rules": partial(sample_problem, has_rules=True),
    " for plants": partial(sample_problem, wait=1),
}


def decoder_variant(problem: Problem, has_all_genes: bool = False) -> str:
    if problem.needs or not problem.rules.isdisjoint(PLANT_RULES):
        return " for plants"
    return "" if variant_for(problem) is Variant.PAPER and not has_all_genes else " with rules"


def valid_reserve(reserve: float | None) -> float | None:
    return None if reserve is None else valid_time(reserve, "the reserve")


def new_decoding(
    problem: Problem, shop: ShopArrays, rules: Rules, reserve: float | None = None, has_all_genes: bool = False
) -> Decoding:
    """Threads may share the arrays of the shop, but each needs a decoding of its own."""
    variant, state = decoder_variant(problem, has_all_genes), np.zeros_like(rules.first_state)
    reserves = rules.reserves[rules.vehicles["speed"], : shop.machines].max(axis=1)
    if reserve is not None:
        # A level in ticks is rounded down, so it is what the battery may lose that must be a whole number of them.
        batteries = [vehicle.battery or 0 for vehicle in problem.shop.fleet.members]
        reserves[:] = [problem.to_ticks(full) - problem.to_ticks(later_by(full, -reserve)) for full in batteries]
    next_step, job_place = np.zeros((2, shop.jobs), np.uint32)
    progress = DecoderState(
        state,
        next_step,
        job_place,
        np.zeros(shop.jobs, np.int64),
        reserves,
        np.zeros(shop.vehicles, np.int64),
        np.zeros(shop.steps, np.uint32),
        new_scratch(shop),
    )
    return Decoding(shop, rules if variant else None, rules if variant == " for plants" else None, progress)


@kernel
def has_all_genes(shop: ShopArrays, options: Indices) -> bool:
    return len(options) > shop.steps


@kernel
def _trip_genes(shop: ShopArrays, genes: Chromosome, step: int) -> TripGenes:
    if not has_all_genes(shop, genes.options):
        return TripGenes(signed(BY_RULE), False)
    vehicle, charges = genes.options[VEHICLES * shop.steps + step], genes.options[CHARGES * shop.steps + step]
    return TripGenes(signed(vehicle) - 1, charges > 0)


@kernel
def first_alike_to_arrive(shop: ShopArrays, progress: DecoderState, origin: int, target: int) -> tuple[int, Way]:
    """The vehicle that can reach the pickup first. One that would lack the battery there charges on the way."""
    needed = drive_time(shop, None, 0, origin, target) + reserve_at(shop, None, 0, target)
    state, from_charger = progress.state, drive_time(shop, None, 0, shop.charger, origin)
    # Time and vehicle share one integer, so the minimum needs no branch and ties go to the lowest number.
    earliest = 2**63 - 1
    for vehicle in range(shop.vehicles):
        direct = direct_way(shop, None, state, vehicle, origin)
        after_charge = progress.recharged[unsigned(vehicle)] + from_charger
        arrival = direct.arrival if direct.battery >= needed else after_charge
        earliest = min(earliest, arrival << VEHICLE_BITS | vehicle)
    vehicle = earliest & (1 << VEHICLE_BITS) - 1
    direct = direct_way(shop, None, state, vehicle, origin)
    charged = charging_way(shop, None, state, vehicle, origin, ANY_CHARGER)
    return vehicle, charged if direct.battery < needed else direct


@kernel
def first_to_arrive(
    shop: ShopArrays, rules: Rules, progress: DecoderState, origin: int, target: int, given: TripGenes
) -> tuple[int, Way]:
    """The same in any fleet, where each vehicle has its own reserve, and takes the charger that gets it there first.

    A vehicle that the genes name keeps no reserve: it charges only if they say so, or if it must.
    """
    state, chosen, first = progress.state, 0, Way(2**62, 0, 0, 0, 0, 0, 0)
    is_named = given.vehicle != BY_RULE
    for vehicle in range(given.vehicle, given.vehicle + 1) if is_named else range(0, shop.vehicles):  # noqa: PIE808
        way, full = direct_way(shop, rules, state, vehicle, origin), full_battery(shop, rules, vehicle)
        needed = drive_time(shop, rules, vehicle, origin, target) + reserve_at(shop, rules, vehicle, target)
        is_low = not is_named and state[of_vehicle(vehicle, BATTERY)] < min(progress.reserves[vehicle], full)
        if way.battery < needed or is_low or (given.charges and full < NEVER):
            way = charging_way(shop, rules, state, vehicle, origin, ANY_CHARGER)
        if way.arrival < first.arrival:
            chosen, first = vehicle, way
    return chosen, first


@kernel
def make_trip(
    shop: ShopArrays,
    rules: Rules | None,
    progress: DecoderState,
    origin: int,
    target: int,
    ready: int,
    given: TripGenes,
) -> tuple[int, int, Way]:
    """Returns the time of delivery, the vehicle, and the way by which it came."""
    state = progress.state
    if rules is None:
        vehicle, way = first_alike_to_arrive(shop, progress, origin, target)
    else:
        vehicle, way = first_to_arrive(shop, rules, progress, origin, target, given)
    drive = drive_time(shop, rules, vehicle, origin, target)
    _, delivery = carry(rules, state, vehicle, way, ready, drive, target)
    if rules is None:  # Below the reserve it goes to charge: no trip fits into a negative battery.
        state[of_vehicle(vehicle, BATTERY)] |= -int(way.battery - drive < progress.reserves[0])
        progress.recharged[unsigned(vehicle)] = delivery + reserve_at(shop, None, 0, target) + shop.charge_time
    return delivery, vehicle, way


@kernel
def _after_parts(shop: ShopArrays, completions: Ticks, number: int, ready: int) -> int:
    for before in linked(shop, number, EARLIER):
        ready = max(ready, completions[shop.job_of[before >> 1]])
    return ready


@routine
def _decode(
    shop: ShopArrays,
    rules: Rules | None,
    plant: Rules | None,
    progress: DecoderState,
    genes: Chromosome,
    decisions: Decisions | None,
) -> Score:
    state, next_step, job_place, job_ready = progress.state, progress.next_step, progress.job_place, progress.job_ready
    order, has_needs = genes.order, plant is not None and shop.has_needs
    if has_needs:
        order = progress.order
        put_parts_first(shop, genes.order, 2, progress.scratch, order)
    reset_state(shop, rules, state)
    for vehicle in range(shop.vehicles):
        progress.recharged[vehicle] = reserve_at(shop, None, 0, shop.load) + shop.charge_time
    for job in range(shop.jobs):
        next_step[job], job_place[job] = shop.first_step[job], shop.job_place[job]
        job_ready[job] = 0 if rules is None else state[of_job(shop, rules, job)]
    for position in range(shop.steps):
        job = order[position]
        step = next_step[job]
        option, ready, parts_there = unsigned(genes.options[step]), job_ready[job], 0
        if has_needs:
            option = unsigned(option_of(shop, genes.options, signed(step)))
            ready = _after_parts(shop, job_ready, 2 * signed(step), ready)
            parts_there = _after_parts(shop, job_ready, 2 * signed(step) + 1, 0)
        origin, target = signed(job_place[job]), signed(shop.option_place[option])
        vehicle, way = NO_TRIP, Way(0, 0, 0, 0, 0, 0, 0)
        if origin != target:
            given = _trip_genes(shop, genes, signed(step))
            ready, vehicle, way = make_trip(shop, rules, progress, origin, target, ready, given)
        if plant is not None:
            ready = max(ready, parts_there)
        if decisions is not None:
            decisions.positions[step] = position
            decisions.vehicles[step] = vehicle
            decisions.chargers[step] = way.charger
            decisions.plugs[step], decisions.plugged[step] = way.plug, way.plugged
        machine = signed(shop.option_machine[option])
        if rules is None or machine < shop.machines:
            stint = next_stint(shop, rules, state, machine, signed(step), ready, shop.option_time[option])
            work(shop, rules, state, machine, stint, shop.option_time[option])
            done = finish(shop, plant, state, machine, signed(step), stint)
            ready = done if machine < shop.machines else ready  # Nothing queues to be unloaded.
            if decisions is not None:
                decisions.starts[step], decisions.ends[step] = stint.start, stint.end
        next_step[job], job_place[job], job_ready[job] = step + 1, target, ready
    if rules is None:
        return score_of(None, state, job_ready)
    return score_of(rules.objective, state, job_ready)


@kernel
def decode(decoding: Decoding, genes: Chromosome, decisions: Decisions | None) -> Score:
    return _decode(decoding.shop, decoding.rules, decoding.plant, decoding.progress, genes, decisions)


@entry_point
def decode_in_full(decoding: Decoding, genes: Chromosome, decisions: Decisions) -> Score:
    return decode(decoding, genes, decisions)


def new_decisions(shop: ShopArrays) -> Decisions:
    return Decisions(*np.zeros((len(Decisions._fields), shop.steps), np.int64))


def plan_of(problem: Problem, shop: ShopArrays, genes: Chromosome, decisions: Decisions) -> Plan:
    steps = np.argsort(decisions.positions)
    machines, vehicles = shop.option_machine[genes.options[steps]], decisions.vehicles[steps]
    plan = Plan(
        places=option_sites(shop)[genes.options[shop.leader]].tolist(),
        queues=[steps[machines == machine].tolist() for machine in range(shop.machines)],
        routes=[steps[vehicles == vehicle].tolist() for vehicle in range(shop.vehicles)],
        charges={step: charger - 1 for step, charger in enumerate(decisions.chargers.tolist()) if charger},
        plugs=plug_queues(shop, decisions.plugs, decisions.plugged),
    )
    return with_held_resources(problem, plan, decisions.starts.tolist(), order=steps.tolist())


def chromosome_of(shop: ShopArrays, sketch: Sketch) -> Chromosome:
    return Chromosome(shop.job_of[indices(sketch.order)], options_at(shop, sketch.places))


def with_trip_genes(genes: Chromosome, plan: Plan | None = None) -> Chromosome:
    """The vehicles and charges are the plan's. With none, they are all left to the paper's rules."""
    parts = np.zeros((ALL_GENES, len(genes.order)), np.uint32)
    parts[MACHINES] = genes.options
    if plan is not None:
        for vehicle, route in enumerate(plan.routes, 1):
            parts[VEHICLES, list(route)] = vehicle
        parts[CHARGES, list(plan.charges)] = 1
    return Chromosome(genes.order, parts.ravel())


# The chromosomes that come nearest to a given plan.


def likenesses(problem: Problem, shop: ShopArrays, plan: Plan) -> list[Chromosome]:
    """A chromosome has one order for trips and operations, and a plan may have two. So there are several to try."""
    times = earliest_times(problem, plan)
    sketches = [sketch_from_starts(plan.places, moments) for moments in (times.pickups, times.starts)]
    sketches += [Sketch(plan.places, _common_order(problem, plan, sketch.order)) for sketch in sketches]
    return [chromosome_of(shop, sketch) for sketch in sketches]


def _common_order(problem: Problem, plan: Plan, preferred: Sequence[int]) -> list[int]:
    """One that keeps the order of every job, machine and vehicle. Where those form a circle, `preferred` wins."""
    rank = {step: position for position, step in enumerate(preferred)}
    followers: list[list[int]] = [[] for _ in preferred]
    waits_for = [0] * len(preferred)
    in_jobs = [(step.previous, index) for index, step in enumerate(problem.steps) if step.previous is not None]
    chains = (*plan.queues, *plan.routes, *plan.plugs, *plan.members)
    for before, after in (*in_jobs, *(pair for chain in chains for pair in pairwise(chain))):
        followers[before].append(after)
        waits_for[after] += 1

    order: dict[int, None] = {}
    ready, others = [rank[step] for step in preferred if not waits_for[step]], iter(preferred)
    while len(order) < len(preferred):
        step = preferred[heapq.heappop(ready)] if ready else next(others)
        if step not in order:
            order[step] = None
            for follower in followers[step]:
                waits_for[follower] -= 1
                if not waits_for[follower]:
                    heapq.heappush(ready, rank[follower])
    return list(order)
