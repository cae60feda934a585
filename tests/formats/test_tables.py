import datetime
import re
import zipfile

import openpyxl
import pytest

import agvshop
from agvshop import InputError
from support import INPUTS

FLEET = {"vehicles": 2, "battery": 12, "charge_time": 6}
WIDE, LONG, TRAVEL = ((INPUTS / name).read_text() for name in ("wide.csv", "long.csv", "travel.csv"))
RESAVINGS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "gbk title": lambda text: f"生产计划\n{text}".encode("gbk"),
    "windows-1252 title": lambda text: f"Größe, März\n{text}".encode("cp1252"),
    "old mac lines": lambda text: text.replace("\n", "\r").encode(),
    "decimal commas": lambda text: re.sub(r";(\d)(?=[;\n])", r";\1,0", text.replace(",", ";")).encode(),
    "excel's hint": lambda text: f"sep=;\n{text.replace(',', ';')}".encode(),
    "lower case header": lambda text: (text.split("\n", 1)[0].swapcase() + "\n" + text.split("\n", 1)[1]).encode(),
    "spaces": lambda text: text.replace(",", " ,\u00a0").encode(),
    "empty rows": lambda text: text.replace("\n", "\n,,,\n\n").encode(),
    "notes": lambda text: text.replace("\n", ',"rush; see 2, 3"\n').replace('"rush; see 2, 3"', "Notes", 1).encode(),
    "quoted": lambda text: re.sub(r"[^,\n]+", r'"\g<0>"', text).encode(),
}


def read_csv(tmp_path, text, travel=None, **options):
    (tmp_path / "shop.csv").write_text(text, encoding="utf-8")
    if travel is not None:
        (tmp_path / "travel.csv").write_text(travel)
        options["layout"] = tmp_path / "travel.csv"
    return agvshop.read(tmp_path / "shop.csv", **options)


def edited_workbook(tmp_path, edit):
    workbook = openpyxl.load_workbook(INPUTS / "shop.xlsx")
    edit(workbook)
    workbook.save(tmp_path / "shop.xlsx")
    return agvshop.read(tmp_path / "shop.xlsx")


@pytest.mark.parametrize("resave", RESAVINGS)
@pytest.mark.parametrize("table", [WIDE, LONG], ids=["wide", "long"])
def test_tables_read_the_same_however_they_were_saved(tmp_path, shop, table, resave):
    (tmp_path / "shop.csv").write_bytes(RESAVINGS[resave](table))
    (tmp_path / "travel.csv").write_bytes(RESAVINGS[resave](TRAVEL))
    assert agvshop.read(tmp_path / "shop.csv", layout=tmp_path / "travel.csv", **FLEET) == shop


@pytest.mark.parametrize(
    ("name", "encoding"), [("Gehäuse", "cp1252"), ("Träger", "cp1252"), ("齿轮", "gbk"), ("轴", "gbk")]
)
def test_names_survive_a_legacy_encoding(tmp_path, name, encoding):
    (tmp_path / "shop.csv").write_bytes(WIDE.replace("J1", name).encode(encoding))
    assert agvshop.read(tmp_path / "shop.csv").jobs[0].name == name


def test_an_encoding_can_be_named(tmp_path):
    (tmp_path / "shop.csv").write_bytes(WIDE.replace("J1", "Größe").encode("cp850"))
    assert agvshop.read(tmp_path / "shop.csv", encoding="cp850").jobs[0].name == "Größe"


@pytest.mark.parametrize("name", ["车床", "Größe", "😀"])
def test_a_few_characters_of_utf_8_are_never_taken_for_anything_else(tmp_path, name):
    (tmp_path / "shop.csv").write_text(f"job,machine,time\nA,{name},4\nB,铣床,3\n", "utf-8")
    assert name in agvshop.read(tmp_path / "shop.csv").machines


def test_numbers_order_operations_and_other_labels_keep_their_order(tmp_path):
    shop = read_csv(tmp_path, "job,operation,M1\nA,100,3\nA,20,2\nB,weld,5\nB,cut,6\nA,9,1\n")
    assert [[times["M1"] for times in job.operations] for job in shop.jobs] == [[1, 2, 3], [5, 6]]


def test_a_row_of_totals_is_no_job(tmp_path, shop, caplog):
    assert read_csv(tmp_path, WIDE + "Total,9,13,12,13\n").jobs == shop.jobs
    assert "line 8, which holds totals" in caplog.text


def test_machines_may_be_named_in_a_second_header_row(tmp_path):
    shop = read_csv(tmp_path, "Job,Operation,Processing time,\n,,Saw,Mill\nA,1,3,4\n")
    assert shop.jobs[0].operations == ({"Saw": 3, "Mill": 4},)


def test_a_numeric_column_that_may_be_no_machine_is_settled_by_an_option(tmp_path):
    text = "job,operation,M1,M2,Width,Priority\nA,1,3,4,12,1\n"
    with pytest.raises(InputError, match=r"'Width'.*--machines"):
        read_csv(tmp_path, text)
    assert read_csv(tmp_path, text, machines=["M1", "M2"]).machines == ("M1", "M2")


def test_coordinates_and_stations_by_name_or_option(tmp_path):
    points = "Name,X,Y\nLoad,0,0\nC,1,0\nX,3,4\nDock,0,1\n"
    layout = read_csv(tmp_path, "job,operation,C\nA,1,3\n", points, charger="dock", metric="euclidean").layout
    assert (layout.load, layout.unload, layout.charger, layout.time("Load", "X")) == ("Load", "X", "Dock", 5)


@pytest.mark.parametrize(
    ("table", "travel", "phrase"),
    [
        ("a,b\n1,2\n", None, "columns job and operation"),
        (WIDE + "J1,1,2,,\n", None, "line 8: job J1 has a second row"),
        (WIDE + "J4,1,,-,\n", None, "line 8: expected a time on at least one machine"),
        (WIDE + "J4,,2,,\n", None, "line 8, column 2: expected an operation"),
        (WIDE + "J4,1,-2,,\n", None, "line 8, column 3: a processing time must not be negative"),
        (WIDE + 'J4,1,"2,,\n', None, "line 8: the quotes"),
        (WIDE.replace("M3", "m1"), TRAVEL, "M1 has two columns"),
        (LONG + "J1,#REF!,M1,5\n", None, "line 11, column 2: expected an operation"),
        (LONG + "J1,1,M1,5\n", None, "already has the time 4 on M1"),
        (LONG + "J4,1,M1,4,5\n", None, "line 11, column 5: the number 5 stands under no heading"),
        (LONG + "J4,1.1,M1,4\nJ4,1.10,M2,4\n", None, "1.1 and 1.10 are the same number"),
        (LONG.replace("time", "effort"), None, "--columns job=job,operation=operation,machine=machine,time=HEADING"),
        (WIDE, TRAVEL.replace("M2,4,2", "M2,,2"), "travel.csv: line 4, column 2: expected a travel time"),
        (WIDE, TRAVEL.rsplit("C,", 1)[0], "'C' has a column but no row"),
        (WIDE, TRAVEL.replace("Z", "Gate"), "--load"),
        (WIDE, TRAVEL.replace("X", "LU"), "both Z and LU"),
    ],
    ids=lambda value: str(value)[-24:],
)
def test_a_doubtful_table_is_refused_with_its_place(tmp_path, table, travel, phrase):
    with pytest.raises(InputError, match=re.escape(phrase)):
        read_csv(tmp_path, table, travel)


@pytest.mark.parametrize(
    ("sheet", "cell", "value", "phrase"),
    [
        ("Operations", "C4", "=2+2", "sheet Operations, cell C4: .*formula with no saved value"),
        ("Operations", "C4", datetime.date(2026, 4, 5), "cell C4: expected a processing time"),
        ("Operations", "C4", True, "cell C4: expected a processing time"),
        ("Travel", "C2", "#REF!", "sheet Travel, cell C2"),
        ("Fleet", "A2", "Batery", "cell A2: 'Batery' .*did you mean 'battery'"),
        ("Fleet", "B1", 2.5, "cell B1: the number of vehicles must be a whole number"),
    ],
)
def test_a_bad_cell_is_named(tmp_path, sheet, cell, value, phrase):
    with pytest.raises(InputError, match=phrase):
        edited_workbook(tmp_path, lambda workbook: workbook[sheet].__setitem__(cell, value))


def test_numbers_stored_as_text_and_a_fleet_in_columns(tmp_path, shop):
    def edit(workbook):
        workbook["Operations"]["C4"] = " 4,0 "
        del workbook["Fleet"]
        fleet = workbook.create_sheet(" FLEET")
        fleet.append(["Vehicles", "Battery", "charge_time"])
        fleet.append(["2", 12, 6])

    assert edited_workbook(tmp_path, edit) == shop


def test_a_time_merged_across_machines_holds_for_each(tmp_path):
    shop = edited_workbook(tmp_path, lambda workbook: workbook["Operations"].merge_cells("D5:E5"))
    assert shop.jobs[0].operations[1] == {"M2": 5, "M3": 5}


def test_a_workbook_is_measured_unpacked(tmp_path):
    with zipfile.ZipFile(tmp_path / "shop.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", b" " * 50_000_001)
    with pytest.raises(InputError, match="unpacked, it is over the limit of 50 MB"):
        agvshop.read(tmp_path / "shop.xlsx")
