"""Edits to the trial list, from which moves are made. Each keeps every job's events in order, and parts first."""

from agvshop.heuristics.annealing.window import NOWHERE, Window
from agvshop.heuristics.kernel.arrays import NEVER, copy, signed, unsigned
from agvshop.heuristics.kernel.events import TRIP, Event, at, copy_events, set_leg, set_option
from agvshop.heuristics.kernel.needs import EARLIER, linked
from agvshop.heuristics.kernel.randomness import Random, below
from agvshop.heuristics.kernel.state import FREE, PLACE, of_vehicle
from agvshop.runtime.jit.intrinsics import copy_record
from agvshop.runtime.jit.kernels import kernel, routine

CANDIDATES = 6  # vehicles considered for a trip


@kernel
def touch(window: Window, position: int) -> Event:
    """The event at a position, noted as changed."""
    span = window.span[0]
    span.changed_first, span.changed_last = min(span.changed_first, position), max(span.changed_last, position)
    return at(window.trial, position)


@kernel
def put(window: Window, event: Event, position: int) -> None:
    window.positions[event.number] = position
    copy_record(event, at(window.trial, position))


@routine
def keep_edits(window: Window, stop: int) -> None:
    """Make the trial the current schedule, with its new times up to `stop`."""
    span = window.span[0]
    copy_events(window.trial, window.events, span.changed_first, stop)
    copy(window.trial_continuations, window.continuations)
    span.changed_first, span.changed_last = span.stop, NOWHERE


@kernel
def undo_edits(window: Window) -> None:
    span = window.span[0]
    for position in range(span.changed_first, span.changed_last + 1):
        put(window, at(window.events, position), position)
    copy(window.continuations, window.trial_continuations)
    span.changed_first, span.changed_last = span.stop, NOWHERE


@kernel
def is_inside(window: Window, position: int) -> bool:
    return window.span[0].first <= position < window.span[0].stop  # type: ignore[no-any-return]


@kernel
def position_of(window: Window, number: int) -> int:
    return signed(window.positions[unsigned(number)])


@kernel
def job_neighbour(window: Window, number: int, offset: int) -> int:
    """The position of a later or earlier event of the same job, inside the window or not; NOWHERE if it has none."""
    shop, other = window.shop, number + offset
    if 0 <= other < 2 * shop.steps and shop.job_of[unsigned(other >> 1)] == shop.job_of[unsigned(number >> 1)]:
        return position_of(window, other)
    return NOWHERE


@kernel
def find(window: Window, position: int, direction: int, kind: int, resource: int) -> int:
    """The nearest event of one machine or vehicle, in one direction; NOWHERE if the window has none."""
    end = window.span[0].stop if direction > 0 else window.span[0].first - 1
    position += direction
    while position != end:
        event = at(window.trial, position)
        if (event.kind == kind) & (event.resource == resource):
            return position
        position += direction
    return NOWHERE


@kernel
def position_at(window: Window, position: int, direction: int, time: int) -> int:
    """The farthest position in one direction that is reached without passing `time`."""
    end = window.span[0].stop - 1 if direction > 0 else window.span[0].first
    while position != end and direction * (time - at(window.trial, position + direction).start) > 0:
        position += direction
    return position


@routine
def _shift(window: Window, source: int, target: int) -> None:
    trial, direction = window.trial, 1 if target > source else -1
    touch(window, target)
    copy_record(touch(window, source), window.spare[0])
    while source != target:
        put(window, at(trial, source + direction), source)
        source += direction
    put(window, window.spare[0], target)


@routine
def relocate(window: Window, source: int, target: int, followers: int, refit: bool, random: Random) -> None:
    """Move an event, and with it those of its job that are in the way, each to where its time would fall.

    Up to `followers` more come along if they would only be too close. With `refit`, moved trips get the
    vehicle that suits their new place.
    """
    direction = 1 if target > source else -1
    time = at(window.trial, target).start
    first_moved = number = signed(at(window.trial, source).number)
    while True:
        _shift(window, source, target)
        event = at(window.trial, target)
        event.start = time
        source = job_neighbour(window, number, direction * window.shop.stride)
        if not is_inside(window, source):
            break
        time += event.duration if direction > 0 else -at(window.trial, source).duration
        in_the_way = direction * (target - source) > 0
        target = position_at(window, target, direction, time)
        if not in_the_way:
            followers -= 1
            if followers < 0 or direction * (target - source) <= 0:
                break
        number += direction * window.shop.stride
    if window.shop.has_needs:
        restore_needs(window, direction)
    if refit and window.shop.vehicles:
        for moved in range(min(first_moved, number), max(first_moved, number) + 1):
            fit_vehicle(window, position_of(window, moved), NOWHERE, random)


@kernel
def position_inside(window: Window, number: int) -> int:
    """That of any event, or NOWHERE if it is not in the window. Only those near the window have theirs noted."""
    position = position_of(window, number)
    return position if is_inside(window, position) and at(window.trial, position).number == number else NOWHERE


@routine
def restore_needs(window: Window, direction: int) -> None:
    """After events have moved in one direction, push on those that they have passed and must not."""
    span = window.span[0]
    position, last = (
        (span.changed_first, span.changed_last) if direction > 0 else (span.changed_last, span.changed_first)
    )
    while direction * (last - position) >= 0:
        passed = _passed_by(window, position, direction)
        if passed == NOWHERE:
            position += direction
        else:
            _shift(window, passed, position)
            position -= direction


@kernel
def _passed_by(window: Window, position: int, direction: int) -> int:
    number = signed(at(window.trial, position).number)
    other = job_neighbour(window, number, direction * window.shop.stride)
    if is_inside(window, other) and direction * (position - other) > 0:
        return other
    for link in linked(window.shop, number, direction):
        other = position_inside(window, signed(link))
        if other != NOWHERE and direction * (position - other) > 0:
            return other
    return NOWHERE


@routine
def fit_vehicle(window: Window, position: int, excluded: int, random: Random) -> None:
    """Give a trip the vehicle that it would least delay and divert, judging by its neighbours' last times."""
    shop, trip, opening = window.shop, touch(window, position), window.checkpoints[0]
    if trip.kind != TRIP:
        return
    least, chosen = NEVER, signed(trip.resource)
    for draw in range(min(shop.vehicles, CANDIDATES)):
        vehicle = draw if shop.vehicles <= CANDIDATES else below(random, shop.vehicles)
        if vehicle == excluded:
            continue
        before, after = find(window, position, -1, TRIP, vehicle), find(window, position, 1, TRIP, vehicle)
        place, free = unsigned(opening[of_vehicle(vehicle, PLACE)]), opening[of_vehicle(vehicle, FREE)]
        if before != NOWHERE:
            previous = at(window.trial, before)
            place, free = unsigned(previous.target), previous.start + previous.duration
            free += int((shop.slowness[vehicle] - 1) * previous.duration)
        drive = int(shop.slowness[vehicle] * shop.travel[place, trip.origin])
        pickup = max(trip.start, free + drive) + int((shop.slowness[vehicle] - 1) * trip.duration)
        price = drive + pickup - trip.start
        if after != NOWHERE:
            following = at(window.trial, after)
            onward = int(shop.slowness[vehicle] * shop.travel[trip.target, following.origin])
            price += onward - int(shop.slowness[vehicle] * shop.travel[place, following.origin])
            price += max(0, pickup + trip.duration + onward - following.start)
        price = 4 * price + below(random, 4)  # Ties fall at random.
        if price < least:
            least, chosen = price, vehicle
    trip.resource = chosen


@kernel
def reassign(window: Window, step: int, option: int) -> tuple[bool, int, int]:
    """Put a step on another machine, if the trips to and from it are in the window, those of its parts too.

    Returns whether they are, and the added time of processing and of carrying.
    """
    shop = window.shop
    if not shop.vehicles:
        return True, set_option(shop, touch(window, position_of(window, 2 * step + 1)), option), 0
    arriving, leaving = position_of(window, 2 * step), job_neighbour(window, 2 * step + 1, 1)
    last = position_of(window, 2 * step + 1) if leaving == NOWHERE else leaving
    if not (is_inside(window, arriving) and is_inside(window, last)):
        return False, 0, 0
    parts = linked(shop, 2 * step + 1, EARLIER)  # Only one that is carried holds up the operation and not the trip.
    for unloading in parts:
        if position_inside(window, signed(unloading) - 1) == NOWHERE:
            return False, 0, 0
    work, trip = touch(window, position_of(window, 2 * step + 1)), touch(window, arriving)
    processing = set_option(shop, work, option)
    carrying = set_leg(shop, trip, trip.origin, work.target)
    for unloading in parts:
        touch(window, position_of(window, signed(unloading))).target = work.target
        trip = touch(window, position_of(window, signed(unloading) - 1))
        carrying += set_leg(shop, trip, trip.origin, work.target)
    if leaving != NOWHERE:
        trip = touch(window, leaving)
        carrying += set_leg(shop, trip, work.target, trip.target)
    return True, processing, carrying


@kernel
def exchange_vehicles(window: Window, one: int, other: int, first: int, stop: int) -> None:
    for position in range(first, stop):
        event = at(window.trial, position)
        if event.kind == TRIP and (event.resource == one or event.resource == other):
            touch(window, position).resource = one + other - event.resource
