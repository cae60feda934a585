"""One worker's annealer: the Python side of the compiled loops."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from agvshop.heuristics.annealing.ahead.aiming import MOVE_WEIGHTS, Aiming
from agvshop.heuristics.annealing.ahead.loop import anneal_ahead
from agvshop.heuristics.annealing.ahead.outlook import new_outlook
from agvshop.heuristics.annealing.building import Rule, Site, follow_chromosome, follow_rule
from agvshop.heuristics.annealing.climate import VERY_LARGE_STEPS, climate_for, prices_for, time_unit
from agvshop.heuristics.annealing.cost import Prices
from agvshop.heuristics.annealing.events import EVENT, Events, events_of, plan_of
from agvshop.heuristics.annealing.menu import menu_for
from agvshop.heuristics.annealing.metropolis import BEST, TIMED, anneal, new_tally
from agvshop.heuristics.annealing.priorities import Priorities
from agvshop.heuristics.annealing.timing import time_events, trace_charges
from agvshop.heuristics.annealing.window import new_window
from agvshop.heuristics.evolution.decoder import Chromosome
from agvshop.heuristics.evolution.operators import breed
from agvshop.heuristics.kernel.arrays import Indices, ShopArrays, Ticks, quickest_times, sample_problem, shop_arrays
from agvshop.heuristics.kernel.compiling import Bundles
from agvshop.heuristics.kernel.floor import DRIVING, SETTING_UP, floor_size
from agvshop.heuristics.kernel.objective import Score
from agvshop.heuristics.kernel.plugs import plug_queues
from agvshop.heuristics.kernel.randomness import new_random
from agvshop.heuristics.kernel.rules import Rules, prices_of, rules_of
from agvshop.runtime.plan import Plan
from agvshop.runtime.problem import Problem
from agvshop.runtime.run import Run

MOVES_PER_SLICE = 15_000  # Compiled code sees neither Ctrl-C nor the clock.
SLICE_EFFORT = 1_000_000
AHEAD_SLICE_EFFORT = 10_000_000
RULE_EFFORT = 3.5e7  # vehicles looked at, at most, in building one schedule


@dataclass
class Walk:
    """A schedule that is being annealed, and the best that it has been."""

    events: Events
    score: Score
    prices: Prices
    completions: Ticks
    best: Events
    best_score: Score


class Annealer:
    """The paper's shop has no `rules`, and is annealed in windows. Any other is timed ahead."""

    def __init__(self, run: Run, worker: int, sibling: "Annealer | None" = None) -> None:
        problem = run.problem
        self.run, self.worker = run, worker
        self.shop: ShopArrays = sibling.shop if sibling else shop_arrays(problem)
        self.rules: Rules | None = (
            sibling.rules if sibling else None if problem.is_plain else rules_of(problem, self.shop)
        )
        self.generator = np.random.default_rng([run.seed, worker])
        self.random = new_random(run.seed, worker)
        self._unit, self._quickest = time_unit(self.shop), quickest_times(self.shop)
        self._priorities = Priorities(problem, self.shop)
        if self.rules is None:
            self._window, self._menu = new_window(self.shop), menu_for(self.shop)
        else:
            self._window, self._outlook = new_outlook(self.shop, self.rules)
            self._menu, self._aiming = menu_for(self.shop, MOVE_WEIGHTS), Aiming(self.shop, self.rules, self._unit)

    def from_plan(self, plan: Plan) -> Walk:
        return self.from_events(events_of(self.run.problem, self.shop, plan))

    def from_chromosome(self, genes: Chromosome, *, is_counted: bool = True) -> Walk:
        site = self._site()
        follow_chromosome(site, self.rules, genes.order, genes.options)
        return self.from_events(site.events, is_counted=is_counted)

    def from_parents(self, mother: Chromosome, father: Chromosome) -> Walk:
        child = Chromosome(*np.zeros((2, self.shop.steps), np.uint32))
        scratch = np.zeros(self.shop.jobs, np.uint32), np.zeros(self.shop.steps + 1, np.uint32)
        breed(mother, father, child, *scratch, self.random)
        return self.from_chromosome(child)

    def from_rule(self, options: Indices | None = None) -> Walk:
        """A schedule by a randomly weighted dispatching rule, on the given machines if there are any."""
        shop, draw, site = self.shop, self.generator.uniform, self._site()
        affordable = RULE_EFFORT / len(shop.option_time) / (shop.vehicles + 4) / (1 if self.rules is None else 3)
        breadth = draw(2.5, 8)
        processing, driving, urgency = np.exp(draw(np.log([0.4, 0.05, 0.02]), np.log([2.5, 0.7, 0.4]))).tolist()
        if self.rules is None and shop.steps > VERY_LARGE_STEPS:
            # Jobs that advance abreast leave the most choice to the end. A walk is too short to get there by itself.
            breadth, urgency = 8, draw(1, 3)
        open_jobs = max(1, int(min(affordable, breadth * (shop.machines + shop.vehicles))))
        jobs, priorities = self._priorities.draw(self.generator)
        first, stop = (shop.first_option[:-1], shop.first_option[1:]) if options is None else (options, options + 1)
        rule = Rule(processing, driving, urgency, open_jobs)
        follow_rule(site, self.rules, rule, jobs, self._quickest, priorities, first, stop)
        return self.from_events(site.events)

    def from_events(self, events: Events, *, is_counted: bool = True) -> Walk:
        events = events.copy()
        score, prices, completions = self._time(events)
        self.run.count(is_counted)
        walk = Walk(events, score, prices, completions, events.copy(), score)
        self._offer(walk)
        return walk

    def anneal(self, walk: Walk, heat: float, focus: float, moves: int = MOVES_PER_SLICE) -> None:
        """One slice of annealing. Arrays that a walk has held are never changed, so walks may share them."""
        if self.run.max_evaluations is not None:
            moves = min(moves, self.run.max_evaluations - self.run.evaluations)
        best, tally = self._make_moves(walk, heat, focus, moves)
        self.run.count(int(tally[TIMED]))
        walk.events = self._window.events.copy()
        walk.score, walk.prices, walk.completions = self._time(walk.events)
        if tuple(tally[BEST:]) < walk.best_score:
            walk.best, walk.best_score = best, self._time(best)[0]
            self._offer(walk)

    def _make_moves(self, walk: Walk, heat: float, focus: float, moves: int) -> tuple[Events, Ticks]:
        shop, window = self.shop, self._window
        # The widest windows make a move several times dearer.
        moves = min(moves, SLICE_EFFORT // (shop.machines + shop.vehicles))
        window.events[:] = walk.events
        best, tally = np.empty(len(walk.events), EVENT), new_tally(walk.best_score)
        climate = climate_for(shop, self._unit, self._menu, walk.prices, heat, focus)
        if self.rules is None:
            anneal(window, climate, best, tally, moves, self.random)
        else:
            climate, aim = self._aiming.aim(climate, walk.prices.makespan, walk.completions, self.run.is_proven)
            moves = min(moves, AHEAD_SLICE_EFFORT // shop.steps)
            anneal_ahead(window, self.rules, self._outlook, climate, aim, best, tally, moves, self.random)
        return best, tally

    def _time(self, events: Events) -> tuple[Score, Prices, Ticks]:
        shop, floor = self.shop, self._window.floor
        score = time_events(shop, self.rules, floor, events)
        completions = floor[floor_size(shop, 0) : floor_size(shop, shop.jobs)].copy()
        return score, prices_for(shop, events, floor, score.makespan), completions

    def reweigh(self, problem: Problem) -> None:
        """Go on, in a run of its own, with the same problem under other weights. Walks must be timed anew."""
        assert self.rules is not None
        self.run = Run(problem, time_limit=self.run.time_limit, seed=self.run.seed)
        self.rules = self.rules._replace(**prices_of(problem.costs))
        self._aiming.rules = self.rules

    def measure(self, events: Events) -> tuple[list[int], int, int]:
        """Each job's completion, the driving, and the time of set-ups."""
        completions, floor = self._time(events)[2], self._window.floor
        setting_up = 0 if self.rules is None else floor[self.rules.extras + SETTING_UP]
        return completions.tolist(), int(floor[DRIVING]), int(setting_up)

    def _offer(self, walk: Walk) -> None:
        self.run.offer_lazily(*walk.best_score, partial(self.plan_of, walk.best))

    def plan_of(self, events: Events) -> Plan:
        """Any thread may call this."""
        plugs, starts = np.zeros((2, self.shop.steps), np.int64)
        if self.rules is not None:
            trace_charges(self.shop, self.rules, self.rules.first_floor.copy(), events, plugs, starts)
        return plan_of(self.shop, events)._replace(plugs=plug_queues(self.shop, plugs, starts))

    def _site(self) -> Site:
        shop = self.shop
        next_step, job_place = np.zeros((2, shop.jobs), np.uint32)
        events = np.zeros(2 * shop.steps, EVENT)
        return Site(shop, events, self._window.floor, next_step, job_place, np.zeros(shop.vehicles, np.int64))


def annealing_kernels(is_plain: bool) -> Bundles:
    name = "annealing" if is_plain else "annealing with rules"
    return {name: [partial(_exercise_annealing, is_plain), partial(_exercise_building, is_plain)]}


def _exercise_building(is_plain: bool) -> None:
    annealer = Annealer(Run(sample_problem(is_plain), time_limit=3600), worker=0)
    annealer.plan_of(annealer.from_rule().events)
    genes = Chromosome(annealer.shop.job_of, annealer.shop.first_option[:-1])
    annealer.from_parents(genes, genes)


def _exercise_annealing(is_plain: bool) -> None:
    """With no moves, on a list that was never built: building is compiled beside this."""
    annealer = Annealer(Run(sample_problem(is_plain), time_limit=3600), worker=0)
    events, score = annealer._window.events, Score(0, 0)
    walk = Walk(events, score, Prices(1.0, 1.0, 1.0, 1.0), np.zeros(annealer.shop.jobs, np.int64), events, score)
    annealer._make_moves(walk, heat=1, focus=0, moves=0)
