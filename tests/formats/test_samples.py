"""Every row of expected.csv, through the command line."""

import csv
import json

import pytest
from typer.testing import CliRunner

from agvshop.cli import app
from support import INPUTS, cli

ROWS = list(csv.DictReader((INPUTS / "expected.csv").read_text().splitlines()))


def each(rows):
    return pytest.mark.parametrize("row", rows, ids=lambda row: f"{row['file']} {row['options'][:11]}".strip())


def arguments_for(row):
    return ["solve", row["file"], *row["options"].split(), "--json", "--time-limit", "120"]


@pytest.mark.slow
@each([row for row in ROWS if row["optimum"]])
def test_a_sample_gives_its_optimum(row, monkeypatch):
    """In this process, since a new one spends longer on loading the solvers than on the proof."""
    monkeypatch.chdir(INPUTS)
    ran = CliRunner().invoke(app, arguments_for(row), catch_exceptions=False)
    result = json.loads(ran.stdout)
    assert (ran.exit_code, result["status"], result["makespan"]) == (0, "optimal", float(row["optimum"]))


@pytest.mark.slow
@each([row for row in ROWS if not row["optimum"]])
def test_a_bad_sample_gives_its_error(row):
    ran = cli(*arguments_for(row), cwd=INPUTS)
    error = ran.stderr.splitlines()[-1]
    assert (ran.returncode, ran.stdout, "Traceback" in ran.stderr) == (2, "", False)
    assert error.startswith(f"Error: {row['file']}: ")
    assert row["error_mentions"].lower() in error.lower()
