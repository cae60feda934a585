"""Every entry of the two expected.json: files as people bring them, and a plant's own."""

import json
from dataclasses import asdict

import pytest

import agvshop
from agvshop.views.analysis.usage import open_spans
from support import FIELD, PLANT_FILES, cli

CASES = [(FIELD / name, case) for name, case in json.loads((FIELD / "expected.json").read_text("utf-8")).items()]
CASES += [(PLANT_FILES / case["file"], case) for case in json.loads((PLANT_FILES / "expected.json").read_text("utf-8"))]

# These once had only a notice. What a file states must now be obeyed, or the file refused.
OVERRULED = {"near_names.csv": "'Saw.' in line 2, column 3 and 'Saw'", "deadline.csv": "'max wait' is a longest wait"}
CASES = [
    (path, case | {"notice": "", "error": OVERRULED[path.name]} if path.name in OVERRULED else case)
    for path, case in CASES
]


def options_of(case, folder):
    words = [word for word in case.get("options", []) if word != "--no-transport"]
    options = {name[2:].replace("-", "_"): value for name, value in zip(words[::2], words[1::2], strict=True)}
    kinds = {"speed": float, "vehicles": int, "layout": folder.joinpath}
    typed = {name: kinds.get(name, str)(value) for name, value in options.items()}
    return typed | {"no_transport": "--no-transport" in case.get("options", [])}


def fields_of(job):
    return json.loads(json.dumps(asdict(job)))


@pytest.mark.many_cases
@pytest.mark.parametrize(("path", "case"), CASES, ids=[path.name for path, _ in CASES])
def test_a_file_gives_what_is_expected(path, case, caplog):
    try:
        shop, refusal = agvshop.read(path, **options_of(case, path.parent)), ""
    except agvshop.InputError as error:
        shop, refusal = None, str(error).removeprefix(str(path))
    assert "never" not in case or case["never"] not in refusal + caplog.text
    assert case.get("notice", "") in caplog.text
    if "error" in case:
        assert case["error"] in refusal
    elif "never" not in case:
        assert refusal == ""
        require_as_expected(shop, case)


def require_as_expected(shop, case):
    if "jobs" in case:
        jobs = zip(map(fields_of, shop.jobs), case["jobs"], strict=True)
        assert [{key: job[key] for key in known} for job, known in jobs] == case["jobs"]
    for origin, times in case.get("travel", {}).items():
        assert {target: shop.layout.time(origin, target) for target in times} == times
    for machine, spans in case.get("open", {}).items():
        assert [*map(list, open_spans(shop, machine, 0, 11_000))][: len(spans) + ("pauses" in case)] == spans
    for machine, pauses in case.get("pauses", {}).items():
        assert shop.machine(machine).pauses == pauses
    for machine, setups in case.get("setups", {}).items():
        assert {a: {b: shop.machine(machine).setup(a, b) for b in row} for a, row in setups.items()} == setups
    for machine, moment in case.get("closed_at", {}).items():
        assert not shop.machine(machine).calendar.is_open(1000 * moment)
    assert shop.crews == case.get("crews", shop.crews)
    assert len(shop.machines) == case.get("machines", len(shop.machines))
    if "vehicles" in case:
        traits = [v.traits | {"at": v.at or shop.layout.load, "level": v.first_level} for v in shop.fleet.members]
        assert [{key: own[key] for key in case["vehicles"][0]} for own in traits] == case["vehicles"]
        assert (shop.layout.plugs, shop.objective) == (case["chargers"], case["objective"])
    elif "objective" in case:
        result = agvshop.solve(shop, "cpsat", time_limit=120, workers=1)
        assert (result.status, result.objective) == ("optimal", case["objective"])


@pytest.mark.slow
def test_convert_says_what_it_understood(tmp_path):
    ran = cli("convert", FIELD / "week.xlsx", "--output", tmp_path / "week.json")
    for phrase in (
        "A: M1 (240) > M2 (400); due Tue 5 Jan 14:00; weight 2",
        "M2: open Mon 4 Jan 22:00 to Tue 5 Jan 06:00",
        "C (1 plug)",
    ):
        assert phrase in ran.stdout
    ran = cli("convert", FIELD / "wide_zero.csv", "--not-eligible", "none")
    assert json.loads(ran.stdout)["jobs"][0]["operations"][0] == {"M1": 7, "M2": 0, "M3": 9}
    assert "J1: M1 (7) or M2 (0) or M3 (9) >" in ran.stderr
