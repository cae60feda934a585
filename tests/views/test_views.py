import csv
import logging

import openpyxl
import pytest
from hypothesis import given

import agvshop
from agvshop.views.analysis.critical_path import critical_path, path_times
from agvshop.views.analysis.usage import fleet_time
from agvshop.views.charts import figures
from agvshop.views.text.work_lists import work_lists
from support import INPUTS, quick_result, shops


@pytest.fixture
def awkward():
    return quick_result(agvshop.read(INPUTS / "awkward-names.json"))


@pytest.mark.slow
@given(shops(least_time=1))
def test_the_critical_path_fills_the_makespan_without_a_gap(shop):
    schedule = quick_result(shop).schedule
    path = critical_path(shop, schedule)
    assert [0, *(item.end for item in path)] == [*(item.start for item in path), schedule.makespan]
    assert sum(path_times(shop, schedule, path).values()) == pytest.approx(schedule.makespan)


def test_work_lists_of_a_schedule_worked_out_on_paper():
    layout = {"coordinates": {"Z": (0, 0), "C": (1, 0), "A": (2, 0), "B": (4, 0)}, "load": "Z", "charger": "C"}
    shop = agvshop.Shop([[{"A": 1}, {"B": 3}]], layout=layout, fleet={"vehicles": 1, "battery": 6, "charge_time": 5})
    result = quick_result(shop)
    lists = work_lists(result)
    assert lists["Machines"][1:] == [("A", 1, "J1", 1, 2, 3), ("B", 1, "J1", 2, 11, 14)]
    assert [(row[2], row[-1]) for row in lists["Vehicles"][1:]] == [
        ("carry", 4),
        ("drive empty", 3),
        ("charge", 6),
        ("drive empty", 5),
        ("carry", 3),
    ]
    assert lists["Jobs"][1:] == [("J1", 2, 4, 14)]
    assert fleet_time(shop, result.schedule) == {"loaded": 4, "empty": 2, "charging": 5, "idle": 3}
    assert path_times(shop, result.schedule, critical_path(shop, result.schedule)) == {
        "processing": 3,
        "carrying": 4,
        "driving empty": 2,
        "charging": 5,
    }


def test_a_workbook_can_be_filtered_down_to_one_machine(result, tmp_path):
    agvshop.export(result, tmp_path / "plan.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "plan.xlsx")["Machines"]
    assert sheet.auto_filter.ref == f"A1:F{1 + len(result.schedule.operations)}"


def test_no_name_becomes_a_formula(awkward, tmp_path):
    agvshop.export(awkward, tmp_path / "plan.xlsx")
    cells = [cell for sheet in openpyxl.load_workbook(tmp_path / "plan.xlsx") for row in sheet for cell in row]
    assert {cell.data_type for cell in cells if cell.value == "=1+1"} == {"s"}
    agvshop.export(awkward, tmp_path / "plan.csv")
    assert list(csv.reader((tmp_path / "plan-jobs.csv").read_text().splitlines()))[1][0] == "'=1+1"


@pytest.mark.slow
@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_charts_draw_names_that_look_like_mathematics(awkward, tmp_path, suffix, start):
    agvshop.export(awkward, tmp_path / f"plan.{suffix}")
    assert (tmp_path / f"plan.{suffix}").read_bytes().startswith(start)


def test_a_job_has_one_colour_on_machines_and_vehicles(result):
    machines, vehicles = agvshop.gantt(result).axes
    trips = [move for move in result.schedule.moves if move.kind == "loaded"]
    queues = result.schedule.queues()
    drawn = zip(
        [*(operation for machine in result.shop.machines for operation in queues.get(machine, ())), *trips],
        [
            *machines.collections[0].get_facecolor(),
            *next(c for c in vehicles.collections if c.get_label() == "loaded").get_facecolor(),
        ],
        strict=True,
    )
    pairs = {(item.job, tuple(colour)) for item, colour in drawn}
    assert len(pairs) == len({colour for _, colour in pairs}) == len(result.shop.jobs)


def test_a_shop_in_which_nothing_takes_time_can_be_shown(tmp_path):
    result = quick_result(agvshop.Shop([[{"A": 0}]], layout={"locations": ["A"], "travel": [[0]], "load": "A"}))
    for suffix in ("png", "html", "xlsx"):
        agvshop.export(result, tmp_path / f"plan.{suffix}")
    assert "0 (optimal)" in agvshop.summary(result)


@pytest.mark.slow
def test_chinese_names_get_a_font_or_one_notice(tmp_path, monkeypatch, caplog, recwarn):
    if len(figures.fonts_for(frozenset("齿轮"))) == 1:
        pytest.skip("this machine has no Chinese font")
    agvshop.export(quick_result(agvshop.Shop({"齿轮": [{"车床": 3}]})), tmp_path / "with.png")
    assert "No font" not in caplog.text
    monkeypatch.setattr(figures.font_manager, "findSystemFonts", list)
    for name in ("主轴", "箱体"):
        agvshop.export(quick_result(agvshop.Shop({name: [{"A": 3}]})), tmp_path / "without.png")
    assert [record.levelno for record in caplog.records if "No font" in record.message] == [logging.WARNING]
    assert not [warning for warning in recwarn if "Glyph" in str(warning.message)]
