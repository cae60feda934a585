"""The orders with their quantities, dates and weights, and the jobs that they become.

They are a table of their own, or columns beside the operations.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from agvshop.domain.errors import InputError, carrying_on, in_full, quoted, report
from agvshop.domain.shop.job import Job, Need
from agvshop.domain.values import MAX_OPERATIONS, MAX_WEIGHT, require_at_most
from agvshop.formats.notices import notice
from agvshop.formats.plant.centres import Centres
from agvshop.formats.plant.routings import Routing, RoutingStep, counts_pieces
from agvshop.formats.plant.timeline import Timeline
from agvshop.formats.roles.kinds import Tables
from agvshop.formats.shapes.machine_names import UNKNOWN, split_list
from agvshop.formats.shapes.shape import Routings
from agvshop.formats.tables.headings import Names, as_key, loose_key
from agvshop.formats.tables.records import Record, Records, agreed
from agvshop.formats.tables.units import whole_thousandths

OF_ORDERS = {"release", "due", "weight", "at", "quantity", "product"}
Listed = tuple[str, Routing, list[Record]]  # an order's name, its routing, and its rows among the orders


@dataclass(frozen=True)
class Order:
    """A part that is made has one too."""

    name: str
    routing: Routing
    product: str | None = None
    quantity: float = 1
    release: float = 0
    due: float | None = None
    weight: float = 1
    family: str | None = None  # of the operations that have none of their own
    at: str | None = None
    needs: Sequence[Need] = ()
    records: Sequence[Record] = ()  # its rows among the orders
    is_counted: bool = False  # Otherwise nobody has given its quantity.
    machines: Collection[str] = ()  # If there are any, it keeps to these wherever they are among its choices.

    def job(self) -> Job:
        steps = self.routing.steps
        times = [self._times(step) for step in steps]
        uses, waits = zip(*((step.uses, step.wait) for step in steps), strict=True)
        power = [
            {m: own for m, own in step.power.items() if m in kept} for step, kept in zip(steps, times, strict=True)
        ]
        numbers, names = self.routing.labels
        return Job(
            self.name,
            times,
            self.release,
            self.due,
            self.weight,
            [step.family or self.family for step in steps],
            self.at,
            self.needs,
            uses=uses if any(uses) else (),
            waits=waits if any(waits) else (),
            power=power if any(power) else (),
            numbers=numbers,
            names=names,
            product=None if self.product == self.name else self.product,
            quantity=self.quantity if self.is_counted else None,
        )

    def _times(self, step: RoutingStep) -> dict[str, float]:
        """Only the sum is rounded."""
        times, allowed = {}, [machine for machine in step.choices if machine in self.machines]
        if self.machines and not allowed and len(step.choices) > 1:
            notice("None of the machines of %s can do its operation %s, which keeps its choice.", self.name, step.label)
        for machine in allowed or step.choices:
            timing, record = step.choices[machine]
            try:
                times[machine] = whole_thousandths(timing.of(self.quantity), "its time")
            except InputError as error:
                report(record.error(f"for job {self.name} on {machine}, {error}"))
        return times or {UNKNOWN: 1}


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
    has_quantities = _reads_quantities(table, listed, tables.lists.get("parts"))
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
            for record in [row for row in records if "quantity" in row.of.columns][:1] if quantity is None else ():
                report(record.error(f"expected the quantity of {name}, but it is blank", "quantity"))
            order = replace(order, quantity=1 if quantity is None else quantity, is_counted=True)
        if order.quantity:
            orders.append(order)
        else:
            notice("Job %s has a quantity of 0, and is left out.", name)
            for record in own or records:
                record.of.leave_out([record.row], "the quantity is 0")
    return _copies(orders) if table.options.quantity == "copies" else orders


def with_allowed_machines(orders: Sequence[Order], centres: Centres, known: Names) -> Iterator[Order]:
    """`known` are the machines that the routings use."""
    for order in orders:
        allowed: list[str] = []
        for record in (record for record in order.records if record.has("machines")):
            text = record.text("machines")
            for name in [text] if known.find(text) or centres.lists(text) else split_list(text):
                if not known.find(name) and not centres.lists(name):
                    report(record.error(f"there is no machine {quoted(name)}{known.hint(name)}", "machines"))
                allowed += (known.find(machine) or machine for machine in centres.choices(name))
        yield replace(order, machines=allowed) if allowed else order


def _of_a_plant(orders: Records, tables: Tables, routings: Mapping[str, Routing]) -> Iterator[Listed]:
    """A job for each order."""
    role, known, names = _key_role(orders, tables.is_by_order), Names(routings), Names()
    rows: dict[str, list[Record]] = {}
    for record in orders:
        if known.find(record.text(role)) is None and orders.passes_over(record.row):
            continue
        with carrying_on():
            if "order" in orders.columns:
                name = names.add_key(record.name("order", "an order"))
            else:
                name = record.name("product", "a product")
                name = name if name not in rows else f"{name} #{record.row.number}"
            rows.setdefault(name, []).append(record)
    if not rows:
        raise orders.table.error("there are no orders under the header")
    every = Names([*known, *tables.routings.unwanted])
    for name, (first, *others) in rows.items():
        if orders.table.place() != tables.routings.table.place():
            _require_one_row(name, first, others)
        with carrying_on():
            if (key := known.find(text := first.name(role, f"the {role}"))) is None:
                subject = f"order {name}" + (f" is for {quoted(text)}, which" if role == "product" else "")
                raise first.error(
                    f"{subject} has no routing in {tables.routings.table.place()}{every.hint(text)}", role
                )
            yield name, routings[key], [first, *others]


def _of_jobs(listed: Records | Sequence[Record], routings: Mapping[str, Routing]) -> Iterator[Listed]:
    """A job for each routing. The list only adds to them."""
    names, rows = Names(routings), {name: list[Record]() for name in routings}
    for record in listed:
        with carrying_on():
            record.require_value("order", "a job's name")
            if (name := names.find(text := record.text("order"))) is not None:
                rows[name].append(record)
                _require_one_row(name, rows[name][0], rows[name][1:][-1:])
            elif not record.of.passes_over(record.row):
                raise record.error(f"the job {quoted(text)} has no operations{names.hint(text)}", "order")
    return ((name, routing, rows[name]) for name, routing in routings.items())


def _require_one_row(name: str, first: Record, others: Sequence[Record]) -> None:
    for record in others:
        rows = f"row {first.row.number} and row {record.row.number}"
        report(record.error(f"{rows} are both for {name}; add them up in one, or give each its own name", "order"))


def _reads_quantities(table: Routings, listed: Records | None, parts: Records | None) -> bool:
    """Whether the orders have any. It must be clear what they do to the times."""
    how, is_for_pieces = table.options.quantity, counts_pieces(table)
    rows = (record for records in (listed or (), table) for record in records if "quantity" in record.of.columns)
    counted = [record for record in rows if is_for_pieces or record.has("quantity")]
    every = [*counted, *(record for record in parts or () if record.has("quantity"))]
    if not every and how in ("batch", "copies"):
        report(InputError(f"--quantity {how} needs a column of quantities; name it with --columns quantity=HEADING"))
    elif not counted and table.is_plant and is_for_pieces:
        notice("There are no quantities, so each order is for one piece.")
    several = (record for record in every if as_key(record.text("quantity")) not in ("0", "1"))
    if how is None and not is_for_pieces and (record := next(several, None)) is not None:
        if table.is_mapped:
            notice("The map gives no piece_time, so %s changes no time.", quoted(record.of.heading("quantity")))
        else:
            choices = "--quantity batch multiplies them by it, copies makes that many jobs, and as-is keeps them"
            report(record.error(f"beside a quantity, the times may be for each piece; {choices}", "quantity"))
    return bool(counted)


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
        replace(
            order, name=f"{order.name} #{number}" if order.quantity > 1 else order.name, quantity=1, is_counted=False
        )
        for order in orders
        for number in range(1, int(order.quantity) + 1)
    ]
