"""A good schedule in a moment, for the exact methods to start from."""

from agvshop.heuristics.annealing.annealer import Annealer, Quench
from agvshop.heuristics.hybrid.incumbent import Incumbent
from agvshop.heuristics.hybrid.kernels import annealing_kernels
from agvshop.runtime.compiling import ensure_compiled
from agvshop.runtime.problem import Problem
from agvshop.runtime.run import Run

TIME_SHARE = 0.1
SLICES_PER_CHAIN = 10
MAX_CHAINS = 24


class QuickStart:
    """A few short anneals, within a tenth of the time."""

    def prepare_for(self, problem: Problem | None) -> None:
        ensure_compiled(annealing_kernels(problem))

    def solve(self, run: Run) -> None:
        incumbent = Incumbent(run)
        annealer, dispatcher = Annealer(run, incumbent.simulator), incumbent.dispatcher
        stretch, moves = incumbent.whole().stretch(), SLICES_PER_CHAIN * min(10_000, 20 * len(run.problem.steps) ** 2)

        def is_time_up() -> bool:
            return run.finished or run.seconds > TIME_SHARE * run.time_limit

        for number in range(MAX_CHAINS):
            chain = stretch.chain_from(dispatcher.varied(dispatcher.beginning(), annealer.generator))
            annealer.quench(stretch, chain, Quench(1, moves, SLICES_PER_CHAIN, focus=1 - number % 3 / 2), is_time_up)
            if is_time_up():
                return
