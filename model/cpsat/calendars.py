"""Rule (13) in CP-SAT. An operation's possible starts are grouped by how long it then keeps its machine."""

from collections import defaultdict
from typing import Any

from ortools.sat.python.cp_model import Domain, IntVar

from agvshop.model.cpsat.operations import OperationModel
from agvshop.runtime.calendars import OpenHours
from agvshop.runtime.plan import Plan, Times

Starts = dict[int, list[list[int]]]  # ranges of starts, each with its first and last, by what they have in common


class CalendarModel:
    def __init__(self, machines: OperationModel) -> None:
        self.machines, self.problem, self.model = machines, machines.problem, machines.model
        self.lengths: dict[tuple[int, int], dict[int, IntVar]] = {}
        self.closures: dict[tuple[int, int], dict[int, IntVar]] = {}
        self.closed_before: dict[tuple[int, int], IntVar] = {}
        self.spans: dict[int, IntVar] = {}
        for machine, calendar in self.problem.calendars.items():
            for step in self.problem.eligible[machine]:
                self._add_operation(step, machine, calendar)
            if calendar.pauses:
                self._add_pausing_machine(machine)
            if machine in self.problem.setups:
                self._add_open_time(machine, calendar)
        for step in self.spans:
            for place, chosen in machines.chosen[step].items():
                if place not in self.problem.calendars:
                    self.model.add(self.spans[step] == self.problem.steps[step].times[place]).only_enforce_if(chosen)

    def _choose(self, step: int, machine: int, groups: Starts) -> dict[int, IntVar]:
        """A literal for each group, of which one holds if the step is on this machine."""
        literals = {key: self.machines.boolean() for key in groups}
        self.model.add_exactly_one([~self.machines.chosen[step][machine], *literals.values()])
        for key, ranges in groups.items():
            domain = Domain.from_intervals(ranges)
            self.model.add_linear_expression_in_domain(self.machines.starts[step], domain).only_enforce_if(
                literals[key]
            )
        return literals

    def _add_operation(self, step: int, machine: int, calendar: OpenHours) -> None:
        machines, work = self.machines, self.problem.steps[step].times[machine]
        groups = _starts_by_length(calendar, work, machines.windows.heads[step][machine], machines.horizon)
        self.lengths[step, machine] = literals = self._choose(step, machine, groups)
        for length, literal in literals.items():
            self.model.add(machines.ends[step] == machines.starts[step] + length).only_enforce_if(literal)

    def _add_pausing_machine(self, machine: int) -> None:
        machines, intervals = self.machines, []
        for step in self.problem.eligible[machine]:
            start, end, chosen = machines.starts[step], machines.ends[step], machines.chosen[step][machine]
            if step not in self.spans:
                self.spans[step] = machines.integer(min(self.problem.steps[step].times.values()), machines.horizon)
                self.model.add(end == start + self.spans[step])
            intervals.append(self.model.new_optional_interval_var(start, self.spans[step], end, chosen, ""))
        self.model.add_no_overlap(intervals)

    def _add_open_time(self, machine: int, calendar: OpenHours) -> None:
        """A set-up counts open time, so each start must know how long the machine has been closed."""
        groups: Starts = defaultdict(list)
        open_time = 0
        for opens, closes in calendar.windows_until(self.machines.horizon):
            groups[opens - open_time].append([opens, closes - 1])
            open_time += closes - opens
        for step in self.problem.eligible[machine]:
            self.closures[step, machine] = literals = self._choose(step, machine, groups)
            self.closed_before[step, machine] = self.machines.weighted(literals, {c: c for c in groups}, optional=True)

    def open_time_at_start(self, step: int, machine: int) -> Any:
        return self.machines.starts[step] - self.closed_before.get((step, machine), 0)

    def hint(self, plan: Plan, times: Times) -> dict[IntVar, int]:
        spans = [self.problem.end_of(s, p, times.starts[s]) - times.starts[s] for s, p in enumerate(plan.places)]
        values = {span: spans[step] for step, span in self.spans.items()}
        for (step, machine), literals in self.lengths.items():
            values |= {x: (machine, length) == (plan.places[step], spans[step]) for length, x in literals.items()}
        for (step, machine), literals in self.closures.items():
            start, is_here = times.starts[step], plan.places[step] == machine
            windows = self.problem.calendars[machine].windows_until(start - 1) if is_here else ()
            closed = start - sum(closes - opens for opens, closes in windows) if is_here else 0
            values |= {literal: is_here and key == closed for key, literal in literals.items()}
            values[self.closed_before[step, machine]] = closed
        return values


def _starts_by_length(calendar: OpenHours, work: int, earliest: int, horizon: int) -> Starts:
    groups: Starts = defaultdict(list)
    start = calendar.earliest(earliest, work)
    while (end := calendar.after(start, work)) <= horizon:
        # The length stays the same until the operation's first or last tick leaves its window.
        room = min(calendar.window(tick)[1] - tick for tick in (start, max(start, end - 1)))
        groups[end - start].append([start, min(horizon, start + room - 1)])
        if start + room > horizon:
            break
        start = calendar.earliest(start + room, work)
    return groups
