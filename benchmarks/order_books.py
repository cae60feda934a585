"""Order books: a year of assemblies in a plant of which only a few machines are busy."""

import math
import random
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from shop_sets import Case, baseline_module, shop_of

import agvshop

DAY, WEEK = 1440, 7 * 1440
BASELINE_BOOKS = [(seed, 90) for seed in range(101, 107)] + [(107, 200), (108, 200)]  # None was used in tuning.
SHAPES = {
    "usual": {},
    "deep": {"levels": 3, "orders": 50},
    "dated": {"has_own_calendars": True},
    "released": {"lead_days": 45},
    "hopeless": {"load": 1.6},
    "loose": {"load": 0.65},
}


def order_book(
    seed: int,
    orders: int = 90,
    *,
    levels: int = 1,
    load: float = 0.9,
    lead_days: int | None = None,
    has_own_calendars: bool = False,
) -> agvshop.Shop:
    """Parts have parts down to so many `levels`. The dates are as dense as gives the busiest machine that `load`.

    An order is released `lead_days` before it is due, or else at once.
    """
    rng = random.Random(seed)
    centres = [[f"C{number}-{k}" for k in range(1 if number < 3 else rng.randint(2, 6))] for number in range(28)]
    chances = [1.3, 1.1, 0.8] + [1] * (len(centres) - 3)

    def bill(level: int) -> tuple[list[tuple[list[str], float]], list]:
        route = [(centre, rng.expovariate(1 / 25)) for centre in rng.choices(centres, chances, k=rng.randint(3, 7))]
        return route, [bill(level + 1) for _ in range(rng.randint(1, 7 if levels == 1 else 3) * (level < levels))]

    def jobs_of(name: str, item: tuple, quantity: int) -> Iterator[agvshop.Job]:
        route, parts = item
        operations = [dict.fromkeys(centre, 20 + round(quantity * piece)) for centre, piece in route]
        needs = [agvshop.Need(f"{name}.{k}", rng.randint(1, 2)) for k in range(len(parts))]
        yield agvshop.Job(name, operations, weight=0, needs=needs)
        for need, part in zip(needs, parts, strict=True):
            yield from jobs_of(need.job, part, quantity)

    bills = {f"P{number}": bill(0) for number in range(25)}
    products = rng.choices(list(bills), k=orders)
    book = [[*jobs_of(f"O{n}", bills[p], math.ceil(rng.lognormvariate(2.8, 0.8)))] for n, p in enumerate(products)]
    times = [operation for order in book for job in order for operation in job.operations]
    days = max(sum(own.get(machine, 0) for own in times) for (machine,) in centres[:3]) / (16 * 60 * 5 / 7) / load
    for order in book:
        day = rng.randint(10, 10 + round(days))
        release = DAY * max(0, day - (lead_days or day))
        order[:] = [replace(job, release=release) for job in order]
        order[0] = replace(order[0], due=DAY * (day + 1), weight=rng.choice([1, 1, 1, 2, 4]))
    machines = []
    for number, centre in enumerate(centres):
        hours = rng.choice([8, 16, 24]) if has_own_calendars and number >= 3 else 16
        closed = [[DAY * day + 60 * hours, DAY * (day + 1), WEEK] for day in range(5) if hours < 24]
        closed += [[5 * DAY, WEEK, WEEK]]
        holidays = rng.sample(range(0, 2 * round(days), 5), 12) if has_own_calendars else []
        closed += [[DAY * day, DAY * (day + rng.randint(1, 4))] for day in holidays]
        machines += [agvshop.Machine(name, closed) for name in centre]
    jobs = [job for order in book for job in order]
    return agvshop.Shop(jobs, machines=machines, transport=False, objective="tardiness", name=f"orders{seed}")


def equipped(book: agvshop.Shop, seed: int, vehicles: int = 4, spacing: float = 3) -> agvshop.Shop:
    """The same orders with six families and their set-ups, vehicles with batteries, and a crew for every third machine.

    The machines stand in a square, so many minutes apart.
    """
    rng, families = random.Random(seed), [f"F{number}" for number in range(6)]
    machines = [
        replace(
            book.machine(name),
            setups={a: {b: rng.randint(20, 150) for b in families if b != a} for a in families},
            uses=["operators"] * (number % 3 == 0),
        )
        for number, name in enumerate(book.machines)
    ]
    side = math.ceil(math.sqrt(len(machines) + 1))
    spots = {name: [spacing * x for x in divmod(spot, side)] for spot, name in enumerate(["store", *book.machines])}
    return agvshop.Shop(
        [replace(job, family=rng.choice(families)) for job in book.jobs],
        machines=machines,
        layout={"load": "store", "unload": "store", "charger": "store", "coordinates": spots},
        fleet=agvshop.Fleet(vehicles, 16 * side * spacing, 60),
        crews={"operators": 7},
        objective=book.objective,
        name=f"{book.name}-equipped",
    )


def shapes() -> Iterator[Case]:
    for name, options in SHAPES.items():
        yield Case(replace(order_book(101, **options), name=name), 10)


def baseline_books(baseline: Path) -> Iterator[Case]:
    """From the baseline's generator, each with the result of the baseline's ranking as its reference."""
    orders = baseline_module(baseline, "orders")
    for seed, count in BASELINE_BOOKS:
        document = orders.order_book(seed, count)
        yield Case(shop_of(document), 10, orders.rank_orders(document, 10)["objective"])


def equipped_books(baseline: Path) -> Iterator[Case]:
    orders = baseline_module(baseline, "orders")
    for seed, count in BASELINE_BOOKS:
        yield Case(equipped(shop_of(orders.order_book(seed, count)), seed), 20)
