"""The orders, with their quantities, dates and weights: a table of their own, or columns beside the operations."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from agvshop.domain.errors import InputError, in_full, quoted
from agvshop.domain.limits import MAX_OPERATIONS, MAX_WEIGHT, require_at_most
from agvshop.formats.notices import notice
from agvshop.formats.plant.agreement import agreed
from agvshop.formats.plant.jobs import Order
from agvshop.formats.plant.routings import Routing
from agvshop.formats.plant.timeline import Timeline
from agvshop.formats.plant.times import counts_pieces, time_is_per_piece
from agvshop.formats.roles.tables import Tables
from agvshop.formats.shapes.shape import Routings
from agvshop.formats.tables.names import Names, loose_key
from agvshop.formats.tables.records import Record, Records

OF_ORDERS = {"release", "due", "weight", "at", "quantity", "product"}
Listed = tuple[str, Routing, list[Record]]  # an order's name, its routing, and its rows among the orders


def ordered_keys(orders: Records, is_by_order: bool) -> set[str]:
    return {loose_key(record.text(_key_role(orders, is_by_order))) for record in orders}


def _key_role(orders: Records, is_by_order: bool) -> str:
    """The one by which an order finds its routing."""
    return "order" if "product" not in orders.columns or (is_by_order and "order" in orders.columns) else "product"


def read_orders(tables: Tables, routings: Mapping[str, Routing], timeline: Timeline, families: Names) -> list[Order]:
    table, listed = tables.routings, tables.lists.get("orders")
    if listed is not None and table.is_plant:
        found = _of_a_plant(listed, tables, routings)
    else:
        found = _of_jobs(listed or (), routings)
    has_quantities = _reads_quantities(table, listed)
    orders, products = [], Names()
    for name, routing, own in found:
        records = [*own, *(routing.records if OF_ORDERS & table.columns.keys() else ())]
        order = _order((name, routing, own), records, timeline, families, table.is_plant)
        if table.is_plant:
            product = agreed(records, "product", f"order {name}", lambda row: products.add_key(row.text("product")))
            order = replace(order, product=product if tables.is_by_order else routing.name)
        if has_quantities:
            quantity = agreed(
                records, "quantity", f"job {name}", lambda record: record.number("quantity", "a quantity")
            )
            if quantity is None:
                notice("Job %s has no quantity, so it is for one piece.", name)
            order = replace(order, quantity=1 if quantity is None else quantity)
        if order.quantity:
            orders.append(order)
        else:
            notice("Job %s has a quantity of 0, and is left out.", name)
            for record in own or records:
                record.of.leave_out([record.row], "the quantity is 0")
    return _copies(orders) if table.options.quantity == "copies" else orders


def _of_a_plant(orders: Records, tables: Tables, routings: Mapping[str, Routing]) -> Iterator[Listed]:
    """A job for each order."""
    role, known, names = _key_role(orders, tables.is_by_order), Names(routings), Names()
    rows: dict[str, list[Record]] = {}
    for record in orders:
        if known.find(record.text(role)) is None and orders.passes_over(record.row):
            continue
        if "order" in orders.columns:
            name = names.add_key(record.name("order", "an order"))
        else:
            name = record.name("product", "a product")
            name = name if name not in rows else f"{name} #{record.row.number}"
        rows.setdefault(name, []).append(record)
    if not rows:
        raise orders.table.error("there are no orders under the header")
    for name, (first, *others) in rows.items():
        if (key := known.find(first.name(role, f"the {role}"))) is None:
            hint = Names([*known, *tables.routings.unwanted]).hint(first.text(role))
            subject = f"order {name}" + f" is for {quoted(first.text(role))}, which" * (role == "product")
            raise first.error(f"{subject} has no routing in {tables.routings.table.place()}{hint}", role)
        if others and orders.table.place() != tables.routings.table.place():
            notice("%s: order %s comes again, and is one job with its quantity counted once.", others[0].place(), name)
        yield name, routings[key], [first, *others]


def _of_jobs(listed: Records | Sequence[Record], routings: Mapping[str, Routing]) -> Iterator[Listed]:
    """A job for each routing. The list only adds to them."""
    names, rows = Names(routings), {name: list[Record]() for name in routings}
    for count, record in enumerate(listed):
        record.require_value("order", "a job's name")
        if (name := names.find(text := record.text("order"))) is not None:
            rows[name].append(record)
        elif not record.of.passes_over(record.row):
            hint = names.hint(text) if count * len(names) < 100_000 else ""
            notice("%s: ignoring the job %s, which has no operations%s.", record.place(), quoted(text), hint)
            record.of.leave_out([record.row], "it has no operations")
    return ((name, routing, rows[name]) for name, routing in routings.items())


def _reads_quantities(table: Routings, listed: Records | None) -> bool:
    counted = (record for records in (listed or (), table) for record in records if record.has("quantity"))
    first, how = next(counted, None), table.options.quantity
    if first is None:
        if how is None and table.is_plant and counts_pieces(table):
            notice("There are no quantities, so each order is for one piece.")
        elif how is not None:
            notice("--quantity is ignored, since there is no column of quantities; name it with --columns.")
        return False
    if how == "batch" and not time_is_per_piece(table):
        notice(
            "--quantity batch is ignored, since the column %s has the time for each piece.",
            quoted(table.heading("piece_time")),
        )
    elif how is None and time_is_per_piece(table):
        notice("The column %s is for each piece, so it is multiplied by the quantity.", quoted(table.heading("time")))
    elif how is None and counts_pieces(table) and "time" in table.columns and not table.is_mapped:
        notice("The column %s counts once for each order, and not for each piece.", quoted(table.heading("time")))
    elif how is None and not counts_pieces(table):
        choices = "--quantity batch multiplies the times by it, and --quantity copies makes that many jobs"
        choices = "map the time for each piece as piece_time" if table.is_mapped else choices
        notice("The column %s changes no time: %s.", quoted(first.of.heading("quantity")), choices)
        return table.is_plant
    return True


def _order(listed: Listed, records: list[Record], timeline: Timeline, families: Names, is_plant: bool) -> Order:
    name, routing, own = listed
    subject = f"job {name}"
    release = agreed(records, "release", subject, lambda record: timeline.moment(record, "release", "the release date"))
    if (release or 0) < 0:
        notice("Some jobs were released before time 0, and count as released at 0.")
    weight = agreed(records, "weight", subject, lambda record: record.factor("weight", MAX_WEIGHT))
    family = agreed(own, "family", subject, lambda record: families.add(record.name("family", "a family")))
    first, *others = (step.family for step in routing.steps)
    if not (is_plant or own or any(others)):  # typed once, on the job's first row
        family = first
    return Order(
        name,
        routing,
        release=max(0, release or 0),
        due=agreed(records, "due", subject, lambda record: timeline.moment(record, "due", "the due date", is_end=True)),
        weight=1 if weight is None else weight,
        family=family,
        at=agreed(records, "at", subject, lambda record: record.name("at", "a place")),
        records=own,
    )


def _copies(orders: Sequence[Order]) -> list[Order]:
    for order in (order for order in orders if order.quantity % 1):
        raise InputError(
            f"job {order.name} has a quantity of {in_full(order.quantity)}, but copies need a whole number"
        )
    require_at_most(
        sum(int(order.quantity) * len(order.routing.steps) for order in orders), MAX_OPERATIONS, "operations"
    )
    return [
        replace(order, name=f"{order.name} #{number}" if order.quantity > 1 else order.name, quantity=1)
        for order in orders
        for number in range(1, int(order.quantity) + 1)
    ]
