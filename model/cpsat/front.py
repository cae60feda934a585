"""Proves a whole front of any number of measures.

Any further point must lie in a *box*: below one of the front's inner corners in every measure. CP-SAT shows each box
to be empty, or finds the point in it that is least in one measure, which leaves smaller boxes. These corners are the
local upper bounds of Klamroth, Lacour and Vanderpooten (2015).
"""

import math
import time
from collections.abc import Mapping, Sequence
from operator import le, lt

from agvshop.model.cpsat.tasks import PROVING, ObjectiveModel, Verdict, build, portfolio, run_cpsat
from agvshop.model.stages import CPSAT_RANGE, horizon_of, relaxed_within
from agvshop.runtime.plans.plan import Plan, totals_of
from agvshop.runtime.plans.timing import earliest_times
from agvshop.runtime.problem.problem import Problem
from agvshop.runtime.run.child import Send
from agvshop.runtime.run.findings import Effort

Corner = tuple[float, ...]  # the cost of each measure, or infinity


class FrontProof:
    """It sends plans, and at last True if they are the whole front. `least` has a bound for each measure."""

    def __init__(self, problem: Problem, least: Mapping[str, float], known: Sequence[Plan], send: Send) -> None:
        # The makespan comes last, and is only ever held: that shortens the horizon.
        measures = sorted(least, key=lambda measure: measure == "makespan")
        self._problem, self._send, self._holds_makespan = problem, send, "makespan" in measures
        self._sides = [problem.with_objective({measure: 1}) for measure in measures]
        self._least = [side.costs.to_cost(least[name]) for side, name in zip(self._sides, measures, strict=True)]
        self._horizon = horizon_of(problem, None)
        self._boxes: list[Corner] = [(math.inf,) * len(measures)]
        self._empty: list[Corner] = []
        self._plans: dict[Corner, Plan] = {}
        for plan in known:
            self._add(plan)

    def prove(self, effort: Effort, patience: float) -> None:
        """No question may take more seconds than `patience`."""
        if relaxed_within(CPSAT_RANGE, self._problem, self._horizon).tick != self._problem.tick:
            return
        while (box := max(filter(self._may_hold_more, self._boxes), default=None)) is not None:
            own = effort._replace(deadline=min(effort.deadline, time.time() + patience))
            verdict, found = self._ask(box, [0], own)
            if verdict.is_infeasible and self._plans:
                self._empty.append(box)
            elif verdict.is_optimal and found is not None:
                self._empty.append((found[0], *box[1:]))
                # Without this, the other measures would come down in many small steps.
                self._ask(tuple(cost + 1 for cost in found), range(1, len(box)), own, self._plans[found])
            else:
                return
        self._send(True)

    def _may_hold_more(self, box: Corner) -> bool:
        return all(map(lt, self._least, box)) and not any(all(map(le, box, empty)) for empty in self._empty)

    def _add(self, plan: Plan) -> Corner:
        """Each box that holds the plan gives way to one for each measure in which it could still be beaten."""
        completions, totals = earliest_times(self._problem, plan).completions, totals_of(self._problem, plan)
        costs = tuple(side.costs.total(completions, totals) for side in self._sides)
        self._plans[costs] = plan
        split = [box for box in self._boxes if all(map(lt, costs, box))]
        others = [box for box in self._boxes if box not in split]
        new = {(*box[:side], cost, *box[side + 1 :]) for box in split for side, cost in enumerate(costs)}
        self._boxes = others + [
            box for box in new if not any(box != wider and all(map(le, box, wider)) for wider in (*new, *others))
        ]
        return costs

    def _ask(
        self, box: Corner, minimised: Sequence[int], effort: Effort, start: Plan | None = None
    ) -> tuple[Verdict, Corner | None]:
        """For the least sum of some measures within a box. Also returns the costs of the best plan that was found."""
        horizon = min(self._horizon, box[-1]) if self._holds_makespan else self._horizon
        whole, found = build(self._problem, start, horizon=int(horizon)), []
        measures = [ObjectiveModel(whole.machines, whole.objective.totals, side) for side in self._sides]
        for measure, corner in zip(measures, box, strict=True):
            if corner < math.inf:
                whole.model.add(measure.value < int(corner))
            for variable, value in measure.hint(start, earliest_times(self._problem, start)).items() if start else ():
                if variable is not whole.machines.makespan:
                    whole.model.add_hint(variable, int(value))
        whole.model.minimize(sum(measures[side].value for side in minimised))

        def on_solution(solution: object) -> None:
            found.append(self._add(plan := whole.plan(solution)))
            self._send(plan)

        parameters = PROVING | portfolio(effort.workers, prefers_no_lp=self._problem.transport)
        return run_cpsat(whole.model, effort, on_solution, lambda _: None, **parameters), min(found, default=None)
