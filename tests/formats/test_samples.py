"""Every row of expected.csv, through the command line."""

import csv
import json

import pytest

from support import INPUTS, cli

ROWS = list(csv.DictReader((INPUTS / "expected.csv").read_text().splitlines()))


@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row['file']} {row['options'][:11]}".strip())
def test_a_sample_gives_its_optimum_or_its_error(row):
    ran = cli("solve", row["file"], *row["options"].split(), "--json", "--time-limit", 120, cwd=INPUTS)
    if row["optimum"]:
        result = json.loads(ran.stdout)
        assert (ran.returncode, result["status"], result["makespan"]) == (0, "optimal", float(row["optimum"]))
    else:
        error = ran.stderr.splitlines()[-1]
        assert (ran.returncode, ran.stdout, "Traceback" in ran.stderr) == (2, "", False)
        assert error.startswith(f"Error: {row['file']}: ")
        assert row["error_mentions"].lower() in error.lower()
