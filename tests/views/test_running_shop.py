"""What the summary, the work lists and the pages say of a shop that is running."""

import csv

import pandas as pd
import pytest

import agvshop
from agvshop import Job, Machine, Shop
from agvshop.views.analysis.lateness import Lateness
from agvshop.views.charts.rows import machine_rows
from support import PLANT_FILES

QUICK = {"max_evaluations": 2000, "workers": 1, "time_limit": 120}


def planned(jobs, **fields):
    return agvshop.solve(Shop(jobs, transport=False, objective="tardiness", **fields), **QUICK)


def test_a_job_that_no_one_thing_holds_up_names_its_longest_waits():
    text = Lateness(agvshop.read_result(PLANT_FILES / "replans" / "idle_fleet.json")).describe("WO-1003")
    waits = "its waits of 8180 min at Mill 1 (down for 1211 min, closed for 6240 min, taken for 729 min)"
    assert text == f"{waits}; no one thing would save more than 1450 min (Mill 1 busy)"


def test_a_late_part_is_followed_to_what_holds_it_up():
    old = planned([Job("frame", [{"Saw": 5}], release=1), Job("cart", [{"Bench": 5}], due=11, needs=["frame"])])
    text = Lateness(agvshop.replan(old, 1, down="Saw=1-50", **QUICK)).describe("cart")
    assert text == "its part frame 55; frame waits 49 at Saw (down for 49)"


@pytest.mark.parametrize("progress", [None, pd.DataFrame({"job": ["J"], "operation": [1], "start": [0]})])
def test_late_even_alone_counts_from_where_the_job_stands(progress):
    old = planned([Job("J", [{"A": 10}], due=10, weight=9), Job("K", [{"A": 5}], due=12)])
    assert Lateness(old).late_alone == []
    assert Lateness(agvshop.replan(old, 3, progress=progress, **QUICK)).late_alone == ["K"]


def test_a_breakdown_is_not_drawn_as_a_night():
    old = planned([Job("J", [{"A": 30}], due=9)], machines=[Machine("A", closed=[(20, 25)])])
    (row,) = machine_rows(agvshop.replan(old, 5, down="A=5-10", **QUICK))
    on_top = {(bar.start, bar.end): bar.kind for bar in row.bars if bar.kind in ("down", "closed")}
    assert on_top == {(5, 10): "down", (20, 25): "closed"}


@pytest.fixture(scope="module")
def labelled():
    labels = {"numbers": ["10", "20"], "names": ["Cut", "Weld"], "product": "Gate", "quantity": 12}
    old = planned([Job("J", [{"A": 5}, {"B": 5}], due=9, **labels)])
    return agvshop.replan(old, 6, progress=pd.DataFrame({"job": ["J"], "operation": ["Cut"], "end": [6]}), **QUICK)


def test_work_lists_have_the_plants_own_labels(labelled, tmp_path):
    agvshop.export(labelled, tmp_path / "plan.csv")
    (row,) = csv.DictReader((tmp_path / "plan-machines.csv").read_text("utf-8-sig").splitlines())
    assert [row[key] for key in ("Operation", "Operation name", "Product", "Quantity")] == ["20", "Weld", "Gate", "12"]


@pytest.mark.slow
def test_a_tap_shows_the_details_with_those_labels_until_the_next(labelled, open_page, tmp_path):
    agvshop.export(labelled, tmp_path / "plan.html")
    page = open_page(tmp_path / "plan.html", has_touch=True)
    page.locator("#chart").scroll_into_view_if_needed()
    spot = "[chart.getBoundingClientRect().x + xOf(8), chart.getBoundingClientRect().y + plan.rows[1].top + 4]"
    page.touchscreen.tap(*page.evaluate(spot))
    assert page.is_visible("#details")
    assert all(words in page.inner_text("#details") for words in ("operation 20", "Weld", "12", "Gate"))
    page.tap("h1")
    assert page.is_hidden("#details")


@pytest.mark.slow
def test_a_comparison_lists_every_job_that_is_later_and_marks_what_moved(open_page, tmp_path):
    jobs = [Job(f"J{n}", [{"A": 1}], release=n, due=n + 1) for n in range(30)]
    old = planned([*jobs, Job("K", [{"A": 1, "B": 2}], release=30, due=31)])
    later = agvshop.replan(old, 0, down="A=0-40", **QUICK)
    agvshop.export(agvshop.compare(old, later), tmp_path / "both.html")
    page = open_page(tmp_path / "both.html")
    assert all(f"{job.name} by" in page.inner_text("#summary") for job in jobs)
    marked = "plan.rows.flatMap(row => row.bars.filter(bar => bar.moved).map(bar => [bar.job.name, bar.machine]))"
    assert page.evaluate(marked) == [["K", "A"], ["K", "B"]]
