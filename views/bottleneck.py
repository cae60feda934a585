"""The resource that is in use for the greatest share of its time: a machine, a crew, or the fleet."""

from collections import Counter
from collections.abc import Iterator

from agvshop.domain.calendar import merged
from agvshop.domain.measures import changeovers
from agvshop.domain.schedule import Schedule
from agvshop.domain.shop import Shop
from agvshop.domain.values import THOUSAND, to_thousandths
from agvshop.views.spans import open_spans, working_spans
from agvshop.views.usage import fleet_time, machine_work, open_time


def bottleneck(shop: Shop, schedule: Schedule) -> str:
    (share, name, activity), *others = sorted(_loads(shop, schedule), key=lambda load: -load[0])
    runners_up = ", ".join(f"{other} {own:.0%}" for own, other, _ in others[:2])
    return f"{name}, {activity.format(share)}" + f"; then {runners_up}" * bool(others)


def _loads(shop: Shop, schedule: Schedule) -> Iterator[tuple[float, str, str]]:
    makespan, used = schedule.makespan, Counter(machine_work(shop, schedule))
    for change in changeovers(shop, schedule):
        used[change.operation.machine] += change.time  # type: ignore[assignment]
    for name, time in used.items():
        yield time / (open_time(shop, schedule, name) or 1), name, "in use for {:.0%} of its open time"
    held, machines = dict.fromkeys(shop.crews, 0.0), {crew: set[str]() for crew in shop.crews}
    for o in schedule.operations if shop.crews else ():
        for crew in shop.crews_of(o.job, o.operation, o.machine):
            held[crew] += sum(end - start for start, end in working_spans(shop, o))
            machines[crew].add(o.machine)
    for crew, own in machines.items():
        # A crew has no calendar, but can work only while one of its machines is open.
        spans = (span for name in own for span in open_spans(shop, name, shop.state.at, makespan))
        workable = sum(b - a for a, b in merged((to_thousandths(a), to_thousandths(b)) for a, b in spans)) / THOUSAND
        yield held[crew] / shop.crews[crew] / (workable or 1), f"crew {crew}", "at work for {:.0%} of the open time"
    if shop.transport:
        times = fleet_time(shop, schedule)
        yield (
            1 - times["idle"] / (sum(times.values()) or 1) if makespan else 0,
            "the fleet",
            "busy for {:.0%} of the time",
        )
