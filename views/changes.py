"""How a running shop stands, and what planning again has changed."""

from collections.abc import Iterator

from agvshop.domain.changes import Assumptions, Replanning
from agvshop.domain.errors import counted, listed
from agvshop.domain.result import Result
from agvshop.domain.values import format_time
from agvshop.views.times import duration, moment, objective_name
from agvshop.views.usage import breakdowns_of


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
        cancelled = f": {listed(history.cancelled)}" * bool(history.cancelled)
        counts = f"{len(gone) - len(history.cancelled):,} complete, {len(history.cancelled):,} cancelled"
        yield "Gone", f"{counted(len(gone), 'job')} that the shop no longer has, {counts}{cancelled}"


def _reported(result: Result, changes: Replanning) -> Iterator[tuple[str, str]]:
    operations, assumed = len({report.key for report in changes.reports}), changes.assumed or Assumptions()
    vehicles = sum(report.made >= result.now for report in changes.vehicle_reports)
    yield "Reported", counted(operations, "operation") + f", {counted(vehicles, 'vehicle')}" * bool(vehicles)
    guesses = [
        f"{counted(assumed.as_planned, 'operation')} went as planned",
        assumed.shifted and f"{assumed.shifted:,} at other times",
        assumed.not_begun and f"{assumed.not_begun:,} could not begin yet",
    ]
    trips = f"; the times of {counted(assumed.trips, 'trip')}" * bool(assumed.trips)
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
