"""The router, and every method on a floor with traffic."""

import csv
import os

import pytest
from networks import corridor, shop_in_traffic

import agvshop
from agvshop.heuristics.traffic import router
from agvshop.runtime.plans.schedules import to_plan
from agvshop.runtime.problem.problem import Problem
from support import TRAFFIC_TOYS, quick_result

OPTIMA = {row["instance"]: row for row in csv.DictReader((TRAFFIC_TOYS / "optima.csv").read_text().splitlines())}
SEEDS = range(int(os.environ.get("AGVSHOP_SEEDS", 40)))


def toy(number):
    return agvshop.read(TRAFFIC_TOYS / f"traffic{number}.json")


def solve(shop, method="hybrid", evaluations=1000, **options):
    return agvshop.solve(shop, method, max_evaluations=evaluations, workers=1, time_limit=600, **options)


@pytest.mark.many_cases
@pytest.mark.parametrize("seed", SEEDS)
def test_every_result_on_a_random_network_is_valid(seed):
    shop = shop_in_traffic(seed)
    result = solve(shop, ["hybrid", "hybrid", "hgwoa", "dispatch"][seed % 4], 200, seed=seed)
    if result.schedule is None:
        assert not shop.layout.traffic.bays or shop.fleet.has_battery, "with a bay, only a battery can block a plan"
        assert "the node n" in result.notes[-1]
    else:
        assert agvshop.check(shop, result.schedule) == []
        assert result.lower_bound <= result.without_traffic <= result.objective == result.improvements[-1].value


@pytest.mark.slow
@pytest.mark.parametrize("number", [1, 4, 8, 9, 10])
def test_the_hybrid_comes_near_the_optimum_and_never_claims_the_one_without_traffic(number):
    result, known = solve(toy(number), evaluations=100_000), OPTIMA[f"traffic{number}"]
    assert int(known["optimum"]) <= result.makespan <= int(known["optimum"]) + 1
    assert (result.without_traffic, result.status) == (int(known["without_traffic"]), "feasible")


def test_a_plan_that_meets_the_bound_only_without_traffic_does_not_end_the_run():
    shop = corridor(jobs=[[{"M": 0}]] * 2)
    assert solve(shop.without_traffic()).status == "optimal"
    for method in ("hybrid", "ga", "dispatch"):
        result = solve(shop, method)
        assert (result.lower_bound, result.status) == (6, "feasible")


def test_a_routed_plan_that_meets_a_bound_is_optimal():
    result = solve(corridor())
    assert (result.makespan, result.status) == (8, "optimal")


def test_a_run_repeats():
    assert solve(toy(5), evaluations=5000).schedule == solve(toy(5), evaluations=5000).schedule


def test_an_idle_vehicle_gives_way():
    shop = corridor(fleet=[{"ready": 0}, {"at": "M", "speed": 0.1}], layout={"unload": None})
    result = solve(shop, "dispatch")
    assert [move.kind for move in result.schedule.routes()[2]] == ["empty"]
    assert agvshop.check(shop, result.schedule) == []


def test_a_vehicle_that_is_early_waits_where_it_blocks_nobody():
    shop = corridor(jobs=[{"operations": [{"Z": 1}], "at": "M", "release": 50}], machines=["Z"], vehicles=1)
    empty, loaded = solve(shop, "dispatch").schedule.moves
    assert (empty.start, empty.end, loaded.start) == (47, 50, 50)


@pytest.mark.parametrize("method", ["hybrid", "hgwoa", "dispatch"])
def test_a_shop_with_no_plan_says_what_blocks(method):
    stations = {"Z": "n0", "M": "n2"}
    shop = corridor(3, bays=(), fleet=[{}, {"at": "n1"}], layout={"stations": stations})
    result = solve(shop, method)
    assert (result.schedule, result.status) == (None, "unknown")
    assert "blocks the node n" in result.notes[-1]
    assert "--bays" in result.notes[-1]


@pytest.mark.slow
@pytest.mark.parametrize("least_swept_events", [300, 1200])
def test_a_long_list_is_improved_with_the_router_behind(least_swept_events):
    method = agvshop.Hybrid(tuning={"traffic.least_swept_events": least_swept_events})
    shop = agvshop.read("workshop_lanes")
    swept, by_rule = solve(shop, method, 150_000), solve(shop, "dispatch")
    assert swept.objective < by_rule.objective
    assert swept.objective < 1.3 * swept.lower_bound


def test_the_book_grows_when_it_is_full(monkeypatch):
    shop = agvshop.read("workshop_lanes")
    problem = Problem(shop)
    plan = to_plan(problem, solve(shop, "dispatch").schedule)
    usual = router.Router(problem)
    monkeypatch.setattr(router, "VISITS_PER_STEP", 0)
    cramped = router.Router(problem)
    room = len(cramped.routing.book.visits)
    assert cramped.route(cramped.events_of(plan)).schedule == usual.route(usual.events_of(plan)).schedule
    assert len(cramped.routing.book.visits) > room


def test_a_warm_start_keeps_its_paths():
    best = solve(toy(9), evaluations=50_000)
    assert solve(toy(9), "dispatch", warm_start=best).schedule == best.schedule
    with pytest.raises(agvshop.InputError, match=r"warm start is not a valid schedule.*has no path"):
        solve(toy(9), warm_start=quick_result(toy(9).without_traffic()))


@pytest.mark.parametrize("method", ["cpsat", "milp"])
def test_the_exact_methods_refuse_traffic_by_name_but_take_lanes(method):
    with pytest.raises(agvshop.InputError, match=rf"{method} cannot model traffic \(rule 20\); use the method hybrid"):
        agvshop.solve(toy(1), method)
    assert agvshop.solve(corridor().without_traffic(), method, time_limit=600).makespan == 8


def test_the_environment_and_the_open_model_refuse_it_too():
    for build in (agvshop.ShopEnv, agvshop.MilpModel):
        with pytest.raises(agvshop.InputError, match=r"cannot model traffic \(rule 20\)"):
            build(toy(1))


def test_a_bound_is_that_without_traffic():
    assert agvshop.bound(corridor(), time_limit=0.1).lower_bound == 8


def test_a_method_of_ones_own_gets_routed_schedules_from_the_decoder():
    class FirstComeFirstServed:
        name = "mine"

        def solve(self, run):
            decoder = agvshop.Decoder(run.shop)
            individual = decoder.jobs, [machines[0] for machines in decoder.eligible]
            decoder.offer(run, *individual)
            assert run.best == decoder.schedule(*individual)
            assert decoder.makespan(*individual) < run.best.makespan

    assert all(move.path for move in solve(toy(10), FirstComeFirstServed()).schedule.moves)
