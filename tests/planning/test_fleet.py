import json

import pytest

import agvshop
from agvshop.planning.fleet import FleetStudy
from agvshop.views.charts.fleet import fleet_table
from support import REAL_TOYS, cli


def study_of(shop, makespans, bound):
    sizes = enumerate(makespans, 1)
    return FleetStudy(
        [agvshop.Result(shop.with_fleet(vehicles=n), agvshop.Schedule([], [], m), bound) for n, m in sizes], bound
    )


def test_a_vehicle_stops_paying_only_if_no_larger_fleet_pays(shop):
    assert study_of(shop, [200, 120, 119, 100, 99], 90).enough(12) == 4
    assert study_of(shop, [200, 120, 100], 90).enough(12) is None
    assert "more than 2 vehicles cannot help" in fleet_table(study_of(shop, [200, 90, 90], 90))
    assert "cannot help" not in fleet_table(study_of(shop, [200, 91, 91], 90))


def test_runs_that_found_nothing_support_no_advice_unless_the_bounds_do(shop):
    for makespans, bound in (([200, 200, 200], 90), ([200, 200, 200], 190), ([200, 150, 150, 150], 90)):
        study = study_of(shop, makespans, bound)
        assert (study.enough(12), study.to_document()["advice"][0]["enough"]) == (None, None)
        assert "cannot tell" in fleet_table(study)
        assert "stops paying" not in fleet_table(study) and "still gained" not in fleet_table(study)
    assert study_of(shop, [200, 200, 200], 198).enough(12) == 1
    assert "still gained" in fleet_table(study_of(shop, [200, 120, 100], 90))


@pytest.mark.slow
def test_more_vehicles_or_battery_never_look_worse_even_with_a_poor_search():
    study = agvshop.size_fleet(
        "synth01_2", range(1, 8), [30, 31], method="hgwoa", max_evaluations=3, workers=1, time_limit=1
    )
    small, large = ([result.makespan for result in results] for results in study.by_battery().values())
    assert small == sorted(small, reverse=True) and large == sorted(large, reverse=True)
    assert all(more <= less for less, more in zip(small, large, strict=True))
    assert all(study.unlimited_fleet_bound <= result.lower_bound <= result.makespan for result in study.results)


@pytest.mark.slow
def test_the_command_gives_json_and_a_chart(tmp_path):
    ran = cli("fleet", "toy22", "--vehicles", 3, "--time-limit", 60, "--json", "--output", tmp_path / "fleet.png")
    document = json.loads(ran.stdout)
    assert [(row["vehicles"], row["makespan"], row["status"]) for row in document["rows"]] == [
        (1, 28, "optimal"),
        (2, 20, "optimal"),
        (3, 20, "optimal"),
    ]
    assert document["advice"] == [{"battery": 16, "enough": 2, "proven_enough": 2}]
    assert (tmp_path / "fleet.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_a_mixed_fleet_grows_by_copies_of_the_named_vehicle():
    study = agvshop.size_fleet(
        REAL_TOYS / "fleets1.json", [2, 3], like="V1", max_evaluations=20_000, workers=1, time_limit=60
    )
    assert [vehicle.name for vehicle in study.results[-1].shop.fleet.members] == ["V1", "V2", "V1 #2"]
    assert study.unlimited_fleet_bound <= study.results[1].objective <= study.results[0].objective == 74
    assert study.to_document()["rows"][0]["objective"] == 74
    assert "--like" in cli("fleet", "workshop").stderr


@pytest.mark.slow
def test_a_larger_battery_that_takes_longer_to_fill_may_be_worse():
    layout = {"coordinates": {"Z": (0, 0), "A": (1, 0)}, "load": "Z", "charger": "Z"}
    shop = agvshop.Shop([[{"A": 1}]], layout=layout, fleet={"vehicles": 1, "battery": 2, "level": 0, "charge_ratio": 1})
    study = agvshop.size_fleet(shop, [1], [2, 10], time_limit=120)
    assert [(result.lower_bound, result.makespan) for result in study.results] == [(4, 4), (12, 12)]
