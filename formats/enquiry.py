"""Reads new orders as jobs of a shop that is already planned."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from agvshop.domain.errors import InputError, gathering_errors, listed, located, quoted
from agvshop.domain.shop.job import Job
from agvshop.domain.shop.shop import Shop
from agvshop.formats.draft import Draft
from agvshop.formats.notices import gathering_notices, notice
from agvshop.formats.options import ReadOptions
from agvshop.formats.plant.drafting import draft_of
from agvshop.formats.reading import label_of, open_plain_tables, open_source, tables_of
from agvshop.formats.roles.columns import find_list
from agvshop.formats.roles.map_file import Map, TableMap
from agvshop.formats.roles.mapping import has_headings, mapped_records
from agvshop.formats.tables.headings import Names
from agvshop.formats.tables.records import Records
from agvshop.formats.tables.table import Table


def read_enquiry(enquiry: Any, plant: Any, shop: Shop, options: ReadOptions) -> list[Job]:
    """A table of operations; or with a `plant`, one of orders that takes the place of the plant's own."""
    if shop.clock is not None:
        options = replace(options, unit=options.unit or shop.clock.unit, start=shop.clock.start)
    with gathering_notices():
        draft = _of_operations(enquiry, options) if plant is None else _of_orders(enquiry, plant, options)
        with located(label_of(enquiry)):
            machines = Names([*shop.machines, *shop.centres])
            return [_in_the_shop(job, shop, machines) for job in draft.jobs]


def _of_operations(enquiry: Any, options: ReadOptions) -> Draft:
    with located(label_of(enquiry)), gathering_errors():
        found = open_source(enquiry, options)
        return found if isinstance(found, Draft) else draft_of(tables_of(found, None, options), options)


def _of_orders(enquiry: Any, plant: Any, options: ReadOptions) -> Draft:
    with located(label_of(plant)), gathering_errors():
        if isinstance(found := open_source(plant, options), Draft):
            raise InputError("it has no routings by product; give the plant's map, folder or workbook")
        options = options.over(found.options) if isinstance(found, Map) else options
        tables = tables_of(found, None, options)
    with gathering_errors():
        if isinstance(source := open_plain_tables(enquiry, options, "an enquiry"), Map):
            raise InputError(f"{label_of(enquiry)} is a map, but orders for products need a table")
        table = source.take(source.titles[0])
        orders = _orders_in(table, found.tables.get("orders") if isinstance(found, Map) else None, options)
        if orders is None or "product" not in orders.columns or not tables.routings.is_plant or tables.is_by_order:
            raise table.error("expected orders with the column product, for a plant whose routings are by product")
        if "quantity" not in orders.columns and "quantity" in getattr(tables.lists.get("orders"), "columns", ()):
            raise table.error("the plant's orders have quantities, so these need the column quantity too")
        tables.lists = {kind: rows for kind, rows in tables.lists.items() if kind != "needs"} | {"orders": orders}
        return draft_of(tables, options)


def _orders_in(table: Table, own: TableMap | None, options: ReadOptions) -> Records | None:
    """Under the plant's own headings, an enquiry needs only some of its columns, and is not filtered."""
    if own is not None:
        roles = {
            role: given
            for role, given in own.roles.items()
            if not given.heading or has_headings(table, [given.heading])
        }
        if all((role in roles) == (role in own.roles) for role in ("order", "product", "quantity")):
            return mapped_records(Records, replace(own, roles=roles, where={}), table, options)
    return find_list("orders", table, options.named_columns, is_plant=True)


def _in_the_shop(job: Job, shop: Shop, machines: Names) -> Job:
    operations = [_choices(job, times, shop, machines) for times in job.operations]
    power = [
        {m: own for m, own in powers.items() if m in times}
        for powers, times in zip(job.power, operations, strict=False)
    ]
    return replace(job, operations=operations, power=power, at=job.at if shop.transport else None)


def _choices(job: Job, times: Mapping[str, float], shop: Shop, machines: Names) -> dict[str, float]:
    def members(name: str) -> Sequence[str]:
        known = machines.find(name)
        return () if known is None else [known] if known in shop.machines else shop.centres[known]

    choices = {machine: time for name, time in times.items() for machine in members(name)}
    unknown = [name for name in times if not members(name)]
    if not choices or any(map(machines.near, unknown)):
        raise InputError(f"job {job.name}: the plan has no machine {quoted(unknown[0])}{machines.hint(unknown[0])}")
    if unknown:
        notice("The plan has no machine %s, so the new orders do without.", listed(unknown))
    return choices
