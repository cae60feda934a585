import json
import random
from dataclasses import replace

import pandas as pd
import pytest
from floors import replanned_days
from networks import corridor, shop_in_traffic

import agvshop
from agvshop import InputError, Job, Machine, Operation, Result, Schedule, Shop
from real_shops import any_shop
from support import FORMATS, MORNINGS, ROOT, cli, quick_result

PLAN, ENQUIRY = MORNINGS / "promise" / "plan.json", MORNINGS / "promise" / "enquiry.csv"
QUICK = {"max_evaluations": 2000, "workers": 1, "time_limit": 120}
QUICKEST = QUICK | {"method": "hgwoa", "max_evaluations": 30}


@pytest.mark.slow
def test_an_enquiry_gets_two_dates():
    ran = cli("promise", PLAN, ENQUIRY, "--at", 0, "--max-evaluations", 2000, "--json")
    assert json.loads(ran.stdout) == json.loads((FORMATS / "promise-1.json").read_text())
    assert [json.loads(ran.stdout)[key] for key in ("without_moving", "without_lateness")] == [140, 30]


def test_what_has_begun_stays_where_it_is():
    promise = agvshop.promise(PLAN, ENQUIRY, at=10, **QUICK)
    assert (promise.without_moving, promise.without_lateness) == (140, 70)


@pytest.mark.parametrize(("by", "completion", "delays"), [(60, 60, {"B": 30}), (20, 60, {"B": 30}), (100, 100, {})])
def test_a_date_that_is_asked_for_names_who_pays(by, completion, delays):
    promise = agvshop.promise(PLAN, [Job("N", [{"Saw": 50}, {"Drill": 10}], release=0)], by=by, **QUICK)
    assert (promise.wanted.completion, promise.wanted.delays) == (completion, delays)
    assert promise.to_document()["by"]["is_met"] == (completion <= by)


def test_orders_for_a_plants_products_bring_their_parts(tmp_path):
    plant = ROOT / "examples" / "erp" / "plant.toml"
    (tmp_path / "asked.csv").write_text("order,product,quantity\nQ1,TR-200,2\nQ2,LD-3,5\n")
    promise = agvshop.promise(quick_result(plant), tmp_path / "asked.csv", instance=plant, **QUICKEST)
    assert promise.unmoved.orders.keys() == {"Q1", "Q2"}
    assert len(promise.unmoved.result.shop.job("Q1").needs) == 2
    frames = {"orders": pd.read_csv(tmp_path / "asked.csv")}
    assert (
        agvshop.promise(quick_result(plant), frames, instance=plant, **QUICKEST).unmoved.orders
        == promise.unmoved.orders
    )


@pytest.mark.parametrize(
    ("text", "phrase"),
    [
        ("job,operation,machine,time\nA,1,Saw,5", "already has the job A"),
        ("job,operation,machine,time\nN,1,Sav,5", "no machine 'Sav'"),
    ],
)
def test_a_bad_enquiry_is_explained(tmp_path, text, phrase):
    (tmp_path / "asked.csv").write_text(text)
    with pytest.raises(InputError, match=phrase):
        agvshop.promise(PLAN, tmp_path / "asked.csv")


def assert_keeps_its_word(draw, plan, whole_shop):
    job = replace(draw.choice(whole_shop.jobs), name="Asked", needs=())
    at = round(draw.uniform(plan.now, max(plan.now, plan.makespan)), 3)
    promise = agvshop.promise(plan, [job], at, by=at, **QUICKEST)
    for offer in (promise.unmoved, promise.harmless, promise.wanted):
        assert agvshop.check(offer.result.shop, offer.result.schedule) == []
        assert {o for o in plan.schedule.operations if o.start < at} <= set(offer.result.schedule.operations)
    assert set(plan.schedule.operations) <= set(promise.unmoved.result.schedule.operations)
    assert (promise.unmoved.delays, promise.harmless.delays) == ({}, {})
    assert at <= promise.without_lateness <= promise.without_moving


@pytest.mark.many_cases
@pytest.mark.parametrize("seed", range(30))
def test_any_plan_keeps_what_is_promised(seed):
    draw, shop = random.Random(seed), any_shop(seed, (3, 2, 3, 2), 3, 3, least_time=1)
    for plan in (quick_result(shop), *(result for result, *_ in replanned_days(seed, shop, 1, **QUICKEST))):
        assert_keeps_its_word(draw, plan, shop)


@pytest.mark.many_cases
@pytest.mark.parametrize("seed", range(10))
def test_so_does_a_plan_in_traffic(seed):
    assert_keeps_its_word(random.Random(seed), quick_result(shop := shop_in_traffic(seed)), shop)


def test_the_largest_shop_can_be_asked():
    count = Shop.MOST_OPERATIONS
    shop = Shop([Job("J", [{"A": 1}] * count)], transport=False)
    plan = Result(shop, Schedule([Operation("J", n + 1, "A", n, n + 1) for n in range(count)], [], count))
    assert agvshop.promise(plan, [Job("N", [{"A": 1}])], time_limit=0.01).without_moving == count + 1


def test_an_order_may_fit_where_a_set_up_is_under_way():
    shop = corridor(jobs=[[{"M": 1}]])
    jobs = [Job("J", [{"M": 5}], family="blue", at="M")]
    old = quick_result(
        replace(shop, jobs=jobs, machine_rules=[Machine("M", family="red", setups={"red": {"blue": 9}})])
    )
    assert agvshop.promise(old, [Job("N", [{"M": 1}], at="M")], at=2, **QUICKEST).without_lateness <= 9
