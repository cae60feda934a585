"""Adds a planner's columns and sheets to the operations that a table gives."""

from collections.abc import Collection, Mapping, Sequence

from agvshop.domain.errors import InputError, quoted, suggestion
from agvshop.domain.shop import machines_of
from agvshop.domain.storage.documents import Document
from agvshop.formats.options import ReadOptions
from agvshop.formats.orders.crews import Crews
from agvshop.formats.orders.jobs import job_dates, with_operation_columns, with_orders
from agvshop.formats.orders.machines import MachineSheets
from agvshop.formats.orders.needs import with_needs
from agvshop.formats.orders.timeline import Timeline
from agvshop.formats.orders.vehicles import read_chargers, read_vehicles
from agvshop.formats.tables.headings import columns_headed
from agvshop.formats.tables.records import Record
from agvshop.formats.tables.table import Row, match_name

DATED = {"Closed": ("from", "to"), "Vehicles": ("ready",)}


def add_orders(
    routing: Document,
    sheets: Mapping[str, Sequence[Record]],
    settings: Document,
    locations: Collection[str] | None,
    options: ReadOptions,
) -> Document:
    """`routing` has `jobs`, and may have `machines`, the `unit` of its times, and each operation's
    `records`, `labels` and `powers`, which has its record for each machine.
    """
    given = dict(routing)
    by_operation, unit, listed = given.pop("records", {}), given.pop("unit", None), sheets.get("Jobs", ())
    _require_named_columns([*given.pop("headers", ()), *(record.header for record in listed[:1])], options)
    stated = options.unit or settings.get("unit")
    if unit and stated and unit != stated:
        raise InputError(f"the heading of the times says {unit}s, but the unit is given as {stated}s")
    cells = [(record, role) for sheet, roles in DATED.items() for record in sheets.get(sheet, ()) for role in roles]
    timeline = Timeline([*job_dates(by_operation, listed), *cells], stated or unit, settings.get("start"), options)
    crews, powers = Crews(sheets.get("Crews", ())), given.pop("powers", {})
    jobs = [
        with_operation_columns(job, by_operation.get(job.name, ()), powers.get(job.name, ()), timeline, crews)
        for job in given["jobs"]
    ]
    jobs = with_orders(jobs, by_operation, listed, timeline, options.quantity)
    given |= {"jobs": with_needs(jobs, sheets.get("Needs", ()), given.pop("labels", {})), "clock": timeline.clock}
    given["unit"] = timeline.unit
    given["has_read_start"] = True

    names = settings.get("machines") or [record.text("machine") for record in sheets.get("Machines", ())]
    used = given.get("machines") or machines_of(given["jobs"])
    if names:
        # The list keeps the order, and machines that no job uses. One that was added or removed elsewhere is no error.
        known = [match_name(name, used) if name not in (locations or ()) else name for name in names]
        kept = [
            name or typed for name, typed in zip(known, names, strict=True) if name or (typed and locations is None)
        ]
        given["machines"] = used = list(dict.fromkeys([*kept, *used]))
    machines = MachineSheets(used, timeline)
    machines.add_details(sheets.get("Machines", ()), crews)
    given["crews"] = crews.sizes
    if sheets.get("Shifts"):
        machines.add_shifts(sheets["Shifts"])
    machines.add_closures(sheets.get("Closed", ()))
    machines.add_setups(sheets.get("Set-ups", ()))
    given["machine_rules"] = list(machines.machines())
    if sheets.get("Vehicles"):
        given["fleet"] = read_vehicles(sheets["Vehicles"], timeline)
    if sheets.get("Chargers"):
        given["chargers"] = read_chargers(sheets["Chargers"])
    return given


def _require_named_columns(headers: Sequence[Row], options: ReadOptions) -> None:
    headings = [header.text(column) for header in headers for column in header.cells]
    for role, heading in options.named_columns.items():
        if heading.casefold() != "none" and not any(columns_headed(header, heading) for header in headers):
            hint = suggestion(heading, headings) or f"; there are {', '.join(map(quoted, headings[:12])) or 'none'}"
            raise InputError(f"--columns names {quoted(heading)} as the {role}, but no column has that heading{hint}")
