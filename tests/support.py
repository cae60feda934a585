"""What the tests share: sample files, random shops, a brute-force optimum, and the command line."""

import math
import os
import random
import subprocess
import sys
import time
from itertools import pairwise
from pathlib import Path

import psutil
import pytest
from hypothesis import strategies as st
from msgspec.structs import replace

import agvshop
from agvshop.runtime.plans.plan import Plan, cost_of
from agvshop.runtime.plans.schedules import to_schedule
from agvshop.runtime.plans.timing import earliest_times
from agvshop.runtime.run.findings import Effort, Proof

ROOT = Path(__file__).parent.parent
INPUTS = ROOT / "tests" / "data" / "inputs"
FIELD = ROOT / "tests" / "data" / "field"
FORMATS = ROOT / "tests" / "data" / "formats"
REAL_TOYS = ROOT / "tests" / "data" / "real-toys"
PLANT_TOYS = ROOT / "tests" / "data" / "plant-toys"
TRAFFIC_TOYS = ROOT / "tests" / "data" / "traffic-toys"
PLANT_FILES = ROOT / "tests" / "data" / "plant-files"
MORNINGS = ROOT / "tests" / "data" / "mornings"
DEFAULTS = ROOT / "tests" / "data" / "defaults"
COMMAND = [sys.executable, "-m", "agvshop"]

needs_benchmarks = pytest.mark.skipif(
    not os.environ.get("AGVSHOP_DATA"), reason="needs the public benchmark files: set AGVSHOP_DATA to their folder"
)


def cli(*arguments, cwd=None, **options):
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", cwd=cwd, timeout=240, **options)


def start_cli(*arguments):
    return subprocess.Popen([*COMMAND, *map(str, arguments)], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
    return value


def is_running(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def changed(items, index, **fields):
    """A copy of a list of operations or moves, with one of them changed."""
    return [replace(item, **fields) if position == index else item for position, item in enumerate(items)]


def quick_result(shop, **options):
    return agvshop.solve(shop, "hgwoa", max_evaluations=300, workers=1, **options)


def findings(task, problem, *arguments, seconds=60):
    """Run an exact task in this process. Returns the best schedule, which may be its start, and its best bound."""
    sent = []
    task(problem, *arguments, Effort(time.time() + seconds), sent.append)
    plans = [item for item in (*arguments, *sent) if isinstance(item, Plan)]
    best = min(reversed(plans), key=lambda plan: cost_of(problem, plan, earliest_times(problem, plan)), default=None)
    bound = max((item.bound for item in sent if isinstance(item, Proof)), default=0)
    return best and to_schedule(problem, best), bound


@st.composite
def shops(draw, max_jobs=5, max_operations=4, max_machines=4, max_vehicles=3, names=None, least_time=0):
    """Any valid shop: one-way layouts, zero times, decimals, shared stations, tight batteries or none."""
    unit = draw(st.sampled_from([1, 1, 0.5, 0.007, 1000]))
    times = st.integers(0, 9).map(lambda count: round(count * unit, 3))
    job_count, machine_count = draw(st.integers(1, max_jobs)), draw(st.integers(1, max_machines))
    if names is None:
        job_names, places = ([f"J{n}" for n in range(job_count)], [*(f"M{n}" for n in range(machine_count)), *"ZXC"])
    else:
        job_names = draw(st.lists(names, min_size=job_count, max_size=job_count, unique=True))
        places = draw(st.lists(names, min_size=machine_count + 3, max_size=machine_count + 3, unique=True))
    machines = places[:machine_count]
    processing = st.integers(least_time, 9).map(lambda count: round(count * unit, 3))
    operation = st.dictionaries(st.sampled_from(machines), processing, min_size=1, max_size=3)
    jobs = {name: draw(st.lists(operation, min_size=1, max_size=max_operations)) for name in job_names}
    travel = [[0 if a == b else draw(times) for b in places] for a in places]
    station = st.sampled_from([*places[-3:], *places[-3:], machines[0]])
    layout = agvshop.Layout(places, travel, draw(station), draw(st.none() | station | station), draw(station))
    fleet = {"vehicles": draw(st.integers(1, max_vehicles))}
    if draw(st.integers(0, 3)):
        fleet |= {"battery": round(_least_battery(jobs, layout) + draw(times), 3), "charge_time": draw(times)}
    return agvshop.Shop(jobs, machines=machines, layout=layout, fleet=fleet)


def tiny_shops():
    # With some processing time, every valid schedule is one that `brute_force` can build event by event.
    return shops(max_jobs=2, max_operations=2, max_machines=3, max_vehicles=2, least_time=1)


def _least_battery(jobs, layout):
    drive, charger = layout.time, layout.charger
    needs = [drive(layout.load, charger)]
    for operations in jobs.values():
        for origins, targets in pairwise([[layout.load], *operations, [layout.unload] if layout.unload else []]):
            needs += [drive(charger, a) + drive(a, b) + drive(b, charger) for a in origins for b in targets if a != b]
    return max(needs)


def brute_force(shop):
    """The optimum, by trying every next trip or operation. It shares nothing with the product's solvers."""
    layout, fleet = shop.layout, shop.fleet

    def whole(time):
        return round(time * 1000)

    def drive(a, b):
        return whole(layout.time(a, b))

    chains = [[*job.operations, *([{layout.unload: None}] if layout.unload else [])] for job in shop.jobs]
    full = math.inf if fleet.battery is None else whole(fleet.battery)
    best, seen = math.inf, set()

    def ways(vehicle, origin, target):
        place, free, battery = vehicle
        yield free + drive(place, origin), battery - drive(place, origin) - drive(origin, target)
        if fleet.battery is not None:
            arrival = free + drive(place, layout.charger) + whole(fleet.charge_time) + drive(layout.charger, origin)
            yield arrival, full - drive(layout.charger, origin) - drive(origin, target)

    def put(items, index, item):
        return (*items[:index], item, *items[index + 1 :])

    def search(jobs, machines, vehicles):
        nonlocal best
        makespan = max(ready for _, _, ready, _ in jobs)
        if makespan >= best or (jobs, machines, vehicles) in seen:
            return
        seen.add((jobs, machines, vehicles))
        if all(step == len(chain) for (step, *_), chain in zip(jobs, chains, strict=True)):
            best = makespan
        for j, (step, place, ready, delivered) in enumerate(jobs):
            for target, duration in chains[j][step].items() if step < len(chains[j]) else ():
                if target == place and duration is None:
                    search(put(jobs, j, (step + 1, place, ready, False)), machines, vehicles)
                elif target == place:
                    m = shop.machines.index(place)
                    end = max(ready, machines[m]) + whole(duration)
                    search(put(jobs, j, (step + 1, place, end, False)), put(machines, m, end), vehicles)
                elif not delivered:
                    for v, vehicle in enumerate(vehicles):
                        for arrival, left in ways(vehicle, place, target):
                            if fleet.battery is None or left >= drive(target, layout.charger):
                                end = max(ready, arrival) + drive(place, target)
                                moved = tuple(sorted(put(vehicles, v, (target, end, left))))
                                search(put(jobs, j, (step, target, end, True)), machines, moved)

    start = ((0, layout.load, 0, False),) * len(chains)
    search(start, (0,) * len(shop.machines), ((layout.load, 0, full),) * fleet.vehicles)
    return best / 1000


def shop_of_any_scale(seed):
    """A tiny shop with times anywhere from 0.001 to 10,000,000: all of one size, or of all sizes at once."""
    draw = random.Random(seed)
    top, is_mixed = 10 ** draw.randint(1, 10), draw.random() < 0.3

    def time(share=1.0):
        most = max(2, int(top * share))
        return (int(most ** draw.random()) if is_mixed else draw.randint(most // 3 + 1, most)) / 1000

    machines, places = ["M1", "M2"], ["M1", "M2", *"ZXC"]
    jobs = {job: [{m: time() for m in draw.sample(machines, draw.randint(1, 2))} for _ in range(2)] for job in "JK"}
    layout = agvshop.Layout(places, [[time(0.25) for _ in places] for _ in places], "Z", draw.choice(["X", None]), "C")
    fleet = {"vehicles": draw.randint(1, 2)}
    if draw.random() < 0.5:
        fleet |= {"battery": round(_least_battery(jobs, layout) + time(0.2), 3), "charge_time": time()}
    return agvshop.Shop(jobs, machines=machines, layout=layout, fleet=fleet)
