"""Which jobs need which: by the bill of materials, the table Needs, or a column of predecessors."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from agvshop.domain.errors import InputError, carrying_on, listed, or_reported, quoted, report
from agvshop.domain.shop.job import Need
from agvshop.domain.values import MAX_NAME_LENGTH, MAX_OPERATIONS, require_at_most
from agvshop.formats.notices import notice
from agvshop.formats.plant.orders import Order
from agvshop.formats.plant.routings import Routing
from agvshop.formats.shapes.labels import label_of
from agvshop.formats.shapes.machine_names import split_list
from agvshop.formats.tables.headings import Names, as_key, loose_key
from agvshop.formats.tables.records import Record, Records

NONE = ("none", "nan", "null", "[]", "keine", "无")


class Item(NamedTuple):
    """A product, and the routing that makes it. They differ only where each order has a routing of its own."""

    product: str
    routing: str


class Part(NamedTuple):
    quantity: float  # for each piece of the product
    operation: int
    is_carried: bool


class BillOfMaterials:
    def __init__(self, records: Records | None) -> None:
        self._records = records
        self._rows: dict[str, list[Record]] = defaultdict(list)  # by the loose key of the product
        if records is not None:
            records.rows = [record.row for record in records.without_remarks()]
            records.fill_down("product")
        for record in records or ():
            with carrying_on():
                self._rows[loose_key(record.name("product", "a product"))].append(record)
        self._bought: dict[str, Record] = {}
        self._read: set[int] = set()
        self._has_quantities = any(record.has("quantity") for record in records or ())

    @property
    def products(self) -> set[str]:
        return {record.text("product") for record in self._records or ()}

    @property
    def parts(self) -> set[str]:
        return {record.text("part") for record in self._records or ()}

    def with_all_parts(self, keys: set[str]) -> set[str]:
        """These loose keys, and those of all their parts."""
        every, waiting = set(keys), list(keys)
        while waiting:
            parts = {loose_key(record.text("part")) for record in self._rows.get(waiting.pop(), ())} - every
            every |= parts
            waiting += parts
        return every

    def exploded(
        self, orders: Sequence[Order], routings: Mapping[str, Routing], others: Iterable[str]
    ) -> Iterator[Order]:
        """Each order, followed by its parts. Quantities multiply on the way down. `others` have unread routings."""
        made = self._made_parts(map(_root, orders), routings)
        if self._records is not None:
            self._require_no_slips(self._records, made, Names([*routings, *others]))
        self._require_few_operations(orders, made, routings)
        waiting, shortened = [(order, _root(order)) for order in reversed(orders)], 0
        while waiting:
            order, item = waiting.pop()
            parts, needs = [], []
            for part, (quantity, operation, is_carried) in made[item].items():
                name = f"{order.name}/{part}"
                if len(name) > MAX_NAME_LENGTH:
                    name = f"{name[:90]}... {(shortened := shortened + 1)} ...{name[-90:]}"
                own = Order(name, routings[part], part, order.quantity * quantity, order.release, weight=0)
                own = replace(own, is_counted=order.is_counted, machines=order.machines)
                parts.append((own, Item(part, part)))
                needs.append(Need(name, operation, is_carried))
            yield replace(order, needs=needs)
            waiting += reversed(parts)

    def _made_parts(self, roots: Iterable[Item], routings: Mapping[str, Routing]) -> dict[Item, dict[str, Part]]:
        names, made, waiting = Names(routings), dict[Item, dict[str, Part]](), list(roots)
        while waiting:
            if (item := waiting.pop()) not in made:
                made[item] = self._parts_of(item.product, routings[item.routing], names)
                waiting += (Item(part, part) for part in made[item])
        if self._bought:
            notice(
                "These parts have no routing, so they are bought and at hand: %s.", listed(map(quoted, self._bought))
            )
        if self._records:
            unread = (
                record.row for rows in self._rows.values() for record in rows if record.row.number not in self._read
            )
            self._records.leave_out(unread, "no order calls for it")
        return made

    def _require_no_slips(self, records: Records, made: Collection[Item], routed: Names) -> None:
        """A misspelt part would count as bought, and the row of a misspelt product would be left out."""
        products, parts = Names(item.product for item in made), Names(self.parts)
        unused = Names(name for name in routed if not (products.find(name) or parts.find(name)))
        for name, record in self._bought.items():
            if near := unused.near(name):
                advice = f"did you mean {quoted(near)}? If it is bought, delete the row"
                report(record.error(f"the part {quoted(name)} has no routing; {advice}", "part"))
        for name, record in {record.text("product"): record for record in records}.items():
            if not any(names.find(name) for names in (products, parts, routed)) and products.near(name):
                report(record.error(f"there is no product {quoted(name)}{products.hint(name)}", "product"))

    def _parts_of(self, product: str, routing: Routing, names: Names) -> dict[str, Part]:
        parts: dict[str, Part] = {}
        for record in self._rows.get(loose_key(product), ()):
            text = record.text("product")
            if as_key(text) != as_key(product) and names.find(text) != product:
                continue
            self._read.add(record.row.number)
            with carrying_on():
                record.name("part", "a part")
            if (part := names.find(typed := record.text("part"))) is None:
                self._bought.setdefault(typed, record)
                record.of.leave_out([record.row], "the part is bought")
                if any(names.find(own.text("part")) for own in self._rows.get(loose_key(typed), ())):
                    advice = (
                        "give it a routing, list its parts under its product, or if it is bought, delete their rows"
                    )
                    report(record.error(f"{quoted(typed)} has no routing, but parts of it are made; {advice}", "part"))
                continue
            quantity = record.number("quantity", "a quantity") if self._has_quantities else 1
            if not quantity:
                record.of.leave_out([record.row], "the quantity is 0")
                continue
            own = Part(
                quantity, operation_in(record, "sequence", routing), record.has("carried") and record.flag("carried")
            )
            if (other := parts.get(part)) is not None:
                notice("%s needs %s twice. One job makes them all, for the earlier operation.", product, part)
                own = min(other, own, key=lambda use: use.operation)._replace(quantity=other.quantity + quantity)
            parts[part] = own
        return parts

    def _require_few_operations(
        self, orders: Sequence[Order], made: Mapping[Item, Mapping[str, Part]], routings: Mapping[str, Routing]
    ) -> None:
        """Counted for each product once, since the jobs themselves can be astronomically many."""
        counts: dict[Item, int] = {}
        try:
            parts = {item: [Item(part, part) for part in own] for item, own in made.items()}
            for item in TopologicalSorter(parts).static_order():
                counts[item] = min(
                    10**101, len(routings[item.routing].steps) + sum(map(counts.__getitem__, parts[item]))
                )
        except CycleError as error:
            circle = listed((item.product for item in reversed(error.args[1])), " needs ")
            place = self._records.table.place() if self._records else "the parts"
            raise InputError(f"{place}: a product is a part of itself: {circle}") from None
        things = "operations, with those of all parts," if self._records else "operations"
        require_at_most(sum(counts[_root(order)] for order in orders), MAX_OPERATIONS, things)


def _root(order: Order) -> Item:
    return Item(order.product or order.routing.name, order.routing.name)


def with_needs(orders: Sequence[Order], records: Iterable[Record]) -> list[Order]:
    by_name, needs = {order.name: order for order in orders}, defaultdict(list)
    names = Names(by_name)
    for record in records:
        with carrying_on():
            job, part = (_job_in(record, role, names) for role in ("job", "needs"))
            operation = operation_in(record, "operation", by_name[job].routing)
            needs[job].append(Need(part, operation, record.has("carried") and record.flag("carried")))
    for job, need in _predecessors(orders, names):
        needs[job].append(need)
    return [
        replace(order, needs=[*order.needs, *needs[order.name]]) if order.name in needs else order for order in orders
    ]


@or_reported(1)
def operation_in(record: Record, role: str, routing: Routing) -> int:
    """The number of the operation that a cell names as the routing does. By default, and of several, the first."""
    if not record.has(role):
        return 1
    record.require_value(role, "an operation")
    numbers = routing.numbers_of(label := label_of(record.row.cells[record.column(role)]))
    if not numbers and (label != 0 or role != "sequence"):  # ERP systems write 0 for none.
        subject = routing.name if role == "sequence" else f"job {routing.name}"
        raise record.error(f"{subject} has no operation {quoted(record.text(role))}", role)
    return numbers[0] if numbers else 1


def _job_in(record: Record, role: str, jobs: Names) -> str:
    if (name := jobs.find(text := record.name(role, "a job's name"))) is None:
        raise record.error(f"there is no job {quoted(text)}{jobs.hint(text)}", role)
    return name


class Predecessor(NamedTuple):
    """One name in such a column."""

    order: Order
    operation: int  # the one that waits, or 0 beside the order itself
    record: Record
    text: str

    @property
    def label(self) -> str | float:
        return label_of(self.text)

    @property
    def own_operations(self) -> list[int]:
        return self.order.routing.numbers_of(self.label) if self.operation else []


def _listed_predecessors(orders: Collection[Order]) -> list[Predecessor]:
    found = [
        Predecessor(order, number, record, text)
        for order in orders
        for number, records in enumerate([order.records, *(step.records for step in order.routing.steps)])
        for record in records
        if "predecessors" in record.of.columns and record.has("predecessors")
        for text in split_list(record.text("predecessors"))
        if text.casefold() not in NONE
    ]
    # A 0 is none too, unless it is the name of a job that does not seem to wait for itself.
    is_a_job = any(order.name == "0" for order in orders) and not any(p.order.name == p.text == "0" for p in found)
    return [predecessor for predecessor in found if predecessor.text != "0" or is_a_job]


def _predecessors(orders: Collection[Order], names: Names) -> Iterator[tuple[str, Need]]:
    """Each is a job, an operation of its own job, or an operation whose label no other job has."""
    found, owners = _listed_predecessors(orders), defaultdict(list)
    for order in orders if found else ():
        for number, step in enumerate(order.routing.steps, 1):
            owners[step.label].append((order, number))
    # With jobs 1, 2, 3 and operations 1, 2, 3, only the whole column shows which are meant.
    are_earlier = all(min(p.own_operations, default=p.operation) < p.operation for p in found)
    are_labels = all(len(own) == 1 for own in owners.values()) and all(p.label in owners for p in found)
    for predecessor in found:
        order, operation, record, text = predecessor
        job, holders = None if are_earlier or are_labels else names.find(text), owners.get(predecessor.label, [])
        with carrying_on(), record.at("predecessors"):
            if job in (None, order.name) and (own := predecessor.own_operations):
                if own[0] >= operation:
                    raise InputError(
                        f"operations run in their order, so {quoted(text)} cannot come first; renumber them"
                    )
                notice("Predecessors within a job add nothing, since its operations run one after another.")
                continue
            if job is None and len(holders) == 1:
                job = holders[0][0].name
                if holders[0][1] < len(holders[0][0].routing.steps):
                    raise InputError(
                        f"only a whole job can be waited for; name {job}, or split it after {quoted(text)}"
                    )
            if job is None and any(text == row.text(record.column("order")) for row in record.table.rows):
                notice("The predecessor %s is an order that is left out, so nothing waits for it.", quoted(text))
            elif job is None or job == order.name:
                raise InputError(f"the predecessor {quoted(text)} is no other job or operation{names.hint(text)}")
            else:
                yield order.name, Need(job, operation or 1)
