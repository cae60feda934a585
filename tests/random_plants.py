"""A plant's tables, drawn at random."""

import math
from fractions import Fraction

from agvshop import Job, Need


def random_plant(draw):
    """Its tables, and the jobs that they mean, worked out here with exact fractions."""

    def amount(most):
        return Fraction(draw.randint(1, 100 * most), 100)

    def perhaps(value):
        return draw.choice([None, value])

    centres = {"Weld": {"Weld 1": 1, "Weld 2": 1}, "Lathes": {"Old lathe": amount(2), "007": amount(3)}}
    machines = centres | {"Saw": {"Saw": 1}, "Old lathe": {"Old lathe": centres["Lathes"]["Old lathe"]}}
    products = draw.sample(["Gate", "0042", "42", "齿轮", "Größe 2", "a;b", "=1+1"], draw.randint(1, 6))
    routings, steps, parts = [], {product: [] for product in products}, {}
    for index, product in enumerate(products):
        for sequence in sorted(draw.sample(range(5, 200, 5), draw.randint(1, 3))):
            wait, uses, choices = perhaps(amount(9)), perhaps("jig"), {}
            for centre in draw.sample(["Weld", "Saw", draw.choice(["Lathes", "Old lathe"])], draw.randint(1, 3)):
                terms = [
                    perhaps(amount(30)),
                    perhaps(amount(9)),
                    amount(4),
                    perhaps(draw.randint(1, 50)),
                    perhaps(amount(9) + 1),
                ]
                routings.append([product, sequence, centre, *terms, wait, uses])
                choices |= {machine: (*terms, speed) for machine, speed in machines[centre].items()}
            steps[product].append((sequence, choices, wait or 0, [uses] * bool(uses)))
        later = draw.sample(products[index + 1 :], min(draw.randint(0, 2), len(products) - index - 1))
        parts[product] = [
            (part, draw.randint(1, 3), draw.randrange(len(steps[product])), draw.random() < 0.5) for part in later
        ]
    draw.shuffle(routings)
    orders = [
        [
            f"0{n}",
            draw.choice(products),
            draw.randint(1, 9),
            perhaps(n),
            perhaps(amount(99)),
            perhaps(amount(5)),
        ]
        for n in range(draw.randint(1, 4))
    ]

    def jobs(name, product, quantity, **fields):
        def time(setup, once, piece, per, rate, speed):
            run = (once or 0) + quantity * piece / (per or 1) + (quantity / rate if rate else 0)
            return math.ceil(1000 * ((setup or 0) + run / speed)) / 1000

        _, choices, waits, uses = zip(*steps[product], strict=True)
        needs = [Need(f"{name}/{part}", step + 1, carried) for part, _, step, carried in parts[product]]
        operations = [{machine: time(*terms) for machine, terms in own.items()} for own in choices]
        yield Job(name, operations, family=product, waits=waits, uses=uses, needs=needs, **fields)
        for part, count, *_ in parts[product]:
            yield from jobs(f"{name}/{part}", part, quantity * count, release=fields["release"], weight=0)

    bill = [[p, part, n, steps[p][step][0], "yes" if c else "no"] for p in products for part, n, step, c in parts[p]]
    tables = {
        "orders": ["order product quantity release due weight".split(), *orders],
        "routings": ["product sequence centre setup time piece_time per rate wait uses".split(), *routings],
        "centres": [
            "centre machine count speed".split(),
            ["Weld", None, 2, None],
            *(["Lathes", machine, None, speed] for machine, speed in centres["Lathes"].items()),
        ],
        "parts": ["product part quantity sequence carried".split(), *bill, [products[0], "Bolt", 8, None, None]],
        "crews": [["crew", "count"], ["jig", 2]],
    }
    meant = [
        job
        for name, product, quantity, release, due, weight in orders
        for job in jobs(name, product, quantity, release=release or 0, due=due, weight=weight or 1)
    ]
    plain = {
        t: [[float(c) if isinstance(c, Fraction) else c for c in row] for row in rows] for t, rows in tables.items()
    }
    return plain, meant
