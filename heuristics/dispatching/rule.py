"""The dispatching rule: its weights, and how it chooses a machine, a machine's next job and a vehicle."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from agvshop.heuristics.kernel.arrays import NEVER, Floats, Indices, Rules, ShopArrays, Ticks, signed
from agvshop.heuristics.kernel.events import Event
from agvshop.heuristics.kernel.machines import next_stint
from agvshop.heuristics.kernel.simulator import Simulator
from agvshop.heuristics.kernel.state import BATTERY, FREE, of_machine, of_vehicle
from agvshop.heuristics.kernel.timing import approach, loaded_drive
from agvshop.heuristics.kernel.vehicles import ANY_CHARGER, full_battery
from agvshop.runtime.jit.kernels import kernel
from agvshop.runtime.problem.costs import NEVER_DUE


@dataclass(frozen=True)
class DispatcherParameters:
    # More open jobs than these would make the queues slow to search, and offer little more choice.
    open_jobs_per_machine: int = 30
    least_open_jobs: int = 300
    most_open_jobs: int = 4000
    opening_by_weight: float = 0.1  # Beside its slack, a job's work over its weight decides when it is opened.
    pairs_looked_at: int = 300  # of a waiting job and a vehicle, to choose the next trip
    most_drafts: int = 25  # Past so many waiting jobs, only the most urgent gets a close look for the next trip.
    variation: float = 0.5  # the standard deviation of the logarithm of a varied weight
    product_variation: float = 3  # in units, of a bias that a product shares with its parts
    energy_weight: float = 2  # A tick of processing counts about so many times in the price of a machine.
    late_units: float = 4  # To be late at all counts as being late by so many units.
    # The shadow prices. At rest, a resource's price is its load to this power.
    balancing_power: float = 30
    balancing_rounds: int = 60
    balancing_step: float = 0.3


class DispatchWeights(NamedTuple):
    """Every choice goes to the candidate with the least price: its time, plus these weights times what it costs.

    The defaults are where fitting starts. A weight of zero stays zero.
    """

    # A job's urgency, in ticks. It counts against the price of its next event.
    lateness: float = 0.55  # of its weight times its chance of being late, and of its weight in the flow time
    flow_factor: float = 1.9  # The job is expected to take this many times its work.
    uncertainty: float = 2.0  # of that forecast, in units
    finishing: float = 0.02  # The more work is left, the less its lateness counts.
    work_left: float = 0.15  # most work remaining, for the makespan
    slack: float = 0.003  # least slack, for due dates
    # Which waiting operation a machine takes.
    setup: float = 0.3
    processing: float = 0.25
    # Which machine an operation goes to.
    route_time: float = 1.3
    route_scarce_time: float = 3.2  # of its time at the machine's shadow price, for each unit of the usual queue
    route_queue: float = 1.6
    route_setup: float = 0.7
    route_drive: float = 1.6
    route_onward: float = 0.7  # the drive from there to the next operation
    # Which trip is next, and with which vehicle.
    trip_urgency: float = 0.2
    empty_drive: float = 0.55
    slow_drive: float = 0.45  # what a slow vehicle adds to the loaded drive
    idling: float = 0.08
    charging: float = 0.15  # in units, for a trip that needs a charge first
    low_battery: float = 0.1  # Below this share of its battery, a vehicle charges before its next trip.

    def varied(self, generator: np.random.Generator, spread: float) -> "DispatchWeights":
        """`spread` is the standard deviation of each weight's logarithm."""
        return DispatchWeights(*(np.exp(generator.normal(0, spread, len(self))) * self).tolist())


class Guidance(NamedTuple):
    """The weights of the jobs are scaled to a mean of 1 over all measures."""

    unit: float
    quickest: Ticks  # for each step
    work_left: Ticks  # for each event, by its number
    due: Floats  # likewise
    tardiness: Floats  # for each job
    late: Floats
    flow: Floats
    shadow_prices: Floats  # for each option: of a tick of its machine and its crews; 1 for a usual machine
    first_option: Indices  # Step s may use the options from first_option[s] up to stop_option[s].
    stop_option: Indices
    job_bias: Floats  # added to each job's urgency
    option_prices: Floats  # added to each option's price
    pairs_looked_at: int
    most_drafts: int


def guidance_for(simulator: Simulator) -> Guidance:
    shop, jobs, unit, tuned = simulator.shop, simulator.stakes, simulator.unit, simulator.tuning[DispatcherParameters]
    weights = [1.0 * (jobs["tardiness"] + jobs["peak"]), jobs["late"] / (tuned.late_units * unit), 1.0 * jobs["flow"]]
    tardiness, late, flow = weights / (np.sum(weights) / shop.jobs or np.ones(1))
    # A job with no date counts as due well after all others.
    horizon = jobs["due"][(tardiness + late > 0) & (jobs["due"] < NEVER_DUE)].max(initial=0) + simulator.work_left.max()
    due = np.minimum(simulator.due, horizon).astype(float)
    options = shop.first_option[:-1], shop.first_option[1:]
    return Guidance(
        unit,
        simulator.quickest,
        simulator.work_left,
        due,
        tardiness,
        late,
        flow,
        shadow_prices(shop, simulator.all_rules, tuned),
        *options,
        np.zeros(shop.jobs),
        option_costs_in_ticks(simulator),
        tuned.pairs_looked_at,
        tuned.most_drafts,
    )


def option_costs_in_ticks(simulator: Simulator) -> Floats:
    """For each option, the delay on one machine that would cost as much as its energy and its work."""
    shop, objective, jobs = simulator.shop, simulator.objective, simulator.objective.jobs
    tick = objective.makespan + jobs["peak"].max() + float((jobs["tardiness"] + jobs["flow"]).sum()) / 2
    weight = simulator.tuning[DispatcherParameters].energy_weight
    costs = shop.option_energy * float(objective.energy) + shop.option_time * float(objective.processing)
    if objective.max_workload:
        scarcity = shadow_prices(shop, simulator.all_rules, simulator.tuning[DispatcherParameters])
        costs += objective.max_workload * scarcity * shop.option_time / shop.machines
    return costs * weight * shop.machines / (tick + objective.max_workload / shop.machines or 1e-3)


def first_weights(simulator: Simulator) -> DispatchWeights:
    """The terms of the urgency are shared out as the objective weighs them."""
    jobs, usual = simulator.objective.jobs, simulator.tuning[DispatchWeights]
    late_time = simulator.tuning[DispatcherParameters].late_units * simulator.unit
    sums = float((jobs["tardiness"] + jobs["flow"] + jobs["late"] / late_time).sum())
    peak, makespan = float(jobs["peak"].max()), simulator.objective.makespan
    total = sums + peak + makespan or 1
    return usual._replace(
        work_left=usual.work_left * makespan / total,
        slack=(usual.slack * sums * bool(jobs["tardiness"].any() or jobs["late"].any()) + usual.work_left * peak)
        / total,
    )


def shadow_prices(shop: ShopArrays, rules: Rules, tuned: DispatcherParameters) -> Floats:
    """Prices at which the loads of machines and crews about balance, if each operation takes its cheapest option."""
    firsts, counts = shop.first_option[:-1].astype(np.intp), np.diff(shop.first_option)
    # Each use is an option and a resource: its machine, the stand-in for an unloading's, or a crew.
    crews, crew_of_hold = np.unique(rules.holds, return_inverse=True)
    options = np.arange(len(shop.option_time))
    users = np.append(options, np.repeat(options, np.diff(rules.first_hold)))
    resources = np.append(shop.option_machine, shop.machines + 1 + crew_of_hold).astype(np.intp)
    sizes = np.concatenate([np.ones(shop.machines), [np.inf], crews["last"] + 1 - crews["first"]])
    logarithms = np.zeros(len(sizes))
    for _ in range(tuned.balancing_rounds if len(shop.flexible_steps) else 0):
        costs = np.bincount(users, np.exp(logarithms)[resources]) * shop.option_time
        is_chosen = costs == np.repeat(np.minimum.reduceat(costs, firsts), counts)
        shares = is_chosen / np.repeat(np.add.reduceat(is_chosen, firsts), counts)
        loads = np.bincount(resources, (shares * shop.option_time)[users], len(sizes)) / sizes
        logarithms += tuned.balancing_step * (loads / max(1.0, loads.max()) - 1 - logarithms / tuned.balancing_power)
    prices, is_real = np.exp(logarithms), np.isfinite(sizes)
    return np.bincount(users, prices[resources]) / (np.sum((prices * sizes)[is_real]) / shop.machines)  # type: ignore[no-any-return]


@kernel
def urgency(guidance: Guidance, weights: DispatchWeights, job: int, number: int, now: int) -> float:
    """Of a job whose next event has this number."""
    left, unit = guidance.work_left[number], guidance.unit
    lateness = now + weights.flow_factor * left - guidance.due[number]
    margin = lateness / (weights.uncertainty * unit)
    # Where late jobs are counted, one that is past saving is as little urgent as one that is safe.
    weight = guidance.tardiness[job] * (1 + margin / (1 + abs(margin))) + 2 * guidance.flow[job]
    weight += 2 * guidance.late[job] / (1 + margin * margin)
    by_weight = weights.lateness * unit * weight / (1 + weights.finishing * left / unit)
    return float(by_weight + weights.work_left * left + weights.slack * (lateness - now) + guidance.job_bias[job])


@kernel
def price_of_machine(
    shop: ShopArrays,
    rules: Rules | None,
    state: Ticks,
    guidance: Guidance,
    weights: DispatchWeights,
    queued: Ticks,
    step: int,
    option: int,
    origin: int,
    ready: int,
) -> float:
    """`queued` has the work that waits for each machine, and then its sum."""
    machine, target, time = signed(shop.option_machine[option]), shop.option_place[option], shop.option_time[option]
    drive, onward = shop.travel[origin, target], 0
    if shop.vehicles and step + 1 < shop.first_step[shop.job_of[step] + 1]:
        onward = NEVER
        for following in range(guidance.first_option[step + 1], guidance.stop_option[step + 1]):
            onward = min(onward, shop.travel[target, shop.option_place[following]])
    its_turn = state[of_machine(shop, machine)] + int(weights.route_queue * queued[machine])
    stint = next_stint(shop, rules, state, machine, step, max(ready + drive, its_turn), time)
    backlog = queued[shop.machines] / (shop.machines * guidance.unit)
    per_tick = weights.route_time + weights.route_scarce_time * backlog * guidance.shadow_prices[option]
    driving = weights.route_drive * drive + weights.route_onward * onward
    return float(
        stint.end + per_tick * time + weights.route_setup * stint.setup + driving + guidance.option_prices[option]
    )


@kernel
def price_of_vehicle(
    shop: ShopArrays,
    rules: Rules | None,
    state: Ticks,
    weights: DispatchWeights,
    unit: float,
    vehicle: int,
    trip: Event,
    ready: int,
) -> tuple[float, int]:
    """Also returns the pickup, and notes in the trip whether the vehicle should charge first."""
    battery = full_battery(shop, rules, vehicle)
    is_low = battery != NEVER and state[of_vehicle(vehicle, BATTERY)] < min(0.9, weights.low_battery) * battery
    trip.wants_charge = ANY_CHARGER * is_low
    way, _ = approach(shop, rules, state, vehicle, trip, ready)
    pickup, idling = max(ready, way.arrival), min(unit, max(0, ready - way.arrival))
    # The drive to a charge has to be made some time, so it is not held against this trip.
    price = weights.charging * unit if way.charger else weights.empty_drive * way.drive
    price += weights.slow_drive * (loaded_drive(shop, rules, vehicle, trip) - trip.duration)
    return pickup + price + weights.idling * idling, pickup


@kernel
def sort_by_free_time(state: Ticks, vehicles: Ticks) -> None:
    """An insertion sort, since only one has moved."""
    for index in range(1, len(vehicles)):
        vehicle, gap = vehicles[index], index
        while gap and state[of_vehicle(vehicles[gap - 1], FREE)] > state[of_vehicle(vehicle, FREE)]:
            vehicles[gap], gap = vehicles[gap - 1], gap - 1
        vehicles[gap] = vehicle
