"""What annealing minimises is a surrogate for the objective, which alone is too flat: most moves leave it unchanged."""

from typing import NamedTuple

from agvshop.heuristics.kernel.arrays import Ticks
from agvshop.heuristics.kernel.state import DRIVING, ENERGY, PROCESSING, SETTING_UP
from agvshop.runtime.kernels import kernel


class Weights(NamedTuple):
    """The cost of one tick of each kind."""

    makespan: float
    near_critical: float  # of all the paths that are nearly as long as the makespan, taken together
    driving: float
    processing: float
    setting_up: float
    energy: float


class Paths(NamedTuple):
    """The longest paths across a window's edge, against a level somewhat below the makespan."""

    makespan: int
    excess: float  # over that level, summed
    squared_excess: float


class NearCritical(NamedTuple):
    """A path is near-critical if it ends above `level`. Its squared excess costs `price`."""

    level: float
    price: float


@kernel
def with_path(paths: Paths, length: int, level: float) -> Paths:
    excess = max(0.0, length - level)
    return Paths(max(paths.makespan, length), paths.excess + excess, paths.squared_excess + excess * excess)


@kernel
def cost_of_paths(paths: Paths, weights: Weights, near: NearCritical) -> float:
    return weights.makespan * paths.makespan + near.price * paths.squared_excess


@kernel
def cost_of_totals(state: Ticks, weights: Weights) -> float:
    working = weights.processing * state[PROCESSING] + weights.setting_up * state[SETTING_UP]
    return float(working + weights.driving * state[DRIVING] + weights.energy * state[ENERGY])
