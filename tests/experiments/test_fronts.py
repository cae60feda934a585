import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

import agvshop
from agvshop.experiments.indicators import indicators_of, median_attainment, share_beaten
from support import cli


def test_indicators_are_scaled_to_the_best_points_of_all_runs():
    found = indicators_of({"ends": [(10, 300), (20, 100)], "middle": [(15, 200)], "poor": [(20, 300), (90, 250)]})
    assert found["ends"] == pytest.approx((0.11 + 0.11 - 0.01, 0.5 / 3))
    assert found["middle"] == pytest.approx((0.36, 1 / 3))
    assert found["poor"].hypervolume == pytest.approx(0.01)


def test_a_single_best_point_still_gives_a_scale():
    found = indicators_of({"best": [(1, 5, 7)], "worse": [(3, 5, 7)]})
    assert [*found["best"], *found["worse"]] == pytest.approx([1.1**3, 0, 0.1 * 1.1**2, 1])


def test_an_equal_point_is_not_beaten():
    assert share_beaten([(1, 9), (2, 5), (4, 4), (9, 1)], by=[(1, 9), (2, 4)]) == 0.5


def test_the_median_attainment_is_what_half_of_the_runs_reach():
    fronts = [np.array(rows, float) for rows in ([(1, 5), (5, 1)], [(3, 3)], [(9, 9)])]
    assert median_attainment(fronts).tolist() == [[3, 5], [5, 3]]


@pytest.mark.slow
def test_a_campaign_of_fronts_gives_what_front_gives_resumes_and_is_reported(tmp_path):
    def last_start(times):
        return times.starts.max(axis=1)

    shops, objectives = ["synth01_2", "synth02_2"], ["makespan", "workload", last_start]
    methods, limits = (
        [agvshop.Nsga2(population=20), agvshop.Moead(population=20)],
        {"max_evaluations": 300, "time_limit": 600},
    )
    runs = agvshop.bench(shops, methods, tmp_path, objectives=objectives, runs=2, **limits)
    fronts = {row: agvshop.read_front(tmp_path / file) for row, file in runs[runs.instance == "synth01_2"].file.items()}
    assert fronts[0].values == agvshop.front(shops[0], objectives, method=methods[0], **limits).values
    for row, own in indicators_of({row: front.values for row, front in fronts.items()}).items():
        assert runs.loc[row, ["points", "hypervolume", "igd_plus"]].tolist() == pytest.approx(
            [len(fronts[row].points), *own]
        )

    (tmp_path / runs.file[3]).unlink()
    again = agvshop.bench(shops, methods, tmp_path, objectives=objectives, runs=2, **limits)
    assert again.drop(columns="seconds").equals(runs.drop(columns="seconds")) and again.seconds[0] == runs.seconds[0]
    with pytest.raises(agvshop.InputError, match=r"other settings \(objectives\)"):
        agvshop.bench(shops, methods, tmp_path, objectives=objectives[:2], runs=2, **limits)

    agvshop.report(tmp_path)
    medians = runs.pivot_table("hypervolume", "instance", "method", "median")
    assert pd.read_csv(tmp_path / "tables/hypervolume.csv")["moead median"].tolist() == pytest.approx(
        list(medians.moead)
    )
    wins = pd.read_csv(tmp_path / "tables/wilcoxon-hypervolume.csv").set_index("on").wins["mean"]
    assert wins == (medians.nsga2 > medians.moead).sum()
    assert {"fronts-01.pdf", "attainment-01.pdf"} < {path.name for path in (tmp_path / "figures").iterdir()}
    if shutil.which("pdflatex"):
        command = ["pdflatex", "-halt-on-error", "all-report.tex"]
        ran = subprocess.run(command, cwd=tmp_path / "tables", capture_output=True, text=True, input="")
        assert (ran.returncode, "Overfull" in ran.stdout) == (0, False), ran.stdout


@pytest.mark.slow
def test_the_report_says_which_method_ran_on_weighted_sums_and_leaves_failures_out(tmp_path):
    options = "--objectives", "makespan,driving", "--max-evaluations", 500, "--time-limit", 600, "-o", tmp_path
    cli("bench", "synth01_2", "--methods", "ga,nsga2", *options)
    assert "each front comes from up to 11 weighted sums" in agvshop.report(tmp_path).read_text()
    (tmp_path / "runs/i001-m02-s1.json").write_text('{"status": "failed", "error": "none"}')
    assert "Left out of every figure: 1 run failed" in agvshop.report(tmp_path).read_text()


@pytest.mark.parametrize(
    ("study", "method", "objectives", "phrase"),
    [
        (agvshop.bench, "hgwoa+cpsat", "makespan,driving", "no warm starts"),
        (agvshop.gap, "hgwoa", "makespan,driving", "exact runs"),
        (agvshop.bench, "hgwoa", "makespan,energy", "has a power"),
    ],
)
def test_what_cannot_give_a_front_is_refused_before_any_run(study, method, objectives, phrase, tmp_path):
    with pytest.raises(agvshop.InputError, match=phrase):
        study(["synth01_2"], method, tmp_path / "study", objectives=objectives)
    assert not (tmp_path / "study").exists()
