"""What a schedule only implies: closed time, pauses, set-ups, waits, and waiting for a plug."""

from collections.abc import Iterable, Iterator
from itertools import islice

from agvshop.domain.activities import Move, Operation
from agvshop.domain.calendar import Calendar
from agvshop.domain.measures import Changeover
from agvshop.domain.schedule import Schedule
from agvshop.domain.shop import Shop
from agvshop.domain.values import from_thousandths, later_by, to_thousandths

Span = tuple[float, float]
MAX_SPANS = 20_000  # of one machine; any more could not be told apart in a chart
ALWAYS_OPEN = Calendar(())


def _calendar(shop: Shop, machine: str) -> Calendar:
    return shop.machine(machine).calendar if shop.machine_rules and machine in shop.machines else ALWAYS_OPEN


def _in_units(spans: Iterable[Span]) -> list[Span]:
    return [(from_thousandths(int(start)), from_thousandths(int(end))) for start, end in islice(spans, MAX_SPANS)]


def closed_spans(shop: Shop, machine: str, start: float, end: float) -> list[Span]:
    calendar = _calendar(shop, machine)
    if not calendar or not -1e13 < start < end < 1e13:
        return []
    return _in_units(calendar.closed_within(to_thousandths(start), to_thousandths(end)))


def closed_time(shop: Shop, machine: str, start: float, end: float) -> float:
    return round(sum(last - first for first, last in closed_spans(shop, machine, start, end)), 3)


def open_spans(shop: Shop, machine: str, start: float, end: float) -> list[Span]:
    edges = [start, *(edge for span in closed_spans(shop, machine, start, end) for edge in span), end]
    return [(first, last) for first, last in zip(edges[::2], edges[1::2], strict=True) if first < last] or [
        (start, end)
    ]


def working_spans(shop: Shop, operation: Operation) -> list[Span]:
    """More than one if it pauses."""
    return open_spans(shop, operation.machine, operation.start, operation.end)


def setup_spans(shop: Shop, change: Changeover) -> list[Span]:
    if abs(change.operation.start) > 1e13:
        return []
    calendar = _calendar(shop, change.operation.machine)
    return _in_units(calendar.stints(to_thousandths(change.start(shop)), to_thousandths(change.time)))


def wait_ends(shop: Shop, schedule: Schedule) -> dict[int, float]:
    """For each operation that a wait follows, by its `id`: when that is over."""
    waits = {(job.name, number): wait for job in shop.jobs for number, wait in enumerate(job.waits, 1) if wait}
    return {
        id(o): later_by(o.end, waits[o.job, o.operation]) for o in schedule.operations if (o.job, o.operation) in waits
    }


def plug_waits(shop: Shop, schedule: Schedule) -> Iterator[tuple[Move, Move, float]]:
    """Each charge that began just as another freed its plug, with that other, and since when its vehicle was there."""
    freed = {(m.origin, m.end): m for m in schedule.moves if m.kind == "charge" and shop.layout.plugs.get(m.origin)}
    for number, moves in schedule.routes().items() if freed else ():
        free = shop.fleet.members[number - 1].ready if 0 < number <= shop.fleet.vehicles else 0
        for move in moves:
            if move.kind == "charge" and move.start > free and (other := freed.get((move.origin, move.start))):
                yield move, other, free
            free = move.end
