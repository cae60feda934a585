"""Each work centre's work against its open time, before anything is planned."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from agvshop.domain.clock import UNIT_SECONDS
from agvshop.domain.shop import Shop
from agvshop.views.spans import closed_time
from agvshop.views.times import moment

WEEK = 7 * UNIT_SECONDS["day"]


def workload(shop: Shop, centres: Mapping[str, Sequence[str]], unit: str | None) -> Iterator[str]:
    """The lines of a table. An operation with a choice counts evenly on each of its machines, without changeovers."""
    work = dict.fromkeys(shop.machines, 0.0)
    for times in (times for job in shop.jobs for times in job.operations):
        for machine, time in times.items():
            work[machine] += time / len(times)
    unit = shop.clock.unit if shop.clock else unit
    scale, counts = (UNIT_SECONDS[unit] / 3600, "hours") if unit else (1, "time")
    last_due = max((job.due or 0 for job in shop.jobs), default=0)
    horizon = last_due if last_due > 0 or not unit else WEEK / UNIT_SECONDS[unit]
    until = f"until the last due date, {moment(shop, last_due)}" if last_due > 0 else "in the first week"
    yield f"{counts} of work" + f", and open {counts} {until}" * (horizon > 0)

    memberships = Counter(machine for own in centres.values() for machine in own)
    lines = [["centre", "machines", "work", *["open", "load"] * (horizon > 0)]]
    for name, machines in [*centres.items(), *((m, [m]) for m in shop.machines if m not in memberships)]:
        busy = sum(work[machine] for machine in machines)
        lines.append([name, str(len(machines)), f"{busy * scale:,.1f}"])
        if horizon > 0:
            opened = sum(horizon - closed_time(shop, machine, 0, horizon) for machine in machines)
            lines[-1] += [f"{opened * scale:,.1f}", f"{busy / opened:.0%}" if opened > 0 else "closed"]
    first, *widths = (max(map(len, column)) for column in zip(*lines, strict=True))
    yield from ("  ".join([line[0].ljust(first), *map(str.rjust, line[1:], widths)]) for line in lines)
    if max(memberships.values(), default=0) > 1:
        yield "A machine that is in several centres counts in each."
