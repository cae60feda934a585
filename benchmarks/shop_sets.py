"""The sets of shops that the full pass solves. A shop that is `set_aside` played no part in tuning."""

import importlib
import json
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import agvshop

JOB_SHOPS = "ft06 ft10 ft20 la21* la29 la38 abz7* orb01* swv06 ta01* ta22 ta42 ta51* ta71"
FLEXIBLE = "mk01 mk02* mk03 mk04* mk05 mk06 mk07 mk08* mk09 mk10 mk11 mk12* mk13 mk14 mk15* dpp01a dpp07a* dpp13a"
CHAMBERS_BARNES = (
    "mt10c1t mt10cct* mt10xt mt10xxt* mt10xxxt mt10xyt mt10xyzt* "
    "setb4c9t* setb4cct setb4xt setb4xxt setb4xxxt* setb4xyt setb4xyzt"
)
HURINK = "la21_edata la21_rdata la21_vdata"
CARRIED_DPP = " ".join(f"dpp{number}at_{vehicles}*" for number in ("01", "07", "13") for vehicles in (2, 4, 6))
# The catalogue holds our own records too. These are the published ones, with the sources of docs/benchmarks.md.
MKT_PUBLISHED = (173, 124, 294, 237, 286, 279.5, 245, 696, 598, 499)
MKT_SET_ASIDE, MK_SET_ASIDE = (2, 4), (2, 4, 8, 12, 14)
WORKING_SIZES = (20, 8, 6, 3), (30, 10, 8, 4), (50, 15, 10, 6)  # jobs, machines, operations of a job, vehicles
WORKING_OBJECTIVES = {"makespan": 1}, {"tardiness": 1}, {"flow_time": 1, "driving": 1}


class Case(NamedTuple):
    shop: agvshop.Shop
    seconds: float
    reference: float | None = None
    set_aside: bool = True


def from_catalogue(names: str, seconds: float) -> Iterator[Case]:
    """A star marks a name that was set aside."""
    for marked in names.split():
        (entry,) = agvshop.catalogue(marked.rstrip("*"))
        yield Case(agvshop.read(entry.name), seconds, entry.best_known, marked.endswith("*"))


def carried() -> Iterator[Case]:
    for shop, seconds, reference, _ in from_catalogue("ta22 ta42", 20):
        jobs = [[{name: 10 * time for name, time in times.items()} for times in job.operations] for job in shop.jobs]
        layout, fleet = agvshop.Layout.grid(shop.machines), agvshop.Fleet(8, 300, 100)
        scaled = agvshop.Shop(jobs, layout=layout, fleet=fleet, machines=shop.machines, name=f"carried-{shop.name}")
        yield Case(scaled, seconds, 10 * reference, set_aside=False)


def mkt() -> Iterator[Case]:
    for number, published in enumerate(MKT_PUBLISHED, 1):
        yield Case(agvshop.read(f"MKT{number:02}"), 60, published, number in MKT_SET_ASIDE)


def paper_cases() -> Iterator[Case]:
    for entry in agvshop.catalogue("MK??_?"):
        shop = agvshop.read(entry.name)
        yield Case(shop, len(shop.jobs), entry.best_known, int(entry.name[2:4]) in MK_SET_ASIDE)


def working(baseline: Path) -> Iterator[Case]:
    """From the baseline's generator, each with the result of the baseline's annealer as its reference."""
    real = baseline_module(baseline, "real")
    kinds = [(size, objective) for size in WORKING_SIZES for objective in WORKING_OBJECTIVES]
    for seed, (size, objective) in enumerate(kinds, 200):
        document = real.working_shop(seed, *size, objective)
        yield Case(shop_of(document), 10, real.anneal(document, "10")["objective"])


def baseline_module(baseline: Path, name: str) -> ModuleType:
    sys.path.append(str(baseline))
    return importlib.import_module(name)


def shop_of(document: dict[str, Any]) -> agvshop.Shop:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "shop.json")).write_text(json.dumps(document))
        return agvshop.read(path)


def beside_pyjobshop() -> Iterator[Case]:
    """Each with PyJobShop's result as its reference."""
    from rival import solve_with_pyjobshop

    kinds = ("dates", "tardiness"), ("setups", "makespan"), ("dates,calendars", "tardiness")
    shops = [
        agvshop.generate(*size, rules=rules, objective=objective, no_transport=True, seed=7, name=f"{rules}-{size[0]}")
        for size in ((15, 6, 5), (40, 12, 8))
        for rules, objective in kinds
    ]
    for shop in shops:
        machines = [replace(shop.machine(name), family=None, pauses=True) for name in shop.machines]
        # As generated, every date could be met.
        jobs = [job if job.due is None else replace(job, due=(job.release + job.due) // 2) for job in shop.jobs]
        plain = agvshop.Shop(jobs, machines=machines, name=shop.name, transport=False, objective=shop.objective)
        yield Case(plain, 10, solve_with_pyjobshop(plain, 10, workers=2))
    yield from against_pyjobshop(lambda: from_catalogue("ta22", 10))


def against_pyjobshop(cases: Callable[[], Iterable[Case]]) -> Iterator[Case]:
    """The same cases, each with PyJobShop's result as its reference."""
    from rival import solve_with_pyjobshop

    for case in cases():
        yield case._replace(reference=solve_with_pyjobshop(case.shop, case.seconds, workers=2))


def large() -> Iterator[Case]:
    size = {"jobs": 250, "operations": 12, "machines": 30, "vehicles": 20, "battery": 120}
    yield Case(agvshop.generate(**size, name="large"), 60, set_aside=False)
    yield Case(agvshop.generate(**size, name="large-with-rules", rules="all", objective="tardiness=1,makespan=1"), 60)


def sample(seconds: float) -> Iterator[Case]:
    """One shop for the tabu search, and one for the annealer."""
    return from_catalogue("ta42 MK13_3", seconds)
