"""Shops that load by name, with their best known values. No solver ever sees those."""

import csv
import fnmatch
import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cache

from agvshop.domain.errors import InputError, suggestion
from agvshop.domain.shop.fleet import Fleet
from agvshop.domain.shop.job import Job, Operations
from agvshop.domain.shop.layout import GRID_BATTERY, GRID_CHARGE_TIME, Layout
from agvshop.domain.shop.machine import Machine, machine_names
from agvshop.domain.shop.shop import Shop
from agvshop.domain.storage.documents import parse_json
from agvshop.domain.storage.files import PathLike
from agvshop.domain.storage.shop_document import fleet_fields, shop_from_document
from agvshop.domain.values import valid_time
from agvshop.formats.classic.collections import read_graph, read_grid, read_opl
from agvshop.formats.classic.fjsplib import TRANSPORT_VEHICLES, read_fjsplib
from agvshop.formats.classic.job_shops import read_pairs
from agvshop.formats.draft import Draft
from agvshop.formats.floors.travel import bare_layout, read_bare_matrix
from agvshop.formats.options import ReadOptions
from agvshop.formats.reading import Readable, read_shop
from agvshop.instances.downloads import DATA, benchmark_bytes
from agvshop.instances.generator import random_jobs

# By folder. The rest are FJSPLIB.
READERS = {"jobshop": read_pairs, "assembly": read_graph, "traffic": read_grid, "transport/BU": read_opl}

# The generated family borrows only the sizes of MK01 to MK15:
# jobs, machines, operations, most eligible machines, least and greatest time.
SYNTHETIC_SIZES = (
    (10, 6, 55, 3, 1, 6),
    (10, 6, 58, 6, 1, 6),
    (15, 8, 150, 5, 1, 19),
    (15, 8, 90, 3, 1, 9),
    (15, 4, 106, 2, 5, 9),
    (10, 15, 150, 5, 1, 9),
    (20, 5, 100, 5, 1, 19),
    (20, 10, 225, 2, 5, 19),
    (20, 10, 240, 4, 5, 19),
    (20, 15, 240, 5, 5, 19),
    (30, 5, 179, 2, 10, 29),
    (30, 10, 193, 2, 10, 29),
    (30, 10, 231, 6, 10, 29),
    (30, 15, 277, 2, 10, 29),
    (30, 15, 284, 5, 10, 29),
)


@dataclass(frozen=True)
class CatalogueEntry:
    """A named shop. Where `best_known` equals `lower_bound`, it is a proven optimum."""

    name: str
    file: str | None = None  # followed by its layout's, if that is another
    best_known: float | None = None
    lower_bound: float | None = None
    best_known_source: str | None = None
    lower_bound_source: str | None = None
    meng_2025: float | None = None
    own_best: float | None = None  # the makespan of the stored schedule

    @property
    def bundled(self) -> bool:
        return self.file is None or self.file.endswith(".json")


@cache
def _entries() -> dict[str, CatalogueEntry]:
    def time(text: str) -> float | None:
        return valid_time(float(text), "a known value") if text else None

    rows = list(csv.reader((DATA / "catalogue.csv").read_text().splitlines()))[1:]
    entries = [
        CatalogueEntry(
            name, file, time(best), time(bound), best_source or None, bound_source or None, time(meng), time(own)
        )
        for name, file, best, bound, best_source, bound_source, meng, own in rows
    ]
    sizes = range(1, len(SYNTHETIC_SIZES) + 1)
    entries += [CatalogueEntry(f"synth{size:02}_{ratio}") for size in sizes for ratio in (1, 2, 3)]
    return {entry.name.casefold(): entry for entry in entries}


def catalogue(pattern: str = "*") -> list[CatalogueEntry]:
    """The named shops that match a pattern such as `MK*_2`, as it is written or else in any letter case."""
    as_written = [entry for entry in _entries().values() if fnmatch.fnmatchcase(entry.name, pattern)]
    return as_written or [entry for key, entry in _entries().items() if fnmatch.fnmatchcase(key, pattern.casefold())]


def find_entry(name: str) -> CatalogueEntry | None:
    return _entries().get(name.casefold())


def load_entry(entry: CatalogueEntry) -> Shop:
    chains: Sequence[Job | Operations]
    machines: Sequence[str]
    variant = entry.name.partition("_")[2]
    if entry.file is None:
        size = int(entry.name.removeprefix("synth").partition("_")[0])
        jobs, machine_count, operations, flexibility, least, greatest = SYNTHETIC_SIZES[size - 1]
        lengths = [(operations + job) // jobs for job in range(jobs)]
        machines = machine_names(machine_count)
        chains = random_jobs(lengths, machines, flexibility, (least, greatest), seed=size)
    elif entry.bundled:
        document, *changes = (parse_json((DATA / file).read_text()) for file in entry.file.split())
        return shop_from_document(document | changes[0] if changes else document)
    else:
        files = entry.file.split()
        text, *matrix = (benchmark_bytes(file).decode("utf-8-sig", "replace") for file in files)
        draft = READERS.get(files[0].rpartition("/")[0], read_fjsplib)(text, None)
        chains, machines = draft.jobs, draft.machines
        layout = bare_layout(read_bare_matrix(matrix[0]), machines) if matrix else draft.floor.ways
        if isinstance(layout, Layout):
            fleet = Fleet(draft.fleet.alike.get("vehicles") or int(variant or TRANSPORT_VEHICLES))
            return Shop(chains, machines=machines, layout=layout, fleet=fleet, name=entry.name)
        if variant.startswith("wt"):
            dated = _with_due_dates(draft.jobs, tenths=int(variant.removeprefix("wt")))
            return Shop(dated, machines=machines, transport=False, objective="tardiness", name=entry.name)
        if variant.startswith("p"):
            manned = [Machine(name, uses=["operators"]) for name in machines]
            crews = {"operators": int(variant.removeprefix("p"))}
            return Shop(chains, machines=manned, crews=crews, transport=False, name=entry.name)
        if not variant.isdigit():
            return Shop(chains, machines=machines, transport=False, name=entry.name)
    machines_per_vehicle = int(variant)
    fleet = Fleet(math.ceil(len(machines) / machines_per_vehicle), GRID_BATTERY, GRID_CHARGE_TIME)
    return Shop(chains, machines=machines, fleet=fleet, name=entry.name)


def _with_due_dates(plain: Sequence[Job], tenths: int) -> list[Job]:
    """Each job is due at so many tenths of its work. The first fifth weigh 4, the last fifth 1, and the rest 2."""
    jobs = []
    for index, job in enumerate(plain):
        work, fifth = sum(time for times in job.operations for time in times.values()), 5 * index // len(plain)
        jobs.append(replace(job, due=work * tenths // 10, weight=(4, 2, 2, 2, 1)[fifth]))
    return jobs


# Reads a shop by its name in the catalogue, or else from a file.


def read_with_draft(source: Readable, options: ReadOptions) -> tuple[Shop, Draft]:
    return read_shop(source, options, _from_catalogue)


def _from_catalogue(source: PathLike) -> Draft | None:
    """A file goes before the catalogue, but a folder does not: one may well hold the results for that shop."""
    if isinstance(source, str) and not os.path.isfile(source) and (entry := find_entry(source)):  # noqa: PTH113
        return _draft_of(load_entry(entry))
    if not os.path.exists(source):  # noqa: PTH110
        hint = suggestion(str(source), (known.name for known in catalogue()))
        raise InputError(f"there is no such file, and no such name in the catalogue{hint}")
    return None


def _draft_of(shop: Shop) -> Draft:
    arguments = {field.name: getattr(shop, field.name) for field in fields(shop)}
    if not shop.transport:
        del arguments["layout"], arguments["fleet"]
        return Draft.of(**arguments)
    arguments["fleet"] = fleet_fields(shop.fleet)
    return Draft.of(**arguments, usual_vehicles=TRANSPORT_VEHICLES if shop.layout.load == "LU" else None)
