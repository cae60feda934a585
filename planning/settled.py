"""Where the vehicles will be, and what is still in use, once some work that is settled is over."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from agvshop.domain.results.measures import crew_holders, workloads
from agvshop.domain.results.schedule import Schedule, level_after, ways_of
from agvshop.domain.shop.activities import Stop
from agvshop.domain.shop.fleet import Vehicle
from agvshop.domain.shop.shop import Shop
from agvshop.domain.shop.state import InUse
from agvshop.domain.values import from_thousandths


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
    crews = {crew: [o.end for o in own] for crew, own in crew_holders(shop, settled.operations).items()}
    plugs: dict[str, list[float]] = defaultdict(list, {name: list(ends) for name, ends in shop.state.charging.items()})
    for move in (move for move in settled.moves if move.kind == "charge"):
        plugs[move.origin].append(move.end)
    vehicles = shop.fleet.vehicles  # No charger has use for more plugs.
    sizes = {name: min(count or vehicles, vehicles) for name, count in shop.layout.plugs.items()}
    ways = dict(_ways(shop, settled, at))
    loads = {name: from_thousandths(load) for name, load in workloads(shop, settled.operations).items()}
    return InUse(_held(shop, crews, crew_sizes(shop), at), _held(shop, plugs, sizes, at), ways, loads)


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
