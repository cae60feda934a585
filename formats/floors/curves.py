"""The length of a NURBS curve."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

SAMPLES = 64  # in each span, which puts a quarter circle right to 3 parts in 100,000
MAX_DEGREE, FEW_KNOTS = 20, 16


def curve_length(points: Sequence[tuple[float, float, float]], knots: Sequence[float], degree: float) -> float | None:
    """Points are x, y and weight. None if these make no curve."""
    if degree % 1 or not 1 <= degree <= MAX_DEGREE or len(knots) != len(points) + degree + 1:
        return None
    if (basis := _basis(tuple(knots), int(degree))) is None:
        return None
    samples = basis @ np.array([(complex(x, y) * weight, weight) for x, y, weight in points])
    if samples[:, 1].real.min() < 1e-12:
        return None
    path = samples[:, 0] / samples[:, 1]
    return float(abs(path[1:] - path[:-1]).sum())


@lru_cache(maxsize=256)
def _basis(knots: tuple[float, ...], degree: int) -> Any:
    """Each control point's share in each sample. Most curves of a file have the same knots."""
    from scipy.interpolate import BSpline

    edges = np.unique(knots[degree:-degree])
    steps = np.linspace(edges[:-1], edges[1:], 1 if degree == 1 else SAMPLES, endpoint=False, axis=1)
    try:
        basis = BSpline.design_matrix(np.append(steps, edges[-1:]), knots, degree)
    except ValueError:
        return None
    return basis.toarray().astype(complex) if len(knots) <= FEW_KNOTS else basis
