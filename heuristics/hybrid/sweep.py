"""The rolling horizon. The rule fills a window, the workers anneal it, and its earliest events are fixed."""

import numpy as np

from agvshop.heuristics.annealing.annealer import Annealer
from agvshop.heuristics.annealing.parameters import PRICING
from agvshop.heuristics.annealing.pricing import Outlook
from agvshop.heuristics.annealing.stretch import Stretch
from agvshop.heuristics.dispatching.queues import Progress
from agvshop.heuristics.hybrid.incumbent import Incumbent, Part
from agvshop.heuristics.hybrid.parameters import SEARCH
from agvshop.heuristics.hybrid.phases import Phases, Team
from agvshop.heuristics.hybrid.rounds import Cooling, Round, affordable_level, given
from agvshop.heuristics.kernel.events import Events, joined
from agvshop.runtime.run import Run

REPORTS = 12  # So many times in a sweep, the rule completes what is fixed, so that an interrupt loses little.
LEAST_WINDOW = 48
MOVES_PER_SECOND = 4e5  # only a first guess, which each sweep corrects as it goes
PACE_CORRECTION = 0.3  # of the error, after each window
THROUGH = 0.99  # A sweep has a schedule only once it is through, so it does not aim for the very last moment.


def guessed_pace(run: Run) -> float:
    """The number of moves that one worker makes in a whole run."""
    return run.max_evaluations / run.workers if run.max_evaluations else MOVES_PER_SECOND * run.time_limit


def sweep_again(incumbent: Incumbent, annealer: Annealer, level: float) -> None:
    """Spend the run on one sweep along the best schedule, which keeps its outline."""
    run, whole = incumbent.run, incumbent.whole()
    older = incumbent.simulator.in_order_of_time(whole.best())
    Team(run, lambda team: Sweep(whole, team, guessed_pace(run), older).roll(THROUGH, level)).work(annealer)


class Sweep:
    """With `older`, windows are filled from that schedule, and not by the rule."""

    def __init__(self, part: Part, team: Team, pace: float, older: Events | None = None) -> None:
        self._part, self._team, self.pace, self._older = part, team, pace, older
        self._run, self._dispatcher, self._pricing = part.run, part.dispatcher, part.pricing()
        self._progress, self._window = part.start, part.best()[:0]
        self._fixed, self._left = [self._window], part.event_count

    def roll(self, end: float, top_level: float = 1) -> Phases:
        """Up to the run's progress `end`."""
        run, next_report = self._run, self._left
        try:
            while budget := run.progress_until(end):
                per_event = self.pace * budget / self._left
                width, stride = self._size(per_event)
                level = min(top_level, affordable_level(per_event * SEARCH.window_warmth))
                edge = self._fill(width)
                if len(self._window) == self._left:
                    ending = self._part.ending(joined(*self._fixed), self._progress.state, self._window, self._pricing)
                    yield from self._anneal(ending, end, level)
                    return
                share = run.progress_until(end) * stride / max(stride, self._left - width / 2)
                stretch = Stretch(
                    self._part.simulator, self._pricing, self._progress.state, self._window, self._outlook(edge)
                )
                yield from self._anneal(stretch, run.progress + share, level)
                self._fix(stride)
                if self._left < next_report:
                    next_report = self._left - self._part.event_count // REPORTS
                    self._report()
        finally:
            self._report()

    def _size(self, per_event: float) -> tuple[int, int]:
        """The more moves there are for each event, the wider the window."""
        shop = self._part.simulator.shop
        by_resources = ((shop.machines + shop.vehicles) / SEARCH.usual_resources) ** SEARCH.resource_power
        by_moves = (per_event / SEARCH.usual_moves_per_event) ** SEARCH.widening
        width = max(LEAST_WINDOW, SEARCH.window_events * by_resources * by_moves)
        stride = max(width / SEARCH.overlap, SEARCH.least_window_moves / max(1, per_event))
        return int(width), int(min(width / 2, stride))

    def _fill(self, width: int) -> Progress:
        """Returns how far the schedule then is."""
        dispatcher = self._dispatcher
        edge, wanted = dispatcher.after(self._progress, self._window), width - len(self._window)
        if self._older is None:
            new = dispatcher.extend(edge, max(0, wanted), jobs=self._part.jobs)
        else:
            taken = len(self._older) - self._left + len(self._window)
            new = dispatcher.resumed(edge, self._older[taken : taken + max(0, wanted)])
        edge = dispatcher.after(edge, new)
        self._window = joined(self._window, new)
        return edge

    def _outlook(self, edge: Progress) -> Outlook:
        simulator, starts = self._part.simulator, np.sort(self._window["start"])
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
        frontier = int(starts[int(PRICING.frontier * (len(starts) - 1))])
        return Outlook(work_left, due, stakes, np.flatnonzero(is_waiting), frontier)

    def _anneal(self, stretch: Stretch, until: float, level: float) -> Phases:
        run, workers = self._run, max(1, self._team.size)
        progress, evaluations = run.progress, run.evaluations
        moves = max(1.0, self.pace * workers * (until - progress))
        cooling = Cooling(moves, until, level, slices=SEARCH.window_slices, turnover=SEARCH.window_turnover)
        yield (current := Round(run, stretch, cooling, [given(self._window)] * workers))
        if current.chains:
            events = (stretch.best if stretch.is_final else current.chains[0].now).events
            self._window = self._part.simulator.in_order_of_time(events)
            pace = (run.evaluations - evaluations) / workers / max(1e-9, run.progress - progress)
            self.pace += PACE_CORRECTION * (pace - self.pace)

    def _fix(self, count: int) -> None:
        fixed, self._window = self._window[:count].copy(), self._window[count:].copy()
        self._progress, self._left = self._dispatcher.after(self._progress, fixed), self._left - len(fixed)
        self._fixed.append(fixed)

    def _report(self) -> None:
        window = self._window
        self._fill(self._left)
        self._part.offer(*self._fixed, self._window)
        self._window = window
