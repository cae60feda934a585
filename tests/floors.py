"""A floor that does not keep to its plan, and the reports that it sends."""

import random
from contextlib import suppress
from dataclasses import replace

import pandas as pd

import agvshop
from agvshop.runtime.horizon import problem_of
from agvshop.runtime.schedules import to_plan, to_schedule

COLUMNS = ["job", "operation", "machine", "start", "end", "remaining"]


def with_other_times(draw, shop, least=0.6, most=1.8):
    """A time may grow too long for a machine that cannot pause, so fewer change in each try."""
    for share in (0.6, 0.6, 0.3, 0.1):
        jobs = [
            replace(job, operations=[_varied(draw, times, share, least, most) for times in job.operations])
            for job in shop.jobs
        ]
        with suppress(agvshop.InputError):
            return replace(shop, jobs=jobs)
    return shop


def _varied(draw, times, share, least, most):
    factor = draw.uniform(least, most) if draw.random() < share else 1
    return {machine: round(factor * time, 3) for machine, time in times.items()}


def played(plan, real_shop):
    """What happens if the floor keeps the plan's machines and orders."""
    problem = problem_of(real_shop)
    return to_schedule(problem, to_plan(problem, plan))


def rows_at(real_shop, truth, at):
    """A row for every operation, as it truly stands at that moment."""
    rows = []
    for o in truth.operations:
        row = {"job": o.job, "operation": o.operation}
        if o.start < at:
            calendar = real_shop.machine(o.machine).calendar
            left = round(o.end - at - calendar.closed_time(round(1000 * at), round(1000 * o.end)) / 1000, 3)
            row |= {"machine": o.machine, "start": o.start} | ({"end": o.end} if o.end <= at else {"remaining": left})
        rows.append(row)
    return rows


def table(rows):
    return pd.DataFrame(rows, columns=COLUMNS)


def assert_keeps_the_facts(result, rows, at):
    assert agvshop.check(result.shop, result.schedule) == []
    placed = {(o.job, o.operation): o for o in result.schedule.operations}
    for row in rows:
        o = placed[row["job"], row["operation"]]
        assert {key: getattr(o, key) for key in row.keys() - {"remaining"}} == {
            key: value for key, value in row.items() if key != "remaining"
        }
        if row.get("remaining"):
            calendar = result.shop.machine(o.machine).calendar
            assert round(1000 * o.end) == calendar.after(round(1000 * at), round(1000 * row["remaining"]))
        elif not row.keys() & {"start", "end", "remaining"}:
            assert o.start >= at


def replanned_days(seed, shop, turns=3, keeps_orders=True, **options):
    """Yields each replan of a floor with other times, with the rows reported to it and all that are still true."""
    draw = random.Random(seed)
    result = agvshop.solve(shop, "hgwoa", max_evaluations=100, workers=1)
    real_shop = with_other_times(draw, shop, least=draw.choice([1, 0.3]))
    if keeps_orders:
        truth = played(result.schedule, real_shop)
    else:
        truth = agvshop.solve(real_shop, "hgwoa", max_evaluations=3, seed=seed, workers=1).schedule
    share, facts = draw.choice([1, 1, 0.7, 0.3]), {}
    edges = [time for o in truth.operations for time in (o.start, o.end, round((o.start + o.end) / 2, 3))]
    for at in sorted(draw.choice(edges) for _ in range(turns)):
        rows = [row for row in rows_at(real_shop, truth, at) if draw.random() < share]
        for row in (row for row in rows if share < 1 and "start" in row and draw.random() < 0.2):
            row.pop(draw.choice(["start", "end"]) if "end" in row else "end", None)
        result = agvshop.replan(result, at, draw.choice([None, shop]), progress=table(rows), **options)
        facts |= {(row["job"], row["operation"]): row for row in rows}
        earlier = [{k: v for k, v in row.items() if k != "remaining"} for row in facts.values() if "start" in row]
        yield result, at, rows + earlier
