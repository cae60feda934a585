"""A good schedule in a moment, for the exact methods to start from."""

from agvshop.heuristics.annealing.annealer import Annealer, Quench
from agvshop.heuristics.bundles import annealing_kernels
from agvshop.heuristics.incumbent import Incumbent
from agvshop.runtime.problem.problem import Problem
from agvshop.runtime.run.compiling import Bundles, Starter
from agvshop.runtime.run.run import Run

TIME_SHARE = 0.1
SLICES_PER_CHAIN = 10
MAX_CHAINS, CHAINS_PER_LENGTH = 24, 6
LEAST_HITS = 3


class QuickStart(Starter):
    """Short anneals, within a tenth of the time. They grow longer while few of them reach the best value."""

    def kernels_for(self, problem: Problem | None) -> Bundles:
        return annealing_kernels(problem)

    def solve(self, run: Run) -> None:
        incumbent = Incumbent(run)
        annealer, dispatcher = Annealer(run, incumbent.simulator), incumbent.dispatcher
        stretch, moves = incumbent.whole().stretch(), SLICES_PER_CHAIN * min(10_000, 20 * len(run.problem.steps) ** 2)

        def is_time_up() -> bool:
            return run.finished or run.seconds > TIME_SHARE * run.time_limit

        costs: list[int] = []
        for number in range(1, MAX_CHAINS + 1):
            chain = stretch.chain_from(dispatcher.varied(dispatcher.beginning(), annealer.generator))
            annealer.quench(stretch, chain, Quench(1, moves, SLICES_PER_CHAIN, focus=(number + 1) % 3 / 2), is_time_up)
            costs.append(chain.best.score.cost)
            if is_time_up():
                return
            if not number % CHAINS_PER_LENGTH and costs.count(min(costs)) < LEAST_HITS:
                moves *= 2
