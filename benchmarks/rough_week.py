"""Plays the workshop with times that vary by 20%, and replans from a floor report at the start of each shift.

It compares the tardiness with that of keeping the first plan's machines and orders, and with that of freezing a
shift. It takes about fifteen minutes.
"""

import random
from dataclasses import replace
from statistics import mean

import msgspec
import pandas as pd

import agvshop
from agvshop.domain.results.measures import completions
from agvshop.domain.values import later_by
from agvshop.planning.replanning.remainder import Remainder
from agvshop.runtime.plans.delaying import delayed_plan
from agvshop.runtime.plans.schedules import to_schedule
from agvshop.runtime.problem.support import problem_of
from agvshop.views.analysis.usage import closed_time

SHIFT = 480
MOMENTS = [1440 * day + minute for day in range(5) for minute in (0, SHIFT)][1:]  # 06:00 and 14:00


def with_real_times(shop, seed):
    draw, jobs = random.Random(seed), []
    for job in shop.jobs:
        factors = [draw.uniform(0.8, 1.2) for _ in job.operations]
        pairs = zip(factors, job.operations, strict=True)
        jobs.append(
            replace(job, operations=[{m: round(factor * t) for m, t in times.items()} for factor, times in pairs])
        )
    return replace(shop, jobs=jobs)


class Floor:
    """It keeps each plan's machines and orders. Where jobs and vehicles are at a replan, it takes from that plan."""

    def __init__(self, shop, real):
        self.shop, self.real = shop, real
        self.operations, self.ends = {}, {}  # as they turn out if no other plan comes

    def follow(self, plan):
        at = plan.now
        begun = {key: o for key, o in self.operations.items() if o.start < at}
        jobs = [self._real_job(job, begun, at) for job in plan.shop.jobs]
        standing = replace(plan.shop, jobs=jobs, state=msgspec.structs.replace(plan.shop.state, running=()))
        remainder = Remainder(standing)
        if remainder.shop is None:
            return
        problem = problem_of(remainder.shop)
        truth = remainder.whole(to_schedule(problem, *delayed_plan(problem, remainder.part_of(plan.schedule))))
        assert not agvshop.check(standing, truth)
        for o in truth.operations:
            key = o.job, int(standing.job(o.job).number_of(o.operation))
            self.operations[key] = msgspec.structs.replace(o, operation=key[1], start=begun.get(key, o).start)
        self.ends |= completions(standing, truth)

    def _real_job(self, job, begun, at):
        operations = []
        for number, times in zip(map(int, job.all_numbers), job.operations, strict=True):
            real, running = self.real.job(job.name).operations[number - 1], begun.get((job.name, number))
            operations.append({m: later_by(real[m], -self._worked(running, at) if running else 0) for m in times})
        return replace(job, operations=operations)

    def _worked(self, o, at):
        return later_by(at, -o.start - closed_time(self.real, o.machine, o.start, at))

    def report(self, at):
        """It knows when things started and ended. What is still running is taken to have its planned time."""
        rows = []
        for o in self.operations.values():
            row = {"job": o.job, "operation": o.operation}
            if o.start < at:
                left = later_by(self.shop.job(o.job).operations[o.operation - 1][o.machine], -self._worked(o, at))
                row |= {"machine": o.machine, "start": o.start}
                row |= {"end": o.end} if o.end <= at else {"remaining": max(5, left)}
            rows.append(row)
        return pd.DataFrame(rows)

    @property
    def tardiness(self):
        return round(sum(job.weight * max(0, self.ends[job.name] - job.due) for job in self.real.jobs))


def week(plan, seed, moments, freeze=0):
    """The tardiness, and how many operations the replans moved: in all, and of those of the next shift."""
    floor, moved, moved_soon = Floor(plan.shop, with_real_times(plan.shop, seed)), 0, 0
    floor.follow(plan)
    for at in moments:
        old = plan
        plan = agvshop.replan(old, at, progress=floor.report(at), freeze=freeze, time_limit=5, workers=2, seed=seed)
        floor.follow(plan)
        moved += plan.replanning.moved
        moved_soon += sum(was.start < at + SHIFT for was, _ in agvshop.compare(old, plan).moved)
    return floor.tardiness, moved, moved_soon


rows = []
print("seed,planned,orders kept,replanned,moved,moved in the next shift,frozen,moved,moved in the next shift")
for seed in range(1, 11):
    first = agvshop.solve("workshop", time_limit=10, workers=2, seed=seed)
    weeks = week(first, seed, ())[0], *week(first, seed, MOMENTS), *week(first, seed, MOMENTS, SHIFT)
    rows.append([first.measures["tardiness"], *weeks])
    print(seed, *rows[-1], sep=",", flush=True)
print("mean", *(f"{mean(column):.1f}" for column in zip(*rows, strict=True)), sep=",")
