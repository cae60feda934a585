"""What planning again has changed."""

from collections.abc import Iterator, Sequence

from agvshop.domain.result import Result
from agvshop.domain.values import format_time
from agvshop.views.times import moment, objective_name

NAMES_SHOWN = 10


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
            _some([f"{b.machine} from {moment(shop, b.start)} to {moment(shop, b.end)}" for b in changes.down]),
        )
    if changes.retired:
        yield "Retired", _some(changes.retired)
    if changes.done_again:
        yield "Done again", _some([f"operation {number} of {job}" for job, number in changes.done_again])
    value, delayed = result.objective or 0, changes.delayed_objective
    gain = f"{1 - value / delayed:.1%} better than" if 0 < delayed > value else "the same as"
    yield "Gain", f"{objective_name(shop)} {format_time(value)}, {gain} delaying the old plan ({format_time(delayed)})"
    yield "Moved", f"{changes.moved or 'no'} operation{'s' * (changes.moved > 1)} to another machine"
    if any(job.due is not None for job in shop.jobs):
        yield "Newly late", _some(changes.newly_late) or "none"


def _some(names: Sequence[str]) -> str:
    more = f", and {len(names) - NAMES_SHOWN} more" if len(names) > NAMES_SHOWN else ""
    return ", ".join(names[:NAMES_SHOWN]) + more
