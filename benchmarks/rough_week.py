"""Plays the workshop with times that vary by 20%, and replans from a floor report at the start of each shift.

It compares the tardiness with that of keeping the first plan's machines and orders. It takes about ten minutes.
"""

import random
from dataclasses import replace
from statistics import mean

import pandas as pd

import agvshop
from agvshop.domain.values import later_by
from agvshop.runtime.horizon import problem_of
from agvshop.runtime.plan import Times
from agvshop.runtime.repair import needed_charges, with_needed_charges
from agvshop.runtime.schedules import to_plan, to_schedule
from agvshop.runtime.timing import earliest_times

SHIFTS = [1440 * day + minute for day in range(5) for minute in (0, 480)][1:]  # 06:00 and 14:00


def with_real_times(shop, seed):
    draw, jobs = random.Random(seed), []
    for job in shop.jobs:
        factors = [draw.uniform(0.8, 1.2) for _ in job.operations]
        pairs = zip(factors, job.operations, strict=True)
        jobs.append(
            replace(job, operations=[{m: round(factor * t) for m, t in times.items()} for factor, times in pairs])
        )
    return replace(shop, jobs=jobs)


def played(real, plan, past, at):
    """The floor keeps the plan's machines and orders. It has done the `past`, and begins nothing else before `at`."""
    problem = problem_of(real)
    decisions = to_plan(problem, plan)
    if needed_charges(problem, decisions) != decisions.charges:  # Across a replan, a vehicle may have charged twice.
        decisions = with_needed_charges(problem, decisions)
    steps = [(real.jobs[step.job].name, step.number) for step in problem.steps]
    operations = [
        0 if step.is_unload else problem.to_ticks(past.get(key, at))
        for step, key in zip(problem.steps, steps, strict=True)
    ]
    made = {(move.job, move.operation) for move in plan.moves if move.start < at}
    pickups = [0 if key in made or key in past else problem.to_ticks(at) for key in steps]
    times = earliest_times(problem, decisions, Times([0] * len(steps), pickups, operations))
    return to_schedule(problem, decisions, times)


def report(shop, real, truth, at):
    """The floor knows when things started and ended. What is still running is taken to have its planned time."""
    rows = []
    for o in truth.operations:
        row = {"job": o.job, "operation": o.operation}
        if o.start < at:
            closed = real.machine(o.machine).calendar.closed_time(round(1000 * o.start), 1000 * at) / 1000
            left = later_by(shop.job(o.job).operations[o.operation - 1][o.machine], o.start + closed - at)
            row |= {"machine": o.machine, "start": o.start} | (
                {"end": o.end} if o.end <= at else {"remaining": max(5, left)}
            )
        rows.append(row)
    return pd.DataFrame(rows)


def tardiness(real, schedule):
    assert not agvshop.check(real, schedule)
    return agvshop.Result(real, schedule).measures["tardiness"]


shop, kept, replanned = agvshop.read("workshop"), [], []
print("seed,planned,orders kept,replanned,stand-ins")
for seed in range(1, 11):
    real, plan = with_real_times(shop, seed), agvshop.solve(shop, time_limit=10, workers=2, seed=seed)
    first, truth = plan.measures["tardiness"], played(real, plan.schedule, {}, 0)
    kept.append(tardiness(real, truth))
    for at in SHIFTS:
        plan = agvshop.replan(plan, at, progress=report(shop, real, truth, at), time_limit=5, workers=2, seed=seed)
        past = {(o.job, o.operation): o.start for o in truth.operations if o.start < at}
        real = replace(real, fleet=plan.shop.fleet)  # with any stand-ins, which only hold past moves
        truth = played(real, plan.schedule, past, at)
        assert past == {(o.job, o.operation): o.start for o in truth.operations if o.start < at}
    replanned.append(tardiness(real, truth))
    print(seed, first, kept[-1], replanned[-1], len(plan.replanning.stand_ins), sep=",", flush=True)
print(f"Mean tardiness: {mean(kept):,.0f} with the orders kept, {mean(replanned):,.0f} with replans")
