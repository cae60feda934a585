"""Maps: what they say, what is wrong with them, and the first one that `agvshop map` writes."""

import re
import shutil
import tomllib

import pytest

import agvshop
from agvshop import InputError
from support import PLANT_FILES, ROOT, cli
from tabular import routes_of, write_tables

ERP = ROOT / "examples" / "erp"
STEPS = '[routings]\nfile = "steps.csv"\nproduct = "Art"\ncentre = "Wo"\n'
FLEET = """[fleet]
file = "agv.csv"
vehicle = "Nr"
speed = { column = "v", unit = "km/h" }
battery = { value = 1, unit = "hour" }
charge_time = { value = 9 }
level = { column = "soc", unit = "%" }
[chargers]
file = "agv.csv"
charger = { value = "LU" }
"""


@pytest.fixture
def erp(tmp_path):
    return shutil.copytree(ERP, tmp_path / "erp")


def mapped(folder, text, options=None, **tables):
    write_tables(folder, {"steps": "Art,Wo,T / Gate,Saw,3"} | tables)
    (folder / "plant.toml").write_text(f'format = "agvshop-map/1"\n{text}', "utf-8")
    return agvshop.read(folder / "plant.toml", **options or {})


@pytest.mark.parametrize(
    ("typed", "mistyped", "phrase"),
    [
        ("quantity =", "quantty =", "[orders]: there is no key 'quantty' (did you mean 'quantity'?)"),
        ("[centres]", "[centers]", "there is no key 'centers' (did you mean 'centres'?)"),
        ("objective =", "objectiv =", "there is no key 'objectiv' (did you mean 'objective'?)"),
        ('unit = "hour"', 'unt = "hour"', "[routings]: setup: there is no key 'unt' (did you mean 'unit'?)"),
        ('unit = "hour"', 'unit = "huor"', "setup cannot have the unit 'huor' (did you mean 'hour'?)"),
        ('per = "Base qty"', "vehicles = 2", "an option of the whole map stands above its first table"),
        ('"bom.csv"', '"boms.csv"', "[parts]: there is no file 'boms.csv' (did you mean 'bom.csv'?)"),
        (
            '"Open qty"',
            '"Open qt"',
            "quantity: orders.csv, line 1: no column is headed 'Open qt' (did you mean 'Open qty'?)",
        ),
        ('"Open qty"', '"#9"', "there is no column #9, since it has only 7"),
        ('"Open qty"', "4", "quantity: expected a heading in quotes"),
        ("Plant =", "Plnt =", "where: orders.csv, line 1: no column is headed 'Plnt' (did you mean 'Plant'?)"),
        ('["open", "released"]', '"relased"', "no row is left with 'Status' = 'relased' (did you mean 'released'?)"),
        ('"1000"', '"7"', "no row is left with 'Plant' = '7'; the rows have '1000', '2000'"),
        ('file = "bom.csv"', 'file = "bom.csv"\nsheet = "A"', "bom.csv is no workbook"),
        ('centre = "Work ctr"\nsetup', "setup", "[routings]: it needs the role centre"),
        ('"day-first"', '"dayfirst"', "dates: expected day-first or month-first or serial or numbers, not 'dayfirst'"),
        ("map/1", "map/2", "a newer agvshop may read it"),
        ("transport = false", "transport = no", "not valid TOML: Invalid value (at line 8"),
    ],
    ids=lambda value: value[:20],
)
def test_a_mistake_gets_its_place_and_the_nearest_right_word(erp, typed, mistyped, phrase):
    (erp / "plant.toml").write_text((ERP / "plant.toml").read_text().replace(typed, mistyped))
    with pytest.raises(InputError, match=re.escape(phrase)):
        agvshop.read(erp / "plant.toml")


def test_a_misspelt_sheet_gets_the_nearest(tmp_path):
    path = shutil.copytree(PLANT_FILES / "erp", tmp_path / "erp") / "plant.toml"
    text = path.read_text("utf-8")
    path.write_text(text.replace('"Fasi"', '"Fase"', 1), "utf-8")
    with pytest.raises(InputError, match=re.escape("cicli.xlsx has no sheet 'Fase' (did you mean 'Fasi'?)")):
        agvshop.read(path)
    path.write_text(text.replace('sheet = "Fasi"', ""), "utf-8")
    assert agvshop.read(path) == agvshop.read(PLANT_FILES / "erp" / "plant.toml")


def test_a_role_that_is_not_named_is_absent(tmp_path):
    shop = mapped(
        tmp_path,
        f'{STEPS}time = "T"',
        steps="Art,Wo,T,sequence,setup,due,wait / Gate,Saw,3,2,1,1,1 / Gate,Mill,999,1,1,1,1",
    )
    assert shop.jobs == (agvshop.Job("Gate", [{"Saw": 3}, {"Mill": 999}], family="Gate"),)


@pytest.mark.parametrize(
    ("roles", "steps", "routes"),
    [
        ('time = { value = 2, unit = "hour" }', "Art,Wo / Gate,Saw", [{"Saw": 120}]),
        ('rate = { column = "T", unit = "hour" }', "Art,Wo,T / Gate,Saw,4", [{"Saw": 15}]),
        ('rate = "pcs/h"', "Art,Wo,pcs/h / Gate,Saw,4", [{"Saw": 15}]),
        ('time = "T (h)"', "Art,Wo,T (h) / Gate,Saw,4", [{"Saw": 240}]),
        ('time = { column = "T (h)", unit = "second" }', "Art,Wo,T (h) / Gate,Saw,30", [{"Saw": 0.5}]),
        ('time = "T"', "Art,Wo,T / Gate,Saw,PT1H30M / ,Mill,0 days 00:02:30", [{"Saw": 90}, {"Mill": 2.5}]),
        ('time = "T"\nsequence = "S"', "Art,Wo,T,S / Gate,Saw,1,OP100 / Gate,Mill,2,OP20", [{"Mill": 2}, {"Saw": 1}]),
        (
            'time = "T"\nsequence = { value = 1 }',
            "Art,Wo,T / 7,Saw,1 / 7.0,Oven,2",
            [{"Saw": 1, "Oven": 2}],
        ),
        ('time = "T"\nsetup = "S"\nuses = "U"', "Art,Wo,T,S,U / Gate,Saw,1,NULL,None", [{"Saw": 1}]),
        ('time = "T"', 'Art,Wo,T / Gate,"1,2",1.125', [{"1": 1.125, "2": 1.125}]),
        ('time = "T"\nversion = "V"', "Art,Wo,T,V / Gate,Saw,1,b / Gate,Mill,2,a", [{"Saw": 1}]),
        ('time = "T"\nwhere = { OK = true }', "Art,Wo,T,OK / Gate,Saw,1,FALSE / ,Mill,2,TRUE", [{"Mill": 2}]),
        ('time = "T"\nwhere = { Gone = "" }', "Art,Wo,T,Gone / Gate,Saw,1,X / Gate,Mill,2,", [{"Mill": 2}]),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_the_forms_of_a_role(tmp_path, roles, steps, routes):
    shop = mapped(tmp_path, f'unit = "minute"\n{STEPS}{roles}', steps=steps)
    assert (routes_of(shop), shop.crews) == ([routes], {})


@pytest.mark.parametrize("header", ["", "a,b,c / ", "0,1,2 / "])
def test_columns_by_their_places_need_no_headings(tmp_path, header):
    text = '[routings]\nfile = "steps.csv"\nproduct = "#1"\ncentre = "#2"\ntime = "#3"'
    assert routes_of(mapped(tmp_path, text, steps=f"{header}Gate,Saw,3")) == [[{"Saw": 3}]]


def test_a_map_may_name_a_wide_table(tmp_path):
    text = 'machines = ["Saw", "Mill"]\n[routings]\nfile = "steps.csv"\nproduct = "Art"'
    assert routes_of(mapped(tmp_path, text, steps="Art,kg,Saw,Mill / Gate,9,3,")) == [[{"Saw": 3}]]


def test_a_shifted_row_is_refused(tmp_path):
    with pytest.raises(InputError, match="line 2: it has 4 fields, but the header has 3"):
        mapped(tmp_path, f'{STEPS}time = "T"', steps="Art,Wo,T / Gate,Saw,3,5")


@pytest.mark.parametrize(
    ("section", "floor"),
    [
        ('[travel]\nfile = "floor.csv"', "Distance (m),LU,Saw / LU,0,90 / Saw,90,0"),
        (
            '[travel]\nfile = "floor.csv"\nname = "n"\nx = { column = "a", unit = "m" }\ny = "b"',
            "n,a,b / LU,0,0 / Saw,60,30",
        ),
        ('[travel]\nfile = "floor.csv"\nfrom = "n"\nto = "a"\nlength = "b"', "n,a,b / LU,Saw,90"),
        (
            '[lanes]\nfile = "floor.csv"\nfrom = "n"\nto = "a"\nlength = { column = "b", unit = "km" }',
            "n,a,b / LU,K,0.05 / K,Saw,0.04",
        ),
    ],
    ids=["matrix", "points", "pairs", "lanes"],
)
def test_the_floor_and_the_fleet_may_be_mapped(tmp_path, section, floor):
    shop = mapped(
        tmp_path, f'unit = "minute"\n{STEPS}time = "T"\n{section}\n{FLEET}', floor=floor, agv="Nr,v,soc / A,5.4,50"
    )
    assert (shop.layout.time("LU", "Saw"), shop.fleet.members) == (1, (agvshop.Vehicle("A", 1, 60, 9, level=30),))


def test_an_option_goes_before_the_maps_own(tmp_path):
    text = f'start = 2027-03-01T06:00:00\nunit = "hour"\nvehicles = 3\ncharge-time = 4\n{STEPS}time = "T"'
    shop = mapped(tmp_path, text, {"start": "2027-04-01", "vehicles": 2})
    assert (shop.clock, shop.fleet.vehicles, shop.fleet.charge_time) == (agvshop.Clock("2027-04-01", "hour"), 2, 4)
    assert not mapped(tmp_path, text, {"no_transport": True}).transport
    assert agvshop.read(ERP / "plant.toml", vehicles=2).fleet.vehicles == 2


@pytest.mark.slow
def test_convert_gives_the_counts_the_work_and_the_rows_left_out(tmp_path):
    told = " ".join(cli("convert", ERP / "plant.toml", "--output", tmp_path / "plant.json").stdout.split())
    for phrase in (
        "5 orders, 4 parts, 22 operations, 8 machines",
        "WELD 2 18.2 108.0 17%",  # 1,094 minutes; on each machine five days of 8 hours and four evenings of 3.5
        "1 row of orders.csv, since Plant is not '1000': 5",
        "2 rows of routings.csv, since no order calls for it: 12-13",
        "2 rows of bom.csv, since the part is bought: 4-5",
    ):
        assert phrase in told
    assert agvshop.read(tmp_path / "plant.json") == agvshop.read(ERP / "plant.toml")


@pytest.mark.slow
@pytest.mark.parametrize("instance", ["plant.toml", "."])
def test_no_output_replaces_a_file_of_the_export(erp, instance):
    ran = cli("solve", instance, "--output", "orders.csv", cwd=erp)
    assert (ran.returncode, "is also an input" in ran.stderr) == (2, True)
    assert (erp / "orders.csv").read_bytes() == (ERP / "orders.csv").read_bytes()


@pytest.mark.slow
@pytest.mark.parametrize("export", ["plant.xlsx", "folder"])
def test_a_first_map_of_known_headings_needs_no_edit(tmp_path, export):
    arguments = "map", PLANT_FILES / export, "--output", tmp_path / "first.toml"
    assert cli(*arguments).returncode == 0
    assert agvshop.read(tmp_path / "first.toml").jobs == agvshop.read(PLANT_FILES / export).jobs
    assert "--force" in cli(*arguments).stderr


@pytest.mark.slow
def test_a_first_map_leaves_open_what_it_is_not_sure_of(tmp_path):
    steps = [["Product", "Machine", "Time", 'Odd "one"\n[x]'], ["Gate", "Saw", 3, "a\nb = 1"]]
    write_tables(tmp_path, {"a": "Order,Product,Quantity / A,Gate,2", "b": steps, "c": "p,q / 1,2"})
    text = cli("map", "a.csv", "b.csv", "c.csv", cwd=tmp_path).stdout
    assert tomllib.loads(text) == {
        "format": "agvshop-map/1",
        "orders": {"file": "a.csv", "order": "Order", "product": "Product", "quantity": "Quantity"},
        "routings": {"file": "b.csv", "product": "Product", "centre": "Machine"},
    }
    assert all(line in text for line in ('#   "Time": "3"', "# Still needed: time or piece_time", '# file = "c.csv"'))


def ordered(folder, where):
    orders = "No,Art,Prio,Due / 1,Gate,5,2027-03-01 / 2,Gate,20,2027-03-31 14:00 / 3,Gate,,2027-04-01"
    table = f'[orders]\nfile = "orders.csv"\norder = "No"\nproduct = "Art"\nwhere = {where}\n'
    return [job.name for job in mapped(folder, f'{STEPS}time = "T"\n{table}', orders=orders).jobs]


@pytest.mark.parametrize(
    ("where", "kept"),
    [
        ("{ Prio = { from = 5, to = 19 } }", ["1"]),
        ("{ Prio = { from = 6 } }", ["2"]),
        ("{ Due = { to = 2027-03-31 } }", ["1", "2"]),
        ('{ Due = { from = "2027-03-31 15:00" } }', ["3"]),
    ],
)
def test_where_takes_a_range_of_numbers_or_dates(tmp_path, where, kept):
    assert ordered(tmp_path, where) == kept


@pytest.mark.parametrize(
    ("where", "phrase"),
    [
        ("{ Prio = { from = 30 } }", "no row is left with 'Prio' from 30"),
        ("{ Art = { from = 1 } }", "line 2, column 2"),
        ("{ Due = { from = 1, to = 2027-03-31 } }", "a range has from, to or both"),
    ],
)
def test_a_range_that_cannot_be_used_is_an_error(tmp_path, where, phrase):
    with pytest.raises(InputError, match=phrase):
        ordered(tmp_path, where)


def test_a_map_names_its_own_words_for_the_basis(tmp_path):
    basis = 'time = "T"\nbasis = { column = "B", lot = "F", piece = ["V", "P"] }\n'
    orders = '[orders]\nfile = "orders.csv"\nproduct = "Art"\nquantity = "N"\n'
    tables = {"steps": "Art,Wo,T,B / Gate,Saw,3,f / Gate,Weld,2,P", "orders": "Art,N / Gate,10"}
    assert mapped(tmp_path, STEPS + basis + orders, **tables).jobs[0].operations == ({"Saw": 3}, {"Weld": 20})
    with pytest.raises(InputError, match="line 3, column 4"):
        mapped(tmp_path, STEPS + basis + orders, **tables | {"steps": "Art,Wo,T,B / Gate,Saw,3,F / Gate,Weld,2,X"})
