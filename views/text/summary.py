"""A result or a promise in a few lines."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping

from agvshop.domain.errors import counted, listed
from agvshop.domain.results.answers import Offer, Promise
from agvshop.domain.results.result import Assumptions, Replanning, Result
from agvshop.domain.results.schedule import Schedule
from agvshop.domain.shop.rules import MEASURES, NEED_DUE_DATES, Rule, describe_objective, in_words
from agvshop.domain.shop.shop import Shop
from agvshop.domain.values import format_time
from agvshop.views.analysis.critical_path import bottleneck, critical_path, path_times
from agvshop.views.analysis.lateness import Lateness
from agvshop.views.analysis.usage import (
    breakdowns_of,
    charge_count,
    closed_time,
    energy_uses,
    fleet_time,
    length_of,
    machine_work,
    member_queues,
    open_time,
    plug_waits,
    schedule_of,
    waiting_by_node,
    worst_places,
)
from agvshop.views.times import duration, moment, objective_name

# How a running shop stands, and what planning again has changed.


def change_rows(result: Result) -> Iterator[tuple[str, str]]:
    shop, changes, history = result.shop, result.replanning, result.history
    if result.schedule is None or not (result.schedule.replanned_at or shop.is_running):
        return
    if shop.state.at or history.jobs:
        running = counted(len(shop.state.running), "operation")
        yield (
            "State",
            f"at {moment(shop, result.now)}, with {running} running; all figures are of the work that is left",
        )
    elif result.schedule.replanned_at:
        yield "Replanned", f"at {moment(shop, result.now)}; the bound and the status hold for plans with this past"
    spans = ((name, *span) for name, own in breakdowns_of(result).items() for span in own)
    if down := [f"{name} from {moment(shop, start)} to {moment(shop, end)}" for name, start, end in spans]:
        yield "Down", listed(down)
    if retired := [name for name in shop.state.retired if not changes or name not in changes.stand_ins]:
        yield "Retired", listed(retired)
    if shop.state.stranded:
        yield "Stranded", f"{listed(shop.state.stranded)}, with too little battery to reach a charger"
    yield from _jobs_that_have_left(result)
    if changes is not None:
        yield from _reported(result, changes) if changes.assumed else ()
        yield from _differences(result, changes)


def _jobs_that_have_left(result: Result) -> Iterator[tuple[str, str]]:
    history, gone = result.history, result.replanning.gone if result.replanning else ()
    if complete := history.completions:
        late = sorted((own for own in complete if own.lateness), key=lambda own: -own.lateness)
        delays = listed(f"{own.job.name} by {duration(result.shop, own.lateness)}" for own in late)
        lateness = f"; {len(late):,} late: {delays}" if late else "; none late"
        yield "Complete", counted(len(complete), "job") + lateness * any(own.job.due is not None for own in complete)
    if gone:
        cancelled = f": {listed(history.cancelled)}" if history.cancelled else ""
        counts = f"{len(gone) - len(history.cancelled):,} complete, {len(history.cancelled):,} cancelled"
        yield "Gone", f"{counted(len(gone), 'job')} that the shop no longer has, {counts}{cancelled}"


def _reported(result: Result, changes: Replanning) -> Iterator[tuple[str, str]]:
    operations, assumed = len({report.key for report in changes.reports}), changes.assumed or Assumptions()
    vehicles = sum(report.made >= result.now for report in changes.vehicle_reports)
    yield "Reported", counted(operations, "operation") + (f", {counted(vehicles, 'vehicle')}" if vehicles else "")
    guesses = [
        f"{counted(assumed.as_planned, 'operation')} went as planned",
        assumed.shifted and f"{assumed.shifted:,} at other times",
        assumed.not_begun and f"{assumed.not_begun:,} could not begin yet",
    ]
    trips = f"; the times of {counted(assumed.trips, 'trip')}" if assumed.trips else ""
    yield "Assumed", ", ".join(guess for guess in guesses if guess) + trips
    if changes.stand_ins:
        yield "Stand-ins", f"{listed(changes.stand_ins)}, which only hold past moves"


def _differences(result: Result, changes: Replanning) -> Iterator[tuple[str, str]]:
    shop = result.shop
    if changes.done_again:
        yield "Done again", listed(f"operation {shop.job(job).number_of(n)} of {job}" for job, n in changes.done_again)
    if changes.frozen:
        yield "Frozen", f"{counted(changes.frozen, 'operation')}, which keep their machines and their order"
    value, delayed = result.objective or 0, changes.delayed_objective
    gain = f"{1 - value / delayed:.1%} better than" if 0 < delayed > value else "the same as"
    yield "Gain", f"{objective_name(shop)} {format_time(value)}, {gain} delaying the old plan ({format_time(delayed)})"
    yield "Moved", f"{changes.moved or 'no'} operation{'s' * (changes.moved > 1)} to another machine"
    if any(job.due is not None for job in shop.jobs):
        yield "Newly late", listed(changes.newly_late) or "none"


# A result in a few lines.

LATE_JOBS_SHOWN = MACHINES_SHOWN = 10
CREWS_SHOWN = 5


def describe_shop(shop: Shop) -> str:
    sizes = {"job": len(shop.jobs), "operation": shop.operation_count, "machine": len(shop.machines)}
    parts, fleet = [counted(count, thing) for thing, count in sizes.items()], shop.fleet
    parts += [counted(len(shop.crews), "crew")] if shop.crews else []
    if not shop.transport:
        parts.append("no transport")
    elif fleet.has_battery and fleet.battery is None:
        parts.append(f"{counted(fleet.vehicles, 'vehicle')} with different batteries")
    else:
        parts += [counted(fleet.vehicles, "vehicle"), f"battery {fleet.battery}" if fleet.has_battery else "no battery"]
    return f"{shop.name}: {', '.join(parts + ['traffic'] * bool(shop.layout.traffic))}"


def shares(times: Mapping[str, float]) -> str:
    total = sum(times.values()) or 1
    return ", ".join(f"{name} {format_time(time)} ({time / total:.0%})" for name, time in times.items())


def summary_rows(result: Result, lateness: Lateness | None = None) -> list[tuple[str, str]]:
    schedule, shop = result.schedule, result.shop
    rows = [("Shop", describe_shop(shop)), *_outcome(result), *change_rows(result)]
    if schedule is not None:
        rows += [
            *_lateness(shop, lateness or Lateness(result)),
            *_beyond_the_dates(shop, schedule),
            *_usage(shop, schedule),
            *_traffic(result),
            *_energy(shop, schedule),
        ]
    if result.method is not None and result.seconds is not None:
        effort = f"{result.seconds:.1f} s, {counted(result.evaluations, 'evaluation')}"
        rows.append(("Method", f"{result.method}, seed {result.seed}, {effort}"))
    return rows


def report_rows(result: Result, lateness: Lateness) -> list[tuple[str, str]]:
    """For a page or a workbook, whose reader has not seen the notices go by."""
    notices = [("" if number else "Notices", text) for number, text in enumerate(result.notices)]
    return [*summary_rows(result, lateness), *notices]


def _outcome(result: Result) -> Iterator[tuple[str, str]]:
    shop, status = result.shop, result.status + (", interrupted" if result.interrupted else "")
    value = "no schedule found" if result.objective is None else format_time(result.objective)
    if shop.minimises_makespan:
        yield "Makespan", f"{value} ({status})"
    else:
        yield "Objective", f"{value} ({status}): {describe_objective(shop.objective)}"
    if result.lower_bound is not None:
        source = f" ({result.bound_source})" if result.bound_source else ""
        gap = "" if result.gap is None else f", gap {result.gap:.1%}"
        yield "Lower bound", f"{format_time(result.lower_bound)}{source}{gap}"
    if result.exact is not None:
        yield "Exact solver", str(result.exact)
    if result.model is not None:
        removed = f"; without {', '.join(result.model.removed)}" if result.model.removed else ""
        yield "Changed model", f"{result.model}{removed}"
    if shop.rules and result.measures is not None:
        yield "Measures", ", ".join(f"{label_of(m)} {format_time(result.measures[m])}" for m in measures_of(shop))
    if shop.clock is not None and result.makespan is not None:
        yield (
            "Runs",
            f"from {moment(shop, shop.state.at)} to {moment(shop, result.makespan)}; times count {shop.clock.unit}s",
        )


def label_of(measure: str) -> str:
    """For a measure that stands beside its value, which for late jobs is no count."""
    return "weight of late jobs" if measure == "late_jobs" else in_words(measure)


def measures_of(shop: Shop) -> list[str]:
    """Those that can be above zero in this shop. The workloads interest only those who minimise them."""
    lacking = [] if any(job.due is not None for job in shop.jobs) else [*NEED_DUE_DATES]
    lacking += (["driving"] if not shop.transport else []) + (
        ["setup_time"] if not any(m.setups for m in shop.machine_rules) else []
    )
    lacking += ["energy"] if Rule.ENERGY not in shop.rules else []
    lacking += [measure for measure in ("workload", "max_workload") if measure not in shop.objective]
    return [measure for measure in MEASURES if measure not in lacking]


def _lateness(shop: Shop, lateness: Lateness) -> Iterator[tuple[str, str]]:
    if not (dated := sum(job.due is not None for job in shop.jobs)):
        return
    late = list(lateness.delays)
    yield "Late jobs", f"{len(late) or 'none'} of the {dated} with a due date"
    for job in late[:LATE_JOBS_SHOWN]:
        delay, due = duration(shop, lateness.delays[job]), moment(shop, shop.job(job).due or 0)
        yield "", f"{job} by {delay} (due {due}), held up by: {lateness.describe(job)}"
    if len(late) > LATE_JOBS_SHOWN:
        yield "", f"and {len(late) - LATE_JOBS_SHOWN} more, which the work list of jobs has"
    if late:
        yield "Late even alone", listed(lateness.late_alone) or "none"


def _beyond_the_dates(shop: Shop, schedule: Schedule) -> Iterator[tuple[str, str]]:
    work = Counter[str]()
    for o in schedule.operations:
        if (start := max(o.start, shop.dated_until.get(o.machine, math.inf))) < o.end:
            work[o.machine] += o.end - start - closed_time(shop, o.machine, start, o.end)  # type: ignore[assignment]
    if beyond := [
        f"{duration(shop, time)} on {name} after {moment(shop, shop.dated_until[name])}"
        for name, time in work.most_common()
    ]:
        yield "Beyond the dates", f"{listed(beyond)}. This work counts on the last week of shifts coming again"


def _usage(shop: Shop, schedule: Schedule) -> Iterator[tuple[str, str]]:
    if not (work := machine_work(shop, schedule)):
        return
    hours = {name: open_time(shop, schedule, name) for name in work}
    busiest = max(work, key=lambda name: work[name] / (hours[name] or 1))
    share = f"{work[busiest] / (hours[busiest] or 1):.0%}"
    share += " of its open time" if hours[busiest] != length_of(shop, schedule) else ""
    yield "Busiest machine", f"{busiest}, working {format_time(work[busiest])} ({share})"
    yield from _crews(shop, schedule)
    yield "Bottleneck", bottleneck(shop, schedule)
    if shop.transport:
        charges = f"; {counted(charge_count(schedule), 'charge')}" if shop.fleet.has_battery else ""
        waiting = sum(charge.start - since for charge, _, since in plug_waits(shop, schedule))
        plugs = f", waiting {format_time(waiting)} for a plug" if waiting else ""
        yield "Fleet time", shares(fleet_time(shop, schedule)) + charges + plugs
    yield "Critical path", shares(path_times(shop, schedule, critical_path(shop, schedule)))


def _traffic(result: Result) -> Iterator[tuple[str, str]]:
    shop, schedule = result.shop, schedule_of(result)
    if shop.layout.traffic is not None:
        waits = waiting_by_node(shop, schedule)
        held = f"vehicles are held up for {duration(shop, sum(waits.values()))}, of which {worst_places(shop, waits)}"
        yield "Traffic", held if waits else "no vehicle is held up on its way"
    if result.without_traffic is not None:
        best = f"{objective_name(shop)} {format_time(result.without_traffic)}"
        yield "Without traffic", f"{best} or better, if vehicles could pass through each other"


def _crews(shop: Shop, schedule: Schedule) -> Iterator[tuple[str, str]]:
    """The busiest crew comes first."""
    queues = member_queues(shop, schedule).items()
    held = {
        crew: sum(o.end - o.start for queue in members for o in queue) / shop.crews[crew] for crew, members in queues
    }
    busiest = sorted(held, key=lambda crew: -held[crew])[:CREWS_SHOWN]
    if texts := [
        f"{crew} ({shop.crews[crew]}) held {held[crew] / (length_of(shop, schedule) or 1):.0%}" for crew in busiest
    ]:
        yield "Crews", ", ".join(texts) + " of the time" + _more(len(held) - CREWS_SHOWN)


def _energy(shop: Shop, schedule: Schedule) -> Iterator[tuple[str, str]]:
    machines, vehicles = energy_uses(shop, schedule)
    if not machines:
        return
    kinds = "working", "idling", *(["driving"] if shop.transport else [])
    yield "Energy", shares({kind: sum(getattr(use, kind) for use in machines + vehicles) for kind in kinds})
    highest = sorted((use for use in machines if use.total), key=lambda use: -use.total)
    if texts := [f"{use.name} {format_time(use.total)}" for use in highest[:MACHINES_SHOWN]]:
        yield "", f"by machine: {', '.join(texts)}{_more(len(highest) - MACHINES_SHOWN)}"


def _more(count: int) -> str:
    return f"; {count:,} more are in the work lists" if count > 0 else ""


def aligned(rows: list[tuple[str, str]]) -> str:
    width = max(len(label) for label, _ in rows)
    return "\n".join(f"{label:<{width}}  {text}" for label, text in rows)


# The answer to an enquiry, in a few lines.


def promise_rows(promise: Promise) -> Iterator[tuple[str, str]]:
    shop = promise.unmoved.result.shop
    yield from _offer("Without moving", promise.unmoved, "no other operation is delayed")
    yield from _offer("Without lateness", promise.harmless, "no other job becomes late, or later than it is")
    if promise.by is None or (wanted := promise.wanted) is None:
        return
    cost = f"{len(wanted.delays):,} of the other jobs would pay for it" if wanted.delays else "it costs nothing"
    verdict = "in time" if wanted.completion <= promise.by else "too late, but the earliest that was found"
    yield from _offer(f"By {moment(shop, promise.by)}", wanted, f"{verdict}; {cost}")
    for name, delay in wanted.delays.items():
        yield "", f"{name} would be late by {duration(shop, delay)} more than it is"


def _offer(label: str, offer: Offer, meaning: str) -> Iterator[tuple[str, str]]:
    shop = offer.result.shop
    yield label, f"{moment(shop, offer.completion)}: {meaning}"
    for name, end in offer.orders.items() if len(offer.orders) > 1 else ():
        yield "", f"{name} at {moment(shop, end)}"
