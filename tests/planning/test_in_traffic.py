"""Replans, fronts and fleet sizes on a floor with traffic."""

import os
import random

import pandas as pd
import pytest
from floors import assert_begins_from_the_facts, replanned_days
from networks import corridor, shop_in_traffic

import agvshop
from agvshop.views.charts.fleet import fleet_table
from replans import assert_keeps_the_past, some_events, some_moment
from support import ROOT, TRAFFIC_TOYS

LIMITS = {"max_evaluations": 200, "workers": 1, "time_limit": 600}
QUICKEST = LIMITS | {"method": "hgwoa", "max_evaluations": 30}


@pytest.mark.many_cases
@pytest.mark.parametrize("seed", range(int(os.environ.get("AGVSHOP_SEEDS", 16))))
def test_a_replan_keeps_the_paths_that_have_started(seed):
    old, draw = agvshop.solve(shop_in_traffic(seed), **LIMITS), random.Random(seed)
    for turn in range(2 * bool(old.schedule)):
        at = max([some_moment(draw, old), *old.schedule.replanned_at])
        try:
            events = some_events(10 * seed + turn, old, at)
        except agvshop.InputError as error:  # A further vehicle would start where another does.
            assert "both start at" in str(error)
            continue
        if (new := agvshop.replan(old, at, **events, **LIMITS)).schedule is None:
            assert "the node" in new.notes[-1]
            return
        assert_keeps_the_past(old, new, at)
        old = new


@pytest.fixture(scope="module")
def plan():
    return agvshop.solve(agvshop.read(TRAFFIC_TOYS / "traffic9.json"), **LIMITS | {"max_evaluations": 50_000})


@pytest.fixture(scope="module")
def lanes_plan():
    return agvshop.solve("workshop_lanes", **QUICKEST)


@pytest.mark.parametrize("at", [0, 3, 6.5, 11, 17, 24])
def test_with_no_news_a_replan_is_no_worse(plan, at):
    new = agvshop.replan(plan, at, **LIMITS)
    assert_keeps_the_past(plan, new, at)
    assert new.makespan <= new.replanning.delayed_objective == plan.makespan


def test_a_retired_vehicle_leaves_the_lane_for_a_place_where_it_blocks_nobody():
    old = agvshop.solve(corridor(jobs=[[{"M": 9}]]), **LIMITS)
    number = old.schedule.moves[0].vehicle
    new = agvshop.replan(old, 4, retire=number, **LIMITS)
    assert agvshop.check(new.shop, new.schedule) == []
    assert [(move.kind, move.target) for move in new.schedule.routes()[number]] == [("loaded", "M"), ("empty", "n0")]


@pytest.mark.slow
@pytest.mark.parametrize("at", [100, 700, 1500, 3000])
def test_any_vehicle_of_the_workshop_can_retire_on_its_lanes(lanes_plan, at):
    for vehicle in lanes_plan.shop.fleet.members:
        assert agvshop.replan(lanes_plan, at, retire=vehicle.name, **QUICKEST).schedule is not None


@pytest.mark.slow
def test_the_bundled_report_is_taken_on_lanes(lanes_plan):
    new = agvshop.replan(lanes_plan, "10:00", progress=[*(ROOT / "examples" / "floor").iterdir()], **QUICKEST)
    runner = new.shop.fleet.members[new.shop.fleet.number_of("Runner") - 1]
    assert (runner.at, runner.level, new.gap >= 0) == ("Saw", 63, True)


@pytest.mark.many_cases
@pytest.mark.parametrize("seed", range(20))
def test_any_floor_in_traffic_begins_from_every_fact(seed):
    for result, at, rows, vehicles in replanned_days(seed, shop_in_traffic(seed), 2, **QUICKEST):
        if result.schedule is not None:
            assert_begins_from_the_facts(result, rows, vehicles, at)


def test_a_closed_lane_is_driven_round_until_it_opens():
    lanes = [("Z", "M", 2), ("Z", "n", 3), ("n", "M", 3)]
    lanes += [(target, origin, time) for origin, target, time in lanes]
    layout = agvshop.Layout.from_lanes(dict.fromkeys("ZMn"), lanes, "Z", "Z", traffic={"headway": 1})
    old = agvshop.solve(agvshop.Shop({"J": [{"M": 10}]}, layout=layout, fleet={"vehicles": 1}), **LIMITS)
    closed = agvshop.replan(old, 5, down="Z-M=5-8", **LIMITS)
    assert (old.makespan, closed.makespan, agvshop.replan(closed, 9, **LIMITS).makespan) == (14, 18, 14)
    assert agvshop.replan(old, 5, down="Z>M=5-8", **LIMITS).makespan == 14


def test_a_report_delays_the_trips_that_are_left():
    old = agvshop.solve(corridor(jobs=[[{"M": 9}]]), **LIMITS)
    late = pd.DataFrame({"job": ["J1"], "operation": [1], "start": [3], "remaining": [5]})
    new = agvshop.replan(old, 13, progress=late, **LIMITS)
    assert (new.makespan, new.history.moves[0]) == (21, old.schedule.moves[0])


def test_reports_that_need_other_paths_are_facts():
    old = agvshop.solve(corridor(jobs=[[{"Z": 5}, {"M": 9}]]), **LIMITS)
    late = pd.DataFrame({"job": ["J1", "J1"], "operation": [1, 2], "start": [0, 9], "end": [6, None]})
    assert agvshop.replan(old, 13, progress=late, **LIMITS).makespan == 21
    new = agvshop.replan(old, 13, progress=pd.DataFrame({"vehicle": ["1"], "at": ["n1"]}), **LIMITS)
    assert (new.shop.fleet.members[0].at, agvshop.check(new.shop, new.schedule)) == ("n1", [])


@pytest.mark.slow
def test_every_point_of_a_front_can_be_driven():
    shop = agvshop.read(TRAFFIC_TOYS / "traffic4.json")
    front = agvshop.front(shop, max_evaluations=20_000, time_limit=3600, workers=1)
    assert front.points
    assert not front.complete
    assert all(agvshop.check(point.shop, point.schedule) == [] for point in front.points)
    assert min(front.values)[0] >= 19


@pytest.mark.slow
def test_a_fleet_study_shows_the_jam():
    shop = corridor(6, jobs=[[{"M": 0}]] * 4)
    study = agvshop.size_fleet(shop, [1, 2, 3, 4], max_evaluations=2000, workers=1, time_limit=3600)
    rows = study.to_document()["rows"]
    assert [row["without_traffic"] for row in rows] == [40, 20, 20, 10]
    assert rows[-1]["makespan"] == 40
    assert study.jams_after(None) == study.enough(None) == 1
    assert "After 1 vehicle, another only adds to the jam" in fleet_table(study)
