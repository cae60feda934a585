"""Further files of each kind that could give a wrong plan with no notice."""

import datetime
import json
import re

import numpy as np
import pandas as pd
import pytest

import agvshop
from agvshop import InputError, Need
from agvshop.views.analysis.usage import open_spans
from support import FIELD, PLANT_FILES
from tabular import read, read_sheets, routes_of

OPERATIONS = "Job,Operation,Machine,Time,Family / A,1,Saw,5,red / B,1,Saw,5,blue / C,1,Mill,5,green"
TRAVEL = ",LU,Saw,Mill,C / LU,0,1,1,1 / Saw,1,0,1,1 / Mill,1,1,0,1 / C,1,1,1,0"
MONDAY = datetime.datetime(2027, 3, 1)


def shop_with(folder, unit="hour", options=None, **sheets):
    return read_sheets(folder, {"Operations": OPERATIONS} | sheets, unit=unit, start=MONDAY, **options or {})


def cases(names, *rows):
    return pytest.mark.parametrize(names, rows, ids=lambda value: str(value)[-30:])


@cases(
    ("fleet", "traits"),
    ({"Vehicles": "Vehicle,Battery (h),Charge time,Level / V,2,9,75 %"}, (120, 9, 90)),
    ({"Vehicles": "Vehicle,Battery,Charge time (s),Level % / V,120,90,75"}, (120, 1.5, 90)),
    (
        {"Vehicles": [["Vehicle", "Battery", "Charge time", "Level (%)"], ["V", (2, "0.0\\ \\h"), 9, (0.75, "0.0%")]]},
        (120, 9, 90),
    ),
    ({"Fleet": "Vehicles,2 / Battery (h),2 / Charge time,1:30 / Level (%),75"}, (120, 90, 90)),
    ({"Fleet": "Vehicles,2 / Battery,2,h / Charge time,9 / Level,75%"}, (120, 9, 90)),
    ({"Fleet": "Vehicle,Battery,Charge time,Level / V,120,9,90 / W,60,9,60"}, (120, 9, 90)),
)
def test_a_batterys_units_are_kept(tmp_path, fleet, traits):
    vehicle = shop_with(tmp_path, "minute", Travel=TRAVEL, **fleet).fleet.members[0]
    assert (vehicle.battery, vehicle.charge_time, vehicle.level) == traits


@cases(
    ("sheets", "drives"),
    ({"Travel": TRAVEL.replace(",LU", "Time (h),LU", 1)}, [60]),
    ({"Travel": f"Travel times in seconds / {TRAVEL.replace('1', '30')}"}, [0.5]),
    ({"Travel": TRAVEL.replace("1", "90 s")}, [1.5]),
    ({"Distances (km)": TRAVEL, "Fleet": "Vehicles,1 / Speed (km/h),6"}, [10]),
    ({"Travel": TRAVEL.replace("1", "180 m"), "Vehicles": "Vehicle,Speed / V,1.5 m/s / W,54 m/min"}, [2, 3.334]),
    ({"Lanes": "from,to,length (m) / LU,Saw,180 / Saw,Mill,1", "Vehicles": "Vehicle,Speed (m/s) / V,1.5"}, [2]),
    (
        {"Layout": "name,x (cm),y (cm) / LU,0,0 / Saw,9000,9000 / Mill,1,1", "Vehicles": "Vehicle,Speed (m/s) / V,1.5"},
        [2],
    ),
)
def test_a_floors_units_are_kept(tmp_path, sheets, drives):
    shop = shop_with(tmp_path, "minute", **sheets)
    assert [vehicle.drive(shop.layout.time("LU", "Saw")) for vehicle in shop.fleet.members] == drives


@cases(
    ("sheets", "phrase"),
    ({"Fleet": "Vehicles,1 / Battery (Ah),40 / Charge time,1"}, "'Battery (Ah)' cannot be made a time"),
    ({"Vehicles": "Vehicle,Battery,Charge time / V,24 kWh,1"}, "cell B2: expected the battery, but found '24 kWh'"),
    ({"Vehicles": "Vehicle,Battery (km),Charge time / V,24,1"}, "give how long it drives"),
    ({"Vehicles": "Vehicle,Level / V,50%"}, "there is no battery"),
    ({"Travel": TRAVEL.replace("1", "9 m")}, "give --speed"),
    ({"Travel": TRAVEL.replace("1", "9 min"), "Vehicles": "Vehicle,Speed (m/s) / V,1"}, "the floor has no lengths"),
    ({"Set-ups": "From,To,Time / red,blue,forbidden"}, "cell C2: expected a set-up time; 'forbidden' probably forbids"),
    ({"Set-ups": ",red,blue / red,x,x / blue,1,x"}, "cell C2"),
    ({"Set-ups": "Changeovers,week 9 / ,red,blue / red,0,n/a / blue,1,0"}, "cell C3"),
    ({"Shifts": "From,To,Break from,Break to / 06:00,14:00,15:00,16:00"}, "lie outside the shift"),
    ({"Operations": [["Job", "Machine", "Time"], [2.0270301e17, "Saw", 1]]}, "lost its last digits"),
)
def test_what_cannot_be_read_is_refused(tmp_path, sheets, phrase):
    with pytest.raises(InputError, match=re.escape(phrase)):
        shop_with(tmp_path, **sheets)


@pytest.mark.many_cases
@cases(
    ("sheets", "spans"),
    ({"Shifts": "Days,From,To,Lunch / Mon,06:00,14:00,10:00-10:30"}, [(6, 10), (10.5, 14)]),
    ({"Shifts": "Tage,Von,Bis,Pause von,Pause bis / Mo,22:00,06:00,02:00,03:00"}, [(22, 26), (27, 30)]),
    (
        {"Shifts": "Days,From,To,Break 1 from,Break 1 to,Break 2 from,Break 2 to / Mon,6,14,8,9,11,12"},
        [(6, 8), (9, 11), (12, 14)],
    ),
    ({"Shifts": "Machine,Days,From,To,Note / Saw,Mon,6,14,Early / ,,10,11,Lunch break"}, [(6, 10), (11, 14)]),
    ({"Shifts": "Days,From,To,Type / Mon,22,6,work / Mon,2,3,Pause"}, [(22, 26), (27, 30)]),
    ({"Shifts": "Days,From,To / Mon,060000,140000 / 2027-03-03,6,8 / 2027-02-03,6,8"}, [(6, 14), (54, 56)]),
    ({"Shifts": "Days,From,To / Mon,6,14 / ,2027-03-02 22:00,2027-03-03 02:00"}, [(6, 14), (46, 50)]),
    ({"Shifts": [["Days", "From", "To"], ["Mon", datetime.time(16), 1]]}, [(16, 24)]),
    ({"Shifts": "Days,From,To / Mon,6,14 / 03.03.2027,6,8 / 04.03.2027,6,8"}, [(6, 14), (54, 56), (78, 80)]),
    ({"Holidays": "Date / 2027-03-02"}, [(0, 24), (48, 168)]),
    ({"Closed": "Machine,From,To / ,2027-03-02,"}, [(0, 24), (48, 168)]),
    ({"Closed": "Machine,From,To / Saw,2027-03-02 00:00,2027-03-02 00:00"}, [(0, 24), (48, 168)]),
    ({"Closed": "From,To / 2027-03-02 12:00,2027-03-02 24:00"}, [(0, 36), (48, 168)]),
)
def test_breaks_holidays_and_single_days(tmp_path, sheets, spans):
    shop = shop_with(tmp_path, **sheets)
    assert open_spans(shop, "Saw", 0, 168) == spans
    agvshop.write(shop, tmp_path / "again.xlsx")
    assert agvshop.read(tmp_path / "again.xlsx") == shop


def test_a_dated_shift_does_not_come_again(tmp_path):
    shop = shop_with(tmp_path, Shifts="Days,From,To / Mon,6,14 / 2027-03-13,6,8")
    assert open_spans(shop, "Saw", 0, 4 * 168) == [(6, 14), (174, 182), (294, 296), (342, 350), (510, 518)]


@cases(
    ("setups", "times"),
    ("From,To,Time / *,blue,9 / green,blue,2 / red,*,4", {"red": {"blue": 9, "green": 4}, "green": {"blue": 2}}),
    ("From,To,Time / *,*,9 / red,blue,- / red,red,x", {"red": {"blue": 0, "green": 9, "red": 0}, "blue": {"blue": 0}}),
    ("Minutes,red,blue / red,X,30 / blue,90,X", {"red": {"blue": 0.5}, "blue": {"red": 1.5}}),
    ("Machine,,red,blue / Saw,red,-,3 / Mill,red,-,8", {"red": {"blue": 3}}),
)
def test_set_ups_with_marks_and_stars(tmp_path, setups, times):
    saw = shop_with(tmp_path, **{"Set-ups": setups}).machine("Saw")
    assert {before: {after: saw.setup(before, after) for after in row} for before, row in times.items()} == times


@cases(
    ("machines", "choices"),
    ("Work centre,Count / Saw,2", ["Saw 1", "Saw 2"]),
    ("Machine,Anzahl / Saw,2", ["Saw 1", "Saw 2"]),
    ("Name,Machine group / Band,Saw / Disc,Saw", ["Band", "Disc"]),
    ('Work center,Machines / Saw,"S1, S2"', ["S1", "S2"]),
    ("Work center,Name / Saw,The old band saw", ["Saw"]),
    ("Machine,Capacity / Saw,480", ["Saw"]),
    ("Machine,Units / Saw,min", ["Saw"]),
    ("Machine,Capacity (h) / Saw,8", ["Saw"]),
)
def test_a_count_or_a_group_makes_a_work_centre(tmp_path, machines, choices):
    assert list(shop_with(tmp_path, Machines=machines).jobs[0].operations[0]) == choices


@cases(
    ("text", "routes"),
    ("job,machine,time\nA,\uff08Saw\u3001Mill\uff09,3", [[{"Saw": 3, "Mill": 3}]]),
    ('job,machine,time\nA,"WS-LAT-01, WS-MIL-02",3', [[{"WS-LAT-01": 3, "WS-MIL-02": 3}]]),
    ("job,machine,qty,Time (min/pc),Setup (h)\nA,Saw,10,0.0001,0.5", [[{"Saw": 30.001}]]),
    ("job,operation,M1,M2,Setup time\nA,1,3,4,2", [[{"M1": 5, "M2": 6}]]),
    ("job,machine,time,rate\nA,Saw,3,80", [[{"Saw": 3}]]),
    ("job,operation,Saw (min),Mill (h)\nA,1,3,1", [[{"Saw (min)": 3, "Mill (h)": 60}]]),
    ("job,operation,M1,M2,Yield\nA,1,3,4,85%", [[{"M1": 3, "M2": 4}]]),
    ("job,machine,time (ms)\nA,Saw,1500", [[{"Saw": 1.5}]]),
    ("job,operation,M1,M2\nA,1,7,10000\nA,2,1e4,99", [[{"M1": 7}, {"M2": 99}]]),
    ("job,operation,M1,M2\nA,1,700,1000\nA,2,1000,99", [[{"M1": 700, "M2": 1000}, {"M1": 1000, "M2": 99}]]),
    ("job,operation,M1,M2\nA,1,7,1000\nA,2,1000,-", [[{"M1": 7, "M2": 1000}, {"M1": 1000}]]),
    ("job,operation,machine,time\nA,1,M1,7\nA,1,M2,1000\nA,2,M1,1000\nA,2,M2,4", [[{"M1": 7}, {"M2": 4}]]),
    ("job,operation,machine,time\nA,1,M1,7\nA,2,M2,1000\nA,3,M2,1000", [[{"M1": 7}, {"M2": 1000}, {"M2": 1000}]]),
    ("job,version,operation,M1\nA,2,1,3\nA,1,1,4\nB,1,1,5", [[{"M1": 3}], [{"M1": 5}]]),
    ("job,operation,machine,time\nCafe\u0301,1,M1,1\nCaf\u00e9,2,M1,2", [[{"M1": 1}, {"M1": 2}]]),
)
def test_lists_times_marks_and_spellings(tmp_path, text, routes):
    assert routes_of(read(tmp_path, text)) == routes


@cases(
    ("rows", "needs"),
    ("1,1,M,1,\n2,1,M,1,\n2,2,M,1,1", ()),
    ("1,1,M,1,\n2,1,M,1,1", (Need("1"),)),
    ("A,1,M,1,\nB,1,M,1,\nB,2,M,1,1; A", (Need("A", 2),)),
    ("A,cut,M,1,\nA,turn,M,1,cut\nB,fit,M,1,turn", (Need("A"),)),
    ("0,1,M,1,0\n1,1,M,1,0\n1,2,M,1,1", ()),
    ("2,1,M,1,\n1,2,M,1,1\n1,3,M,1,2", (Need("2"),)),
)
def test_predecessors_are_obeyed(tmp_path, rows, needs):
    assert read(tmp_path, f"job,operation,machine,time,predecessors\n{rows}").jobs[1].needs == needs


def test_a_notice_is_given_once_and_many_alike_are_counted(tmp_path, caplog):
    rows = "".join(f"J{n},M,3,2027-03-02 14:00 Europe/Berlin,Worker {n}\n" for n in range(25))
    shop = read(tmp_path, f"job,machine,time (h),due,uses\n{rows}")
    for phrase in ("Time zones are dropped", "There are 15 more like this"):
        assert caplog.text.count(phrase) == "".join(shop.notices).count(phrase) == 1


def test_a_jobs_type_is_its_family_only_where_set_ups_have_no_other(tmp_path):
    jobs, setups, plain = (
        "Job,Job type / A,rush",
        {"Set-ups": "From,To,Time / rush,red,1"},
        "Job,Machine,Time / A,Saw,1",
    )
    assert shop_with(tmp_path, Operations=plain, Jobs=jobs, **setups).jobs[0].family == "rush"
    assert shop_with(tmp_path, Operations=plain, Jobs=jobs).jobs[0].family is None
    assert shop_with(tmp_path, Jobs=jobs, **setups).jobs[0].family == "red"


def test_a_sheet_with_one_of_our_names_is_never_dropped(tmp_path):
    with pytest.raises(InputError) as refusal:
        shop_with(tmp_path, Shifts="Who,When / Saw,early", Parts="Product,Part / A,B")
    parts, shifts = refusal.value.args
    assert "sheet Shifts: it needs the columns from, to, but has 'Who', 'When'" in shifts
    assert "sheet Parts: parts need the routings of products" in parts


@cases("setups", "Old,New,Mins lost / red,blue,4 / blue,red,6", "a,b,c / 1,2,4 / 2,1,6", "Family,Setup time / red,4")
def test_a_list_of_set_ups_under_unknown_headings_is_no_matrix(tmp_path, setups):
    with pytest.raises(InputError, match="sheet Set-ups: it needs the columns from, to, time"):
        shop_with(tmp_path, **{"Set-ups": setups})


@cases(
    ("header", "never"),
    ("job,operation,Bay,setup hours", "time=setup"),
    ("job,operation,Bay,cost", "time=cost"),
    ("Ticket,Leg,Bay,Effort", "=Ticket"),
)
def test_a_refusal_suggests_no_role_that_nothing_shows(tmp_path, header, never):
    with pytest.raises(InputError, match="agvshop map") as refusal:
        read(tmp_path, f"{header}\nA,1,Saw,3\nA,2,Mill,4\nB,1,Saw,5\nB,2,Mill,6")
    assert never not in str(refusal.value)


@cases(
    ("cell", "options", "due"),
    ("20270302", {}, 48),
    ("46448.5", {"dates": "serial"}, 36),
    ("2027-03-02 00:00:00", {"whole_days": True}, 48),
    ("2027-03-02T24:00", {"whole_days": True}, 48),
    ("9999-12-31", {}, None),
    ((datetime.datetime(2027, 3, 2), 'd/m/yyyy "shipping"'), {}, 48),
    ((datetime.datetime(2027, 3, 2), "[$-th-TH]d/m/yyyy"), {}, 48),
)
def test_the_spellings_of_a_due_date(tmp_path, cell, options, due):
    assert shop_with(tmp_path, options=options, Jobs=[["Job", "Due"], ["A", cell]]).jobs[0].due == due


def test_a_start_with_an_offset_settles_the_zone(tmp_path):
    shop = read(tmp_path, "job,machine,time (h),due\nA,M,1,2027-03-01T12:00:00Z", start="2027-03-01T06:00+01:00")
    assert (shop.clock.start.hour, shop.jobs[0].due) == (6, 7)


@cases(
    ("cell", "name"),
    ((42, '"WO-"0000'), "WO-0042"),
    ((1234567, "000-0000"), "123-4567"),
    ((1250, "#,##0.00"), "1250"),
    ("a_x000A_b", "a b"),
)
def test_a_name_is_what_its_cell_shows(tmp_path, cell, name):
    assert read_sheets(tmp_path, {"Operations": [["Job", "Machine", "Time"], [cell, "Saw", 1]]}).jobs[0].name == name


def test_a_strict_workbook_is_read():
    assert agvshop.read(PLANT_FILES / "misread" / "strict.xlsx").operation_count > 0


@cases(
    "times",
    pd.to_timedelta([12.3, 0.4], "s"),
    np.array([12.3, 0.4], "float32"),
    pd.array([12.3, 0.4], "Float32"),
    pd.Categorical(np.array([12.3, 0.4], "float32")),
    pd.Series([np.float32(12.3), np.timedelta64(400, "ms")], dtype=object),
)
def test_a_data_frame_keeps_its_ids_and_its_fractions(times):
    ids = [202703010000000001, 202703010000000002]
    for orders in (ids, pd.array(ids, "UInt64")):
        shop = agvshop.read(pd.DataFrame({"order": orders, "machine": "M", "time": times}), unit="second")
        assert [(int(job.name), job.operations[0]["M"]) for job in shop.jobs] == [(ids[0], 12.3), (ids[1], 0.4)]
    with pytest.raises(InputError, match="lost its last digits"):
        agvshop.read(pd.DataFrame({"order": np.array(ids, float), "machine": "M", "time": times}), unit="second")


@cases(
    "text",
    "2 2 1 9 9\n1 1 1 4\n1 1 2 3",
    "2 2\n1 1 1 4\n1 1 2 3\n3\n0 1 1\n1 0 1\n1 1 0",
    "2 2\n1 1 1 4\n1 1 2 3\n3 3\n0 1 1\n1 0 1\n1 1 0",
)
def test_further_numbers_in_benchmark_text(tmp_path, text):
    (tmp_path / "shop.txt").write_text(text)
    assert routes_of(agvshop.read(tmp_path / "shop.txt")) == [[{"M1": 4}], [{"M2": 3}]]


def test_a_model_is_driven_as_its_slowest_vehicle_or_the_one_named(tmp_path, caplog):
    text = (PLANT_FILES / "misread" / "slow_vehicle.xml").read_text().replace('length="20000"', 'length="10000"')
    text = text.replace("</path>", '<peripheralOperation name="open"/></path>')
    (tmp_path / "floor.xml").write_text(text.replace("</model>", '<vehicle name="w" maxVelocity="1000"/></model>'))
    options = {"layout": tmp_path / "floor.xml", "unit": "second"}
    shops = (agvshop.read(PLANT_FILES / "misread" / "one_job.csv", vehicle_type=v, **options) for v in (None, "w"))
    assert [shop.layout.travel for shop in shops] == [((0, 20), (40, 0)), ((0, 10), (5, 0))]
    assert all(phrase in caplog.text for phrase in ("Doors, lifts", "their points lie further apart"))
    assert "routes by distance" not in caplog.text


def test_a_door_and_a_curve_that_misses_its_nodes_are_noticed(tmp_path, caplog):
    document = json.loads((FIELD / "loop.lif").read_text())
    curve = {"knotVector": [0, 0, 1, 1], "controlPoints": [{"x": 50, "y": 50}, {"x": 60, "y": 50}]}
    document["layouts"][0]["edges"][0]["vehicleTypeEdgeProperties"][0]["trajectory"] = curve
    document["layouts"][0]["nodes"][0]["vehicleTypeNodeProperties"] = [{"actions": [{"actionType": "openDoor"}]}]
    (tmp_path / "floor.lif").write_text(json.dumps(document))
    agvshop.read(FIELD / "on_lanes.csv", layout=tmp_path / "floor.lif", unit="second", speed=1)
    assert all(phrase in caplog.text for phrase in ("do not begin and end at their nodes", "opening a door"))
