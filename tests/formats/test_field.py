"""Every entry of field/expected.json: files as people bring them."""

import json

import pytest

import agvshop
from agvshop.views.spans import open_spans
from support import FIELD, cli

EXPECTED = json.loads((FIELD / "expected.json").read_text())


def options_of(expected):
    words = expected.get("options", [])
    options = {name[2:].replace("-", "_"): value for name, value in zip(words[::2], words[1::2], strict=True)}
    return options | {
        name: kind(options[name]) for name, kind in (("speed", float), ("layout", FIELD.joinpath)) if name in options
    }


@pytest.mark.parametrize("name", EXPECTED)
def test_a_file_gives_what_is_expected(name, caplog):
    expected = EXPECTED[name]
    if "error" in expected:
        with pytest.raises(agvshop.InputError) as caught:
            agvshop.read(FIELD / name, **options_of(expected))
        assert expected["error"] in str(caught.value).removeprefix(str(FIELD / name))
        return
    shop = agvshop.read(FIELD / name, **options_of(expected))
    jobs = [vars(job) | {"operations": list(job.operations)} for job in shop.jobs]
    assert [{key: job[key] for key in known} for job, known in zip(jobs, expected["jobs"], strict=True)] == expected[
        "jobs"
    ]
    assert expected.get("notice", "") in caplog.text
    for origin, times in expected.get("travel", {}).items():
        assert {target: shop.layout.time(origin, target) for target in times} == times
    for machine, spans in expected.get("open", {}).items():
        assert [*map(list, open_spans(shop, machine, 0, 11_000))] == spans
        assert shop.machine(machine).pauses == expected["pauses"][machine]
        setups = expected["setups"][machine]
        assert {a: {b: shop.machine(machine).setup(a, b) for b in row} for a, row in setups.items()} == setups
    if "vehicles" in expected:
        traits = [v.traits | {"at": v.at or shop.layout.load, "level": v.first_level} for v in shop.fleet.members]
        assert [{key: own[key] for key in expected["vehicles"][0]} for own in traits] == expected["vehicles"]
        assert (shop.layout.plugs, shop.objective) == (expected["chargers"], expected["objective"])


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
