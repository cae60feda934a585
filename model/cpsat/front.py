"""Proves a whole front, point by point: the least of one measure, with the other held below its last value."""

from typing import NamedTuple

from agvshop.model.cpsat.tasks import PROVING, ObjectiveModel, Verdict, build, portfolio, run_cpsat
from agvshop.model.stages import CPSAT_RANGE, horizon_of, relaxed_within
from agvshop.runtime.plans.archive import Archive, Point
from agvshop.runtime.plans.plan import Plan
from agvshop.runtime.plans.timing import earliest_times
from agvshop.runtime.problem.problem import Problem
from agvshop.runtime.run.child import Send
from agvshop.runtime.run.findings import Effort

FREE, HELD = range(2)


class Question(NamedTuple):
    side: int  # the measure to minimise
    most: int | None  # of the other
    horizon: int


def prove_front(problem: Problem, measures: list[str], known: list[Plan], effort: Effort, send: Send) -> None:
    """Sends plans, and at last True if they are the whole front."""
    if relaxed_within(CPSAT_RANGE, problem, horizon := horizon_of(problem, None)).tick != problem.tick:
        return
    # Holding the makespan shortens the horizon with each point.
    archive = Archive(problem, sorted(measures, key=lambda measure: measure == "makespan"))
    for plan in known:
        archive.offer_plan(plan)
    most = None
    while True:
        start = _best(archive, FREE, most)
        outcome = _ask(archive, Question(FREE, most, horizon), effort, send)
        if outcome.is_infeasible and start is None and most is not None:
            send(True)
        if not outcome.is_optimal:
            return
        # A point that a search has polished is likely to be on the front, and the next question will tell.
        if (point := _best(archive, FREE, most)) is not start and point is not None:
            _ask(archive, Question(HELD, point.costs[FREE], horizon), effort, send)
        point = _best(archive, FREE, most)
        assert point is not None
        most, horizon = point.costs[HELD] - 1, min(horizon, horizon_of(archive.sides[HELD], point.plan()))


def _best(archive: Archive, side: int, most: int | None) -> Point | None:
    allowed = [point for point in archive.points if most is None or point.costs[1 - side] <= most]
    return min(allowed, key=lambda point: point.costs[side], default=None)


def _ask(archive: Archive, question: Question, effort: Effort, send: Send) -> Verdict:
    side, most, horizon = question
    start = None if (best := _best(archive, side, most)) is None else best.plan()
    if start is not None:
        horizon = min(horizon, horizon_of(archive.sides[side], start))
    whole = build(archive.problem, start, horizon=horizon)
    measures = [ObjectiveModel(whole.machines, whole.objective.totals, problem) for problem in archive.sides]
    if start is not None:
        times = earliest_times(archive.problem, start)
        for variable, value in (measures[0].hint(start, times) | measures[1].hint(start, times)).items():
            if variable is not whole.machines.makespan:
                whole.model.add_hint(variable, int(value))
    if most is not None:
        whole.model.add(measures[1 - side].value <= most)
    whole.model.minimize(measures[side].value)

    def on_solution(solution: object) -> None:
        send(archive.offer_plan(whole.plan(solution)).plan())

    return run_cpsat(
        whole.model, effort, on_solution, lambda _: None, **PROVING | portfolio(effort.workers, prefers_no_lp=True)
    )
