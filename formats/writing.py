"""Writes a shop as an instance file, or as a workbook with a sheet for each kind of rule that it has."""

import io
import json
import zipfile
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime
from pathlib import Path

import msgspec

from agvshop.domain.errors import InputError, located
from agvshop.domain.shop.clock import DAY, Clock, shifts_of
from agvshop.domain.shop.job import needs_of
from agvshop.domain.shop.network import Network
from agvshop.domain.shop.shop import Shop
from agvshop.domain.storage.documents import to_json
from agvshop.domain.storage.files import PathLike, write_whole
from agvshop.domain.storage.shop_document import shop_to_document
from agvshop.domain.values import MAX_FAMILIES, MAX_FILE_BYTES, MAX_ROWS
from agvshop.formats.plant.calendars import describe_days
from agvshop.formats.plant.centres import crews_cell
from agvshop.formats.roles.kinds import KINDS
from agvshop.formats.roles.settings import WORKBOOK_FORMATS
from agvshop.formats.tables.dates import SERIALS, as_time_of_day, is_far_turn_of_year
from agvshop.formats.tables.headings import Names, find_roles, loose_key, near_twins
from agvshop.formats.tables.records import LEAST_DOUBTFUL_SPEED
from agvshop.formats.tables.table import Row
from agvshop.formats.tables.writing import workbook_bytes

Rows = list[Sequence[object]]
CORNER = "From \\ to"
MOST_SETUP_ROWS, LONGEST_CELL, LEAST_CELL_BYTES = 2000, 30_000, 28
EXCEL_YEARS = range(1901, 9999)


def write(shop: Shop, path: PathLike) -> None:
    """Write a shop as .json or .xlsx. `read` gives it back unchanged."""
    if (suffix := Path(path).suffix.lower()) not in (".xlsx", ".json", ""):
        raise InputError(f"{path}: a shop is written as .json or .xlsx")
    with located(path):
        content = _workbook(shop) if suffix == ".xlsx" else to_json(shop_to_document(shop)).encode()
        if len(content) > MAX_FILE_BYTES:
            raise InputError(f"it would be over the limit of {MAX_FILE_BYTES // 1_000_000} MB, and could not be read")
    write_whole(path, content)


def _workbook(shop: Shop) -> bytes:
    if shop.is_running:
        raise InputError("a workbook cannot hold the state of a shop that is running; write the shop as .json")
    layout, sheets = shop.layout, {"Operations": _operations(shop), **_jobs_and_machines(shop)}
    needs = ((job.name, n.operation, n.job, "yes" if n.carried else "no") for job, n in needs_of(shop.jobs))
    sheets["Set-ups"] = _setups(shop)
    sheets["Needs"] = [("Job", "Operation", "Needs", "Carried"), *needs]
    sheets["Crews"] = [("Crew", "Count"), *shop.crews.items()]
    if layout.network is not None:
        sheets |= _lanes(layout.network)
    elif shop.transport:
        travel = ((name, *row) for name, row in zip(layout.locations, layout.travel, strict=True))
        sheets["Travel"] = [(CORNER, *layout.locations), *travel]
    if shop.fleet.listed:
        sheets["Vehicles"] = _vehicles(shop)
    if layout.chargers:
        sheets["Chargers"] = [("Charger", "Plugs"), *layout.chargers.items()]
    sheets["Settings"] = [("Setting", "Value"), *_settings(shop)]
    cells = sum(len(row) - row.count(None) for rows in sheets.values() for row in rows)
    if cells * LEAST_CELL_BYTES <= MAX_FILE_BYTES and max(map(len, sheets.values())) <= MAX_ROWS:
        with zipfile.ZipFile(io.BytesIO(content := workbook_bytes(sheets))) as archive:
            if sum(member.file_size for member in archive.infolist()) <= MAX_FILE_BYTES:
                return content
    raise InputError(f"a workbook of {cells:,} cells would be too large to read; write the shop as .json")


def _lanes(network: Network) -> dict[str, Rows]:
    spellings: dict[str, str] = {}
    for node in (node for node in network.nodes if spellings.setdefault(loose_key(node), node) != node):
        twin = spellings[loose_key(node)]
        raise InputError(f"a workbook cannot tell the nodes {twin} and {node} apart; write the shop as .json")
    return {
        "Lanes": [("From", "To", "Time", "Direction"), *((*lane, "one-way") for lane in network.lanes)],
        "Nodes": [("Node", "X", "Y"), *((node, *map(_in_full, point or ())) for node, point in network.nodes.items())],
        "Stations": [("Station", "Node"), *network.stations.items()],
    }


def _in_full(number: float) -> float | str:
    """A cell keeps only 16 digits of a number."""
    return number if float(f"{number:.16g}") == number else repr(number)


def _moment(time: float | None, clock: Clock | None) -> float | datetime | None:
    """A date, where a cell can hold it exactly and the reader would not take it for none."""
    if time is None or clock is None or (date := clock.date_of(time)) is None:
        return time
    fits = not date.microsecond and date.year in EXCEL_YEARS and not is_far_turn_of_year(date, clock.start)
    return date if fits else time


def _speed_heading(shop: Shop) -> str:
    return "Speed factor" if any(v.speed >= LEAST_DOUBTFUL_SPEED for v in shop.fleet.members) else "Speed"


def _operations(shop: Shop) -> Rows:
    rows: Rows = [("Job", "Operation", "Machine", "Time", "Family", "Wait", "Uses", "Power")]
    for job in shop.jobs:
        for number, times in enumerate(job.operations, 1):
            family = job.family_of(number) if isinstance(job.family, tuple) else None
            wait, uses = job.wait_after(number) or None, crews_cell(job.uses[number - 1] if job.uses else ())
            powers = job.power[number - 1] if job.power else {}
            rows += [
                (job.name, number, name, time, family, wait, uses, powers.get(name)) for name, time in times.items()
            ]
    return rows


def _vehicles(shop: Shop) -> Rows:
    traits = "Battery", "Charge time", "Handling", "At", "Ready", "Level", "Charge ratio", "Power", "Loaded power"
    rows: Rows = [("Vehicle", _speed_heading(shop), *traits)]
    for v in shop.fleet.listed:
        ready = _moment(v.ready or None, shop.clock)
        energy = v.charge_ratio, v.power, v.loaded_power
        rows.append((v.name, v.speed, v.battery, v.charge_time, v.handling, v.at, ready, v.level, *energy))
    return rows


def _setups(shop: Shop) -> Rows:
    """A row for each change or, where those would be very many, a matrix for each machine."""
    own = [(m.name, before, times) for m in shop.machine_rules for before, times in m.setups.items()]
    families = list({family: None for _, before, times in own for family in (before, *times)})
    is_clear = not find_roles(Row(1, dict(enumerate(families))), KINDS["setups"].roles)
    if sum(len(times) for _, _, times in own) > MOST_SETUP_ROWS and len(families) <= MAX_FAMILIES and is_clear:
        return [("Machine", CORNER, *families), *((name, a, *map(times.get, families)) for name, a, times in own)]
    return [
        ("Machine", "From", "To", "Time"),
        *((name, a, *change) for name, a, times in own for change in times.items()),
    ]


def _jobs_and_machines(shop: Shop) -> dict[str, Rows]:
    """Even an empty sheet is written, to show what could go there."""
    clock = shop.clock
    sheets: dict[str, Rows] = {
        "Jobs": [("Job", "Release", "Due", "Weight", "Family", "At")],
        "Machines": [("Machine", "Pauses", "Family", "Uses", "Power", "Idle power")],
        "Shifts": [("Machine", "Days", "From", "To")],
        "Closed": [("Machine", "From", "To", "Every")],
    }
    for job in shop.jobs:
        dates = _moment(job.release or None, clock), _moment(job.due, clock)
        sheets["Jobs"].append(
            (job.name, *dates, job.weight, job.family if isinstance(job.family, str) else None, job.at)
        )
    for machine in map(shop.machine, shop.machines):
        details = machine.family, crews_cell(machine.uses), machine.power or None, machine.idle_power or None
        sheets["Machines"].append((machine.name, "yes" if machine.pauses else "no", *details))
        shifts, days = None if clock is None else shifts_of(machine.closed, clock), defaultdict(list)
        for shift in sorted(shifts or ()):
            days[as_time_of_day(shift.start), as_time_of_day(shift.end)].append(shift.start // DAY)
        sheets["Shifts"] += [(machine.name, describe_days(own), *times) for times, own in days.items()]
        for start, end, *every in machine.closed:
            if start == end:  # As dates, this could be taken for a whole day.
                sheets["Closed"].append((machine.name, start, end, *every))
            elif not (every and shifts):
                sheets["Closed"].append((machine.name, _moment(start, clock), _moment(end, clock), *every))
    return sheets


def _settings(shop: Shop) -> Iterator[Sequence[object]]:
    layout, fleet = shop.layout, shop.fleet
    if shop.clock is not None:
        yield from (("Start", _moment(0, shop.clock) or shop.clock.start.isoformat()), ("Unit", shop.clock.unit))
    yield "Objective", ", ".join(f"{measure}={weight}" for measure, weight in shop.objective.items())
    if shop.transport and not fleet.listed:
        yield from (("Vehicles", fleet.vehicles), ("Battery", fleet.battery), ("Charge time", fleet.charge_time))
        yield _speed_heading(shop), fleet.speed
        yield from ((name.title(), getattr(fleet, name)) for name in ("handling", "at", "ready", "level"))
        yield from (("Charge ratio", fleet.charge_ratio), ("Power", fleet.power), ("Loaded power", fleet.loaded_power))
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
    if similar := _similar_names(shop):
        yield "Distinct names", *similar
    if _has_times_like_dates(shop):
        yield "Dates", "numbers"
    if layout.network is not None and layout.roadmap is not None:
        text = json.dumps(msgspec.to_builtins(layout.roadmap), separators=(",", ":")).replace(" ", "\\u0020")
        yield "Roadmap", *(text[start : start + LONGEST_CELL] for start in range(0, len(text), LONGEST_CELL))
    yield "Format", WORKBOOK_FORMATS[-1]


def _similar_names(shop: Shop) -> list[str]:
    """Those that the reader would take for slips of the hand."""
    in_use = Names(
        [*(f for job in shop.jobs for f in job.families), *(m.family for m in shop.machine_rules if m.family)]
    )
    changed = {family for m in shop.machine_rules for before, times in m.setups.items() for family in (before, *times)}
    twins = [*near_twins(job.name for job in shop.jobs), *near_twins(in_use)]
    return [*(name for own in twins for name in own), *sorted(f for f in changed if f not in in_use and in_use.near(f))]


def _has_times_like_dates(shop: Shop) -> bool:
    moments = [*(time for job in shop.jobs for time in (job.release, job.due)), *(v.ready for v in shop.fleet.members)]
    moments += [time for machine in shop.machine_rules for period in machine.closed for time in period[:2]]
    return any(SERIALS[0] <= (time or 0) < SERIALS[1] + 1 and _moment(time, shop.clock) == time for time in moments)
