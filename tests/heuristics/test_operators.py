import numpy as np
import pytest

import agvshop
from agvshop import operators
from real_shops import any_shop


@pytest.fixture
def decoder():
    return agvshop.Decoder(agvshop.generate(5, 4, 3))


def population(decoder, size=40):
    return operators.start(decoder, size, np.random.default_rng(1))


@pytest.mark.parametrize("seed", range(12))
def test_a_population_is_priced_as_its_checked_schedules_are(seed):
    decoder = agvshop.Decoder(shop := any_shop(seed, (3, 1, 2, 2), 3, 3))
    orders, choices = population(decoder, 5)
    for order, choice, value in zip(orders, choices, decoder.objectives(orders, choices), strict=True):
        result = agvshop.Result(shop, decoder.schedule(order, choice))
        names = [machines[index] for machines, index in zip(decoder.eligible, choice, strict=True)]
        assert agvshop.check(shop, result.schedule) == []
        assert value == result.objective == decoder.objective(order.tolist(), names)


def put(table, row, column, value):
    table = table.copy()
    table[row, column] = value
    return table


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda o, c: (put(o, 3, 0, 5), c), r"orders\[3\] has the job 5"),
        (lambda o, c: (put(o, 3, 0, -1), c), r"orders\[3\] has the job -1"),
        (lambda o, c: (put(o, 2, 0, (o[2, 0] + 1) % 5), c), r"orders\[2\] .* 5 times and not 4"),
        (lambda o, c: (o, put(c, 7, 2, 9)), r"choices\[7, 2\] is 9"),
        (lambda o, c: (o, put(c, 7, 2, -1)), r"choices\[7, 2\] is -1"),
        (lambda o, c: (o, put(c, 7, 2, 2**32)), r"choices\[7, 2\] is 4294967296"),
        (lambda o, c: (o + 0.0, c), "holds float64"),
        (lambda o, c: (o[0], c[0]), r"shape \(20,\)"),
        (lambda o, c: (o, c[:3]), "40 and 3"),
        (lambda o, c: ([[0], [0, 1]], c), "differ in length"),
    ],
)
def test_bad_rows_are_named(decoder, spoil, message):
    with pytest.raises(agvshop.InputError, match=message):
        decoder.objectives(*spoil(*population(decoder)))


def test_any_kind_of_integer_array_will_do(decoder):
    orders, choices = population(decoder)
    values = decoder.objectives(orders, choices)
    assert (decoder.objectives(np.asfortranarray(orders, np.uint8), choices.tolist()) == values).all()
    assert (decoder.objectives(orders[::2], choices[::2]) == values[::2]).all()
    assert decoder.objectives(orders[:0], choices[:0]).shape == (0,)


def test_crossovers_share_out_the_parents_genes(decoder):
    (orders, choices), rng = population(decoder), np.random.default_rng(2)
    for mother, father, *children in zip(
        orders, orders[::-1], *operators.pox(decoder, orders, orders[::-1], rng), strict=True
    ):
        for child in children:
            moved = np.unique(mother[child != mother])
            assert len(moved) < 5 and list(child[np.isin(child, moved)]) == list(father[np.isin(father, moved)])
    one, other = operators.rpx(decoder, choices, choices[::-1], rng)
    assert (np.sort([one, other], axis=0) == np.sort([choices, choices[::-1]], axis=0)).all()
    assert (one != choices).any() and (other != choices).any()


def test_mutations_change_little_leave_their_input_alone_and_follow_the_generator(decoder):
    orders, choices = population(decoder)
    swapped, inserted = (
        mutate(decoder, orders, np.random.default_rng(3)) for mutate in (operators.swap, operators.insert)
    )
    changed = operators.change_machine(decoder, choices, np.random.default_rng(3))
    assert set((swapped != orders).sum(axis=1)) == {0, 2}
    assert (inserted != orders).sum(axis=1).max() > 2 and (np.sort(inserted) == np.sort(orders)).all()
    assert set((changed != choices).sum(axis=1)) == {1}
    assert (operators.swap(decoder, orders, np.random.default_rng(3)) == swapped).all()
    assert (orders == population(decoder)[0]).all()


def test_the_local_search_improves_and_counts(decoder):
    orders, choices = population(decoder, 1)
    best = operators.local_search(decoder, orders[0], choices[0], np.random.default_rng(1), max_failures=50)
    assert best.objective == decoder.objective(best.order, best.choice) < decoder.objective(orders[0], choices[0])
    assert best.evaluations > 50
