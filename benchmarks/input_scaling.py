"""Times reading, checking, saving and drawing at 300 and at 3,000 operations, with every rule."""

import tempfile
import timeit
from pathlib import Path

import agvshop


def seconds_by_task(jobs, folder):
    shop = agvshop.generate(jobs, 30, 12, vehicles=20, battery=120, rules="all")
    result = agvshop.solve(shop, "hgwoa", max_evaluations=1)
    tasks = {
        "write JSON": lambda: agvshop.write(shop, folder / "shop.json"),
        "read JSON": lambda: agvshop.read(folder / "shop.json"),
        "write workbook": lambda: agvshop.write(shop, folder / "shop.xlsx"),
        "read workbook": lambda: agvshop.read(folder / "shop.xlsx"),
        "check": lambda: agvshop.check(shop, result.schedule),
        "save result": lambda: result.save(folder / "plan.json"),
        "read result": lambda: agvshop.read_result(folder / "plan.json"),
        "draw chart": lambda: agvshop.export(result, folder / "plan.png"),
        "write page": lambda: agvshop.export(result, folder / "plan.html"),
    }
    return {name: min(timeit.repeat(task, number=1, repeat=3)) for name, task in tasks.items()}


with tempfile.TemporaryDirectory() as scratch:
    small, large = (seconds_by_task(jobs, Path(scratch)) for jobs in (25, 250))
for name in small:
    print(f"{name:15}{1000 * small[name]:6.0f} ms{1000 * large[name]:6.0f} ms{large[name] / small[name]:6.1f} times")
