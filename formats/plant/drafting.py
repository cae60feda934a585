"""Reads a shop's tables in the order in which they depend on each other."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

from agvshop.domain.errors import carrying_on, listed, or_reported, quoted, report
from agvshop.domain.shop.clock import closed_outside, dated_until
from agvshop.domain.shop.job import Job
from agvshop.domain.shop.machine import Machine
from agvshop.domain.shop.shop import machines_of
from agvshop.domain.values import MAX_FAMILIES
from agvshop.formats.draft import Draft
from agvshop.formats.floors.reading import with_nodes_and_stations
from agvshop.formats.notices import notice
from agvshop.formats.options import ReadOptions
from agvshop.formats.plant.calendars import read_closures, read_shifts
from agvshop.formats.plant.centres import Centres, Crews
from agvshop.formats.plant.orders import Order, ordered_keys, read_orders, with_allowed_machines
from agvshop.formats.plant.parts import BillOfMaterials, with_needs
from agvshop.formats.plant.routings import keep_valid_rows, leave_out_unused, read_entries, read_routings
from agvshop.formats.plant.setups import ANY_FAMILY, families_in, read_setups
from agvshop.formats.plant.timeline import Timeline
from agvshop.formats.plant.vehicles import read_chargers, read_fleet
from agvshop.formats.roles.kinds import Tables
from agvshop.formats.shapes.long import LONG
from agvshop.formats.shapes.machine_names import MachineNames
from agvshop.formats.tables.headings import Names, as_key, near_key, near_twins
from agvshop.formats.tables.records import Record, Records

# Finds names that are slips of the hand. Each would make a second job, machine or family, and so a wrong plan.


def _require_no_twins(
    tables: Tables, things: str, names: Iterable[str], listing: Collection[str], others: Iterable[str] = ()
) -> None:
    """Names that differ only in case, width or a last mark are different only if the `listing` has them all."""
    for twins in near_twins(names, others):
        if not all(name in listing or name in tables.settings.distinct_names for name in twins):
            first, *_, last = twins
            both = f"{quoted(first)} in {tables.place_of(first)} and {quoted(last)}"
            advice = "spell them alike, or if they differ, list both in a table such as Jobs or Machines"
            report(tables.error(last, f"the {things} {both} have nearly one name; {advice}"))


def require_distinct_products(tables: Tables, made: Iterable[str], every: Iterable[str], parts: Iterable[str]) -> None:
    """Or jobs. Those that are `made` or called for may not be nearly any other."""
    orders = tables.lists.get("orders", ())
    called_for = {*parts, *(record.text(role) for record in orders for role in ("order", "product"))}
    things, keys = "products" if tables.routings.is_plant else "jobs", set(map(near_key, [*made, *called_for]))
    names = [name for name in every if near_key(name) in keys]
    _require_no_twins(tables, things, names, called_for.intersection(names), sorted(called_for))


def require_listed_machines(tables: Tables, centres: Centres) -> None:
    """One that is not listed would add capacity, and with no shifts of its own it would never close."""
    shifts = list(tables.lists["shifts"].without_remarks()) if "shifts" in tables.lists else []
    with_shifts = Names(name for record in shifts if record.text("machine") for name in centres.meant(record))
    has_centres = "centres" in tables.lists or bool(centres.grouped)
    closes_all = not has_centres and not all(record.text("machine") for record in shifts)
    known = Names([*centres.listed, *centres.grouped])
    typed, places = tables.routings.machines.typed, tables.routings.machines.locations or ()
    _require_no_twins(tables, "machines", typed, {*centres.listed, *places, *filter(known.__contains__, typed)}, known)
    for name in (name for name in centres.machines if not centres.lists(name)):
        is_left_open = bool(shifts) and name not in with_shifts and not closes_all
        if near := known.near(name) or (is_left_open and with_shifts.near(name)):
            advice = f"did you mean {quoted(near)}, as in {tables.place_of(near)}? If not, list it as a machine"
            report(tables.error(name, f"{quoted(name)} is not listed; {advice}"))
        elif known and is_left_open:
            advice = f"mend its name, or list it beside {listed(known)}"
            report(tables.error(name, f"{quoted(name)} is not listed, and has no shifts of its own; {advice}"))
        elif has_centres:
            notice("%s is not among the centres, so it is one machine.", quoted(name))


def require_listed_crews(tables: Tables, crews: Crews) -> None:
    for name in crews.sizes:
        if name not in crews.listed and (near := crews.listed.near(name)):
            doubt = f"there is no crew {quoted(name)}, but {quoted(near)} in {tables.place_of(near)}"
            report(tables.error(name, f"{doubt}; spell them alike, or list both"))
    _require_no_twins(tables, "crews", (name for name in crews.sizes if name not in crews.listed), ())


def require_fitting_setups(tables: Tables, families: Sequence[str], products: Iterable[str]) -> None:
    """A set-up for a family that no job has is usual, but not if that is nearly the name of one."""
    before, after = families_in(setups) if (setups := tables.lists.get("setups")) else (set[str](), set[str]())
    named, used = Names((before | after) - {ANY_FAMILY, ""}), Names(families)
    if setups and not used and tables.settings.format is None:
        report(setups.table.error("no job has a family; add a column Family, or name it with --columns family=HEADING"))
    for name in sorted(set(named).difference(products, tables.settings.distinct_names)):
        near = None if used.find(name, in_any_case=False) else used.near(name)
        if near and not (name in before and name in after and near in named):
            doubt = f"no job has the family {quoted(name)}, but {quoted(near)} is in {tables.place_of(near)}"
            report(tables.error(name, f"{doubt}; spell them alike, or give both their set-ups"))
    _require_no_twins(tables, "families", families, named)


# Reads a shop's tables in the order in which they depend on each other.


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
    require_listed_machines(tables, centres)
    require_listed_crews(tables, crews)
    if not settings.takes_all_as_typed:
        products = [*routings, *table.unwanted, *bill.products]
        require_distinct_products(tables, [order.routing.name for order in orders], products, bill.parts)
        require_fitting_setups(tables, list(of_jobs), products if table.is_plant else ())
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
