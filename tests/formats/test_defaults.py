"""What a file states is obeyed, or the file is refused with the cell and the fix."""

import json
import random
import shlex
from datetime import datetime

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from random_plants import random_plant
from typer.testing import CliRunner

import agvshop
from agvshop import InputError, Job, Machine, Shop
from agvshop.cli import app
from agvshop.runtime.problem.support import problem_of
from agvshop.views.analysis.usage import open_spans
from support import DEFAULTS, FORMATS, cli, quick_result
from tabular import read, read_sheets, routes_of, write_tables

CASES = json.loads((DEFAULTS / "expected.json").read_text("utf-8"))
MONDAY = "2027-03-01 00:00"
ORDERS, ROUTINGS = "order,product,quantity / A,Gate,2", "product,sequence,centre,piece_time (min) / Gate,10,Saw,3"
JOBS = "job,operation,machine,time (min)"


def plant(folder, options=None, **tables):
    tables = {"orders": ORDERS, "routings": ROUTINGS} | tables
    write_tables(folder, {title: rows for title, rows in tables.items() if rows})
    return agvshop.read(folder, **{"no_transport": True, "start": MONDAY} | (options or {}))


def jobs(rows, further=""):
    return {"orders": None, "routings": None, "operations": f"{JOBS}{further} / {rows}"}


@pytest.mark.many_cases
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["run"][0].split()[1])
def test_each_sample_gives_what_is_right(case, monkeypatch):
    monkeypatch.chdir(DEFAULTS)
    ran = CliRunner().invoke(app, [*shlex.split(case["run"][0]), "--json", "--max-evaluations", "20000"])
    if isinstance(ran.exception, InputError):
        assert case["refusal"] in str(ran.exception)
        return
    result = json.loads(ran.stdout)
    expected = case.keys() - {"run", "refusal"}
    assert (ran.exit_code, bool(expected) or "refusal" not in case) == (0, True)
    assert {name: (result.get("measures") or result)[name] for name in expected} == {n: case[n] for n in expected}


SHIFTS = "machine,days,from,to"
REFUSED = {
    "a due date in words": (jobs("A,1,Saw,1,next week", ",due"), "line 2, column 5: expected the due date"),
    "a weight in words": (jobs("A,1,Saw,1,high", ",weight"), "column 5: .*--columns weight=none"),
    "a weight in kilograms": (jobs("A,1,Saw,1,80", ",weight (kg)"), "column 5: .*--columns weight=none"),
    "a blank quantity": ({"orders": f"{ORDERS} / B,Gate,"}, "line 3, column 3: expected the quantity of B"),
    "no quantity at all": ({"orders": "order,product,quantity / A,Gate,n/a"}, "expected the quantity of A"),
    "a thousand or one and a half": ({"orders": "order,product,quantity / A,Gate,1.500"}, "--decimal"),
    "a blank time beside a choice": ({"routings": f"{ROUTINGS} / Gate,10,Mill,"}, "row 3 has no time"),
    "a break as a length": ({"shifts": f"{SHIFTS},break / Saw,Mon,06:00,14:00,1 h"}, "column 5: the break '1 h'"),
    "shifts with no start": ({"shifts": f"{SHIFTS} / Saw,Mon,06:00,14:00", "options": {"start": None}}, "--start"),
    "a set-up in hours": (
        {"routings": "product,centre,piece_time,setup (h) / Gate,Saw,3,1", "options": {"start": None}},
        r"'setup \(h\)' is in hours, .*--unit",
    ),
    "quantities of parts": (
        {
            "orders": None,
            "routings": "product,centre,time (min) / Gate,Saw,1 / Bar,Saw,1",
            "parts": "product,part,qty / Gate,Bar,4",
        },
        "parts.csv, line 2, column 3: .*--quantity",
    ),
    "two spellings of a job": (jobs("Housing,1,Saw,1 / HOUSING.,2,Saw,1"), "'Housing' in .* and 'HOUSING.'"),
    "two spellings of a machine": (jobs("A,1,M1,1 / B,1,\uff2d\uff11,1"), "'M1' in .* and '\uff2d\uff11'"),
    "two spellings of a family": (jobs("A,1,Saw,1,Red / B,1,Saw,1,red", ",family"), "'Red' in .* and 'red'"),
    "two spellings of a product": ({"routings": f"{ROUTINGS} / GATE,20,Saw,1"}, "'Gate' in .* and 'GATE'"),
    "two spellings of a centre": ({"centres": "centre,machine / Saw,A / saw,B"}, "'Saw' in .* and 'saw'"),
    "two rows of a job": (jobs("A,1,Saw,1") | {"jobs": "job,due / A,5 / A,5"}, "row 2 and row 3 are both for A"),
    "a job with no operations": (jobs("A1,1,Saw,1") | {"jobs": "job,due / A2,5"}, "'A2' has no operations"),
    "an unfinished row": (jobs("J1,1,Saw,1 / J2"), "line 3, column 1: 'J2' stands alone"),
    "a row that comes twice": (
        {"routings": "product,centre,piece_time (min) / Gate,Saw,3 / Gate,Saw,3"},
        "repeats row 2",
    ),
    "a later predecessor": (jobs("A,1,Saw,1,2 / A,2,Saw,1,", ",predecessors"), "'2' cannot come first"),
    "half a job as a predecessor": (
        jobs("A,cut,Saw,1, / A,turn,Saw,1, / B,fit,Saw,1,cut", ",predecessors"),
        "whole job",
    ),
    "a closure of nothing": ({"closed": "machine,from,to / Swa,5,9"}, r"no machine 'Swa' \(did you mean 'Saw'"),
    "a misspelt crew": (jobs("A,1,Saw,1,Fiters", ",uses") | {"crews": "crew,count / Fitters,3"}, "but 'Fitters'"),
    "a misspelt parent": ({"parts": "product,part / Gaet,Bar"}, r"no product 'Gaet' \(did you mean 'Gate'"),
    "a part with made parts but no routing": (
        {"routings": f"{ROUTINGS} / Bar,10,Saw,1", "parts": "product,part / Gate,Kit / Kit,Bar"},
        "'Kit' has no routing, but parts of it are made",
    ),
    "a misspelt family": (
        jobs("A,1,Saw,1,black / B,1,Saw,1,white", ",family")
        | {"setups": "from,to,time / black,white,5 / whtie,black,9"},
        "setups.csv, line 3, column 1: no job has the family 'whtie'",
    ),
    "set-ups but no families": (jobs("A,1,Saw,1,red", ",colour") | {"setups": "from,to,time / red,blue,5"}, "family="),
    "a centre that is nearly listed": ({"centres": "centre,count / Sawing,2"}, "'Saw' is not listed; .*'Sawing'"),
    "a centre beside shifts": (
        {"centres": "centre,count / Mill,2", "shifts": f"{SHIFTS} / ,Mon,06:00,14:00"},
        "'Saw' is not listed, and has no shifts",
    ),
    "a machine nearly like one with shifts": (
        jobs("A,1,Weld,1 / B,1,Welding,1") | {"shifts": f"{SHIFTS} / Weld,Mon,06:00,14:00"},
        "'Welding' is not listed; did you mean 'Weld'",
    ),
    "an efficiency of 85": ({"centres": "centre,efficiency / Saw,85"}, "column 2: .*80%"),
    "a speed in pieces": ({"centres": "centre,speed (m/min) / Saw,2"}, "column 2: expected a speed"),
    "a vehicle's speed of 60": (
        {"vehicles": "vehicle,speed / Tug,60", "options": {"no_transport": False}},
        "Speed factor",
    ),
    "a choice of operators": (jobs("A,1,Saw,1,Ann or Bo", ",worker"), "a choice of operators"),
    "a number of operators": (jobs("A,1,Saw,1,2", ",operators"), "a number of operators"),
    "a longest wait": (jobs("A,1,Saw,1,5", ",max wait"), "column 5: 'max wait' is a longest wait"),
    "one machine or two": (jobs('A,1,"Press, large",1'), "may be one machine or several"),
    "serials with no start": (jobs("A,1,Saw,1,46450", ",due") | {"options": {"start": None}}, "--dates serial"),
    "an id cut short": (jobs("1.23457E+11,1,Saw,1"), "has lost its last digits"),
    "a misspelt table": ({"shift": f"{SHIFTS} / Saw,Mon,06:00,14:00"}, "'shift' is not read, since it is not called"),
    "two tables of closures": ({"closed": "from,to / 1,2", "holidays": "from,to / 5,9"}, "'holidays' is not read"),
    "a misspelt setting": ({"settings": "Objectve,flow_time"}, "'Objectve' is not a setting"),
    "points with no lanes": ({"nodes": "node,x,y / Z,0,0", "options": {"no_transport": False}}, "needs a table Lanes"),
    "neighbours under any heading": (
        {"travel": 'name,x,y,via / Z,0,0,"Saw,X" / Saw,2,0,Z / X,3,0,Z', "options": {"no_transport": False}},
        "'via' lists neighbours",
    ),
    "millimetres with no speed": (
        {"travel": "name,x (mm),y (mm) / Z,0,0 / Saw,9000,0", "options": {"no_transport": False}},
        "give --speed",
    ),
}


@pytest.mark.parametrize(("tables", "pattern"), REFUSED.values(), ids=REFUSED)
def test_what_may_be_wrong_is_refused(tmp_path, tables, pattern):
    with pytest.raises(InputError, match=pattern):
        plant(tmp_path, **tables)


@pytest.mark.slow
def test_all_errors_come_together(tmp_path):
    tables = {
        "orders": "order,product,quantity,due / A,Gate,two,ASAP / B,Gat,1,",
        "routings": f"{ROUTINGS} / Gate,20,Saw,? / Gate,30,Saw,",
        "shifts": f"{SHIFTS} / Saw,Mon,6 am,late / Sew,Tue,06:00,14:00",
    }
    ran = cli("solve", write_tables(tmp_path, tables), "--no-transport", "--start", MONDAY, "--quiet")
    places = sorted(line.split(": ")[2] for line in ran.stderr.splitlines())
    assert ran.returncode == 2
    assert places == [
        *("orders.csv, line 2, column 3", "orders.csv, line 2, column 4", "orders.csv, line 3, column 2"),
        *("routings.csv, line 3, column 4", "routings.csv, line 4, column 4"),
        *("shifts.csv, line 2, column 4", "shifts.csv, line 3, column 1"),
    ]


def test_an_error_causes_no_others(tmp_path):
    with pytest.raises(InputError) as refusal:
        plant(tmp_path, **jobs("Leg,#REF!,Saw,1, / Table,1,Saw,1,Leg", ",predecessors"))
    assert len(refusal.value.args) == 1


@pytest.mark.parametrize(
    ("title", "rows"),
    [
        ("orders", ORDERS),
        ("routings", ROUTINGS),
        ("shifts", f"{SHIFTS} / Saw,Mon,06:00,14:00"),
        ("closed", "machine,from,to / Saw,5,9"),
        ("setups", "machine,from,to,time / Saw,Gate,Post,5"),
        ("parts", "product,part,quantity / Gate,Bolt,4"),
        ("crews", "crew,count / Fitters,2"),
        ("centres", "centre,count / Saw,2"),
    ],
)
def test_a_remark_under_any_table_changes_nothing(tmp_path, title, rows):
    clean = plant(tmp_path, **{title: rows})
    assert plant(tmp_path, **{title: f"{rows} / Source: our ERP system"}) == clean


def test_a_column_full_of_errors_is_cut_short(tmp_path):
    with pytest.raises(InputError) as refusal:
        read(tmp_path, f"{JOBS},due\n" + "".join(f"J{n},1,Saw,1,soon\n" for n in range(5000)))
    assert len(refusal.value.args) == 12
    assert "There are 190 more like this" in refusal.value.args[10]


def test_similar_names_differ_where_a_table_lists_both(tmp_path):
    shop = plant(tmp_path, **jobs("a,1,Saw,1 / A,1,SAW,2"), jobs="job / a / A", machines="machine / Saw / SAW")
    assert routes_of(shop) == [[{"Saw": 1}], [{"SAW": 2}]]


def test_numbered_names_are_no_slips(tmp_path):
    routings = f"{ROUTINGS} / Gate,20,Mill 2,1 / P-1003,10,Saw,1"
    shop = plant(tmp_path, routings=routings, parts="product,part / Gate,P-1002", centres="centre / Saw / Mill 1")
    assert set(shop.machines) == {"Saw", "Mill 1", "Mill 2"}
    assert "'Mill 2' is not among the centres, so it is one machine." in shop.notices


@pytest.mark.parametrize("heading", ["Efficiency (%)", "Efficiency %"])
def test_a_heading_settles_a_percentage(tmp_path, heading):
    assert routes_of(plant(tmp_path, centres=f"centre,{heading} / Saw,50")) == [[{"Saw": 12}]]


@pytest.mark.parametrize("cell", ["turn|face", '"turn, face"', "face/turn", "turn; face"])
def test_a_machine_belongs_to_each_of_its_centres(tmp_path, cell):
    routings = "product,sequence,centre,piece_time (min) / Gate,1,turn,1 / Gate,2,face,2"
    shop = plant(tmp_path, routings=routings, centres=f"machine,centre / Lathe,{cell} / Old,turn")
    assert routes_of(shop) == [[{"Lathe": 2, "Old": 2}, {"Lathe": 4}]]


def test_one_number_with_two_names_is_two_operations(tmp_path):
    rows = "A,10,Drill,1,Drill holes / A,10,Mill,2,Drill holes / A,10,Booth,3,Paint"
    assert routes_of(plant(tmp_path, **jobs(rows, ",operation name"))) == [[{"Drill": 1, "Mill": 2}, {"Booth": 3}]]


def test_a_description_may_be_of_either(tmp_path):
    routings = "product,sequence,description,centre,piece_time (min) / Gate,1,Drill,Saw,1 / Gate,1,Paint,Booth,2"
    with pytest.raises(InputError, match="line 3, column 3: one sequence number of Gate has several names"):
        plant(tmp_path, routings=routings)
    for heading, route in (("description", [{"Saw": 2}, {"Booth": 4}]), ("none", [{"Saw": 2, "Booth": 4}])):
        assert routes_of(plant(tmp_path, {"columns": f"operation={heading}"}, routings=routings)) == [route]


def test_a_map_is_asked_about_two_names_and_lists_what_it_does_not_use(tmp_path):
    write_tables(tmp_path, {"steps": "Art,Seq,Operation,Wo,T,Cost / Gate,1,Drill,Saw,1,5 / Gate,1,Paint,Booth,2,5"})
    roles = 'file = "steps.csv"\nproduct = "Art"\nsequence = "Seq"\ncentre = "Wo"\ntime = "T"\n'
    (path := tmp_path / "plant.toml").write_text(text := f'format = "agvshop-map/1"\n[routings]\n{roles}')
    with pytest.raises(InputError, match="line 3, column 3: one sequence number of Gate has several names"):
        agvshop.read(path)
    path.write_text(f'{text}operation = "Operation"')
    assert routes_of(shop := agvshop.read(path)) == [[{"Saw": 1}, {"Booth": 2}]]
    assert "In steps.csv, ignoring the column 'Cost'." in shop.notices


@pytest.mark.parametrize(
    "date", ["2099-12-31", "31.12.2099", "12/31/2999", "9999-12-31 23:59:59", "99991231", "1900-01-01", "0000-00-00"]
)
def test_a_date_that_stands_for_none(tmp_path, date):
    shop = plant(tmp_path, **jobs(f"A,1,Saw,1,{date},{date} / B,1,Saw,1,2027-03-02,2027-03-02", ",release,due"))
    assert [(job.release, job.due) for job in shop.jobs] == [(0, None), (1440, 2880)]


@pytest.mark.parametrize("due", [datetime(2099, 12, 31), datetime(2050, 1, 1, 8), datetime(1970, 1, 1)])
def test_a_shop_that_is_really_due_then_stays_so_in_a_workbook_of_any_format(tmp_path, due):
    start, path = datetime(2027, 3, 1), tmp_path / "shop.xlsx"
    job = Job("A", [{"Saw": 1}], due=(due - start).total_seconds() / 3600)
    agvshop.write(shop := Shop([job], transport=False, clock=agvshop.Clock(start, "hour")), path)
    assert agvshop.read(path) == shop

    workbook = openpyxl.load_workbook(path)
    workbook["Jobs"]["C2"], workbook["Jobs"]["C2"].number_format = due, "ddd yyyy-mm-dd hh:mm"
    workbook.save(path)
    assert agvshop.read(path).jobs[0].due is None
    workbook["Settings"].cell(workbook["Settings"].max_row, 2, "agvshop-workbook/3")
    workbook.save(path)
    assert agvshop.read(path) == shop


def test_a_mistyped_year_does_not_stand_for_none(tmp_path):
    with pytest.raises(InputError, match="line 2, column 5"):
        plant(tmp_path, **jobs("A,1,Saw,1,2207-03-02", ",due"))


def test_a_serial_among_dates_is_a_date(tmp_path):
    tables = jobs("A,1,Saw,1,2027-03-02 / B,1,Saw,1,46461.5", ",due")
    assert [job.due for job in plant(tmp_path, **tables).jobs] == [2880, 14.5 * 1440]
    assert plant(tmp_path, **tables, options={"dates": "numbers"}).jobs[1].due == 46461.5


def test_the_last_week_of_dated_shifts_repeats(tmp_path):
    days = ["2027-03-01", "2027-03-02", "2027-03-09", "2027-03-11"]
    shifts = " / ".join([f"{SHIFTS},break", *(f"Saw,{day},22:00,06:00,02:00-03:00" for day in days)])
    shop = plant(tmp_path, **jobs("A,1,Saw,3000"), shifts=shifts)
    nights = [
        (1440 * day + 1320, 1440 * day + 1560, 1440 * day + 1620, 1440 * day + 1800)
        for day in (0, 1, 8, 10, 15, 17, 22)
    ]
    assert [*open_spans(shop, "Saw", 0, 34_000)] == [span for night in nights for span in (night[:2], night[2:])]
    quick_result(shop).save(tmp_path / "plan.json")
    assert "1320 min on Saw after Fri 12 Mar 06:00" in agvshop.summary(agvshop.read_result(tmp_path / "plan.json"))


def test_a_machine_keeps_to_its_own_shorter_shift(tmp_path):
    shop = plant(tmp_path, shifts=f"{SHIFTS} / ,Mon-Tue,06:00,22:00 / Saw,Tue,06:00,10:00")
    assert [*open_spans(shop, "Saw", 0, 5000)] == [(360, 1320), (1800, 2040)]


@pytest.mark.slow
def test_no_gain_in_the_makespan_makes_up_for_lateness(tmp_path):
    """Rush is on time only if Long waits for it, which costs a day."""
    rows = "Rush,1,Saw,1440,1440 / Long,1,Saw,1, / Long,2,Oven,2000,"
    result = agvshop.solve(plant(tmp_path, **jobs(rows, ",due")), "cpsat", time_limit=120, workers=1)
    assert (result.status, result.measures["tardiness"], result.makespan) == ("optimal", 0, 3441)


@pytest.mark.slow
def test_the_default_objective_of_the_largest_shop_can_be_counted(tmp_path):
    rows = " / ".join(f"J{n // 10},{n % 10},M{n % 7},{900 + n % 99}.125,{n // 10 * 50},1.5" for n in range(20_000))
    shop = plant(tmp_path, **jobs(rows, ",due,weight"), shifts=f"{SHIFTS} / ,Mon-Fri,06:00,14:00")
    assert problem_of(shop).costs is not None


@pytest.mark.parametrize("ending", ["json", "xlsx"])
def test_a_shop_that_we_wrote_means_the_same(tmp_path, ending):
    machines = [Machine("Weld", setups={"Red": {"red": 2}, "redd": {"Red": 1}}), "Welding"]
    own = [
        Job("a", [{"Weld": 999, "Welding": 1}], due=46461.583, family="Red"),
        Job("A.", [{"Weld": 2, "Welding": 999}], due=60, family="red"),
    ]
    shop = Shop(own, machines=machines, fleet=[{"speed": 60}], clock={"start": datetime(2027, 3, 1), "unit": "minute"})
    agvshop.write(shop, path := tmp_path / f"shop.{ending}")
    assert agvshop.read(path) == shop
    assert shop.minimises_makespan


def test_a_workbook_of_format_3_with_such_names_and_numbers_means_the_same():
    assert agvshop.read(FORMATS / "workbook-3-similar.xlsx") == agvshop.read(FORMATS / "workbook-4.xlsx")


@pytest.mark.slow
def test_notices_stay_with_the_result_and_reach_the_page_and_the_workbook(tmp_path):
    arguments = "--no-transport", "--method", "dispatch", "--quiet", "-o", tmp_path / "plan.json"
    assert cli("solve", DEFAULTS / "same_sequence", *arguments).stderr == ""
    result = agvshop.read_result(tmp_path / "plan.json")
    (text,) = (notice for notice in result.notices if "one sequence number" in notice)
    for name in ("plan.html", "plan.xlsx"):
        agvshop.export(result, tmp_path / name)
    assert text in (tmp_path / "plan.html").read_text("utf-8")
    assert text in [row[2] for row in openpyxl.load_workbook(tmp_path / "plan.xlsx")["Summary"].values]


def test_a_shift_ends_at_midnight_in_the_1904_system(tmp_path):
    def in_1904(workbook):
        workbook.epoch = openpyxl.utils.datetime.CALENDAR_MAC_1904

    sheets = {
        "Operations": f"{JOBS} / A,1,Saw,1",
        "Shifts": [SHIFTS.split(","), ["Saw", "Mon", (0.75, "h:mm"), (1, "h:mm")]],
    }
    assert [*open_spans(read_sheets(tmp_path, sheets, in_1904, start=MONDAY), "Saw", 0, 5000)] == [(1080, 1440)]


NAMES = ("product", "part", "centre", "uses", "crew")
REQUIRED = ("order", "product", "part", "centre", "crew", "quantity")


def spoilings(table, role, cell):
    """None of them is another value that could be meant."""
    found = ["#REF!"]
    if role in NAMES and cell is not None and cell != "Bolt":
        found += [f"{cell}.", cell.swapcase()]
    if role not in (*NAMES, "order", "machine"):
        found += ["ASAP", "?", "3 kWh", "1..2"] + ([] if role in ("release", "due", "sequence", "carried") else ["-1"])
    return found + ([None] if role in REQUIRED and (table, role) not in BLANKS_THAT_MEAN_SOMETHING else [])


BLANKS_THAT_MEAN_SOMETHING = ("routings", "product"), ("parts", "product"), ("centres", "centre")


@pytest.mark.slow
@settings(max_examples=max(400, settings().max_examples))
@given(seed=st.integers(0, 10**9))
def test_a_spoilt_cell_is_named_or_changes_nothing(tmp_path_factory, seed):
    tables, _ = random_plant(draw := random.Random(seed))
    tables["centres"].append(["Saw", None, 1, None])  # Otherwise any spelling would be a new machine.
    clean = agvshop.read(write_tables(tmp_path_factory.mktemp("plant"), tables), no_transport=True)
    rows = tables[title := draw.choice(list(tables))]
    row, column = draw.randrange(1, len(rows)), draw.randrange(len(rows[0]))
    rows[row][column] = draw.choice(spoilings(title, rows[0][column], rows[row][column]))
    try:
        outcome = agvshop.read(write_tables(tmp_path_factory.mktemp("plant"), tables), no_transport=True)
    except InputError as error:
        outcome = str(error)
    if isinstance(outcome, str):
        assert f"{title}.csv, line {row + 1}, column {column + 1}" in outcome, rows[row]
    else:
        assert (outcome.jobs, [*outcome.crews.values()]) == (clean.jobs, [2]), (title, rows[row], column)


def test_the_weight_of_tardiness_leaves_the_objective_exact(tmp_path):
    shop = plant(tmp_path, {"decimal": "point"}, **jobs("A,1,Saw,100.001,5000000,1", ",release,due"))
    assert shop.objective == {"tardiness": 100_000, "makespan": 1}
    assert quick_result(shop).makespan == 5_000_100.001
