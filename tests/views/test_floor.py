"""The moving floor and its pictures."""

import numpy as np
import pytest
from networks import corridor
from PIL import Image

import agvshop
from agvshop.views.analysis.lateness import Lateness
from agvshop.views.floor.scene import sketch_of, tracks_of
from support import FORMATS, cli, quick_result

HOSTILE = '</script><img src=x onerror="throw 1">'
SAMPLE = FORMATS / "result-3-traffic.json"


def by_rule(shop):
    return agvshop.solve(shop, "dispatch", time_limit=600)


@pytest.fixture(scope="module")
def charging():
    """One vehicle takes two jobs to the end of a corridor, and charges in between. It gets there at 3."""
    fleet = [{"name": "Rüde 1", "battery": 6, "charge_time": 2}]
    layout = {"charger": "Z", "unload": None, "stations": {"Z": "n0", HOSTILE: "n3"}}
    return by_rule(corridor(jobs=[[{HOSTILE: 4}]] * 2, fleet=fleet, layout=layout))


@pytest.fixture
def page(open_page, charging, tmp_path):
    agvshop.export(charging, tmp_path / "plan.html")
    return open_page(tmp_path / "plan.html")


def marks_at(page, time):
    """Where the station at the corridor's end and the vehicle are drawn, once the slider is at that time."""
    page.evaluate("time => { byId('time').value = time; byId('time').dispatchEvent(new Event('input')); }", time)
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    return page.evaluate("floorMarks.slice(-2)")


def colour_at(page, canvas, x, y):
    return page.evaluate("([id, x, y]) => [...byId(id).getContext('2d').getImageData(x, y, 1, 1).data]", [canvas, x, y])


@pytest.mark.slow
def test_the_slider_moves_the_vehicle_with_its_load_and_battery(page):
    (station, start), (_, half_way), (_, there) = (marks_at(page, time) for time in (0, 1.5, 3))
    assert there["spot"] == station["spot"]
    assert half_way["spot"][0] == pytest.approx((start["spot"][0] + there["spot"][0]) / 2)
    assert half_way["text"].startswith(f"Rüde 1 carries J1 from Z to {HOSTILE}")
    assert half_way["text"].endswith("Battery now: 75%")


@pytest.mark.slow
def test_a_machine_at_work_has_its_jobs_colour(page):
    station, _ = marks_at(page, 5)
    assert colour_at(page, "floor", *station["spot"]) == [0x4E, 0x9B, 0xD6, 255]
    station, _ = marks_at(page, 8)
    assert colour_at(page, "floor", *station["spot"]) == [255] * 4
    page.hover("#floor", position={"x": station["spot"][0], "y": station["spot"][1]})
    assert page.inner_text("#details") == HOSTILE


@pytest.mark.slow
def test_the_slider_is_tied_to_the_gantt_chart(page):
    page.click("#axis", position={"x": page.evaluate("xOf(10)"), "y": 10})
    assert float(page.input_value("#time")) == pytest.approx(10, abs=0.05)
    marks_at(page, 2)
    assert colour_at(page, "chart", page.evaluate("xOf(2) - 0.5"), 2) == [0x15, 0x65, 0xC0, 255]


@pytest.mark.slow
def test_it_plays_to_the_end(page, charging):
    page.select_option("#speed", "64")
    page.click("#play")
    page.wait_for_function("playing === null")
    assert (page.inner_text("#now"), page.inner_text("#play")) == (str(charging.makespan), "Play")


@pytest.mark.slow
def test_the_page_and_the_summary_say_where_vehicles_wait_most(open_page, tmp_path):
    result = by_rule(corridor(jobs=[[{"M": 0}]] * 2))
    agvshop.export(result, tmp_path / "plan.html")
    assert "traffic holds vehicles up: " in open_page(tmp_path / "plan.html").inner_text("#floor-caption")
    assert "at n0 (Z)" in agvshop.summary(result)


@pytest.mark.slow
def test_traffic_is_among_the_reasons_for_a_late_job():
    result = by_rule(corridor(jobs=[{"operations": [{"M": 0}], "due": 6}] * 2))
    (late,) = (lateness := Lateness(result)).delays
    assert lateness.describe(late).startswith("traffic ")


def test_without_traffic_vehicles_take_the_quickest_paths():
    result = by_rule(corridor(vehicles=1).without_traffic())
    (track,) = tracks_of(result.shop, result.schedule)
    assert track[:5] == [("n0", 0, 0), ("n1", 1, 1), ("n2", 2, 2), ("n3", 3, 5), ("n2", 6, 6)]


def test_without_lanes_a_result_keeps_its_coordinates(tmp_path):
    points = {"Z": (0, 0), "M": (3, 4), "N": (9, 1)}
    quick_result(agvshop.Shop([[{"M": 1}, {"N": 1}]], layout={"coordinates": points, "load": "Z"})).save(
        tmp_path / "r.json"
    )
    sketch = sketch_of(agvshop.read_result(tmp_path / "r.json").shop)
    assert (sketch.points.tolist(), sketch.is_to_scale) == ([[0, 0], [3, 4], [9, 1]], True)


def test_a_floor_with_no_coordinates_is_sketched_from_its_times():
    shop = corridor(layout={"nodes": dict.fromkeys(["n0", "n1", "n2", "n3"])})
    _, points, _, is_to_scale = sketch_of(shop)
    apart = np.hypot(*(points - points[0]).T)
    assert (apart / apart[1], is_to_scale) == (pytest.approx([0, 1, 2, 3], abs=0.05), False)


@pytest.mark.slow
def test_plot_draws_a_still_floor_and_a_film(tmp_path):
    assert cli("plot", SAMPLE, "--floor", "-o", tmp_path / "a.svg", "--at", "4", tmp_path / "a.gif").returncode == 0
    assert "traffic1 at 4" in (tmp_path / "a.svg").read_text()
    with Image.open(tmp_path / "a.gif") as film:
        assert film.n_frames >= 40


def test_a_picture_shows_each_vehicle_where_it_is(charging):
    (axes,) = agvshop.floor_chart(charging, 1.5, greyscale=True).axes
    assert [text.get_position() for text in axes.texts if text.get_text() == "R1"] == [
        pytest.approx((0.5, 0), abs=1e-4)
    ]
    with pytest.raises(agvshop.InputError, match="has no transport, and so no floor"):
        agvshop.floor_chart(quick_result(agvshop.Shop([[{"M": 1}]], transport=False)))


@pytest.mark.slow
def test_a_vehicle_on_the_floor_is_marked_after_its_name(page):
    assert page.evaluate("plan.floor.marks") == ["R1"]
    assert "R1 is Rüde 1" in page.inner_text("#floor-caption")
