"""pymoo's algorithms for several objectives, on the paper's encoding and with our compiled operators."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec
from itertools import count
from typing import Any, ClassVar

from agvshop import operators
from agvshop.decoding import Decoder, decoder_kernels
from agvshop.domain.errors import InputError, quoted
from agvshop.domain.values import valid_count
from agvshop.heuristics.evolution.population import PopulationSettings
from agvshop.operators import Crossover, Mutation
from agvshop.runtime.problem.problem import Problem
from agvshop.runtime.run.compiling import Bundles, Compiled
from agvshop.runtime.run.front import FrontRun
from agvshop.runtime.run.run import Run


@dataclass(frozen=True, kw_only=True)
class PymooMethod(PopulationSettings, Compiled):
    """What these methods have in common. They use one core, and their front is the best of all that they have timed.

    `crossover` and `mutation` replace `operators.cross` and `operators.mutate`, and are called like them.
    """

    name: ClassVar[str]
    finds_fronts: ClassVar[bool] = True
    finds_only_fronts: ClassVar[bool] = True
    children: ClassVar[int] = 2  # of each pair of parents

    population: int = 100
    crossover_rate: float = 0.9
    mutation_rate: float = 0.2
    crossover: Crossover | None = None
    mutation: Mutation | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if find_spec("pymoo") is None:
            raise InputError(f'{self.name} needs pymoo: install agvshop with its extra, pip install ".[multi]"')
        for name in ("crossover", "mutation"):
            if (given := getattr(self, name)) is not None and not callable(given):
                raise InputError(f"{name} must be a function, not {quoted(given)}")

    def _algorithm(self, objectives: int, **variation: Any) -> Any:
        raise NotImplementedError

    def kernels_for_front(self, problem: Problem, has_own_measures: bool) -> Bundles:
        import_module("pymoo.algorithms.moo.nsga2")  # This takes half a second, which is no work of the method's.
        return decoder_kernels(problem, self.genes == "all" and problem.transport, with_times=has_own_measures)

    def kernels_for(self, problem: Problem | None) -> Bundles:
        raise InputError(f"{self.name} is for several objectives; use it with front, or with bench --objectives")

    def solve(self, run: Run) -> None:
        from pymoo.core.termination import NoTermination

        from agvshop.pymoo_bridge import Cross, EncodedShop, Mutate, Start

        assert isinstance(run, FrontRun)
        shop = EncodedShop(run, Decoder(run.shop, reserve=self.reserve), self.genes == "all" and run.shop.transport)
        algorithm = self._algorithm(
            len(run.objectives),
            sampling=Start(),
            crossover=Cross(self.crossover or operators.cross, self.children, self.crossover_rate),
            mutation=Mutate(self.mutation or operators.mutate, self.mutation_rate),
        )
        algorithm.setup(shop, termination=NoTermination(), seed=run.seed)
        algorithm.next()
        while algorithm.has_next() and not run.finished:
            algorithm.next()


@dataclass(frozen=True, kw_only=True)
class Nsga2(PymooMethod):
    """pymoo's NSGA-II."""

    name: ClassVar[str] = "nsga2"

    def _algorithm(self, objectives: int, **variation: Any) -> Any:
        from pymoo.algorithms.moo.nsga2 import NSGA2

        return NSGA2(pop_size=self.population, eliminate_duplicates=False, **variation)


@dataclass(frozen=True, kw_only=True)
class Moead(PymooMethod):
    """pymoo's MOEA/D with Tchebycheff's decomposition, in the form that times a whole generation at once.

    With three objectives, the population is rounded up to fill an even grid of weights.
    """

    name: ClassVar[str] = "moead"
    children: ClassVar[int] = 1  # Of two, pymoo would give some to the wrong neighbourhood.

    neighbours: int = 20

    def __post_init__(self) -> None:
        super().__post_init__()
        valid_count(self.neighbours, "the neighbours", least=2)

    def _algorithm(self, objectives: int, **variation: Any) -> Any:
        from pymoo.algorithms.moo.moead import ParallelMOEAD
        from pymoo.decomposition.tchebicheff import Tchebicheff
        from pymoo.util.ref_dirs import get_reference_directions

        steps = next(n for n in count(1) if math.comb(n + objectives - 1, n) >= self.population)
        weights = get_reference_directions("uniform", objectives, n_partitions=steps)
        return ParallelMOEAD(weights, n_neighbors=self.neighbours, decomposition=Tchebicheff(), **variation)


@dataclass(frozen=True)
class Pymoo(PymooMethod):
    """Any of pymoo's genetic algorithms, such as `Pymoo(SMSEMOA)` or `Pymoo(partial(NSGA3, ref_dirs=...))`.

    `algorithm` is called with `pop_size`, `sampling`, `crossover` and `mutation`. The method has its name.
    """

    algorithm: Callable[..., Any]

    @property
    def name(self) -> str:  # type: ignore[override]
        return str(getattr(getattr(self.algorithm, "func", self.algorithm), "__name__", "pymoo")).lower()

    def _algorithm(self, objectives: int, **variation: Any) -> Any:
        return self.algorithm(pop_size=self.population, **variation)
