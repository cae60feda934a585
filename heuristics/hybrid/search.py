"""The outline of the hybrid's annealing: fit the rule, then improve each part of the plant, whole or in sweeps."""

import math

import numpy as np

from agvshop.heuristics.dispatching.biasing import BiasSearch
from agvshop.heuristics.hybrid.incumbent import Incumbent, Part
from agvshop.heuristics.hybrid.memetic import Breeding, suits_breeding
from agvshop.heuristics.hybrid.newcomers import Newcomers
from agvshop.heuristics.hybrid.parameters import SEARCH
from agvshop.heuristics.hybrid.phases import Phases, Team
from agvshop.heuristics.hybrid.population import Population
from agvshop.heuristics.hybrid.rounds import Cooling, Round, given
from agvshop.heuristics.hybrid.rule_search import Biasing, Fitting
from agvshop.heuristics.hybrid.stages import Stages
from agvshop.heuristics.hybrid.sweep import THROUGH, Sweep, guessed_pace

TRIALS_PER_PASS = 10  # In the time of one move for each event, the rule builds about this many schedules.


class Search:
    """Workers join its `team`. While it `awaits_seeds`, it keeps to short rounds."""

    def __init__(self, incumbent: Incumbent, *, seeding: bool, recombination: bool, local_search: bool) -> None:
        self._incumbent, self._run, self._local_search = incumbent, incumbent.run, local_search
        self._sketches, self._recombination = self._run.sketches if seeding else [], recombination
        self._events, self._pace = incumbent.simulator.event_count, guessed_pace(self._run)
        self.awaits_seeds = self.is_fitted = False
        self.team = Team(self._run, lambda _: self._phases())

    def _phases(self) -> Phases:
        if not self._local_search:
            yield Fitting(self._incumbent, 1, math.inf)
        # The less annealing there is time for, the more the result rests on the rule.
        share = np.interp(math.log(self._pace / self._events), np.log(SEARCH.fitting_moves), SEARCH.fitting_shares)
        yield Fitting(self._incumbent, float(share), SEARCH.fitting_trials)
        self.is_fitted = True
        yield from self._anneal_whole() if self._is_short(self._events, 1) else self._anneal_in_parts()

    def _is_short(self, events: int, end: float) -> bool:
        """Whether a list is better annealed whole. The paper's is never too long, since tails keep its moves local."""
        per_event = self._pace * self._run.workers * self._run.progress_until(end) / events
        is_affordable = events <= SEARCH.most_whole_events and per_event >= SEARCH.whole_moves_per_pair * events
        return self._incumbent.simulator.has_tails or events <= SEARCH.window_events or is_affordable

    def _anneal_whole(self) -> Phases:
        """The search on the rule's biases has a trial, and goes on if the annealer's pilots do little better."""
        incumbent, run, biases = self._incumbent, self._run, BiasSearch(self._incumbent.dispatcher)
        population, stages = Population(Newcomers(incumbent.whole(), self._sketches)), Stages(run, self._events)

        def biasing(end: float) -> Biasing:
            return Biasing(incumbent, biases, end, TRIALS_PER_PASS * end * self._pace / max(100, self._events))

        if has_calendars := bool(run.problem.calendars):
            yield biasing(SEARCH.biasing_shares[0])
        by_rule = run.objective
        yield from population.anneal(stages.pilots(1, lambda: self.awaits_seeds))
        if has_calendars and by_rule - run.objective < SEARCH.least_pilot_gain * (by_rule - run.lower_bound):
            yield biasing(SEARCH.biasing_shares[1])
        yield from self._after_pilots(population, stages, 1)

    def _after_pilots(self, population: Population, stages: Stages, end: float) -> Phases:
        newcomers, moves = population.newcomers, stages.pace * self._run.progress_until(end)
        if self._recombination and suits_breeding(newcomers.part, moves):
            yield Breeding(newcomers, end, moves)
        else:
            yield from population.anneal(stages.long_rounds(end))

    def _anneal_in_parts(self) -> Phases:
        incumbent = self._incumbent
        # A quick sweep gives a good answer early, and shows where the plant runs empty.
        if self._pace * SEARCH.first_sweep_share > SEARCH.least_sweep_moves * self._events:
            yield from self._sweep(incumbent.whole(), self._after(SEARCH.first_sweep_share))
        while self.awaits_seeds and len(incumbent.independent_jobs()) > 1:
            yield from self._sweep(incumbent.whole(), self._after(SEARCH.first_sweep_share / 2))
        groups = [jobs for jobs in incumbent.independent_jobs() if incumbent.could_gain(jobs)]
        jobs_left = sum(map(len, groups))
        for jobs in groups:
            yield from self._anneal_part(Part(incumbent, jobs), self._after(THROUGH * len(jobs) / jobs_left))
            jobs_left -= len(jobs)
        ending, cooling = incumbent.whole().stretch(int(SEARCH.window_events)), Cooling(self._pace, 1, 0, 1, 0)
        yield Round(self._run, ending, cooling, [given(ending.best.events)])

    def _anneal_part(self, part: Part, end: float) -> Phases:
        if self._is_short(part.event_count, end):
            stages = Stages(self._run, part.event_count)
            population = Population(Newcomers(part, self._sketches))
            yield from population.anneal(stages.pilots(end, lambda: False))
            yield from self._after_pilots(population, stages, end)
        else:
            yield from self._sweep(part, end)

    def _sweep(self, part: Part, end: float) -> Phases:
        sweep = Sweep(part, self.team, self._pace)
        yield from sweep.roll(end)
        self._pace = sweep.pace

    def _after(self, share: float) -> float:
        """The progress once this share of what is left is spent."""
        return self._run.progress + share * (1 - self._run.progress)
