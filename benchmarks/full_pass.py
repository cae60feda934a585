"""Measures the hybrid for docs/benchmarks.md, and prints the tables. It takes about two hours on two cores.

    python benchmarks/full_pass.py FOLDER [--sets A,B] [--baseline DIR] [--seed N]

FOLDER gets each result, and a CSV file for each set. A set that is already there is not run again.
"""

import argparse
import importlib.util
import math
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import assembly_sets
import pandas as pd
import plant_sets
import shop_sets
import traffic_sets
from shop_sets import Case

import agvshop
import order_books

VARIANTS: dict[str, dict[str, Any]] = {
    **{f"{seconds} s": {"time_limit": seconds} for seconds in (1, 5, 60)},
    "5 s, one core": {"workers": 1},
    "5 s, no recombination": {"method": agvshop.Hybrid(recombination=False)},
}


def measure(case: Case, results: Path | None = None, **options: Any) -> dict[str, Any]:
    result = agvshop.solve(case.shop, **{"time_limit": case.seconds, "workers": 2, "seed": 1} | options)
    if results is not None:
        result.save(results / f"{case.shop.name}.json")
    found = {name: getattr(result, name) for name in ("objective", "lower_bound", "gap", "seconds")}
    return {"instance": case.shop.name, "reference": case.reference, "set_aside": case.set_aside} | found


def solve_set(cases: Callable[[], Iterable[Case]], seed: int, folder: Path) -> pd.DataFrame:
    folder.mkdir(exist_ok=True)
    return pd.DataFrame([measure(case, folder, seed=seed) for case in cases()])


def vary(_: Path) -> pd.DataFrame:
    rows = [measure(c, **options) | {"variant": v} for v, options in VARIANTS.items() for c in shop_sets.sample(5)]
    return pd.DataFrame(rows).pivot_table("objective", "variant", "instance", sort=False).reset_index()


def describe(rows: pd.DataFrame) -> str:
    # A rival may find nothing, and a value of 0 gives no ratio.
    rows = rows[(rows.reference < math.inf) & (rows.reference > 0) & (rows.objective > 0)]
    ratios = rows.objective / rows.reference
    return (
        f"{len(rows)} shops: {ratios.mean() - 1:+.2%} on average, {geometric_mean(ratios) - 1:+.2%} as a geometric "
        f"mean, {ratios.max() - 1:+.2%} at worst; {(ratios <= 1).sum()} at or below the reference, "
        f"{(ratios < 1).sum()} below; {(rows.gap == 0).sum()} proven; mean proven gap {rows.gap.mean():.2%}; "
        f"bounds at {(rows.lower_bound / rows.reference).mean():.0%} of the reference"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--sets", help="by default all that can be run here")
    parser.add_argument("--baseline", type=Path, help="the C++ baseline's folder, for the generated shops")
    parser.add_argument("--seed", type=int, default=1, help="give each seed a folder of its own")
    options = parser.parse_args()

    has_rival = importlib.util.find_spec("pyjobshop")
    cases: dict[str, Callable[[], Iterable[Case]] | None] = {
        "running": options.baseline and partial(plant_sets.running, options.baseline),
        "other-plants": options.baseline and partial(plant_sets.other_plants, options.baseline),
        "many-jobs": options.baseline and partial(plant_sets.many_jobs, options.baseline),
        "order-books": options.baseline and partial(order_books.baseline_books, options.baseline),
        "equipped-books": options.baseline and partial(order_books.equipped_books, options.baseline),
        "book-shapes": order_books.shapes,
        "tardiness": plant_sets.tardiness,
        "season": plant_sets.season,
        "job-shops": partial(shop_sets.from_catalogue, shop_sets.JOB_SHOPS, 20),
        "carried": shop_sets.carried,
        "working": options.baseline and partial(shop_sets.working, options.baseline),
        "pyjobshop": has_rival and shop_sets.beside_pyjobshop,
        "assembly": assembly_sets.assembly,
        "crews": assembly_sets.crews,
        "assembly-pyjobshop": has_rival and partial(shop_sets.against_pyjobshop, assembly_sets.assembly),
        "crews-pyjobshop": has_rival and partial(shop_sets.against_pyjobshop, assembly_sets.crews),
        "large-plants": assembly_sets.large_plants,
        "traffic-toys": traffic_sets.toys,
        "traffic": traffic_sets.published,
        "traffic-large": traffic_sets.large,
        "large": shop_sets.large,
        "flexible": partial(shop_sets.from_catalogue, shop_sets.FLEXIBLE, 20),
        "hurink": partial(shop_sets.from_catalogue, shop_sets.HURINK, 20),
        "carried-dpp": partial(shop_sets.from_catalogue, shop_sets.CARRIED_DPP, 20),
        "paper": shop_sets.paper_cases,
        "chambers-barnes": partial(shop_sets.from_catalogue, shop_sets.CHAMBERS_BARNES, 60),
        "mkt": shop_sets.mkt,
    }
    sets = {name: source and partial(solve_set, source, options.seed) for name, source in cases.items()} | {
        "variants": vary
    }
    options.folder.mkdir(parents=True, exist_ok=True)
    for name in options.sets.split(",") if options.sets else sets:
        path, run = options.folder / f"{name}.csv", sets[name]
        if not path.exists() and run is None:
            print(f"\n{name}: left out, since it needs --baseline or PyJobShop")
            continue
        if not path.exists():
            run(options.folder / name).to_csv(path, index=False)
        rows = pd.read_csv(path)
        print(f"\n{name}\n{rows.to_string(index=False)}")
        if "reference" in rows and rows.reference.notna().all():
            for title, part in (("All", rows), ("Set aside", rows[rows.set_aside])):
                print(f"{title}, {describe(part)}" if len(part) else f"{title}: none", flush=True)


main()
