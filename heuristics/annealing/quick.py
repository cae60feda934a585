"""A good schedule in a moment, for the exact methods to start from."""

from agvshop.heuristics.annealing.annealer import Annealer, annealing_kernels
from agvshop.heuristics.kernel.compiling import ensure_compiled
from agvshop.runtime.problem import Problem
from agvshop.runtime.run import Run

TIME_SHARE = 0.1
SLICES_PER_WALK = 10
MAX_WALKS = 24


class QuickStart:
    """A few short anneals, within a tenth of the time."""

    def prepare_for(self, problem: Problem | None) -> None:
        ensure_compiled(annealing_kernels(problem is None or problem.is_plain))

    def solve(self, run: Run) -> None:
        annealer = Annealer(run, worker=0)
        moves = min(10_000, 20 * len(run.problem.steps) ** 2)
        for number in range(MAX_WALKS):
            walk = annealer.from_rule()
            for left in reversed(range(SLICES_PER_WALK)):
                if run.finished or run.seconds > TIME_SHARE * run.time_limit:
                    return
                annealer.anneal(walk, left / SLICES_PER_WALK, focus=1 - number % 3 / 2, moves=moves)
