"""Stores any result that beats the catalogue's schedule or bound for an MK or MKT case, or any best known value.

Run it from the checkout: python benchmarks/keep_records.py DIR/*.json
"""

import csv
import sys
from pathlib import Path

import agvshop
from agvshop.records import record_bytes, record_path
from agvshop.runtime.run.run import GIVEN

DATA = Path("instances/data")
rows = {row["instance"]: row for row in csv.DictReader((DATA / "catalogue.csv").read_text().splitlines())}

for path in sys.argv[1:]:
    result = agvshop.read_result(path)
    name = result.shop.name
    if name not in rows or result.schedule is None or set(result.shop.objective) != {"makespan"}:
        continue
    if not (rows[name]["own_best"] or result.makespan < float(rows[name]["best_known"] or 0)):
        continue
    if result.shop != agvshop.read(name) or agvshop.check(result.shop, result.schedule):
        sys.exit(f"{path} is not a valid schedule of {name}")
    row = rows[name]
    if result.makespan < float(row["own_best"] or "inf"):
        record_path(name, DATA).write_bytes(record_bytes(result.shop, result.schedule))
        row["own_best"] = result.makespan
    if result.makespan < float(row["best_known"] or "inf"):
        row |= {"best_known": result.makespan, "best_known_source": "agvshop"}
    if result.bound_source != GIVEN and (result.lower_bound or 0) > float(row["lower_bound"] or 0):
        row |= {"lower_bound": result.lower_bound, "lower_bound_source": "agvshop"}

with (DATA / "catalogue.csv").open("w", newline="") as file:
    table = csv.DictWriter(file, list(next(iter(rows.values()))), lineterminator="\n")
    table.writeheader()
    table.writerows(rows.values())
