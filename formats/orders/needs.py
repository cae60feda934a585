"""The sheet Needs, with a row for each job that another needs."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

from agvshop.domain.errors import InputError, quoted, suggestion
from agvshop.domain.job import Job, Need
from agvshop.formats.tables.headings import OPERATION
from agvshop.formats.tables.records import Record
from agvshop.formats.tables.table import match_name

NEED_HEADINGS = {
    "needs": "needs need part needsjob benötigt teil 需要 零件",
    "job": "job order product assembly auftrag 工件 订单",
    "operation": f"{OPERATION} foroperation",
    "carried": "carried gebracht 运送",
}
Labels = Mapping[str, Sequence[str | float]]  # by job: what the table calls each of its operations


def with_needs(jobs: Sequence[Job], records: Sequence[Record], labels: Labels) -> list[Job]:
    by_name, needs = {job.name: job for job in jobs}, defaultdict(list)
    for record in records:
        job, part = (_job_in(record, role, by_name) for role in ("job", "needs"))
        operation = _operation_in(record, job, labels) if record.has("operation") else 1
        needs[job.name].append(Need(part.name, operation, record.has("carried") and record.flag("carried")))
    return [replace(job, needs=needs[job.name]) if job.name in needs else job for job in jobs]


def _job_in(record: Record, role: str, jobs: Mapping[str, Job]) -> Job:
    text = record.name(role, "a job's name")
    with record.at(role):
        if (name := text if text in jobs else match_name(text, jobs)) is None:
            raise InputError(f"there is no job {quoted(text)}{suggestion(text, jobs)}")
    return jobs[name]


def _operation_in(record: Record, job: Job, labels: Labels) -> int:
    own = list(labels.get(job.name) or range(1, len(job.operations) + 1))
    is_number = record.row.is_number(record.columns["operation"])
    label = record.number("operation", "an operation") if is_number else record.name("operation", "an operation")
    with record.at("operation"):
        if own.count(label) != 1:
            amount = "several operations" if label in own else "no operation"
            raise InputError(f"job {job.name} has {amount} {quoted(record.text('operation'))}")
    return own.index(label) + 1
