"""Random events on a running shop, and the best plan with a given past by brute force."""

import json
import random
from dataclasses import replace
from itertools import pairwise

import agvshop
from brute_force import BruteForce, put, whole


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
    needed = {need.job for job in shop.jobs for need in job.needs}
    for job in shop.jobs:
        if (
            jobs
            and job.name not in needed
            and not job.needs
            and all(name != job.name for name, _ in started)
            and draw.random() < 0.15
            and job.due is None
        ):
            continue
        operations = [
            {machine: round(time / 2, 3) for machine, time in times.items()}
            if (job.name, number) not in started and draw.random() < 0.1
            else times
            for number, times in enumerate(job.operations, 1)
        ]
        jobs.append(replace(job, operations=operations, weight=draw.choice([job.weight, job.weight, 2])))
    if draw.random() < 0.4:
        model = draw.choice(jobs if any(job.needs for job in jobs) else shop.jobs)
        needs = [replace(need, carried=False) for need in model.needs]
        jobs.append(replace(model, name=f"rush {seed}", due=round(at + length, 3), needs=needs))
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
    later = {move.kind for move in new.schedule.moves if move.vehicle in retired and move.start >= at}
    assert later <= ({"empty"} if new.shop.layout.traffic else set())


def assert_opens_whole(path):
    """A stored replan. Its retired vehicles become its shop's state, and so it is written in a newer format."""
    stored, result = json.loads(path.read_text()), agvshop.read_result(path)
    written = json.loads(json.dumps(result.to_document()))
    assert written["instance"].pop("state") == {"retired": stored["replanning"]["retired"]}
    written["format"], written["instance"]["format"] = stored["format"], stored["instance"]["format"]
    written["measures"] = {name: written["measures"][name] for name in stored["measures"]}
    assert (written, agvshop.check(result.shop, result.schedule)) == (stored, [])
    return result


class AfterThePast(BruteForce):
    """Starts from all that a result has begun before a moment. It knows nothing of a set-up under way."""

    def __init__(self, result, at):
        super().__init__(shop := result.shop)
        state, now = self.start, whole(at)
        for o in (o for queue in result.schedule.queues().values() for o in queue if o.start < at):
            j, before = self.number[o.job], state.jobs
            state = self.operation(state, j, o.operation - 1, o.machine, 0, whole(o.start))
            state = state._replace(jobs=before) if before[j][0] >= o.operation else state
        for move in (move for move in result.schedule.moves if move.start < at):
            vehicle, v = shop.fleet.members[move.vehicle - 1], move.vehicle - 1
            way = self.drive(vehicle, move.origin, move.target)
            level = whole(vehicle.battery) if move.kind == "charge" else state.vehicles[v][2] - way
            empty, loaded = (0, way) if move.kind == "loaded" else (way, 0)
            state = self.driven(state, v, empty, (move.target, whole(move.end), level, False), loaded)
            if move.kind == "loaded" and state.jobs[j := self.number[move.job]][0] < move.operation:
                state = state._replace(
                    jobs=put(state.jobs, j, (move.operation - 1, move.target, whole(move.end), True))
                )
            elif move.kind == "charge":
                state = self.taken(state, [list(shop.layout.plugs).index(move.target)], whole(move.end))
        self.start = state._replace(
            machines=tuple((max(now, free), *rest) for free, *rest in state.machines),
            vehicles=tuple((place, max(now, free), level, False) for place, free, level, _ in state.vehicles),
        )
