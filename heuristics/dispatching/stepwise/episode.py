"""One schedule in the making, and the rules that make its decisions."""

import math
from collections.abc import Callable, Sequence
from numbers import Real

import numpy as np

from agvshop.domain.errors import InputError, quoted, suggestion
from agvshop.domain.shop.job import needs_of
from agvshop.domain.values import THOUSAND
from agvshop.heuristics.dispatching.dispatcher import Dispatcher
from agvshop.heuristics.dispatching.rule import DispatchWeights
from agvshop.heuristics.dispatching.stepwise.candidates import (
    ASK,
    CANDIDATE,
    DECISIONS,
    FEATURES,
    NAMED_RULES,
    RANDOM,
    Candidate,
    Facts,
)
from agvshop.heuristics.dispatching.stepwise.loop import NO_ROW, PENDING, Stepper, advance
from agvshop.heuristics.kernel.arrays import Floats, Records
from agvshop.heuristics.kernel.events import EVENT, Events
from agvshop.heuristics.kernel.randomness import new_random
from agvshop.heuristics.kernel.simulator import Simulator, Variant
from agvshop.heuristics.kernel.timing import trace_charges
from agvshop.runtime.plans.plan import Plan
from agvshop.runtime.problem.problem import Problem
from agvshop.runtime.problem.support import require_supported
from agvshop.runtime.run.compiling import Bundles, sample_problem

DispatchRule = str | Callable[[Candidate], float]
# Under these, each queue's price is just its earliest start. Nothing may be divided by zero.
NO_WEIGHTS = DispatchWeights(*[0.0] * len(DispatchWeights._fields))._replace(uncertainty=1.0)
NOT_TIMES = ("operations_left", "weight", "battery", "charges", "is_trip")


def valid_rule(rule: object, decision: str) -> int:
    """Its number for the compiled loop."""
    names = NAMED_RULES[decision] | {"random": RANDOM}
    if callable(rule):
        return ASK
    if not isinstance(rule, str) or rule.lower() not in names:
        hint = suggestion(str(rule), names)
        raise InputError(f"there is no {decision} rule {quoted(rule)}{hint}; choose from {', '.join(names)}")
    return names[rule.lower()]


class DispatchSetting:
    """All that the episodes of one problem share."""

    def __init__(self, problem: Problem) -> None:
        require_supported(problem, Variant.ALL_RULES.value, "the learning environment")
        # One variant serves every shop, since a further one would cost the user a compilation.
        self.problem, self.simulator = problem, Simulator(problem, Variant.ALL_RULES)
        self.dispatcher, self.shop = Dispatcher(self.simulator), self.simulator.shop
        self.tick = problem.tick / THOUSAND
        self.scales = np.array([1 if name in NOT_TIMES else self.tick for name in FEATURES])
        self.scales[FEATURES.index("energy")] *= problem.powers.unit / THOUSAND
        self.resources = [*problem.shop.machines, None, *(vehicle.name for vehicle in problem.shop.fleet.members)]
        self.is_operation = np.array([not step.is_unload for step in problem.steps])
        from_here = np.append(np.cumsum(self.is_operation[::-1])[::-1], 0)
        self.operations_left = np.repeat(from_here[:-1] - from_here[self.shop.first_step[1:]][self.shop.job_of], 2)
        self.due, self.weight = self._dates_and_weights()

    def _dates_and_weights(self) -> tuple[Floats, Floats]:
        shop = self.problem.shop
        due = {job.name: math.inf if job.due is None else job.due / self.tick for job in shop.jobs}
        weight = {job.name: job.weight for job in shop.jobs}
        for job, need in needs_of(reversed(shop.parts_first)):
            due[need.job], weight[need.job] = min(due[need.job], due[job.name]), max(weight[need.job], weight[job.name])
        dates = np.array([*due.values()])
        after_all = dates[np.isfinite(dates)].max(initial=0) + self.simulator.work_left.max() + 1
        return np.minimum(dates, after_all), np.array([*weight.values()], float)


class Episode:
    """`rules` has one for the job, the machine and the vehicle. The caller makes the decisions whose rule is None."""

    def __init__(
        self, scene: DispatchSetting, rules: Sequence[DispatchRule | None], seed: int, may_wait: bool = False
    ) -> None:
        shop, dispatcher = scene.shop, scene.dispatcher
        self.scene, self._rules = scene, rules
        # A choice of a machine narrows a step's options, so each episode needs its own.
        first, stop = shop.first_option[:-1].copy(), shop.first_option[1:].copy()
        guidance = dispatcher.guidance._replace(first_option=first, stop_option=stop)
        queues = dispatcher.queues_at(dispatcher.beginning(), scene.simulator.event_count, NO_WEIGHTS, guidance)
        queues.counts["holds_for_route"] = True
        self.stepper = Stepper(
            queues,
            scene.simulator.all_rules,
            Facts(scene.due, scene.weight, scene.operations_left, np.zeros(len(scene.resources), np.int64)),
            np.array(
                [ASK if rule is None else valid_rule(rule, name) for rule, name in zip(rules, DECISIONS, strict=True)]
            ),
            bool(may_wait),
            np.argsort(scene.simulator.releases, kind="stable"),
            new_random(seed),
            np.zeros(max(shop.jobs, shop.machines, 2 * shop.vehicles), CANDIDATE),
            np.zeros(1, PENDING),
        )
        self.kind = self.count = self.now = self.cost = self.makespan = 0

    @property
    def rows(self) -> Records:
        """The candidates of the pending decision. There are none once the schedule is complete."""
        return self.stepper.rows[: self.count]

    @property
    def events(self) -> Events:
        return self.stepper.queues.events[: self.stepper.queues.counts["events"][0]]

    def features(self) -> Floats:
        """Of the candidates, in the shop's units."""
        table = self.rows.view(np.float64).reshape(self.count, len(CANDIDATE.names or ()))
        return table[:, : len(FEATURES)] * self.scene.scales  # type: ignore[no-any-return]

    def go_on(self, row: int = NO_ROW, should_stop: Callable[[], bool] = lambda: False) -> bool:
        """Take a candidate, and go on to the caller's next decision or the end. Returns False if it was stopped."""
        while not should_stop():
            has_arrived, row = advance(self.stepper, row), NO_ROW
            self.kind, _, self.count, self.now, _, self.cost, self.makespan = self.stepper.pending.item()
            if has_arrived:
                if not self.count or not callable(rule := self._rules[self.kind]):
                    return True
                row = self.best_row([self._priority(rule, candidate) for candidate in self._candidates()])
        return False

    def best_row(self, priorities: Sequence[float]) -> int:
        """With ties broken as under the compiled rules."""
        return int(np.lexsort((self.rows["action"], self.rows["ready"], self.rows["start"], np.array(priorities)))[0])

    def _candidates(self) -> list[Candidate]:
        jobs, resources = self.scene.problem.shop.jobs, self.scene.resources
        rows = zip(self.features().round(9).tolist(), self.rows[["job", "resource"]].tolist(), strict=True)
        return [Candidate(*numbers, jobs[int(job)].name, resources[int(resource)]) for numbers, (job, resource) in rows]  # type: ignore[call-arg]

    def _priority(self, rule: Callable[[Candidate], float], candidate: Candidate) -> float:
        if not isinstance(value := rule(candidate), Real | np.bool_) or math.isnan(value):
            raise InputError(
                f"the {DECISIONS[self.kind]} rule must return a number, but gave {quoted(value)} for {candidate.job}"
            )
        return float(value)

    def plan(self) -> Plan:
        return self.scene.simulator.plan_of(self.events)


def _exercise_rules() -> None:
    Episode(DispatchSetting(sample_problem()), ["random"] * 3, 0).go_on()


def _exercise_plans() -> None:
    """Those of a shop with limited plugs need a kernel of their own."""
    simulator = DispatchSetting(sample_problem()).simulator
    trace_charges(
        simulator.shop, simulator.all_rules, simulator.first_state, np.zeros(0, EVENT), *np.zeros((2, 0), np.int64)
    )


EPISODES: Bundles = {"the dispatching rules": [_exercise_rules, _exercise_plans]}
