"""Summaries of runs, and tests of one method against another."""

import statistics
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

SIGNIFICANCE = 0.05


class Spread(NamedTuple):
    runs: int
    best: float
    mean: float
    deviation: float | None  # of the sample; one run has none


class Comparison(NamedTuple):
    """Wins are cases in which `first` has the lower value. With nothing but ties, p is 1."""

    first: str
    second: str
    wins: int
    ties: int
    losses: int
    p: float
    holm_p: float

    @property
    def cases(self) -> int:
        return self.wins + self.ties + self.losses


def spread(values: Sequence[float]) -> Spread:
    deviation = statistics.stdev(values) if len(values) > 1 else None
    return Spread(len(values), min(values), statistics.fmean(values), deviation)


def compare(values: Mapping[str, Mapping[str, float]]) -> list[tuple[Comparison, str | None]]:
    """Wilcoxon's two-sided signed-rank test for each pair of methods, on the cases that both have.

    `values[method][case]` is an objective's value. Each comparison comes with the better method, if it is significant.
    """
    from scipy.stats import rankdata, wilcoxon

    tests = []
    for first, second in combinations(values, 2):
        # Rounded, so that floating-point noise in a mean breaks no tie.
        differences = [
            round(value - values[second][case], 6) for case, value in values[first].items() if case in values[second]
        ]
        unequal = [difference for difference in differences if difference]
        wins = sum(difference < 0 for difference in unequal)
        p = float(wilcoxon(unequal).pvalue) if len(unequal) > 1 else 1.0
        ranks = rankdata([abs(difference) for difference in unequal])
        lean = sum(rank if difference < 0 else -rank for rank, difference in zip(ranks, unequal, strict=True))
        counts = wins, len(differences) - len(unequal), len(unequal) - wins
        tests.append((Comparison(first, second, *counts, p, p), first if lean > 0 else second))
    adjusted = holm([comparison.p for comparison, _ in tests])
    return [
        (comparison._replace(holm_p=p), better if p < SIGNIFICANCE else None)
        for (comparison, better), p in zip(tests, adjusted, strict=True)
    ]


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's correction for making several tests at once."""
    adjusted, highest = list(p_values), 0.0
    for rank, index in enumerate(sorted(range(len(p_values)), key=p_values.__getitem__)):
        adjusted[index] = highest = max(highest, min(1.0, (len(p_values) - rank) * p_values[index]))
    return adjusted
