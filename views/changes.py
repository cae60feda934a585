"""What planning again has changed."""

from collections import Counter
from collections.abc import Iterator

from agvshop.domain.changes import Assumptions, Replanning
from agvshop.domain.errors import counted, listed
from agvshop.domain.result import Result
from agvshop.domain.values import format_time
from agvshop.views.times import moment, objective_name


def change_rows(result: Result) -> Iterator[tuple[str, str]]:
    shop, changes = result.shop, result.replanning
    if result.schedule is None or not result.schedule.replanned_at:
        return
    at = moment(shop, max(result.schedule.replanned_at))
    yield "Replanned", f"at {at}; the bound and the status hold for plans with this past"
    if changes is None:
        return
    if changes.down:
        yield (
            "Down",
            listed([f"{b.machine} from {moment(shop, b.start)} to {moment(shop, b.end)}" for b in changes.down]),
        )
    if retired := [name for name in changes.retired if name not in changes.stand_ins]:
        yield "Retired", listed(retired)
    if changes.assumed is not None:
        yield from _reported(changes, changes.assumed, max(result.schedule.replanned_at))
    if changes.done_again:
        yield "Done again", listed([f"operation {number} of {job}" for job, number in changes.done_again])
    value, delayed = result.objective or 0, changes.delayed_objective
    gain = f"{1 - value / delayed:.1%} better than" if 0 < delayed > value else "the same as"
    yield "Gain", f"{objective_name(shop)} {format_time(value)}, {gain} delaying the old plan ({format_time(delayed)})"
    yield "Moved", f"{changes.moved or 'no'} operation{'s' * (changes.moved > 1)} to another machine"
    if any(job.due is not None for job in shop.jobs):
        yield "Newly late", listed(changes.newly_late) or "none"


def _reported(changes: Replanning, assumed: Assumptions, at: float) -> Iterator[tuple[str, str]]:
    states = Counter(
        "not begun" if r.is_waiting else "ended" if r.end is not None else "begun" if r.has_begun else "on a machine"
        for r in changes.reports
    )
    operations = counted(len(changes.reports), "operation")
    operations += f" ({', '.join(f'{count:,} {state}' for state, count in states.items())})" * bool(states)
    vehicles = sum(report.made == at for report in changes.vehicle_reports)
    yield "Reported", operations + f", {counted(vehicles, 'vehicle')}" * bool(vehicles)
    guesses = [
        f"{counted(assumed.as_planned, 'operation')} went as planned",
        assumed.shifted and f"{assumed.shifted:,} at other times",
        assumed.not_begun and f"{assumed.not_begun:,} could not begin yet",
    ]
    trips = f"; the times of {counted(assumed.trips, 'trip')}" * bool(assumed.trips)
    yield "Assumed", ", ".join(guess for guess in guesses if guess) + trips
    if changes.stand_ins:
        yield "Stand-ins", f"{listed(changes.stand_ins)}, for past moves that do not fit the reports otherwise"
