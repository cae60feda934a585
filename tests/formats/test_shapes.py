"""Tables in their own shapes and words."""

import csv
import datetime
import re

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import agvshop
from agvshop import InputError
from agvshop.formats.tables.writing import csv_text
from tabular import read, read_sheets, routes_of

ROUTES = [[{"M2": 14}, {"M1": 6}], [{"M1": 7}, {"M2": 12}]]
CHOICES = [[{"M1": 7, "M3": 9}, {"M2": 4}], [{"M2": 6}]]
BODY = "J1,1,M2,14\nJ1,2,M1,6\nJ2,1,M1,7\nJ2,2,M2,12\n"


@pytest.mark.parametrize(
    "text",
    [
        f"Job_ID,Operation_ID,Machine_ID,Processing_Time_min\n{BODY}",
        f"Auftrags-Nr.,Vorgang,Arbeitsplatz,Dauer in Minuten\n{BODY}",
        f"Order,4711,Task,week 2\n\n work\u00a0order ,Op No,Work Center,Run time [h]\n{BODY}",
        f"job,operation,machine,time\n,,,(min)\n{BODY}Total,,,39\n",
        f"job,operation,machine,time\n{BODY.replace('J2,1', 'J1 total,,,20' + chr(10) + 'J2,1')}",
        "Row ID,Job name,Job ID,Op,Machine ID,Machine name,Time\n"
        "1,a,7,1,M2,b,14\n2,a,7,2,M1,b,6\n3,a,8,1,M1,b,7\n4,a,8,2,M2,b,12",
        "job,machine,time\nJ\u00a01,M2,14\nJ 1,M1,6\nJ2,M1,7\nJ2,M2,12",
        "M2,M1,\n-,-,\n14,,O1_1\n,6,O1_2\n,7,O2_1\n12,,O2_2",
        "job,seq,machine,time\nA,20,M1,6\nA,10,M2,14\nB,10,M1,7\nB,20,M2,12",
        "job,step,operation,machine,time\nA,2,cut,M1,6\nA,1,cut,M2,14\nB,1,cut,M1,7\nB,2,cut,M2,12",
        "job,operation,order,machine,time\nA,b,2,M1,6\nA,a,1,M2,14\nB,a,1,M1,7\nB,b,2,M2,12",
        "job,operation,sequence,M1,M2\nA,cut,2,6,\nA,cut,1,,14\nB,cut,1,7,\nB,cut,2,,12",
        "operation,machine,time\nj0101,M2,14\nj0102,M1,6\nj0201,M1,7\nj0202,M2,12",
        "Operation,M1,M2\nO11,-,14\nO12,6,-\nO21,7,-\nO22,-,12",
        ',M1,M2\n"O1,2",6,\n"O1,1",,14\nJ2-O1,7,\nJ2O2,,12',
        "JobID,Op1_MachineID,Op1_Time,Op2_MachineID,Op2_Time\n1,M2,14,M1,6\n2,M1,7,M2,12",
        "Job,Machine,Time,Machine,Time,Machine,Time\nA,M2,14,M1,6,,0\nB,M1,7,M2,12,-,-",
        "Job,M1,M2,T1,T2\nA,M2,M1,14,6\nB,M1,M2,7,12",
        "Job;Steps\nA;M2 (14) \u2192 M1 (6)\nB;M1:7 -> M2:12",
        'job,route\nA,"[(M2, 14), (M1, 6)]"\nB,"M1 7, M2 12"',
        'job,routing,times\nA,M2-M1,"14,6"\nB,M1 > M2,7 12',
        "job,operation,machine,time\nA,1,M2,14 min\nA,2,M1,0.1 h\nB,1,M1,0:07\nB,2,M2,12min",
    ],
    ids=lambda text: text[:30],
)
def test_other_words_and_shapes_give_the_same_routes(tmp_path, text):
    assert routes_of(read(tmp_path, text)) == ROUTES


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("job,operation,machine,time\nA,1,M1/M3,7/9\nA,2,M2,4\nB,1,M2,6", {}),
        ("job,operation,machines\nA,1,M1(7) | M3(9)\nA,2,M2(4)\nB,1,M2(6)", {}),
        ("job,route\nA,M1(7)/M3(9) > M2(4)\nB,M2(6)", {}),
        ("job,operation,Machine 1,Time 1,Machine 2,Time 2\nA,1,M1,7,M3,9\nA,2,M2,4,,\nB,1,M2,6,,", {}),
        ("job,operation,M1,M2,M3\nA,1,7,x,9\nA,2,x,4,X\nB,1,x,6,", {"not_eligible": "x"}),
        ("job,operation,M1,M2,M3\nA,1,7,1000,9\nA,2,1e3,4,\nB,1,,6,", {"not_eligible": 1000}),
        ("A,1,M1,7\nA,1,M3,9\nA,2,M2,4\nB,1,M2,6", {"columns": "job=#1,operation=#2,machine=#3,time=#4"}),
        (
            'a,b,"c, d",job\nA,1,M1,7\nA,1,M3,9\nA,2,M2,4\nB,1,M2,6',
            {"columns": "job=a,operation=b,machine=c, d,time=job"},
        ),
    ],
    ids=lambda value: str(value)[:40],
)
def test_a_choice_of_machines_in_any_spelling(tmp_path, text, options):
    assert routes_of(read(tmp_path, text, **options)) == CHOICES


@pytest.mark.parametrize(
    ("text", "options", "phrase"),
    [
        (f"Job,Operation,Bay,Effort\n{BODY}", {}, "--columns job=Job,operation=Operation,machine=HEADING,time=HEADING"),
        (f"Job,Operation,Bay,Effort\n{BODY.replace('M', '')}", {}, "--columns"),
        (BODY, {}, "job=HEADING,operation=HEADING,machine=HEADING,time=HEADING, where #3 is the third column"),
        (f"job,operation,machine,time\n{BODY}", {"columns": "due=Promised"}, "'Promised' as the due, but no column"),
        ("job,operation,M1,M2\nA,1,0,3\nA,2,0,0", {}, "--not-eligible none"),
        ('job,operation,machine,time\nA,1,"M1,M2","7,9"', {}, "--decimal"),
        ('job,machines,times\nA,"M1,M2","7, 9"', {}, "--columns route=machines"),
        (",M1,M2\nO11,1,\nO13,2,", {}, "where the job ends"),
        ("job,Machine 1,Time 1,Machine 2\nA,M1,3,M2", {}, "column 4: expected a machine and a time"),
        ("job,operation,machine,time\nA,1,NaN,3", {}, "expected a machine"),
        ("job,route\nA,M1(3) > M2", {}, "line 2, column 2: expected a route"),
        ("job,operation,machine,time\n#N/A,1,M1,3", {}, "the error #N/A"),
        ("job,operation,machine,time\nA,1,M1,3 h\nA,2,M1,3 min\nA,3,M1,3", {}, "--unit"),
        ("job,operation,machine,time,qty\nA,1,M1,3,2.5", {"quantity": "copies"}, "whole number"),
        ("job,operation,machine,time,qty\nA,1,M1,3,999999", {"quantity": "copies"}, "limit of 20,000"),
        ("from,to,length\nZ,M1,3", {}, "--layout"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_table_in_doubt_names_the_way_out(tmp_path, text, options, phrase):
    with pytest.raises(InputError, match=re.escape(phrase)):
        read(tmp_path, text, **options)


def test_what_only_looks_like_a_mark_or_a_list_stays(tmp_path):
    assert routes_of(read(tmp_path, "job,operation,M1,M2\nA,1,0,3\nA,2,,999")) == [[{"M1": 0, "M2": 3}, {"M2": 999}]]
    assert read(tmp_path, "job,operation,machine,time\nA,1,Mill/Turn 2,3\nA,2,Saw 1,3").machines == (
        "Mill/Turn 2",
        "Saw 1",
    )
    assert read(tmp_path, "job,operation,Saw,Mill,Colour\nA,1,3,4,red\nA,2,5,6,red").machines == ("Saw", "Mill")


def test_a_name_that_comes_again_is_a_new_operation_unless_told_otherwise(tmp_path, caplog):
    text = "job,operation,machine,time\nA,turn,M1,1\nA,harden,M2,2\nA,turn,M3,3"
    assert routes_of(read(tmp_path, text)) == [[{"M1": 1}, {"M2": 2}, {"M3": 3}]]
    assert "'turn' comes again" in caplog.text
    assert routes_of(read(tmp_path, text, columns="sequence=none")) == [[{"M1": 1, "M3": 3}, {"M2": 2}]]


def test_two_orders_for_one_part_are_two_jobs(tmp_path):
    shop = read(tmp_path, "order,part,operation,machine,time\n7,gear,1,M1,3\n8,gear,1,M1,3")
    assert [job.name for job in shop.jobs] == ["7 gear", "8 gear"]
    shop = read(tmp_path, "order,item,step,machine,time\n7,gear,1,M1,3\n7,gear,2,M2,3\n7,pin,1,M2,3")
    assert [len(job.operations) for job in shop.jobs] == [2, 1]


def test_quantities_and_priorities_count_only_when_asked_for(tmp_path, caplog):
    text = "job,operation,M1,M2,Qty,Priority,Release\nA,1,3,,2,5,1\nA,2,,4,,,"
    assert read(tmp_path, text, quantity="as-is").jobs == (agvshop.Job("A", [{"M1": 3}, {"M2": 4}], release=1),)
    assert "weight=Priority" in caplog.text
    shop = read(tmp_path, text, quantity="copies", columns={"weight": "Priority"})
    assert [(job.name, job.weight) for job in shop.jobs] == [("A #1", 5), ("A #2", 5)]


@pytest.mark.parametrize(
    ("machines", "times"),
    [
        ([[1, 0], [0, 1]], [[14, 6], [7, 12]]),
        ([[None, 1, 2], ["A", 2, 1], ["B", 1, 2]], [[None, 1, 2], ["A", 14, 6], ["B", 7, 12]]),
        ([["O2", "O1", "Job"], [1, "\uff12", "A"], [2, 1, "B"]], [["O2", "O1", "Job"], [6, 14, "A"], [12, 7, "B"]]),
        ([["Job", "O1", "O2"], [1, "M2", "M1"], [2, "M1", "M2"]], [["Job", "M1", "M2"], [1, 6, 14], [2, 7, 12]]),
    ],
)
def test_a_sheet_of_machines_beside_one_of_times(tmp_path, machines, times):
    sheets = {"Read me": [["hello"]], "Processing Time": times, "Machines Sequence": machines}
    assert routes_of(read_sheets(tmp_path, sheets)) == ROUTES


def test_hidden_rows_are_read_with_a_notice_and_one_of_two_sheets_is_picked(tmp_path, caplog):
    rows = [["job", "operation", "machine", "time"], ["A", 1, "M1", datetime.time(1, 30)]]

    def hide(workbook):
        workbook["May"].row_dimensions[2].hidden = True

    with pytest.raises(InputError, match="--pick"):
        read_sheets(tmp_path, {"April": rows, "May": rows})
    assert routes_of(read_sheets(tmp_path, {"April": rows, "May": rows}, hide, pick="may")) == [[{"M1": 90}]]
    assert "'May' has hidden rows" in caplog.text


def test_a_data_frame_is_read_like_a_table():
    frame = pd.DataFrame(
        {"job": ["A", "A", "B"], "op": [1, 2, 1], "M1": [7, None, None], "M2": [None, 4, 6], "M3": [9, pd.NA, None]}
    )
    travel = pd.DataFrame([[1] * 4] * 4, *[["Z", "M1", "M2", "M3"]] * 2)
    assert (
        routes_of(agvshop.read(frame))
        == routes_of(agvshop.read(frame.set_index(["job", "op"]), layout=travel))
        == CHOICES
    )
    dated = frame.assign(due=pd.to_datetime(["2027-01-05", None, "2027-01-04"]))
    assert [job.due for job in agvshop.read(dated, unit="hour").jobs] == [48, 24]
    with pytest.raises(InputError, match="the DataFrame: line 3, column 4"):
        agvshop.read(frame.replace(4, -4))


@pytest.mark.parametrize("name", ["=1+1", "a;=1+1", "a\t@b", 'a;"=1', "a; -1;", "a|+1"])
def test_no_part_of_a_name_becomes_a_formula_at_any_delimiter(name):
    line = csv_text([["x", name, 3]])
    assert [cell.replace("'", "") for cell in next(csv.reader([line]))] == ["x", name, "3"]
    cells = [cell for delimiter in ",;\t|" for cell in next(csv.reader([line], delimiter=delimiter))]
    assert not any(cell.strip().startswith(tuple("=+-@")) for cell in cells)


def _long(jobs):
    rows = [(f"J{j}", "work", 10 * o, m, t) for j, job in jobs for o, ts in enumerate(job, 1) for m, t in ts.items()]
    return [("Order", "Task", "Seq", "Resource", "Duration"), *sorted(rows, key=lambda row: (int(row[0][1:]), -row[2]))]


def _wide(jobs, label):
    machines = [f"M{n}" for n in range(1, 6)]
    return [("", *machines), *((label(j, o), *map(ts.get, machines)) for j, job in jobs for o, ts in enumerate(job, 1))]


def _pairs(jobs):
    header = ["Job", *(f"Op{n}_{word}" for n in range(1, 13) for word in ("MachineID", "Time"))]
    return [header, *([j, *(cell for ts in job for cell in next(iter(ts.items())))] for j, job in jobs)]


def _route(jobs):
    return [
        ("Job", "Route"),
        *((j, " > ".join("/".join(f"{m}({t})" for m, t in ts.items()) for ts in job)) for j, job in jobs),
    ]


def _matrices(jobs, of):
    return [[of(*next(iter(times.items()))) for times in job] for _, job in jobs]


TABLES = {
    "long": _long,
    "parted labels": lambda jobs: _wide(jobs, "O{}_{}".format),
    "padded labels": lambda jobs: _wide(jobs, "j{:02}{:02}".format),
    "pairs": _pairs,
    "route": _route,
}
TIMES = st.integers(1, 900) | st.integers(1, 900).map(lambda tenths: tenths / 10)


def job_lists(most_machines):
    operation = st.dictionaries(
        st.sampled_from([f"M{n}" for n in range(1, 6)]), TIMES, min_size=1, max_size=most_machines
    )
    return st.lists(st.lists(operation, min_size=2, max_size=12), min_size=2, max_size=4)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("shapes")


@pytest.mark.slow
@pytest.mark.parametrize("shape", TABLES)
@given(data=st.data(), delimiter=st.sampled_from(",;\t"))
def test_any_jobs_come_back_from_each_shape(folder, shape, data, delimiter):
    routes = data.draw(job_lists(1 if shape == "pairs" else 3))
    with (folder / "shop.csv").open("w", newline="") as file:
        csv.writer(file, delimiter=delimiter).writerows(TABLES[shape](list(enumerate(routes, 1))))
    assert routes_of(agvshop.read(folder / "shop.csv")) == routes


@pytest.mark.slow
@given(routes=job_lists(1), form=st.sampled_from(["sheets", "taillard", "json"]))
def test_any_jobs_come_back_from_two_matrices(folder, routes, form):
    jobs = list(enumerate(routes))
    machines, times = _matrices(jobs, lambda m, _: int(m[1:])), _matrices(jobs, lambda _, time: time)
    if form == "sheets":
        assert routes_of(read_sheets(folder, {"Machines": machines, "Times": times})) == routes
        return
    lines = [[len(jobs), 5, 0, 0], ["Times"], *times, ["Machines"], *machines]
    from_zero = [[machine - 1 for machine in row] for row in machines]
    document = f'{{"duration_matrix": {times}, "machines_matrix": {from_zero}}}'
    (folder / "shop").write_text(document if form == "json" else "\n".join(" ".join(map(str, line)) for line in lines))
    assert routes_of(agvshop.read(folder / "shop")) == routes


def test_a_column_that_cannot_be_about_jobs_is_left_out_only_when_asked(tmp_path):
    text = "job,operation,machine,time,due,weight,weight\nA,1,M1,3,10,2,3\nA,2,M1,4,20,2,3"
    with pytest.raises(InputError, match=r"(?s)--columns weight=#6.*make them agree.*--columns due=none"):
        read(tmp_path, text)
    assert read(tmp_path, text, columns="due=none,weight=none").jobs == (agvshop.Job("A", [{"M1": 3}, {"M1": 4}]),)


@pytest.mark.parametrize(
    ("text", "phrase"),
    [
        (",M1,M2\nO1_1,7,3\nO2_1,,\nO2_2,,6", "line 3: expected a time on at least one machine"),
        (",M1,M2\nO1_1,7,3\n,4,\nO2_1,,6", "line 3, column 1"),
        ("operation,machine,time\nO1_1,M1,3\nO1_2,,\nO2_1,M2,6", "line 3, column 2"),
        ("operation,machine,time\nO1_1,M1,3\n,M2,\nO2_1,M2,6", "line 3, column 3"),
    ],
)
def test_an_unfinished_row_among_joined_labels_is_an_error(tmp_path, text, phrase):
    with pytest.raises(InputError, match=phrase):
        read(tmp_path, text)


def test_a_remark_among_operations_is_passed_over_with_a_notice(tmp_path, caplog):
    assert routes_of(read(tmp_path, ",M1,M2\nO1_1,,14\nO1_2,6,\nJob 2,,\nO2_1,7,\nO2_2,,12")) == ROUTES
    assert "line 4, where 'Job 2' stands alone" in caplog.text
    sheets = {
        "Machines Sequence": [["Job", "O1", "O2"], ["A", "M2", "M1"], ["C"], ["B", "M1", "M2"]],
        "Processing Time": [["Job", "O1", "O2"], ["A", 14, 6], ["C"], ["B", 7, 12]],
    }
    assert routes_of(read_sheets(tmp_path, sheets)) == ROUTES
    assert "row 3, where 'C' stands alone" in caplog.text
