"""Parts, crews, waits and powers in workbooks."""

import re
import zipfile
from dataclasses import replace

import openpyxl
import pytest
from worked_plant import SHOP

import agvshop
from agvshop import InputError, Job, Need, Shop


def edited(tmp_path, sheet, row, heading, value):
    agvshop.write(SHOP, path := tmp_path / "plant.xlsx")
    workbook = openpyxl.load_workbook(path)
    workbook[sheet].cell(row, 1 + next(workbook[sheet].values).index(heading), value)
    workbook.save(path)
    return agvshop.read(path)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (("Needs", 2, "Needs", "patern"), "Needs.*C2.*no job 'patern' .did you mean 'pattern'"),
        (("Needs", 2, "Operation", 3), "Needs.*B2.*job gearbox has no operation '3'"),
        (("Needs", 2, "Needs", "gearbox"), "circle: gearbox needs gearbox"),
        (("Crews", 2, "Count", 0), "Crews.*B2.*the size of crew fitter"),
        (("Crews", 3, "Crew", "fitter"), "Crews.*B3.*the crew fitter has a second row"),
        (("Machines", 2, "Idle power", 5), "Machines.*row 2.*power of 4 is below its idle power of 5"),
        (("Operations", 2, "Wait", -1), "Operations.*F2.*wait"),
    ],
)
def test_a_bad_cell_is_named(tmp_path, edit, message):
    with pytest.raises(InputError, match=message):
        edited(tmp_path, *edit)


def test_a_crew_that_is_not_listed_has_one_member_and_a_notice(tmp_path, caplog):
    shop = edited(tmp_path, "Operations", 5, "Uses", "jig; crane")
    assert (shop.job("gearbox").uses, shop.crews["crane"]) == ((("jig", "crane"),), 1)
    assert "the crew 'crane' is not on a sheet Crews" in caplog.text


@pytest.mark.parametrize("names", [("a, b", "a", "b"), ('"x"', "-", "y;z"), ("=1+1", "007")])
def test_any_names_of_crews_come_back(tmp_path, names):
    shop = Shop([Job("J", [{"A": 1}] * 2, uses=[names, names[:1]])], crews=dict.fromkeys(names, 1), transport=False)
    agvshop.write(shop, tmp_path / "shop.xlsx")
    assert agvshop.read(tmp_path / "shop.xlsx") == shop


def test_a_need_names_its_operation_as_the_table_does(tmp_path):
    workbook = openpyxl.Workbook()
    for row in (("Job", "Operation", "Machine", "Time"), ("a", 10, "M", 1), ("b", 10, "M", 1), ("b", 20, "N", 2)):
        workbook.active.append(row)
    needs = workbook.create_sheet("Needs")
    for row in (("Job", "Operation", "Needs", "Carried"), ("b", 20, "a", "yes")):
        needs.append(row)
    workbook.save(tmp_path / "shop.xlsx")
    assert agvshop.read(tmp_path / "shop.xlsx").job("b").needs == (Need("a", 2, carried=True),)


def test_the_rows_of_one_operation_must_agree_on_its_wait(tmp_path):
    (path := tmp_path / "shop.csv").write_text("Job,Operation,Machine,Time,Wait\na,1,M,1,5\na,1,N,2,6\n")
    with pytest.raises(InputError, match=r"line 3, column 5: .*in line 2"):
        agvshop.read(path)


def test_the_example_comes_back_from_its_workbook(tmp_path):
    agvshop.write(shop := agvshop.read("gearboxes"), tmp_path / "shop.xlsx")
    assert agvshop.read(tmp_path / "shop.xlsx") == shop


def test_the_charge_ratio_is_an_option_of_any_file():
    shop = agvshop.read("toy01", battery=90, charge_time=3)
    by_use = agvshop.read("toy01", battery=90, charge_time=3, charge_ratio=0.5)
    assert by_use == replace(shop, fleet=replace(shop.fleet, charge_ratio=0.5))


def test_a_row_of_format_2_ends_with_its_last_value(tmp_path):
    jobs = [agvshop.Job("A", [{"M": 1}], family="a"), agvshop.Job("B", [{"M": 2}, {"M": 3}], family=["a", "b"])]
    agvshop.write(agvshop.Shop(jobs, transport=False), tmp_path / "shop.xlsx")
    with zipfile.ZipFile(tmp_path / "shop.xlsx") as workbook:
        assert re.findall(r'<c r="([E-Z][2-9])"', workbook.read("xl/worksheets/sheet1.xml").decode()) == ["E3", "E4"]
