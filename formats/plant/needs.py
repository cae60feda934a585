"""Which jobs need which: the table Needs, and a column of predecessors beside the orders or the operations."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from agvshop.domain.errors import quoted
from agvshop.domain.job import Need
from agvshop.formats.notices import notice
from agvshop.formats.plant.jobs import Order
from agvshop.formats.plant.routings import Routing
from agvshop.formats.shapes.labels import label_of
from agvshop.formats.shapes.machine_names import split_list
from agvshop.formats.tables.names import Names
from agvshop.formats.tables.records import Record

NONE = ("none", "nan", "null", "[]", "keine", "无")


def with_needs(orders: Sequence[Order], records: Iterable[Record]) -> list[Order]:
    by_name, needs = {order.name: order for order in orders}, defaultdict(list)
    names = Names(by_name)
    for record in records:
        job, part = (_job_in(record, role, names) for role in ("job", "needs"))
        operation = operation_in(record, "operation", by_name[job].routing)
        needs[job].append(Need(part, operation, record.has("carried") and record.flag("carried")))
    for job, need in _predecessors(orders, names):
        needs[job].append(need)
    return [
        replace(order, needs=[*order.needs, *needs[order.name]]) if order.name in needs else order for order in orders
    ]


def operation_in(record: Record, role: str, routing: Routing) -> int:
    """The number of the operation that a cell names as the routing does. By default it is the first."""
    if not record.has(role):
        return 1
    record.require_value(role, "an operation")
    numbers = routing.numbers_of(label := label_of(record.row.cells[record.column(role)]))
    if len(numbers) != 1 and (numbers or label != 0 or role != "sequence"):  # ERP systems write 0 for none.
        subject = routing.name if role == "sequence" else f"job {routing.name}"
        amount = "several operations" if numbers else "no operation"
        raise record.error(f"{subject} has {amount} {quoted(record.text(role))}", role)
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
        job, place = None if are_earlier or are_labels else names.find(text), record.place("predecessors")
        if job in (None, order.name) and (own := predecessor.own_operations):
            if own[0] >= operation:
                notice("%s: operations run in their order, so the predecessor %s is not obeyed.", place, quoted(text))
            else:
                notice("Predecessors within a job add nothing, since its operations run one after another.")
            continue
        if job is None and len(holders := owners.get(predecessor.label, [])) == 1:
            job = holders[0][0].name
            if holders[0][1] < len(holders[0][0].routing.steps):
                notice("%s: only a whole job can be waited for, so it waits for all of %s.", place, job)
        if job is None or job == order.name:
            notice("%s: ignoring the predecessor %s, which is no other job or operation here.", place, quoted(text))
        else:
            notice("In %s, a job waits until its predecessors are complete.", record.table.place())
            yield order.name, Need(job, operation or 1)
