"""Improves plans in traffic, window by window. Each window starts from the times that the router gave those before."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from agvshop.heuristics.annealing.moves.menu import WITH_PRICES, MoveFrequencies, menu_for
from agvshop.heuristics.annealing.parameters import AnnealingParameters
from agvshop.heuristics.annealing.surrogate import Weights
from agvshop.heuristics.annealing.window import new_window
from agvshop.heuristics.kernel.arrays import indices
from agvshop.heuristics.kernel.events import Events
from agvshop.heuristics.kernel.randomness import new_random
from agvshop.heuristics.traffic.annealing import (
    BEST_COST,
    NEW_PRIORITY,
    NEW_STYLE,
    TRIED,
    Best,
    TrafficSlice,
    anneal_in_traffic,
)
from agvshop.heuristics.traffic.router import Checkpoint, Router
from agvshop.heuristics.traffic.routes import RoutedPlans
from agvshop.heuristics.traffic.schedules import Routed
from agvshop.runtime.costs import Totals
from agvshop.runtime.run import Run


@dataclass(frozen=True)
class TrafficAnnealingParameters:
    """Temperatures are in units: a typical operation plus a typical drive."""

    always_whole_events: int = 60
    most_whole_events: int = 150  # Between the two, each pass draws whether it takes the list whole.
    window_events: int = 27
    stride: int = 9
    hot: tuple[float, float] = 0.03, 0.3  # Each pass draws its first temperature from this range.
    window_hot: float = 0.02
    cold: float = 0.01
    completion_weight: float = 0.3  # of their mean
    driving_weight: float = 0.05  # for each vehicle
    own_moves: tuple[int, int] = 30, 20  # new styles and new priorities, beside about 160 usual moves
    first_trials: int = 60  # for each event
    growth: float = 1.5  # from one pass to the next
    most_trials: int = 3000  # for each event
    slices: int = 12  # of a window, at least
    slice_work: int = 1_000_000


class TrafficAnnealer:
    """One worker. Its router's simulator gives the objective."""

    def __init__(self, run: Run, router: Router, worker: int = 0) -> None:
        self.run, self._router, self._tuned = run, router, run.tuning[TrafficAnnealingParameters]
        self._generator = np.random.default_rng([self.run.seed, worker, 20])
        self._random, simulator = new_random(self.run.seed, worker, 20), router.simulator
        width, own_moves = len(simulator.first_state), np.repeat([NEW_STYLE, NEW_PRIORITY], self._tuned.own_moves)
        self._window = new_window(simulator.shop, simulator.event_count, width, (1, width))
        self._menu = indices(np.append(menu_for(simulator.shop, run.tuning[MoveFrequencies], WITH_PRICES), own_moves))

    def work(self, routes: RoutedPlans) -> None:
        """Pass after pass, each longer than the last. They start from the best plan, or from the search's own."""
        trials = float(self._tuned.first_trials)
        while routes.latest is not None and not self.run.finished:
            is_long = len(routes.latest) > self._tuned.most_whole_events
            best = routes.best if is_long or self._generator.random() < 0.5 else None
            events, styles = (routes.latest, 0) if best is None else (best.events, best.styles)
            outcome = self.improve(events, styles, trials * len(events), end=1)
            routes.offer(self._router, self._window.events, outcome)
            trials = min(self._tuned.most_trials, self._tuned.growth * trials)

    def improve(self, events: Events, styles: Any, trials: float, end: float) -> Routed | int:
        """One pass of so many trials, or up to the run's progress `end`. Its result is like that of `Router.route`."""
        run, router, window, simulator = self.run, self._router, self._window, self._router.simulator
        assert router.beginning is not None
        router.return_to(router.beginning)
        router.routing.styles[:], window.events[:], count = styles, events, len(events)
        window.events["slot"] = simulator.first_job + simulator.jobs_of(events)
        window.positions[events["number"]] = np.arange(count)
        most_whole = (
            self._tuned.most_whole_events if self._generator.random() < 0.5 else self._tuned.always_whole_events
        )
        width = count if count <= most_whole else self._tuned.window_events
        firsts = [*range(0, count - width, self._tuned.stride), count - width]
        for turn, first in enumerate(firsts):
            start, share = router.checkpoint(), 1 / (len(firsts) - turn)
            self._anneal(
                start, first, first + width, trials / len(firsts), run.progress + share * run.progress_until(end)
            )
            router.return_to(start)
            stop = count if first + width == count or run.finished else firsts[turn + 1]
            reached = router.extend(window.events, first, stop)
            if reached < stop or stop == count:
                break
        return router.finish(window.events) if reached == count else reached

    def _anneal(self, start: Checkpoint, first: int, stop: int, trials: float, end: float) -> None:
        """It leaves the best that it has seen in the window."""
        run, router, window = self.run, self._router, self._window
        timed = router.simulator.time(window.events[first:], start.state)
        window.trial[:], window.checkpoints[0] = window.events, start.state
        window.span[["first", "stop", "changed_first", "changed_last"]] = first, stop, stop, -1
        best = Best(window.events[first:stop].copy(), router.routing.styles.copy(), np.array([0, *[math.inf] * 3]))
        is_whole, began = stop - first == len(window.events), run.progress
        hot = math.exp(self._generator.uniform(*np.log(self._tuned.hot))) if is_whole else self._tuned.window_hot
        settings = self._settings(timed.state, trials)
        while not run.finished and (done := max(best.tally[TRIED] / trials, run.share_done(began, end))) < 1:
            tried, temperature = best.tally[TRIED], router.simulator.unit * hot * (self._tuned.cold / hot) ** done
            most = min(settings.most_trials, (run.max_evaluations or math.inf) - run.evaluations)
            own = settings._replace(temperature=float(temperature), most_trials=int(most))
            anneal_in_traffic(window, router.routing, start.bookmark, own, best, self._random)
            router.has_grown()
            run.count(int(best.tally[TRIED] - tried))
            if stop == len(window.events) and best.tally[BEST_COST] <= run.problem.costs.to_cost(run.lower_bound):
                break
        window.events[first:stop], router.routing.styles[:] = best.events, best.styles
        window.positions[best.events["number"]] = np.arange(first, stop)

    def _settings(self, state: Any, trials: float) -> TrafficSlice:
        simulator = self._router.simulator
        shop, costs, unit = simulator.shop, simulator.problem.costs, round(simulator.unit)
        ends = state[simulator.first_job :]
        # What a tick costs if all are that much later. One move delays only a few jobs, hence the root.
        slopes = [
            (costs.of_job(job, end + unit) - costs.of_job(job, end)) / unit for job, end in enumerate(ends.tolist())
        ]
        power = max(1, simulator.problem.powers.highest)
        tick = costs.makespan + max(costs.max_tardiness) + math.hypot(*slopes) + costs.of_totals(Totals(1, 1, power))
        return TrafficSlice(
            temperature=0.0,
            cost_of_tick=float(max(1, tick)),
            completion_weight=self._tuned.completion_weight / shop.jobs,
            driving_weight=self._tuned.driving_weight / shop.vehicles,
            menu=self._menu,
            reach=self.run.tuning[AnnealingParameters].slide_reach * simulator.unit,
            weights=Weights(*[0.0] * len(Weights._fields)),
            most_work=self._tuned.slice_work,
            most_trials=2 + int(trials / self._tuned.slices),
        )
