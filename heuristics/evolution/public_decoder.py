"""The paper's decoder for methods written in plain Python."""

from collections.abc import Sequence

import numpy as np

from agvshop.domain.errors import InputError
from agvshop.domain.schedule import Schedule
from agvshop.domain.shop import Shop
from agvshop.heuristics.evolution.decoder import Chromosome, decode_in_full, new_decoding, new_dispatch, plan_of
from agvshop.heuristics.evolution.hgwoa import Hgwoa
from agvshop.heuristics.kernel.arrays import indices, options_at, shop_arrays
from agvshop.heuristics.kernel.objective import Score
from agvshop.heuristics.kernel.packing import rules_of
from agvshop.runtime.horizon import problem_of
from agvshop.runtime.schedules import to_schedule


class Decoder:
    """Turns the paper's two vectors into values and schedules. Use one decoder for each thread.

    An order is any rearrangement of `jobs`: each job's number, from 0, once for each of its operations and
    once more for its trip to the unload station, or to the job that it is carried into. A turn that comes before
    its parts are complete is put off until they are. `machines` names a machine for each operation, job by job,
    out of those in `eligible`.
    """

    def __init__(self, shop: Shop) -> None:
        self.prepare()
        self._problem = problem = problem_of(shop)
        self._shop = shop_arrays(problem)
        self._decoding = new_decoding(problem, self._shop, rules_of(problem, self._shop))
        self._dispatch = new_dispatch(self._shop)
        self._operations = np.flatnonzero([not step.is_unload for step in problem.steps])
        self._places = indices([next(iter(step.times)) for step in problem.steps])
        self.jobs = [step.job for step in problem.steps]
        self.eligible = [list(times) for job in shop.jobs for times in job.operations]

    @staticmethod
    def prepare() -> None:
        """Compile the decoder now. Call this from a method's own `prepare`, to keep that off its clock."""
        Hgwoa().prepare()

    def makespan(self, order: Sequence[int], machines: Sequence[str]) -> float:
        return self._problem.to_time(self._score(self._chromosome(order, machines)).makespan)

    def objective(self, order: Sequence[int], machines: Sequence[str]) -> float:
        """The value of the shop's objective."""
        return self._problem.costs.to_value(self._score(self._chromosome(order, machines)).cost)

    def schedule(self, order: Sequence[int], machines: Sequence[str]) -> Schedule:
        self._score(genes := self._chromosome(order, machines))
        return to_schedule(self._problem, plan_of(self._problem, self._shop, genes, self._dispatch))

    def _score(self, genes: Chromosome) -> Score:
        return decode_in_full(self._decoding, genes, self._dispatch)

    def _chromosome(self, order: Sequence[int], machines: Sequence[str]) -> Chromosome:
        # Compiled code checks no index, so everything is checked here.
        if sorted(order) != self.jobs:
            raise InputError("the order must be a rearrangement of the decoder's `jobs`")
        if len(machines) != len(self.eligible):
            raise InputError(f"expected a machine for each of {len(self.eligible)} operations, not {len(machines)}")
        for position, (machine, eligible) in enumerate(zip(machines, self.eligible, strict=True)):
            if machine not in eligible:
                raise InputError(f"machines[{position}] is {machine!r}, but must be one of {eligible}")
        self._places[self._operations] = [self._problem.place_index[machine] for machine in machines]
        return Chromosome(indices(order), options_at(self._shop, self._places))
