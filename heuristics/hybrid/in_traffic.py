"""The hybrid on a floor with traffic. It searches without, and then changes its plan where traffic holds that up."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from agvshop.heuristics.bundles import ANNEALING
from agvshop.heuristics.incumbent import Incumbent
from agvshop.heuristics.kernel.events import Events, joined
from agvshop.heuristics.kernel.simulator import Variant, variant_for
from agvshop.heuristics.population_annealing import PopulationParameters
from agvshop.heuristics.rolling_horizon import RollingHorizon
from agvshop.heuristics.rule_fitting import RuleFitting
from agvshop.heuristics.team import Budget, Phases, Team
from agvshop.heuristics.traffic.annealing import TrafficAnnealer
from agvshop.heuristics.traffic.routes import RoutedPlans
from agvshop.runtime.problem.problem import Problem
from agvshop.runtime.run.compiling import Bundles
from agvshop.runtime.run.run import Run, Tuning


@dataclass(frozen=True)
class TrafficParameters:
    # The search without traffic has the first share of the whole budget, or the second if it would only sweep.
    search_share: float = 0.4
    swept_search_share: float = 0.1
    least_swept_events: int = 1200
    # Of what is left: a sweep along the search's plan, one by the rule, and one along the best that can be driven.
    sweep_shares: tuple[float, float, float] = 0.3, 0.3, 0.9
    fresh_sweep_share: float = 0.97  # for the only sweep, by the rule, if the search would only sweep
    outline_level: float = 0.5  # of a sweep along a plan


def kernels_in_traffic(problem: Problem, tuning: Tuning) -> Bundles:
    is_swept = problem.has_traffic and 2 * len(problem.steps) > tuning[TrafficParameters].least_swept_events
    return ANNEALING[Variant.ALL_RULES] if is_swept else {}


def search_in_traffic(run: Run, search: Callable[[Run], None]) -> None:
    """A short list is annealed with the router as its judge. A long one is swept, with the router close behind."""
    routes, tuned = RoutedPlans(run), run.tuning[TrafficParameters]
    events = routes.router.simulator.event_count
    # Where the search would itself only sweep, its plan is worth no more than the rule's.
    is_long = events > run.tuning[PopulationParameters].most_events
    is_afresh = is_long and variant_for(run.problem.without_traffic) is not Variant.PAPER
    routes.follow(search, tuned.swept_search_share if is_afresh else tuned.search_share)
    if events > tuned.least_swept_events and routes.can_go_on:
        team = Team(run, routes.router.simulator)
        team.follow(_sweeps(team, routes, is_afresh))
    if routes.can_go_on:
        workers = [TrafficAnnealer(run, routes.router.twin(), worker) for worker in range(run.workers)]
        run.in_parallel(*(partial(worker.work, routes) for worker in workers))


def _sweeps(team: Team, routes: RoutedPlans, is_afresh: bool) -> Phases:
    run, simulator, tuned = routes.run, routes.router.simulator, routes.run.tuning[TrafficParameters]
    assert routes.latest is not None
    incumbent = Incumbent(run, simulator)
    older = simulator.in_order_of_time(incumbent.offer(routes.latest).events)
    sweep = partial(RoutedHorizon, routes, incumbent, team)
    yield RuleFitting(incumbent)
    if is_afresh:
        yield from sweep(None).sweep(Budget(run, tuned.fresh_sweep_share))
        return
    along_search, by_rule, along_best = tuned.sweep_shares
    yield from sweep(older).sweep(Budget(run, along_search), tuned.outline_level)
    yield from sweep(None).sweep(Budget(run, by_rule))
    if routes.best:
        older = simulator.in_order_of_time(simulator.time(routes.best.events.copy()).events)
    yield from sweep(older).sweep(Budget(run, along_best), tuned.outline_level)


class RoutedHorizon(RollingHorizon):
    """The events that it fixes are routed, and the next window starts from the times that they then have."""

    def __init__(self, routes: RoutedPlans, incumbent: Incumbent, team: Team, older: Events | None) -> None:
        super().__init__(incumbent.whole(), team, older)
        self._routes, self._router, self._is_blocked = routes, routes.router.twin(), False

    def _fix(self, count: int) -> None:
        window = self._router.simulator.time(self._window, self._progress.state).events
        self._is_blocked = self._is_blocked or self._router.extend(window, 0, count) < count
        super()._fix(count)
        if not self._is_blocked:
            self._progress = self._progress._replace(state=self._router.routing.state.copy())

    def _report(self) -> None:
        window, router, start = self._window, self._router, self._router.checkpoint()
        self._fill(self._left)
        rest, self._window = router.simulator.time(self._window, self._progress.state).events, window
        if not self._is_blocked and router.extend(rest) == len(rest):
            self._routes.keep(router.finish(joined(*self._fixed, rest)))
        router.return_to(start)
