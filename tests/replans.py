"""Random events on a running shop, and the best plan with a given past by brute force."""

import random
from dataclasses import replace
from itertools import pairwise

import agvshop
from real_shops import BruteForce, whole, worked_until


def some_moment(draw, result):
    """At 0, after the end, at an edge, or in the middle of an operation, a move or the time before an operation."""
    schedule = result.schedule
    item = draw.choice([*schedule.operations, *schedule.moves, *(m for m in schedule.moves * 2 if m.kind == "charge")])
    inside = (item.start + item.end) / 2
    choices = [0, schedule.makespan + 1, item.start, item.end, inside, inside, inside, *[item.start - 0.002] * 2]
    return max(0, round(draw.choice(choices), 3))


def some_events(seed, result, at):
    """Arguments of `replan` that contradict nothing before that moment."""
    draw, shop, schedule = random.Random(seed), result.shop, result.schedule
    started = {(item.job, item.operation) for item in (*schedule.operations, *schedule.moves) if item.start < at}
    length, jobs = max(0.002, round(schedule.makespan / 4, 3)), []
    for job in shop.jobs:
        if jobs and all(name != job.name for name, _ in started) and draw.random() < 0.15 and job.due is None:
            continue
        operations = [
            {machine: round(time / 2, 3) for machine, time in times.items()}
            if (job.name, number) not in started and draw.random() < 0.1
            else times
            for number, times in enumerate(job.operations, 1)
        ]
        jobs.append(replace(job, operations=operations, weight=draw.choice([job.weight, job.weight, 2])))
    if draw.random() < 0.4:
        jobs.append(replace(draw.choice(shop.jobs), name=f"rush {seed}", due=round(at + length, 3)))
    changes, events = {"jobs": jobs}, {}
    if shop.transport and draw.random() < 0.2:
        changes["fleet"] = shop.fleet.changed(vehicles=shop.fleet.vehicles + 1, like="1")
    retired = result.replanning.retired if result.replanning else ()
    if len(working := [v.name for v in shop.fleet.members if v.name not in retired]) > 1 and draw.random() < 0.2:
        events["retire"] = draw.choice(working)
    if draw.random() < 0.5:
        start = round(at + draw.choice([0, 0, length / 3]), 3)
        known = {(b.machine, b.start) for b in result.replanning.down} if result.replanning else ()
        events["down"] = [
            (m, start, round(start + length, 3)) for m in [draw.choice(shop.machines)] if (m, start) not in known
        ]
    return events | {"instance": replace(shop, **changes)}


def past(result, at):
    operations = {(o.job, o.operation, o.machine, o.start) for o in result.schedule.operations if o.start < at}
    return operations | {move for move in result.schedule.moves if move.start < at}


def assert_keeps_the_past(old, new, at):
    assert agvshop.check(new.shop, new.schedule) == []
    again = set(new.replanning.done_again)
    assert past(new, at) == {item for item in past(old, at) if not (isinstance(item, tuple) and item[:2] in again)}
    assert all(not new.shop.machine(o.machine).pauses for o in old.schedule.operations if (o.job, o.operation) in again)
    assert new.lower_bound <= new.objective <= new.replanning.delayed_objective
    assert new.schedule.replanned_at[-1] == at
    routes = new.schedule.routes().values()
    assert not any(a.kind == b.kind == "charge" and a.start < at <= b.start for r in routes for a, b in pairwise(r))
    retired = {new.shop.fleet.number_of(name) for name in new.replanning.retired}
    assert all(move.start < at for move in new.schedule.moves if move.vehicle in retired)


class AfterThePast(BruteForce):
    """Starts from all that a result has begun before a moment. It knows nothing of a set-up under way."""

    def __init__(self, result, at):
        super().__init__(shop := result.shop)
        jobs, machines, vehicles, plugs, driving, setups = self.start
        jobs, machines, vehicles, plugs = map(list, (jobs, machines, vehicles, plugs))
        names = [job.name for job in shop.jobs]
        for move in (move for move in result.schedule.moves if move.start < at):
            vehicle = shop.fleet.members[move.vehicle - 1]
            way = self.drive(vehicle, move.origin, move.target)
            level = whole(vehicle.battery) if move.kind == "charge" else vehicles[move.vehicle - 1][2] - way
            vehicles[move.vehicle - 1], driving = (move.target, whole(move.end), level, False), driving + way
            if move.kind == "loaded":
                j = names.index(move.job)
                jobs[j] = max(
                    jobs[j], (move.operation - 1, move.target, whole(move.end), True), key=lambda s: (s[0], s[3])
                )
            elif move.kind == "charge" and plugs[c := list(shop.layout.plugs).index(move.target)]:
                plugs[c] = tuple(sorted((*plugs[c], whole(move.end)))[1:])
        for o in (o for queue in result.schedule.queues().values() for o in queue if o.start < at):
            j, m, machine = names.index(o.job), shop.machines.index(o.machine), shop.machine(o.machine)
            end = worked_until(machine, whole(o.start), whole(shop.jobs[j].operations[o.operation - 1][o.machine]))
            family = shop.jobs[j].family_of(o.operation)
            setups, machines[m] = setups + whole(machine.setup(machines[m][1], family)), (end, family)
            jobs[j] = jobs[j] if jobs[j][0] >= o.operation else (o.operation, o.machine, end, False)
        now = whole(at)
        for j, (step, place, ready, is_delivered) in enumerate(jobs):
            if step == len(shop.jobs[j].operations) and shop.layout.unload in (None, place):
                jobs[j] = len(self.chains[j]), place, ready, False
            else:
                jobs[j] = step, place, max(now, ready), is_delivered
        machines = [(max(now, free), family) for free, family in machines]
        vehicles = [(place, max(now, free), level, False) for place, free, level, _ in vehicles]
        self.start = *map(tuple, (jobs, machines, vehicles, plugs)), driving, setups
