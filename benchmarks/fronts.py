"""Fronts: three that are known, the hybrid against pymoo's methods, and its shortest makespan against a plain solve.

python benchmarks/fronts.py whole | rivals FOLDER | shortest | speed
"""

import random
import statistics
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import agvshop
from agvshop.experiments.indicators import indicators_of
from agvshop.experiments.store import Store

CASES = [f"MK{number:02}_3" for number in range(1, 11)]
TWO, THREE = ("makespan", "energy"), ("makespan", "energy", "max_workload")


def with_powers(name: str) -> agvshop.Shop:
    """An operation draws half as much again on its quickest machines, so that time and energy conflict."""
    shop, draw = agvshop.read(name), random.Random(name)
    powers = {machine: draw.randint(4, 12) for machine in shop.machines}
    machines = [agvshop.Machine(own, power=power, idle_power=draw.randint(1, 4) / 4) for own, power in powers.items()]

    def quickest(times):
        return {own: 1.5 * powers[own] for own in times if len(times) > 1 and times[own] == min(times.values())}

    jobs = [replace(job, power=[quickest(times) for times in job.operations]) for job in shop.jobs]
    return replace(shop, jobs=jobs, machine_rules=machines).with_fleet(power=2, loaded_power=3)


def whole() -> None:
    for name in ("kacem1", "kacem2", "mk01"):
        for method, seed in (*(("hybrid", seed) for seed in (1, 2, 3)), ("cpsat", 1)):
            front = agvshop.front(name, "makespan,workload,max_workload", method=method, time_limit=20, seed=seed)
            print(name, method, seed, front.complete, front.seconds, front.values, flush=True)


def rivals(folder: str) -> None:
    """The hybrid also runs for a tenth of the time, and all four are scaled together."""
    shops = [with_powers(name) for name in CASES]
    for objectives in (TWO, THREE):
        fronts = {name: {} for name in CASES}
        for methods, seconds in ((["hybrid", "nsga2", "moead"], 20), (["hybrid"], 2)):
            own = Path(folder, f"{len(objectives)} measures in {seconds} s")
            agvshop.bench(shops, methods, own, objectives=objectives, runs=5, time_limit=seconds)
            for key, run in Store.open(own).records():
                fronts[CASES[key.shop]][f"{methods[key.method]} {seconds} s", key.seed] = run.values
        rows = [
            (name, method, len(of_case[method, seed]), *indicators)
            for name, of_case in fronts.items()
            for (method, seed), indicators in indicators_of(of_case).items()
        ]
        table = pd.DataFrame(rows, columns=["case", "method", "points", "hypervolume", "igd_plus"])
        for column in table.columns[2:]:
            print(objectives, column, table.pivot_table(column, "case", "method", "median").round(3), sep="\n")


def shortest() -> None:
    """The cases take turns with two and with three measures."""
    ratios = []
    for number, shop in enumerate(map(with_powers, CASES)):
        front = agvshop.front(shop, THREE if number % 2 else TWO, time_limit=60, workers=2)
        plain = agvshop.solve(shop, time_limit=20, workers=2)
        ratios.append(front.values[0][0] / plain.makespan)
        print(shop.name, len(front.points), front.values[0][0], plain.makespan, front.seconds, flush=True)
    print(f"above the plain solve: {statistics.fmean(ratios) - 1:+.2%}")


def speed() -> None:
    """Of `decoder.measures` over that of `decoder.objectives`, for a population of 100."""
    for shop in (*map(with_powers, ("MK01_3", "MK10_3")), *map(agvshop.read, ("mk10", "workshop"))):
        decoder, seconds = agvshop.Decoder(shop), np.zeros((21, 2))
        genes = agvshop.operators.start(decoder, 100, np.random.default_rng(1))
        for turn, side in np.ndindex(seconds.shape):
            started = time.perf_counter()
            for _ in range(50):
                (decoder.measures if side else decoder.objectives)(*genes)
            seconds[turn, side] = time.perf_counter() - started
        print(shop.name, f"{np.median(seconds[:, 0] / seconds[:, 1]):.2f}")


if __name__ == "__main__":
    {"whole": whole, "rivals": rivals, "shortest": shortest, "speed": speed}[sys.argv[1]](*sys.argv[2:])
