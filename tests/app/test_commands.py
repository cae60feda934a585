import json
import shutil
import subprocess
import sys

import pytest

import agvshop
from support import FORMATS, INPUTS, cli

QUICK = ("--method", "hgwoa", "--max-evaluations", 500)


@pytest.mark.slow
def test_solve_check_and_plot(tmp_path):
    solved = cli(
        "solve", INPUTS / "awkward-names.json", *QUICK, "--output", "plan.json", "--gantt", "plan.svg", cwd=tmp_path
    )
    assert all(label in solved.stdout for label in ("Makespan", "gap", "Busiest machine", "charging", "idle"))
    assert cli("check", "plan.json", cwd=tmp_path).returncode == 0
    assert (
        cli("plot", "plan.json", "-o", "plan.html", "-o", "plan.xlsx", "-o", "plan.csv", cwd=tmp_path).returncode == 0
    )
    written = {
        "plan.json",
        "plan.svg",
        "plan.html",
        "plan.xlsx",
        "plan.csv",
        "plan-machines.csv",
        "plan-vehicles.csv",
        "plan-jobs.csv",
    }
    assert {path.name for path in tmp_path.iterdir()} == written


@pytest.mark.slow
def test_json_stands_alone_on_standard_output():
    ran = cli("solve", INPUTS / "one-based.fjs", *QUICK, "--set", "population=10", "--json")
    assert json.loads(ran.stdout)["settings"]["population"] == 10
    assert "standard grid" in ran.stderr


@pytest.mark.slow
def test_check_judges_against_another_instance_or_other_options():
    for arguments in (("--instance", "toy01"), ("--vehicles", 1)):
        ran = cli("check", FORMATS / "result-1.json", *arguments)
        assert (ran.returncode, "rule (" in ran.stdout) == (1, True)


@pytest.mark.slow
def test_a_result_with_no_instance_is_checked_and_drawn_with_one(tmp_path):
    document = json.loads((FORMATS / "result-1.json").read_text())
    del document["instance"]
    (tmp_path / "bare.json").write_text(json.dumps(document))
    assert "--instance" in cli("check", tmp_path / "bare.json").stderr
    assert cli("plot", "bare.json", "--instance", INPUTS / "shop.json", "-o", "plan.html", cwd=tmp_path).returncode == 0


@pytest.mark.slow
def test_generate_convert_instances_and_bound(tmp_path):
    cli("generate", "--jobs", 3, "--operations", 2, "--seed", 5, "--output", "shop.xlsx", cwd=tmp_path)
    cli("convert", "shop.xlsx", "--vehicles", 1, "--output", "shop.json", cwd=tmp_path)
    assert agvshop.read(tmp_path / "shop.json") == agvshop.generate(3, 6, 2, seed=5, vehicles=1)
    assert cli("instances", "toy01").stdout.split()[-5:] == ["toy01", "25", "optimal", "bundled", "agvshop"]
    assert json.loads(cli("bound", "toy01", "--time-limit", 100, "--json").stdout)["lower_bound"] == 25


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "phrase"),
    [
        ("solve shop.json --time-limit 999 --output missing/plan.json", "cannot be written"),
        ("solve shop.json --time-limit 999 --gantt plan.bmp", ".png"),
        ("solve shop.json --output ./shop.json", "also an input"),
        ("solve shop.json --warm-start plan.json --output plan.json", "also an input"),
        ("solve shop.json --output a.png --gantt a.png", "two outputs"),
        ("convert shop.json --output link.json", "also an input"),
        ("plot plan.json --output plan.json", "also an input"),
        ("solve nowhere.json", "no such file"),
        ("solve .", "the folder has no CSV files"),
        ("solve shop.json --method hgwao", "did you mean 'hgwoa'"),
        ("solve shop.json --set colour=3", "no setting 'colour'"),
        ("check shop.json", "agvshop-result/1"),
        ("fleet shop.json --vehicles many", "sizes such as"),
        ("report .", "no campaign.json"),
        ("generate --jobs 99999999999", "limit of 20,000"),
    ],
)
def test_bad_input_gets_one_sentence_and_harms_nothing(tmp_path, arguments, phrase):
    shutil.copy(INPUTS / "shop.json", tmp_path)
    shutil.copy(FORMATS / "result-1.json", tmp_path / "plan.json")
    (tmp_path / "link.json").symlink_to("shop.json")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    ran = cli(*arguments.split(), cwd=tmp_path)
    assert (ran.returncode, ran.stdout, ran.stderr.count("\n")) == (2, "", 1)
    assert phrase in ran.stderr
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.slow
def test_names_reach_the_terminal_as_they_are(tmp_path):
    agvshop.write(agvshop.Shop([[{"[bold]车床": 3}]], name="[/red]"), tmp_path / "shop.json")
    printed = cli("solve", tmp_path / "shop.json", *QUICK).stdout
    assert "[/red]" in printed and "[bold]车床" in printed
    assert "\x1b" not in cli("solve", "\x1b[2Jnowhere").stderr


def test_help_imports_nothing_heavy():
    ran = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "agvshop", "--help"], capture_output=True, text=True
    )
    imported = {line.rpartition("|")[2].strip() for line in ran.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "numba", "pandas", "pyomo", "ortools", "matplotlib"}
