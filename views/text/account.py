"""A shop in a few lines, to compare with the file that it was read from."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby

from agvshop.domain.errors import counted, listed
from agvshop.domain.shop.clock import UNIT_SECONDS
from agvshop.domain.shop.job import Job, Need
from agvshop.domain.shop.machine import Machine
from agvshop.domain.shop.rules import describe_objective
from agvshop.domain.shop.shop import Shop
from agvshop.domain.storage.shop_document import unusual_fields
from agvshop.domain.values import format_time
from agvshop.formats.draft import Draft
from agvshop.formats.tables.records import LeftOut
from agvshop.views.analysis.usage import closed_time, open_spans
from agvshop.views.text.summary import aligned, describe_shop
from agvshop.views.times import moment

# Each work centre's work against its open time, before anything is planned.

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
    yield f"{counts} of work" + (f", and open {counts} {until}" if horizon > 0 else "")

    memberships = Counter(machine for own in centres.values() for machine in own)
    lines = [["centre", "machines", "work", *(["open", "load"] if horizon > 0 else [])]]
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


# A shop in a few lines, to compare with the file that it was read from.

SHOWN = 12  # of each kind of thing
PERIODS_SHOWN = 3


def account(shop: Shop, draft: Draft) -> str:
    rows = [("Shop", describe_shop(shop)), ("Objective", describe_objective(shop.objective))]
    rows.insert(1, ("Counts", _counts(shop)))
    if shop.clock is not None:
        rows.append(("Clock", f"time 0 is {moment(shop, 0)} {shop.clock.start.year}; times count {shop.clock.unit}s"))
    rows += _block("Jobs", [_job(shop, job) for job in shop.jobs[:SHOWN]], len(shop.jobs))
    rows += _block("Machines", [_some(shop.machines)], 1)
    rows += _block("", [_machine(shop, machine) for machine in shop.machine_rules[:SHOWN]], len(shop.machine_rules))
    if shop.crews:
        rows.append(("Crews", _some([f"{crew} ({size})" for crew, size in shop.crews.items()])))
    if shop.transport:
        rows += [("Stations", _stations(shop)), *_block("Vehicles", _vehicles(shop), 1), *_lanes(shop), *_travel(shop)]
    rows += _block("Work", list(workload(shop, draft.centres, draft.unit)), 1)
    rows += _block("Left out", [*map(_left_out, draft.left_out)] or (["no rows"] if draft.is_tabular else []), 1)
    return aligned(rows)


def _counts(shop: Shop) -> str:
    parts = len({need.job for job in shop.jobs for need in job.needs})
    counts = {
        "order": len(shop.jobs) - parts,
        "part": parts,
        "operation": shop.operation_count,
        "machine": len(shop.machines),
    }
    return ", ".join(counted(count, thing) for thing, count in counts.items())


def _left_out(rows: LeftOut) -> str:
    runs = [[number for _, number in run] for _, run in groupby(enumerate(rows.rows), lambda pair: pair[1] - pair[0])]
    numbers = listed(str(run[0]) + (f"-{run[-1]}" if len(run) > 1 else "") for run in runs)
    return f"{counted(len(rows.rows), 'row')} of {rows.table}, since {rows.reason}: {numbers}"


def _block(label: str, lines: Sequence[str], count: int) -> Iterator[tuple[str, str]]:
    more = [f"and {count - SHOWN:,} more"] if count > SHOWN else []
    return ((label * (number == 0), line) for number, line in enumerate([*lines, *more]))


def _some(texts: Sequence[str], between: str = ", ") -> str:
    return between.join([*texts[:SHOWN], *([f"and {len(texts) - SHOWN:,} more"] if len(texts) > SHOWN else [])])


def _job(shop: Shop, job: Job) -> str:
    steps = [_operation(job, number) for number in range(1, len(job.operations) + 1)]
    families = job.family if isinstance(job.family, str | None) else _some([family or "none" for family in job.family])
    facts = [
        job.release and f"release {moment(shop, job.release)}",
        job.due is not None and f"due {moment(shop, job.due)}",
        job.weight != 1 and f"weight {job.weight}",
        families and f"family {families}",
        job.at and f"at {job.at}",
        job.needs and f"needs {_some([_need(need) for need in job.needs])}",
    ]
    return "; ".join([f"{job.name}: {_some(steps, ' > ')}", *(str(fact) for fact in facts if fact)])


def _operation(job: Job, number: int) -> str:
    times, powers = job.operations[number - 1], job.power[number - 1] if job.power else {}
    choices = [f"{m} ({time}, power {powers[m]})" if m in powers else f"{m} ({time})" for m, time in times.items()]
    crews, wait = job.uses[number - 1] if job.uses else (), job.wait_after(number)
    return _some(choices, " or ") + (f" with {_some(crews)}" if crews else "") + (f" > wait {wait}" if wait else "")


def _need(need: Need) -> str:
    return f"{need.job} {'carried to' if need.carried else 'for'} operation {need.operation}"


def _machine(shop: Shop, machine: Machine) -> str:
    horizon = max((period[1] + sum(period[2:]) for period in machine.closed), default=0) + 1
    spans = open_spans(shop, machine.name, 0, horizon) if machine.calendar else []
    shown = [f"{moment(shop, a)} to {'the end' if b == horizon else moment(shop, b)}" for a, b in spans[:PERIODS_SHOWN]]
    facts = [
        shown and f"open {', '.join(shown)}" + (", ..." if len(spans) > PERIODS_SHOWN else ""),
        not machine.pauses and "cannot pause",
        machine.setups and counted(sum(map(len, machine.setups.values())), "set-up"),
        machine.family and f"set up for {machine.family}",
        machine.uses and f"uses {_some(machine.uses)}",
        machine.power and f"power {machine.power}, idle {machine.idle_power}",
    ]
    return f"{machine.name}: {'; '.join(str(fact) for fact in facts if fact)}"


def _stations(shop: Shop) -> str:
    layout = shop.layout
    chargers = [name + (f" ({counted(plugs or 0, 'plug')})" if plugs else "") for name, plugs in layout.plugs.items()]
    return f"load {layout.load}; unload {layout.unload or 'none'}; charging {_some(chargers) or 'none'}"


def _vehicles(shop: Shop) -> list[str]:
    lines = []
    for vehicle in shop.fleet.members[: SHOWN if shop.fleet.listed else 1]:
        traits = [f"{key.replace('_', ' ')} {value}" for key, value in unusual_fields(vehicle).items() if key != "name"]
        name = vehicle.name if shop.fleet.listed else f"{shop.fleet.vehicles} alike"
        lines.append(f"{name}: {', '.join(traits) or 'no battery'}")
    return lines


def _lanes(shop: Shop) -> Iterator[tuple[str, str]]:
    if (network := shop.layout.network) is not None:
        traffic = shop.layout.traffic
        yield "Lanes", f"{counted(len(network.lanes), 'one-way lane')} between {counted(len(network.nodes), 'node')}"
        yield "Traffic", f"headway {traffic.headway}; bays {_some(traffic.bays) or 'none'}" if traffic else "off"


def _travel(shop: Shop) -> Iterator[tuple[str, str]]:
    places = shop.layout.locations[:SHOWN]
    cells = [["from \\ to", *places], *([a, *(format_time(shop.layout.time(a, b)) for b in places)] for a in places)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return _block("Travel", ["  ".join(map(str.rjust, row, widths)) for row in cells], len(shop.layout.locations))
