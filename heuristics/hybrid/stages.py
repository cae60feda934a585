"""How the hybrid divides its budget into rounds."""

import math
from collections.abc import Callable, Iterator
from itertools import cycle
from typing import NamedTuple

from agvshop.heuristics.annealing.climate import VERY_LARGE_STEPS
from agvshop.runtime.run import Run

PILOT_SHARE = 0.04
PILOT_MOVES_PER_EVENT = 200
CHILDREN_SHARE = 0.12
CHILDREN_HEAT = 0.5
MAX_POPULATION = 8
# A walk wants this many moves for each pair of events. Below that, one slow walk beats two quick ones.
MOVES_PER_PAIR = 140
MOVES_PER_PAIR_OF_SUMS = 5  # Walks differ far more in a sum over jobs, so choosing among them gains more.
VERY_LARGE_HEAT = 1.3  # Its machines' balance settles at temperatures at which no order lasts.


class Stage(NamedTuple):
    """A round to come. It ends when the run's progress is `until`; a pilot also ends after its moves."""

    moves: float
    until: float
    focus: float
    size: int
    heat: float
    is_pilot: bool = False
    recombines: bool = False


def plan_stages(run: Run, awaits_seeds: Callable[[], bool]) -> Iterator[Stage]:
    """Short pilots, which end easy shops at once; then long rounds, each followed by a round of children."""
    events = 2 * len(run.problem.steps)
    per_pair = MOVES_PER_PAIR if run.problem.shop.minimises_makespan else MOVES_PER_PAIR_OF_SUMS
    moves_per_walk = max(MOVES_PER_PAIR * 30**2, per_pair * events**2)
    factor = VERY_LARGE_HEAT if run.problem.is_plain and len(run.problem.steps) > VERY_LARGE_STEPS else 1

    def stage(moves: float, until: float, focus: float) -> Stage:
        size = max(run.workers, min(MAX_POPULATION, int(moves / moves_per_walk)))
        # With few moves for each event, a hot start would destroy more than there is time to rebuild.
        heat = min(1.0, factor * math.log10(1 + moves / size / events / 30) / 2)
        return Stage(max(1.0, moves), until, focus, size, heat)

    # No one focus suits all shops, so rounds take turns where there are several.
    focuses = cycle((0.5, 1.0, 0.0))
    moves, pace = float(PILOT_MOVES_PER_EVENT * events), 0.0
    while True:
        progress, evaluations = run.progress, run.evaluations
        yield stage(moves, max(PILOT_SHARE, progress + PILOT_SHARE / 2), next(focuses))._replace(is_pilot=True)
        # The quickest pilot shows the pace to come: during the others, a worker was away at the exact models.
        pace = max(pace, (run.evaluations - evaluations) / max(1e-6, run.progress - progress))
        if run.progress >= 0.7 * PILOT_SHARE and not awaits_seeds():
            break
        moves = min(3 * moves, 1e12)

    focuses = cycle((0.5, 1.0, 0.0))
    while True:
        progress, evaluations = run.progress, run.evaluations
        left = max(1e-3, 1 - progress)
        # Past a full population's worth of moves, starting afresh pays better than cooling more slowly.
        share = left / max(1, int(pace * left / (MAX_POPULATION * moves_per_walk)))
        for_children = CHILDREN_SHARE * share
        yield stage(pace * (share - for_children), progress + share - for_children, next(focuses))
        children = stage(pace * for_children, progress + share, focus=0.7)
        yield children._replace(heat=CHILDREN_HEAT * children.heat, recombines=True)
        pace = max(pace, (run.evaluations - evaluations) / share)
