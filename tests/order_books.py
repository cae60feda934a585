"""A small order book: assemblies with due dates, in a plant of which two machines are busy."""

import random

import agvshop


def order_book(seed=1, orders=30, transport=False):
    rng = random.Random(seed)
    centres = [["press"], ["oven"], *([f"C{number}a", f"C{number}b", f"C{number}c"] for number in range(8))]

    def route(length, size):
        return [dict.fromkeys(centre, size * rng.randint(2, 6)) for centre in rng.sample(centres, length)]

    jobs = []
    for number in range(orders):
        size, parts = rng.randint(1, 12), [f"O{number}.{part}" for part in range(3)]
        jobs.append(agvshop.Job(f"O{number}", route(4, size), due=rng.randint(100, 50 * orders), needs=parts))
        jobs += [agvshop.Job(part, route(3, size), weight=0) for part in parts]
    machines = [agvshop.Machine(name, closed=[(80, 120, 120)]) for centre in centres for name in centre]
    fleet = [agvshop.Vehicle(f"V{n}", speed=20, battery=200, charge_time=10) for n in range(6)] if transport else None
    return agvshop.Shop(jobs, machines=machines, transport=transport, fleet=fleet, objective="tardiness")
