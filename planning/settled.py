"""Where jobs, machines and vehicles will be once some work that is settled is over."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from agvshop.domain.activities import Move, Operation, Stop, work_on_jobs
from agvshop.domain.assemblies import needs_of
from agvshop.domain.fleet import Vehicle
from agvshop.domain.floor_state import InUse
from agvshop.domain.job import Job
from agvshop.domain.schedule import Schedule, level_after, ways_of
from agvshop.domain.shop import Shop
from agvshop.domain.values import later_by

Sites = Mapping[tuple[str, int], str]


class Standing(NamedTuple):
    """Where a job is then, and when it can go on."""

    job: Job
    done: int  # operations
    place: str | None
    ready: float
    is_complete: bool


def sites_of(shop: Shop, settled: Schedule) -> Sites:
    """The machine of each operation that is settled, or to which a trip with its job or a part is."""
    sites = {(o.job, o.operation): o.machine for o in settled.operations}
    operations = dict(sites)
    for move in settled.moves:
        if move.job is not None and move.operation is not None:
            is_unloading = move.operation > len(shop.job(move.job).operations)
            goal = shop.destinations.get(move.job) if is_unloading else None
            sites.setdefault(goal or (move.job, move.operation), move.target)
    # A part that lay where it was to be carried was complete. If other work has relied on that, it must stay.
    started = {(item.job, item.operation) for item in work_on_jobs(settled.operations, settled.moves)}
    for job, need in needs_of(shop.jobs):
        goal, place = shop.destinations.get(need.job), operations.get((need.job, len(shop.job(need.job).operations)))
        is_relied_on = shop.transport and not need.carried and (job.name, need.operation) in started
        if is_relied_on and goal and place is not None and place in shop.job(goal.job).operations[goal.operation - 1]:
            sites.setdefault(goal, place)
    return sites


def standings(shop: Shop, settled: Schedule, sites: Sites) -> Iterator[Standing]:
    items: dict[str | None, list[Operation | Move]] = defaultdict(list)
    for item in work_on_jobs(settled.operations, settled.moves):
        items[item.job].append(item)
    for job in shop.jobs:
        last = max(items[job.name], key=lambda item: (item.operation, isinstance(item, Operation)), default=None)
        done, place, ready = 0, job.at, job.release
        if isinstance(last, Operation):
            done, place, ready = last.operation, last.machine, later_by(last.end, job.wait_after(last.operation))
        elif last is not None:
            done, place, ready = (last.operation or 1) - 1, last.target, last.end
        is_carried = shop.transport and job.name in shop.destinations
        has_arrived = (
            sites.get(shop.destinations[job.name]) == place if is_carried else shop.layout.unload in (None, place)
        )
        yield Standing(job, done, place, ready, done == len(job.operations) and has_arrived)


def vehicles_after(shop: Shop, settled: Schedule, at: float) -> Iterator[tuple[int, Vehicle]]:
    """Those that can still work, by their numbers."""
    routes = settled.routes()
    for number, vehicle in enumerate(shop.fleet.members, 1):
        if moves := routes.get(number):
            level = level_after(shop, number, moves)
            vehicle = replace(vehicle, at=moves[-1].target, ready=moves[-1].end, level=level)
        if vehicle.name not in shop.state.out_of_service and can_reach_a_charger(shop, vehicle):
            back = 0 if vehicle.name in shop.machines else shop.state.back_in_service(vehicle.name)
            yield number, replace(vehicle, at=vehicle.at or shop.layout.load, ready=max(at, vehicle.ready, back))


def way_to_charger(shop: Shop, vehicle: Vehicle, place: str) -> float:
    return vehicle.drive(min((shop.layout.time(place, charger) for charger in shop.layout.plugs), default=0))


def can_reach_a_charger(shop: Shop, vehicle: Vehicle) -> bool:
    level = vehicle.first_level
    return level is None or level >= way_to_charger(shop, vehicle, vehicle.at or shop.layout.load)


def in_use_after(shop: Shop, settled: Schedule, at: float) -> InUse:
    """Settled work has its crews and plugs from now until it ends. All of a crew or a charger that is down are busy."""
    crews: dict[str, list[float]] = defaultdict(list)
    plugs: dict[str, list[float]] = defaultdict(list, {name: list(ends) for name, ends in shop.state.charging.items()})
    for o in (o for o in settled.operations if shop.crews and o.end > max(at, o.start)):
        for crew in shop.crews_of(o.job, o.operation, o.machine):
            crews[crew].append(o.end)
    for move in (move for move in settled.moves if move.kind == "charge"):
        plugs[move.origin].append(move.end)
    vehicles = shop.fleet.vehicles  # No charger has use for more plugs.
    sizes = {name: min(count or vehicles, vehicles) for name, count in shop.layout.plugs.items()}
    ways = dict(_ways(shop, settled, at))
    return InUse(_held(shop, crews, crew_sizes(shop), at), _held(shop, plugs, sizes, at), ways)


def crew_sizes(shop: Shop) -> dict[str, int]:
    """No crew has use for more members than there are machines."""
    return {name: min(size, len(shop.machines)) for name, size in shop.crews.items()}


def _held(shop: Shop, ends: Mapping[str, list[float]], sizes: Mapping[str, int], at: float) -> dict[str, list[float]]:
    held = {}
    for name, size in sizes.items():
        back = 0 if name in shop.machines else shop.state.back_in_service(name)
        latest = sorted([*ends.get(name, ()), *[back] * size * (back > at)], reverse=True)[:size]
        held[name] = [end for end in latest if end > at]
    return {name: own for name, own in held.items() if own}


def _ways(shop: Shop, settled: Schedule, at: float) -> Iterator[tuple[str, Sequence[Stop]]]:
    """Each vehicle's last stops, from the one before the first that may still hold up another vehicle."""
    if (traffic := shop.layout.traffic) is None:
        return
    for name, way in ways_of(shop, settled).items():
        first = next(index for index, (_, _, left) in enumerate(way) if left + traffic.headway > at)
        node, arrival, _ = way[-1]
        yield name, [*way[max(0, first - 1) : -1], (node, arrival, arrival)]
