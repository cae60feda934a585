"""How a schedule uses its machines, vehicles and batteries."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

from agvshop.domain.activities import MOVE_KINDS, Move
from agvshop.domain.errors import InputError
from agvshop.domain.result import Result
from agvshop.domain.schedule import Schedule, battery_levels, battery_of
from agvshop.domain.shop import Shop
from agvshop.domain.values import later_by
from agvshop.views.spans import closed_time, working_spans

Breakdowns = Mapping[str, Sequence[tuple[float, float]]]  # by what is down


def schedule_of(result: Result) -> Schedule:
    if result.schedule is None:
        raise InputError("the result holds no schedule")
    return result.schedule


def vehicle_name(shop: Shop, number: int) -> str:
    is_named = 0 < number <= len(shop.fleet.listed) and shop.fleet.listed[number - 1].name != str(number)
    return shop.fleet.listed[number - 1].name if is_named else f"Vehicle {number}"


def length_of(shop: Shop, schedule: Schedule) -> float:
    """A running shop's schedule begins with its state."""
    return max(0, later_by(schedule.makespan, -shop.state.at))


def open_time(shop: Shop, schedule: Schedule, machine: str) -> float:
    return length_of(shop, schedule) - closed_time(shop, machine, shop.state.at, schedule.makespan)


def with_moves_under_way(shop: Shop, schedule: Schedule) -> Schedule:
    """With those by which the vehicles of a running shop come to where its schedule finds them."""
    moves = [move for move in shop.history.moves if move.end > shop.state.at]
    return replace(schedule, moves=sorted([*moves, *schedule.moves], key=lambda m: m.vehicle)) if moves else schedule


def breakdowns_of(result: Result) -> Breakdowns:
    down: dict[str, list[tuple[float, float]]] = {}
    for breakdown in dict.fromkeys([*result.shop.state.down, *(result.replanning.down if result.replanning else ())]):
        down.setdefault(breakdown.machine, []).append((breakdown.start, breakdown.end))
    return down


def machine_work(shop: Shop, schedule: Schedule) -> dict[str, float]:
    """Without the pauses."""
    return {
        name: round(sum(end - start for operation in queue for start, end in working_spans(shop, operation)), 3)
        for name, queue in schedule.queues().items()
    }


def fleet_time(shop: Shop, schedule: Schedule) -> dict[str, float]:
    """All vehicles' time from the shop's state until the makespan: loaded, empty, charging and idle."""
    times: dict[str, float] = dict.fromkeys(MOVE_KINDS, 0)
    for move in schedule.moves:
        times[move.kind] += move.end - move.start
    idle = shop.fleet.vehicles * length_of(shop, schedule) - sum(times.values())
    named = {"loaded": times["loaded"], "empty": times["empty"], "charging": times["charge"], "idle": idle}
    return {name: round(time, 3) + 0 for name, time in named.items()}


def charge_count(schedule: Schedule) -> int:
    return Counter(move.kind for move in schedule.moves)["charge"]


def battery_curve(shop: Shop, number: int, moves: Sequence[Move], makespan: float) -> list[tuple[float, float]]:
    """Times, and the share of the battery that is left. Empty if it has none."""
    if (full := battery_of(shop, number)) is None:
        return []
    share = (shop.fleet.members[number - 1].first_level or 0) / full if full else 1.0
    points: list[tuple[float, float]] = [(shop.state.at, share)]
    for move, level in zip(moves, battery_levels(shop, number, moves), strict=True):
        points.append((move.start, share))
        share = level / full if full and level is not None else 1.0
        points.append((move.end, share))
    return [*points, (max(makespan, points[-1][0]), share)]
