"""How good the fronts of one instance are beside each other. moocore computes every figure."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeVar

import moocore
import numpy as np

from agvshop.domain.results.front import Values

REFERENCE_POINT = 1.1
Key = TypeVar("Key")
Rows = Sequence[Sequence[float]]  # one for each point of a front


class Indicators(NamedTuple):
    hypervolume: float
    igd_plus: float


def indicators_of(fronts: Mapping[Key, Rows]) -> dict[Key, Indicators]:
    """The best points are those that no run beats. Each measure is scaled so that they reach from 0 to 1.

    Where they all agree in a measure, its scale is the range of all points.
    """
    everything = np.vstack([*fronts.values()], dtype=float)
    best = moocore.filter_dominated(everything)
    least, ranges = best.min(axis=0), [np.ptp(best, axis=0), np.ptp(everything, axis=0)]
    scales = np.select([own > 0 for own in ranges], ranges, 1)
    corner, targets = np.full(len(least), REFERENCE_POINT), (best - least) / scales
    scaled = {key: (np.array(rows) - least) / scales for key, rows in fronts.items()}
    return {
        key: Indicators(float(moocore.hypervolume(rows, ref=corner)), float(moocore.igd_plus(rows, ref=targets)))
        for key, rows in scaled.items()
    }


def share_beaten(front: Rows, by: Rows) -> float:
    """Of a front's points, those that a point of the other betters in some measure and equals in the rest."""
    return float(1 - moocore.is_nondominated(np.array([*front, *by], float), keep_weakly=True)[: len(front)].mean())


def median_attainment(fronts: Sequence[Values]) -> Values:
    """For two measures: the corners of the region that at least half of the fronts reach, in order of the first."""
    runs = np.repeat(np.arange(len(fronts)), [len(front) for front in fronts])
    corners: Values = moocore.eaf(np.vstack(fronts), runs, percentiles=[50])[:, :2]
    return corners[np.argsort(corners[:, 0])]
