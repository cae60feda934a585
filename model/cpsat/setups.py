"""Rule (14) in CP-SAT: a circuit through each machine's operations, since only direct successors need a set-up."""

from typing import Any

from ortools.sat.python.cp_model import IntVar

from agvshop.model.cpsat.calendars import CalendarModel
from agvshop.model.cpsat.operations import OperationModel
from agvshop.model.trips import follow_chains, may_follow
from agvshop.runtime.plan import Plan, setups_of

Arc = tuple[int | None, int | None]  # None stands before the first operation, and after the last.


class SetupModel:
    def __init__(self, machines: OperationModel, calendars: CalendarModel) -> None:
        self.calendars = calendars
        self.machines, self.problem, self.model = machines, machines.problem, machines.model
        self.arcs: dict[int, dict[Arc, IntVar]] = {}
        self.times: dict[int, Any] = {}  # each machine's sum
        for machine in self.problem.setups:
            if steps := self.problem.eligible[machine]:
                self._add_machine(machine, steps)

    def _add_machine(self, machine: int, steps: list[int]) -> None:
        machines, problem = self.machines, self.problem
        pairs: list[Arc] = [(None, None), *((None, step) for step in steps), *((step, None) for step in steps)]
        pairs += [(i, j) for i in steps for j in steps if may_follow(problem, machine, i, j)]
        self.arcs[machine] = arcs = {arc: machines.boolean() for arc in pairs}
        node = {step: number for number, step in enumerate([None, *steps])}
        skips = [(node[step], node[step], ~machines.chosen[step][machine]) for step in steps]
        self.model.add_circuit([*((node[i], node[j], literal) for (i, j), literal in arcs.items()), *skips])
        for step in steps:
            self.model.add_implication(arcs[None, None], ~machines.chosen[step][machine])

        start = {step: self.calendars.open_time_at_start(step, machine) for step in steps}
        setup_time = 0
        for (i, j), literal in arcs.items():
            if j is not None:
                free = 0 if i is None else start[i] + problem.steps[i].times[machine]
                self.model.add(start[j] >= free + problem.setup(machine, i, j)).only_enforce_if(literal)
                setup_time += problem.setup(machine, i, j) * literal  # type: ignore[assignment]
        load = sum(problem.steps[step].times[machine] * machines.chosen[step][machine] for step in steps)
        self.model.add(load + setup_time <= machines.makespan)  # Redundant, for the linear relaxation.
        self.times[machine] = setup_time

    def hint(self, plan: Plan) -> dict[IntVar, int]:
        taken: set[tuple[int, int | None, int | None]] = {setup[:3] for setup in setups_of(self.problem, plan)}
        taken |= {(machine, queue[-1] if queue else None, None) for machine, queue in enumerate(plan.queues)}
        return {x: (machine, *arc) in taken for machine, arcs in self.arcs.items() for arc, x in arcs.items()}

    def queues(self, solution: Any) -> dict[int, list[int]]:
        """Times alone would not tell the order of operations of no length."""
        queues = {}
        for machine, arcs in self.arcs.items():
            taken = [(i, j) for (i, j), literal in arcs.items() if j is not None and solution.value(literal)]
            chains = follow_chains((j for i, j in taken if i is None), {i: j for i, j in taken if i is not None})
            queues[machine] = chains[0] if chains else []
        return queues
