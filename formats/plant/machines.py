"""Gathers what all tables say of each machine."""

from collections import defaultdict
from collections.abc import Mapping
from contextlib import nullcontext
from typing import Any

from agvshop.domain.machine import Machine
from agvshop.formats.plant.calendars import read_closures, read_shifts
from agvshop.formats.plant.centres import Centres
from agvshop.formats.plant.crews import Crews
from agvshop.formats.plant.setups import read_setups
from agvshop.formats.plant.timeline import Timeline
from agvshop.formats.tables.names import Names
from agvshop.formats.tables.records import Record, Records


def read_machines(
    lists: Mapping[str, Records], centres: Centres, timeline: Timeline, crews: Crews, families: Names
) -> list[Machine]:
    """`families` are those of the jobs."""
    details: dict[str, dict[str, Any]] = defaultdict(dict)
    last_rows: dict[str, Record] = {}
    for record in (record for kind in ("centres", "machines") for record in lists.get(kind, ())):
        own = _details(record, crews, families)
        for name in centres.meant(record) if own else ():
            details[name] |= own
            last_rows[name] = record
    shifts = read_shifts(lists["shifts"], centres, timeline) if lists.get("shifts") else {}
    closures = read_closures(lists.get("closed", ()), centres, timeline)
    at_first = [own["family"] for own in details.values() if "family" in own]
    setups = read_setups(lists["setups"], centres, timeline, Names([*families, *at_first])) if "setups" in lists else {}

    machines = []
    for name in centres.machines:
        closed = [*shifts.get(name, ()), *closures.get(name, ())]
        is_unsound = details[name].get("power", 0) < details[name].get("idle_power", 0)
        with last_rows[name].at() if is_unsound else nullcontext():
            machines.append(Machine(name, closed, setups=setups.get(name, {}), **details[name]))
    return machines


def _details(record: Record, crews: Crews, families: Names) -> dict[str, Any]:
    family = record.name("family", "a family") if record.has("family") else None
    details = {
        "pauses": record.flag("pauses") if record.has("pauses") else None,
        "family": family and (families.find(family, in_any_case=False) or family),
        "uses": crews.used_in(record) or None,
        "power": record.factor("power"),
        "idle_power": record.factor("idle_power"),
    }
    return {key: value for key, value in details.items() if value is not None}
