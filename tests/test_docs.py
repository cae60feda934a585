"""The examples, and every `python`, `sh` and `json` block of the manual, run as they are printed."""

import json
import re
import shlex
import shutil
import subprocess
import sys

import pytest

import agvshop
from support import ROOT, cli

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


def pages_with(language):
    return pytest.mark.parametrize(
        "page", [page for page in PAGES if blocks(page, language)], ids=lambda page: page.name
    )


def run_python(folder, *arguments):
    ran = subprocess.run([sys.executable, *arguments], cwd=folder, capture_output=True, text=True, timeout=240)
    assert (ran.returncode, ran.stderr) == (0, "")
    return ran.stdout


@pytest.mark.slow
@pytest.mark.parametrize(
    ("script", "phrase"),
    [
        ("prove_optimum", "(optimal)"),
        ("add_constraint", "by 14: <Result 'toy01': optimal"),
        ("fix_and_optimise", "free:"),
        ("own_method", "hill-climbing"),
        ("own_hgwoa", "own-hgwoa: makespan"),
        ("battery_size", "battery 120"),
    ],
)
def test_an_example_runs(tmp_path, script, phrase):
    assert phrase in run_python(tmp_path, ROOT / "examples" / f"{script}.py")


@pytest.mark.slow
@pages_with("python")
def test_python_blocks_run(tmp_path, page):
    assert run_python(tmp_path, "-c", "\n".join(blocks(page, "python")))


@pytest.mark.slow
@pages_with("sh")
def test_commands_run(tmp_path, page):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    for line in "".join(blocks(page, "sh")).splitlines():
        program, *arguments = shlex.split(line, comments=True)
        ran = cli(*arguments, cwd=tmp_path)
        assert (program, ran.returncode) == ("agvshop", 0), ran.stderr


@pages_with("json")
def test_json_blocks_are_valid_files(tmp_path, page):
    for text in blocks(page, "json"):
        (tmp_path / "block.json").write_text(text)
        shop = agvshop.read(tmp_path / "block.json")
        assert shop.jobs[0].name == "J1"
        if "moves" in json.loads(text):
            assert agvshop.check(shop, agvshop.read_result(tmp_path / "block.json").schedule) == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_every_public_name_is_in_the_manual():
    text = (ROOT / "docs" / "python.md").read_text("utf-8")
    assert [name for name in agvshop.__all__ if f"`{name}`" not in text] == []
