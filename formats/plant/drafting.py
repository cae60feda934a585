"""Reads a shop's tables in the order in which they depend on each other."""

from collections.abc import Iterable
from dataclasses import replace

from agvshop.domain.limits import MAX_FAMILIES
from agvshop.domain.shop import machines_of
from agvshop.formats.draft import Draft
from agvshop.formats.floors.nodes import with_nodes_and_stations
from agvshop.formats.notices import notice
from agvshop.formats.options import ReadOptions
from agvshop.formats.plant.centres import Centres
from agvshop.formats.plant.crews import Crews
from agvshop.formats.plant.jobs import Order
from agvshop.formats.plant.machines import read_machines
from agvshop.formats.plant.needs import with_needs
from agvshop.formats.plant.orders import ordered_keys, read_orders
from agvshop.formats.plant.parts import BillOfMaterials
from agvshop.formats.plant.routings import leave_out_unused, read_entries, read_routings
from agvshop.formats.plant.setups import families_in
from agvshop.formats.plant.timeline import Timeline
from agvshop.formats.plant.vehicles import read_chargers, read_fleet
from agvshop.formats.roles.tables import Tables
from agvshop.formats.shapes.machine_names import MachineNames
from agvshop.formats.tables.names import Names, as_key, notice_near_names
from agvshop.formats.tables.records import Records


def draft_of(tables: Tables, options: ReadOptions) -> Draft:
    table, lists, settings = tables.routings, tables.lists, tables.settings
    floor = with_nodes_and_stations(tables.floor, lists)
    for records in (records for records in lists.values() if table.is_plant and not records.rows):
        notice("There are no rows in %s.", records.table.place())
    centres = Centres([lists[kind] for kind in ("centres", "machines") if kind in lists], settings.machines)
    bill = BillOfMaterials(lists.get("parts"))
    table.unit = options.unit or settings.unit
    table.machines = MachineNames(floor.locations, centres.listed, centres.grouped)
    if table.is_plant and "orders" in lists:
        table.wanted = bill.with_all_parts(ordered_keys(lists["orders"], tables.is_by_order))
    entries = read_entries(table, tables.shape)

    timeline = Timeline(lists | {"routings": table}, table.unit, settings.start, options)
    crews, families = Crews(lists.get("crews", ())), Names()
    routings = read_routings(table, entries, centres, timeline, crews, families)
    orders = list(bill.exploded(read_orders(tables, routings, timeline, families), routings))
    leave_out_unused(table, routings, {order.routing.name for order in orders})
    if table.is_plant:
        orders = _with_products_as_families(orders, families, lists.get("setups"))
    jobs = [order.job() for order in with_needs(orders, lists.get("needs", ()))]

    centres.settle(table.machine_order or machines_of(jobs), table.machines, is_plant=table.is_plant)
    machine_rules = read_machines(lists, centres, timeline, crews, Names(f for job in jobs for f in job.families))
    notice_near_names((job.name for job in jobs), "jobs")
    notice_near_names([*centres.machines, *centres.in_shop], "machines or centres")
    notice_near_names(families, "families")
    notice_near_names(crews.sizes, "crews")
    if table.is_plant:
        notice_near_names(
            (order.routing.name for order in orders), "products", [*routings, *table.unwanted, *bill.products]
        )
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
        read_fleet(lists.get("fleet", ()), settings.fleet, timeline, options),
        is_tabular=True,
        unit=timeline.unit,
        centres=centres.in_shop,
        traffic=ReadOptions(**settings.traffic),
        left_out=[rows for records in (table, *lists.values()) for rows in records.left_out],
        labels={order.name: [step.label for step in order.routing.steps] for order in orders},
    )


def _with_products_as_families(orders: list[Order], families: Iterable[str], setups: Records | None) -> list[Order]:
    """Where that would be too many, only those count that the set-ups name. The others would make no difference."""
    products = {order.product for order in orders if order.product and not order.family}
    if len(products.union(families)) > MAX_FAMILIES:
        named = set() if setups is None else {*map(as_key, families_in(setups))}
        products = {product for product in products if as_key(product) in named or "*" in named}
    return [
        replace(order, family=order.product) if order.product in products and not order.family else order
        for order in orders
    ]
