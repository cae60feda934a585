"""The Python side of the kernel: a problem's arrays, and the timing of event lists. Threads may share one."""

from copy import copy
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from agvshop.heuristics.kernel.arrays import Ticks, quickest_times, shop_arrays, typical
from agvshop.heuristics.kernel.deadlines import find_latest_starts
from agvshop.heuristics.kernel.events import EVENT, Events, events_of, plan_of
from agvshop.heuristics.kernel.objective import Score, objective_of
from agvshop.heuristics.kernel.packing import rules_of
from agvshop.heuristics.kernel.plugs import plug_queues
from agvshop.heuristics.kernel.state import state_size
from agvshop.heuristics.kernel.timing import sort_keeping_times, time_and_score, trace_charges
from agvshop.heuristics.kernel.variants import Variant, variant_for
from agvshop.runtime.plan import Plan
from agvshop.runtime.problem import Problem


class Timed(NamedTuple):
    events: Events
    score: Score
    state: Ticks  # after the last event


class Simulator:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.shop, self.variant = problem, shop_arrays(problem), variant_for(problem)
        shop, self.all_rules = self.shop, rules_of(problem, self.shop)
        # Kernels are given None where the machines and vehicles are the paper's, and are then compiled without rules.
        self.rules = self.all_rules if self.variant is Variant.ALL_RULES else None
        self.objective = self.all_rules.objective
        self.first_job = state_size(shop, 0) if self.rules is None else self.rules.first_job
        self.first_state = np.delete(self.all_rules.first_state, slice(self.first_job, self.all_rules.first_job))
        self.releases = self.first_state[self.first_job :]
        self.event_count = 2 * shop.steps // shop.stride
        self.quickest = quickest_times(shop)
        places = np.unique([shop.load, *shop.option_place])
        self.usual_drive = typical(shop.travel[np.ix_(places, places)])
        # Every tuned number that is a time is a multiple of this.
        self.unit = max(1.0, typical(self.quickest) + self.usual_drive)

    @cached_property
    def work_left(self) -> Ticks:
        """For each event by its number: about how long its job needs from there on, if it never waits."""
        shop, times = self.shop, np.zeros(2 * self.shop.steps, np.int64)
        times[::2], times[1::2] = round(self.usual_drive), self.quickest
        from_here = np.append(np.cumsum(times[::-1])[::-1], 0)
        return from_here[:-1] - np.repeat(from_here[2 * shop.first_step[1:]][shop.job_of], 2)  # type: ignore[no-any-return]

    @cached_property
    def due(self) -> Ticks:
        """For each event by its number: its job's due date, less the closed time that the job must yet sit out."""
        shop, due = self.shop, self.objective.jobs["due"].copy()
        if self.rules is None:
            return np.repeat(due[shop.job_of], 2)
        latest = np.zeros(2 * shop.steps, np.int64)
        find_latest_starts(shop, self.rules.calendars, due, round(self.usual_drive), latest)
        return latest + self.work_left

    @property
    def has_tails(self) -> bool:
        return self.variant is Variant.PAPER

    def reweighed(self, problem: Problem) -> Self:
        """For the same problem under other weights."""
        twin = copy(self)
        twin.problem, twin.objective = problem, objective_of(problem.costs)
        return twin

    def time(self, events: Events, start: Ticks | None = None) -> Timed:
        """Records its times in the list. A job that it leaves unfinished counts as complete at its clock."""
        state = (self.first_state if start is None else start).copy()
        return Timed(events, time_and_score(self.shop, self.rules, self.objective, state, events), state)

    def in_order_of_time(self, events: Events) -> Events:
        """Of events that have been timed. They must be timed again before their starts are read."""
        events = events.copy()
        events["slot"] = self.first_job + self.jobs_of(events)
        sort_keeping_times(self.shop, events, np.empty_like(self.first_state), np.empty(1, EVENT))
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
        return plan_of(self.shop, events)._replace(plugs=plug_queues(self.shop, plugs, starts))
