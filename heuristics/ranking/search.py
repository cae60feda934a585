"""The ranking's phases: a trial, then whole products, then the steps that queue, and then all steps."""

import threading
from collections.abc import Callable, Generator, Sequence
from typing import NamedTuple

import numpy as np

from agvshop.heuristics.annealing.annealer import Annealer
from agvshop.heuristics.annealing.pricing import Loads
from agvshop.heuristics.annealing.stretch import Chain
from agvshop.heuristics.incumbent import Incumbent
from agvshop.heuristics.kernel.arrays import Floats, Indices
from agvshop.heuristics.kernel.simulator import Simulator
from agvshop.heuristics.memetic import MemeticSearch
from agvshop.heuristics.population_annealing import Cooling, Round
from agvshop.heuristics.ranking.expansion import Expander
from agvshop.heuristics.ranking.network import NONE
from agvshop.heuristics.ranking.ranker import Heat, Ranked, Ranker, RankingParameters, Resources
from agvshop.heuristics.rolling_horizon import HorizonParameters
from agvshop.heuristics.team import Budget, Phase, Phases, SoloTask, Team
from agvshop.runtime.problem.problem import Problem
from agvshop.runtime.run.compiling import Bundles, sample_problem
from agvshop.runtime.run.run import Run, Tuning

# The memetic search's operators on priority lists. They move whole products, and annealing does the rest.
# A busy plant must let a few large orders be very late, so that many others are on time. Annealing settles early on
# which those are, since all the others have to make room for a change. A child can jump to another choice.


class RankedParent(NamedTuple):
    ranked: Ranked
    positions: Floats  # of each task in its list
    costs: Floats  # of each task that completes a job


class ListQuench(NamedTuple):
    """A brief annealing."""

    heat: Heat
    moves: float


class Recipe(NamedTuple):
    starts: Sequence[Indices]  # of the founders, in turn. The last serves all that remain.
    founder: ListQuench
    child: ListQuench
    pool_size: float


class RankingBreeder:
    """`on_child` hears of each member."""

    def __init__(self, ranker: Ranker, recipe: Recipe, budget: Budget, on_child: Callable[[Ranked], None]) -> None:
        self._ranker, self._tuned, self._budget, self._on_child = ranker, ranker.resources.tuned, budget, on_child
        simulator, tasks, self._recipe = ranker.resources.simulator, ranker.tasks, recipe
        self._by_dates, self._product_of = ranker.by_due_dates(), tasks["product"]
        self._lasts = np.flatnonzero(tasks["completes"] != NONE)
        self._jobs = simulator.objective.jobs[tasks["completes"][self._lasts]]
        work = np.bincount(self._product_of, tasks["queues"] * simulator.quickest[tasks["step"]])
        self._sizes = work[self._product_of[self._lasts]] ** 2

    def cost(self, member: RankedParent) -> int:
        return member.ranked.score.cost

    def distance(self, one: RankedParent, other: RankedParent) -> int:
        return int(np.abs(one.costs - other.costs).sum())

    def founder(self, index: int, annealer: Annealer) -> RankedParent:
        starts = self._recipe.starts
        return self._quenched(annealer, starts[min(index, len(starts) - 1)], self._recipe.founder)

    def child(self, mother: RankedParent, father: RankedParent, annealer: Annealer) -> RankedParent:
        operators, positions = (self.cross, self.adopt, self.hurry, self.postpone), mother.positions.copy()
        operators[annealer.generator.integers(len(operators))](positions, mother, father, annealer.generator)
        return self._quenched(annealer, self._ranker.in_order_of(positions), self._recipe.child)

    def cross(self, positions: Floats, _: RankedParent, father: RankedParent, generator: np.random.Generator) -> None:
        """An order crossover: the father's order fills a stretch of the mother's list, which may reach an end."""
        count, order = len(positions), father.ranked.order
        first, stop = np.sort(generator.integers(-count // 3, count + count // 3, 2)).clip(0, count)
        taken = order[positions[order] >= first][: stop - first]
        positions[taken] = first - 1 + np.arange(1, len(taken) + 1) / (count + 1)

    def adopt(
        self, positions: Floats, mother: RankedParent, father: RankedParent, generator: np.random.Generator
    ) -> None:
        """Some products, in whose costs the parents differ, take their places from the father."""
        for _ in range(self._tuned.adopted):
            own = self._some_product(np.abs(mother.costs - father.costs), generator)
            positions[own] = father.positions[own]

    def hurry(self, positions: Floats, mother: RankedParent, _: RankedParent, generator: np.random.Generator) -> None:
        """A costly product moves towards the place that its due date would give it."""
        ways = self._tuned.hurry
        own, share = self._some_product(mother.costs, generator), min(1, generator.uniform(min(ways), max(ways)))
        positions[own] += share * (np.argsort(self._by_dates)[own] - positions[own])

    def postpone(self, positions: Floats, _: RankedParent, __: RankedParent, generator: np.random.Generator) -> None:
        """A large product moves later."""
        positions[self._some_product(self._sizes, generator)] += len(positions) * generator.random(2).prod()

    def _some_product(self, chances: Floats, generator: np.random.Generator) -> Indices:
        """Its tasks. `chances` has an entry for each task that completes a job."""
        last = generator.choice(self._lasts, p=(chances + 1) / (chances + 1).sum())
        return np.flatnonzero(self._product_of == self._product_of[last]).astype(np.uint32)

    def _quenched(self, annealer: Annealer, order: Indices, quench: ListQuench) -> RankedParent:
        ranker, start, in_slice = self._ranker, self._ranker.ranked(order), quench.moves / self._tuned.slices
        chain, made = Chain(start, start), 0
        while made < quench.moves and not self._budget.is_spent:
            cooled = (made + in_slice / 2) / quench.moves
            made += ranker.anneal(annealer, chain, quench.heat, cooled, 1 + int(in_slice))
        self._on_child(chain.best)
        jobs, done = self._jobs, ranker.placements(chain.best.order)[1]["done"][self._lasts]
        delays = np.maximum(0.0, done - jobs["due"])
        costs = (jobs["tardiness"] + jobs["peak"]) * delays + jobs["late"] * (delays > 0) + 1.0 * jobs["flow"] * done
        return RankedParent(chain.best, np.argsort(chain.best.order).astype(float), costs)


# The ranking's phases: a trial, then whole products, then the steps that queue, and then all steps.


def _may_rank(problem: Problem, tuning: Tuning) -> bool:
    """Orders are ranked for their own costs, and only in a list that is too long for one window to see."""
    costs, events = problem.costs, len(problem.steps) * (1 + problem.transport)
    has_costs = any(map(any, (costs.tardiness, costs.max_tardiness, costs.late, costs.flow)))
    is_long = events > tuning[HorizonParameters].events
    return has_costs and is_long and any(problem.eligible) and tuning[RankingParameters].trial_share > 0


def rank_orders(team: Team, incumbent: Incumbent, *, recombination: bool) -> Phases:
    """There are no phases for a shop that often runs empty, which is better solved piece by piece."""
    run, dispatcher = incumbent.run, incumbent.dispatcher
    if not _may_rank(run.problem, run.tuning):
        return
    events, window = dispatcher.events_left(dispatcher.beginning()), run.tuning[HorizonParameters].events
    if any(events[jobs].sum() > window for jobs in incumbent.independent_jobs()):
        yield from RankingSearch(team, incumbent, recombination).phases()


def ranking_kernels(problem: Problem, tuning: Tuning) -> Bundles:
    return RANKING if _may_rank(problem, tuning) else {}


def _exercise() -> None:
    """On a schedule that was never built: dispatching is compiled beside this."""
    problem = sample_problem("flow_time")
    resources = Resources(Run(problem, time_limit=3600), Simulator(problem), 1, Loads.even(problem.machines), 0)
    Expander(resources).latest_starts(fine := Ranker(resources), fine.by_due_dates(), 1)


RANKING: Bundles = {"the ranking of orders": [_exercise]}


class RankingSearch:
    def __init__(self, team: Team, incumbent: Incumbent, recombination: bool) -> None:
        self._team, self._run, self._incumbent, self._recombination = team, team.run, incumbent, recombination
        resources = Resources.of(incumbent)
        self._tuned, self._expander = resources.tuned, Expander(resources)
        self._ranker = Ranker(resources, resources.busiest)
        completions = incumbent.best().state[incumbent.simulator.first_job :]
        starts = map(self._ranker.ranked, (self._ranker.by_due_dates(), self._ranker.by_dates(completions)))
        self._best = min(starts, key=lambda ranked: ranked.score)
        self._expanded: Ranked | None = None  # the fine list whose real schedule was the best, with that one's score
        self._others: list[Indices] = []  # the rest of the last pool, best first
        self._pace, self._lock = team.pace, threading.Lock()
        self._next_report = self._run.progress + self._tuned.trial_share

    def phases(self) -> Phases:
        """They take nearly all the time that is left, unless they stay behind the best schedule before them."""
        run, tuned, before = self._run, self._tuned, self._incumbent.best().score.cost
        # The fewer steps need a short resource, the less a window sees of what matters, and the more is left to gain.
        lags = tuned.lags if self._ranker.queues.mean() <= tuned.queuing_share else (0, 0)
        if not (yield from self._passes_trial(before, lags[0])):
            return
        yield from self._rank_products(Budget(run, tuned.products_share))
        if not (self._widen() or self._keeps_up(before, lags[1])):
            return
        yield from self._rank_queued_steps(Budget(run, tuned.tasks_share))
        yield from self._rank_all_steps(Budget(run, tuned.fine_share))

    def _passes_trial(self, cost: int, lag: float) -> Generator[Phase | SoloTask, None, bool]:
        """It is tried again if only the machines that did not count as short have kept it behind that cost."""
        tuned, trials = self._tuned, Budget(self._run, self._tuned.all_trials_share)
        while True:
            yield from self._anneal(Budget(self._run, tuned.trial_share), Heat(tuned.product_temperatures, 1))
            if self._keeps_up(cost, lag):
                self._widen()
                return True
            if not lag or trials.is_spent or self._best.score.cost > (1 + lag) * cost or not self._widen():
                return False

    def _keeps_up(self, cost: int, lag: float) -> bool:
        """It may lag behind that cost, since it has more to gain, but only if its model is near the truth."""
        assert self._expanded is not None
        most = min((1 + lag) * cost, (1 + self._tuned.model_error) * self._best.score.cost)
        return self._expanded.score.cost <= max(cost, most)

    def _rank_products(self, budget: Budget) -> Phases:
        tuned, products = self._tuned, len(self._ranker.products)
        founder = ListQuench(Heat(tuned.product_temperatures, 1), tuned.founder_moves * products)
        child = ListQuench(Heat(tuned.child_temperatures, 1), tuned.child_moves * products)
        recipe = Recipe([self._best.order, self._ranker.by_due_dates()], founder, child, tuned.pool_size)
        if not (yield from self._breed(budget, recipe)):
            yield from self._anneal(budget, founder.heat)

    def _rank_queued_steps(self, budget: Budget) -> Phases:
        """The best list of products need not be the one that gains most from this, so their whole pool founds it."""
        tuned, tasks, share = self._tuned, self._ranker.tasks["queues"].sum(), self._tuned.product_share
        founder = ListQuench(Heat(tuned.task_temperatures, share), tuned.task_founder_moves * tasks)
        child = ListQuench(Heat(tuned.task_child_temperatures, share), tuned.task_child_moves * tasks)
        recipe = Recipe([self._best.order, *self._others], founder, child, tuned.task_pool_size)
        has_bred = yield from self._breed(budget.part(tuned.task_breeding_share), recipe)
        yield from self._anneal(budget.part(1), Heat(tuned.polish_temperatures, share) if has_bred else founder.heat)

    def _rank_all_steps(self, budget: Budget) -> Phases:
        assert self._expanded is not None
        self._ranker, self._best = self._expander.fine, self._expander.fine.ranked(self._expanded.order)
        return self._anneal(budget, Heat(self._tuned.fine_temperatures, 0))

    def _breed(self, budget: Budget, recipe: Recipe) -> Generator[Phase, None, bool]:
        """It does not begin if there is time for too few children."""
        children = self._pace * self._run.workers * budget.left / recipe.child.moves
        if not self._recombination or children < self._tuned.least_children:
            return False
        breeder = RankingBreeder(self._ranker, recipe, budget, self._note)
        search = MemeticSearch(breeder, budget, children, recipe.pool_size)
        try:
            yield search
        finally:
            self._expand()
        self._others = [member.ranked.order for member in search.pool.members[1:]]
        return True

    def _anneal(self, budget: Budget, heat: Heat) -> Phases:
        """A round from the best list."""
        ranker, start, chains = self._ranker, self._best, self._team.size

        def anneal(annealer: Annealer, chain: Chain[Ranked], level: float, moves: int) -> int:
            made = ranker.anneal(annealer, chain, heat, 1 - level, moves)
            self._note(chain.best)
            return made

        cooling = Cooling(budget, self._pace * chains * budget.size, 1, self._tuned.round_slices)
        current = Round(cooling, [lambda _: Chain(start, start)] * chains, anneal)
        try:
            yield current
            self._pace = current.pace or self._pace
        finally:
            self._expand()

    def _note(self, ranked: Ranked) -> None:
        """Now and then the best list is made a schedule, so that an interrupt loses little."""
        with self._lock:
            if ranked.score >= self._best.score:
                return
            self._best, is_due = ranked, self._run.progress >= self._next_report
            if is_due:
                self._next_report = self._run.progress + 1 / self._tuned.reports
        if is_due:
            self._expand()

    def _expand(self) -> None:
        """No one way of doing so is always the best, so the incumbent is offered several."""
        for order, events in self._expander.schedules(self._ranker, self._best.order, self._incumbent.dispatcher):
            expanded = Ranked(order, self._incumbent.offer(events).score)
            with self._lock:
                if self._expanded is None or expanded.score < self._expanded.score:
                    self._expanded = expanded
            if self._run.is_over:
                return

    def _widen(self) -> bool:
        """Where the other machines add much to the cost, those that are most to blame count as short from now on."""
        old = self._ranker
        if (queues := self._expander.widened(old, self._best.order)) is None:
            return False
        self._ranker = Ranker(old.resources, queues)
        self._best = self._ranker.ranked(self._ranker.carried_over(old, self._best.order))
        self._others = [self._ranker.carried_over(old, order) for order in self._others]
        return True
