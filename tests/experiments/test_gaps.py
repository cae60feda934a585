"""The chain from exact runs over warm starts to the report."""

import json
import shutil

import pandas as pd
import pytest

import agvshop
from agvshop.experiments.campaign import RunKey
from agvshop.experiments.gaps import report_gaps
from agvshop.experiments.store import Store
from agvshop.instances.catalogue import CatalogueEntry
from support import FORMATS, cli


@pytest.fixture
def store(tmp_path):
    """Two runs of hgwoa on toy01, whose optimum is 25."""
    return Store.open(shutil.copytree(FORMATS / "campaign-1", tmp_path / "campaign"))


def first_gap(store, **entry):
    report_gaps(store, {"toy01": CatalogueEntry("toy01", **entry)})
    return pd.read_csv(store.folder / "gaps.csv").iloc[0]


@pytest.mark.slow
def test_the_whole_chain_says_which_solver_proved_what(tmp_path):
    limits = "--max-evaluations", 2000, "--time-limit", 200, "--exact-time-limit", 200
    methods = "--methods", "hgwoa,hgwoa+cpsat,hgwoa+milp", "--exact", "milp,cpsat", "--solver", "cpsat"
    assert cli("gap", "toy03", *methods, *limits, "--output", tmp_path).returncode == 0
    exact, gaps = pd.read_csv(tmp_path / "exact.csv"), pd.read_csv(tmp_path / "gaps.csv")
    columns = ["method", "solver", "status", "objective", "bound", "solver_bound"]
    assert exact[columns].values.tolist() == [[method, "cpsat", "optimal", 39, 39, 39] for method in ("milp", "cpsat")]
    assert (exact[["rows", "variables", "seconds"]] > 0).all(axis=None)
    assert (set(gaps["lower_bound"]), list(gaps["hit_rate"])) == ({39}, [0, 1, 1])
    assert set(gaps["bound_source"][0].split(", ")) == {"milp", "cpsat"}
    page = (tmp_path / "gaps.html").read_text()
    assert page.index("<h2>Exact runs") == page.index("<h2>")


@pytest.mark.slow
def test_a_model_that_is_refused_has_a_row_that_says_so(tmp_path):
    gaps = agvshop.gap("synth15_1", "dispatch", tmp_path, exact="milp", exact_time_limit=1)
    (row,) = pd.read_csv(tmp_path / "exact.csv").itertuples()
    assert (row.status, "constraints" in row.error, gaps["lower_bound"][0] > 0) == ("refused", True, True)


@pytest.mark.slow
def test_the_catalogues_optimum_counts_though_no_run_reached_it(store):
    alone = first_gap(store)
    assert not alone["proven"] and alone["lower_bound"] < 24 < alone["best"] and alone["hit_rate"] > 0
    known = first_gap(store, best_known=24, lower_bound=24)
    assert list(known[["lower_bound", "bound_source", "proven", "target", "hit_rate"]]) == [
        24,
        "catalogue",
        True,
        24,
        0,
    ]
    assert known["gap"] == pytest.approx(1 - 24 / known["best"])


@pytest.mark.slow
def test_neither_a_refuted_bound_nor_a_changed_models_counts(store, caplog):
    bound, path = first_gap(store)["lower_bound"], store.path(RunKey(0, 0, 1))
    claim = {"lower_bound": int(bound) + 1, "changed_model": {"status": "feasible", "objective": 99, "bound": 98}}
    path.write_text(json.dumps(json.loads(path.read_text()) | claim))
    assert first_gap(store, lower_bound=99)["lower_bound"] == bound
    assert "the bound 99 is dropped" in caplog.text


@pytest.mark.slow
def test_a_result_is_a_warm_start_of_its_own_shop_and_of_no_other(tmp_path):
    exact = agvshop.solve("toy03", "cpsat", time_limit=200)
    warm = agvshop.Method("warm", agvshop.Hgwoa(), warm_start=exact)
    assert list(agvshop.bench("toy03", [warm], tmp_path / "a", max_evaluations=10)["makespan"]) == [39]
    with pytest.raises(agvshop.InputError, match="warm on toy01: the warm start is not a valid schedule"):
        agvshop.bench(["toy03", "toy01"], [warm], tmp_path / "b", max_evaluations=10)
    other = agvshop.Method("warm", agvshop.Hgwoa(), warm_start=agvshop.solve("toy03", "dispatch"))
    with pytest.raises(agvshop.InputError, match="other settings"):
        agvshop.bench("toy03", [other], tmp_path / "a", max_evaluations=10)


@pytest.mark.slow
def test_a_report_warns_of_warm_starts_that_gave_no_schedule(tmp_path):
    agvshop.bench("synth15_1", "dispatch+milp", tmp_path, time_limit=1)
    assert "dispatch+milp: 1 run had no schedule from the warm start" in agvshop.report(tmp_path).read_text()


@pytest.mark.slow
def test_a_sweep_has_its_factors_as_columns_and_their_main_effects(tmp_path):
    sweep = {"population": [4, 30], "mutation_rate": [0.1, 0.5, 1]}
    runs = agvshop.bench(["synth01_2", "synth02_2"], "ga,dispatch", tmp_path, runs=2, max_evaluations=300, sweep=sweep)
    swept = runs.dropna(subset="population")
    assert len(swept) == 24 and len(swept.groupby(["population", "mutation_rate"])) == 6
    agvshop.report(tmp_path)
    effects = pd.read_csv(tmp_path / "tables" / "main-effects.csv")
    gaps = 1 - runs.groupby("instance")["makespan"].transform("min") / runs["makespan"]
    for factor in sweep:
        own = effects[effects["factor"] == factor]
        assert list(own["mean_gap"]) == pytest.approx(list(gaps.groupby(runs[factor]).mean()))
        assert own["effect"].sum() == pytest.approx(0)
    assert (tmp_path / "figures" / "main-effects-01.png").exists()
