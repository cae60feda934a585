"""Rules (12) to (16) on a schedule worked out on paper, and the shops that they refuse."""

import json
import re
from dataclasses import replace as changed_copy

import pytest

import agvshop
from agvshop import InputError, Job, Machine, Move, Operation, Schedule, Shop, Vehicle
from agvshop.domain.results.result import result_from_document
from agvshop.domain.storage.shop_document import shop_from_document
from real_shops import any_shop
from support import FORMATS, changed, cli, quick_result

LAYOUT = {"coordinates": {"Z": (0, 0), "A": (2, 0), "B": (4, 0), "C": (1, 0)}, "load": "Z", "chargers": {"C": 1}}
SHOP = Shop(
    [
        Job("J", [{"A": 4}], release=3, due=10, weight=2, family="red"),
        Job("K", [{"A": 2}, {"B": 1}], family="blue", at="A"),
    ],
    machines=[
        Machine("A", [(8, 10, 20)], setups={"blue": {"red": 3}}),
        Machine("B", [(0, 1), (11.5, 13)], pauses=False),
    ],
    layout=LAYOUT,
    fleet=[Vehicle("fast", 2, 4, 2, handling=1, level=1), Vehicle("old", 1, 9, 3, at="C", ready=1, level=1)],
    objective={"tardiness": 10, "makespan": 1},
)
OPERATIONS = [Operation("K", 1, "A", 0, 2), Operation("J", 1, "A", 7, 13), Operation("K", 2, "B", 13, 14)]


def move(vehicle, kind, origin, target, start, end, job=None, operation=None):
    return Move(
        vehicle=vehicle, kind=kind, job=job, operation=operation, origin=origin, target=target, start=start, end=end
    )


MOVES = [
    move(1, "empty", "Z", "C", 0, 0.5),
    move(1, "charge", "C", "C", 0.5, 2.5),
    move(1, "empty", "C", "Z", 2.5, 3),
    move(1, "loaded", "Z", "A", 3, 5, "J", 1),
    move(2, "charge", "C", "C", 2.5, 5.5),
    move(2, "empty", "C", "A", 5.5, 6.5),
    move(2, "loaded", "A", "B", 6.5, 8.5, "K", 2),
]
SCHEDULE = Schedule(OPERATIONS, MOVES, 14)


def test_the_schedule_is_valid_and_has_these_measures():
    result = agvshop.Result(SHOP, SCHEDULE, lower_bound=37)
    assert agvshop.check(SHOP, SCHEDULE) == []
    assert list(result.measures.values()) == [14, 6, 6, 2, 34, 5, 3, 0, 7, 6]
    assert (result.objective, result.gap, result.status) == (74, 0.5, "feasible")


@pytest.mark.parametrize(
    ("operations", "moves", "expected"),
    [
        (OPERATIONS, changed(MOVES, 3, start=2, end=4), (12, "job J", 2)),
        (changed(OPERATIONS, 1, start=8, end=14), MOVES, (13, "machine A", 8)),
        (changed(OPERATIONS, 1, end=11), MOVES, (13, "machine A", 7)),
        (changed(OPERATIONS, 2, start=11, end=13.5), MOVES, (13, "machine B", 11.5)),
        (changed(OPERATIONS, 0, start=3, end=5), MOVES, (14, "machine A", 7)),
        (OPERATIONS, changed(MOVES, 3, end=4), (15, "vehicle fast", 3)),
        (OPERATIONS, changed(MOVES, 4, start=0, end=3), (15, "vehicle old", 0)),
        (OPERATIONS, changed(MOVES, 4, start=2, end=5), (16, "charger C", 2)),
        (OPERATIONS, [*MOVES[:5], move(2, "charge", "C", "C", 5.5, 8.5), *MOVES[5:]], (16, "vehicle old", 5.5)),
        (OPERATIONS, MOVES[:4] + MOVES[5:], (10, "vehicle old", 8.5)),
    ],
)
def test_each_violation_names_its_rule_subject_and_time(operations, moves, expected):
    assert expected in [(v.rule, v.subject, v.time) for v in agvshop.check(SHOP, Schedule(operations, moves, 14))]


def test_operations_of_no_length_are_in_the_order_of_the_list():
    jobs = [Job(name, [{"A": 0}], family=name) for name in "ab"]
    shop = Shop(jobs, machines=[Machine("A", setups={"a": {"b": 5}})], transport=False)
    a, b = (Operation(name, 1, "A", 0, 0) for name in "ab")
    assert [len(agvshop.check(shop, Schedule(order, [], 0))) for order in ([b, a], [a, b])] == [0, 1]


@pytest.mark.parametrize(
    ("build", "phrase"),
    [
        (
            lambda: Vehicle("V", battery=5, charge_time=1, level=6),
            "vehicle V: the level of 6 is above the battery of 5",
        ),
        (lambda: Vehicle("V", speed=0), "vehicle V: the speed must be above zero"),
        (lambda: Job("J", [{"A": 1}], family=["a", "b"]), "job J: it has 1 operations, but a list of 2"),
        (lambda: Job("J", [{"A": 1}], weight=1e7), "limit of 1,000,000"),
        (lambda: Machine("A", [(0, 6, 10), (5, 10, 10)]), "machine A: its repeating closed periods leave no open time"),
        (lambda: Machine("A", [(0, 1, 10), (0, 1, 12)]), "share one cycle"),
        (lambda: Machine("A", [(3, 1)]), "closed period 1 ends at 1"),
        (lambda: Machine("A", setups={f"f{n}": {"a": 1} for n in range(1000)}), "limit of 1,000"),
        (lambda: changed_copy(SHOP, layout=LAYOUT | {"chargers": {"D": 1}}), "charger 'D' is not among"),
        (
            lambda: changed_copy(SHOP, layout=LAYOUT | {"chargers": {"C": 1, "B": 1}}, fleet=[Vehicle("V", 1, 6, 1)]),
            "from the charger B and on to the nearest, needs 7",
        ),
        (lambda: changed_copy(SHOP, fleet=[Vehicle("V", 1, 9, 1, at="B", level=2)]), "level of 2 is too low"),
        (lambda: changed_copy(SHOP, fleet=[Vehicle("V", at="b")]), "vehicle V is at 'b', which is no location"),
        (
            lambda: changed_copy(SHOP, machine_rules=[Machine("A", [(0, 7, 10)], False)]),
            "J, operation 1 takes 4 on machine A",
        ),
        (lambda: changed_copy(SHOP, transport=False), "no layout and no fleet"),
        (lambda: Shop([[{"A": 1}]], objective="tardiness"), "no job has a due date"),
        (lambda: Shop([[{"A": 1}]], objective="tardyness=2"), "did you mean 'tardiness'"),
        (lambda: Shop([[{"A": 1}]], objective={"makespan": -1}), "must not be negative"),
        (lambda: agvshop.Clock("2027-01-04T06:00+01:00", "minute"), "no time zone"),
        (lambda: SHOP.with_fleet(vehicles=3), "--like"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_is_refused_with_its_place(build, phrase):
    with pytest.raises(InputError, match=re.escape(phrase)):
        build()


def test_a_family_that_no_job_has_gets_a_notice(caplog):
    changed_copy(SHOP, machine_rules=[Machine("A", setups={"bleu": {"red": 3}})])
    assert "No job has the set-up family 'bleu' (did you mean 'blue'?)" in caplog.text


def test_what_programs_read_keeps_its_type():
    grown = SHOP.with_fleet(vehicles=4, like="fast")
    assert (grown.machines, grown.fleet.vehicles, grown.machine("A")) == (("A", "B"), 4, SHOP.machine("A"))
    assert [(v.name, v.speed) for v in grown.fleet.members[2:]] == [("fast #2", 2), ("fast #3", 2)]
    assert changed_copy(Shop([[{"A": 1}]], transport=False), name="copy").fleet.vehicles == 0


@pytest.mark.many_cases
@pytest.mark.parametrize("seed", range(40))
def test_any_shop_and_result_survive_their_documents(seed):
    result = quick_result(any_shop(seed, lengths=(2, 3, 1), most_machines=3))
    assert result_from_document(json.loads(json.dumps(result.to_document()))) == result


def test_the_papers_shop_is_written_like_any_other(result):
    document = result.to_document()
    assert (document["format"], document["instance"]["format"]) == ("agvshop-result/4", "agvshop-instance/4")
    assert document["objective"] == document["measures"]["makespan"] == result.makespan
    assert shop_from_document(document["instance"] | {"format": "agvshop-instance/1"}) == result.shop


def test_files_of_format_2_open():
    stored = agvshop.read_result(FORMATS / "result-2.json")
    assert stored.shop == agvshop.read(FORMATS / "instance-2.json") == agvshop.read(FORMATS / "workbook-2.xlsx")
    assert (agvshop.check(stored.shop, stored.schedule), stored.status) == ([], "optimal")


@pytest.mark.slow
def test_check_also_judges_the_values_that_a_file_claims(tmp_path):
    document = agvshop.Result(SHOP, SCHEDULE).to_document()
    (tmp_path / "plan.json").write_text(json.dumps(document | {"objective": 73}))
    assert "the objective is 74, not 73" in cli("check", tmp_path / "plan.json").stdout
