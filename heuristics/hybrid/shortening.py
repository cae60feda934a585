"""Once the objective is proven, a little time goes to the makespan: "nothing is late" should not mean a slack plan."""

from agvshop.heuristics.annealing.annealer import MOVES_PER_SLICE, Annealer
from agvshop.heuristics.hybrid.incumbent import Incumbent
from agvshop.heuristics.hybrid.parameters import SEARCH

TIME_SHARE = 0.25  # of what is left
MOVES_PER_PAIR = 40
SLICES = 40
LEVEL = 0.6


def shorten(incumbent: Incumbent, annealer: Annealer) -> None:
    """Of a long schedule, only the end is annealed."""
    run = incumbent.run
    seconds, started = TIME_SHARE * run.seconds_left, run.seconds
    run.polish(seconds)
    if run.finished:
        return
    stretch = incumbent.whole().stretch(last=SEARCH.most_whole_events)
    chain, first = stretch.chain_from(stretch.best.events), run.evaluations
    budget = MOVES_PER_PAIR * max(60, len(chain.now.events)) ** 2
    if run.max_evaluations is not None:
        budget = min(budget, run.max_evaluations - first)
    while not run.finished and (done := (run.evaluations - first) / budget) < 1:
        if run.max_evaluations is None:  # Otherwise the result must repeat.
            done = max(done, (run.seconds - started) / seconds)
        annealer.anneal(stretch, chain, LEVEL * (1 - done), 0.5, min(MOVES_PER_SLICE, 1 + budget // SLICES))
