"""An output replaces only an earlier output of its own kind, and leaves nothing of that behind."""

import subprocess
import sys

import pytest
from typer.testing import CliRunner

import agvshop
from agvshop import InputError
from agvshop.cli import app
from support import FORMATS, quick_result

RESULT = str(FORMATS / "result-1.json")
SOLVE = "solve", "toy01", "--method", "dispatch"


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *arguments: CliRunner().invoke(app, [*map(str, arguments)], catch_exceptions=False).exit_code


@pytest.mark.many_cases
@pytest.mark.parametrize("name", ["shop.xlsx", "shop.json"])
@pytest.mark.parametrize("command", [("convert", "workshop"), ("generate",), SOLVE, ("compare", RESULT, RESULT)])
def test_a_shop_is_replaced_only_by_force(run, tmp_path, command, name):
    agvshop.write(agvshop.read("toy02"), path := tmp_path / name)
    filled_in = path.read_bytes()
    with pytest.raises(InputError, match=r"holds a shop; .*--force"):
        run(*command, "--output", name)
    assert path.read_bytes() == filled_in
    assert run(*command, "--output", name, "--force") == 0
    assert path.read_bytes() != filled_in


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["json", "html", "xlsx", "csv", "png", "svg", "pdf", "gif"])
def test_an_earlier_output_is_replaced_but_another_file_is_not(run, tmp_path, ending):
    assert [run("plot", RESULT, "--output", f"plan.{ending}") for _ in range(2)] == [0, 0]
    (path := tmp_path / f"plan.{ending}").write_text("Order,Due\nK1,today\n")
    with pytest.raises(InputError, match="is no earlier output of this kind"):
        run("plot", RESULT, "--output", path)
    assert path.read_text() == "Order,Due\nK1,today\n"


@pytest.mark.parametrize("name", ["a.json", "a.xlsx"])
def test_a_comparison_and_a_result_do_not_replace_each_other(run, name):
    assert [run("compare", RESULT, RESULT, "--output", name) for _ in range(2)] == [0, 0]
    with pytest.raises(InputError, match="--force"):
        run(*SOLVE, "--output", name)


@pytest.mark.slow
def test_a_front_may_lie_among_its_points_but_not_in_the_place_of_one(run, tmp_path):
    front = (
        "front",
        "toy01",
        "--objectives",
        "makespan,driving",
        "--max-evaluations",
        2000,
        "--workers",
        1,
        "--output",
        "points/",
    )
    assert [run(*front, "--output", "points/front.json") for _ in range(2)] == [0, 0]
    with pytest.raises(InputError, match="is named for two outputs"):
        run(*front, "--output", "points/point-01.json", "--force")


def test_not_even_force_replaces_an_input(run):
    run("convert", "toy01", "--output", "shop.xlsx")
    with pytest.raises(InputError, match="is also an input"):
        run("solve", "shop.xlsx", "--output", "shop.xlsx", "--force")


def test_a_campaign_does_not_move_in_with_another_report(tmp_path):
    (tmp_path / "report.html").write_text("mine")
    with pytest.raises(InputError, match=r"holds report\.html"):
        agvshop.bench(["toy01"], ["dispatch"], output=tmp_path)


def test_a_csv_export_leaves_no_list_of_an_earlier_plan(tmp_path, result):
    agvshop.export(quick_result(agvshop.read("gearboxes")), tmp_path / "plan.csv")
    assert {"plan-crews.csv", "plan-energy.csv"} < {file.name for file in tmp_path.iterdir()}
    (tmp_path / "plan-energy.csv").write_text("my own figures")
    agvshop.export(result, tmp_path / "plan.csv")
    assert not (tmp_path / "plan-crews.csv").exists()
    assert (tmp_path / "plan-energy.csv").read_text() == "my own figures"


@pytest.mark.slow
def test_the_next_export_clears_away_the_drafts_of_one_that_was_killed(tmp_path):
    result = FORMATS / "result-3-traffic.json"
    killed = "import os, sys, agvshop; os.replace = os.rename = lambda *_: os._exit(9); "
    killed += "agvshop.write_vda5050(agvshop.read_result(sys.argv[1]), sys.argv[2])"
    assert subprocess.run([sys.executable, "-c", killed, result, tmp_path]).returncode == 9
    assert [*tmp_path.glob(".*")]
    agvshop.write_vda5050(agvshop.read_result(result), tmp_path)
    assert not [*tmp_path.glob(".*")]


@pytest.mark.parametrize("name", ["=A1", "-5 mm", "+x;@y", "'=quoted"])
def test_a_work_list_can_be_handed_back(tmp_path, name):
    plan = quick_result(agvshop.Shop({name: [{name: 5}, {"Saw": 5}]}, transport=False))
    agvshop.export(plan, tmp_path / "plan.csv")
    again = agvshop.replan(plan, 7, progress=tmp_path / "plan-machines.csv", method="dispatch")
    assert (again.makespan, again.replanning.reports[0].job) == (10, name)
