"""One worker's annealer: the Python side of the compiled loop."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from agvshop.heuristics.annealing.building import Rule, Site, follow_chromosome, follow_rule
from agvshop.heuristics.annealing.climate import climate_for, prices_for, time_unit
from agvshop.heuristics.annealing.cost import Prices
from agvshop.heuristics.annealing.events import EVENT, Events, events_of, plan_of
from agvshop.heuristics.annealing.menu import menu_for
from agvshop.heuristics.annealing.metropolis import BEST, TIMED, anneal, new_tally, time_events
from agvshop.heuristics.annealing.window import new_window
from agvshop.heuristics.evolution.decoder import Chromosome
from agvshop.heuristics.evolution.operators import breed
from agvshop.heuristics.kernel.arrays import Indices, ShopArrays, indices, quickest_times, sample_problem, shop_arrays
from agvshop.heuristics.kernel.compiling import ensure_compiled
from agvshop.heuristics.kernel.randomness import new_random
from agvshop.runtime.plan import Plan
from agvshop.runtime.run import Run

MOVES_PER_SLICE = 15_000  # Compiled code sees neither Ctrl-C nor the clock.
SLICE_EFFORT = 1_000_000
RULE_EFFORT = 3.5e7  # vehicles looked at, at most, in building one schedule


@dataclass
class Walk:
    """A schedule that is being annealed, and the best that it has been."""

    events: Events
    makespan: int
    prices: Prices
    best: Events
    best_makespan: int


class Annealer:
    def __init__(self, run: Run, shop: ShopArrays, worker: int) -> None:
        self.run, self.shop = run, shop
        self.generator = np.random.default_rng([run.seed, worker])
        self.random = new_random(run.seed, worker)
        self._window, self._unit, self._menu = new_window(shop), time_unit(shop), menu_for(shop)
        self._quickest = quickest_times(shop)
        from_step_on = np.append(np.cumsum(self._quickest[::-1])[::-1], 0)
        self._work_left = from_step_on[:-1] - from_step_on[shop.first_step[1:]][shop.job_of]

    def from_plan(self, plan: Plan) -> Walk:
        return self.from_events(events_of(self.run.problem, self.shop, plan))

    def from_chromosome(self, genes: Chromosome) -> Walk:
        site = self._site()
        follow_chromosome(site, genes.order, genes.options)
        return self.from_events(site.events)

    def from_parents(self, mother: Chromosome, father: Chromosome) -> Walk:
        child = Chromosome(*np.zeros((2, self.shop.steps), np.uint32))
        scratch = np.zeros(self.shop.jobs, np.uint32), np.zeros(self.shop.steps + 1, np.uint32)
        breed(mother, father, child, *scratch, self.random)
        return self.from_chromosome(child)

    def from_rule(self, options: Indices | None = None) -> Walk:
        """A schedule by a randomly weighted dispatching rule, on the given machines if there are any."""
        shop, draw, site = self.shop, self.generator.uniform, self._site()
        affordable = RULE_EFFORT / len(shop.option_time) / (shop.vehicles + 4)
        open_jobs = max(1, int(min(affordable, draw(2.5, 8) * (shop.machines + shop.vehicles))))
        processing, driving, urgency = np.exp(draw(np.log([0.4, 0.05, 0.02]), np.log([2.5, 0.7, 0.4]))).tolist()
        rule = Rule(processing, driving, urgency, open_jobs)
        longest_first = np.argsort(-self._work_left[shop.first_step[:-1]] * draw(0.7, 1.3, shop.jobs))
        first, stop = (shop.first_option[:-1], shop.first_option[1:]) if options is None else (options, options + 1)
        follow_rule(site, rule, indices(longest_first), self._quickest, self._work_left, first, stop)
        return self.from_events(site.events)

    def from_events(self, events: Events) -> Walk:
        events = events.copy()
        makespan = time_events(self._window, events)
        self.run.count()
        walk = Walk(
            events, makespan, prices_for(self.shop, events, self._window.floor, makespan), events.copy(), makespan
        )
        self._offer(walk)
        return walk

    def anneal(self, walk: Walk, heat: float, focus: float, moves: int = MOVES_PER_SLICE) -> None:
        """One slice of annealing. Arrays that a walk has held are never changed, so walks may share them."""
        run, window = self.run, self._window
        if run.max_evaluations is not None:
            moves = min(moves, run.max_evaluations - run.evaluations)
        # The widest windows make a move several times dearer.
        moves = min(moves, SLICE_EFFORT // (self.shop.machines + self.shop.vehicles))
        window.events[:] = walk.events
        best, tally = np.empty(len(walk.events), EVENT), new_tally(walk.best_makespan)
        anneal(
            window,
            climate_for(self.shop, self._unit, self._menu, walk.prices, heat, focus),
            best,
            tally,
            moves,
            self.random,
        )
        run.count(int(tally[TIMED]))
        walk.events = window.events.copy()
        walk.makespan = time_events(window, walk.events)
        walk.prices = prices_for(self.shop, walk.events, window.floor, walk.makespan)
        if tally[BEST] < walk.best_makespan:
            walk.best, walk.best_makespan = best, time_events(window, best)
            self._offer(walk)

    def _offer(self, walk: Walk) -> None:
        self.run.offer_lazily(walk.best_makespan, partial(plan_of, self.shop, walk.best))

    def _site(self) -> Site:
        shop = self.shop
        next_step, job_place = np.zeros((2, shop.jobs), np.uint32)
        events = np.zeros(2 * shop.steps, EVENT)
        return Site(shop, events, self._window.floor, next_step, job_place, np.zeros(shop.vehicles, np.int64))


def prepare_annealing() -> None:
    ensure_compiled("annealing", _exercise_building, _exercise_annealing)


def _sample_annealer() -> Annealer:
    problem = sample_problem()
    return Annealer(Run(problem, time_limit=3600), shop_arrays(problem), worker=0)


def _exercise_building() -> None:
    annealer = _sample_annealer()
    annealer.from_rule()
    genes = Chromosome(annealer.shop.job_of, annealer.shop.first_option[:-1])
    annealer.from_parents(genes, genes)


def _exercise_annealing() -> None:
    annealer = _sample_annealer()
    shop, window, prices = annealer.shop, annealer._window, Prices(1.0, 1.0, 1.0, 1.0)
    climate = climate_for(shop, 1.0, menu_for(shop), prices, heat=1, focus=0)
    anneal(window, climate, window.events, new_tally(0), 0, annealer.random)
