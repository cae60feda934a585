"""Random mixtures of the rules of real shops, and their optimum by brute force."""

import math
import random
from contextlib import suppress

import agvshop

RULES = ("dates", "calendars", "setups", "fleet", "chargers")
MEASURES = ("makespan", "tardiness", "max_tardiness", "late_jobs", "flow_time", "driving", "setup_time")


def real_shop(seed, lengths=(2, 1), most_machines=2, most_vehicles=2, rules=RULES, least_time=0):
    """Each rule is there by chance. Times may be zero or have decimals, and batteries are tight."""
    draw = random.Random(seed)
    while True:
        with suppress(agvshop.InputError):
            return _attempt(draw, lengths, most_machines, most_vehicles, rules, least_time)


def _attempt(draw, lengths, most_machines, most_vehicles, rules, least_time):
    has, unit = {rule for rule in rules if draw.random() < 0.6}, draw.choice([1, 1, 0.5, 0.007])

    def time(least=0, most=9):
        return round(unit * draw.randint(least, most), 3)

    names, transport = [f"M{n}" for n in range(draw.randint(1, most_machines))], draw.random() < 0.8
    places, machines, jobs = [*names, *"ZXC"], [{"name": name} for name in names], []
    for length in lengths:
        eligible = [draw.sample(names, draw.randint(1, min(2, len(names)))) for _ in range(length)]
        jobs.append({"operations": [{name: time(least_time) for name in some} for some in eligible]})
        if "dates" in has:
            jobs[-1] |= {"release": time(), "due": draw.choice([None, time(-5, 30), time(5, 40)])}
            jobs[-1] |= {"weight": draw.choice([0, 0.5, 1, 3]), "at": draw.choice([None, *places[: 9 * transport]])}
        if "setups" in has:
            jobs[-1]["family"] = draw.choice([None, *"abc", *[[draw.choice("abc") for _ in range(length)]] * 3])
    for machine in machines:
        if "calendars" in has and draw.random() < 0.8:
            every, starts = time(12, 25), [time(-3, 30) for _ in range(draw.randint(1, 3))]
            periods = [[start, round(start + time(0, 7), 3), every][: draw.randint(2, 3)] for start in starts]
            machine |= {"closed": periods, "pauses": draw.random() < 0.6}
        if "setups" in has and draw.random() < 0.8:
            setups = {a: {b: time(0, draw.choice([2, 14])) for b in "abc" if draw.random() < 0.8} for a in "abc"}
            machine |= {"setups": setups, "family": draw.choice([None, "a", "b"])}
    objective = {name: draw.choice([1, 1, 2, 0.25]) for name in draw.sample(MEASURES, draw.randint(1, 3))}
    floor = _floor(draw, time, has, places, draw.randint(1, most_vehicles)) if transport else {"transport": False}
    return agvshop.Shop(jobs, machines=machines, objective=objective if draw.random() < 0.7 else None, **floor)


def _floor(draw, time, has, places, vehicles):
    layout = {"locations": places, "travel": [[time(0, 5) for _ in places] for _ in places], "load": "Z"}
    layout["unload"] = draw.choice([None, "X", "X", "Z", places[0]])
    limited = {place: draw.choice([1, 1, None]) for place in draw.sample(places, draw.randint(1, 2))}
    layout["chargers"] = limited if "chargers" in has else {"C": None}

    def traits():
        own = {"battery": time(6, 16), "charge_time": time()} if draw.random() < 0.8 else {}
        if "fleet" in has:
            own |= {"speed": draw.choice([1, 1, 2, 0.8, 3]), "handling": time(0, 2), "ready": time(0, 6)}
            own |= {"at": draw.choice([None, *places])} | ({"level": time(0, 8)} if "battery" in own else {})
        return own

    is_mixed = "fleet" in has and draw.random() < 0.7
    return {
        "layout": layout,
        "fleet": [traits() for _ in range(vehicles)] if is_mixed else {"vehicles": vehicles} | traits(),
    }


def whole(time):
    return round(time * 1000)


def closed_at(machine, moment):
    for start, end, *every in ([*map(whole, period)] for period in machine.closed):
        if start <= moment and ((moment - start) % every[0] if every else moment - start) < end - start:
            return True
    return False


def worked_until(machine, moment, work):
    """By walking from each edge of a period to the next."""
    while work:
        edges = [moment + work]
        for *ends, every in ([*map(whole, period), 0][:3] for period in machine.closed):
            edges += [end + ((moment - end) // every + 1) * every if every and end <= moment else end for end in ends]
        edge = min(edge for edge in edges if edge > moment)
        moment, work = edge, work - (0 if closed_at(machine, moment) else edge - moment)
    return moment


def first_start(machine, moment, work):
    while True:
        moment = worked_until(machine, moment, 1) - 1
        end = worked_until(machine, moment, work)
        if machine.pauses or end == moment + work:
            return moment
        moment = end - work


def put(items, index, item):
    return (*items[:index], item, *items[index + 1 :])


class BruteForce:
    """Tries every next operation, trip or charge. It shares nothing with the product's solvers."""

    def __init__(self, shop):
        self.shop, layout = shop, shop.layout
        self.chains = [[*job.operations, *([{layout.unload: None}] if layout.unload else [])] for job in shop.jobs]
        self.start = (
            tuple((0, job.at or layout.load, whole(job.release), False) for job in shop.jobs),
            tuple((0, shop.machine(name).family) for name in shop.machines),
            tuple((v.at or layout.load, whole(v.ready), self.level(v.first_level), False) for v in shop.fleet.members),
            tuple((0,) * (plugs or 0) for plugs in layout.plugs.values()),
            0,
            0,
        )

    def optimum(self, objective=None):
        best, seen, waiting = math.inf, set(), [self.start]
        while waiting:
            state = waiting.pop()
            if state not in seen and (value := self.value(state, objective or self.shop.objective)) < best:
                seen.add(state)
                if all(job[0] == len(chain) for job, chain in zip(state[0], self.chains, strict=True)):
                    best = value
                waiting += [*self.charges(*state), *self.steps(*state)]
        return best / 1e9

    def value(self, state, objective):
        """In billionths. No measure falls as a schedule grows, so this also bounds an unfinished one."""
        ends = [(whole(job.weight), end, job) for job, (_, _, end, _) in zip(self.shop.jobs, state[0], strict=True)]
        late = [(w, end - whole(job.due)) for w, end, job in ends if job.due is not None and end > whole(job.due)]
        measures = (
            1000 * max(end for _, end, _ in ends),
            sum(w * delay for w, delay in late),
            max((w * delay for w, delay in late), default=0),
            1000 * sum(w for w, _ in late),
            sum(w * (end - whole(job.release)) for w, end, job in ends),
            1000 * state[4],
            1000 * state[5],
        )
        return sum(whole(objective.get(name, 0)) * value for name, value in zip(MEASURES, measures, strict=True))

    def level(self, battery):
        return math.inf if battery is None else whole(battery)

    def drive(self, vehicle, a, b):
        return -(-whole(self.shop.layout.time(a, b)) * 1000 // whole(vehicle.speed))

    def charges(self, jobs, machines, vehicles, plugs, driving, setups):
        for v, (vehicle, (place, free, level, has_charged)) in enumerate(
            zip(self.shop.fleet.members, vehicles, strict=True)
        ):
            for c, charger in enumerate(() if has_charged or vehicle.battery is None else self.shop.layout.plugs):
                if (way := self.drive(vehicle, place, charger)) <= level:
                    needs_plug = plugs[c] and vehicle.charge_time
                    end = max(free + way, plugs[c][0] if needs_plug else 0) + whole(vehicle.charge_time)
                    taken = put(plugs, c, tuple(sorted((end, *plugs[c][1:])))) if needs_plug else plugs
                    moved = put(vehicles, v, (charger, end, whole(vehicle.battery), True))
                    yield jobs, machines, moved, taken, driving + way, setups

    def steps(self, jobs, machines, vehicles, plugs, driving, setups):
        shop = self.shop
        for j, (step, place, ready, is_delivered) in enumerate(jobs):
            for target, time in self.chains[j][step].items() if step < len(self.chains[j]) else ():
                if target == place and time is None:
                    yield put(jobs, j, (step + 1, place, ready, False)), machines, vehicles, plugs, driving, setups
                elif target == place or not shop.transport:
                    m, machine, family = (
                        shop.machines.index(target),
                        shop.machine(target),
                        shop.jobs[j].family_of(step + 1),
                    )
                    setup = whole(machine.setups.get(machines[m][1], {}).get(family, 0))
                    start = first_start(machine, max(ready, worked_until(machine, machines[m][0], setup)), whole(time))
                    end = worked_until(machine, start, whole(time))
                    done = put(jobs, j, (step + 1, target, end, False))
                    yield done, put(machines, m, (end, family)), vehicles, plugs, driving, setups + setup
                elif not is_delivered:
                    for v, end, left, way in self.trips(vehicles, place, target, ready):
                        moved = put(vehicles, v, (target, end, left, False))
                        yield put(jobs, j, (step, target, end, True)), machines, moved, plugs, driving + way, setups

    def trips(self, vehicles, origin, target, ready):
        for v, (vehicle, (place, free, level, _)) in enumerate(zip(self.shop.fleet.members, vehicles, strict=True)):
            empty, loaded = self.drive(vehicle, place, origin), self.drive(vehicle, origin, target)
            if level - empty - loaded >= min(
                (self.drive(vehicle, target, c) for c in self.shop.layout.plugs), default=0
            ):
                yield (
                    v,
                    max(ready, free + empty) + loaded + whole(vehicle.handling),
                    level - empty - loaded,
                    empty + loaded,
                )
