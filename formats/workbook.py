"""Writes a shop as a workbook, with a sheet for each kind of rule that it has."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime

from agvshop.domain.assemblies import needs_of
from agvshop.domain.clock import Clock
from agvshop.domain.errors import InputError
from agvshop.domain.network import Network
from agvshop.domain.rules import Rule
from agvshop.domain.shop import Shop
from agvshop.formats.plant.crews import crews_cell
from agvshop.formats.plant.shifts import DAY, describe_days, shifts_of
from agvshop.formats.roles.settings import WORKBOOK_FORMATS
from agvshop.formats.tables.dates import as_time_of_day
from agvshop.formats.tables.names import loose_key
from agvshop.formats.tables.xlsx import workbook_bytes

Rows = list[Sequence[object]]
EXCEL_YEARS = range(1901, 9999)


def shop_workbook(shop: Shop) -> bytes:
    layout = shop.layout
    travel = [(name, *row) for name, row in zip(layout.locations, layout.travel, strict=True) if shop.transport]
    sheets: dict[str, Rows] = {"Operations": _operations(shop)}
    if shop.rules:
        sheets |= _jobs_and_machines(shop)
    if shop.format_version >= 3:
        sheets |= _needs_and_crews(shop)
    if layout.network is not None:
        sheets |= _lanes(layout.network)
    elif shop.transport:
        sheets["Travel"] = [("From \\ to", *layout.locations), *travel]
    if shop.fleet.listed:
        sheets["Vehicles"] = _vehicles(shop)
    if layout.chargers:
        sheets["Chargers"] = [("Charger", "Plugs"), *layout.chargers.items()]
    sheets["Settings" if shop.rules else "Fleet"] = [("Setting", "Value"), *_settings(shop)]
    return workbook_bytes(sheets)


def _lanes(network: Network) -> dict[str, Rows]:
    spellings: dict[str, str] = {}
    for node in (node for node in network.nodes if spellings.setdefault(loose_key(node), node) != node):
        twin = spellings[loose_key(node)]
        raise InputError(f"a workbook cannot tell the nodes {twin} and {node} apart; write the shop as .json")
    return {
        "Lanes": [("From", "To", "Time", "Direction"), *((*lane, "one-way") for lane in network.lanes)],
        "Nodes": [("Node", "X", "Y"), *((node, *(point or ())) for node, point in network.nodes.items())],
        "Stations": [("Station", "Node"), *network.stations.items()],
    }


def _moment(time: float | None, clock: Clock | None) -> float | datetime | None:
    """A date, where a cell can hold it exactly."""
    date = None if time is None or clock is None else clock.date_of(time)
    return date if date is not None and not date.microsecond and date.year in EXCEL_YEARS else time


def _table(shop: Shop, headings: Sequence[str], of_plants: Sequence[str], rows: Iterable[Sequence[object]]) -> Rows:
    """Each row ends with the columns `of_plants`, which only format 3 has."""
    every = [*headings, *(of_plants if shop.format_version >= 3 else ())]
    return [every, *(row[: len(every)] for row in rows)]


def _operations(shop: Shop) -> Rows:
    has_families = any(isinstance(job.family, tuple) for job in shop.jobs)
    is_plant = shop.format_version >= 3
    further = ["Family"] * has_families + ["Wait", "Uses", "Power"] * is_plant
    rows: Rows = [("Job", "Operation", "Machine", "Time", *further)]
    for job in shop.jobs:
        for number, times in enumerate(job.operations, 1):
            family = [job.family_of(number)] if isinstance(job.family, tuple) else [None] * (has_families and is_plant)
            wait, uses = job.wait_after(number) or None, crews_cell(job.uses[number - 1] if job.uses else ())
            powers = job.power[number - 1] if job.power else {}
            for name, time in times.items():
                rows.append((job.name, number, name, time, *family, *(wait, uses, powers.get(name)) * is_plant))
    return rows


def _vehicles(shop: Shop) -> Rows:
    rows = []
    for v in shop.fleet.listed:
        ready = _moment(v.ready, shop.clock) if v.ready else None
        rows.append(
            (v.name, v.speed, v.battery, v.charge_time, v.handling, v.at, ready, v.level, v.charge_ratio, v.power)
        )
    headings = "Vehicle", "Speed", "Battery", "Charge time", "Handling", "At", "Ready", "Level"
    return _table(shop, headings, ("Charge ratio", "Power"), rows)


def _needs_and_crews(shop: Shop) -> dict[str, Rows]:
    needs = ((job.name, n.operation, n.job, "yes" if n.carried else "no") for job, n in needs_of(shop.jobs))
    return {
        "Needs": [("Job", "Operation", "Needs", "Carried"), *needs],
        "Crews": [("Crew", "Count"), *shop.crews.items()],
    }


def _jobs_and_machines(shop: Shop) -> dict[str, Rows]:
    """Even an empty sheet is written, to show what could go there."""
    clock, machines = shop.clock, [*map(shop.machine, shop.machines)]
    sheets: dict[str, Rows] = {
        "Jobs": [("Job", "Release", "Due", "Weight", "Family", "At")],
        "Machines": _table(
            shop,
            ("Machine", "Pauses", "Family"),
            ("Uses", "Power", "Idle power"),
            (
                (m.name, "yes" if m.pauses else "no", m.family, crews_cell(m.uses), m.power, m.idle_power)
                for m in machines
            ),
        ),
        "Shifts": [("Machine", "Days", "From", "To")],
        "Closed": [("Machine", "From", "To", "Every")],
        "Set-ups": [("Machine", "From", "To", "Time")],
    }
    for job in shop.jobs:
        dates = _moment(job.release or None, clock), _moment(job.due, clock)
        sheets["Jobs"].append(
            (job.name, *dates, job.weight, job.family if isinstance(job.family, str) else None, job.at)
        )
    for machine in machines:
        shifts, days = None if clock is None else shifts_of(machine.closed, clock), defaultdict(list)
        for shift in sorted(shifts or ()):
            days[as_time_of_day(shift.start), as_time_of_day(shift.end)].append(shift.start // DAY)
        sheets["Shifts"] += [(machine.name, describe_days(own), *times) for times, own in days.items()]
        for start, end, *every in machine.closed:
            if start == end:  # As dates, this could be taken for a whole day.
                sheets["Closed"].append((machine.name, start, end, *every))
            elif not (every and shifts):
                sheets["Closed"].append((machine.name, _moment(start, clock), _moment(end, clock), *every))
        sheets["Set-ups"] += [
            (machine.name, a, b, time) for a, row in machine.setups.items() for b, time in row.items()
        ]
    return sheets


def _settings(shop: Shop) -> Iterator[Sequence[object]]:
    layout, fleet = shop.layout, shop.fleet
    if shop.clock is not None:
        yield from (("Start", _moment(0, shop.clock) or shop.clock.start.isoformat()), ("Unit", shop.clock.unit))
    if shop.rules:
        yield "Objective", ", ".join(f"{measure}={weight}" for measure, weight in shop.objective.items())
    if shop.transport and not fleet.listed:
        yield from (("Vehicles", fleet.vehicles), ("Battery", fleet.battery), ("Charge time", fleet.charge_time))
    if Rule.MIXED_FLEET in fleet.rules and not fleet.listed:
        yield from ((name.title(), getattr(fleet, name)) for name in ("speed", "handling", "at", "ready", "level"))
    if shop.transport and not fleet.listed and shop.format_version >= 3:
        yield from (("Charge ratio", fleet.charge_ratio), ("Power", fleet.power))
    if shop.transport:
        yield from (("Load station", layout.load), ("Unload station", layout.unload))
        yield from [] if layout.chargers else [("Charger", layout.charger)]
    else:
        yield "Transport", "no"
    if layout.traffic is not None:
        yield from (("Traffic", "yes"), ("Headway", layout.traffic.headway), ("Bays", *layout.traffic.bays))
    elif layout.network is not None:
        yield "Keep lanes", "yes"
    yield "Name", shop.name
    yield from [("Machines", *shop.machines)] * (not shop.rules)
    yield "Format", WORKBOOK_FORMATS[shop.format_version - 1]
