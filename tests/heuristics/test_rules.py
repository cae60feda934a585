import math

import pytest

import agvshop
from agvshop.heuristics.dispatching.stepwise.candidates import NAMED_RULES
from real_shops import any_shop
from support import needs_benchmarks, quick_result

IN_PYTHON = {
    "job": {"fifo": lambda c: c.ready, "spt": lambda c: c.time, "mwkr": lambda c: -c.work_left, "edd": lambda c: c.due},
    "machine": {
        "earliest": lambda c: c.end,
        "spt": lambda c: c.time,
        "least_queued": lambda c: round(c.queued + max(0, c.free - c.now), 6),
        "nearest": lambda c: c.drive,
    },
    "vehicle": {
        "earliest": lambda c: c.end,
        "nearest": lambda c: c.empty_drive,
        "longest_idle": lambda c: c.free,
        "least_used": lambda c: c.used,
        "most_battery": lambda c: -c.battery,
    },
}


def dispatched(shop, **rules):
    return agvshop.solve(shop, agvshop.Dispatch(**rules), time_limit=600)


@pytest.mark.parametrize(
    ("rule", "order"), [("fifo", "ZABCD"), ("spt", "ZBDCA"), ("mwkr", "ZCADB"), ("edd", "ZABDC"), ("atc", "ZDBAC")]
)
def test_each_job_rule_orders_a_queue_in_its_own_way(rule, order):
    jobs = [
        agvshop.Job("Z", [{"M": 10}]),
        agvshop.Job("D", [{"M": 3}], release=4, due=19, weight=9),
        agvshop.Job("C", [{"M": 4}, {"N": 9}], release=3, due=90),
        agvshop.Job("B", [{"M": 2}], release=2, due=18),
        agvshop.Job("A", [{"M": 6}], release=1, due=12),
    ]
    queue = dispatched(agvshop.Shop(jobs, transport=False), job=rule).schedule.queues()["M"]
    assert "".join(operation.job for operation in queue) == order


@pytest.mark.many_cases
@pytest.mark.parametrize(("decision", "name"), [(kind, name) for kind, rules in IN_PYTHON.items() for name in rules])
def test_a_named_rule_is_the_function_that_it_stands_for(decision, name):
    shop = agvshop.generate(9, 4, 3, vehicles=4, rules=["all", "plant"])
    named, own = (dispatched(shop, **{decision: rule}).schedule for rule in (name, IN_PYTHON[decision][name]))
    other = next(rule for rule in NAMED_RULES[decision] if rule != name)
    assert named == own != dispatched(shop, **{decision: other}).schedule


@needs_benchmarks
def test_the_rules_give_the_textbook_makespans_of_ft10():
    assert [dispatched("ft10", job=rule).makespan for rule in ("fifo", "spt", "mwkr")] == [1184, 1074, 1108]


@pytest.mark.many_cases
@pytest.mark.parametrize("seed", range(16))
def test_random_rules_obey_any_shop_and_any_past(seed):
    shop, method = any_shop(seed, (3, 1, 4, 2, 3), 4, 3), agvshop.Dispatch("random", "random", "random")
    result = agvshop.solve(shop, method, seed=seed, time_limit=600)
    assert (agvshop.check(shop, result.schedule), result.improvements[-1].value) == ([], result.objective)
    again = agvshop.replan(old := quick_result(shop), round(old.makespan / 2, 3), method=method, time_limit=600)
    assert agvshop.check(again.shop, again.schedule) == []


def test_a_rule_sees_names_and_the_shops_own_units():
    seen = []
    shop = agvshop.Shop([agvshop.Job("J", [{"A": 2.5, "B": 1}], release=0.5, due=7, weight=3)], transport=False)
    assert dispatched(shop, machine=lambda c: seen.append(c) or c.resource != "A").makespan == 3
    assert [(c.job, c.resource, c.now, c.end, c.due, c.weight) for c in seen] == [
        ("J", "A", 0.5, 3, 7, 3),
        ("J", "B", 0.5, 1.5, 7, 3),
    ]


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"job": "sptt"}, "did you mean 'spt'"),
        ({"vehicle": 3}, "no vehicle rule 3"),
        ({"job": lambda c: None}, "job rule must return a number"),
        ({"machine": lambda c: math.nan}, "machine rule must return a number"),
    ],
)
def test_a_bad_rule_is_named(rules, message):
    with pytest.raises(agvshop.InputError, match=message):
        dispatched("toy01", **rules)


@pytest.mark.parametrize(
    ("objective", "rule"),
    [("makespan", "mwkr"), ("flow_time", "spt"), ("late_jobs", "atc"), ("tardiness=9,flow_time=1,makespan=1", "atc")],
)
def test_the_default_rule_suits_the_objective_and_the_result_names_it(objective, rule):
    shop = agvshop.generate(20, 4, 4, rules="dates", objective=objective)
    by_default = agvshop.solve(shop, "dispatch")
    assert (by_default.settings["job"], by_default.schedule) == (
        rule,
        agvshop.solve(shop, agvshop.Dispatch(rule)).schedule,
    )
