"""The shops with traffic that the full pass solves."""

import csv
import os
import random
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from pathlib import Path

from shop_sets import Case, from_catalogue

import agvshop

TOYS = Path(__file__).parent.parent / "tests" / "data" / "traffic-toys"
# Each has about 1,000 nodes: its width and height, and the distance between its aisles across and along.
FLOORS = {"open": (40, 25, 1, 1), "aisles": (61, 41, 6, 4), "one-way": (61, 41, 6, 4)}
MOST_TIMES = {"short-fleet": 60, "short-machines": 360}  # of an operation


def toys() -> Iterator[Case]:
    for row in csv.DictReader((TOYS / "optima.csv").read_text().splitlines()):
        yield Case(agvshop.read(TOYS / f"{row['instance']}.json"), 3, int(row["optimum"]), set_aside=False)


def published() -> Iterator[Case]:
    """Van Os's, as far as their files are at hand."""
    data = os.environ.get("AGVSHOP_DATA")
    names = [entry.name for entry in agvshop.catalogue("l[iy]u*") if not data or Path(data, entry.file).exists()]
    return (case._replace(set_aside=False) for case in from_catalogue(" ".join(names), 10))


def large_plant(floor: str, shortage: str, objective: str = "makespan", seed: int = 1) -> agvshop.Shop:
    """2,000 operations on 40 machines, with release and due dates, and 20 vehicles with batteries.

    Every machine stands on a lane, where a vehicle that stops is in the way. The headway is half a lane's time.
    """
    width, height, across, along = FLOORS[floor]
    draw, most_time = random.Random(seed), MOST_TIMES[shortage]
    nodes = {(x, y): f"{x},{y}" for x, y in product(range(width), range(height)) if not (x % across and y % along)}
    lanes = []
    for (x, y), (dx, dy) in product(nodes, [(1, 0), (-1, 0), (0, 1), (0, -1)]):
        # One-way aisles take turns. The last aisle each way is two-way, so that no corner is cut off.
        is_against = dx == (-1) ** (y // along + 1) and y < height - 1
        is_against |= dy == (-1) ** (x // across) and x < width - 1
        if (x + dx, y + dy) in nodes and not (floor == "one-way" and is_against):
            lanes.append((nodes[x, y], nodes[x + dx, y + dy], 1))
    shop = agvshop.generate(400, 40, 5, min_time=most_time // 6, max_time=most_time, seed=seed, rules="dates")
    places = ["Z", "X", "C1", "C2", "C3", *shop.machines]
    layout = agvshop.Layout.from_lanes(
        {name: point for point, name in nodes.items()},
        lanes,
        "Z",
        "X",
        stations=dict(zip(places, draw.sample(sorted(nodes.values()), len(places)), strict=True)),
        chargers=dict.fromkeys(places[2:5], 2),
        traffic={"headway": 0.5, "bays": places[:5]},
    )
    fleet = agvshop.Fleet(20, battery=800, charge_time=80, handling=2)
    return replace(shop, layout=layout, fleet=fleet, objective=objective, name=f"{floor}-{shortage}-{objective}")


def large() -> Iterator[Case]:
    """The reference of each is its own objective without traffic, in the same time."""
    kinds = [*product(FLOORS, MOST_TIMES, ["makespan"]), ("aisles", "short-fleet", "tardiness")]
    for shop in (large_plant(*kind, seed=2) for kind in kinds):
        yield Case(shop, 60, agvshop.solve(shop.without_traffic(), time_limit=60, workers=2).objective)
