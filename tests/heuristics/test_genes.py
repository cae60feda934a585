"""The genes for vehicles and charges."""

import numpy as np
import pytest

import agvshop
from agvshop import operators
from real_shops import any_shop


def with_random_trips(decoder, shop, size, rng):
    orders, choices = operators.start(decoder, size, rng)
    vehicles = rng.integers(-1, shop.fleet.vehicles if shop.transport else 0, orders.shape)
    return orders, choices, vehicles, rng.random(orders.shape) < 0.3


@pytest.mark.parametrize("seed", range(24))
def test_any_genes_give_a_valid_schedule_of_the_stated_value(seed):
    shop = any_shop(seed, (3, 1, 2, 2), 3, 3) if seed % 6 else agvshop.generate(4, 3, 3, vehicles=2, seed=seed)
    decoder = agvshop.Decoder(shop)
    population = with_random_trips(decoder, shop, 8, np.random.default_rng(seed))
    for *genes, value in zip(*population, decoder.objectives(*population), strict=True):
        result = agvshop.Result(shop, decoder.schedule(*genes))
        assert agvshop.check(shop, result.schedule) == []
        assert value == result.objective == decoder.objective(*genes)


@pytest.mark.parametrize("name", ["toy03", "synth01_3", "synth02_1"])
def test_genes_that_leave_all_to_the_rules_change_nothing(name):
    decoder = agvshop.Decoder(name)
    orders, choices = operators.start(decoder, 200, np.random.default_rng(1))
    by_rule = decoder.objectives(orders, choices, np.full(orders.shape, -1), np.zeros_like(orders))
    assert (by_rule == decoder.objectives(orders, choices)).all()


def test_the_named_vehicle_makes_the_trip_and_charges_when_it_is_told_to():
    decoder = agvshop.Decoder(agvshop.generate(2, 2, 1, vehicles=2))
    schedule = decoder.schedule([0, 1, 0, 1], [0, 0], vehicles=[1, 1, 1, 1], charges=[0, 0, 1, 0])
    assert {move.vehicle for move in schedule.moves} == {2}
    kinds = [move.job or move.kind for move in schedule.moves if move.kind != "empty"]
    assert kinds[:3] == ["J1", "charge", "J2"]


@pytest.mark.slow
def test_an_optimum_that_the_papers_genes_cannot_hold_survives_with_all():
    exact, decoder = agvshop.solve("toy03", "cpsat", time_limit=200), agvshop.Decoder("toy03")
    individual = decoder.encode(exact.schedule)
    assert exact.makespan == decoder.makespan(*individual) == 39
    assert decoder.makespan(individual.order, individual.choice) >= 45


@pytest.mark.slow
@pytest.mark.parametrize("method", [agvshop.Hgwoa, agvshop.Ga, agvshop.Pso, agvshop.De])
def test_each_method_passes_the_papers_best_only_with_all_genes(method):
    paper, every = (
        agvshop.solve("toy03", method(genes=genes), max_evaluations=300_000, workers=1, time_limit=200)
        for genes in ("paper", "all")
    )
    assert every.makespan < 45 == paper.makespan


def test_a_mutation_changes_one_gene_and_a_crossover_deals_out_the_parents():
    shop, rng = agvshop.generate(4, 3, 3, vehicles=3), np.random.default_rng(1)
    decoder = agvshop.Decoder(shop)
    _, _, vehicles, charges = with_random_trips(decoder, shop, 40, rng)
    for genes, mutate, cross in (
        (vehicles, operators.change_vehicle, operators.cross_vehicles),
        (charges.astype(int), operators.change_charge, operators.cross_charges),
    ):
        mutants = mutate(decoder, genes, rng)
        assert ((mutants != genes).sum(axis=1) == 1).all() and set(mutants.flat) == set(genes.flat)
        children = cross(decoder, genes[:20], genes[20:], rng)
        assert (np.sort(children, axis=0) == np.sort([genes[:20], genes[20:]], axis=0)).all()
        assert (children[0] != genes[:20]).any() and (children[0] != genes[20:]).any()


@pytest.mark.parametrize(
    ("trips", "message"),
    [
        ({"vehicles": [0, 2, 0, 0]}, r"vehicles\[0, 1\] is 2, but must be a vehicle from 0 to 1"),
        ({"vehicles": [0, -2, 0, 0]}, "is -2"),
        ({"charges": [0, 0, 0, 2]}, "must be 0 or 1"),
        ({"charges": [0, 0]}, "shape"),
    ],
)
def test_a_gene_that_cannot_be_is_named(trips, message):
    with pytest.raises(agvshop.InputError, match=message):
        agvshop.Decoder(agvshop.generate(2, 2, 1, vehicles=2)).makespan([0, 1, 0, 1], [0, 0], **trips)
