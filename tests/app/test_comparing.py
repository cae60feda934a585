import json
from dataclasses import replace

import openpyxl
import pytest

import agvshop
from agvshop import Clock, InputError, Job, Operation, Result, Schedule, Shop
from support import FORMATS, cli

HOSTILE = '=1+1</script><img src=x onerror="throw 1">'
CLOCK = Clock("2027-01-04T06:00", "minute")


def result_of(jobs, *operations, clock=CLOCK):
    placed = [Operation(job, 1, machine, start, start + 10) for job, machine, start in operations]
    shop = Shop(jobs, transport=False, clock=clock, objective="tardiness")
    return Result(shop, Schedule(placed, [], max(o.end for o in placed)))


DUES = {"first": 10, HOSTILE: 15, "third": 30}
ONE_MILL = result_of(
    [Job(name, [{"Mill": 10}], due=due) for name, due in DUES.items()],
    *(("first", "Mill", 0), (HOSTILE, "Mill", 10), ("third", "Mill", 20)),
)
TWO_MILLS = result_of(
    [Job(name, [{"Mill": 10, "Mill 2": 10}], due=due) for name, due in (DUES | {"new": 99}).items() if name != "third"],
    *(("new", "Mill", 0), ("first", "Mill", 10), (HOSTILE, "Mill 2", 0)),
)


def test_two_shops_are_compared_job_by_job():
    comparison = agvshop.compare(ONE_MILL, TWO_MILLS)
    assert (comparison.later, comparison.sooner) == ({"first": 10}, {HOSTILE: 10})
    assert (comparison.newly_late, comparison.saved) == (["first"], [HOSTILE])
    assert (comparison.added, comparison.dropped, comparison.measures["tardiness"]) == (["new"], ["third"], (5, 10))
    assert [(a.job, b.machine) for a, b in (*comparison.moved, *comparison.shifted)] == [
        (HOSTILE, "Mill 2"),
        ("first", "Mill"),
    ]
    assert "30 to 20 (-10, -33.3%)" in agvshop.summary(comparison)
    stored = json.loads((FORMATS / "comparison-1.json").read_text())
    written = json.loads(json.dumps(comparison.to_document()))
    assert written | {"measures": {name: written["measures"][name] for name in stored["measures"]}} == stored


def test_plans_with_different_starts_are_compared_by_the_clock():
    later = replace(ONE_MILL, shop=replace(ONE_MILL.shop, clock=Clock("2027-01-04T07:00", "minute")))
    assert agvshop.compare(ONE_MILL, later).later == dict.fromkeys(DUES, 60)
    assert agvshop.compare(ONE_MILL, later).newly_late == []
    with pytest.raises(InputError, match="A counts minutes and B counts hours"):
        agvshop.compare(ONE_MILL, replace(ONE_MILL, shop=replace(ONE_MILL.shop, clock=Clock("2027-01-04", "hour"))))
    with pytest.raises(InputError, match="B holds no schedule"):
        agvshop.compare(ONE_MILL, replace(ONE_MILL, schedule=None))


@pytest.mark.slow
def test_the_command_writes_a_workbook_and_a_page_with_both_charts(tmp_path, open_page):
    ONE_MILL.save(tmp_path / "one.json")
    TWO_MILLS.save(tmp_path / "two.json")
    ran = cli("compare", "one.json", "two.json", "-o", "both.xlsx", "-o", "both.html", cwd=tmp_path)
    assert (ran.returncode, "Newly late           first" in ran.stdout) == (0, True), ran.stdout + ran.stderr
    assert "Weight of late jobs  1 in both" in ran.stdout
    row = openpyxl.load_workbook(tmp_path / "both.xlsx")["Jobs"][3]
    assert (row[0].value, row[0].data_type, row[-2].value, row[-1].value) == (HOSTILE, "s", -10, "no longer late")

    page = open_page(tmp_path / "both.html")
    rows = "shownRows.map(row => [row.chart.title[0], row.label].join(' '))"
    assert page.evaluate(rows)[:3] == ["A Mill", "B Mill", "B Mill 2"]
    page.fill("#job", "first")
    assert page.evaluate(rows) == ["A Mill", "B Mill", "A first", "B first"]
    page.mouse.move(*page.evaluate("[xOf(15) + 24, chart.getBoundingClientRect().y + shownRows[1].top + 5]"))
    assert page.inner_text("#details").startswith("first, operation 1, on Mill\nMon 4 Jan 06:10")
    assert page.locator("img").count() == 0


@pytest.mark.slow
@pytest.mark.parametrize(("output", "phrase"), [("both.png", "written as .html"), ("one.json", "also an input")])
def test_a_bad_output_is_refused(tmp_path, output, phrase):
    ONE_MILL.save(tmp_path / "one.json")
    ran = cli("compare", "one.json", "one.json", "-o", output, cwd=tmp_path)
    assert (ran.returncode, phrase in ran.stderr) == (2, True)
