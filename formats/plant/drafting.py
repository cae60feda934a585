"""Reads a shop's tables in the order in which they depend on each other."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

from agvshop.domain.errors import carrying_on, or_reported
from agvshop.domain.job import Job
from agvshop.domain.limits import MAX_FAMILIES
from agvshop.domain.machine import Machine
from agvshop.domain.shifts import closed_outside, dated_until
from agvshop.domain.shop import machines_of
from agvshop.formats.draft import Draft
from agvshop.formats.floors.reading import with_nodes_and_stations
from agvshop.formats.notices import notice
from agvshop.formats.options import ReadOptions
from agvshop.formats.plant import slips
from agvshop.formats.plant.calendars import read_closures, read_shifts
from agvshop.formats.plant.centres import Centres
from agvshop.formats.plant.crews import Crews
from agvshop.formats.plant.orders import Order, ordered_keys, read_orders, with_allowed_machines
from agvshop.formats.plant.parts import BillOfMaterials, with_needs
from agvshop.formats.plant.routings import leave_out_unused, read_entries, read_routings
from agvshop.formats.plant.setups import families_in, read_setups
from agvshop.formats.plant.timeline import Timeline
from agvshop.formats.plant.validity import keep_valid_rows
from agvshop.formats.plant.vehicles import read_chargers, read_fleet
from agvshop.formats.roles.tables import Tables
from agvshop.formats.shapes.long import LONG
from agvshop.formats.shapes.machine_names import MachineNames
from agvshop.formats.tables.names import Names, as_key
from agvshop.formats.tables.records import Record, Records


def draft_of(tables: Tables, options: ReadOptions) -> Draft:
    table, lists, settings = tables.routings, tables.lists, tables.settings
    options = options.over(ReadOptions(dates="numbers" if settings.takes_all_as_typed else settings.dates))
    if settings.format and tables.shape is LONG and options.not_eligible is None:  # We never write a mark as a time.
        table.options = replace(table.options, not_eligible="none")
    has_no_own_floor = options.layout is not None or options.no_transport
    floor = with_nodes_and_stations(tables.floor, lists, may_lack_lanes=has_no_own_floor)
    for records in (records for records in lists.values() if table.is_plant and not records.rows):
        notice("There are no rows in %s.", records.table.place())
    centres = Centres([lists[kind] for kind in ("centres", "machines") if kind in lists], settings.machines)
    bill = BillOfMaterials(lists.get("parts"))
    table.unit = options.unit or settings.unit
    table.machines = MachineNames(floor.locations, [*centres.listed, *(options.machines or ())], centres.grouped)
    if table.is_plant and "orders" in lists:
        table.wanted = bill.with_all_parts(ordered_keys(lists["orders"], tables.is_by_order))
    keep_valid_rows(tables, options)
    entries = read_entries(table, tables.shape, "orders" in lists and "quantity" in lists["orders"].columns)

    timeline = Timeline(
        lists | {"routings": table}, table.unit, settings.start, options, far_dates_count=settings.takes_all_as_typed
    )
    crews, families = Crews(lists.get("crews", ())), Names()
    routings = read_routings(table, entries, centres, timeline, crews, families)
    used = Names(machine for routing in routings.values() for step in routing.steps for machine in step.choices)
    orders = list(with_allowed_machines(read_orders(tables, routings, timeline, families), centres, used))
    orders = list(bill.exploded(orders, routings, table.unwanted))
    leave_out_unused(table, routings, {order.routing.name for order in orders})
    if table.is_plant:
        orders = _with_products_as_families(orders, families, lists.get("setups"))
    jobs = [order.job() for order in with_needs(orders, lists.get("needs", ()))]

    centres.settle(table.machine_order or _machines_of(orders, jobs), table)
    of_jobs = Names(family for job in jobs for family in job.families)
    machine_rules, dated_until = read_machines(tables, centres, timeline, crews, of_jobs)
    slips.require_listed_machines(tables, centres)
    slips.require_listed_crews(tables, crews)
    if not settings.takes_all_as_typed:
        products = [*routings, *table.unwanted, *bill.products]
        slips.require_distinct_products(tables, [order.routing.name for order in orders], products, bill.parts)
        slips.require_fitting_setups(tables, list(of_jobs), products if table.is_plant else ())
    return Draft(
        jobs,
        list(centres.machines),
        settings.name,
        machine_rules,
        crews.sizes,
        settings.objective,
        timeline.clock,
        settings.transport,
        replace(floor, chargers=floor.chargers or read_chargers(lists.get("chargers", ()))),
        read_fleet(lists.get("fleet", ()), settings, timeline, options),
        is_tabular=True,
        dated_until=dated_until,
        unit=timeline.unit,
        centres=centres.in_shop,
        traffic=ReadOptions(**settings.traffic),
        left_out=[rows for records in (table, *lists.values()) for rows in records.left_out],
    )


def _machines_of(orders: Sequence[Order], jobs: Sequence[Job]) -> list[str]:
    """Also those that an order may not use, of which other tables may still speak."""
    return machines_of([*jobs, *(replace(order, machines=(), needs=()).job() for order in orders if order.machines)])


def _with_products_as_families(orders: list[Order], families: Iterable[str], setups: Records | None) -> list[Order]:
    """Where that would be too many, only those count that the set-ups name. The others would make no difference."""
    products = {order.product for order in orders if order.product and not order.family}
    if len(products.union(families)) > MAX_FAMILIES:
        named = set() if setups is None else {*map(as_key, set.union(*families_in(setups)))}
        products = {product for product in products if as_key(product) in named or "*" in named}
    return [
        replace(order, family=order.product) if order.product in products and not order.family else order
        for order in orders
    ]


def read_machines(
    tables: Tables, centres: Centres, timeline: Timeline, crews: Crews, families: Names
) -> tuple[list[Machine], dict[str, float]]:
    """Also, for each whose shifts are all dated, when these end. `families` are those of the jobs."""
    lists, clock = tables.lists, timeline.clock
    details: dict[str, dict[str, Any]] = defaultdict(dict)
    last_rows: dict[str, Record] = {}
    for record in (record for kind in ("centres", "machines") for record in lists.get(kind, ())):
        own = _details(record, crews, families)
        for name in centres.meant(record) if own else ():
            details[name] |= own
            last_rows[name] = record
    shifts = read_shifts(lists["shifts"], centres, timeline) if lists.get("shifts") else {}
    closures = read_closures(lists.get("closed", ()), centres, timeline)
    in_use = Names([*families, *(own["family"] for own in details.values() if "family" in own)])
    setups = read_setups(lists["setups"], centres, timeline, in_use) if "setups" in lists else {}

    machines, until = [], {}
    for name in centres.machines:
        own_shifts = shifts.get(name, ())
        with lists["shifts"].table.at() if own_shifts else nullcontext():
            closed = [*(closed_outside(own_shifts, clock) if own_shifts and clock else ()), *closures.get(name, ())]
        if clock and (end := dated_until(own_shifts, clock)) is not None:
            notice("%s has shifts only on single dates, so after the last of them, their last week repeats.", name)
            until[name] = end
        is_unsound = details[name].get("power", 0) < details[name].get("idle_power", 0)
        with carrying_on(), last_rows[name].at() if is_unsound else nullcontext():
            machines.append(Machine(name, closed, setups=setups.get(name, {}), **details[name]))
    return machines, until


@or_reported({})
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
