"""The ranking: its model of the rules, its moves, and what it gains on an order book."""

import os
from dataclasses import replace

import numpy as np
import pytest

import agvshop
from agvshop.heuristics.annealing.pricing import Loads
from agvshop.heuristics.annealing.stretch import Chain
from agvshop.heuristics.ranking.expansion import Expander
from agvshop.heuristics.ranking.ranker import Heat, Ranker, Resources
from agvshop.heuristics.ranking.search import RankingSearch
from order_books import order_book
from searching import by_evaluations, checked_score, long_shop, search_of

SEEDS = range(int(os.environ.get("AGVSHOP_SEEDS", 40)))


def shop_with_sums(seed):
    shop = long_shop(seed)
    return replace(shop, objective={**shop.objective, "flow_time": 1})


def annealed(ranker, annealer, products):
    start = ranker.ranked(ranker.by_due_dates())
    chain = Chain(start, start)
    ranker.anneal(annealer, chain, Heat((1, 1), products), 0, 300)
    return chain


@pytest.mark.many_cases
@pytest.mark.parametrize("seed", SEEDS)
def test_with_any_rules_and_any_short_machines_a_list_stays_in_order_and_gives_valid_schedules(seed):
    incumbent, annealer = search_of(shop_with_sums(seed), seed=seed)
    resources, simulator = Resources.of(incumbent), incumbent.simulator
    expander = Expander(resources)
    some = Ranker(resources, resources.on_machines(annealer.generator.random(simulator.shop.machines) < 0.4))
    for ranker in (some, expander.fine):
        chain = annealed(ranker, annealer, products=0.3)
        assert (chain.now.score, chain.best.score) == tuple(
            ranker.ranked(r.order).score for r in (chain.now, chain.best)
        )
        positions, (_, first_arc, arcs) = np.argsort(chain.now.order), ranker.network
        for task, position in enumerate(positions):
            assert all(positions[arcs[first_arc[2 * task] : first_arc[2 * task + 1]]] < position)
        for _, events in expander.schedules(ranker, chain.now.order, incumbent.dispatcher):
            timed = simulator.time(events)
            assert checked_score(simulator, timed.events) == timed.score


@pytest.mark.many_cases
@pytest.mark.parametrize("seed", SEEDS)
def test_without_vehicles_the_fine_network_keeps_every_rule(seed):
    shop = next(shop for shop in map(shop_with_sums, range(100 * seed, 100 * seed + 100)) if not shop.transport)
    incumbent, annealer = search_of(replace(shop, objective="flow_time"), seed=seed)
    problem, simulator = incumbent.run.problem, incumbent.simulator
    fine = Ranker(
        Resources(incumbent.run, simulator, 50 * incumbent.best().score.makespan + 1, *plain_loads(simulator))
    )
    _, placements = fine.placements(annealed(fine, annealer, products=0.3).now.order)
    operations = []
    for step, own in zip(fine.tasks["step"].tolist(), placements, strict=True):
        job, machine = shop.jobs[problem.steps[step].job], shop.machines[simulator.shop.option_machine[own["option"]]]
        times = (problem.to_time(int(ticks)) for ticks in (own["start"], own["done"] - problem.steps[step].wait))
        operations.append(agvshop.Operation(job.name, problem.steps[step].number, machine, *times))
    assert agvshop.check(shop, agvshop.Schedule(operations, [], problem.to_time(int(placements["done"].max())))) == []


def plain_loads(simulator):
    return Loads(
        np.ones(simulator.shop.machines), 0, 0, 1, np.ones(sum(len(c.free) for c in simulator.problem.crews))
    ), 0


def test_only_the_busy_machines_have_queues_and_the_rest_of_a_job_is_one_delay():
    jobs = [agvshop.Job(f"J{n}", [{f"A{n}": 3}, {"press": 9}, {f"A{n}": 1}, {f"B{n}": 2}], due=20) for n in range(4)]
    incumbent, _ = search_of(agvshop.Shop(jobs, transport=False, objective="tardiness"))
    resources = Resources.of(incumbent)
    ranker = Ranker(resources, resources.busiest)
    assert ranker.tasks[["queues", "release", "delay"]].tolist() == [(1, 3, 0), (0, 0, 2)] * 4
    assert ranker.ranked(ranker.by_due_dates()).score.cost == 4 + 13 + 22


def test_a_machine_that_is_short_only_for_a_while_is_found_by_the_delays_that_it_causes():
    rush = [agvshop.Job(f"R{n}", [{"saw": 10}], due=10) for n in range(5)]
    steady = [agvshop.Job(f"S{n}", [{"press": 100}], due=10_000) for n in range(5)]
    incumbent, _ = search_of(agvshop.Shop(rush + steady, transport=False, objective="tardiness"))
    resources = Resources.of(incumbent)
    ranker = Ranker(resources, resources.busiest)
    assert ranker.queues.tolist() == [False] * 5 + [True] * 5
    assert Expander(resources).widened(ranker, ranker.by_due_dates()).all()


def test_no_machine_is_blamed_for_the_delays_of_a_short_fleet():
    far = [agvshop.Job(f"F{n}", [{f"M{n}": 1}], due=12) for n in range(4)]
    steady = [agvshop.Job("S", [{"press": 500}], due=10_000)]
    spots = {"store": [0, 0], "press": [1, 0]} | {f"M{n}": [10, 0] for n in range(4)}
    layout = {"load": "store", "charger": "store", "coordinates": spots}
    incumbent, _ = search_of(agvshop.Shop(far + steady, layout=layout, fleet=agvshop.Fleet(1), objective="tardiness"))
    resources = Resources.of(incumbent)
    fine = Ranker(resources)
    order = fine.by_due_dates()
    assert fine.placements(order)[0] > fine.placements(order, waits_for_vehicles=False)[0] == 0


@pytest.mark.slow
@pytest.mark.parametrize("transport", [False, True])
def test_it_beats_the_fine_search_alone_on_an_order_book(transport):
    shop, without = order_book(orders=80, transport=transport), agvshop.Hybrid(tuning={"ranking.trial_share": 0})
    assert by_evaluations(shop, 150_000).objective < 0.95 * by_evaluations(shop, 150_000, without).objective


@pytest.mark.slow
def test_it_gives_up_after_its_trial_where_everything_is_busy(monkeypatch):
    went_on = []
    monkeypatch.setattr(RankingSearch, "_rank_products", lambda *_: went_on.append(1) or ())
    shop = agvshop.generate(60, 6, 6, vehicles=2, rules="dates,setups", objective="tardiness")
    by_evaluations(shop, 600_000)
    assert not went_on
    by_evaluations(order_book(), 30_000)
    assert went_on
