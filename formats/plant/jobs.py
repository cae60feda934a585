"""An order for some pieces of a routing, and the job that it becomes."""

from collections.abc import Sequence
from dataclasses import dataclass

from agvshop.domain.errors import InputError
from agvshop.domain.job import Job, Need
from agvshop.formats.plant.routings import Routing, Step
from agvshop.formats.tables.records import Record
from agvshop.formats.tables.units import whole_thousandths


@dataclass(frozen=True)
class Order:
    """A part that is made has one too."""

    name: str
    routing: Routing
    product: str | None = None
    quantity: float = 1
    release: float = 0
    due: float | None = None
    weight: float = 1
    family: str | None = None  # of the operations that have none of their own
    at: str | None = None
    needs: Sequence[Need] = ()
    records: Sequence[Record] = ()  # its rows among the orders

    def job(self) -> Job:
        steps = self.routing.steps
        uses, waits, power = zip(*((step.uses, step.wait, step.power) for step in steps), strict=True)
        return Job(
            self.name,
            [self._times(step) for step in steps],
            self.release,
            self.due,
            self.weight,
            [step.family or self.family for step in steps],
            self.at,
            self.needs,
            *(own if any(own) else () for own in (uses, waits, power)),
        )

    def _times(self, step: Step) -> dict[str, float]:
        """Only the sum is rounded."""
        times = {}
        for machine, ((per_lot, per_piece), record) in step.choices.items():
            try:
                times[machine] = whole_thousandths(per_lot + (per_piece and self.quantity * per_piece), "its time")
            except InputError as error:
                raise record.error(f"for job {self.name} on {machine}, {error}") from None
        return times
