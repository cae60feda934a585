"""The optimum of a tiny shop with any rules. Times are in thousandths."""

import math
from functools import cache
from typing import NamedTuple

from real_shops import MEASURES


@cache
def whole(time):
    return round(time * 1000)


def closed_at(periods, moment):
    for start, end, *every in ([*map(whole, period)] for period in periods):
        if start <= moment and ((moment - start) % every[0] if every else moment - start) < end - start:
            return True
    return False


@cache
def worked_until(periods, moment, work):
    """By walking from each edge of a period to the next."""
    while work:
        edges = [moment + work]
        for *ends, every in ([*map(whole, period), 0][:3] for period in periods):
            edges += [end + ((moment - end) // every + 1) * every if every and end <= moment else end for end in ends]
        edge = min(edge for edge in edges if edge > moment)
        moment, work = edge, work - (0 if closed_at(periods, moment) else edge - moment)
    return moment


def first_start(machine, moment, work):
    while True:
        moment = worked_until(machine.closed, moment, 1) - 1
        end = worked_until(machine.closed, moment, work)
        if machine.pauses or end == moment + work:
            return moment
        moment = end - work


def put(items, index, item):
    return (*items[:index], item, *items[index + 1 :])


class State(NamedTuple):
    jobs: tuple  # next step, place, ready, whether it has been delivered for that step
    machines: tuple  # free, family, workload
    vehicles: tuple  # place, free, level, whether it has just charged
    pools: tuple  # when each is free: the plugs of each charger, and then the members of each crew
    driving: int = 0
    setups: int = 0
    energy: int = 0  # above idling, in millionths


class BruteForce:
    """Tries every next operation, trip or charge. It shares nothing with the product's solvers."""

    def __init__(self, shop):
        self.shop, layout = shop, shop.layout
        self.number = {job.name: j for j, job in enumerate(shop.jobs)}
        goals = {
            n.job: job.operations[n.operation - 1]
            for job in shop.jobs
            for n in job.needs
            if n.carried and shop.transport
        }
        ends = [goals.get(job.name) or [layout.unload] * bool(layout.unload) for job in shop.jobs]
        self.chains = [
            [*job.operations, *[dict.fromkeys(end)] * bool(end)] for job, end in zip(shop.jobs, ends, strict=True)
        ]
        self.crew_pools = {name: len(layout.plugs) + c for c, name in enumerate(shop.crews)}
        self.start = State(
            tuple((0, job.at or layout.load, whole(job.release), False) for job in shop.jobs),
            tuple((0, shop.machine(name).family, 0) for name in shop.machines),
            tuple((v.at or layout.load, whole(v.ready), self.level(v.first_level), False) for v in shop.fleet.members),
            tuple((0,) * (size or 0) for size in (*layout.plugs.values(), *shop.crews.values())),
        )

    def optimum(self, objective=None):
        best, seen, waiting = math.inf, set(), [self.start]
        while waiting:
            state = waiting.pop()
            if state not in seen and (value := self.value(state, objective or self.shop.objective)) < best:
                seen.add(state)
                if all(job[0] == len(chain) for job, chain in zip(state.jobs, self.chains, strict=True)):
                    best = value
                waiting += [*self.charges(state), *self.steps(state)]
        return best / 1e9

    def value(self, state, objective):
        """In billionths. No measure falls as a schedule grows, so this also bounds an unfinished one."""
        ends = [(whole(job.weight), end, job) for job, (_, _, end, _) in zip(self.shop.jobs, state.jobs, strict=True)]
        late = [(w, end - whole(job.due)) for w, end, job in ends if job.due is not None and end > whole(job.due)]
        makespan = max(end for _, end, _ in ends)
        measures = (
            1000 * makespan,
            sum(w * delay for w, delay in late),
            max((w * delay for w, delay in late), default=0),
            1000 * sum(w for w, _ in late),
            sum(w * (end - whole(job.release)) for w, end, job in ends),
            1000 * state.driving,
            1000 * state.setups,
            state.energy + makespan * sum(whole(machine.idle_power) for machine in self.shop.machine_rules),
            1000 * sum(load for *_, load in state.machines),
            1000 * max(load for *_, load in state.machines),
        )
        names = *MEASURES, "energy", "workload", "max_workload"
        return sum(whole(objective.get(name, 0)) * value for name, value in zip(names, measures, strict=True))

    def level(self, battery):
        return math.inf if battery is None else whole(battery)

    def drive(self, vehicle, a, b):
        return -(-whole(self.shop.layout.time(a, b)) * 1000 // whole(vehicle.speed))

    def driven(self, state, v, empty, now, loaded=0):
        """With one vehicle, after so much driving, as it is `now`."""
        own, driving = self.shop.fleet.members[v], state.driving + empty + loaded
        energy = empty * whole(own.power) + loaded * whole(own.power if own.loaded_power is None else own.loaded_power)
        return state._replace(vehicles=put(state.vehicles, v, now), driving=driving, energy=state.energy + energy)

    def taken(self, state, pools, end):
        for pool in pools:
            state = state._replace(pools=put(state.pools, pool, tuple(sorted((*state.pools[pool], end))[1:])))
        return state

    def charges(self, state):
        for v, (place, free, level, has_charged) in enumerate(state.vehicles):
            vehicle = self.shop.fleet.members[v]
            for c, charger in enumerate(() if has_charged or vehicle.battery is None else self.shop.layout.plugs):
                if (way := self.drive(vehicle, place, charger)) <= level:
                    full = whole(vehicle.battery)
                    time = whole(vehicle.charge_time) - whole(vehicle.charge_ratio) * (level - way - full) // 1000
                    pools = [c] * bool(state.pools[c] and time)
                    end = max([free + way, *(state.pools[c][0] for c in pools)]) + time
                    yield self.taken(self.driven(state, v, way, (charger, end, full, True)), pools, end)

    def after_parts(self, state, j, target, is_trip):
        """When the job may go on. None if a part is not complete yet, or has been carried elsewhere."""
        step, _, ready, _ = state.jobs[j]
        for need in self.shop.jobs[j].needs:
            is_carried = need.carried and self.shop.transport
            if need.operation == step + 1 and not (is_trip and is_carried):
                done, place, end, _ = state.jobs[part := self.number[need.job]]
                if done < len(self.chains[part]) or (is_carried and place != target):
                    return None
                ready = max(ready, end)
        return ready

    def steps(self, state):
        for j, (step, place, _, is_delivered) in enumerate(state.jobs):
            for target, time in self.chains[j][step].items() if step < len(self.chains[j]) else ():
                is_trip = target != place and self.shop.transport
                if (ready := self.after_parts(state, j, target, is_trip)) is None:
                    continue
                if is_trip:
                    yield from () if is_delivered else self.trips(state, j, target, ready)
                elif time is None:
                    yield state._replace(jobs=put(state.jobs, j, (step + 1, place, ready, False)))
                else:
                    yield self.operation(state, j, step, target, ready)

    def crews(self, j, step, machine):
        job = self.shop.jobs[j]
        names = {*machine.uses, *(job.uses[step] if job.uses else ())}
        return [self.crew_pools[name] for name in names if job.operations[step][machine.name]]

    def operation(self, state, j, step, target, ready, start=None):
        job, machine, m = self.shop.jobs[j], self.shop.machine(target), self.shop.machines.index(target)
        (free, before, load), time, family = (
            state.machines[m],
            whole(job.operations[step][target]),
            job.family_of(step + 1),
        )
        setup, pools = whole(machine.setups.get(before, {}).get(family, 0)), self.crews(j, step, machine)
        if start is None:
            start = max([ready, worked_until(machine.closed, free, setup), *(state.pools[pool][0] for pool in pools)])
            start = first_start(machine, start, time)
        end, idle = worked_until(machine.closed, start, time), whole(machine.idle_power)
        power = job.power[step].get(target, machine.power) if job.power else machine.power
        return self.taken(state, pools, end)._replace(
            jobs=put(state.jobs, j, (step + 1, target, end + whole(job.waits[step] if job.waits else 0), False)),
            machines=put(state.machines, m, (end, family, load + time)),
            setups=state.setups + setup,
            energy=state.energy + time * (whole(power) - idle) + setup * (whole(machine.power) - idle),
        )

    def trips(self, state, j, target, ready):
        step, origin, _, _ = state.jobs[j]
        for v, (place, free, level, _) in enumerate(state.vehicles):
            vehicle = self.shop.fleet.members[v]
            empty, loaded = self.drive(vehicle, place, origin), self.drive(vehicle, origin, target)
            reserve = min((self.drive(vehicle, target, charger) for charger in self.shop.layout.plugs), default=0)
            if (left := level - empty - loaded) >= reserve:
                end = max(ready, free + empty) + loaded + whole(vehicle.handling)
                moved = self.driven(state, v, empty, (target, end, left, False), loaded)
                yield moved._replace(jobs=put(state.jobs, j, (step, target, end, True)))
