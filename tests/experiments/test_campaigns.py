import csv
import os
import shutil
import signal
import subprocess
import sys
import time
from dataclasses import dataclass

import psutil
import pytest

import agvshop
from agvshop.benchmarking import read_config
from support import FORMATS, REAL_TOYS, cli, is_running, start_cli, wait_until

SHOPS = ["synth01_2", "synth02_3"]


def rows_of(folder):
    return list(csv.DictReader((folder / "runs.csv").read_text().splitlines()))


def stored(folder):
    return {path.name: path.stat().st_mtime_ns for path in folder.glob("runs/*.json")}


@pytest.mark.slow
def test_a_campaign_gives_what_solve_gives_and_refuses_other_settings(tmp_path):
    arguments = {"runs": 2, "max_evaluations": 500, "sweep": {"hgwoa.population": [10, 20]}}
    runs = agvshop.bench(SHOPS, "hgwoa,ga", tmp_path, **arguments)
    assert (len(runs), set(runs["method"])) == (12, {"hgwoa population=10", "hgwoa population=20", "ga"})
    row = runs.query("instance == 'synth02_3' and method == 'ga' and seed == 2").iloc[0]
    alone = agvshop.solve("synth02_3", "ga", max_evaluations=500, seed=2, workers=1)
    assert agvshop.read_result(tmp_path / row["file"]).schedule == alone.schedule

    before = stored(tmp_path)
    assert agvshop.bench(SHOPS, "hgwoa,ga", tmp_path, **arguments).equals(runs)
    changed_shop = [agvshop.read(SHOPS[0], battery=31), SHOPS[1]]
    for shops, change in (
        (SHOPS, {"max_evaluations": 501}),
        (SHOPS, {"settings": {"mutation_rate": 0.1}}),
        (changed_shop, {}),
    ):
        with pytest.raises(agvshop.InputError, match="other settings"):
            agvshop.bench(shops, "hgwoa,ga", tmp_path, **arguments | change)
    assert stored(tmp_path) == before


@pytest.mark.slow
def test_a_run_that_fails_or_crashes_is_recorded_and_the_rest_go_on(tmp_path):
    @dataclass
    class Unreliable:
        name = "unreliable"

        def solve(self, run):
            if run.seed == 1:
                raise ZeroDivisionError("a slip")
            if run.seed == 2:
                os._exit(9)

    runs = agvshop.bench("toy01", [Unreliable(), "hgwoa"], tmp_path, runs=3, max_evaluations=100, workers=1)
    assert list(runs["status"]) == ["failed", "feasible", "failed", "feasible", "unknown", "feasible"]
    assert "a slip" in runs["error"][0] and "code 9" in runs["error"][2]
    assert "2 runs failed" in agvshop.report(tmp_path).read_text()


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_campaign_goes_on_with_no_run_lost_or_doubled(tmp_path, number):
    command = (
        "bench",
        *SHOPS,
        "--methods",
        "hgwoa",
        "--runs",
        8,
        "--time-limit",
        0.3,
        "--workers",
        2,
        "--output",
        tmp_path,
    )
    with start_cli(*command) as process:
        wait_until(lambda: len(stored(tmp_path)) >= 2)
        workers = psutil.Process(process.pid).children()
        process.send_signal(number)
        assert "of 16 runs done, up to" in process.communicate(timeout=30)[1]
    assert process.returncode == (130 if number == signal.SIGINT else -number)
    wait_until(lambda: not any(map(is_running, workers)))
    finished = stored(tmp_path)
    assert len(finished) < 16
    with (tmp_path / "runs.csv").open("a") as table:
        table.write("half a li")

    assert cli(*command).returncode == 0
    assert finished.items() <= stored(tmp_path).items()
    assert sorted((row["instance"], int(row["seed"])) for row in rows_of(tmp_path)) == [
        (s, n) for s in SHOPS for n in range(1, 9)
    ]


@pytest.mark.slow
def test_a_full_disk_stops_a_campaign_that_then_goes_on(tmp_path, monkeypatch):
    def fsync(_):
        if len(stored(tmp_path)) == 2:
            raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(agvshop.InputError, match="No space"):
        patch.setattr(os, "fsync", fsync)
        agvshop.bench("toy01", "hgwoa", tmp_path, runs=5, max_evaluations=100)
    runs = agvshop.bench("toy01", "hgwoa", tmp_path, runs=5, max_evaluations=100)
    assert (list(runs["seed"]), set(runs["status"])) == ([1, 2, 3, 4, 5], {"feasible"})


@pytest.mark.slow
def test_a_campaign_goes_on_while_excel_holds_its_table(tmp_path, held_by_excel, caplog):
    def open_the_table(_):
        held_by_excel.add(tmp_path / "runs.csv")

    runs = agvshop.bench("toy01", "hgwoa", tmp_path, runs=3, max_evaluations=100, on_progress=open_the_table)
    assert (list(runs["seed"]), "open in Excel" in caplog.text) == ([1, 2, 3], True)


@pytest.mark.slow
def test_a_cluster_finishes_the_campaign_when_a_worker_is_killed_or_a_run_crashes(tmp_path):
    from distributed import Client, Scheduler
    from distributed.deploy import SpecCluster

    class Crashing:
        name = "crashing"

        def solve(self, run):
            os._exit(9)

    def kill_one(progress):
        if progress.done == 1:
            workers[0].kill()

    agvshop.Hgwoa().prepare()
    scheduler = {
        "cls": Scheduler,
        "options": {"host": "127.0.0.1", "port": 0, "dashboard": False, "dashboard_address": "127.0.0.1:0"},
    }
    with SpecCluster(scheduler=scheduler) as cluster, Client(cluster) as client:
        address, folder = cluster.scheduler_address, tmp_path / "campaign"
        worker = [
            sys.executable,
            "-m",
            "distributed.cli.dask_worker",
            address,
            "--nthreads=1",
            "--no-nanny",
            "--no-dashboard",
            "--host=127.0.0.1",
        ]
        (tmp_path / "elsewhere").mkdir()
        workers = [subprocess.Popen(worker, cwd=tmp_path / "elsewhere", stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            client.wait_for_workers(2, timeout=120)
            options = {"runs": 3, "max_evaluations": 100, "scheduler": address, "on_progress": kill_one}
            runs = agvshop.bench("toy01", [Crashing(), "hgwoa"], folder, **options)
            fronts = {"objectives": ["makespan", lambda times: times.ends.sum(axis=1)], "max_evaluations": 300}
            there = agvshop.bench("synth01_2", "nsga2", tmp_path / "there", scheduler=address, **fronts)
        finally:
            for each in workers:
                each.kill()
                each.wait()
    assert list(runs["status"]) == ["failed", "feasible"] * 3
    assert all("code 9" in error for error in runs["error"][::2])
    here = agvshop.bench("synth01_2", "nsga2", tmp_path / "here", **fronts)
    assert there.points[0] and there.drop(columns="seconds").equals(here.drop(columns="seconds"))


@pytest.mark.slow
def test_a_toml_file_describes_a_campaign_and_options_override_it(tmp_path):
    agvshop.write(agvshop.read("toy22"), tmp_path / "own.json")
    (tmp_path / "study.toml").write_text(
        'instances = ["toy0[12]", "own.json"]\nmethods = ["ga"]\nruns = 9\n'
        "max_evaluations = 50\n[sweep]\nga.population = [4, 6]\n"
    )
    assert cli("bench", "--config", tmp_path / "study.toml", "--runs", 1, "--output", tmp_path / "out").returncode == 0
    assert len(rows_of(tmp_path / "out")) == 3 * 2
    (tmp_path / "study.toml").write_text("rnus = 3")
    with pytest.raises(agvshop.InputError, match="rnus"):
        read_config(str(tmp_path / "study.toml"))


def test_the_ready_campaigns_follow_the_paper():
    paper, sweep = read_config("paper"), read_config("population")
    assert (len(agvshop.catalogue(*paper["instances"])), paper["runs"], paper["seconds_per_job"]) == (45, 30, 1)
    assert sweep["sweep"] == {"population": [20, 40, 60, 80, 100]}


@pytest.mark.slow
def test_a_stored_campaign_folder_still_opens_and_resumes(tmp_path, caplog):
    folder = shutil.copytree(FORMATS / "campaign-1", tmp_path / "campaign")
    (folder / "runs" / "i001-m01-s2.json").unlink()
    assert list(agvshop.bench("toy01", "hgwoa", folder, runs=2, max_evaluations=100)["seed"]) == [1, 2]
    assert "Reusing 1 of 2 runs" in caplog.text
    assert "toy01" in agvshop.report(folder).read_text()


@pytest.mark.slow
def test_a_short_limit_for_the_heuristics_does_not_cut_the_exact_run_short(tmp_path):
    agvshop.gap("toy01", "ga", tmp_path, time_limit=0.05)
    limits = [agvshop.read_result(tmp_path / row["file"]).settings["time_limit"] for row in rows_of(tmp_path)]
    assert limits == [0.05, 10]
    assert "once on each instance, for up to 10 s" in (tmp_path / "gaps.html").read_text()


@pytest.mark.slow
def test_both_reports_in_a_browser(tmp_path, open_page):
    # Too large to be given to CP-SAT whole, yet its relaxations are soon solved. So no run needs its limit.
    hostile = agvshop.generate(18, 3, 2, flexibility=1, max_time=4, vehicles=2, name="=<i>$x_/../y^$")
    gaps = agvshop.gap(["toy24", hostile], "hgwoa,ga", tmp_path, runs=2, max_evaluations=200, exact_time_limit=600)
    toy, other = (gaps.iloc[row] for row in (0, 2))
    assert (toy["proven"], toy["gap_to"], toy["lower_bound"], toy["best_known"]) == (True, "optimum", 75, 75)
    assert (other["proven"], other["gap_to"], other["instance"]) == (False, "bound", "'=<i>$x_/../y^$")
    assert other["gap"] == pytest.approx(1 - other["lower_bound"] / other["best"])

    for path, pictures in ((tmp_path / "gaps.html", 1), (agvshop.report(tmp_path), 4)):
        page = open_page(path)
        assert hostile.name in page.inner_text("body")
        assert page.evaluate("[...document.images].filter(image => image.naturalWidth > 500).length") == pictures
    assert {path.name for path in tmp_path.glob("tables/wilcoxon.*")} == {"wilcoxon.csv", "wilcoxon.md", "wilcoxon.tex"}


@pytest.mark.slow
def test_reports_speak_of_the_objective(tmp_path):
    gaps = agvshop.gap([REAL_TOYS / "dates1.json"], "de", tmp_path, max_evaluations=50, exact_time_limit=600)
    assert (gaps["lower_bound"][0], gaps["target"][0]) == (156, 156)
    assert float(rows_of(tmp_path)[0]["objective"]) == gaps["best"][0] != float(rows_of(tmp_path)[0]["makespan"])
    assert "The objective is " in agvshop.report(tmp_path).read_text()


@pytest.mark.slow
def test_a_run_that_the_clock_ends_before_its_evaluations_is_flagged(tmp_path, caplog):
    class Slow:
        name = "slow"

        def solve(self, run):
            decoder = agvshop.Decoder(run.shop)
            decoder.offer(run, decoder.jobs, [0] * len(decoder.eligible))
            run.count(7)
            while not run.finished:
                time.sleep(0.01)

    class Spent(Slow):
        name = "spent"

        def solve(self, run):
            run.count(100)
            super().solve(run)

    runs = agvshop.bench("toy01", [Slow(), Spent()], tmp_path, max_evaluations=100, time_limit=0.05, workers=1)
    warning = "slow: the time limit ended 1 run before the 100 evaluations, after as few as 7"
    assert (list(runs["cut_short"]), warning in caplog.text) == ([True, False], True)
    assert warning in agvshop.report(tmp_path).read_text()
    assert (tmp_path / "tables" / "makespans.md").read_text().count("†") == 1


@pytest.mark.slow
def test_rules_policies_and_changed_models_join_a_gap_report(tmp_path):
    def late_start(model):
        model.pyomo.start["J2", 1].setlb(30)

    rules = [agvshop.Dispatch(job="spt"), agvshop.Dispatch(job="fifo")]
    methods = [*rules, agvshop.Policy(lambda observation, rng: observation["action_mask"].argmax()), late_start]
    gaps = agvshop.gap("toy22", methods, tmp_path, time_limit=600).set_index("method")
    assert list(gaps.index) == ["dispatch job=spt", "dispatch job=fifo", "policy", "late_start"]
    assert (set(gaps["lower_bound"]), gaps["best"]["late_start"], set(gaps["runs"])) == ({28}, 38, {1})


def test_a_campaign_that_fingerprinted_older_formats_and_had_the_setting_windows_resumes(tmp_path, caplog):
    folder = shutil.copytree(FORMATS / "campaign-1-hybrid", tmp_path / "campaign")
    shops = [agvshop.read(FORMATS / f"instance-{version}.json") for version in (1, 2, 3)]
    limits = {"runs": 1, "max_evaluations": 200, "time_limit": 5}
    assert len(agvshop.bench(shops, "hybrid", folder, **limits)) == 3
    assert "Reusing 3 of 3 runs" in caplog.text
    with pytest.raises(agvshop.InputError, match="other settings"):
        agvshop.bench([shops[0].with_fleet(vehicles=7), *shops[1:]], "hybrid", folder, **limits)
