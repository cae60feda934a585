"""Replans, fronts and fleet sizes on a floor with traffic."""

import os
import random

import pandas as pd
import pytest
from networks import corridor, shop_in_traffic

import agvshop
from agvshop.views.fleet import fleet_table
from replans import assert_keeps_the_past, some_events, some_moment
from support import TRAFFIC_TOYS

LIMITS = {"max_evaluations": 200, "workers": 1, "time_limit": 600}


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


@pytest.mark.parametrize("at", [0, 3, 6.5, 11, 17, 24])
def test_with_no_news_a_replan_is_no_worse(plan, at):
    new = agvshop.replan(plan, at, **LIMITS)
    assert_keeps_the_past(plan, new, at)
    assert new.makespan <= new.replanning.delayed_objective == plan.makespan


def test_a_retired_vehicle_stays_where_it_is_and_may_block():
    old = agvshop.solve(corridor(jobs=[[{"M": 9}]]), **LIMITS)
    name = str(old.schedule.moves[0].vehicle)
    new = agvshop.replan(old, 4, retire=name, **LIMITS)
    assert new.status == "unknown"
    assert f"the retired vehicle {name} blocks the node n3" in new.notes[-1]
    assert agvshop.replan(old, 4, corridor(jobs=[[{"M": 9}]], bays=["Z", "M"]), retire=name, **LIMITS).makespan == 15


def test_reports_are_taken_while_the_vehicles_have_kept_to_the_plan():
    old = agvshop.solve(corridor(jobs=[[{"M": 9}]]), **LIMITS)
    late = pd.DataFrame({"job": ["J1"], "operation": [1], "start": [3], "remaining": [5]})
    new = agvshop.replan(old, 13, progress=late, **LIMITS)
    assert (new.makespan, new.schedule.moves[0]) == (21, old.schedule.moves[0])


def test_reports_that_need_other_paths_are_refused_by_name():
    old = agvshop.solve(corridor(jobs=[[{"Z": 5}, {"M": 9}]]), **LIMITS)
    late = pd.DataFrame({"job": ["J1", "J1"], "operation": [1, 2], "start": [0, 9], "end": [6, None]})
    with pytest.raises(agvshop.InputError, match=r"with traffic \(rule 20\).* trip of job J1 to M .*--no-traffic"):
        agvshop.replan(old, 13, progress=late, **LIMITS)
    assert agvshop.replan(old, 13, old.shop.without_traffic(), progress=late, **LIMITS).makespan == 21
    with pytest.raises(agvshop.InputError, match="vehicle 1 is reported at n1, but the plan has it at"):
        agvshop.replan(old, 13, progress=pd.DataFrame({"vehicle": ["1"], "at": ["n1"]}), **LIMITS)


def test_every_point_of_a_front_can_be_driven():
    shop = agvshop.read(TRAFFIC_TOYS / "traffic4.json")
    front = agvshop.front(shop, time_limit=1.5, workers=1)
    assert front.points
    assert not front.complete
    assert all(agvshop.check(point.shop, point.schedule) == [] for point in front.points)
    assert min(front.values)[0] >= 19


def test_a_fleet_study_shows_the_jam():
    shop = corridor(6, jobs=[[{"M": 0}]] * 4)
    study = agvshop.size_fleet(shop, [1, 2, 3, 4], max_evaluations=2000, workers=1, time_limit=3)
    rows = study.to_document()["rows"]
    assert [row["without_traffic"] for row in rows] == [40, 20, 20, 10]
    assert rows[-1]["makespan"] == 40
    assert study.jams_after(None) == study.enough(None) == 1
    assert "After 1 vehicle, another only adds to the jam" in fleet_table(study)
