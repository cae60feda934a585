"""Rule (18): no more of a crew are held at once than there are."""

from collections.abc import Iterator

from agvshop.domain.checker.violation import Violation, before
from agvshop.domain.schedule import Schedule
from agvshop.domain.shop import Shop


def check_crews(shop: Shop, schedule: Schedule) -> Iterator[Violation]:
    held_until = {crew: list(shop.in_use.crews.get(crew, ())) for crew in shop.crews}
    for o in sorted(schedule.operations if shop.crews else (), key=lambda operation: operation.start):
        for crew in shop.crews_of(o.job, o.operation, o.machine) if before(o.start, o.end) else ():
            others, size = [end for end in held_until[crew] if before(o.start, end)], shop.crews[crew]
            if len(others) >= size:
                message = f"operation {o.operation} of job {o.job} starts, but none of its {size} is free"
                yield Violation(18, f"crew {crew}", o.start, message)
            held_until[crew] = [*sorted(others)[-size:], o.end]
