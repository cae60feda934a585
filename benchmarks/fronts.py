"""Compares a front of makespan against driving with ten weighted solves, and with one plain solve, each in a minute.

python benchmarks/fronts.py [NAME ...]
"""

import sys
from dataclasses import replace

import numpy as np

import agvshop

SECONDS, MEASURES = 60, ("makespan", "driving")


def weighted_solves(shop: agvshop.Shop, scales: list[float]) -> list[tuple[float, float]]:
    """From one measure alone to the other alone, each measure over its size in the plain solve."""
    points = []
    for share in np.linspace(0, 1, 10):
        weights = np.array([1 - share, share]) / scales
        objective = dict(zip(MEASURES, np.round(weights / weights.max(), 2).tolist(), strict=True))
        measures = agvshop.solve(replace(shop, objective=objective), time_limit=SECONDS / 10, workers=2).measures
        points.append((measures["makespan"], measures["driving"]))
    return points


def hypervolume(points: np.ndarray) -> float:
    """Up to (1.1, 1.1)."""
    area, ceiling = 0.0, 1.1
    for x, y in sorted(points.tolist()):
        if y < ceiling and x < 1.1:
            area, ceiling = area + (1.1 - x) * (ceiling - y), y
    return area


def compare(name: str) -> None:
    shop = replace(agvshop.read(name), objective="makespan")
    plain = agvshop.solve(shop, time_limit=SECONDS, workers=2)
    solves = np.array(weighted_solves(shop, [plain.measures[measure] for measure in MEASURES]))
    front = np.array(agvshop.front(shop, MEASURES, time_limit=SECONDS, workers=2).values)
    # Both are scaled to the extent of the points that no other of their own kind beats.
    unbeaten = [
        point for some in (solves, front) for point in some if not any((some <= point).all(1) & (some < point).any(1))
    ]
    low, extent = np.min(unbeaten, axis=0), np.maximum(1, np.ptp(unbeaten, axis=0))
    volumes = [f"{hypervolume((some - low) / extent):.3f}" for some in (front, solves)]
    print(name, len(front), *volumes, front[0, 0], plain.makespan, sep=",", flush=True)
    print(f"{name}: the solves {solves.tolist()}, the front {front.tolist()}", file=sys.stderr)


print("instance,points,hypervolume,of the solves,shortest makespan,of the plain solve")
for instance in sys.argv[1:] or ("MK04_2", "MK10_2", "workshop"):
    compare(instance)
