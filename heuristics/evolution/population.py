"""Chromosomes with their costs, and the steps that all population methods share."""

from typing import NamedTuple

import numpy as np

from agvshop.heuristics.evolution.decoder import Chromosome, Decoding, decode
from agvshop.heuristics.evolution.operators import copy_genes, mutate, pox, randomise, rpx, split_jobs
from agvshop.heuristics.kernel.arrays import NEVER, Indices, Ticks
from agvshop.heuristics.kernel.randomness import Random
from agvshop.runtime.kernels import entry_point, kernel

# The first rows have fixed uses. The individuals follow, and then any rows that a method asks for.
BEST, CHILD, SIBLING, TRIAL, FIRST = range(5)


class Population(NamedTuple):
    decoding: Decoding
    random: Random
    size: int
    orders: Indices
    options: Indices
    costs: Ticks
    evaluations: Ticks  # one number: how many chromosomes have been decoded
    max_evaluations: int
    in_first_set: Indices
    spare: Indices


def new_population(
    decoding: Decoding, size: int, extra_rows: int, max_evaluations: int, random: Random, parts: int = 1
) -> Population:
    """`parts` is how many genes each step has beside its turn in the order."""
    shop, rows = decoding.shop, FIRST + size + extra_rows
    return Population(
        decoding,
        random,
        size,
        orders=np.zeros((rows, shop.steps), np.uint32),
        options=np.zeros((rows, parts * shop.steps), np.uint32),
        costs=np.full(rows, NEVER, np.int64),
        evaluations=np.zeros(1, np.int64),
        max_evaluations=max_evaluations,
        in_first_set=np.zeros(shop.jobs, np.uint32),
        spare=np.zeros(shop.steps + 1, np.uint32),
    )


@kernel
def genes(population: Population, row: int) -> Chromosome:
    return Chromosome(population.orders[row], population.options[row])


@kernel
def copy_row(population: Population, source: int, target: int) -> None:
    copy_genes(genes(population, source), genes(population, target))
    population.costs[target] = population.costs[source]


@kernel
def evaluate(population: Population, row: int) -> None:
    """Time a row. Past the evaluation limit nothing is timed, and nothing can count as better."""
    population.costs[row] = NEVER
    if population.evaluations[0] < population.max_evaluations:
        population.evaluations[0] += 1
        population.costs[row] = decode(population.decoding, genes(population, row), None).cost


@kernel
def keep_if_best(population: Population, row: int) -> bool:
    is_best: bool = population.costs[row] < population.costs[BEST]
    if is_best:
        copy_row(population, row, BEST)
    return is_best


@kernel
def mutate_row(population: Population, row: int) -> None:
    mutate(population.decoding.shop, genes(population, row), population.random)


@kernel
def cross(population: Population, mother: int, father: int) -> None:
    """POX and RPX. The two children go to the rows CHILD and SIBLING, not yet timed."""
    orders, options, sets = population.orders, population.options, population.in_first_set
    split_jobs(sets, population.random)
    for kept, child in ((1, CHILD), (0, SIBLING)):
        pox(orders[mother], orders[father], sets, kept, orders[child], population.spare)
    rpx(options[mother], options[father], options[CHILD], options[SIBLING], population.random)


@kernel
def better_child(population: Population, mother: int, father: int) -> int:
    cross(population, mother, father)
    evaluate(population, CHILD)
    evaluate(population, SIBLING)
    return CHILD if population.costs[CHILD] <= population.costs[SIBLING] else SIBLING


@entry_point
def start_row(population: Population, row: int, is_random: bool, favour_short: bool, mutations: int) -> None:
    """A first individual: a random one, or the one that is in the row, mutated so many times."""
    if is_random:
        randomise(population.decoding.shop, genes(population, row), favour_short, population.random)
    for _ in range(mutations):
        mutate_row(population, row)
    evaluate(population, row)
    keep_if_best(population, row)
