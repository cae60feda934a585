"""Release, due date, weight, family and place of each job: as columns of its operations, or on a sheet Jobs."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

from agvshop.domain.errors import InputError, quoted, suggestion
from agvshop.domain.job import Job
from agvshop.domain.limits import MAX_WEIGHT
from agvshop.domain.values import valid_factor, valid_time
from agvshop.formats.options import notice
from agvshop.formats.orders.crews import Crews
from agvshop.formats.orders.powers import power_in
from agvshop.formats.orders.quantities import with_quantities
from agvshop.formats.orders.timeline import Dated, Timeline
from agvshop.formats.tables.body import passes_over_remark
from agvshop.formats.tables.headings import JOB, ORDER_HEADINGS
from agvshop.formats.tables.records import Record
from agvshop.formats.tables.table import match_name

JOB_HEADINGS = {"job": f"{JOB} name id"} | ORDER_HEADINGS
OperationRecords = Mapping[str, Sequence[Sequence[Record]]]  # by job, and then for each of its operations


def job_dates(by_operation: OperationRecords, listed: Sequence[Record]) -> Iterator[Dated]:
    for record in [*listed, *(record for job in by_operation.values() for records in job for record in records)]:
        yield from ((record, role) for role in ("release", "due") if role in record.columns)


def with_orders(
    jobs: Sequence[Job],
    by_operation: OperationRecords,
    listed: Sequence[Record],
    timeline: Timeline,
    quantity: str | None,
) -> list[Job]:
    own: dict[str, list[Record]] = {job.name: [] for job in jobs}
    for record in listed:
        record.table.require_value(record.row, record.columns["job"], "a job's name")
        name = record.text("job") if record.text("job") in own else match_name(record.text("job"), own)
        if name is not None:
            own[name].append(record)
        elif not passes_over_remark(record.table, record.row):
            hint = suggestion(record.text("job"), own)
            notice(
                "%s: ignoring the job %s, which has no operations%s.", record.place(), quoted(record.text("job")), hint
            )
    ordered = [_with_order(job, by_operation.get(job.name, ()), own[job.name], timeline) for job in jobs]
    records = {name: [*own[name], *(r for records in by_operation.get(name, ()) for r in records)] for name in own}
    if not (counted := [record for some in records.values() for record in some if record.has("quantity")]):
        if quantity is not None:
            notice("--quantity is ignored, since there is no column of quantities; name it with --columns.")
        return ordered
    if quantity is None:
        choices = "--quantity batch multiplies the times by it, and --quantity copies makes that many jobs"
        notice("The column %s is ignored: %s.", quoted(counted[0].heading("quantity")), choices)
        return ordered
    counts = [_agreed(job, "quantity", records[job.name], timeline) for job in jobs]
    return with_quantities(ordered, [1 if count is None else count for count in counts], quantity)


def with_operation_columns(
    job: Job,
    by_operation: Sequence[Sequence[Record]],
    powers: Sequence[Mapping[str, Record]],
    timeline: Timeline,
    crews: Crews,
) -> Job:
    """An operation's rows must agree on its wait and its crews, but each has its own power."""
    fields: dict[str, Any] = {
        "waits": [_agreed(job, "wait", records, timeline) or 0 for records in by_operation],
        "uses": [_agreed_crews(job, records, crews) for records in by_operation],
        "power": [{m: power for m, record in own.items() if (power := power_in(record)) is not None} for own in powers],
    }
    changes = {name: values for name, values in fields.items() if any(values)}
    return replace(job, **changes) if changes else job


def _agreed_crews(job: Job, records: Sequence[Record], crews: Crews) -> tuple[str, ...]:
    listed = [(record, crews.used_in(record)) for record in records if record.has("uses")]
    for (first, agreed), (record, names) in pairwise(listed):
        if set(names) != set(agreed):
            with record.at("uses"):
                raise InputError(
                    f"this operation of job {job.name} uses {quoted(first.text('uses'))} in {first.place()}; "
                    "give a crew that only one machine needs on the sheet Machines"
                )
    return listed[0][1] if listed else ()


def _with_order(job: Job, by_operation: Sequence[Sequence[Record]], listed: list[Record], timeline: Timeline) -> Job:
    records = [*listed, *(record for records in by_operation for record in records)]
    fields = {role: _agreed(job, role, records, timeline) for role in ("release", "due", "weight", "at")}
    if (fields["release"] or 0) < 0:
        notice("Some jobs were released before time 0, and count as released at 0.")
        fields["release"] = 0
    families = [_agreed(job, "family", records, timeline) for records in by_operation]
    usual = _agreed(job, "family", listed, timeline)
    if not listed and families and not any(families[1:]):  # typed once, on the job's first row
        usual = families[0]
    fields["family"] = [family or usual for family in families] if any(families) else usual
    changes = {role: value for role, value in fields.items() if value is not None}
    return replace(job, **changes) if changes else job


def _agreed(job: Job, role: str, records: Sequence[Record], timeline: Timeline) -> Any:
    """The value that all these rows give, where they give one."""
    agreed, source = None, None
    for record in records:
        if record.text(role) and (source is None or record.text(role) != source.text(role)):
            value = _value(record, role, timeline)
            if source is not None and value not in (None, agreed):
                with record.at(role):
                    raise InputError(
                        f"job {job.name} already has {quoted(source.text(role))} here, in {source.place()}; "
                        f"make them agree, or leave the column out with --columns {role}=none"
                    )
            agreed, source = (agreed, source) if value is None else (value, record)
    return agreed


def _value(record: Record, role: str, timeline: Timeline) -> Any:
    if role in ("release", "due"):
        return timeline.moment(record, role, f"the {role} date", is_end=role == "due")
    if not record.has(role):
        return None
    if role == "wait":
        return timeline.duration(record, role, "the wait")
    if role == "quantity":
        number = record.number(role, "a quantity")
        with record.at(role):
            return valid_time(number, "the quantity")
    record.table.require_value(record.row, record.columns[role], f"the {role}")
    if role != "weight":
        return record.name(role, "a family" if role == "family" else "a place")
    if not record.row.is_number(record.columns[role]):
        notice("%s: ignoring the weight %s, which is no number.", record.place(role), quoted(record.text(role)))
        return None
    number = record.number(role, "a weight")
    with record.at(role):
        return valid_factor(number, "the weight", MAX_WEIGHT)
