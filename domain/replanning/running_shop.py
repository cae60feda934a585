"""The kinds of shop and job that only the rest of a running shop has. Solvers take them like any others."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from agvshop.domain.job import Job
from agvshop.domain.shop import InUse, Shop
from agvshop.domain.values import settle


class ProcessedJob(Job):
    """All its operations are behind it, and only its last trip may be left."""

    LEAST_OPERATIONS = 0


@dataclass(frozen=True, init=False, repr=False)
class RunningShop(Shop):
    """At time 0 some members of its crews, some plugs and some lanes are in use, each until a given moment."""

    busy: InUse

    def __init__(self, jobs: Sequence[Job], *, busy: InUse, **fields: Any) -> None:
        settle(self, busy=busy)
        super().__init__(jobs, **fields)

    @property
    def in_use(self) -> InUse:
        return self.busy

    def _require_measurable(self) -> None:
        """Its objective is the whole shop's, though the jobs with due dates or powers may all be complete."""
