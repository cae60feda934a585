"""The paper's operators, for whole populations. They are the compiled ones that HGWOA uses.

`orders`, `choices`, `vehicles` and `charges` are integer arrays with a row for each individual, as for
`Decoder.objectives`. Each operator returns new arrays, and takes all its chance from `rng`, a `numpy.random.Generator`.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike, NDArray

from agvshop.decoding import Decoder, encoding_of
from agvshop.domain.errors import InputError, quoted
from agvshop.domain.values import valid_count
from agvshop.heuristics.evolution.encoding import (
    change_machine_in_rows,
    improve_best,
    pox_rows,
    randomise_rows,
    reorder_rows,
    require_pairs,
    rpx_rows,
    set_or_clear_in_rows,
)
from agvshop.heuristics.evolution.hgwoa import MOST_FAILURES
from agvshop.heuristics.evolution.operators import TRIP_MUTATION_ODDS
from agvshop.heuristics.evolution.population import BEST, MAX_POPULATION, RANDOM_MACHINES_SHARE
from agvshop.heuristics.kernel.arrays import Indices
from agvshop.heuristics.kernel.randomness import Random

__all__ = [
    "Genes",
    "Improved",
    "change_charge",
    "change_machine",
    "change_vehicle",
    "cross",
    "cross_charges",
    "cross_vehicles",
    "insert",
    "local_search",
    "mutate",
    "pox",
    "rpx",
    "start",
    "swap",
]

Rows = NDArray[np.int64]


class Genes(NamedTuple):
    """A whole population, as in `decoder.measures(*genes)`. With the paper's genes alone, the last two are None."""

    orders: Rows
    choices: Rows
    vehicles: Rows | None = None
    charges: Rows | None = None


Crossover = Callable[[Decoder, Genes, Genes, Generator], tuple[Genes, Genes]]
Mutation = Callable[[Decoder, Genes, Generator], Genes]


class Improved(NamedTuple):
    """The best individual of a local search, its objective, and how many were timed."""

    order: Rows
    choice: Rows
    objective: float
    evaluations: int


def start(decoder: Decoder, size: int, rng: Generator) -> tuple[Rows, Rows]:
    """Random orders, and their choices: any machines for the first 30%, and for the rest the quicker of two draws."""
    encoding = encoding_of(decoder)
    orders, options = np.zeros((2, valid_count(size, "the size", most=MAX_POPULATION), encoding.shop.steps), np.uint32)
    randomise_rows(encoding.shop, orders, options, RANDOM_MACHINES_SHARE * size, _random(rng))
    return orders.astype(np.int64), encoding.choices(options)


def pox(decoder: Decoder, mothers: ArrayLike, fathers: ArrayLike, rng: Generator) -> tuple[Rows, Rows]:
    """Two children of each pair of orders.

    The jobs are split into two sets. Each child keeps the mother's turns of one set in place, and fills the gaps with
    the other set in the father's order.
    """
    encoding = encoding_of(decoder)
    mothers, fathers = encoding.orders(mothers, "mothers"), encoding.orders(fathers, "fathers")
    require_pairs(mothers, fathers, "mothers and fathers")
    children, scratch = np.empty((2, *mothers.shape), np.uint32), encoding.scratch
    pox_rows(mothers, fathers, children, scratch.in_first_set, scratch.spare, _random(rng))
    return children[0].astype(np.int64), children[1].astype(np.int64)


def rpx(decoder: Decoder, mothers: ArrayLike, fathers: ArrayLike, rng: Generator) -> tuple[Rows, Rows]:
    """Two children of each pair of choices. A coin decides for each operation which child gets whose machine."""
    encoding = encoding_of(decoder)
    children = _by_coins(encoding.options(mothers, "mothers"), encoding.options(fathers, "fathers"), rng)
    return encoding.choices(children[0]), encoding.choices(children[1])


def cross_vehicles(decoder: Decoder, mothers: ArrayLike, fathers: ArrayLike, rng: Generator) -> tuple[Rows, Rows]:
    """As `rpx`, for the vehicles."""
    encoding = encoding_of(decoder)
    children = _by_coins(encoding.vehicles(mothers, "mothers"), encoding.vehicles(fathers, "fathers"), rng)
    return children[0].astype(np.int64) - 1, children[1].astype(np.int64) - 1


def cross_charges(decoder: Decoder, mothers: ArrayLike, fathers: ArrayLike, rng: Generator) -> tuple[Rows, Rows]:
    """As `rpx`, for the charges."""
    encoding = encoding_of(decoder)
    children = _by_coins(encoding.charges(mothers, "mothers"), encoding.charges(fathers, "fathers"), rng)
    return children[0].astype(np.int64), children[1].astype(np.int64)


def _by_coins(mothers: Indices, fathers: Indices, rng: Generator) -> Indices:
    require_pairs(mothers, fathers, "mothers and fathers")
    children = np.empty((2, *mothers.shape), np.uint32)
    rpx_rows(mothers, fathers, children, _random(rng))
    return children


def swap(decoder: Decoder, orders: ArrayLike, rng: Generator) -> Rows:
    """In each order, two random entries change places. With `change_machine`, this is the paper's mutation."""
    reorder_rows(orders := encoding_of(decoder).orders(orders), False, _random(rng))
    return orders.astype(np.int64)


def insert(decoder: Decoder, orders: ArrayLike, rng: Generator) -> Rows:
    """In each order, a random entry moves to a random position."""
    reorder_rows(orders := encoding_of(decoder).orders(orders), True, _random(rng))
    return orders.astype(np.int64)


def change_machine(decoder: Decoder, choices: ArrayLike, rng: Generator) -> Rows:
    """In each row, a random operation that has several machines gets another."""
    encoding = encoding_of(decoder)
    change_machine_in_rows(encoding.shop, options := encoding.options(choices), _random(rng))
    return encoding.choices(options)


def change_vehicle(decoder: Decoder, vehicles: ArrayLike, rng: Generator) -> Rows:
    """In each row, a random step gets another vehicle, or with equal chance one goes back to the paper's rule."""
    encoding = encoding_of(decoder)
    genes = encoding.vehicles(vehicles)
    if encoding.shop.vehicles:
        set_or_clear_in_rows(genes, encoding.shop.vehicles, _random(rng))
    return genes.astype(np.int64) - 1


def change_charge(decoder: Decoder, charges: ArrayLike, rng: Generator) -> Rows:
    """In each row, a charge is added or taken away, with about equal chance."""
    set_or_clear_in_rows(genes := encoding_of(decoder).charges(charges), 1, _random(rng))
    return genes.astype(np.int64)


def cross(decoder: Decoder, mothers: Genes, fathers: Genes, rng: Generator) -> tuple[Genes, Genes]:
    """Two children of each pair: `pox` for the orders, and a coin for each other gene."""
    parts = zip((pox, rpx, cross_vehicles, cross_charges), mothers, fathers, strict=True)
    pairs = [
        (None, None) if ours is None or theirs is None else way(decoder, ours, theirs, rng)
        for way, ours, theirs in parts
    ]
    first, second = zip(*pairs, strict=True)
    return Genes(*first), Genes(*second)


def mutate(decoder: Decoder, genes: Genes, rng: Generator) -> Genes:
    """A `swap` and a `change_machine`. With all genes, a quarter of the rows get another vehicle or charge instead."""
    orders, choices = swap(decoder, genes.orders, rng), change_machine(decoder, genes.choices, rng)
    if genes.vehicles is None or genes.charges is None:
        return genes._replace(orders=orders, choices=choices)
    changes_trip = rng.integers(TRIP_MUTATION_ODDS, size=(len(orders), 1)) == 0
    changes_charge = changes_trip & (rng.random(changes_trip.shape) < 0.5 * bool(encoding_of(decoder).shop.chargers))
    return Genes(
        np.where(changes_trip, genes.orders, orders),
        np.where(changes_trip, genes.choices, choices),
        np.where(changes_trip & ~changes_charge, change_vehicle(decoder, genes.vehicles, rng), genes.vehicles),
        np.where(changes_charge, change_charge(decoder, genes.charges, rng), genes.charges),
    )


def local_search(
    decoder: Decoder, order: ArrayLike, choice: ArrayLike, rng: Generator, max_failures: int = 5
) -> Improved:
    """From one individual: rounds of a swap, an insertion and a change of machine, until so many fail in a row."""
    encoding = encoding_of(decoder)
    pool = encoding.scratch
    pool.orders[BEST], pool.options[BEST] = encoding.orders([order])[0], encoding.options([choice])[0]
    pool.random[:1], pool.evaluations[0] = _random(rng), 0
    improve_best(pool, valid_count(max_failures, "max_failures", least=0, most=MOST_FAILURES))
    return Improved(
        pool.orders[BEST].astype(np.int64),
        encoding.choices(pool.options[BEST : BEST + 1])[0],
        encoding.problem.costs.to_value(int(pool.costs[BEST])),
        int(pool.evaluations[0]),
    )


def _random(rng: Generator) -> Random:
    """A fresh state for the kernels' own generator, which is quicker than NumPy's."""
    if not isinstance(rng, Generator):
        raise InputError(f"rng must be a NumPy generator, such as numpy.random.default_rng(1), not {quoted(rng)}")
    return rng.bit_generator.random_raw(1)
