"""The best schedule that agvshop has found for each MK and MKT case, and for any other where it set a record.

Only decisions are stored, with no times, so the files hold none of the benchmarks' data.
"""

import gzip
from pathlib import Path

import msgspec

from agvshop.domain.checker import check
from agvshop.domain.errors import InputError, SolverError, quoted
from agvshop.domain.results.result import Result
from agvshop.domain.results.schedule import Schedule
from agvshop.domain.shop.shop import Shop
from agvshop.instances.catalogue import find_entry, load_entry
from agvshop.instances.downloads import DATA
from agvshop.runtime.plans.plan import Plan
from agvshop.runtime.plans.schedules import to_plan, to_schedule
from agvshop.runtime.problem.problem import Problem


class StoredPlan(msgspec.Struct):
    places: list[int]
    queues: list[list[int]]
    routes: list[list[int]]
    charges: list[int]
    format: str = "agvshop-record/1"


def record_path(name: str, data: Path = DATA) -> Path:
    return data / "records" / f"{name}.json.gz"


def record_bytes(shop: Shop, schedule: Schedule) -> bytes:
    plan = to_plan(Problem(shop), schedule)
    record = StoredPlan(
        [*plan.places], [*map(list, plan.queues)], [*map(list, filter(None, plan.routes))], sorted(plan.charges)
    )
    return gzip.compress(msgspec.json.encode(record), mtime=0)


def best_known_result(name: str) -> Result:
    """The best schedule that agvshop has found for a case of the catalogue, checked, with the catalogue's bound."""
    entry = find_entry(name)
    if entry is None or entry.own_best is None:
        raise InputError(f"the catalogue holds no schedule for {quoted(name)}")
    shop = load_entry(entry)
    record = msgspec.json.decode(gzip.decompress(record_path(entry.name).read_bytes()), type=StoredPlan)
    schedule = to_schedule(
        Problem(shop), Plan(record.places, record.queues, record.routes, dict.fromkeys(record.charges, 0))
    )
    if violations := check(shop, schedule):
        raise SolverError(f"the stored schedule of {entry.name} is damaged: {violations[0]}")
    return Result(shop, schedule, entry.lower_bound, entry.lower_bound_source)
