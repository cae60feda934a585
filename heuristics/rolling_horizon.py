"""The rolling horizon. The rule fills a window, the workers anneal it, and its earliest events are fixed."""

from dataclasses import dataclass

import numpy as np

from agvshop.heuristics.annealing.parameters import PricingParameters
from agvshop.heuristics.annealing.pricing import RemainingWork
from agvshop.heuristics.annealing.stretch import Stretch
from agvshop.heuristics.dispatching.queues import PartialSchedule
from agvshop.heuristics.incumbent import Incumbent, Subproblem
from agvshop.heuristics.kernel.events import Events, joined
from agvshop.heuristics.population_annealing import Cooling, RoundParameters, given, round_of
from agvshop.heuristics.team import Budget, Phases, Team


@dataclass(frozen=True)
class HorizonParameters:
    events: float = 310  # in a window, at the two usual numbers below
    usual_resources: int = 30  # machines and vehicles
    usual_moves_per_event: int = 2000  # of the list
    widening: float = 0.25  # the power with which a window grows with those moves
    resource_power: float = 0.5  # and with the number of machines and vehicles
    least_events: int = 48
    overlap: float = 5.3  # In so many windows is each event annealed.
    warmth: float = 2  # A window's temperature is that of a whole list with so many times its moves.
    slices: int = 12  # for each chain, at least
    least_moves: int = 12_000  # With fewer, opening a window would cost more than annealing it.
    correction_share: float = 0.3  # of the error in the pace, after each window
    reports: int = 12  # So many times in a sweep, the rule completes what is fixed, so that an interrupt loses little.
    through_share: float = 0.99  # A sweep has a schedule only once it is through, so it stops short of the limit.


def sweep_along(team: Team, incumbent: Incumbent, budget: Budget, level: float) -> Phases:
    """One sweep along the best schedule, which keeps its outline."""
    whole = incumbent.whole()
    return RollingHorizon(whole, team, incumbent.simulator.in_order_of_time(whole.best())).sweep(budget, level)


def sweep_again(incumbent: Incumbent, level: float) -> None:
    """Spend the whole run on such a sweep."""
    run, team = incumbent.run, Team(incumbent.run, incumbent.simulator)
    team.follow(sweep_along(team, incumbent, Budget(run, run.tuning[HorizonParameters].through_share), level))


class RollingHorizon:
    """With `older`, windows are filled from that schedule, and not by the rule."""

    def __init__(self, subproblem: Subproblem, team: Team, older: Events | None = None) -> None:
        self._subproblem = subproblem
        self._team = team
        self._older = older
        self._tuned = subproblem.run.tuning[HorizonParameters]
        self._run, self._dispatcher, self._pricing = subproblem.run, subproblem.dispatcher, subproblem.pricing()
        self._progress, self._window = subproblem.start, subproblem.best()[:0]
        self._fixed, self._left = [self._window], subproblem.event_count

    def sweep(self, budget: Budget, top_level: float = 1) -> Phases:
        """If the budget is spent before it is through, the rule completes the schedule."""
        tuned, next_report = self._tuned, self._left
        try:
            while True:
                per_event = self._team.pace * budget.left / self._left
                width, stride = self._size(per_event)
                level = min(top_level, self._run.tuning[RoundParameters].affordable_level(per_event * tuned.warmth))
                edge = self._fill(width)
                if len(self._window) == self._left:
                    ending = self._subproblem.ending(
                        joined(*self._fixed), self._progress.state, self._window, self._pricing
                    )
                    yield from self._anneal(ending, budget.part(1), level)
                    return
                stretch = Stretch(
                    self._subproblem.simulator,
                    self._pricing,
                    self._progress.state,
                    self._window,
                    self._remaining_work(edge),
                )
                yield from self._anneal(stretch, budget.part(stride / max(stride, self._left - width / 2)), level)
                self._fix(stride)
                if budget.is_spent:
                    return
                if self._left < next_report:
                    next_report = self._left - self._subproblem.event_count // tuned.reports
                    self._report()
        finally:
            self._report()

    def _size(self, per_event: float) -> tuple[int, int]:
        """The more moves there are for each event, the wider the window."""
        shop, tuned = self._subproblem.simulator.shop, self._tuned
        by_resources = ((shop.machines + shop.vehicles) / tuned.usual_resources) ** tuned.resource_power
        by_moves = (per_event / tuned.usual_moves_per_event) ** tuned.widening
        width = max(2, tuned.least_events, min(tuned.events * by_resources * by_moves, 2 * self._left))
        stride = max(1, width / tuned.overlap, tuned.least_moves / max(1, per_event))
        return int(width), int(min(width / 2, stride))

    def _fill(self, width: int) -> PartialSchedule:
        """Returns how far the schedule then is."""
        dispatcher = self._dispatcher
        edge, wanted = dispatcher.after(self._progress, self._window), width - len(self._window)
        if self._older is None:
            new = dispatcher.extend(edge, max(0, wanted), jobs=self._subproblem.jobs)
        else:
            taken = len(self._older) - self._left + len(self._window)
            new = dispatcher.resumed(edge, self._older[taken : taken + max(0, wanted)])
        edge = dispatcher.after(edge, new)
        self._window = joined(self._window, new)
        return edge

    def _remaining_work(self, edge: PartialSchedule) -> RemainingWork:
        simulator, starts = self._subproblem.simulator, np.sort(self._window["start"])
        is_unfinished = self._dispatcher.events_left(edge) > 0
        numbers = np.where(is_unfinished, edge.next_event, 2 * simulator.shop.first_step[1:] - 1)
        is_lacking = edge.next_event[simulator.shop.job_of[simulator.needing >> 1]] <= simulator.needing
        is_awaited = np.bincount(simulator.parts[is_lacking], minlength=len(numbers)) > 0
        is_pending, own = is_unfinished | is_awaited, simulator.objective.jobs
        work_left = np.where(is_unfinished, simulator.work_left[numbers], is_awaited * simulator.work_after)
        due = np.where(is_pending, simulator.due[numbers], own["due"])
        stakes = np.where(is_pending, simulator.stakes, own.astype(simulator.stakes.dtype))
        is_waiting = is_unfinished & (simulator.releases <= starts[-1])
        is_waiting[simulator.jobs_of(self._window)] = False
        # A job that lacks a part is spoken for by that part.
        is_waiting[simulator.shop.job_of[simulator.needing[is_unfinished[simulator.parts]] >> 1]] = False
        frontier = int(starts[int(self._run.tuning[PricingParameters].frontier_share * (len(starts) - 1))])
        return RemainingWork(work_left, due, stakes, np.flatnonzero(is_waiting), frontier)

    def _anneal(self, stretch: Stretch, budget: Budget, level: float) -> Phases:
        team, tuned = self._team, self._tuned
        cooling = Cooling(budget, team.pace * team.size * budget.size, level, tuned.slices)
        yield (current := round_of(stretch, cooling, [given(self._window)] * team.size))
        events = (stretch.best if stretch.is_final else current.leader.now).events
        self._window = self._subproblem.simulator.in_order_of_time(events)
        team.pace += tuned.correction_share * ((current.pace or team.pace) - team.pace)

    def _fix(self, count: int) -> None:
        fixed, self._window = self._window[:count].copy(), self._window[count:].copy()
        self._progress, self._left = self._dispatcher.after(self._progress, fixed), self._left - len(fixed)
        self._fixed.append(fixed)

    def _report(self) -> None:
        window = self._window
        self._fill(self._left)
        self._subproblem.offer(*self._fixed, self._window)
        self._window = window
