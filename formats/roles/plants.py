"""Tells a plant's routings, which orders call for, from a table that lists the jobs themselves."""

from collections.abc import Collection

from agvshop.formats.notices import notice
from agvshop.formats.roles.kinds import KINDS, ROUTINGS
from agvshop.formats.roles.lists import find_roles_of
from agvshop.formats.shapes.shape import Routings
from agvshop.formats.tables.headings import ORDER, PRODUCT, rank_of
from agvshop.formats.tables.names import loose_key
from agvshop.formats.tables.table import Table, heading_key


def is_by_order(routings: Routings) -> bool:
    return "job" not in routings.columns or rank_of(routings.heading("job"), ORDER) is not None


def is_plant(routings: Routings, title: str, orders: Table | None, other_titles: Collection[str]) -> bool:
    """It is a table of jobs, unless it or the tables beside it show otherwise."""
    if "job" not in routings.columns:
        return False
    is_called_routings = heading_key(title) in ROUTINGS.split()
    if orders is not None and _orders_name_its_products(routings, orders, is_called_routings):
        notice("Each order is a job, with the routing of its product.")
        return True
    is_called_operations = KINDS["routings"].is_called(title) and not is_called_routings
    if is_called_operations or rank_of(routings.heading("job"), "job jobs 工件 作业"):
        return False
    has_own_heading = "machine" in routings.columns and "machine" not in routings.options.named_columns
    if has_own_heading and heading_key(routings.heading("machine")) in ("centre", "center"):
        return True
    kinds = ["parts", *(("setups", "centres") if orders is None and not is_by_order(routings) else ())]
    has_plants_tables = any(KINDS[kind].is_called(other) for kind in kinds for other in other_titles)
    return is_called_routings and (has_plants_tables or not routings.columns.keys().isdisjoint(("piece_time", "rate")))


def _orders_name_its_products(routings: Routings, table: Table, is_called_routings: bool) -> bool:
    named, headings = routings.options.named_columns, map(routings.header.text, routings.header.cells)
    if not rank_of(routings.heading("job"), PRODUCT) or any(rank_of(heading, ORDER) for heading in headings):
        return False
    if (found := find_roles_of("orders", table, named)) is None or not found[1].keys() >= {"order", "product"}:
        return False
    header, roles = found
    rows = [row for row in table.rows if row.number > header.number]
    keys = {loose_key(row.text(routings.columns["job"])) for row in routings.rows}
    orders, products = ([loose_key(row.text(roles[role][0])) for row in rows] for role in ("order", "product"))
    if keys.isdisjoint(products):
        return is_called_routings and keys.isdisjoint(orders)
    # Beside a sheet Operations, a list of parts that gives each one order's number is still a list of jobs.
    _, of_jobs = find_roles_of("orders", table, named, is_plant=False) or (header, {})
    lists_jobs = of_jobs.get("order") == roles["product"] or orders == products
    return is_called_routings or not lists_jobs or len(set(products)) < len(products)
