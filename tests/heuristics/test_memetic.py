"""The memetic search: its pool, its operators, and where it is used."""

from itertools import count

import numpy as np
import pytest

import agvshop
from agvshop.heuristics.memetic import MemeticSearch, Pool, Variation, parent_of
from searching import by_evaluations, checked_score, long_shop, search_of


def parents_of(shop):
    incumbent, annealer = search_of(shop)
    simulator, dispatcher = incumbent.simulator, incumbent.dispatcher
    hers = dispatcher.extend(dispatcher.beginning())
    stretch = incumbent.whole().stretch()
    chain = stretch.chain_from(hers)
    annealer.anneal(stretch, chain, level=1.5, focus=0.5, moves=3000)
    mother, father = parent_of(simulator.time(hers)), parent_of(chain.now)
    return simulator, Variation(simulator, mother), mother, father


def job_shop(**options):
    return agvshop.generate(10, 5, 5, **{"no_transport": True, "objective": "flow_time"} | options)


def test_the_pool_drops_a_near_copy_before_its_worst_member():
    pool = Pool(cost=lambda member: member[0], first_room=0.3)
    for cost_and_position in ((10, 0), (11, 1), (30, 100), (20, 200)):
        pool.add(cost_and_position, lambda one, other: abs(one[1] - other[1]), size=3, done=0)
    assert [cost for cost, _ in pool.members] == [10, 20, 30]


@pytest.mark.many_cases
@pytest.mark.parametrize("seed", range(15))
def test_every_child_is_a_valid_schedule(seed):
    shops = (long_shop(seed + 100 * attempt) for attempt in count())
    simulator, variation, mother, father = parents_of(next(shop for shop in shops if not shop.transport))
    generator = np.random.default_rng(seed)
    for _ in range(8):
        child = simulator.time(variation.child(mother, father, generator))
        assert checked_score(simulator, child.events) == child.score


def test_a_crossover_at_a_moment_has_the_mothers_order_and_then_the_fathers():
    _, variation, mother, father = parents_of(job_shop())
    child = variation.cross_at_a_moment(mother, father, np.random.default_rng(1))
    rows = np.searchsorted(mother.events["number"], child["number"])
    cut = 1 + np.flatnonzero(np.diff(mother.times[rows]) < 0)[0]
    assert 1 < cut < len(rows) - 1
    assert np.all(np.diff(father.times[rows[cut:]]) >= 0)


def test_a_crossover_by_jobs_takes_each_jobs_machines_from_one_parent():
    simulator, variation, mother, father = parents_of(job_shop())
    child = parent_of(simulator.time(variation.cross_by_jobs(mother, father, np.random.default_rng(3))))
    hers, his = (
        (child.events["resource"] == p.events["resource"]).reshape(10, 5).all(axis=1) for p in (mother, father)
    )
    assert (hers | his).all()
    assert not hers.all()
    assert not his.all()


def test_hurrying_brings_a_late_job_forward():
    jobs = [agvshop.Job(f"J{number}", [{"M1": 1}], due=1 if number == 9 else 100) for number in range(10)]
    incumbent, _ = search_of(agvshop.Shop(jobs, transport=False, objective="tardiness"))
    simulator = incumbent.simulator
    parent = parent_of(simulator.time(parent_of(incumbent.best()).events))
    child = simulator.time(Variation(simulator, parent).hurry_a_job(parent, np.random.default_rng(1)))
    assert child.score.cost < parent.cost == 9


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "recombination", "evaluations", "breeds"),
    [
        ({}, True, 500_000, True),
        ({}, False, 500_000, False),
        ({}, True, 20_000, False),
        ({"no_transport": False}, True, 1_200_000, False),
    ],
)
def test_it_serves_shops_without_vehicles_that_have_time_for_it(
    monkeypatch, options, recombination, evaluations, breeds
):
    children, work = [], MemeticSearch.work
    monkeypatch.setattr(MemeticSearch, "work", lambda *arguments: children.append(1) or work(*arguments))
    result = by_evaluations(job_shop(**options), evaluations, agvshop.Hybrid(recombination=recombination))
    assert (bool(children), result.evaluations) == (breeds, evaluations)
