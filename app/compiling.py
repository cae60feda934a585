"""Compiles ahead all that any shop and method could need."""

from pathlib import Path

from agvshop.domain.errors import InputError
from agvshop.heuristics.bundles import ANNEALING
from agvshop.heuristics.dispatching.stepwise.episode import EPISODES
from agvshop.heuristics.evolution.encoding import encoding_kernels
from agvshop.heuristics.evolution.hgwoa import Hgwoa
from agvshop.heuristics.evolution.measuring import measuring_kernels, timing_kernels
from agvshop.heuristics.ranking.search import RANKING
from agvshop.heuristics.tabu.search import TABU, TABU_WITH_TIES
from agvshop.heuristics.traffic.solving import TRAFFIC_ANNEALING
from agvshop.model.bounds.lagrangian.proving import PRICES_ON_DRIVES, PRICES_ON_MACHINES
from agvshop.runtime.jit.cache import cache_folder
from agvshop.runtime.run.compiling import ensure_compiled


def compile_all() -> Path:
    """Returns the folder of the cache."""
    if (folder := cache_folder()) is None:
        raise InputError("compiled code cannot be kept, since no folder can be written; name one in AGVSHOP_CACHE")
    bundles = TRAFFIC_ANNEALING | EPISODES | RANKING | TABU | TABU_WITH_TIES | PRICES_ON_DRIVES | PRICES_ON_MACHINES
    for more in (*ANNEALING.values(), Hgwoa().kernels_for(None)):  # HGWOA brings its rivals along.
        bundles |= more
    ensure_compiled(bundles | encoding_kernels() | measuring_kernels() | timing_kernels())
    return folder
