import json
import re

import pytest

import agvshop
from agvshop import InputError
from agvshop.formats.numerals import Numerals
from support import INPUTS

MATRIX = "0 1 2\n1 0 1\n2 1 0\n"


def read_text(tmp_path, text, name="shop.fjs", **options):
    (tmp_path / name).write_text(text)
    return agvshop.read(tmp_path / name, **options)


def test_the_matrix_form_is_told_by_content_and_brings_its_own_fleet(tmp_path):
    shop = read_text(tmp_path, "1 2\n1 2 1 3 2 4,5 // a remark\n" + MATRIX, "shop.txt")
    assert shop.jobs[0].operations == ({"M1": 3, "M2": 4.5},)
    assert (shop.fleet, shop.layout.unload, shop.layout.time("LU", "M2")) == (agvshop.Fleet(2), None, 2)


def test_options_give_the_matrix_form_a_battery():
    shop = agvshop.read(INPUTS / "plain.dat", battery=20, charge_time=5, unload="lu", vehicles=3)
    assert (shop.layout.charger, shop.layout.unload, shop.fleet) == ("LU", "LU", agvshop.Fleet(3, 20, 5))


def test_what_is_assumed_is_said(caplog):
    assert agvshop.read(INPUTS / "one-based.fjs").fleet == agvshop.Fleet(2, 30, 20)
    assert "standard grid is used, with battery 30 and charge time 20" in caplog.text
    agvshop.read(INPUTS / "one-based.fjs", layout=INPUTS / "travel.csv")
    assert "no battery is given" in caplog.text


@pytest.mark.parametrize(
    ("text", "phrase"),
    [
        ("", "empty"),
        ("1\n2\n", "line 1"),
        ("1 2\n1 1 1 3 2 4\n", "line 2"),
        ("2 2\n1 2 1 3\n2 1 1 4 1 2 2\n", "begins on line 2"),
        ("1 2\n1 1 1 3\n1 1 2 4\n", "line 3: after the 1 jobs"),
        ("1 2\n1 2 1 3 1 4\n", "machine 1 twice"),
        ("2 2\n1 1 0 3\n1 1 2 4\n", "machines 0 and 2"),
        ("1 2\n1 1 1 x\n", "found 'x'"),
        ("1 2\n1.5 1 1 3\n", "whole number"),
        ("1 2\n1 1 1 3\n0 1 2 1\n0 1\n2 1 0\n", "line 3"),
        ("1 2\n1 1 1 3\n" + MATRIX + "5\n", "line 6"),
        ("999999999999 2\n", "limit of 20,000"),
        ("1 999999999999\n", "limit of 500"),
        ("1 2\n999999999 1 1 1\n", "limit of 20,000"),
        ('{"format": "agvshop-instance/1", "jobs": [], "jobs": []}', "'jobs' appears twice"),
        ('{"format": "agvshop-instance/1",\n"jobs": [}', "line 2"),
        ('{"a":' * 100_000, "nested too deeply"),
    ],
    ids=lambda value: value[:24],
)
def test_bad_text_is_refused_with_its_place(tmp_path, text, phrase):
    with pytest.raises(InputError, match=rf"shop\.fjs: .*{re.escape(phrase)}"):
        read_text(tmp_path, text)


def test_json_may_give_coordinates(tmp_path):
    layout = {"load": "Z", "coordinates": {"Z": [0, 0], "A": [3, 4]}, "metric": "euclidean", "speed": 2}
    document = {"format": "agvshop-instance/1", "jobs": [{"name": "J", "operations": [{"A": 1}]}], "layout": layout}
    assert read_text(tmp_path, json.dumps(document), "a.json").layout.time("Z", "A") == 2.5


def test_a_result_file_can_stand_for_its_instance(result, tmp_path):
    result.save(tmp_path / "plan.json")
    assert agvshop.read(tmp_path / "plan.json") == result.shop


@pytest.mark.parametrize(
    ("text", "others", "decimal", "value"),
    [
        ("2,5", [], None, 2.5),
        ("0,125", [], None, 0.125),
        ("1.250", [], None, 1.25),
        ("1,250", ["2,5"], None, 1.25),
        ("1,250", [], ".", 1250),
        ("1.250", [], ",", 1250),
        ("1.250,5", [], None, 1250.5),
        ("1\u00a0250", [], None, 1250),
        ("\uff11\uff12", [], None, 12),
    ],
)
def test_numbers_are_read_as_they_were_meant(text, others, decimal, value):
    assert Numerals([text, *others], decimal).read(text, "a time") == value


@pytest.mark.parametrize(
    ("text", "others", "semicolons"), [("1,250", [], False), ("1.250", ["2,5"], False), ("1.250", [], True)]
)
def test_a_number_with_two_readings_names_the_option(text, others, semicolons):
    with pytest.raises(InputError, match="--decimal"):
        Numerals([text, *others], None, semicolons=semicolons).read(text, "a time")


@pytest.mark.parametrize("text", ["nan", "inf", "1_0", "4\u00b9", "4 5", "0x10"])
def test_what_only_python_takes_for_a_number_is_none(text):
    with pytest.raises(InputError, match="expected a time"):
        Numerals([], None).read(text, "a time")


@pytest.mark.parametrize("name", ["<r>a & b</r>", "a_x000D_b", "007", "铣床 'x'"])
def test_a_name_comes_back_from_a_workbook_as_it_was(tmp_path, name):
    agvshop.write(shop := agvshop.Shop({name: [{"Mill": 0.125}]}, transport=False), tmp_path / "shop.xlsx")
    assert agvshop.read(tmp_path / "shop.xlsx") == shop
