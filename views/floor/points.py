"""Where to draw each node or, with no lanes, each place. A floor with no coordinates is sketched from its times."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from agvshop.domain.layout import grid_points
from agvshop.domain.network import Network, Point
from agvshop.domain.shop import Shop

Array = NDArray[np.float64]
PIVOTS = 40
MOST_POINTS_REFINED, REFINEMENTS = 300, 60


class FloorPoints(NamedTuple):
    names: list[str]
    points: Array
    number: Mapping[str, int]  # of each place's point
    is_to_scale: bool


def sketch_of(shop: Shop) -> FloorPoints:
    layout = shop.layout
    if (network := layout.network) is not None:
        is_complete = None not in network.nodes.values()
        points = np.array(list(network.nodes.values()), float) if is_complete else _points_of(network)
        return FloorPoints(list(network.nodes), points, network.numbers, is_complete)
    names, travel = list(layout.locations), np.array(layout.travel, float)
    known = layout.coordinates or _on_the_standard_grid(shop, travel)
    if known is not None and all(name in known for name in names):
        return FloorPoints(names, np.array([known[name] for name in names], float), layout.index, True)
    return FloorPoints(names, _scaled((travel + travel.T) / 2, np.arange(len(names))), layout.index, False)


def _on_the_standard_grid(shop: Shop, travel: Array) -> Mapping[str, Point] | None:
    """A file holds only its matrix."""
    points = grid_points(shop.machines)
    spots = np.array(list(points.values()))
    is_same = tuple(points) == shop.layout.locations and np.array_equal(abs(spots[:, None] - spots).sum(axis=2), travel)
    return points if is_same else None


def _points_of(network: Network) -> Array:
    """Nodes that have coordinates keep them, and the sketch of the others is stretched to fit."""
    from scipy.sparse.csgraph import dijkstra

    count = len(network.nodes)
    pivots = np.linspace(0, count - 1, count if count <= MOST_POINTS_REFINED else PIVOTS).astype(int)
    times = dijkstra(network.graph(), directed=False, indices=pivots).T
    points = _scaled(np.where(np.isinf(times), 1.2 * times[np.isfinite(times)].max() + 1, times), pivots)
    known = {number: point for number, point in enumerate(network.nodes.values()) if point is not None}
    given, sketched = np.array(list(known.values())).reshape(-1, 2), np.c_[points, np.ones(count)]
    if len(known) > 2 and np.linalg.matrix_rank(given - given[0]) == 2:
        points = sketched @ np.linalg.lstsq(sketched[list(known)], given)[0]
        points[list(known)] = given
    return points


def _scaled(times: Array, pivots: NDArray[np.int_]) -> Array:
    """Multidimensional scaling, from each point's times to some pivots (Brandes and Pich, 2006)."""
    times = times / (times.max() or 1)
    squares = times**2 - (times**2).mean(axis=0)
    axes, sizes, _ = np.linalg.svd(squares - squares.mean(axis=1, keepdims=True), full_matrices=False)
    # The noise parts branches that would lie on top of each other.
    points = np.random.default_rng(0).normal(0, 0.005, (len(times), 2))
    points[:, : len(sizes)] += axes[:, :2] * np.sqrt(sizes[:2] / 2)
    for _ in range(REFINEMENTS * (len(pivots) == len(times) <= MOST_POINTS_REFINED)):
        apart = points[:, None] - points
        stretch = times / np.maximum(1e-9, np.hypot(apart[..., 0], apart[..., 1]))
        points = (stretch[..., None] * apart).mean(axis=1)
    return points
