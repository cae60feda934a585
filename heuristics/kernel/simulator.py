"""The Python side of the kernel: a problem's arrays, and the timing of event lists. Threads may share one."""

from enum import Enum
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from agvshop.domain.shop.job import products_of
from agvshop.domain.shop.rules import PLANTS, Rule
from agvshop.domain.values import Unchanging
from agvshop.heuristics.kernel.arrays import Records, Ticks, needed_events, quickest_times, shop_arrays, typical
from agvshop.heuristics.kernel.events import EVENT, Events, events_of, plan_of
from agvshop.heuristics.kernel.needs import find_latest_starts
from agvshop.heuristics.kernel.packing import rules_of
from agvshop.heuristics.kernel.state import DRIVING, ENERGY, PROCESSING, SETTING_UP, state_size
from agvshop.heuristics.kernel.timing import Score, objective_of, sort_keeping_times, time_and_score, trace_charges
from agvshop.heuristics.kernel.vehicles import plug_queues
from agvshop.runtime.plans.plan import Plan, with_held_resources
from agvshop.runtime.problem.costs import NEVER_DUE, Totals
from agvshop.runtime.problem.problem import Problem
from agvshop.runtime.problem.support import require_supported
from agvshop.runtime.run.run import UNTUNED, Tuning

# The kernel is compiled in three variants, each for some rules. A problem gets the leanest that supports it.


class Variant(Enum):
    PAPER = frozenset({Rule.NO_TRANSPORT})  # Only this one can value a window's edge exactly, by tails.
    PAPER_RESOURCES = frozenset({Rule.NO_TRANSPORT, Rule.DATES, Rule.OBJECTIVE})  # It needs no `rules` either.
    ALL_RULES = PLANTS


def variant_for(problem: Problem) -> Variant:
    require_supported(problem, Variant.ALL_RULES.value, "the search")
    return next(variant for variant in Variant if problem.rules <= variant.value)


# The Python side of the kernel: a problem's arrays, and the timing of event lists. Threads may share one.


class AssemblyParameters(NamedTuple):
    # Only the last of a job's parts holds it up, so each of n parts bears 1 / n ** this of its costs.
    sharing_power: float = 0.5


class Timed(NamedTuple):
    events: Events
    score: Score
    state: Ticks  # after the last event


class Simulator(Unchanging):
    def __init__(self, problem: Problem, variant: Variant | None = None, tuning: Tuning = UNTUNED) -> None:
        self.tuning = tuning  # for the searches that use it
        self.problem, self.variant, self.shop = problem, variant or variant_for(problem), shop_arrays(problem)
        shop, self.all_rules = self.shop, rules_of(problem, self.shop)
        # Kernels are given None where the machines and vehicles are the paper's, and are then compiled without rules.
        self.rules = self.all_rules if self.variant is Variant.ALL_RULES else None
        self.objective = self.all_rules.objective
        self.first_job = state_size(shop, 0) if self.rules is None else self.rules.first_job
        self.first_state = np.delete(self.all_rules.first_state, slice(self.first_job, self.all_rules.first_job))
        self.releases = self.first_state[self.first_job :]
        self.event_count = 2 * shop.steps // shop.stride
        # For each need: the part, and the event that waits for it.
        lasts, self.needing = needed_events(problem)
        self.parts = np.array(shop.job_of[lasts >> 1], np.int64)
        self.quickest = quickest_times(shop)
        places = np.unique([shop.load, *shop.option_place])
        self.usual_drive = typical(shop.travel[np.ix_(places, places)])
        # Every tuned number that is a time is a multiple of this.
        self.unit = max(1.0, typical(self.quickest) + self.usual_drive)

    @cached_property
    def work_left(self) -> Ticks:
        """For each event by its number: about how long its job, and those that need it, take from there on."""
        return self._own_work_left + np.repeat(self.work_after[self.shop.job_of], 2)

    @cached_property
    def _own_work_left(self) -> Ticks:
        shop, times = self.shop, np.zeros(2 * self.shop.steps, np.int64)
        times[::2], times[1::2] = round(self.usual_drive), self.quickest + self.all_rules.waits
        from_here = np.append(np.cumsum(times[::-1])[::-1], 0)
        return from_here[:-1] - np.repeat(from_here[2 * shop.first_step[1:]][shop.job_of], 2)  # type: ignore[no-any-return]

    @cached_property
    def work_after(self) -> Ticks:
        """For each job, the same from its completion on."""
        after = np.zeros(self.shop.jobs, np.int64)
        for part, job, event in self._needs_from_the_top:
            after[part] = max(after[part], self._own_work_left[event] + after[job])
        return after

    @cached_property
    def products(self) -> Ticks:
        """For each job, the number of its product. That may be the job itself."""
        shop = self.problem.shop
        product_of, number = products_of(shop.parts_first), {job.name: index for index, job in enumerate(shop.jobs)}
        return np.array([number[product_of.get(name, name)] for name in number])

    @cached_property
    def _needs_from_the_top(self) -> list[tuple[int, int, int]]:
        """Each part, the job that needs it and its event. A job comes as a part before it comes as one that needs."""
        needs = zip(
            self.parts.tolist(), self.shop.job_of[self.needing >> 1].tolist(), self.needing.tolist(), strict=True
        )
        return sorted(needs, key=lambda need: -self.problem.ranks[need[2] >> 1])

    @cached_property
    def stakes(self) -> Records:
        """Like the objective's jobs, but a part also bears some of the costs of the jobs that need it."""
        jobs, counts = self.objective.jobs, np.bincount(self.shop.job_of[self.needing >> 1], minlength=1)
        stakes = jobs.astype([(name, float) for name in jobs.dtype.names or ()])
        for costs in (stakes[name] for name in ("tardiness", "peak", "late", "flow") if jobs[name].any()):
            for part, job, _ in self._needs_from_the_top:
                costs[part] += costs[job] / counts[job] ** self.tuning[AssemblyParameters].sharing_power
        return stakes

    @cached_property
    def due(self) -> Ticks:
        """For each event by its number: when its `work_left` must be done, less the closed time to sit out."""
        shop, jobs = self.shop, self.objective.jobs
        due = jobs["due"].copy()
        if self.rules is None:
            return np.repeat(due[shop.job_of], 2)
        due[self.parts[(jobs["tardiness"] + jobs["peak"] + jobs["late"])[self.parts] == 0]] = NEVER_DUE
        latest, parts_last = np.zeros(2 * shop.steps, np.int64), np.array(self.problem.parts_first[::-1], np.int64)
        find_latest_starts(shop, self.rules, parts_last, due, round(self.usual_drive), latest)
        return latest + self.work_left

    @property
    def has_tails(self) -> bool:
        return self.variant is Variant.PAPER

    def reweighed(self, problem: Problem) -> Self:
        """For the same problem under other weights."""
        objective = objective_of(problem.costs, self.objective.first_workload, self.objective.stop_workload)
        return self.altered(problem=problem, objective=objective)

    def totals_in(self, state: Ticks) -> Totals:
        busiest = state[self.objective.first_workload : self.objective.stop_workload].max(initial=0)
        return Totals(*map(int, (*state[[DRIVING, SETTING_UP, ENERGY, PROCESSING]], busiest)))

    def time(self, events: Events, start: Ticks | None = None) -> Timed:
        """Records its times in the list. A job that it leaves unfinished counts as complete at its clock."""
        state = (self.first_state if start is None else start).copy()
        return Timed(events, time_and_score(self.shop, self.rules, self.objective, state, events), state)

    def in_order_of_time(self, events: Events) -> Events:
        """Of events that have been timed. They must be timed again before their starts are read."""
        events = events.copy()
        events["slot"] = self.first_job + self.jobs_of(events)
        sort_keeping_times(self.shop, self.rules, events, np.empty_like(self.first_state), np.empty(1, EVENT))
        return events

    def jobs_of(self, events: Events) -> Ticks:
        return np.array(self.shop.job_of[events["number"] >> 1], np.int64)

    def events_of(self, plan: Plan) -> Events:
        return events_of(self.problem, self.shop, plan)

    def plan_of(self, events: Events) -> Plan:
        """Of a whole list that has been timed."""
        plugs, starts = np.zeros((2, self.shop.steps), np.int64)
        if self.rules is not None and any(self.problem.plugs):
            trace_charges(self.shop, self.rules, self.first_state.copy(), events, plugs, starts)
        plan = plan_of(self.shop, events)._replace(plugs=plug_queues(self.shop, plugs, starts))
        works = events[events["number"] % 2 == 1]
        starts[works["number"] >> 1] = works["start"]
        return with_held_resources(self.problem, plan, starts.tolist(), order=(works["number"] >> 1).tolist())
