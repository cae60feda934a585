"""The three choices of the dispatching rule: an operation's machine, a machine's next job, and a trip's vehicle."""

from agvshop.heuristics.dispatching.weights import DispatchWeights, Guidance
from agvshop.heuristics.kernel.arrays import NEVER, ShopArrays, Ticks, signed
from agvshop.heuristics.kernel.charging import ANY_CHARGER, full_battery
from agvshop.heuristics.kernel.crews import with_crews_free
from agvshop.heuristics.kernel.events import Event
from agvshop.heuristics.kernel.rules import Rules
from agvshop.heuristics.kernel.state import BATTERY, FREE, of_machine, of_vehicle
from agvshop.heuristics.kernel.timing import approach, loaded_drive
from agvshop.heuristics.kernel.working import next_stint
from agvshop.runtime.kernels import kernel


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
    its_turn = with_crews_free(shop, rules, state, machine, step, its_turn)
    stint = next_stint(shop, rules, state, machine, step, max(ready + drive, its_turn), time)
    backlog = queued[shop.machines] / (shop.machines * guidance.unit)
    per_tick = weights.route_time + weights.route_scarce_time * backlog * guidance.shadow_prices[option]
    driving = weights.route_drive * drive + weights.route_onward * onward
    return float(
        stint.end + per_tick * time + weights.route_setup * stint.setup + driving + guidance.energy_prices[option]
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
