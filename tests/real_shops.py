"""Random mixtures of the rules of real shops and plants."""

import random
from contextlib import suppress
from dataclasses import replace

import agvshop

RULES = ("dates", "calendars", "setups", "fleet", "chargers")
MEASURES = ("makespan", "tardiness", "max_tardiness", "late_jobs", "flow_time", "driving", "setup_time")
PLANT_RULES = ("assemblies", "crews", "waits", "charging", "energy")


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


def plant_shop(seed, lengths=(1, 1, 1), *sizes, plant_rules=PLANT_RULES, **options):
    """A real shop, with each rule of plants by chance."""
    draw = random.Random(f"plant {seed}")
    while True:
        with suppress(agvshop.InputError):
            shop = real_shop(draw.getrandbits(32), lengths, *sizes, **options)
            plant = _as_plant(draw, shop, {rule for rule in plant_rules if draw.random() < 0.65})
            return _with_workloads(random.Random(f"workloads {seed}"), plant) if "energy" in plant_rules else plant


def any_shop(seed, *sizes, **options):
    """A plant for every other pair of seeds."""
    return (plant_shop if seed // 2 % 2 else real_shop)(seed, *sizes, **options)


def _as_plant(draw, shop, has):
    unit = max(time for job in shop.jobs for times in job.operations for time in times.values()) / 8
    crews = {name: draw.choice([1, 1, 2]) for name in ("fitters", "jig")} if "crews" in has else {}

    def some_crews():
        return [name for name in crews if draw.random() < 0.4]

    machines = [replace(shop.machine(name), uses=some_crews()) for name in shop.machines]
    jobs = [replace(job, uses=[some_crews() for _ in job.operations]) for job in shop.jobs]
    vehicles, objective = list(shop.fleet.listed or [shop.fleet] * shop.transport), shop.objective
    if "assemblies" in has:
        jobs = _with_needs(draw, jobs)
    if "waits" in has:
        jobs = [replace(j, waits=[round(draw.choice([0, 0, 2, 9]) * unit, 3) for _ in j.operations]) for j in jobs]
    if "charging" in has:
        vehicles = [replace(own, charge_ratio=draw.choice([0, 0.5, 0.5, 1, 0.333, 2])) for own in vehicles]
    if "energy" in has:
        machines = [replace(m, power=draw.choice([1, 2.5, 7]), idle_power=draw.choice([0, 0.5, 1])) for m in machines]
        jobs = [
            replace(j, power=[{m: 9 for m in times if draw.random() < 0.3} for times in j.operations]) for j in jobs
        ]
        vehicles = [replace(own, power=draw.choice([0, 1, 1.5])) for own in vehicles]
        objective = draw.choice([objective, {}, objective]) | {"energy": draw.choice([1, 0.25])}
    fleet = vehicles if shop.fleet.listed else vehicles[0] if vehicles else shop.fleet
    return replace(shop, jobs=jobs, machine_rules=machines, crews=crews, fleet=fleet, objective=objective)


def _with_workloads(draw, shop):
    """And with loaded powers."""
    workloads = {name: draw.choice([1, 2, 0.25]) for name in ("workload", "max_workload") if draw.random() < 0.3}
    objective = draw.choice([shop.objective, shop.objective, {}]) | workloads if workloads else shop.objective
    if shop.has_power and shop.transport:
        vehicles = [replace(own, loaded_power=draw.choice([None, 0, 4])) for own in shop.fleet.listed or [shop.fleet]]
        shop = replace(shop, fleet=vehicles if shop.fleet.listed else vehicles[0])
    return replace(shop, objective=objective)


def _with_needs(draw, jobs):
    """Parts may stand anywhere in the list of jobs, and may be needed more than once."""
    order, needs = draw.sample(range(len(jobs)), len(jobs)), [[] for _ in jobs]
    for turn, part in enumerate(order[:-1]):
        for number in range(draw.choice([0, 1, 1, 1, 2])):
            user = draw.choice(order[turn + 1 : turn + 4])
            is_carried = number == 0 and draw.random() < 0.6
            needs[user].append(agvshop.Need(jobs[part].name, draw.randint(1, len(jobs[user].operations)), is_carried))
    return [replace(job, needs=own) for job, own in zip(jobs, needs, strict=True)]
