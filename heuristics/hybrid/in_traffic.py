"""The hybrid on a floor with traffic. It searches without, and then changes its plan where traffic holds that up."""

from collections.abc import Callable
from functools import partial

from agvshop.heuristics.annealing.annealer import Annealer
from agvshop.heuristics.hybrid.incumbent import Incumbent
from agvshop.heuristics.hybrid.parameters import IN_TRAFFIC, SEARCH
from agvshop.heuristics.hybrid.phases import Phases, Team
from agvshop.heuristics.hybrid.rule_search import Fitting
from agvshop.heuristics.hybrid.sweep import Sweep, guessed_pace
from agvshop.heuristics.kernel.events import Events, joined
from agvshop.heuristics.kernel.variants import Variant, variant_for
from agvshop.heuristics.traffic.feedback import Feedback
from agvshop.heuristics.traffic.routes import Routes
from agvshop.runtime.run import Run


def search_in_traffic(run: Run, search: Callable[[Run], None]) -> None:
    """A short list is annealed with the router as its judge. A long one is swept, with the router close behind."""
    routes = Routes(run)
    events = routes.router.simulator.event_count
    # Where the search would itself only sweep, its plan is worth no more than the rule's.
    is_afresh = events > SEARCH.most_whole_events and variant_for(run.problem.without_traffic) is not Variant.PAPER
    routes.follow(search, IN_TRAFFIC.swept_search_share if is_afresh else IN_TRAFFIC.search_share)
    if events > IN_TRAFFIC.least_swept_events and routes.can_go_on:
        _sweep(routes, is_afresh)
    if routes.can_go_on:
        workers = [Feedback(run, routes.router.twin(), worker) for worker in range(run.workers)]
        run.in_parallel(*(partial(worker.work, routes) for worker in workers))


def _sweep(routes: Routes, is_afresh: bool) -> None:
    run, simulator = routes.run, routes.router.simulator
    assert routes.latest is not None
    incumbent = Incumbent(run, simulator)
    older = simulator.in_order_of_time(incumbent.offer(routes.latest).events)

    def phases(team: Team) -> Phases:
        yield Fitting(incumbent, run.progress + IN_TRAFFIC.fitting_share, SEARCH.fitting_trials)
        sweeps = IN_TRAFFIC.sweeps_afresh if is_afresh else IN_TRAFFIC.sweeps
        for start, share in sweeps:
            best = (
                simulator.in_order_of_time(simulator.time(routes.best.events.copy()).events) if routes.best else older
            )
            outline = {"rule": None, "search": older, "best": best}[start]
            level = 1 if outline is None else IN_TRAFFIC.outline_level
            end = run.progress + share * run.progress_until(1)
            yield from RoutedSweep(routes, incumbent, team, outline).roll(end, level)

    team = Team(run, phases)
    run.in_parallel(*(partial(team.work, Annealer(run, simulator, worker)) for worker in range(run.workers)))


class RoutedSweep(Sweep):
    """The events that it fixes are routed, and the next window starts from the times that they then have."""

    def __init__(self, routes: Routes, incumbent: Incumbent, team: Team, older: Events | None) -> None:
        super().__init__(incumbent.whole(), team, guessed_pace(routes.run), older)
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
