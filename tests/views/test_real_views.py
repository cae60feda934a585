"""What people read of a plan with dates, shifts, set-ups and plugs."""

import datetime
from dataclasses import replace

import openpyxl
import pytest

import agvshop
from agvshop.views.analysis.critical_path import critical_path, path_times
from agvshop.views.charts.rows import machine_rows, vehicle_rows
from agvshop.views.text.work_lists import work_lists
from real_shops import any_shop
from support import quick_result

JOBS = [
    agvshop.Job("first", [{"oven": 30}], family="red"),
    agvshop.Job("=late", [{"oven": 60}], due=100, family="blue"),
]
OVEN = agvshop.Machine("oven", closed=[(80, 120)], setups={"red": {"blue": 10}})
SHOP = agvshop.Shop(JOBS, machines=[OVEN], transport=False, clock=agvshop.Clock("2027-01-04T06:00", "minute"))
OPERATIONS = [agvshop.Operation("first", 1, "oven", 0, 30), agvshop.Operation("=late", 1, "oven", 40, 140)]
RESULT = agvshop.Result(SHOP, agvshop.Schedule(OPERATIONS, [], 140))


def test_the_summary_says_which_jobs_are_late_and_what_held_them_up():
    causes = "oven busy 80 min, oven closed 40 min, oven being set up 10 min"  # At once, it ends before the break.
    assert f"=late by 40 min (due Mon 4 Jan 07:40), held up by: {causes}" in agvshop.summary(RESULT)
    assert "processing 90 (64%), setting up 10 (7%), closed 40 (29%)" in agvshop.summary(RESULT)


def test_a_machines_row_has_its_closed_time_set_ups_and_pauses():
    assert [bar[:3] for bar in machine_rows(RESULT)[0].bars] == [
        ("closed", 80, 120),
        ("setup", 30, 40),
        ("operation", 0, 30),
        ("pause", 40, 140),
        ("operation", 40, 80),
        ("operation", 120, 140),
    ]


def test_work_lists_have_real_dates(tmp_path):
    agvshop.export(RESULT, tmp_path / "plan.xlsx")
    heading, _, row = openpyxl.load_workbook(tmp_path / "plan.xlsx")["Machines"].values
    cells = dict(zip(heading, row, strict=True))
    assert (cells["Set-up start"], cells["End"]) == (
        datetime.datetime(2027, 1, 4, 6, 30),
        datetime.datetime(2027, 1, 4, 8, 20),
    )
    assert (cells["Job"], cells["Paused"], cells["Set up from"]) == ("=late", 40, "red")


@pytest.mark.slow
def test_a_vehicle_is_named_and_seen_to_wait_for_a_plug():
    layout = {"coordinates": {"Z": (0, 0), "A": (1, 0), "B": (0, 1)}, "load": "Z", "chargers": {"Z": 1}}
    fleet = [agvshop.Vehicle(name, battery=2, charge_time=5, level=0) for name in ("Ada", "Bob")]
    shop = agvshop.Shop([[{"A": 1}], [{"B": 1}]], layout=layout, fleet=fleet)
    result = agvshop.solve(shop, "cpsat", time_limit=600)
    assert [row[2:8] for row in work_lists(result)["Vehicles"] if "wait" in row[2]] == [
        ("wait for a plug", None, "Z", "Z", 0, 5)
    ]
    assert [row.label for row in vehicle_rows(result)] == ["Ada", "Bob"]


@pytest.mark.many_cases
@pytest.mark.parametrize("seed", range(20))
def test_any_plan_can_be_shown(tmp_path, seed):
    shop = any_shop(seed, lengths=(2, 3, 2), most_machines=3)
    result = quick_result(replace(shop, clock=agvshop.Clock("2027-01-04", ["second", "hour", "day"][seed % 3])))
    times = path_times(shop, result.schedule, critical_path(shop, result.schedule))
    assert min(times.values()) >= 0 and sum(times.values()) == pytest.approx(result.makespan)
    for suffix in ("html", "csv", *["png"] * (seed % 5 == 0)):
        agvshop.export(result, tmp_path / f"plan.{suffix}")


@pytest.mark.slow
def test_the_page_shows_dates_and_why_a_job_is_late(open_page, tmp_path):
    agvshop.export(RESULT, tmp_path / "plan.html")
    page = open_page(tmp_path / "plan.html")

    def details_at(time):
        page.mouse.move(
            *page.evaluate(
                "t => [chart.getBoundingClientRect().x + xOf(t), chart.getBoundingClientRect().y + 14]", time
            )
        )
        return page.inner_text("#details")

    assert details_at(35).startswith("oven is set up from red to blue\nMon 4 Jan 06:30 to Mon 4 Jan 06:40")
    assert "pauses while oven is closed" in details_at(100)
    assert "Late by 40 min, held up by: oven busy" in details_at(130)


def test_a_chart_with_a_clock_has_times_of_day():
    labels = [label.get_text() for label in agvshop.gantt(RESULT).axes[-1].get_xticklabels()]
    assert labels[0] == "06:00\nMon 4 Jan" and "07:00\n" in labels
