"""Times the reading of a plant's CSV files, at a tenth of the usual size, at that size, and at ten times its rows."""

import csv
import random
import tempfile
import timeit
from contextlib import suppress
from pathlib import Path

import agvshop

MAP = """format = "agvshop-map/1"
unit = "minute"
transport = false
[orders]
file = "orders.csv"
order = "order"
product = "product"
quantity = "quantity"
due = "due"
[routings]
file = "routings.csv"
product = "product"
sequence = "sequence"
centre = "centre"
setup = "setup"
piece_time = "piece_time"
"""


def write_csv(path, heading, rows):
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([heading.split(), *rows])


def write_plant(folder, orders, rows, operations):
    """Each operation has five choices, and each order a product of its own, so that as many rows as can be are used."""
    draw, products = random.Random(1), rows // (5 * operations)
    steps = ((product, step) for product in range(products) for step in range(1, operations + 1))
    routings = (
        (f"P{product}", 10 * step, f"WC{centre}", draw.randint(0, 60), round(draw.uniform(0.1, 9), 4))
        for product, step in steps
        for centre in draw.sample(range(200), 5)
    )
    write_csv(folder / "routings.csv", "product sequence centre setup piece_time", routings)
    dues = (f"2027-03-{draw.randint(1, 28):02} {draw.randint(6, 22):02}:00" for _ in range(orders))
    ordered = ((f"O{n}", f"P{n % products}", draw.randint(1, 200), due) for n, due in enumerate(dues))
    write_csv(folder / "orders.csv", "order product quantity due", ordered)
    (folder / "plant.toml").write_text(MAP)


def refuse_a_deep_bill(folder):
    with suppress(agvshop.InputError):
        agvshop.read(folder, no_transport=True)
        raise SystemExit("The bill was not refused.")


def seconds(task):
    return min(timeit.repeat(task, setup="import gc; gc.enable()", number=1, repeat=3))


with tempfile.TemporaryDirectory() as scratch:
    here = Path(scratch)
    for size in ((200, 10_000, 10), (2000, 100_000, 10), (20_000, 1_000_000, 1)):
        write_plant(here, *size)
        by_map = seconds(lambda: agvshop.read(here / "plant.toml"))
        by_names = seconds(lambda: agvshop.read(here, no_transport=True, unit="minute"))
        print(f"{size[0]:6,} orders, {size[1]:9,} rows: {by_map:5.2f} s with a map, {by_names:5.2f} s as a folder")

    levels = [(f"{side}{level}", level) for level in range(100) for side in "LR"]
    write_csv(here / "orders.csv", "order product", [("O1", "L0")])
    write_csv(here / "routings.csv", "product centre time", [(name, "Saw", 1) for name, _ in levels])
    write_csv(here / "parts.csv", "product part", [(name, f"{s}{n + 1}") for name, n in levels for s in "LR"])
    print(f"A bill of materials of 2^100 jobs is refused in {seconds(lambda: refuse_a_deep_bill(here)):.3f} s")
