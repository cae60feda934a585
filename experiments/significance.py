"""The tables of a report that say whether one method's lead over another is more than chance."""

from collections import Counter
from collections.abc import Iterator
from itertools import combinations

from agvshop.domain.errors import counted
from agvshop.experiments.runs import Runs
from agvshop.experiments.statistics import SIGNIFICANCE, Spreads, compare, friedman, rank_sums, table_of
from agvshop.experiments.tables import Column, ReportTable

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
