"""Properties of all readers: what was written comes back, and damage gives only our own error."""

import csv
import datetime
import io
import json
import shutil
import tomllib
import zipfile
from contextlib import suppress

import openpyxl
import pytest
import tomlkit
from hypothesis import given
from hypothesis import strategies as st

import agvshop
from agvshop.formats.options import ReadOptions
from agvshop.formats.roles.first_map import first_map
from support import FIELD, FORMATS, INPUTS, PLANT_FILES, ROOT, shops

AWKWARD = [
    "=1+1",
    "-",
    "007",
    "1e3",
    "1,5",
    "x",
    "X",
    "y",
    "job",
    "name",
    "Notes",
    "load",
    "#N/A",
    "'a",
    "齿轮",
    "a  b",
    "_x0041_",
    "TRUE",
]
NAMES = st.sampled_from(AWKWARD) | st.text(st.characters(categories=["L", "N", "P", "S"]), min_size=1, max_size=6)
SCRAPS = [
    b"",
    b"0",
    b"-1",
    b"1e999",
    b"9" * 30,
    b",",
    b";",
    b"\n",
    b'"',
    b"\0",
    b"\xff",
    b"NaN",
    b"null",
    b"[]",
    b"{}",
    b" ",
    b"1.5",
    b"\\ud800",
]
SAMPLES = ["shop.json", "long.csv", "wide.csv", "wide-gbk.csv", "wide-semicolons.csv", "wrapped.fjs", "half-units.dat"]
JSON_VALUES = st.sampled_from(
    [None, True, -1, 0, 1.5, 1e308, 10**400, "", "M1", "\ud800", [], {}, [[]], [None], {"a": None}]
)


CELLS = NAMES | st.sampled_from(
    [
        None,
        "",
        " ",
        True,
        -1,
        0,
        2,
        0.0001,
        1e308,
        "1e999",
        "1.250",
        "1 000",
        "75%",
        "2 kWh",
        "1.5 m/s",
        "1:30",
        "*",
        "[M1 M2]",
        "break",
        "9999-01-01",
        "0001-01-01 24:00+14:00",
        "total",
        "machine",
        "time",
        "M1",
        "Z",
        datetime.date(2020, 1, 2),
    ]
)
WORKBOOKS = pytest.mark.parametrize(
    "sample",
    [
        INPUTS / "shop.xlsx",
        FORMATS / "workbook-1.xlsx",
        FIELD / "week.xlsx",
        FIELD / "two_sheets.xlsx",
        FORMATS / "workbook-3.xlsx",
        PLANT_FILES / "plant.xlsx",
        PLANT_FILES / "misread" / "break_columns.xlsx",
    ],
    ids=["wide", "ours", "week", "two", "plant", "orders", "breaks"],
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("files")


@st.composite
def damaged(draw, content):
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.integers(0, len(content)))
        stop = start + draw(st.sampled_from([0, 1, 1, 2, 5, 40]))
        scrap = draw(st.sampled_from(SCRAPS) | st.binary(max_size=2) | st.just(content[start:stop] * 2))
        content = content[:start] + scrap + content[stop:]
    return content


@st.composite
def with_a_field_replaced(draw, value):
    if not isinstance(value, dict | list) or not value or draw(st.integers(0, 9)) == 9:
        return draw(JSON_VALUES)
    key = draw(st.sampled_from(list(value) if isinstance(value, dict) else range(len(value))))
    value = value.copy()
    value[key] = draw(with_a_field_replaced(value[key]))
    return value


def gives_a_shop_or_our_error(path, **options):
    try:
        return isinstance(agvshop.read(path, **options), agvshop.Shop)
    except agvshop.InputError as error:
        return path.name in str(error) or str(options.get("layout")) in str(error)


@pytest.mark.slow
@pytest.mark.parametrize("suffix", [".json", ".xlsx"])
@given(shop=shops(names=NAMES))
def test_any_shop_comes_back_unchanged(folder, suffix, shop):
    agvshop.write(shop, folder / f"copy{suffix}")
    assert agvshop.read(folder / f"copy{suffix}") == shop


@pytest.mark.slow
@pytest.mark.parametrize("sample", SAMPLES)
@given(data=st.data())
def test_a_damaged_file(folder, sample, data):
    (folder / sample).write_bytes(data.draw(damaged((INPUTS / sample).read_bytes())))
    assert gives_a_shop_or_our_error(folder / sample)


@pytest.mark.slow
@pytest.mark.parametrize(
    "sample",
    [(INPUTS / "travel.csv").read_bytes(), b"name,x,y\nZ,0,0\nM1,1,0\nM2,2,1\nM3,0,2.5\n"],
    ids=["matrix", "points"],
)
@given(data=st.data())
def test_a_damaged_layout(folder, sample, data):
    (folder / "layout.csv").write_bytes(data.draw(damaged(sample)))
    assert gives_a_shop_or_our_error(INPUTS / "wide.csv", layout=folder / "layout.csv")


FIELD_TEXTS = "orlib_pairs.txt taillard.txt duration_matrix.json joined_labels.csv row_per_job.csv route_in_cell.csv"
FIELD_TABLES = (
    "joined_labels row_per_job route_in_cell machine_list_in_cell repeated_operation_name quantities wide_zero"
)
NETWORK = {"speed": 1, "unit": "second"}


@given(name=st.sampled_from(FIELD_TEXTS.split()), data=st.data())
def test_a_damaged_file_of_another_shape(folder, name, data):
    (folder / name).write_bytes(data.draw(damaged((FIELD / name).read_bytes())))
    assert gives_a_shop_or_our_error(folder / name)


@given(name=st.sampled_from(["lanes.csv", "loop.lif", "loop.xml", "bare_matrix.txt"]), data=st.data())
def test_a_damaged_network(folder, name, data):
    (folder / name).write_bytes(data.draw(damaged((FIELD / name).read_bytes())))
    assert gives_a_shop_or_our_error(FIELD / "on_lanes.csv", layout=folder / name, **NETWORK)


@pytest.mark.slow
@given(name=st.sampled_from(["loop.lif", "duration_matrix.json"]), data=st.data())
def test_foreign_json_with_a_wrong_field(folder, name, data):
    document = json.loads((FIELD / name).read_text())
    if name == "loop.lif":
        points = [{"x": x, "y": 1, "weight": 1} for x in (0, 6, 12)]
        curve = {"degree": 2, "knotVector": [0, 0, 0, 1, 1, 1], "controlPoints": points}
        for edge in document["layouts"][0]["edges"]:
            edge["vehicleTypeEdgeProperties"][0] |= {"trajectory": curve, "loadRestriction": {"loaded": True}}
    (folder / name).write_text(json.dumps(data.draw(with_a_field_replaced(document))))
    if name == "loop.lif":
        assert gives_a_shop_or_our_error(FIELD / "on_lanes.csv", layout=folder / name, **NETWORK)
    else:
        assert gives_a_shop_or_our_error(folder / name)


@pytest.mark.slow
@given(name=st.sampled_from([*FIELD_TABLES.split(), "lanes"]), data=st.data())
def test_an_edited_table_of_another_shape(folder, name, data):
    rows = data.draw(with_cells_changed([*csv.reader((FIELD / f"{name}.csv").read_text().splitlines())]))
    with (path := folder / f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(rows)
    if name == "lanes":
        assert gives_a_shop_or_our_error(FIELD / "on_lanes.csv", layout=path)
    else:
        assert gives_a_shop_or_our_error(path, quantity=data.draw(st.sampled_from([None, "batch", "copies"])))


@pytest.mark.slow
@WORKBOOKS
@given(data=st.data())
def test_a_damaged_workbook(folder, sample, data):
    packed = io.BytesIO()
    with zipfile.ZipFile(sample) as good, zipfile.ZipFile(packed, "w") as bad:
        victim = data.draw(
            st.sampled_from(
                [None, *(name for name in good.namelist() if "theme" not in name and name.startswith("xl/"))]
            )
        )
        for name in good.namelist():
            bad.writestr(name, data.draw(damaged(good.read(name))) if name == victim else good.read(name))
    (folder / "shop.xlsx").write_bytes(packed.getvalue() if victim else data.draw(damaged(packed.getvalue())))
    assert gives_a_shop_or_our_error(folder / "shop.xlsx")


@st.composite
def with_cells_changed(draw, rows):
    """What a person does to a table: retype a cell, move one, or repeat or delete a row or a column."""
    rows = [list(row) for row in rows]
    for _ in range(draw(st.integers(1, 4))):
        row, other = draw(st.sampled_from(rows)), draw(st.sampled_from(rows))
        column = draw(st.integers(0, len(row)))
        match draw(st.sampled_from(["retype", "retype", "copy", "insert", "repeat row", "drop row", "drop column"])):
            case "retype":
                row[column : column + 1] = [draw(CELLS)]
            case "copy":
                row[column : column + 1] = [draw(st.sampled_from([None, *other]))]
            case "insert":
                row.insert(column, draw(CELLS))
            case "repeat row":
                rows.insert(rows.index(other), list(row))
            case "drop row":
                row.clear()
            case "drop column":
                rows = [each[:column] + each[column + 1 :] for each in rows]
    return rows


@pytest.mark.slow
@pytest.mark.parametrize("sample", ["long.csv", "wide.csv", "travel.csv"])
@given(data=st.data())
def test_an_edited_table(folder, sample, data):
    rows = data.draw(with_cells_changed([*csv.reader((INPUTS / sample).read_text("utf-8").splitlines())]))
    with (folder / sample).open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, delimiter=data.draw(st.sampled_from(",;\t"))).writerows(rows)
    if sample == "travel.csv":
        assert gives_a_shop_or_our_error(INPUTS / "wide.csv", layout=folder / sample)
    else:
        assert gives_a_shop_or_our_error(folder / sample)


@pytest.mark.slow
@WORKBOOKS
@given(data=st.data())
def test_an_edited_workbook(folder, sample, data):
    workbook = openpyxl.load_workbook(sample)
    title = data.draw(st.sampled_from(workbook.sheetnames))
    rows = data.draw(with_cells_changed([*workbook[title].values]))
    del workbook[title]
    sheet = workbook.create_sheet(title)
    for row in rows:
        sheet.append(row)
    workbook.save(folder / "shop.xlsx")
    assert gives_a_shop_or_our_error(folder / "shop.xlsx")


@pytest.mark.slow
@pytest.mark.parametrize("version", [1, 2, 3])
@given(data=st.data())
def test_an_instance_with_a_wrong_field(folder, version, data):
    document = data.draw(with_a_field_replaced(json.loads((FORMATS / f"instance-{version}.json").read_text())))
    (folder / "wrong.json").write_text(json.dumps(document))
    assert gives_a_shop_or_our_error(folder / "wrong.json")


@pytest.mark.slow
@pytest.mark.parametrize("version", [1, 2, 3])
@given(data=st.data())
def test_a_result_with_a_wrong_field_can_be_checked_and_shown_or_is_refused(folder, version, data):
    document = data.draw(with_a_field_replaced(json.loads((FORMATS / f"result-{version}.json").read_text())))
    (folder / "result.json").write_text(json.dumps(document))
    with suppress(agvshop.InputError):
        result = agvshop.read_result(folder / "result.json")
        assert all(1 <= violation.rule <= 22 for violation in agvshop.check(result.shop, result.schedule))
        agvshop.export(result, folder / "plan.html")


MAPS = st.sampled_from([ROOT / "examples" / "erp", PLANT_FILES / "erp", PLANT_FILES / "lines"])
MAP_KEYS = "file sheet where unit start dates layout vehicles machines order product centre time rate per route value "
MAP_KEYS += "column quantity from to objective encoding decimal travel lanes setups closed fleet needs crews transport"
MAP_VALUES = st.recursive(
    st.sampled_from([True, False, -1, 0, 2, 1.5, 1e308, 10**40, float("nan"), float("inf"), datetime.time(6)])
    | st.sampled_from([datetime.date(2027, 3, 1), "", "#1", "#2", "#4", "#99", ".", "..", "\0", "hour", "%", "copies"])
    | st.sampled_from(["orders.csv", "bom.csv", "cicli.xlsx", "Fasi", "lots.csv", "plant.toml", "Material", "serial"]),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(MAP_KEYS.split()), inner, max_size=3),
    max_leaves=4,
)


def copy_of(export, folder):
    return shutil.copytree(export, folder / f"{export.parent.name}-{export.name}", dirs_exist_ok=True) / "plant.toml"


@pytest.mark.slow
@given(export=MAPS, data=st.data())
def test_a_damaged_map(folder, export, data):
    path = copy_of(export, folder)
    path.write_bytes(data.draw(damaged(path.read_bytes())))
    assert gives_a_shop_or_our_error(path)


@pytest.mark.slow
@given(export=MAPS, data=st.data())
def test_a_map_with_wrong_keys_and_values(folder, export, data):
    path = copy_of(export, folder)
    document = tomllib.loads(path.read_text("utf-8"))
    for _ in range(data.draw(st.integers(1, 3))):
        table = data.draw(st.sampled_from([document, *(own for own in document.values() if isinstance(own, dict))]))
        key = data.draw(st.sampled_from([*table, *MAP_KEYS.split()]))
        others = [own.copy() if isinstance(own, dict) else own for own in (*table.values(), None)]
        table[key] = data.draw(MAP_VALUES | st.sampled_from(others))
        if table[key] is None:
            del table[key]
    path.write_text(tomlkit.dumps(document), "utf-8")
    with suppress(agvshop.InputError):
        assert isinstance(agvshop.read(path), agvshop.Shop)


@pytest.mark.slow
@given(name=st.sampled_from(["orders", "routings", "work_centres", "bom", "shifts"]), data=st.data())
def test_an_edited_export(folder, name, data):
    path = copy_of(ROOT / "examples" / "erp", folder)
    table = path.with_name(f"{name}.csv")
    rows = data.draw(with_cells_changed([*csv.reader(table.read_text("utf-8").splitlines(), delimiter=";")]))
    with table.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, delimiter=";").writerows(rows)
    assert gives_a_shop_or_our_error(path)
    with suppress(agvshop.InputError):
        assert tomllib.loads(first_map([str(table)], folder, ReadOptions()))["format"] == "agvshop-map/1"
