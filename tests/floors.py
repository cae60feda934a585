"""A floor that does not keep to its plan, and the untidy reports that it sends."""

import random
from contextlib import suppress
from dataclasses import replace

import pandas as pd

import agvshop
from agvshop.planning.settled import way_to_charger
from agvshop.runtime.plans.schedules import to_plan, to_schedule
from agvshop.runtime.problem.support import problem_of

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


def untidy(draw, rows, at):
    """With clockings that are a little off, and so overlap; and some with no start."""
    for row in (row for row in rows if "start" in row):
        row["start"] = round(max(0, row["start"] - draw.choice([0, 0, 0.3]) * draw.random() * at), 3)
        if "end" in row and draw.random() < 0.3:
            row["end"] = round(draw.uniform(row["end"], at), 3)
        if draw.random() < 0.15:
            del row["start"]
            row.pop("remaining", None) if "end" in row else row.update(start=0)
    return rows


def table(rows):
    return pd.DataFrame(rows, columns=COLUMNS)


def vehicle_rows(draw, shop):
    """Anywhere, with any level that reaches a charger. With traffic, no two are at one node."""
    network, rows = shop.layout.traffic and shop.layout.network, {}
    for vehicle in (vehicle for vehicle in shop.fleet.members if draw.random() < 0.4):
        place = draw.choice(shop.layout.locations)
        row = {"vehicle": vehicle.name, "at": place}
        if vehicle.battery is not None and (least := way_to_charger(shop, vehicle, place)) <= vehicle.battery:
            row["level"] = round(draw.uniform(least, vehicle.battery), 3)
        if vehicle.battery is None or "level" in row:
            rows.setdefault(network.node_of[place] if network else vehicle.name, row)
    return list(rows.values())


def work_left(result):
    """By job and the plant's number: the operations of the schedule."""
    return {(o.job, result.shop.job(o.job).number_of(o.operation)): o for o in result.schedule.operations}


def assert_begins_from_the_facts(result, rows, vehicles, at):
    shop, left = result.shop, work_left(result)
    assert agvshop.check(shop, result.schedule) == []
    assert all(item.start >= at for item in (*result.schedule.operations, *result.schedule.moves))
    past = {(o.job, o.operation): o for o in result.history.operations}
    for row in rows:
        key = row["job"], str(row["operation"])
        if "end" in row or row.get("remaining") == 0:
            assert key not in left
            assert (past[key].machine, past[key].end >= row.get("end", at)) == (row["machine"], True)
        elif "remaining" in row:
            assert left[key] in shop.state.running
            ((machine, time),) = shop.job(key[0]).operations[left[key].operation - 1].items()
            is_overlapping = left[key].operation > 1  # Some of its time then passes beside the one before it.
            assert (machine, time == row["remaining"] or is_overlapping) == (row["machine"], True)
        else:
            assert key in left
            assert key not in past
    for row in vehicles:
        vehicle = shop.fleet.members[shop.fleet.number_of(row["vehicle"]) - 1]
        own = (move for move in result.history.moves if shop.fleet.members[move.vehicle - 1] is vehicle)
        moves = [move for move in own if move.end >= at]  # It is on its way there, or must leave to park.
        assert vehicle.at == row["at"] or any(row["at"] in (move.origin, move.target) for move in moves)
        assert vehicle.level == row.get("level") or any(moves)


def replanned_days(seed, shop, turns=3, keeps_orders=True, **options):
    """Yields each replan of a floor with other times, with its moment and the rows that were reported to it."""
    draw = random.Random(seed)
    result = agvshop.solve(shop, "hgwoa", max_evaluations=100, workers=1)
    if result.schedule is None:
        return
    real_shop = with_other_times(draw, shop.without_traffic(), least=draw.choice([1, 0.3]))
    if keeps_orders and not shop.layout.traffic:
        truth = played(result.schedule, real_shop)
    else:
        truth = agvshop.solve(real_shop, "hgwoa", max_evaluations=3, seed=seed, workers=1).schedule
    share = draw.choice([1, 1, 0.7, 0.3])
    edges = [time for o in truth.operations for time in (o.start, o.end, round((o.start + o.end) / 2, 3))]
    for at in sorted(draw.choice(edges) for _ in range(turns)):
        every = rows_at(real_shop, truth, at)
        rows = untidy(draw, [row for row in every if draw.random() < share] or every, at)
        vehicles = vehicle_rows(draw, shop)
        events = {"freeze": draw.choice([0, 0, round(truth.makespan / 3, 3)])}
        events["unreported"] = draw.choice(["as-planned", "as-planned", "not-begun"])
        tables = [table(rows), *([pd.DataFrame(vehicles)] if vehicles else [])]
        arguments = result, at, draw.choice([None, shop])
        try:
            result = agvshop.replan(*arguments, progress=tables, **events, **options)
        except agvshop.InputError as error:
            assert (bool(shop.layout.traffic), "frozen work cannot be kept" in str(error)) == (True, True), error
            result = agvshop.replan(*arguments, progress=tables, **events | {"freeze": 0}, **options)
        yield result, at, rows, vehicles
        if result.schedule is None:
            return
