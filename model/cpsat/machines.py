"""Operations with all the rules of machines, in CP-SAT. Alone, this is the unlimited-fleet relaxation."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from ortools.sat.python.cp_model import CpModel, Domain, IntervalVar, IntVar

from agvshop.model.trips import follow_chains, may_follow, queues_by_time
from agvshop.runtime.plans.plan import Plan, Times, origin_of, setups_of, trips_of, with_held_resources, workloads_of
from agvshop.runtime.problem.calendars import OpenHours
from agvshop.runtime.problem.problem import Problem
from agvshop.runtime.problem.windows import Windows

# Operations in CP-SAT: their machines, their times, and what each waits for. Trips are mere time lags here.


class OperationModel:
    def __init__(self, problem: Problem, windows: Windows, horizon: int) -> None:
        self.problem, self.windows, self.horizon = problem, windows, horizon
        self.model = CpModel()
        self.makespan = self.integer(0, horizon)
        self.chosen: list[dict[int, IntVar]] = []
        self.legs: list[dict[tuple[int, int], IntVar]] = []
        self.pickups: list[IntVar] = []
        self.loaded: list[IntVar] = []
        self.deliveries: list[IntVar] = []
        self.starts: list[IntVar] = []
        self.durations: list[IntVar] = []
        self.ends: list[IntVar] = []
        for step in range(len(problem.steps)):
            self._add_choices(step)
            self._add_operation(step)
            if problem.transport:
                self._add_trip(step)
        self._add_arcs()
        for machine, steps in enumerate(problem.eligible):
            if steps:
                self._add_machine(machine, steps)

    def boolean(self) -> IntVar:
        return self.model.new_bool_var("")

    def integer(self, least: int, most: int) -> IntVar:
        return self.model.new_int_var(least, max(least, most), "")

    def weighted(self, choices: dict[Any, IntVar], weights: dict[Any, int], *, optional: bool = False) -> IntVar:
        """A variable equal to the weight of the one choice that is made; if `optional` and none is, to 0."""
        total = self.model.new_int_var_from_domain(Domain.from_values([*weights.values(), *[0] * optional]), "")
        # The sum serves the linear relaxation, and the implications serve propagation.
        self.model.add(total == sum(weight * choices[key] for key, weight in weights.items()))
        for key, weight in weights.items():
            self.model.add(total == weight).only_enforce_if(choices[key])
        return total

    def _add_choices(self, step: int) -> None:
        problem, model = self.problem, self.model
        chosen = {place: self.boolean() for place in problem.steps[step].times}
        model.add_exactly_one(chosen.values())
        origins, previous = problem.origins(step), problem.steps[step].previous
        if not problem.transport:
            legs = {}
        elif previous is None or len(origins) == 1:
            legs = {(origins[0], target): literal for target, literal in chosen.items()}
        else:
            legs = {leg: self.boolean() for leg in problem.legs(step)}
            for origin, literal in self.chosen[previous].items():
                model.add_exactly_one([~literal, *(legs[origin, target] for target in chosen)])
            for target, literal in chosen.items():
                model.add_exactly_one([~literal, *(legs[origin, target] for origin in origins)])
        self.chosen.append(chosen)
        self.legs.append(legs)

    def _add_operation(self, index: int) -> None:
        problem, windows, step = self.problem, self.windows, self.problem.steps[index]
        earliest = min(windows.heads[index].values())
        start = self.integer(earliest, self.horizon - windows.after_start(problem, index))
        end = self.integer(earliest, self.horizon - min(windows.tails[index].values()))
        duration = self.weighted(self.chosen[index], dict(step.times))
        if any(self.may_pause(index, place) for place in step.times):
            self.model.add(end >= start + duration)  # The calendar says by how much.
        else:
            self.model.add(end == start + duration)
        if step.is_last:
            self.model.add(self.makespan >= end + step.wait)
        self.starts.append(start)
        self.durations.append(duration)
        self.ends.append(end)

    def may_pause(self, step: int, place: int) -> bool:
        calendar = self.problem.calendar(step, place)
        return calendar is not None and calendar.pauses

    def _add_trip(self, index: int) -> None:
        """A job's release is in the window of its first pickup, or of its first start."""
        problem, model, windows, legs = self.problem, self.model, self.windows, self.legs[index]
        earliest = windows.earliest_pickup(problem, index)
        pickup = self.integer(earliest, self.horizon - windows.after_pickup(problem, index))
        delivery = self.integer(earliest, self.horizon - windows.after_start(problem, index))
        loaded = self.weighted(legs, {(a, b): problem.carry[a][b] for a, b in legs})
        # In a mixed fleet, this is only the quickest vehicle's time.
        model.add(delivery == pickup + loaded if len(problem.kinds) == 1 else delivery >= pickup + loaded)
        model.add(self.starts[index] >= delivery)
        self.pickups.append(pickup)
        self.loaded.append(loaded)
        self.deliveries.append(delivery)

    def _add_arcs(self) -> None:
        """Each job's own order, rule (17) and rule (19)."""
        problem, model = self.problem, self.model
        for before, after, lag, holds_trip in problem.arcs:
            waiting = self.pickups if holds_trip and problem.transport else self.starts
            model.add(waiting[after] >= self.ends[before] + lag)
        for index, step in enumerate(problem.steps):
            if step.joins is not None:
                for place, literal in self.chosen[index].items():
                    model.add(literal == self.chosen[step.joins][place])

    def _add_machine(self, machine: int, steps: list[int]) -> None:
        times = {step: self.problem.steps[step].times[machine] for step in steps}
        if not self.may_pause(steps[0], machine):  # Otherwise the calendar knows how long each keeps the machine.
            self.model.add_no_overlap(
                self.model.new_optional_fixed_size_interval_var(self.starts[step], time, self.chosen[step][machine], "")
                for step, time in times.items()
            )
        # Redundant, but it gives the linear relaxation the machine's load.
        load = sum(time * self.chosen[step][machine] for step, time in times.items())
        self.model.add(load + self.windows.margin(machine, steps) <= self.makespan)

    def completion(self, job: int) -> Any:
        last = self.problem.jobs[job][-1]
        return self.ends[last] + self.problem.steps[last].wait

    def least_driving(self) -> Any:
        return sum(self.problem.travel[a][b] * literal for legs in self.legs for (a, b), literal in legs.items())

    def hint(self, plan: Plan, times: Times) -> dict[IntVar, int]:
        """A value for every variable: CP-SAT relies on a hint only if it is complete."""
        problem, values = self.problem, {self.makespan: times.makespan}
        carrying = {trip.step: trip.loaded for trip in trips_of(problem, plan)}
        for step, place in enumerate(plan.places):
            values |= {literal: other == place for other, literal in self.chosen[step].items()}
            values |= {
                self.starts[step]: times.starts[step],
                self.durations[step]: problem.steps[step].times[place],
                self.ends[step]: problem.end_of(step, place, times.starts[step]),
            }
            if problem.transport:
                origin = origin_of(problem, plan.places, step)
                values |= {literal: leg == (origin, place) for leg, literal in self.legs[step].items()}
                values |= {
                    self.pickups[step]: times.pickups[step],
                    self.loaded[step]: problem.carry[origin][place],
                    self.deliveries[step]: times.pickups[step] + carrying.get(step, 0),
                }
        return values

    def places_and_starts(self, solution: Any) -> tuple[list[int], list[int]]:
        places = [next(place for place, literal in chosen.items() if solution.value(literal)) for chosen in self.chosen]
        return places, [solution.value(start) for start in self.starts]


# Rule (13) in CP-SAT. An operation's possible starts are grouped by how long it then keeps its machine.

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


# Rule (18) in CP-SAT: each crew is a cumulative resource.


def add_crews(operations: OperationModel, calendars: CalendarModel) -> None:
    problem, model = operations.problem, operations.model
    for crew in problem.crews:
        intervals = [model.new_fixed_size_interval_var(0, until, "") for until in crew.free if until]
        for step, machines in crew.holders.items():
            intervals += _holds(operations, calendars, step, machines)
        model.add_cumulative(intervals, [1] * len(intervals), len(crew.free))
        # Redundant, but it gives the linear relaxation the crew's load.
        load = (problem.steps[s].times[k] * operations.chosen[s][k] for s, some in crew.holders.items() for k in some)
        model.add(sum(load) <= len(crew.free) * operations.makespan)


def _holds(
    operations: OperationModel, calendars: CalendarModel, step: int, machines: Sequence[int]
) -> Iterator[IntervalVar]:
    """One interval if the step holds a member on all its machines, which propagates best. Otherwise one for each."""
    model, start, end = operations.model, operations.starts[step], operations.ends[step]
    span = calendars.spans.get(step, operations.durations[step])
    if len(machines) == len(operations.chosen[step]):
        yield model.new_interval_var(start, span, end, "")
    else:
        yield from (model.new_optional_interval_var(start, span, end, operations.chosen[step][k], "") for k in machines)


# Rule (14) in CP-SAT: a circuit through each machine's operations, since only direct successors need a set-up.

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


# Operations with all the rules of machines, in CP-SAT. Alone, this is the unlimited-fleet relaxation.


class MachineModel(OperationModel):
    def __init__(self, problem: Problem, windows: Windows, horizon: int) -> None:
        super().__init__(problem, windows, horizon)
        self.calendars = CalendarModel(self)
        self.setups = SetupModel(self, self.calendars)
        add_crews(self, self.calendars)
        self.max_workload = self._add_max_workload() if problem.costs.max_workload else None

    def energy(self) -> Any:
        """Rule (22): that of the operations and the set-ups, above idling."""
        powers, steps = self.problem.powers, zip(self.problem.steps, self.chosen, strict=True)
        working = sum(powers.energy_of(step, place) * x for step, chosen in steps for place, x in chosen.items())
        return working + sum(powers.machines[machine] * time for machine, time in self.setups.times.items())

    def workload(self, machine: int) -> Any:
        steps = self.problem.eligible[machine]
        return sum(self.problem.steps[step].times[machine] * self.chosen[step][machine] for step in steps)

    def _add_max_workload(self) -> IntVar:
        firsts = self.problem.first_workloads
        busiest = self.integer(max(firsts), max(firsts) + self.horizon)
        for machine, first in enumerate(firsts):
            self.model.add(busiest >= first + self.workload(machine))
        return busiest

    def hint(self, plan: Plan, times: Times) -> dict[IntVar, int]:
        values = super().hint(plan, times) | self.calendars.hint(plan, times) | self.setups.hint(plan)
        if self.max_workload is not None:
            values[self.max_workload] = max(workloads_of(self.problem, plan))
        return values

    def plan(self, solution: Any) -> Plan:
        """The plan has no vehicles yet."""
        places, starts = self.places_and_starts(solution)
        queues = queues_by_time(self.problem, places, starts)
        for machine, queue in self.setups.queues(solution).items():
            queues[machine] = queue
        return with_held_resources(self.problem, Plan(places, queues, [], {}), starts)
