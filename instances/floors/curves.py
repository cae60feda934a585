"""The length of a NURBS curve."""

from collections.abc import Sequence

import numpy as np

SAMPLES = 64  # in each span, which puts a quarter circle right to 3 parts in 100,000
MAX_DEGREE = 20


def curve_length(points: Sequence[tuple[float, float, float]], knots: Sequence[float], degree: float) -> float | None:
    """Points are x, y and weight. None if these make no curve."""
    from scipy.interpolate import BSpline

    if degree % 1 or not 1 <= degree <= MAX_DEGREE or len(knots) != len(points) + degree + 1:
        return None
    weighted = np.array([(x * weight, y * weight, weight) for x, y, weight in points])
    try:
        spline = BSpline(knots, weighted, int(degree))
    except ValueError:
        return None
    edges = np.unique(knots[int(degree) : len(points) + 1])
    steps = np.linspace(edges[:-1], edges[1:], 1 if degree == 1 else SAMPLES, endpoint=False, axis=1)
    samples = spline(np.append(steps, edges[-1]))
    if not (samples[:, 2] > 1e-12).all():
        return None
    length = float(np.hypot(*np.diff(samples[:, :2] / samples[:, 2:], axis=0).T).sum())
    return length if np.isfinite(length) else None
