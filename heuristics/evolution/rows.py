"""The decoder and the operators, applied to each row of a whole population in one compiled call."""

from agvshop.heuristics.evolution.decoder import Chromosome, Decoding, decode
from agvshop.heuristics.evolution.hgwoa import search_around_best
from agvshop.heuristics.evolution.operators import (
    change_machine,
    insert_entry,
    pox,
    randomise,
    rpx,
    set_or_clear,
    split_jobs,
    swap_entries,
)
from agvshop.heuristics.evolution.population import BEST, Population, evaluate
from agvshop.heuristics.kernel.arrays import Indices, ShopArrays, Ticks, copy, signed, unsigned
from agvshop.heuristics.kernel.randomness import Random
from agvshop.runtime.kernels import entry_point

ALL_VALID = -1


@entry_point
def read_orders(first_step: Indices, given: Ticks, orders: Indices, turns_left: Ticks) -> int:
    """Returns the first row that does not have each job once for each of its steps."""
    for row in range(len(given)):
        for job in range(len(turns_left)):
            turns_left[job] = first_step[job + 1] - first_step[job]
        for position in range(given.shape[1]):
            job = unsigned(given[row, position])
            if job >= unsigned(len(turns_left)) or not turns_left[job]:
                return row
            orders[row, position] = job
            turns_left[job] -= 1
    return ALL_VALID


@entry_point
def read_choices(first_option: Indices, operations: Indices, given: Ticks, options: Indices) -> int:
    """Returns the first row with a choice that its operation does not have. An unloading gets its first option."""
    for row in range(len(given)):
        copy(first_option[:-1], options[row])
        for column in range(len(operations)):
            step, choice = operations[column], given[row, column]
            if unsigned(choice) >= unsigned(first_option[step + 1] - first_option[step]):
                return row
            options[row, step] += choice
    return ALL_VALID


@entry_point
def write_choices(first_option: Indices, operations: Indices, options: Indices, choices: Ticks) -> None:
    for row in range(len(options)):
        for column in range(len(operations)):
            step = operations[column]
            choices[row, column] = signed(options[row, step]) - signed(first_option[step])


@entry_point
def decode_rows(decoding: Decoding, orders: Indices, options: Indices, costs: Ticks) -> None:
    for row in range(len(orders)):
        costs[row] = decode(decoding, Chromosome(orders[row], options[row]), None).cost


@entry_point
def randomise_rows(shop: ShopArrays, orders: Indices, options: Indices, at_random: float, random: Random) -> None:
    """The first `at_random` rows take any machines, and the others favour the quick ones."""
    for row in range(len(orders)):
        randomise(shop, Chromosome(orders[row], options[row]), row >= at_random, random)


@entry_point
def pox_rows(
    mothers: Indices, fathers: Indices, children: Indices, sets: Indices, spare: Indices, random: Random
) -> None:
    for row in range(len(mothers)):
        split_jobs(sets, random)
        for child in range(2):
            pox(mothers[row], fathers[row], sets, 1 - child, children[child, row], spare)


@entry_point
def rpx_rows(mothers: Indices, fathers: Indices, children: Indices, random: Random) -> None:
    for row in range(len(mothers)):
        rpx(mothers[row], fathers[row], children[0, row], children[1, row], random)


@entry_point
def reorder_rows(orders: Indices, by_insertion: bool, random: Random) -> None:
    for row in range(len(orders)):
        if by_insertion:
            insert_entry(orders[row], random)
        else:
            swap_entries(orders[row], random)


@entry_point
def change_machine_in_rows(shop: ShopArrays, options: Indices, random: Random) -> None:
    for row in range(len(options)):
        change_machine(shop, options[row], random)


@entry_point
def set_or_clear_in_rows(genes: Indices, values: int, random: Random) -> None:
    for row in range(len(genes)):
        set_or_clear(genes[row], values, random)


@entry_point
def improve_best(population: Population, max_failures: int) -> None:
    evaluate(population, signed(BEST))
    search_around_best(population, max_failures)
