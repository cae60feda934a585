"""Once the objective is proven, a little time goes to the makespan: "nothing is late" should not mean a slack plan."""

from agvshop.heuristics.annealing.annealer import Annealer
from agvshop.runtime.run import Run

TIME_SHARE = 0.25  # of what is left
MOVES_PER_PAIR = 40
SLICES = 40
HEAT = 0.6


def shorten(run: Run, annealer: Annealer) -> None:
    seconds, started = TIME_SHARE * run.seconds_left, run.seconds
    run.polish(seconds)
    if run.finished or (plan := run.best_plan()) is None:
        return
    walk, first = annealer.from_plan(plan), run.evaluations
    budget = MOVES_PER_PAIR * max(60, 2 * annealer.shop.steps) ** 2
    if run.max_evaluations is not None:
        budget = min(budget, run.max_evaluations - first)
    while not run.finished and (done := (run.evaluations - first) / budget) < 1:
        if run.max_evaluations is None:  # Otherwise the result must repeat.
            done = max(done, (run.seconds - started) / seconds)
        annealer.anneal(walk, HEAT * (1 - done), focus=0.5, moves=min(15_000, 1 + budget // SLICES))
