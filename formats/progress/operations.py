"""What the rows of a floor report say of operations."""

from collections.abc import Iterator, Mapping, Sequence

import msgspec

from agvshop.domain.errors import InputError, listed, quoted
from agvshop.domain.job import Job
from agvshop.domain.replanning.situation import Situation
from agvshop.domain.reports import OperationReport
from agvshop.domain.schedule import Operation
from agvshop.domain.values import later_by
from agvshop.formats.notices import notice
from agvshop.formats.plant.moments import is_time_of_day, nearest_time_of_day
from agvshop.formats.plant.timeline import NO_DATE, Timeline
from agvshop.formats.tables.dates import SERIALS
from agvshop.formats.tables.names import Names, as_key
from agvshop.formats.tables.records import Record

FACTS = ("machine", "start", "end", "remaining")


class OperationRows:
    def __init__(self, situation: Situation) -> None:
        self._now, self._shop = situation, situation.shop
        self._jobs, self._machines = Names(job.name for job in self._shop.jobs), Names(self._shop.machines)
        self._plan = {(o.job, o.operation): o for o in situation.plan.operations}
        self._reports: dict[tuple[str, int], OperationReport] = {}

    def add(self, record: Record, timeline: Timeline, labels: Mapping[str, Sequence[str | float]]) -> None:
        """An operation may have several rows, such as one for its start and one for its end."""
        job = self._shop.job(known_name(record, "job", "job", self._jobs))
        number = _number(record, job, labels.get(job.name))
        machine = known_name(record, "machine", "machine", self._machines) if record.has("machine") else None
        planned = self._plan.get((job.name, number))
        start, end = (self._moment(record, role, timeline, planned) for role in ("start", "end"))
        remaining = timeline.duration(record, "remaining", "the time remaining") if record.has("remaining") else None
        # A table with only machines says nothing of times. In any other, a row with no times says that there are none.
        has_times = record.of.columns.keys() & {"start", "end"} or "machine" not in record.of.columns
        is_waiting = bool(has_times) and (start, end, remaining) == (None, None, None)
        with record.at():
            own = OperationReport(job.name, number, self._now.at, machine, start, end, remaining, is_waiting)
        own = msgspec.structs.replace(own, source=record.place())
        self._reports[own.key] = _joined(self._reports[own.key], own) if own.key in self._reports else own

    def reports(self) -> Iterator[OperationReport]:
        begun = {report.key for report in self._now.events.reports if report.has_begun}
        for report in self._reports.values():
            if report.start is None and report.is_running and report.key not in begun and self._is_all_left(report):
                report = msgspec.structs.replace(report, is_waiting=True)
            yield report

    def _is_all_left(self, report: OperationReport) -> bool:
        """Exports often give the whole time as remaining for what has not begun. More than that may be an overrun."""
        planned, times = self._plan.get(report.key), self._shop.job(report.job).operations[report.operation - 1]
        time = times.get(report.machine or (planned.machine if planned else ""), min(times.values()))
        is_due = planned is not None and planned.start < self._now.at
        return report.remaining == time or ((report.remaining or 0) > time and not is_due)

    def _moment(self, record: Record, role: str, timeline: Timeline, planned: Operation | None) -> float | None:
        if not record.has(role) or NO_DATE.fullmatch(text := record.text(role)):
            return None
        clock, at = self._shop.clock, self._now.at
        if not record.is_number(role) and clock is None:
            raise record.error(f"expected a number, since the shop has no clock, but found {quoted(text)}", role)
        if clock is not None and not record.is_number(role) and is_time_of_day(text):
            with record.at(role):
                moment: float | None = nearest_time_of_day(clock, text, at)
        elif record.is_number(role) or any(character.isdigit() for character in text):
            moment = timeline.moment(record, role, f"the {role}")
        else:
            moment = None
        if moment is None:
            raise record.error(f"expected a number, a date or a time of day, but found {quoted(text)}", role)
        if moment < 0 and role == "start":
            notice("A start before the plan's time 0 is taken as 0.")
        elif moment < 0:
            raise record.error(f"{quoted(text)} is before the plan begins", role)
        if moment <= at:
            return max(0, moment)
        if planned is not None and abs(later_by(moment, -getattr(planned, role))) <= self._precision:
            notice("Times after the moment of replanning that only repeat the plan are passed over.")
            return None
        advice = "for an operation that is still running, give the time remaining"
        advice = advice if role == "end" else "for an operation that has not begun, leave its times blank"
        if clock is not None and record.is_number(role) and SERIALS[0] <= moment <= SERIALS[1]:
            advice = "if it is the serial number of a date, give --dates serial"
        raise record.error(f"the {role}, {quoted(text)}, is after the moment of replanning; {advice}", role)

    @property
    def _precision(self) -> float:
        """Work lists give dates to the second."""
        return {"second": 1, "minute": 0.017}.get(self._shop.clock.unit, 0.001) if self._shop.clock else 0


def known_name(record: Record, role: str, thing: str, names: Names) -> str:
    text = record.name(role, f"a {thing}'s name")
    if (name := names.find(text)) is None:
        hint = names.hint(text) or f"; the shop has {listed(names) or 'none'}"
        raise record.error(f"there is no {thing} {quoted(text)}{hint}", role)
    return name


def _number(record: Record, job: Job, labels: Sequence[str | float] | None) -> int:
    """Its place in its job, from 1; or with the plant's routings at hand, what they call it."""
    if labels is not None:
        keys = [as_key(label if isinstance(label, str) else f"{label:.15g}") for label in labels]
        text = record.name("operation", "an operation")
        spellings = [as_key(text), as_key(text).lstrip("0") or "0"]
        if found := [keys.index(key) + 1 for key in spellings if key in keys[: len(job.operations)]]:
            return found[0]
        raise record.error(f"the routing of job {job.name} has no {quoted(text)}, but {listed(keys)}", "operation")
    number = record.whole_number("operation", "the operation's number")
    if number > len(job.operations):
        raise record.error(
            f"job {job.name} has no operation {number}: its operations count from 1 to {len(job.operations)}. For the "
            "routings' own sequence numbers, name this table as [progress] in the plant's map",
            "operation",
        )
    return number


def _joined(first: OperationReport, second: OperationReport) -> OperationReport:
    source, facts = f"{first.source}; {second.source}", {}
    try:
        for name in FACTS:
            one, other = getattr(first, name), getattr(second, name)
            if None not in (one, other) and one != other:
                raise InputError(f"they differ in the {name} of {first.subject}")
            facts[name] = other if one is None else one
        if (first.is_waiting and second.has_begun) or (second.is_waiting and first.has_begun):
            raise InputError(f"by one of them {first.subject} has begun, and by the other it has not")
        is_waiting = first.is_waiting or second.is_waiting
        return OperationReport(*first.key, first.made, **facts, is_waiting=is_waiting, source=source)
    except InputError as error:
        raise InputError(f"these reports cannot all be true: {source}: {error}") from None
