"""Population annealing of a whole part, round after round."""

from collections.abc import Iterable
from functools import partial

from agvshop.heuristics.hybrid.elite import ElitePool
from agvshop.heuristics.hybrid.newcomers import Newcomers
from agvshop.heuristics.hybrid.phases import Phases
from agvshop.heuristics.hybrid.rounds import Round, Start, given
from agvshop.heuristics.hybrid.stages import Stage


class Population:
    def __init__(self, newcomers: Newcomers) -> None:
        self.newcomers, self._elite = newcomers, ElitePool()

    def anneal(self, stages: Iterable[Stage]) -> Phases:
        part, elite = self.newcomers.part, self._elite
        for stage in stages:
            stretch = part.stretch()
            if not elite.members or stretch.best.score < elite.members[0].score:
                elite.add(stretch.best)
            starts = [given(elite.members[index % len(elite.members)].events) for index in range(stage.size)]
            current = Round(part.run, stretch, stage.cooling, starts if stage.is_of_elite else self._mostly_new(starts))
            yield current
            for chain in current.chains:
                elite.add(chain.best)

    def _mostly_new(self, elite: list[Start]) -> list[Start]:
        """One chain goes on from the best so far, which matters where there is no time to start again."""
        starts: list[Start] = [partial(self.newcomers.make, index) for index in range(len(elite))]
        if (kept := min(1, len(self.newcomers.sketches))) < len(starts):
            starts[kept] = elite[0]
        return starts
