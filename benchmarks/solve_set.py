"""Solves instances one after another, each with all its workers, and prints a CSV row for each.

    python benchmarks/solve_set.py 'MK??_?' --seconds-per-job 1 --results DIR

`agvshop bench` gives a run one core; this is for the figures on two. `--method bound` measures `agvshop bound`.
"""

import argparse
import csv
import sys
from pathlib import Path

import agvshop
from agvshop.benchmarking import find_shops
from agvshop.cli.options import parse_settings
from agvshop.methods import make_solver

parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
parser.add_argument("instances", nargs="+")
parser.add_argument("--method", default="hybrid")
parser.add_argument("--set", action="append", metavar="NAME=VALUE")
parser.add_argument("--time-limit", type=float)
parser.add_argument("--seconds-per-job", type=float)
parser.add_argument("--workers", type=int, default=2)
parser.add_argument("--seed", type=int, default=1)
parser.add_argument("--results", type=Path, help="a folder for the result files")
options = parser.parse_args()

table = csv.writer(sys.stdout, lineterminator="\n")
table.writerow(["instance", "makespan", "lower_bound", "seconds", "bound_source"])
for shop in find_shops(options.instances, {}):
    seconds = options.seconds_per_job * len(shop.jobs) if options.seconds_per_job else options.time_limit
    limits = {"time_limit": seconds, "workers": options.workers, "seed": options.seed}
    if options.method == "bound":
        proof = agvshop.bound(shop, **limits)
        table.writerow([shop.name, None, proof.lower_bound, proof.seconds, proof.source])
    else:
        result = agvshop.solve(shop, make_solver(options.method, parse_settings(options.set)), **limits)
        table.writerow([shop.name, result.makespan, result.lower_bound, result.seconds, result.bound_source])
        if options.results:
            options.results.mkdir(parents=True, exist_ok=True)
            result.save(options.results / f"{shop.name}.json")
    sys.stdout.flush()
