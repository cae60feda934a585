"""Rules (17) to (22) on a schedule worked out on paper, and the shops that they refuse."""

import json
import re
from dataclasses import replace

import pytest
from worked_plant import MOVES, OPERATIONS, SCHEDULE, SHOP

import agvshop
from agvshop import InputError, Job, Machine, Need, Operation, Schedule, Shop, Vehicle
from agvshop.domain.storage.shop_document import shop_from_document, shop_to_document
from agvshop.model.bounds.instant import instant_bounds
from agvshop.runtime.problem.problem import Problem
from support import FORMATS, changed

STEP = [{"A": 1}]


def violations(shop, *schedule):
    return [(v.rule, v.subject, v.time) for v in agvshop.check(shop, Schedule(*schedule))]


def test_the_schedule_is_valid_and_has_this_energy():
    assert agvshop.check(SHOP, SCHEDULE) == []
    saw, oven, driving = 7 * 4 + 18 * 1, 6 * 12, 5 * 2
    assert agvshop.Result(SHOP, SCHEDULE).measures["energy"] == saw + oven + driving


@pytest.mark.parametrize(
    ("operations", "moves", "expected"),
    [
        (OPERATIONS, changed(MOVES, 1, start=3, end=6), (17, "job gearbox", 3)),
        (changed(OPERATIONS, 3, start=16, end=24), MOVES, (17, "job gearbox", 16)),
        (OPERATIONS, MOVES[:2], (17, "job shaft", 6)),
        (changed(OPERATIONS, 2, start=20, end=23), MOVES, (18, "crew fitter", 20)),
        (OPERATIONS, changed(MOVES, 3, start=15, end=16), (19, "job shaft", 15)),
        (OPERATIONS, changed(MOVES, 0, end=1), (21, "vehicle 1", 0)),
    ],
)
def test_each_violation_names_its_rule_subject_and_time(operations, moves, expected):
    assert violations(SHOP, operations, moves, max(o.end for o in operations)) == [expected]


def test_a_last_wait_counts_in_the_makespan_and_leaves_the_machine_free():
    shop = Shop([Job("J", STEP, waits=[5]), Job("K", STEP)], transport=False)
    operations = [Operation("J", 1, "A", 0, 1), Operation("K", 1, "A", 1, 2)]
    assert [len(violations(shop, operations, [], makespan)) for makespan in (6, 2)] == [0, 1]


def test_a_crew_is_held_through_a_pause_but_not_by_an_operation_of_no_length():
    machines = [Machine("A", closed=[(1, 5)], uses=["fitter"]), Machine("B", uses=["fitter"])]
    for length, expected in ((1, [(18, "crew fitter", 2)]), (0, [])):
        shop = Shop({"J": [{"A": 2}], "K": [{"B": length}]}, machines=machines, crews={"fitter": 1}, transport=False)
        operations = [Operation("J", 1, "A", 0, 6), Operation("K", 1, "B", 2, 2 + length)]
        assert violations(shop, operations, [], 6) == expected


def test_a_charge_by_use_is_rounded_up():
    assert Vehicle("V", battery=1, charge_time=2, charge_ratio=0.333).charge_length(0.9) == 2.034


def jobs_that_need(**needs):
    return Shop([Job(name, STEP, needs=own) for name, own in needs.items()])


@pytest.mark.parametrize(
    ("build", "phrase"),
    [
        (lambda: jobs_that_need(a=["b"], b=["c"], c=["a"], d=[]), "in a circle: a needs b needs c needs a"),
        (lambda: jobs_that_need(a=["a"]), "in a circle: a needs a"),
        (lambda: jobs_that_need(shaft=[], b=["shafts"]), "job b needs 'shafts', which is no job (did you mean 'shaft'"),
        (
            lambda: jobs_that_need(a=[], b=[Need("a", carried=True)], c=[{"job": "a", "carried": True}]),
            "job a is carried into both operation 1 of job b and operation 1 of job c",
        ),
        (lambda: Job("J", STEP, needs=[Need("K", 2)]), "job J: it needs K for operation 2, but has only 1"),
        (lambda: Job("J", STEP, needs="K"), "job J: needs must be a list"),
        (
            lambda: replace(SHOP, crews={"fitters": 1, "jig": 1}),
            "machine saw: there is no crew 'fitter' (did you mean 'fitters'",
        ),
        (lambda: replace(SHOP, crews={"fitter": 1}), "job gearbox, operation 1: there is no crew 'jig'"),
        (lambda: replace(SHOP, crews={"fitter": 0, "jig": 1}), "the size of crew fitter must be"),
        (lambda: replace(SHOP, crews=dict.fromkeys(map(str, range(2001)), 1)), "2,000"),
        (lambda: Job("J", STEP, waits=[1, 2]), "job J: it has 1 operations, but 2 entries in waits"),
        (lambda: Job("J", STEP, waits=[-1]), "job J: operation 1: the wait must not be negative"),
        (lambda: Machine("A", power=1, idle_power=2), "machine A: its power of 1 is below its idle power of 2"),
        (
            lambda: Shop([Job("J", STEP, power=[{"A": 1}])], machines=[Machine("A", power=3, idle_power=2)]),
            "job J, operation 1",
        ),
        (lambda: Job("J", STEP, power=[{"B": 1}]), "it has a power on 'B', but cannot run there"),
        (lambda: Shop([STEP], objective="energy"), "power"),
        (lambda: Vehicle("V", battery=1e6, charge_ratio=1000), "vehicle V: a full charge would take"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_is_refused_with_its_place(build, phrase):
    with pytest.raises(InputError, match=re.escape(phrase)):
        build()


@pytest.mark.parametrize("version", [1, 2, 3, 4])
def test_a_plant_is_read_under_any_format_and_written_in_the_last(version):
    shop = shop_from_document(shop_to_document(SHOP) | {"format": f"agvshop-instance/{version}"})
    assert (shop, shop_to_document(shop)["format"]) == (SHOP, "agvshop-instance/4")


def test_files_of_format_3_open():
    stored = agvshop.read_result(FORMATS / "result-3.json")
    assert stored.shop == agvshop.read(FORMATS / "instance-3.json") == agvshop.read(FORMATS / "workbook-3.xlsx")
    assert (agvshop.check(stored.shop, stored.schedule), stored.status) == ([], "optimal")
    relabelled = re.sub(r"(agvshop-\w+)/3", r"\1/4", (FORMATS / "result-3.json").read_text())
    written = json.loads(json.dumps(stored.to_document()))
    del written["measures"]["workload"], written["measures"]["max_workload"]
    assert written == json.loads(relabelled)


@pytest.mark.parametrize("listed", [False, True])
@pytest.mark.parametrize("suffix", [".json", ".xlsx"])
@pytest.mark.parametrize(("loaded_power", "energy"), [(None, 2 * 9), (0, 2 * 3), (5, 2 * 3 + 5 * 6)])
def test_a_loaded_power_is_stored_and_replaces_the_power_with_a_job(tmp_path, listed, suffix, loaded_power, energy):
    layout = {"coordinates": {"Z": (0, 0), "A": (3, 0)}, "load": "Z"}
    traits = {"power": 2, "loaded_power": loaded_power}
    shop = Shop([[{"A": 1}]] * 2, layout=layout, fleet=[traits] if listed else {"vehicles": 1} | traits)
    agvshop.write(shop, tmp_path / f"shop{suffix}")
    shop = agvshop.read(tmp_path / f"shop{suffix}", objective="energy")
    assert shop.fleet.members[0].loaded_power == loaded_power
    assert agvshop.Result(shop, agvshop.Decoder(shop).schedule([0, 1], ["A", "A"])).objective == energy


def test_a_workload_has_no_pauses_or_set_ups():
    machines = [agvshop.Machine("A", closed=[(3, 50)], setups={"a": {"b": 2}}, family="a"), "B"]
    shop = Shop([agvshop.Job("J", [{"A": 4}, {"B": 2.5}, {"A": 1}], family="b")], machines=machines, transport=False)
    done = [("J", 1, "A", 2, 53), ("J", 2, "B", 53, 55.5), ("J", 3, "A", 55.5, 56.5)]
    schedule = agvshop.Schedule([agvshop.Operation(*row) for row in done], [], 56.5)
    measures = agvshop.Result(shop, schedule).measures
    assert (agvshop.check(shop, schedule), measures["workload"], measures["max_workload"]) == ([], 7.5, 5)


def test_the_bound_on_the_greatest_workload_prices_slow_machines_lower():
    """Six on the quick machine and two on the slow one. Equal prices would prove only 40."""
    shop = Shop([[{"quick": 10, "slow": 30}]] * 8, transport=False, objective="max_workload")
    problem = Problem(shop)
    assert problem.costs.to_value(max(instant_bounds(problem).values())) == 60
