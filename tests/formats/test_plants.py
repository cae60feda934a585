"""A plant's own tables: orders, routings, work centres and bills of materials."""

import random
import re

import pandas as pd
import pytest
import tomlkit
from hypothesis import given
from hypothesis import strategies as st
from random_plants import random_plant

import agvshop
from agvshop import InputError, Job, Need
from tabular import read_sheets, routes_of, write_tables

ORDERS, ROUTINGS = "order,product,quantity / A,Gate,2", "product,sequence,centre,piece_time / Gate,10,Saw,3"


def plant(folder, transport=False, options=None, **tables):
    tables = {"orders": ORDERS, "routings": ROUTINGS} | tables
    folder = write_tables(folder, {title: rows for title, rows in tables.items() if rows})
    return agvshop.read(folder, no_transport=not transport, **options or {})


def through_a_map(folder, tables, draw):
    """With other headings in another order, a title above them, and rows of another plant among them."""
    document = {"format": "agvshop-map/1", "transport": False}
    for kind, (roles, *rows) in tables.items():
        order = draw.sample(range(len(roles) + 1), len(roles) + 1)
        lines = [
            [*(f"F{n}" for n in range(len(roles))), "Werk"],
            *([*row, 7.0] for row in rows),
            ["x"] * len(roles) + [8],
        ]
        write_tables(
            folder, {f"{kind}_1": [["Export"], *([line[c] for c in order] for line in lines)]}, draw.choice(",\t|")
        )
        headings = {role: draw.choice([f"F{n}", f"#{order.index(n) + 1}"]) for n, role in enumerate(roles)}
        document[kind] = {"file": f"{kind}_1.csv", "where": {"Werk": 7}} | headings
    (folder / "plant.toml").write_text(tomlkit.dumps(document), "utf-8")
    return agvshop.read(folder / "plant.toml")


def as_text(workbook):
    for cell in (cell for sheet in workbook for row in sheet.iter_rows() for cell in row if cell.data_type == "f"):
        cell.data_type = "s"


FORMS = {
    "folder": lambda folder, tables, draw: agvshop.read(write_tables(folder, tables), no_transport=True),
    "workbook": lambda folder, tables, draw: read_sheets(folder, tables, as_text, no_transport=True),
    "frames": lambda folder, tables, draw: agvshop.read(
        {title: pd.DataFrame(rows, columns=header) for title, (header, *rows) in tables.items()}, no_transport=True
    ),
    "map": through_a_map,
}


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS)
@given(seed=st.integers(0, 10**9))
def test_any_plant_comes_back_from_its_tables(tmp_path_factory, form, seed):
    tables, jobs = random_plant(draw := random.Random(seed))
    shop = FORMS[form](tmp_path_factory.mktemp("plant"), tables, draw)
    assert (list(shop.jobs), shop.crews) == (jobs, {"jig": 2})


def test_with_no_orders_each_product_is_ordered_once(tmp_path):
    shop = plant(tmp_path, orders=None, routings=f"{ROUTINGS} / Post,10,Saw,4")
    assert shop.jobs == (Job("Gate", [{"Saw": 3}], family="Gate"), Job("Post", [{"Saw": 4}], family="Post"))


def test_routings_may_belong_to_orders(tmp_path):
    routings = "order,centre,piece_time / A,Saw,3 / A,Mill,1 / old,Saw,?"
    assert plant(tmp_path, routings=routings).jobs == (Job("A", [{"Saw": 6}, {"Mill": 2}], family="Gate"),)


def test_a_plain_time_is_for_each_piece_only_when_asked(tmp_path):
    routings = ROUTINGS.replace("piece_time", "time")
    with pytest.raises(InputError, match=r"orders.csv, line 2, column 3: .*--quantity batch"):
        plant(tmp_path, routings=routings)
    assert routes_of(plant(tmp_path, routings=routings, options={"quantity": "as-is"})) == [[{"Saw": 3}]]
    assert routes_of(plant(tmp_path, routings=routings, options={"quantity": "batch"})) == [[{"Saw": 6}]]


def test_each_copy_has_its_own_parts(tmp_path):
    tables = {"routings": f"{ROUTINGS} / Bar,10,Saw,1", "parts": "product,part,quantity / Gate,Bar,5"}
    shop = plant(tmp_path, options={"quantity": "copies"}, **tables)
    assert [(job.name, job.operations[0]["Saw"]) for job in shop.jobs] == [
        ("A #1", 3),
        ("A #1/Bar", 5),
        ("A #2", 3),
        ("A #2/Bar", 5),
    ]


@pytest.mark.parametrize("cell", ['"Saw, Big mill"', '"[Saw, Big mill]"', "['Saw' 'Big mill']", "Saw\uff0cBig mill"])
def test_a_list_of_machines_in_any_spelling(tmp_path, cell):
    assert routes_of(plant(tmp_path, routings=ROUTINGS.replace("Saw", cell))) == [[{"Saw": 6, "Big mill": 6}]]


def test_a_part_that_is_listed_twice_is_made_once_for_both(tmp_path, caplog):
    routings = f"{ROUTINGS} / Gate,20,Saw,1 / Bar,1,Saw,1"
    shop = plant(tmp_path, routings=routings, parts="product,part,quantity,sequence / Gate,Bar,1,20 / ,Bar,2,10")
    assert (shop.jobs[0].needs, shop.job("A/Bar").operations) == ((Need("A/Bar", 1),), ({"Saw": 6},))
    assert "needs Bar twice" in caplog.text


def test_a_bill_may_be_deeper_than_a_name_is_long(tmp_path):
    routings = [["product", "centre", "time"], *([f"Part {n}", "Saw", 1] for n in range(1500))]
    parts = [["product", "part"], *([f"Part {n}", f"Part {n + 1}"] for n in range(1499))]
    shop = plant(tmp_path, orders="order,product / A,Part 0", routings=routings, parts=parts)
    assert [job.name for job in shop.parts_first] == [job.name for job in reversed(shop.jobs)]
    assert len(shop.jobs) == 1500


def test_a_bill_that_multiplies_past_the_limit_is_refused_with_the_number(tmp_path):
    names = [(f"{side}{level}", level) for level in range(60) for side in "LR"]
    routings = [["product", "centre", "time"], *([name, "Saw", 1] for name, _ in names)]
    parts = [["product", "part"], *([name, f"{side}{level + 1}"] for name, level in names for side in "LR")]
    with pytest.raises(InputError, match=f"{2**60 - 1:,} operations, with those of all parts, is over the limit"):
        plant(tmp_path, orders="order,product / A,L0", routings=routings, parts=parts)


@pytest.mark.parametrize(
    ("tables", "phrase"),
    [
        ({"centres": "centre,count / Saw,1 / Printed on: Monday"}, "'Printed on: Monday' stands alone"),
        ({"parts": "product,part"}, "There are no rows in parts.csv"),
    ],
    ids=lambda value: str(value)[-25:],
)
def test_a_remark_and_an_empty_table_get_a_notice(tmp_path, caplog, tables, phrase):
    plant(tmp_path, **tables)
    assert phrase in caplog.text


@pytest.mark.slow
def test_the_routings_may_hold_far_more_than_a_shop(tmp_path):
    routings = [["product", "centre", "piece_time"], ["Gate", "Saw", 1], *([n, f"M{n}", "?"] for n in range(41_000))]
    assert plant(tmp_path, routings=routings).machines == ("Saw",)


def test_families_are_limited_but_products_are_not(tmp_path):
    with pytest.raises(InputError, match="1,001 families is over the limit of 1,000"):
        agvshop.Shop([Job(str(n), [{"M": 1}], family=str(n)) for n in range(1001)], transport=False)
    routings = [["product", "centre", "time"], *([f"P{n}", "Saw", 1] for n in range(1001))]
    shop = plant(tmp_path, orders=None, routings=routings, setups="from,to,time / P1,P2,5")
    assert ([job.family for job in shop.jobs[:4]], shop.machine("Saw").setup("P1", "P2")) == (
        [None, "P1", "P2", None],
        5,
    )


def test_a_limit_gives_the_number_in_full():
    with pytest.raises(InputError, match="is 10,000,001, over the limit of 10,000,000"):
        Job("J", [{"M": 10_000_001.0}])


@pytest.mark.parametrize("floor", [",LU,Weld / LU,0,4 / Weld,5,0", "from,to,time / LU,Weld,4 / Weld,LU,5"])
def test_a_work_centre_stands_for_its_machines_in_every_table(tmp_path, floor):
    shop = plant(
        tmp_path,
        transport=True,
        options={"unit": "hour", "start": "2027-03-01"},
        routings=ROUTINGS.replace("Saw", "Weld"),
        centres="centre,count / Weld,2",
        shifts="machine,from,to / Weld,06:00,14:00",
        closed="machine,from,to / Weld,7,8 / Weld 2,9,10",
        setups="machine,from,to,time / Weld 1,Gate,Gate,2 / Weld,Gate,Gate,1",
        travel=floor,
    )
    for name, setup, closed in (("Weld 1", 2, 17), ("Weld 2", 1, 18)):
        assert (shop.layout.time("LU", name), shop.layout.time(name, "LU"), shop.layout.time(name, "Weld 1")) == (
            4,
            5,
            0,
        )
        assert shop.machine(name).setup("Gate", "Gate") == setup
        assert shop.machine(name).calendar.closed_time(0, 24_000) == 1000 * closed


@pytest.mark.parametrize(
    ("tables", "phrase"),
    [
        (
            {"orders": "order,product / A,Gates"},
            "column 2: order A is for 'Gates', which has no routing in routings.csv (did you mean 'Gate'?)",
        ),
        ({"orders": f"{ORDERS} / A,Gate,3"}, "orders.csv, line 3, column 3: job A already has '2' here"),
        ({"orders": "order,product,quantity / A,Gate,-2"}, "expected a quantity as a plain number of 0 or more"),
        ({"orders": [[]]}, "orders.csv: it is empty"),
        ({"orders": "Nr,Was / A,Gate"}, "orders.csv: it needs the columns order or product"),
        (
            {"routings": f"{ROUTINGS} / Gate,10,Saw,4"},
            "routings.csv, line 3: this operation already has the time 3 a piece on Saw, in routings.csv, line 2",
        ),
        ({"routings": "product,centre,rate / Gate,Saw,0"}, "at a rate of 0"),
        ({"routings": "product,centre,piece_time,per / Gate,Saw,2,0"}, "column 4: expected the number of pieces"),
        ({"routings": "product,sequence,centre,time,family / Gate,1,A,2,x / Gate,1,B,2,y"}, "already has 'x' here"),
        (
            {"routings": f"{ROUTINGS} / Bar,1,Saw,1", "parts": "product,part,sequence / Gate,Bar,15"},
            "Gate has no operation '15'",
        ),
        ({"centres": "centre,count / Saw,1.5"}, "centres.csv, line 2, column 2: the number of machines"),
        ({"centres": "centre,count / Saw,0"}, "expected a time on at least one machine"),
        ({"centres": "machine,speed / Saw,0"}, "expected a speed above 0"),
    ],
    ids=lambda value: str(value)[-25:],
)
def test_a_faulty_table_is_refused_with_its_place(tmp_path, tables, phrase):
    with pytest.raises(InputError, match=re.escape(phrase)):
        plant(tmp_path, **tables)


@pytest.mark.parametrize("title", ["Operations", "Routings"])
def test_a_table_of_jobs_stays_one_beside_its_orders(tmp_path, title):
    sheets = {title: "Job,Operation,Machine,Time / A,1,Saw,3 / B,1,Saw,4", "Orders": "Order,Product,Due / A,Gate,9"}
    assert read_sheets(tmp_path, sheets).jobs == (Job("A", [{"Saw": 3}], due=9), Job("B", [{"Saw": 4}]))
