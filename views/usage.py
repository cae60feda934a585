"""How a schedule uses its machines, vehicles and batteries."""

from collections import Counter
from collections.abc import Sequence

from agvshop.domain.errors import InputError
from agvshop.domain.result import Result
from agvshop.domain.schedule import MOVE_KINDS, Move, Schedule, battery_levels, battery_of
from agvshop.domain.shop import Shop
from agvshop.views.spans import working_spans


def schedule_of(result: Result) -> Schedule:
    if result.schedule is None:
        raise InputError("the result holds no schedule")
    return result.schedule


def vehicle_name(shop: Shop, number: int) -> str:
    is_named = 0 < number <= len(shop.fleet.listed)
    return shop.fleet.listed[number - 1].name if is_named else f"Vehicle {number}"


def machine_work(shop: Shop, schedule: Schedule) -> dict[str, float]:
    """Without the pauses."""
    return {
        name: round(sum(end - start for operation in queue for start, end in working_spans(shop, operation)), 3)
        for name, queue in schedule.queues().items()
    }


def fleet_time(shop: Shop, schedule: Schedule) -> dict[str, float]:
    """All vehicles' time until the makespan: loaded, empty, charging and idle."""
    times: dict[str, float] = dict.fromkeys(MOVE_KINDS, 0)
    for move in schedule.moves:
        times[move.kind] += move.end - move.start
    idle = shop.fleet.vehicles * schedule.makespan - sum(times.values())
    named = {"loaded": times["loaded"], "empty": times["empty"], "charging": times["charge"], "idle": idle}
    return {name: round(time, 3) + 0 for name, time in named.items()}


def charge_count(schedule: Schedule) -> int:
    return Counter(move.kind for move in schedule.moves)["charge"]


def battery_curve(shop: Shop, number: int, moves: Sequence[Move], makespan: float) -> list[tuple[float, float]]:
    """Times, and the share of the battery that is left. Empty if it has none."""
    if (full := battery_of(shop, number)) is None:
        return []
    share = (shop.fleet.members[number - 1].first_level or 0) / full if full else 1.0
    points: list[tuple[float, float]] = [(0, share)]
    for move, level in zip(moves, battery_levels(shop, number, moves), strict=True):
        points.append((move.start, share))
        share = level / full if full and level is not None else 1.0
        points.append((move.end, share))
    return [*points, (max(makespan, points[-1][0]), share)]
