"""Operations with all the rules of machines, in CP-SAT. Alone, this is the unlimited-fleet relaxation."""

from typing import Any

from ortools.sat.python.cp_model import IntVar

from agvshop.model.cpsat.calendars import CalendarModel
from agvshop.model.cpsat.crews import add_crews
from agvshop.model.cpsat.operations import OperationModel
from agvshop.model.cpsat.setups import SetupModel
from agvshop.model.trips import queues_by_time
from agvshop.model.windows import Windows
from agvshop.runtime.plan import Plan, Times
from agvshop.runtime.problem import Problem
from agvshop.runtime.sharing import with_crews


class MachineModel(OperationModel):
    def __init__(self, problem: Problem, windows: Windows, horizon: int) -> None:
        super().__init__(problem, windows, horizon)
        self.calendars = CalendarModel(self)
        self.setups = SetupModel(self, self.calendars)
        add_crews(self, self.calendars)

    def energy(self) -> Any:
        """Rule (22): that of the operations and the set-ups, above idling."""
        powers, steps = self.problem.powers, zip(self.problem.steps, self.chosen, strict=True)
        working = sum(powers.energy_of(step, place) * x for step, chosen in steps for place, x in chosen.items())
        return working + sum(powers.machines[machine] * time for machine, time in self.setups.times.items())

    def hint(self, plan: Plan, times: Times) -> dict[IntVar, int]:
        return super().hint(plan, times) | self.calendars.hint(plan, times) | self.setups.hint(plan)

    def plan(self, solution: Any) -> Plan:
        """With no vehicles yet."""
        places, starts = self.places_and_starts(solution)
        queues = queues_by_time(self.problem, places, starts)
        for machine, queue in self.setups.queues(solution).items():
            queues[machine] = queue
        return with_crews(self.problem, Plan(places, queues, [], {}), starts)
