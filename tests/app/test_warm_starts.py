"""What an exact solver hands on, and what a result says that it did."""

import json

import pytest

import agvshop
from support import INPUTS, TRAFFIC_TOYS, cli


@pytest.mark.slow
@pytest.mark.parametrize("start", ["milp", "cpsat", agvshop.Milp(solver="cpsat")])
def test_an_exact_solver_hands_on_a_schedule_and_a_bound_that_hgwoa_alone_has_not(start):
    result = agvshop.solve("toy03", "hgwoa", warm_start=start, time_limit=600, max_evaluations=100, workers=1)
    assert (result.status, result.makespan, result.notes) == ("optimal", 39, ())
    assert (result.exact.method, result.exact.schedule) == (result.settings["warm_start"], "own")


@pytest.mark.parametrize("start", ["milp", "cpsat"])
def test_a_warm_start_that_gives_no_schedule_says_why(start):
    large = agvshop.solve("synth15_1", "hgwoa", warm_start=start, time_limit=1, max_evaluations=100)
    assert large.schedule is not None and large.notes[0].startswith("The warm start is not used: ")
    hurried = agvshop.solve("synth01_3", "dispatch", warm_start=start, time_limit=0.01)
    assert hurried.notes[0].startswith("The warm start is not used: ")


class Idle:
    name = "idle"

    def solve(self, run):
        pass


@pytest.mark.parametrize("seconds", [0.001, 0.05, 2])
def test_the_relaxations_hand_on_a_schedule_or_say_why_not(seconds):
    result = agvshop.solve("synth01_3", Idle(), warm_start="relaxation", time_limit=seconds, workers=1)
    is_excused = any(note.startswith("The warm start is not used: no relaxation") for note in result.notes)
    assert (result.schedule is None) == is_excused


def test_a_solver_is_refused_where_nothing_would_use_it():
    with pytest.raises(agvshop.InputError, match="only for milp, as the method or as its warm start"):
        agvshop.solve("toy01", "hgwoa", warm_start="cpsat", solver="cpsat")


@pytest.mark.slow
def test_a_warm_start_works_with_traffic():
    shop = agvshop.read(min(TRAFFIC_TOYS.glob("*.json")))
    result = agvshop.solve(shop, "hgwoa", warm_start="cpsat", time_limit=200, max_evaluations=100, workers=1)
    assert agvshop.check(shop, result.schedule) == [] and result.lower_bound <= result.objective


@pytest.mark.slow
def test_the_command_passes_the_solver_to_the_warm_start():
    ran = cli(
        "solve", "toy22", "--method", "ga", "--warm-start", "milp", "--solver", "cpsat", "--json", "--time-limit", 200
    )
    assert json.loads(ran.stdout)["exact_solver"]["solver"] == "cpsat"


@pytest.mark.slow
def test_a_result_tells_the_solvers_work_from_the_starts(tmp_path):
    own = agvshop.solve("toy01", agvshop.Milp(quick_start=False), time_limit=200)
    assert (own.exact.status, own.exact.schedule, own.exact.objective, own.exact.bound) == ("optimal", "own", 25, 25)
    assert own.exact.rows > own.exact.variables > 0 and own.exact.nodes is not None
    given = agvshop.solve("toy01", "milp", time_limit=200, warm_start=own)
    assert (given.status, given.exact.schedule) == ("optimal", "start")
    assert "did not improve on its start of 25" in agvshop.summary(given)
    given.save(tmp_path / "result.json")
    assert agvshop.read_result(tmp_path / "result.json").exact == given.exact

    needless = agvshop.solve(agvshop.Shop([[{"A": 3}]], transport=False), "milp", time_limit=200)
    assert (needless.status, needless.exact.status, needless.exact.bound) == ("optimal", "not run", None)


@pytest.mark.slow
@pytest.mark.parametrize("source", ["toy01", INPUTS / "shop.json"])
def test_a_name_or_a_path_does_for_a_shop(source):
    shop = agvshop.read(source)
    assert agvshop.MilpModel(source).shop == shop
    assert agvshop.Decoder(source).eligible == agvshop.Decoder(shop).eligible
    assert 0 < agvshop.bound(source, time_limit=0.1).lower_bound <= 25
