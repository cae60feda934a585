"""Rule (17): nothing goes on before its parts are complete. Where a part is carried to is checked with its job."""

from collections.abc import Iterator

from agvshop.domain.assemblies import needs_of
from agvshop.domain.checker.violation import Violation, before
from agvshop.domain.measures import completions
from agvshop.domain.schedule import Schedule
from agvshop.domain.shop import Shop
from agvshop.domain.values import format_time


def check_assemblies(shop: Shop, schedule: Schedule) -> Iterator[Violation]:
    if not any(job.needs for job in shop.jobs):
        return
    ends = completions(shop, schedule)
    operations = {(operation.job, operation.operation): operation for operation in schedule.operations}
    trips = {(move.job, move.operation): move for move in schedule.moves if move.kind == "loaded"}
    for job, need in needs_of(shop.jobs):
        trip = None if need.carried else trips.get((job.name, need.operation))
        first = trip or operations.get((job.name, need.operation))
        if first is not None and before(first.start, ends[need.job]):
            what = f"{'the trip to ' * (first is trip)}operation {need.operation}"
            message = f"{what} starts, but its part {need.job} is not complete until {format_time(ends[need.job])}"
            yield Violation(17, f"job {job.name}", first.start, message)
