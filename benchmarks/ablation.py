"""Runs the hybrid with each of its parts off, on shops in which that part runs, and prints the table.

    python benchmarks/ablation.py [--parts A,B] [--seeds N] [--seconds S] [--workers W]

By default each run has one core, and two go side by side. All parts then take about 20 minutes.
"""

import argparse
import logging
import math
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from statistics import fmean, variance
from typing import Any

import agvshop
from agvshop.methods import make_solver
from order_books import equipped, order_book

real = partial(agvshop.generate, rules="dates,setups,calendars", seed=5)
GENERATED = {
    "small-tardiness": lambda: real(20, 8, 6, vehicles=3, objective="tardiness"),
    "small-flow": lambda: real(15, 6, 5, vehicles=2, objective="flow_time"),
    "small-driving": lambda: real(20, 8, 6, vehicles=3, objective="flow_time=1,driving=1"),
    "real-tardiness": lambda: real(30, 8, 8, vehicles=2, objective="tardiness"),
    "real-flow": lambda: real(25, 10, 6, no_transport=True, objective="flow_time"),
    "plant": lambda: real(250, 16, 8, vehicles=8, objective="tardiness"),
    "assemblies": lambda: agvshop.generate(300, 16, 5, vehicles=10, rules="assemblies,crews", objective="flow_time"),
    "large": lambda: agvshop.generate(100, 20, 10, vehicles=12, battery=120),
    "orders": lambda: order_book(11),
    "hopeless-orders": lambda: order_book(12, load=1.6),
    "deep-orders": lambda: order_book(14, 50, levels=3),
    "released-orders": lambda: order_book(15, lead_days=45),
    "equipped-orders": lambda: equipped(order_book(13), 13),
}
ORDERS = "orders hopeless-orders deep-orders released-orders equipped-orders"
WEEKS = "la21_wt13 la26_wt13 la38_wt13 real-flow"
# For each part: the settings that switch it off, and the shops.
PARTS: dict[str, tuple[dict[str, Any], str]] = {
    "rule fitting": ({"fitting.most_trials": 1}, "plant assemblies large real-tardiness"),
    "resampling": ({"population.turnover": 0.01}, "small-tardiness small-flow small-driving"),
    "quick sweep": ({"outline.quick_sweep_share": 0}, "plant assemblies real-tardiness"),
    "memetic search": ({"recombination": False}, WEEKS),
    "tabu search": ({"tabu.trial_share": 0}, "ta22 mk10 dpp07a MK13_1"),
    "path relinking": ({"recombination": False}, "la29 ta22 mk10 dpp07a"),
    "seeding": ({"seeding": False}, WEEKS),
    "ranking": ({"ranking.trial_share": 0}, ORDERS),
    "ranking's memetic search": ({"recombination": False}, ORDERS),
    "ranking of steps that queue": ({"ranking.tasks_share": 0}, ORDERS),
    "breeding of those": ({"ranking.task_breeding_share": 0}, ORDERS),
    "ranking of all steps": ({"ranking.tasks_share": 1}, ORDERS),
}
# On one core these would take most of the time, and they only prove bounds.
ALWAYS = {"flow": False, "cpsat": False}


@cache
def shop_of(name: str) -> agvshop.Shop:
    return GENERATED[name]() if name in GENERATED else agvshop.read(name)


def log_objective(name: str, settings: dict[str, Any], seconds: float, workers: int, seed: int) -> float:
    logging.disable(logging.WARNING)
    method = make_solver("hybrid", ALWAYS | settings)
    return math.log(agvshop.solve(shop_of(name), method, time_limit=seconds, workers=workers, seed=seed).objective)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--parts", default=",".join(PARTS))
    parser.add_argument("--seeds", type=int, default=6)
    parser.add_argument("--seconds", type=float, default=5)
    parser.add_argument("--workers", type=int, choices=(1, 2), default=1)
    options = parser.parse_args()
    with ProcessPoolExecutor(2 // options.workers) as processes:

        def runs(name: str, settings: dict[str, Any]) -> list[float]:
            solve = partial(log_objective, name, settings, options.seconds, options.workers)
            return list(processes.map(solve, range(1, options.seeds + 1)))

        with_all = cache(lambda name: runs(name, {}))
        print("| Part | Without it | Noise | By shop |\n|---|---:|---:|---|")
        for part in options.parts.split(","):
            settings, names = PARTS[part]
            pairs = {name: (runs(name, settings), with_all(name)) for name in names.split()}
            losses = {name: fmean(off) - fmean(on) for name, (off, on) in pairs.items()}
            error = math.sqrt(sum(map(variance, sum(pairs.values(), ()))) / options.seeds) / len(pairs)
            by_shop = ", ".join(f"{name} {math.expm1(loss):+.1%}" for name, loss in losses.items())
            print(f"| {part} | {math.expm1(fmean(losses.values())):+.1%} | {2 * error:.1%} | {by_shop} |", flush=True)


if __name__ == "__main__":
    main()
