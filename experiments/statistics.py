"""Summaries of runs, and tests of one method against another."""

import math
import statistics
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

from agvshop.domain.errors import counted
from agvshop.experiments.runs import Runs
from agvshop.experiments.tables import Column, ReportTable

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


def spreads_of(runs: Runs) -> Spreads:
    return {
        method: {case: spread(values) for case in runs.instances if (values := runs.values(case, method))}
        for method in runs.methods
    }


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


# The tables of a report that say whether one method's lead over another is more than chance.

PAIR = Column("method", "Method"), Column("against", "Against")
P_VALUES = Column("p", "p", ".2g"), Column("Holm p", "Holm's p", ".2g")


def significance_tables(runs: Runs, spreads: Spreads) -> Iterator[ReportTable]:
    if len(spreads) > 2 and len(runs.shared_instances) > 1:
        yield _friedman(runs, spreads)
    if len(spreads) > 1:
        yield _signed_ranks(spreads)
        if runs.store.manifest.runs > 1:
            yield from _rank_sums(runs)


def _friedman(runs: Runs, spreads: Spreads) -> ReportTable:
    rows = []
    for measure in ("best", "mean"):
        test = friedman(table_of(spreads, measure, runs.shared_instances))
        rows.append((measure, *test, "the ranks differ" if test.p < SIGNIFICANCE else "no significant difference"))
    columns = (
        Column("on", "Ranked by"),
        Column("chi-squared", "Chi-squared", ".2f"),
        Column("degrees of freedom", "Degrees of freedom"),
        P_VALUES[0],
        Column("critical difference", "Critical difference", ".2f"),
        Column("verdict", "Verdict"),
    )
    note = (
        f"On the {counted(len(runs.shared_instances), 'instance')} that every method solved. If the ranks differ, "
        "then by Nemenyi's test so do any two methods whose mean ranks lie further apart than the critical difference. "
        f"The level is {SIGNIFICANCE}. With fewer than about ten instances, p is only a rough guide."
    )
    return ReportTable("friedman", "Friedman test", note, columns, rows)


def _signed_ranks(spreads: Spreads) -> ReportTable:
    rows = []
    for measure in ("best", "mean"):
        values = {method: {case: getattr(s, measure) for case, s in cases.items()} for method, cases in spreads.items()}
        for test, better in compare(values):
            verdict = f"{better} is better" if better else "no significant difference"
            verdict = "no instance in common" if not test.cases else "all tied" if test.ties == test.cases else verdict
            rows.append((measure, *test, verdict))
    counts = (Column(key, key.capitalize()) for key in ("wins", "ties", "losses"))
    columns = (Column("on", "On"), *PAIR, *counts, *P_VALUES, Column("verdict", "Verdict"))
    note = (
        "Two-sided signed-rank tests over the instances, with ties dropped. Holm's correction is over the pairs of "
        f"each measure; the level is {SIGNIFICANCE}. Fewer than six untied instances can never be significant."
    )
    return ReportTable("wilcoxon", "Wilcoxon tests over the instances", note, columns, rows)


def _rank_sums(runs: Runs) -> Iterator[ReportTable]:
    rows, tallies = [], {pair: Counter[str]() for pair in combinations(runs.methods, 2)}
    for case in runs.instances:
        for test in rank_sums({method: values for method in runs.methods if (values := runs.values(case, method))}):
            verdict = "not significant" if test.holm_p >= SIGNIFICANCE else "better" if test.effect > 0.5 else "worse"
            tallies[test.first, test.second][verdict] += 1
            rows.append((case, *test, verdict))
    verdicts = ("better", "not significant", "worse")
    yield ReportTable(
        "rank-sum-overview",
        "Rank-sum tests over the seeds",
        "On how many instances a method is significantly better or worse than another, by the tests below.",
        (*PAIR, *(Column(verdict, verdict.capitalize()) for verdict in verdicts)),
        [(*pair, *(tally[verdict] for verdict in verdicts)) for pair, tally in tallies.items()],
    )
    note = (
        "Two-sided Mann-Whitney tests, with Holm's correction over each instance's pairs; the level is "
        f"{SIGNIFICANCE}. The effect size is Vargha and Delaney's A: the chance that a run of the method beats one of "
        "the other, with ties counted half. Fewer than four seeds can never be significant."
    )
    columns = (Column("instance", "Instance"), *PAIR, Column("A", "A", ".2f"), *P_VALUES, Column("verdict", "Verdict"))
    yield ReportTable("rank-sum", "Rank-sum tests on each instance", note, columns, rows)
