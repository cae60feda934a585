"""New schedules of a part, for a population to start from."""

from collections.abc import Sequence
from itertools import count

from agvshop.heuristics.annealing.annealer import Annealer
from agvshop.heuristics.evolution.decoder import chromosome_of
from agvshop.heuristics.hybrid.incumbent import Part
from agvshop.heuristics.hybrid.parameters import SEARCH
from agvshop.heuristics.kernel.events import Events
from agvshop.runtime.plan import Sketch


class Newcomers:
    """`sketches` are the relaxations' suggestions, and may grow meanwhile."""

    def __init__(self, part: Part, sketches: Sequence[Sketch]) -> None:
        self.part, self.sketches, self._turns = part, sketches, count()

    def make(self, index: int, annealer: Annealer) -> Events:
        """For the makespan, every other one is built by the rule on a relaxation's machines. For sums over jobs, the
        Lagrangian relaxation's orders are taken as they are: they start worse than the rule's, but anneal better.
        """
        part, run, sketches, options, candidates = self.part, self.part.run, self.sketches, None, []
        is_makespan = run.shop.minimises_makespan
        if sketches and (index % 2 == 0 if is_makespan else index % 8 != 7):
            turn = index // 2 if is_makespan else next(self._turns)
            genes = chromosome_of(part.simulator.shop, sketches[-1 - turn % len(sketches)])
            options, candidates = genes.options, [part.own(part.dispatcher.from_chromosome(genes))]
            if not is_makespan:
                return candidates[0]
        while len(candidates) < SEARCH.rule_tries and not (candidates and run.finished):
            candidates.append(part.dispatcher.varied(part.start, annealer.generator, part.jobs, options))
        return min(candidates, key=lambda events: part.simulator.time(events, part.start.state).score)
