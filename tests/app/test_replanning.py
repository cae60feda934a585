import json
import random
from dataclasses import replace
from datetime import datetime

import pytest

import agvshop
from agvshop import InputError, Job, Machine, Shop
from agvshop.domain.results.measures import changeovers
from real_shops import any_shop
from replans import AfterThePast, assert_keeps_the_past, assert_opens_whole, some_events, some_moment
from support import FORMATS, REAL_TOYS, cli, quick_result

QUICK = {"max_evaluations": 5000, "workers": 1, "time_limit": 120}


def planned(jobs, **fields):
    return agvshop.solve(Shop(jobs, **{"transport": False} | fields), **QUICK)


def spans(result):
    return {(o.job, o.operation): (o.machine, o.start, o.end) for o in result.schedule.operations}


@pytest.fixture(scope="module")
def workshop():
    return quick_result("workshop")


@pytest.mark.many_cases
@pytest.mark.parametrize("seed", range(40))
def test_any_shop_is_replanned_again_and_again_and_keeps_its_past(seed):
    draw, result = random.Random(seed), quick_result(any_shop(seed, (3, 2, 3), 3, 3))
    for turn, method in enumerate(("hybrid", "hgwoa", "hybrid")):
        at = some_moment(draw, result)
        again = agvshop.replan(
            result, at, **some_events(3 * seed + turn, result, at), method=method, **QUICK | {"max_evaluations": 500}
        )
        assert_keeps_the_past(result, again, at)
        result = again


@pytest.mark.many_cases
@pytest.mark.parametrize("seed", range(11, 41))
def test_a_replan_after_a_breakdown_equals_brute_force(seed):
    draw, old = random.Random(seed), quick_result(shop := any_shop(seed, least_time=1))
    under_way = [(change.start(shop), change.operation.start) for change in changeovers(shop, old.schedule)]
    moments = (some_moment(draw, old) for _ in range(100))
    at = next(at for at in moments if not any(start < at <= end for start, end in under_way))
    down = draw.choice(shop.machines), at, round(at + 0.002 + old.makespan / 3, 3)
    new = agvshop.replan(old, at, down=down, **QUICK | {"max_evaluations": 30_000})
    assert new.lower_bound <= new.objective == pytest.approx(AfterThePast(new, at).optimum())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "method"), [("all2", "cpsat"), ("chargers1", "hybrid"), ("setups2", "milp"), ("fleets2", "milp")]
)
def test_the_exact_methods_prove_a_replan(name, method):
    old = agvshop.solve(REAL_TOYS / f"{name}.json", time_limit=120)
    at = max(o.start for o in old.schedule.operations if o.start < old.makespan / 2) + 0.5
    new = agvshop.replan(old, at, down=(old.shop.machines[0], at + 2, at + 9), method=method, time_limit=120)
    assert_keeps_the_past(old, new, at)
    assert (new.status, new.objective) == ("optimal", AfterThePast(new, at).optimum())
    assert new.bound_source.endswith("for plans with this past")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["all1", "calendars2", "chargers3", "dates4", "fleets5", "setups6", "plain1"])
def test_with_nothing_changed_a_best_plan_keeps_its_value_and_its_machines(name):
    old = agvshop.solve(REAL_TOYS / f"{name}.json", **QUICK | {"max_evaluations": 100_000})
    for share in (0, 0.3, 0.6, 2):
        new = agvshop.replan(old, round(share * old.makespan), **QUICK)
        assert (new.objective, new.replanning.delayed_objective, new.replanning.moved) == (
            old.objective,
            old.objective,
            0,
        )


@pytest.mark.slow
@pytest.mark.parametrize("options", [QUICK, {"time_limit": 120}])
def test_of_equal_plans_the_one_that_moves_fewest_is_taken(options):
    spare = {f"S{n}": [{"C": 1, "D": 1, "E": 1}] for n in range(6)}
    old = planned({"J": [{"A": 10, "B": 11}]} | spare)
    new = agvshop.replan(old, 0, down="A=0-50", **options)
    assert (new.makespan, new.replanning.moved, new.replanning.delayed_objective) == (11, 1, 60)


def test_an_operation_pauses_or_is_done_again():
    old = planned({"J": [{"A": 10, "B": 12}]})
    assert spans(agvshop.replan(old, 4, down=("A", 4, 30), **QUICK)) == {("J", 1): ("A", 0, 36)}
    old = planned({"J": [{"A": 10, "B": 12}]}, machines=[Machine("A", pauses=False), "B"])
    new = agvshop.replan(old, 4, down={"A": (4, 30)}, **QUICK)
    assert (spans(new), new.replanning.done_again) == ({("J", 1): ("B", 4, 16)}, (("J", 1),))
    assert "Done again" in agvshop.summary(new)


def test_a_setup_under_way_is_finished_and_any_other_starts_later():
    press = Machine("A", setups={"x": {"red": 10, "blue": 3}, "red": {"blue": 4}}, family="x")
    old = planned([Job("J", [{"A": 5}], family="red")], machines=[press])
    assert spans(agvshop.replan(old, 6, **QUICK)) == {("J", 1): ("A", 10, 15)}
    blue = replace(old.shop, jobs=[Job("K", [{"A": 5}], family="blue")])
    assert spans(agvshop.replan(old, 6, blue, **QUICK)) == {("K", 1): ("A", 14, 19)}
    late = planned([Job("J", [{"A": 5}], release=30, family="red")], machines=[press])
    assert spans(agvshop.replan(late, 6, blue, **QUICK)) == {("K", 1): ("A", 9, 14)}


def test_a_wait_and_a_held_crew_go_on():
    jobs = [Job("J", [{"A": 2}, {"A": 1}], waits=[10, 0]), Job("K", [{"B": 8}], uses=[["fitter"]])]
    old = planned(jobs, crews={"fitter": 1})
    rush = replace(old.shop, jobs=[*jobs, Job("L", [{"A": 1}], uses=[["fitter"]])])
    new = spans(agvshop.replan(old, 3, rush, **QUICK))
    assert (new["L", 1], new["J", 2]) == (("A", 8, 9), ("A", 12, 13))


def test_an_operation_stays_on_the_machine_to_which_its_part_has_set_off():
    layout = {"coordinates": {"Z": (0, 0), "S": (0, 0), "A": (4, 0), "B": (5, 0)}, "load": "Z"}
    product = Job("product", [{"A": 1, "B": 1}], release=20, at="A", needs=[agvshop.Need("part", carried=True)])
    old = planned([Job("part", [{"S": 1}], at="S"), product], transport=True, layout=layout, fleet={"vehicles": 1})
    machines = [spans(agvshop.replan(old, at, down="A=10-99", **QUICK))["product", 1][0] for at in (0.5, 2)]
    assert machines == ["B", "A"]


def test_a_new_need_of_an_operation_shows_that_it_cannot_have_started():
    old = planned({"J": [{"A": 5}]})
    shop = replace(old.shop, jobs=[Job("J", [{"A": 5}], needs=["K"]), Job("K", [{"A": 1}])])
    assert spans(agvshop.replan(old, 2, shop, **QUICK)) == {("K", 1): ("A", 2, 3), ("J", 1): ("A", 3, 8)}


@pytest.mark.slow
@pytest.mark.parametrize("method", ["hybrid", "hgwoa", "cpsat"])
def test_a_charge_under_way_keeps_its_plug(method):
    layout = {"coordinates": {"Z": (0, 0), "A": (1, 0)}, "load": "Z", "chargers": {"Z": 1}}
    first = agvshop.Vehicle("first", battery=9, charge_time=20, level=0)
    old = planned({"J": [{"A": 1}]}, transport=True, layout=layout, fleet=[first])
    shop = replace(old.shop, fleet=[first, replace(first, name="second", charge_time=2)])
    new = agvshop.replan(old, 5, shop, retire="first", method=method, **QUICK)
    assert [(m.vehicle, m.start) for m in new.schedule.moves if m.kind == "charge"] == [(1, 0), (2, 20)]


@pytest.mark.parametrize(
    ("jobs", "down", "left"),
    [
        ({"K": [{"A": 1}], "L": [{"B": 1}]}, (), [("K", "A", 4, 5), ("L", "B", 4, 5)]),
        ({"J": [{"A": 4}, {"B": 5}]}, (), [("J", "B", 4, 9)]),
        ({"J": [{"B": 3}, {"B": 5}]}, (), [("J", "B", 4, 8)]),
        ([Job("J", [{"A": 3}, {"B": 5}], release=2)], (), [("J", "A", 4, 5), ("J", "B", 5, 10)]),
        (None, "B=2-9", [("J", "B", 9, 14)]),
        (None, "A=1-2", [("J", "B", 4, 9)]),
    ],
)
def test_a_change_that_contradicts_the_plans_own_past_gives_a_state(jobs, down, left):
    old = planned({"J": [{"A": 3}, {"B": 5}]})
    new = agvshop.replan(old, 4, jobs and replace(old.shop, jobs=jobs), down=down, **QUICK)
    assert (new.shop.state.at, sorted((job, *span) for (job, _), span in spans(new).items())) == (4, left)


def test_a_vehicle_may_leave_the_fleet_but_one_must_stay(result):
    new = agvshop.replan(result, 20, result.shop.with_fleet(vehicles=1), **QUICK)
    assert ({move.vehicle for move in new.schedule.moves}, agvshop.check(new.shop, new.schedule)) == ({1}, [])
    with pytest.raises(InputError, match="every vehicle is retired"):
        agvshop.replan(result, 1, retire=[1, 2])


@pytest.mark.slow
def test_events_are_remembered_even_with_a_new_shop_and_can_be_corrected(workshop, tmp_path):
    options = QUICK | {"method": "hgwoa", "max_evaluations": 50}
    agvshop.replan(workshop, 100, down="Drill=100-900", retire="Runner", **options).save(tmp_path / "one.json")
    second = agvshop.replan(tmp_path / "one.json", 200, "workshop", **options)
    assert (second.replanning.retired, second.schedule.replanned_at) == (("Runner",), (100, 200))
    assert (100, 900) in second.shop.machine("Drill").closed
    closed = agvshop.replan(second, 300, down="Drill=100-300", **options).shop.machine("Drill").closed
    assert closed == (*workshop.shop.machine("Drill").closed, (100, 300))


@pytest.mark.slow
@pytest.mark.parametrize(
    "down",
    [
        "Saw=1680-1830",
        "Saw=10:00-12:30",
        "Saw=2027-01-05T10:00-2027-01-05T12:30",
        "Saw = 2027-01-05 10:00 to 12:30",
        "Saw=5.1.2027 10:00..5.1.2027 12:30",
        ("Saw", datetime(2027, 1, 5, 10), "12:30"),
    ],
)
def test_a_breakdown_may_be_given_by_the_clock(workshop, down):
    new = agvshop.replan(workshop, "2027-01-05 09:00", down=down, method="hgwoa", max_evaluations=1)
    assert (new.schedule.replanned_at, new.shop.machine("Saw").closed[-1]) == ((1620,), (1680, 1830))


@pytest.mark.parametrize(
    ("arguments", "phrase"),
    [
        ({"at": -1}, "must not be negative"),
        ({"at": "2026-01-01"}, "before the plan begins"),
        ({"at": "01/02/2027"}, "--dates"),
        ({"down": "Saws=1-2"}, "did you mean 'Saw'"),
        ({"down": "Saw"}, "such as M2=60-95"),
        ({"down": "Saw=9-3"}, "must start before it ends"),
        ({"retire": "Runer"}, "did you mean 'Runner'"),
    ],
)
def test_bad_events_are_explained(workshop, arguments, phrase):
    with pytest.raises(InputError, match=phrase):
        agvshop.replan(workshop, **{"at": 0} | arguments)


def test_a_shop_on_another_clock_is_refused(workshop):
    with pytest.raises(InputError, match="--start"):
        agvshop.replan(workshop, 0, replace(workshop.shop, clock=agvshop.Clock("2027-01-05", "minute")))


def test_an_interrupt_keeps_a_whole_plan(result):
    class Impatient:
        name = "impatient"

        def solve(self, run):
            raise KeyboardInterrupt

    with pytest.raises(agvshop.Interrupted) as caught:
        agvshop.replan(result, 5, method=Impatient())
    assert_keeps_the_past(result, caught.value.result, 5)


@pytest.mark.slow
def test_the_command_replans_a_result_of_format_1(tmp_path):
    old, output = agvshop.read_result(FORMATS / "result-1.json"), tmp_path / "new.json"
    downs = [part for name in old.shop.machines[:2] for part in ("--down", f"{name}=5-12")]
    ran = cli(
        "replan", FORMATS / "result-1.json", "--at", 5, *downs, "--max-evaluations", 999, "--workers", 1, "-o", output
    )
    assert all(word in ran.stdout for word in ("with this past", "delaying the old plan", "to another machine"))
    assert json.loads(output.read_text())["format"] == "agvshop-result/4"
    assert_keeps_the_past(old, agvshop.read_result(output), 5)


def test_a_stored_replan_opens_whole():
    assert assert_opens_whole(FORMATS / "result-2-replanned.json").replanning.retired == ("2",)
