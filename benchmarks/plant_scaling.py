"""Measures how the hybrid grows with the plant, the time and the cores, and how it keeps its limit at full size.

    python benchmarks/plant_scaling.py BASELINE_DIR

It takes about six minutes on two cores, and needs a POSIX system.
"""

import resource
import sys
import time
from dataclasses import replace
from pathlib import Path

from plant_sets import running_plant
from shop_sets import shop_of

import agvshop
from agvshop.domain.results.result import Replanning
from agvshop.formats.progress import ProgressFiles, Subject, read_reports
from agvshop.planning.replanning.situation import Situation, whole_jobs
from agvshop.planning.replanning.standing import RunningFloor

baseline = Path(sys.argv[1])
agvshop.solve("workshop", time_limit=0.1)  # Compiling is not what is measured.

largest = agvshop.generate(2000, 500, 10, vehicles=200, rules="all", objective="tardiness=1,makespan=1")
started = time.monotonic()
plan = agvshop.solve(largest, time_limit=5, workers=2)
solved, at = time.monotonic(), plan.makespan // 10
again = agvshop.replan(plan, at, down=(largest.machines[0], at, 2 * at), time_limit=5, workers=2)
print(f"At the limits, given 5 s: solve {solved - started:.1f} s, replan {time.monotonic() - solved:.1f} s")
print(f"Objectives: {plan.objective}; delayed {again.replanning.delayed_objective}, replanned {again.objective}")
for moment in (0, plan.makespan // 2):
    started = time.monotonic()
    promise = agvshop.promise(plan, [replace(largest.jobs[0], name="Asked")], moment)
    print(f"{promise} at {moment}, in {time.monotonic() - started:.1f} s")
begun = plan.schedule.operations_table().query("start < @moment")
clockings, started = begun.assign(end=begun["end"].where(begun["end"] <= moment)), time.monotonic()
tickets, _ = read_reports(ProgressFiles([clockings]), Subject(largest, whole_jobs(largest), moment))
now, read = Situation.after(plan, largest, moment), time.monotonic()
RunningFloor(replace(now, events=Replanning(reports=tuple(tickets))))
print(f"{len(tickets)} tickets: read with the plan in {read - started:.1f} s, state in {time.monotonic() - read:.1f} s")
print(f"Memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024} MB", flush=True)
del largest, plan, again

for jobs in (30, 2500):
    result = agvshop.solve(shop_of(running_plant(baseline, 101, jobs)), time_limit=20, workers=2)
    print(f"{8 * jobs} operations: {result.evaluations / result.seconds:,.0f} moves a second", flush=True)

shop = shop_of(running_plant(baseline, 101, 600))
for seconds, workers in ((5, 2), (20, 2), (60, 2), (20, 1)):
    result = agvshop.solve(shop, time_limit=seconds, workers=workers)
    print(f"600 jobs, {seconds} s, {workers} cores: {result.objective}", flush=True)

for seconds in (2, 7):
    results = [agvshop.solve("workshop", time_limit=seconds, workers=2, seed=seed) for seed in range(101, 121)]
    print(f"workshop, {seconds} s: nothing late on {sum(not r.measures['tardiness'] for r in results)} of 20 seeds")
