"""The bill of materials. Each part that has a routing becomes a job, which its product needs."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from agvshop.domain.errors import MOST_LISTED, InputError, listed, quoted
from agvshop.domain.job import Need
from agvshop.domain.limits import MAX_NAME_LENGTH, MAX_OPERATIONS, require_at_most
from agvshop.formats.notices import notice
from agvshop.formats.plant.jobs import Order
from agvshop.formats.plant.needs import operation_in
from agvshop.formats.plant.routings import Routing
from agvshop.formats.tables.names import Names, as_key, loose_key
from agvshop.formats.tables.records import Record, Records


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
            self._rows[loose_key(record.text("product") or record.name("product", "a product"))].append(record)
        self._bought: dict[str, None] = {}
        self._read: set[int] = set()

    @property
    def products(self) -> set[str]:
        return {record.text("product") for record in self._records or ()}

    def with_all_parts(self, keys: set[str]) -> set[str]:
        """These loose keys, and those of all their parts."""
        every, waiting = set(keys), list(keys)
        while waiting:
            parts = {loose_key(record.text("part")) for record in self._rows.get(waiting.pop(), ())} - every
            every |= parts
            waiting += parts
        return every

    def exploded(self, orders: Sequence[Order], routings: Mapping[str, Routing]) -> Iterator[Order]:
        """Each order, followed by its parts. Quantities multiply on the way down."""
        made = self._made_parts(map(_root, orders), routings)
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
            hinted = (
                quoted(name) + (names.hint(name) if n < MOST_LISTED else "") for n, name in enumerate(self._bought)
            )
            notice("These parts have no routing, so they are taken as bought and at hand: %s.", listed(hinted))
        if self._records:
            unread = (
                record.row for rows in self._rows.values() for record in rows if record.row.number not in self._read
            )
            self._records.leave_out(unread, "no order calls for it")
        return made

    def _parts_of(self, product: str, routing: Routing, names: Names) -> dict[str, Part]:
        parts: dict[str, Part] = {}
        for record in self._rows.get(loose_key(product), ()):
            text = record.text("product")
            if as_key(text) != as_key(product) and names.find(text) != product:
                continue
            self._read.add(record.row.number)
            if (part := names.find(typed := record.name("part", "a part"))) is None:
                self._bought[typed] = None
                record.of.leave_out([record.row], "the part is bought")
                if loose_key(typed) in self._rows:
                    notice(
                        "%s has parts but no routing, so it is bought, and its own parts are not made.", quoted(typed)
                    )
                continue
            quantity = record.number("quantity", "a quantity") if record.has("quantity") else 1
            if not quantity:
                record.of.leave_out([record.row], "the quantity is 0")
                continue
            own = Part(
                quantity, operation_in(record, "sequence", routing), record.has("carried") and record.flag("carried")
            )
            if (other := parts.get(part)) is not None:
                notice(
                    "%s: %s needs %s again. One job makes them all, for the first operation that needs any.",
                    record.place(),
                    product,
                    part,
                )
                own = min(other, own, key=lambda use: use.operation)._replace(quantity=other.quantity + quantity)
            parts[part] = own
        return parts

    def _require_few_operations(
        self, orders: Sequence[Order], made: Mapping[Item, Mapping[str, Part]], routings: Mapping[str, Routing]
    ) -> None:
        """Counted for each product once, since the jobs themselves can be astronomically many."""
        counts: dict[Item, int] = {}
        try:
            for item in TopologicalSorter(
                {item: [Item(p, p) for p in own] for item, own in made.items()}
            ).static_order():
                counts[item] = min(
                    10**101, len(routings[item.routing].steps) + sum(counts[Item(p, p)] for p in made[item])
                )
        except CycleError as error:
            circle = listed((item.product for item in reversed(error.args[1])), " needs ")
            place = self._records.table.place() if self._records else "the parts"
            raise InputError(f"{place}: a product is a part of itself: {circle}") from None
        things = "operations, with those of all parts," if self._records else "operations"
        require_at_most(sum(counts[_root(order)] for order in orders), MAX_OPERATIONS, things)


def _root(order: Order) -> Item:
    return Item(order.product or order.routing.name, order.routing.name)
