"""How a schedule uses its machines, vehicles and batteries."""

from collections import Counter
from collections.abc import Sequence

from agvshop.domain.errors import InputError
from agvshop.domain.result import Result
from agvshop.domain.schedule import MOVE_KINDS, Move, Schedule
from agvshop.domain.shop import Shop


def schedule_of(result: Result) -> Schedule:
    if result.schedule is None:
        raise InputError("the result holds no schedule")
    return result.schedule


def machine_work(schedule: Schedule) -> dict[str, float]:
    return {name: round(sum(o.end - o.start for o in queue), 3) for name, queue in schedule.queues().items()}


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


def battery_levels(shop: Shop, moves: Sequence[Move]) -> list[float | None]:
    """What one vehicle has left after each of its moves."""
    full = shop.fleet.battery
    if full is None:
        return [None] * len(moves)
    levels: list[float | None] = []
    level = full
    for move in moves:
        level = full if move.kind == "charge" else round(level - (move.end - move.start), 3)
        levels.append(level)
    return levels


def battery_curve(shop: Shop, moves: Sequence[Move], makespan: float) -> list[tuple[float, float]]:
    """Times, and the share of the battery that is left."""
    full, share = shop.fleet.battery, 1.0
    points: list[tuple[float, float]] = [(0, share)]
    for move, level in zip(moves, battery_levels(shop, moves), strict=True):
        points.append((move.start, share))
        share = level / full if full and level is not None else 1.0
        points.append((move.end, share))
    return [*points, (makespan, share)]


def job_finishes(shop: Shop, schedule: Schedule) -> dict[str, float]:
    finishes: dict[str, float] = {job.name: 0 for job in shop.jobs}
    for job, end in [(o.job, o.end) for o in schedule.operations] + [(m.job, m.end) for m in schedule.moves]:
        if job is not None:
            finishes[job] = max(finishes.get(job, 0), end)
    return finishes
