"""Which jobs need which: the table Needs, and a column of predecessors beside the orders or the operations."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from agvshop.domain.errors import quoted
from agvshop.domain.job import Need
from agvshop.formats.notices import notice
from agvshop.formats.plant.jobs import Order
from agvshop.formats.plant.routings import Routing
from agvshop.formats.shapes.labels import label_in
from agvshop.formats.shapes.machine_names import split_list
from agvshop.formats.tables.names import Names
from agvshop.formats.tables.records import Record
from agvshop.formats.tables.table import Row

NONE = ("0", "none", "nan", "null", "[]", "keine", "无")


def with_needs(orders: Sequence[Order], records: Iterable[Record]) -> list[Order]:
    by_name, needs = {order.name: order for order in orders}, defaultdict(list)
    names = Names(by_name)
    for record in records:
        job, part = (_job_in(record, role, names) for role in ("job", "needs"))
        operation = operation_in(record, "operation", by_name[job].routing)
        needs[job].append(Need(part, operation, record.has("carried") and record.flag("carried")))
    for job, need in _predecessors(by_name, names):
        needs[job].append(need)
    return [
        replace(order, needs=[*order.needs, *needs[order.name]]) if order.name in needs else order for order in orders
    ]


def operation_in(record: Record, role: str, routing: Routing) -> int:
    """The number of the operation that a cell names as the routing does. By default it is the first."""
    if not record.has(role):
        return 1
    record.require_value(role, "an operation")
    numbers = routing.numbers_of(label := label_in(record.row, record.column(role)))
    if len(numbers) != 1 and (numbers or label != 0 or role != "sequence"):  # ERP systems write 0 for none.
        amount = "several operations" if numbers else "no operation"
        raise record.error(
            f"{'job ' * (role != 'sequence')}{routing.name} has {amount} {quoted(record.text(role))}", role
        )
    return numbers[0] if numbers else 1


def _job_in(record: Record, role: str, jobs: Names) -> str:
    if (name := jobs.find(text := record.name(role, "a job's name"))) is None:
        raise record.error(f"there is no job {quoted(text)}{jobs.hint(text)}", role)
    return name


def _predecessors(orders: Mapping[str, Order], names: Names) -> Iterator[tuple[str, Need]]:
    """Each is a job, an operation of its own job, or an operation whose label no other job has."""
    cells = [
        (order, number, record, text)
        for order in orders.values()
        for number, records in [(0, order.records), *enumerate((step.records for step in order.routing.steps), 1)]
        for record in records
        if "predecessors" in record.of.columns and record.has("predecessors")
        for text in split_list(record.text("predecessors"))
        if text.casefold() not in NONE or (text == "0" and text in names and order.name != text and number <= 1)
    ]
    owners = defaultdict(list)
    for order in orders.values() if cells else ():
        for number, step in enumerate(order.routing.steps, 1):
            owners[step.label].append((order, number))
    # With jobs 1, 2, 3 and operations 1, 2, 3, only the whole column shows which are meant.
    are_own = all(
        any(own < number for own in order.routing.numbers_of(_label(text))) for order, number, _, text in cells
    )
    for order, number, record, text in cells:
        job, own, place = (
            names.find(text),
            order.routing.numbers_of(_label(text)) * bool(number),
            record.place("predecessors"),
        )
        if own and (are_own or job in (None, order.name)):
            if own[0] >= number:
                notice("%s: operations run in their order, so the predecessor %s is not obeyed.", place, quoted(text))
            else:
                notice(
                    "In %s, predecessors within a job add nothing: its operations run one after another.",
                    record.table.place(),
                )
            continue
        if job is None and len(holders := owners[_label(text)]) == 1:
            job = holders[0][0].name
            if holders[0][1] < len(holders[0][0].routing.steps):
                notice("%s: only a whole job can be waited for, so it waits for all of %s.", place, job)
        if job is None:
            notice("%s: ignoring the predecessor %s, which is no job or operation here.", place, quoted(text))
        elif job != order.name:
            notice("In %s, a job waits until its predecessors are complete.", record.table.place())
            yield order.name, Need(job, number or 1)


def _label(text: str) -> str | float:
    return label_in(Row(0, {0: text}), 0)
