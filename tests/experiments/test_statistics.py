import pytest

from agvshop.experiments.statistics import compare, holm, spread
from agvshop.experiments.tables import ReportTable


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


def test_holm_never_exceeds_one():
    assert holm([0.6, 0.01, 0.7]) == pytest.approx([1, 0.03, 1])


def test_the_deviation_is_the_samples():
    assert spread([2, 4, 6]) == (3, 2, 4, 2)
    assert spread([5]).deviation is None


def test_names_stay_text_in_latex_and_markdown():
    table = ReportTable("t", "T", "", ["instance"], [["$5 a_b^ <i>|"]])
    assert r"\$5 a\_b\textasciicircum{} \textless{}i\textgreater{}\textbar{}" in table.latex()
    assert r"| \$5 a\_b^ \<i\>\| |" in table.markdown()
