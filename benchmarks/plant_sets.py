"""The large plants and the shops with due dates that the full pass solves."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any

from shop_sets import Case, baseline_module, from_catalogue, shop_of

import agvshop

# A star marks a name that was set aside.
TARDINESS = " ".join(
    f"la{number}_wt{tenths}{'*' * (number in (25, 29, 34))}"
    for number in (21, 22, 25, 26, 28, 29, 31, 34, 38)
    for tenths in (13, 15)
)
USUAL_PLANT = 20, 8, 12  # machines, operations of a job, vehicles
WEEKS, WEEK = 24, 2500


def tardiness() -> Iterator[Case]:
    return from_catalogue(TARDINESS, 10)


def season() -> Iterator[Case]:
    """Those shops in a row, so far apart that their best values add up."""
    weeks, jobs = (2 * list(tardiness()))[:WEEKS], []
    for number, week in enumerate(weeks):
        start = WEEK * number
        jobs += [replace(j, name=f"W{number + 1}-{j.name}", release=start, due=start + j.due) for j in week.shop.jobs]
    shop = agvshop.Shop(jobs, transport=False, objective="tardiness", name="season")
    yield Case(shop, 60, sum(week.reference for week in weeks), set_aside=False)


def running_plant(baseline: Path, seed: int, jobs: int, size: tuple[int, ...] = USUAL_PLANT) -> dict[str, Any]:
    return baseline_module(baseline, "real").running_plant(seed, jobs, *size) | {"name": f"plant{jobs}-{seed}"}


def running(baseline: Path) -> list[Case]:
    plants = [(running_plant(baseline, seed, jobs), 20) for jobs in (150, 600) for seed in (101, 102, 103)]
    return _beside_rolling(baseline, [*plants, (running_plant(baseline, 101, 2500), 60)])


def other_plants(baseline: Path) -> list[Case]:
    """Plants of 300 jobs in other shapes."""
    shapes = {"few-vehicles": 8, "many-vehicles": 16, "no-battery": 10, "loose-dates": 12, "hopeless-dates": 12}
    plants = {
        name: running_plant(baseline, 104, 300, (20, 8, vehicles)) | {"name": name} for name, vehicles in shapes.items()
    }
    for vehicle in plants["no-battery"]["fleet"]:
        vehicle["battery"] = 100_000  # The baseline needs a number; this one never runs out.
    for job in plants["loose-dates"]["jobs"]:
        job["due"] += (job["due"] - job["release"]) // 3
    for job in plants["hopeless-dates"]["jobs"]:
        job["due"], job["release"] = job["due"] - job["release"] // 2, job["release"] // 2
    return _beside_rolling(baseline, [(plant, 10) for plant in plants.values()])


def _beside_rolling(baseline: Path, plants: list[tuple[dict[str, Any], float]]) -> list[Case]:
    """The baseline's rolling horizon is the reference. It uses one core, so it solves two plants at a time."""
    real = baseline_module(baseline, "real")

    def case_of(plant: dict[str, Any], seconds: float) -> Case:
        return Case(shop_of(plant), seconds, real.anneal(plant, seconds, program="rolling.cpp")["objective"])

    case_of(plants[0][0], 0.1)  # It compiles on first use.
    with ThreadPoolExecutor(2) as threads:
        return list(threads.map(case_of, *zip(*plants[::-1], strict=True)))[::-1]


def many_jobs(baseline: Path) -> Iterator[Case]:
    """20,000 operations for the makespan, each with the baseline's greedy rule as its reference."""
    real = baseline_module(baseline, "real")
    for has_rules in (False, True):
        document = real.many_jobs(101, has_rules) | {"name": "many-jobs" + "-with-rules" * has_rules}
        yield Case(shop_of(document), 10, real.greedy(document)["objective"])
