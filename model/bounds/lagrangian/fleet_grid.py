"""The fleet on the grid of time cells. Its vehicles can do at least what the real ones can.

Each is as good as the best of the fleet in every way, and starts where a real one does. It may make any drives one
after another, so the triangle inequality plays no part. Places between which a drive takes no whole cell are one
*zone*, so every drive takes time. A drive's use of the battery is rounded down to whole *levels*.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from agvshop.model.bounds.lagrangian.time_grid import CELLS_PER_OPERATION, FREE, MOST_LEGS, Extent, unit_for
from agvshop.model.bounds.loads import Ticks, best_vehicle
from agvshop.model.trips import first_deficit
from agvshop.runtime.problem import Problem
from agvshop.runtime.vehicles import VehicleKind

DRIVE = np.dtype([(name, np.int64) for name in ("target", "length", "use", "good")])
START = np.dtype([(name, np.int64) for name in ("zone", "cell", "level")])
LEVELS = 128, 64, 32, 1  # that a battery may be cut into; with 1 it is left out
VECTOR = 16  # The loops over levels are quickest in multiples of this.
CELLS_PER_DRIVE = 12  # A finer grid proves little more.
MOST_PLACES = 64
MOST_STATES = 5_000_000
LEAST_KEPT = 0.6  # of the drives' times, after rounding


class FleetGrid(NamedTuple):
    width: int  # of the loops over levels
    first_drive: Ticks  # for each zone, and one past the last
    drives: NDArray[Any]
    levels: Ticks  # for each zone: with fewer used than this, a charger is within reach
    has_charger: Ticks
    charges: Ticks  # for each level: how many cells a charge takes
    starts: NDArray[Any]  # for each vehicle


class Resolution(NamedTuple):
    """In ticks."""

    cell: int
    level: int | None  # None if the battery is left out


def fleet_resolution(problem: Problem, extent: Extent, work: float) -> Resolution | None:
    """The one that keeps most of the vehicles' times, within so much work for one pass. None if none keeps enough."""
    if not problem.transport or len(problem.places) > MOST_PLACES or problem.leg_count > MOST_LEGS:
        return None
    best, places = best_vehicle(problem), len(problem.places)
    drives = np.array([problem.travel[a][b] for step in range(len(problem.steps)) for a, b in problem.legs(step)])
    if not drives.any():
        return None
    times = np.array([time for step in problem.steps for time in step.times.values()])
    fine = min(drives[drives > 0].mean() / CELLS_PER_DRIVE, max(times.mean(), drives.mean()) / CELLS_PER_OPERATION[0])
    # What charging adds to the time of a drive, if the battery can run low at all.
    binds = (
        best.battery and extent.end + max(first_deficit(problem, k) for k in range(len(problem.kinds))) > best.battery
    )
    charging = (best.charge_time + best.by_use(best.battery)) / best.battery if best.battery and binds else 0

    def kept(unit: int | None) -> float:
        return 0 if unit is None else float((drives - drives % unit).sum() / drives.sum())

    candidates = []
    for levels in LEVELS if charging else (1,):
        level = unit_for(drives, (best.battery or 0) // levels + 1) if levels > 1 else None
        width = _width(best, level)
        passes = extent.end * places**2 * (width + VECTOR) + 4 * extent.delay * (len(drives) + 4 * len(times))
        least = math.ceil(max(1, fine, passes / work, extent.end * places * 2 * width / MOST_STATES))
        cell = unit_for(np.append(drives, times), least)
        if kept(cell) >= LEAST_KEPT:
            candidates.append((kept(cell) + charging * kept(level), -width, Resolution(cell, level)))
    return max(candidates, key=lambda candidate: candidate[:2])[-1] if candidates else None


def _width(best: VehicleKind, level: int | None) -> int:
    return 1 if level is None else -(-((best.battery or 0) // level + 1) // VECTOR) * VECTOR


def fleet_grid_of(
    problem: Problem, resolution: Resolution, extent: Extent
) -> tuple[FleetGrid, dict[tuple[int, int], int]] | None:
    """Also the good that a trip buys, for each two places in different zones. None if no trip leaves its zone."""
    (cell, level), best, travel = resolution, best_vehicle(problem), np.array(problem.travel)
    zone_of = _zones(travel < cell)
    zones = range(max(zone_of) + 1)
    legs = {(a, b) for step in range(len(problem.steps)) for a, b in problem.legs(step) if zone_of[a] != zone_of[b]}
    if not legs:
        return None
    traded = sorted({(zone_of[a], zone_of[b]) for a, b in legs})
    goods = {pair: good for good, pair in enumerate(traded, problem.machines)}
    between = np.full((len(zones), len(zones)), 2**60)
    np.minimum.at(between, np.ix_(zone_of, zone_of), travel)

    has_charger = np.isin(zones, [zone_of[place] for place in problem.chargers]).astype(np.int64)
    full, use = (0, 0 * between) if level is None else ((best.battery or 0) // level, between // level)
    reserves = np.where(has_charger, 0, full)
    for _ in zones:
        reserves = np.minimum(reserves, (use + reserves).min(axis=1))
    levels = full - reserves + 1

    def cells(time: int) -> int:
        return min(time, extent.end + cell) // cell

    charges = np.array([cells(best.charge_time + best.by_use(used * (level or 0))) for used in range(full + 1)])

    drives, first_drive = [], [0]
    for a in zones:
        for b in (b for b in zones if b != a and use[a, b] <= full):
            empty, loaded = cells(between[a, b]), cells(between[a, b] + best.handling)
            if (a, b) in goods:
                drives.append((b, loaded, use[a, b], goods[a, b]))
            if (a, b) not in goods or empty < loaded:
                drives.append((b, empty, use[a, b], FREE))
        first_drive.append(len(drives))
    starts = []
    for kind, own in zip(problem.kind_of, problem.fleet, strict=True):
        used = 0 if level is None else first_deficit(problem, kind) // level
        starts.append((zone_of[own.place], own.ready // cell, min(used, levels[zone_of[own.place]] - 1)))
    arrays = np.array(first_drive), np.array(drives, DRIVE), levels, has_charger, charges, np.array(starts, START)
    return FleetGrid(_width(best, level), *arrays), {(a, b): goods[zone_of[a], zone_of[b]] for a, b in legs}


def _zones(is_near: NDArray[np.bool_]) -> list[int]:
    """For each place, the number of its connected component."""
    labels, is_near = np.arange(len(is_near)), is_near | is_near.T
    for _ in range(len(labels)):
        labels = np.where(is_near, labels, len(labels)).min(axis=1)
    return np.unique(labels, return_inverse=True)[1].tolist()  # type: ignore[no-any-return]
