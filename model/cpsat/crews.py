"""Rule (18) in CP-SAT: each crew is a cumulative resource."""

from collections.abc import Iterator, Sequence

from ortools.sat.python.cp_model import IntervalVar

from agvshop.model.cpsat.calendars import CalendarModel
from agvshop.model.cpsat.operations import OperationModel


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
