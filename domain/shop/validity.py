"""What a shop must hold to as a whole, so that every choice of machine and vehicle is feasible."""

import logging
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import nullcontext
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from agvshop.domain.errors import MOST_LISTED, InputError, in_full, listed, located, quoted, suggestion
from agvshop.domain.shop.fleet import Fleet, Vehicle
from agvshop.domain.shop.job import Destination, Job
from agvshop.domain.shop.layout import Layout
from agvshop.domain.shop.machine import Machine
from agvshop.domain.values import (
    MAX_DRIVE_CELLS,
    MAX_FAMILIES,
    MAX_PERIODS,
    MAX_ROUTING_CELLS,
    MAX_SETUP_CELLS,
    MAX_TIME,
    THOUSAND,
    from_thousandths,
    require_at_most,
    to_thousandths,
)

log = logging.getLogger(__name__)


class Blueprint(NamedTuple):
    """What a shop is being built from."""

    jobs: Sequence[Job]
    destinations: Mapping[str, Destination]
    machines: Sequence[Machine]
    layout: Layout
    fleet: Fleet
    in_service: Sequence[Vehicle]
    crews: Mapping[str, int]


def require_solvable(shop: Blueprint) -> None:
    _require_known_places(shop)
    _require_known_crews(shop)
    _require_sound_powers(shop)
    _require_room_in_calendars(shop)
    _require_modest_setups(shop)
    _require_modest_speeds(shop)
    if shop.fleet.has_battery and not shop.layout.plugs:
        raise InputError("a fleet with a battery needs a charger in the layout (charger, or --charger)")
    _require_enough_batteries(shop)


def require_room_at_start(layout: Layout, fleet: Fleet) -> None:
    if layout.network is None or layout.traffic is None:
        return
    first: dict[str, Vehicle] = {}
    for vehicle in fleet.members:
        node = layout.network.node_of[vehicle.at or layout.load]
        if node not in layout.bays and first.setdefault(node, vehicle) is not vehicle:
            raise InputError(
                f"vehicles {first[node].name} and {vehicle.name} both start at the node {node}, which holds only one; "
                "make it a bay (bays, or --bays), or let them start apart"
            )


def _require_known_places(shop: Blueprint) -> None:
    known, locations = {machine.name for machine in shop.machines}, shop.layout.places
    for job in shop.jobs:
        for number, times in enumerate(job.operations, 1):
            if unknown := times.keys() - known:
                raise InputError(f"job {job.name}, operation {number}: there is no machine {min(unknown)}")
    for machine in shop.machines:
        if machine.name not in locations:
            raise InputError(f"machine {machine.name} has no place in the layout")
    starts = [(f"job {job.name}", job.at) for job in shop.jobs]
    starts += [(f"vehicle {vehicle.name}", vehicle.at) for vehicle in shop.fleet.members]
    for subject, place in starts:
        if place is not None and place not in locations:
            raise InputError(f"{subject} is at {quoted(place)}, which is no location{suggestion(place, locations)}")


def _require_known_crews(shop: Blueprint) -> None:
    users = [(f"machine {machine.name}", machine.uses) for machine in shop.machines]
    users += [(f"job {job.name}, operation {n}", crews) for job in shop.jobs for n, crews in enumerate(job.uses, 1)]
    for user, crew in ((user, crew) for user, crews in users for crew in crews if crew not in shop.crews):
        hint = suggestion(crew, shop.crews) or "; list it in crews, with its size"
        raise InputError(f"{user}: there is no crew {quoted(crew)}{hint}")


def _require_sound_powers(shop: Blueprint) -> None:
    idle = {machine.name: machine.idle_power for machine in shop.machines}
    own = [(job, n, *item) for job in shop.jobs for n, powers in enumerate(job.power, 1) for item in powers.items()]
    for job, number, machine, power in own:
        if power < idle[machine]:
            raise InputError(
                f"job {job.name}, operation {number}: its power of {power} is below the idle power of "
                f"{idle[machine]} of machine {machine}"
            )


def _require_room_in_calendars(shop: Blueprint) -> None:
    shifts = {machine.name: machine.calendar.shifts() for machine in shop.machines if machine.calendar.repeating}
    # Work up to this long is plainly all right: it fits into a shift, and so does not pause often either.
    short = {name: min(lengths) / THOUSAND for name, lengths in shifts.items() if lengths}
    for name, subject, time, may_pause in _work(shop, [m for m in shop.machines if m.name in shifts], short):
        if not may_pause and to_thousandths(time) > (longest := int(max(shifts[name]))):
            raise InputError(
                f"{subject} takes {time} on machine {name}, which cannot pause and whose longest shift is "
                f"{from_thousandths(longest)}"
            )
        if to_thousandths(time) * len(shifts[name]) > MAX_PERIODS * sum(shifts[name]):
            raise InputError(f"{subject} would pause on machine {name} more than the limit of {MAX_PERIODS:,} times")


def _work(shop: Blueprint, machines: list[Machine], short: dict[str, float]) -> Iterator[tuple[str, str, float, bool]]:
    """All but the short work that these machines may get: on which, what, how long, and whether it may pause."""
    pauses = {machine.name: machine.pauses for machine in machines}
    for job in shop.jobs if machines else ():
        for number, times in enumerate(job.operations, 1):
            for name in filter(pauses.__contains__, times):
                if times[name] > short.get(name, -1):
                    yield name, f"job {job.name}, operation {number}", times[name], pauses[name]
    for machine in machines:
        yield machine.name, "a set-up", max((max(row.values()) for row in machine.setups.values()), default=0), True


def _require_modest_setups(shop: Blueprint) -> None:
    cells = sum(len(machine.families) ** 2 for machine in shop.machines)
    require_at_most(cells, MAX_SETUP_CELLS, "pairs of families in all machines' set-ups")
    used = {family for job in shop.jobs for family in job.families}
    require_at_most(len(used), MAX_FAMILIES, "families")


def notice_unused_families(shop: Blueprint) -> None:
    if any(machine.setups for machine in shop.machines):
        used = {family for job in shop.jobs for family in job.families}
        named = {family for machine in shop.machines for family in (*machine.families, machine.family) if family}
        at_first = {machine.family for machine in shop.machines if machine.family in machine.setups}
        if unused := sorted(named - used - at_first):
            hinted = (quoted(name) + suggestion(name, used if n < MOST_LISTED else ()) for n, name in enumerate(unused))
            log.warning("No job has the set-up family %s.", listed(hinted))


def _require_modest_speeds(shop: Blueprint) -> None:
    speeds = {vehicle.speed for vehicle in shop.fleet.members}
    require_at_most(len(speeds) * len(shop.layout.locations) ** 2, MAX_DRIVE_CELLS, "drives at the fleet's speeds")
    if shop.layout.network is not None and shop.layout.traffic is not None:
        cells = len(speeds) * len(shop.layout.locations) * len(shop.layout.network.nodes)
        require_at_most(cells, MAX_ROUTING_CELLS, "ways from a node to a station at the fleet's speeds")
    if min(speeds, default=1) < 1 and (longest := max(map(max, shop.layout.travel)) / min(speeds)) > MAX_TIME:
        raise InputError(
            f"at a speed of {min(speeds)}, a drive takes {in_full(longest)}, over the limit of {MAX_TIME:,}"
        )


def _require_enough_batteries(shop: Blueprint) -> None:
    vehicles = [vehicle for vehicle in shop.in_service if vehicle.battery is not None]
    longest_errands: dict[tuple[float, float | None], tuple[int, str]] = {}
    for vehicle in {(v.speed, v.battery, v.at, v.level): v for v in reversed(vehicles)}.values():
        if (kind := (vehicle.speed, vehicle.battery)) not in longest_errands:
            longest_errands[kind] = _longest_errand(shop, vehicle)
        with located(f"vehicle {vehicle.name}") if shop.fleet.listed else nullcontext():
            _require_enough_battery(shop, vehicle, *longest_errands[kind])


def _require_enough_battery(shop: Blueprint, vehicle: Vehicle, longest: int, errand: str) -> None:
    """It must reach a charger from its start, and last for the longest errand, which takes so many thousandths."""
    layout = shop.layout
    start = vehicle.at or layout.load
    first = to_thousandths(vehicle.drive(min(layout.time(start, charger) for charger in layout.plugs)))
    first_errand = f"the drive from {start} to the charger"
    if vehicle.level is not None and first > to_thousandths(vehicle.level):
        raise InputError(f"the level of {vehicle.level} is too low: {first_errand} needs {from_thousandths(first)}")
    if first >= longest:
        longest, errand = first, first_errand
    if longest > to_thousandths(vehicle.battery or 0):
        raise InputError(f"the battery of {vehicle.battery} is too small: {errand} needs {from_thousandths(longest)}")


def _longest_errand(shop: Blueprint, vehicle: Vehicle) -> tuple[int, str]:
    """From any charger, a full battery must cover any trip that could arise, and the way on to a charger.

    If it covers every trip on the floor, none is named.
    """
    layout, worst, errand = shop.layout, 0, ""
    thousandths = np.rint(np.array(layout.travel) * THOUSAND).astype(np.int64)
    drives = -(-thousandths * THOUSAND // to_thousandths(vehicle.speed))
    chargers = [layout.index[name] for name in layout.plugs]
    needed = drives[chargers].max(axis=0)[:, None] + drives + drives[:, chargers].min(axis=1)[None, :]
    np.fill_diagonal(needed, 0)
    operations = {job.name: job.operations for job in shop.jobs}
    for job in shop.jobs if needed.max() > to_thousandths(vehicle.battery or 0) else ():
        stops: list[Collection[str]] = [[job.at or layout.load], *job.operations]
        if (goal := shop.destinations.get(job.name)) is not None:
            stops.append(operations[goal.job][goal.operation - 1])
        elif layout.unload is not None:
            stops.append([layout.unload])
        for origins, targets in pairwise([layout.index[place] for place in stop] for stop in stops):
            trips = needed[np.ix_(origins, targets)]
            row, column = np.unravel_index(trips.argmax(), trips.shape)
            if trips[row, column] > worst:
                worst = trips[row, column]
                origin, target = layout.locations[origins[row]], layout.locations[targets[column]]
                farthest = layout.locations[chargers[drives[chargers, origins[row]].argmax()]]
                way = "the charger and back" if len(chargers) == 1 else f"the charger {farthest} and on to the nearest"
                errand = f"job {job.name}'s trip from {origin} to {target}, from {way},"
    return int(worst), errand
