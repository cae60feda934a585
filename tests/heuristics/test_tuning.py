"""The hybrid's tuned numbers: a researcher can set any of them, and the result says which differ."""

import re
from pathlib import Path

import pytest

import agvshop
from agvshop.heuristics.hybrid.method import GROUPS
from agvshop.methods import make_solver
from order_books import order_book
from searching import by_evaluations

DEFAULTS = agvshop.Hybrid.tuned_numbers()


def test_a_changed_number_changes_the_search_and_only_those_that_differ_are_recorded():
    method = make_solver("hybrid", {"annealing.hot": 3, "annealing.cold": 0.012, "tabu.trial_share": 0})
    assert method == agvshop.Hybrid(tuning={"tabu.trial_share": 0, "annealing.hot": 3})
    hot, usual = (
        by_evaluations("synth05_2", 50_000, m) for m in (method, agvshop.Hybrid(tuning={"tabu.trial_share": 0}))
    )
    assert {key: value for key, value in hot.settings.items() if "." in key} == {
        "annealing.hot": 3,
        "tabu.trial_share": 0,
    }
    assert "tuning" not in hot.settings
    assert hot.schedule != usual.schedule


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"annealing.hott": 1}, "no tuned number 'annealing.hott'.*annealing.hot"),
        ({"annealing.hot": 0}, "annealing.hot must lie between 0.00012 and 120, but is 0"),
        ({"annealing.hot": "warm"}, "annealing.hot must be a number"),
        ({"ranking.trial_share": 2}, "must lie between 0 and 1"),
        ({"tabu.tenure": 2.5}, "tabu.tenure must be a whole number"),
        ({"tabu.pool_sizes": 4}, r"must be a list of 2 numbers, like \[4, 30\]"),
        ("hot", "tuning must be like"),
    ],
)
def test_a_wrong_number_is_refused_by_name(changes, message):
    with pytest.raises(agvshop.InputError, match=message):
        agvshop.Hybrid(tuning=changes)


def test_every_class_of_parameters_can_be_set_and_every_number_is_used():
    root = Path(agvshop.heuristics.__file__).parents[1]
    code = "".join(path.read_text("utf-8") for name in ("heuristics", "model") for path in (root / name).rglob("*.py"))
    assert set(re.findall(r"class (\w+Parameters)\b", code)) <= {kind.__name__ for kind in GROUPS.values()}
    by_position = ("moves.", "fitting.hurried_")
    assert [
        k for k in DEFAULTS if not k.startswith(by_position) and not re.search(rf"\.{k.split('.')[1]}\b", code)
    ] == []


@pytest.mark.slow
@pytest.mark.parametrize("factor", [0, 0.3, 3])
def test_the_search_holds_with_all_its_numbers_changed(factor):
    def changed(key, value):
        if isinstance(value, tuple):
            return [changed(key, one) if one else one for one in value]
        if key.endswith(("share", "shares")):
            return min(1, factor * value)
        scaled = (factor or 1) * value
        return max(1, round(scaled)) if isinstance(value, int) else scaled

    method = agvshop.Hybrid(tuning={key: changed(key, value) for key, value in DEFAULTS.items()})
    for shop in (order_book(transport=True), "synth01_2", agvshop.generate(objective="flow_time", no_transport=True)):
        result = by_evaluations(shop, 20_000, method)
        assert agvshop.check(result.shop, result.schedule) == []


@pytest.mark.slow
def test_a_campaign_sweeps_a_tuned_number(tmp_path):
    table = agvshop.bench("toy01", "hybrid", tmp_path, sweep={"annealing.hot": [0.1, 0.2]}, runs=1, max_evaluations=50)
    assert sorted(table["method"]) == ["hybrid annealing.hot=0.1", "hybrid annealing.hot=0.2"]
