"""Lets a list of events happen in traffic. Each trip is routed in its turn, round all that came before it."""

from agvshop.heuristics.kernel.arrays import NEVER, ShopArrays, signed, unsigned
from agvshop.heuristics.kernel.events import TRIP, Event, Events, at, job_of
from agvshop.heuristics.kernel.needs import last_to_complete
from agvshop.heuristics.kernel.state import BATTERY, DRIVING, ENERGY, FREE, PLACE, of_job, of_vehicle
from agvshop.heuristics.kernel.timing import Score, perform, score_of
from agvshop.heuristics.kernel.vehicles import charging_way, take_plug
from agvshop.heuristics.traffic.booking import clear_the_floor, push_through
from agvshop.heuristics.traffic.paths import (
    ANYWHERE,
    BOLD,
    TO_CHARGER,
    TO_PICKUP,
    Errand,
    RouterState,
    drive_between,
    drive_to,
    place_of_charger,
)
from agvshop.heuristics.traffic.reservations import IS_FULL, driver_of, resting_node
from agvshop.runtime.jit.kernels import entry_point, kernel

NO_PLACE = -1


@entry_point
def route_events(shop: ShopArrays, routing: RouterState, events: Events, first: int, stop: int) -> int:
    """Returns `stop`, or the position of a trip that finds no way."""
    rules, state = routing.rules, routing.state
    for position in range(first, stop):
        event = at(events, position)
        job = of_job(shop, rules, signed(job_of(shop, event)))
        if event.kind != TRIP:
            routing.starts[event.number >> 1] = perform(shop, rules, state, event, job, False)
            continue
        ready = state[last_to_complete(shop, rules, state, signed(event.number), job)]
        if not _route_trip(shop, routing, event, ready):
            return position
        trip, vehicle = routing.trips[event.number >> 1], signed(event.resource)
        if trip.plug:
            take_plug(state, trip.plug, trip.plugged, trip.charge)
        state[job] = state[of_vehicle(vehicle, FREE)] = trip.delivery
        state[of_vehicle(vehicle, PLACE)] = event.target
        state[of_vehicle(vehicle, BATTERY)] = driver_of(routing.book, vehicle).level
        _count_driving(routing, vehicle, trip.driven_empty, trip.driven - trip.driven_empty)
    return stop


@kernel
def _count_driving(routing: RouterState, vehicle: int, empty: int, loaded: int) -> None:
    own = routing.rules.vehicles[vehicle]
    routing.state[DRIVING] += empty + loaded
    routing.state[ENERGY] += own.power * empty + own.loaded_power * loaded


@entry_point
def final_score(shop: ShopArrays, routing: RouterState) -> Score:
    """The tails are driven too, once no trip can replace them."""
    for vehicle in range(shop.vehicles):
        _count_driving(routing, vehicle, driver_of(routing.book, vehicle).tail_drive, 0)
    return score_of(routing.rules.objective, routing.state, routing.state[of_job(shop, routing.rules, 0) :])


@entry_point
def find_budgets(routing: RouterState, events: Events, first: int) -> None:
    """From the list's charges, as it was last timed. A detour that breaks a budget would cost a further charge."""
    calls = routing.next_calls
    for vehicle in range(len(calls)):
        calls[vehicle, 0] = NO_PLACE
    for position in range(len(events) - 1, first - 1, -1):
        event = at(events, position)
        if event.kind == TRIP:
            vehicle, origin, target = signed(event.resource), signed(event.origin), signed(event.target)
            speed = routing.rules.vehicles[vehicle].speed
            budget = routing.floor.reserve[speed, routing.floor.node_of[target]]
            if calls[vehicle, 0] != NO_PLACE:
                budget = max(budget, drive_between(routing, speed, target, calls[vehicle, 0]) + calls[vehicle, 1])
            routing.budgets[event.number >> 1] = budget
            calls[vehicle, 0] = place_of_charger(routing, signed(event.charged)) if event.charged else origin
            calls[vehicle, 1] = 0 if event.charged else budget + drive_between(routing, speed, origin, target)


@kernel
def _route_trip(shop: ShopArrays, routing: RouterState, event: Event, ready: int) -> bool:
    """First as planned, then with all the battery that it has, and then after a charge."""
    vehicle, origin, target = signed(event.resource), signed(event.origin), signed(event.target)
    own, step = routing.rules.vehicles[unsigned(vehicle)], signed(event.number >> 1)
    least = routing.floor.reserve[own.speed, routing.floor.node_of[target]]
    planned = (0, least) if own.battery == NEVER else _charger_and_reserve(shop, routing, event)
    rescue = 0 if own.battery == NEVER else _nearest_charger(routing, own.speed, resting_node(routing.book, vehicle))
    for turn in range(6):
        choice = turn % 3
        charger, reserve = rescue if choice == 2 else planned[0], least if choice else planned[1]
        if (choice == 1 and planned[1] == least) or (choice == 2 and rescue == planned[0]):
            continue
        stage, style = TO_CHARGER if charger else TO_PICKUP, signed(routing.styles[step])
        errand = Errand(vehicle, own.speed, stage, charger, origin, target, ready, reserve, style, ANYWHERE, step)
        is_routed = push_through(routing, errand) if turn < 3 else clear_the_floor(routing, errand)
        if is_routed or routing.book.counts[IS_FULL]:
            return not routing.book.counts[IS_FULL]
    return False


@kernel
def _charger_and_reserve(shop: ShopArrays, routing: RouterState, event: Event) -> tuple[int, int]:
    """A planned charge is left out if the battery lasts until the next. One is added if it would not be safe."""
    vehicle, origin, target = signed(event.resource), signed(event.origin), signed(event.target)
    own, state, node = routing.rules.vehicles[vehicle], routing.state, routing.floor.node_of[target]
    is_bold, budget = routing.styles[event.number >> 1] & BOLD, routing.budgets[event.number >> 1]
    least = routing.floor.reserve[own.speed, node]
    safe = least if is_bold else max(least, routing.floor.safe_reserve[own.speed, node])
    loaded = drive_between(routing, own.speed, origin, target)
    level = state[of_vehicle(vehicle, BATTERY)] - loaded
    level -= drive_between(routing, own.speed, state[of_vehicle(vehicle, PLACE)], origin)
    charger = 0
    if level < (max(safe, budget) if event.charged else safe):
        charger = charging_way(shop, routing.rules, state, vehicle, origin, signed(event.charged)).charger
    if charger:
        level = own.battery - loaded - drive_between(routing, own.speed, place_of_charger(routing, charger), origin)
    reserve = safe if level >= safe else least
    return charger, budget if reserve < budget <= level and not is_bold else reserve


@kernel
def _nearest_charger(routing: RouterState, speed: int, node: int) -> int:
    for charger in range(1, len(routing.rules.chargers) + 1):
        if drive_to(routing, speed, place_of_charger(routing, charger), node) == routing.floor.reserve[speed, node]:
            return charger
    return 0
