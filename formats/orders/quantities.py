"""An order for several pieces: one batch that takes longer, or that many jobs."""

from collections.abc import Sequence
from dataclasses import replace

from agvshop.domain.errors import InputError
from agvshop.domain.job import Job
from agvshop.domain.limits import MAX_OPERATIONS, require_at_most
from agvshop.formats.options import notice


def with_quantities(jobs: Sequence[Job], counts: Sequence[float], how: str) -> list[Job]:
    for job in [job for job, count in zip(jobs, counts, strict=True) if not count][:10]:
        notice("Job %s has a quantity of 0, and is left out.", job.name)
    wanted = [(job, count) for job, count in zip(jobs, counts, strict=True) if count]
    if how == "batch":
        return [_batch(job, count) for job, count in wanted]
    for job, count in wanted:
        if count % 1:
            raise InputError(f"job {job.name} has a quantity of {count}, but copies need a whole number")
    require_at_most(int(sum(count * len(job.operations) for job, count in wanted)), MAX_OPERATIONS, "operations")
    return [
        job if count == 1 else replace(job, name=f"{job.name} #{number}")
        for job, count in wanted
        for number in range(1, int(count) + 1)
    ]


def _batch(job: Job, count: float) -> Job:
    return replace(
        job, operations=[{m: round(time * count, 3) for m, time in times.items()} for times in job.operations]
    )
