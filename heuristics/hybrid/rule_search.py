"""The phases in which each slice builds a whole schedule by the dispatching rule."""

from agvshop.heuristics.annealing.annealer import Annealer
from agvshop.heuristics.dispatching.biasing import BiasSearch
from agvshop.heuristics.dispatching.fitting import WeightFitter
from agvshop.heuristics.hybrid.incumbent import Incumbent


class Trials:
    """They end when the run's progress is `end`, or after `most` of them."""

    def __init__(self, incumbent: Incumbent, end: float, most: float) -> None:
        self._incumbent, self._dispatcher, self._end, self._most, self._count = (
            incumbent,
            incumbent.dispatcher,
            end,
            most,
            0,
        )

    @property
    def done(self) -> float:
        return min(1.0, max(self._incumbent.run.progress / self._end, self._count / self._most))

    @property
    def is_over(self) -> bool:
        return self.done >= 1

    def _count_one(self) -> None:
        self._count += 1
        self._incumbent.run.count()


class Fitting(Trials):
    """The dispatcher is left with the fitted weights."""

    def __init__(self, incumbent: Incumbent, end: float, most: float) -> None:
        super().__init__(incumbent, end, most)
        self._fitter = WeightFitter(self._dispatcher.weights)

    def work(self, annealer: Annealer) -> bool:
        dispatcher, point = self._dispatcher, self._fitter.propose(annealer.generator, self.done)
        events = dispatcher.extend(dispatcher.beginning(), weights=self._fitter.weights_at(point))
        self._count_one()
        self._fitter.learn(point, self._incumbent.offer(events).score)
        dispatcher.weights = self._fitter.fitted
        return True


class Biasing(Trials):
    def __init__(self, incumbent: Incumbent, search: BiasSearch, end: float, most: float) -> None:
        super().__init__(incumbent, end, most)
        self._search = search

    def work(self, annealer: Annealer) -> bool:
        trial = self._search.propose(annealer.generator)
        events = self._dispatcher.extend(self._dispatcher.beginning(), weights=trial.weights, guidance=trial.guidance)
        self._count_one()
        self._search.learn(trial, self._incumbent.offer(events))
        return True
