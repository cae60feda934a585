"""Summaries of runs, and tests of one method against another."""

import math
import statistics
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

SIGNIFICANCE = 0.05
DECIMALS = 6  # Values are rounded, so that floating-point noise in a mean breaks no tie.
MOST_PERMUTATIONS = 3432  # all those of seven seeds against seven
Table = Sequence[Sequence[float]]  # a row for each instance, and a column for each method


class Spread(NamedTuple):
    runs: int
    best: float
    mean: float
    deviation: float | None  # of the sample; one run has none


Spreads = dict[str, dict[str, Spread]]  # by method, then by instance


class PairedTest(NamedTuple):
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


class Friedman(NamedTuple):
    statistic: float
    degrees_of_freedom: int
    p: float
    critical_difference: float  # Nemenyi's, between two mean ranks


class RankSum(NamedTuple):
    first: str
    second: str
    effect: float  # Vargha and Delaney's A; above 0.5, `first` tends to have the lower values
    p: float
    holm_p: float


def spread(values: Sequence[float]) -> Spread:
    deviation = statistics.stdev(values) if len(values) > 1 else None
    return Spread(len(values), min(values), statistics.fmean(values), deviation)


def compare(values: Mapping[str, Mapping[str, float]]) -> list[tuple[PairedTest, str | None]]:
    """Wilcoxon's two-sided signed-rank test for each pair of methods, on the cases that both have.

    `values[method][case]` is an objective's value. Each comparison comes with the better method, if it is significant.
    """
    from scipy.stats import rankdata, wilcoxon

    tests = []
    for first, second in combinations(values, 2):
        differences = [
            round(value - values[second][case], DECIMALS)
            for case, value in values[first].items()
            if case in values[second]
        ]
        unequal = [difference for difference in differences if difference]
        wins = sum(difference < 0 for difference in unequal)
        p = float(wilcoxon(unequal).pvalue) if len(unequal) > 1 else 1.0
        ranks = rankdata([abs(difference) for difference in unequal])
        lean = sum(rank if difference < 0 else -rank for rank, difference in zip(ranks, unequal, strict=True))
        counts = wins, len(differences) - len(unequal), len(unequal) - wins
        tests.append((PairedTest(first, second, *counts, p, p), first if lean > 0 else second))
    adjusted = holm([comparison.p for comparison, _ in tests])
    return [
        (comparison._replace(holm_p=p), better if p < SIGNIFICANCE else None)
        for (comparison, better), p in zip(tests, adjusted, strict=True)
    ]


def table_of(spreads: Spreads, measure: str, cases: Sequence[str]) -> Table:
    """Of the bests or the means, on cases that every method has."""
    return [[getattr(own[case], measure) for own in spreads.values()] for case in cases]


def mean_ranks(table: Table) -> list[float]:
    """The lowest value has rank 1, and equal ones share theirs."""
    from scipy.stats import rankdata

    return [*map(float, rankdata(_without_noise(table), axis=1).mean(axis=0))]


def friedman(table: Table) -> Friedman:
    """For at least three methods. With nothing but ties, p is 1."""
    from scipy.stats import friedmanchisquare, studentized_range

    rows, methods = _without_noise(table), len(table[0])
    statistic, p = friedmanchisquare(*zip(*rows, strict=True)) if any(len({*row}) > 1 for row in rows) else (0, 1)
    quantile = studentized_range.ppf(1 - SIGNIFICANCE, methods, math.inf)
    critical = quantile * math.sqrt(methods * (methods + 1) / (12 * len(rows)))
    return Friedman(float(statistic), methods - 1, float(p), float(critical))


def _without_noise(table: Table) -> list[list[float]]:
    return [[round(value, DECIMALS) for value in row] for row in table]


def rank_sums(values: Mapping[str, Sequence[float]]) -> list[RankSum]:
    """The two-sided Mann-Whitney test for each pair of methods, on their runs of one instance."""
    from scipy.stats import PermutationMethod, mannwhitneyu

    tests = []
    for (first, ours), (second, theirs) in combinations(values.items(), 2):
        pairs, splits = len(ours) * len(theirs), math.comb(len(ours) + len(theirs), len(ours))
        # With ties SciPy would approximate, which on a few seeds hides even a complete lead.
        is_small = splits <= MOST_PERMUTATIONS and min(len(ours), len(theirs)) > 1
        method = PermutationMethod(MOST_PERMUTATIONS) if is_small else "auto"
        losses, p = mannwhitneyu(ours, theirs, method=method) if len({*ours, *theirs}) > 1 else (pairs / 2, 1)
        tests.append(RankSum(first, second, 1 - float(losses) / pairs, float(p), float(p)))
    return [test._replace(holm_p=p) for test, p in zip(tests, holm([test.p for test in tests]), strict=True)]


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's correction for making several tests at once."""
    adjusted, highest = list(p_values), 0.0
    for rank, index in enumerate(sorted(range(len(p_values)), key=p_values.__getitem__)):
        adjusted[index] = highest = max(highest, min(1.0, (len(p_values) - rank) * p_values[index]))
    return adjusted
