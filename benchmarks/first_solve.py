"""Times `agvshop solve` with an empty cache, and again with what that has compiled.

python benchmarks/first_solve.py [FOLDER ...]

Each folder holds another version of the package, which is timed turn about with the installed one.
"""

import os
import subprocess
import sys
import tempfile
import time

SOLVES = [
    "toy01",
    "toy01 --method milp",
    "synth01_2 --method hgwoa --time-limit 1",
    "workshop --method dispatch",
    "synth01_2 --time-limit 1",
    "workshop --time-limit 1",
    "workshop_lanes --time-limit 1",
]
RIVALS = [f"{shop} --method {{}} --time-limit 1" for shop in ("synth01_2", "workshop")]


def seconds(solve, cache, package=None):
    environment = os.environ | {"AGVSHOP_CACHE": cache} | ({"PYTHONPATH": package} if package else {})
    started = time.monotonic()
    command = [sys.executable, "-m", "agvshop", "solve", *solve.split(), "--quiet"]
    subprocess.run(command, env=environment, cwd=cache, check=True)
    return f"{time.monotonic() - started:.1f} s"


if __name__ == "__main__":
    for solve in SOLVES:
        for package in (None, *sys.argv[1:]):
            with tempfile.TemporaryDirectory() as cache:
                first, later = (seconds(solve, cache, package) for _ in range(2))
            print(f"{solve}: {first} at first, {later} later {package or ''}", flush=True)
    for solve in RIVALS:
        with tempfile.TemporaryDirectory() as cache:
            times = {method: seconds(solve.format(method), cache) for method in ("hgwoa", "ga", "pso", "de")}
        print(f"{solve.format('X')}, one after another: {times}", flush=True)
