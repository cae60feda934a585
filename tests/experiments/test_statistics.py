import math

import pytest

from agvshop.experiments.statistics import compare, friedman, holm, mean_ranks, rank_sums, spread
from agvshop.experiments.tables import Column, ReportTable, latex_table


def by_case(*values):
    return dict(enumerate(values))


def test_wilcoxon_and_holm_on_an_example_worked_out_by_hand():
    """a - b is -1 -2 +3 -4 -5 -6 -7 and a tie. The positive ranks sum to 3, and of the 2**7 ways to give
    signs, five sum to 3 or less: {}, {1}, {2}, {3}, {1, 2}. So p = 2 * 5 / 128.

    a and b each beat c on all eight cases, so p = 2 / 256. Holm multiplies the three by 3, 2 and 1, and
    keeps them in order: 6 / 256, again 6 / 256, and 10 / 128.
    """
    values = {
        "a": by_case(10, 10, 10, 10, 10, 10, 10, 10),
        "b": by_case(11, 12, 7, 14, 15, 16, 17, 10),
        "c": by_case(20, 30, 40, 50, 60, 70, 80, 90),
    }
    found = [(*test, better) for test, better in compare(values)]
    assert found == [
        ("a", "b", 6, 1, 1, pytest.approx(10 / 128), pytest.approx(10 / 128), None),
        ("a", "c", 8, 0, 0, pytest.approx(2 / 256), pytest.approx(6 / 256), "a"),
        ("b", "c", 8, 0, 0, pytest.approx(2 / 256), pytest.approx(6 / 256), "b"),
    ]


def test_nothing_but_ties_is_no_difference():
    [(test, better)] = compare({"a": by_case(0.1 + 0.2, 5), "b": by_case(0.3, 5)})
    assert (test.ties, test.p, better) == (2, 1, None)


def test_friedman_on_an_example_worked_out_by_hand():
    """The rank sums are 5, 7 and 12, so the statistic is 12 / (4 * 3 * 4) * 218 - 3 * 4 * 4. Nemenyi's q is 2.343."""
    table = [[1, 2, 9], [10, 20, 90], [5, 4, 6], [0.5, 0.6, 0.7]]
    assert mean_ranks(table) == [1.25, 1.75, 3]
    assert friedman(table) == pytest.approx((6.5, 2, math.exp(-6.5 / 2), 2.343 * math.sqrt(0.5)), rel=1e-3)
    assert (mean_ranks(ties := [[0.1 + 0.2, 0.3, 0.3]] * 2), friedman(ties).p) == ([2, 2, 2], 1)


def test_rank_sums_are_exact_on_a_few_seeds_even_with_ties():
    """Of the 252 ways to split ten runs in half, two are as one-sided as a against b."""
    found = rank_sums({"a": [1, 1, 2, 2, 3], "b": [4, 4, 5, 5, 5], "c": [1, 1, 2, 2, 3]})
    assert [test[2:] for test in found] == [
        pytest.approx(row) for row in [(1, 2 / 252, 6 / 252), (0.5, 1, 1), (0, 2 / 252, 6 / 252)]
    ]
    assert rank_sums({"a": [7, 7], "b": [7]})[0][2:] == (0.5, 1, 1)


def test_holm_never_exceeds_one():
    assert holm([0.6, 0.01, 0.7]) == pytest.approx([1, 0.03, 1])


def test_the_deviation_is_the_samples():
    assert spread([2, 4, 6]) == (3, 2, 4, 2)
    assert spread([5]).deviation is None


def test_names_stay_text_in_latex_and_markdown():
    table = ReportTable("t", "T", "", [Column("instance", "Instance")], [["$5 a_b^ <i>|"]])
    assert r"\$5 a\_b\textasciicircum{} \textless{}i\textgreater{}\textbar{}" in latex_table(table)
    assert r"| \$5 a\_b^ \<i\>\| |" in table.markdown()
