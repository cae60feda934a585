"""Between a user's integer arrays and the kernels' chromosomes. Compiled code checks no index, so this does."""

from collections.abc import Iterable
from functools import cached_property, partial

import numpy as np

from agvshop.domain.errors import InputError
from agvshop.heuristics.evolution.decoder import (
    BY_RULE,
    SAMPLES,
    Chromosome,
    Decoding,
    decode,
    decode_in_full,
    decoder_variant,
    new_decisions,
    new_decoding,
)
from agvshop.heuristics.evolution.hgwoa import POOL_ROWS, search_around_best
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
from agvshop.heuristics.evolution.population import BEST, Population, evaluate, new_population
from agvshop.heuristics.kernel.arrays import (
    NEVER,
    Indices,
    ShopArrays,
    Ticks,
    copy,
    indices,
    shop_arrays,
    signed,
    unsigned,
)
from agvshop.heuristics.kernel.packing import rules_of
from agvshop.heuristics.kernel.randomness import Random, new_random
from agvshop.runtime.jit.kernels import entry_point
from agvshop.runtime.problem.problem import Problem
from agvshop.runtime.run.compiling import Bundles, ensure_compiled, sample_problem

# The decoder and the operators, applied to each row of a whole population in one compiled call.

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


# Between a user's integer arrays and the kernels' chromosomes. Compiled code checks no index, so this does.


class Encoding:
    def __init__(self, problem: Problem, reserve: float | None = None) -> None:
        self.problem, self.shop = problem, shop_arrays(problem)
        self._new_decoding = partial(new_decoding, problem, self.shop, rules_of(problem, self.shop), reserve)
        self.decoding = self._new_decoding()
        self.operations = indices([index for index, step in enumerate(problem.steps) if not step.is_unload])
        self.scratch = new_population(self.decoding, 0, POOL_ROWS, NEVER, new_random(0))

    def decoding_for(self, options: Indices) -> Decoding:
        """For one individual or for rows of them, with the paper's genes or with all."""
        return self.decoding if options.shape[-1] == self.shop.steps else self._decoding_of_all_genes

    @cached_property
    def _decoding_of_all_genes(self) -> Decoding:
        ensure_compiled(encoding_kernels([decoder_variant(self.problem, has_all_genes=True)]))
        return self._new_decoding(has_all_genes=True)

    def orders(self, given: object, name: str = "orders") -> Indices:
        table = _table(given, self.shop.steps, name, "entry of the decoder's `jobs`")
        orders, jobs = np.empty(table.shape, np.uint32), self.shop.jobs
        row = read_orders(self.shop.first_step, table, orders, np.empty(jobs, np.int64))
        if row == ALL_VALID:
            return orders
        if len(strangers := table[row][(table[row] < 0) | (table[row] >= jobs)]):
            raise InputError(f"{name}[{row}] has the job {strangers[0]}, but the jobs are 0 to {jobs - 1}")
        found, wanted = np.bincount(table[row], minlength=jobs), np.diff(self.shop.first_step)
        job = np.argmax(found > wanted)
        raise InputError(
            f"{name}[{row}] must be a rearrangement of the decoder's `jobs`, "
            f"but has the job {job} {found[job]} times and not {wanted[job]}"
        )

    def options(self, given: object, name: str = "choices") -> Indices:
        table = _table(given, len(self.operations), name, "operation")
        options = np.empty((len(table), self.shop.steps), np.uint32)
        row = read_choices(self.shop.first_option, self.operations, table, options)
        if row == ALL_VALID:
            return options
        counts = np.diff(self.shop.first_option)[self.operations]
        column = np.argmax((table[row] < 0) | (table[row] >= counts))
        raise InputError(
            f"{name}[{row}, {column}] is {table[row, column]}, but must be an index into the decoder's "
            f"`eligible[{column}]`, from 0 to {counts[column] - 1}"
        )

    def with_trips(self, options: Indices, vehicles: object, charges: object) -> Indices:
        """Those that are None are left to the paper's rules."""
        if vehicles is None and charges is None:
            return options
        by_rule = np.zeros_like(options)
        vehicles = by_rule if vehicles is None else self.vehicles(vehicles)
        charges = by_rule if charges is None else self.charges(charges)
        require_pairs(options, vehicles, "choices and vehicles")
        require_pairs(options, charges, "choices and charges")
        return np.hstack((options, vehicles, charges))

    def vehicles(self, given: object, name: str = "vehicles") -> Indices:
        meaning = f"a vehicle from 0 to {self.shop.vehicles - 1}, or" if self.shop.vehicles else "without vehicles"
        return self._trip_genes(given, name, range(BY_RULE, self.shop.vehicles), f"{meaning} -1 for the paper's rule")

    def charges(self, given: object, name: str = "charges") -> Indices:
        return self._trip_genes(given, name, range(2), "0 or 1")

    def _trip_genes(self, given: object, name: str, allowed: range, meaning: str) -> Indices:
        table = _table(given, self.shop.steps, name, "entry of the decoder's `jobs`", "iub")
        if len(strangers := np.argwhere((table < allowed.start) | (table >= allowed.stop))):
            row, column = strangers[0]
            raise InputError(f"{name}[{row}, {column}] is {table[row, column]}, but must be {meaning}")
        return (table - allowed.start).astype(np.uint32)

    def choices(self, options: Indices) -> Ticks:
        choices = np.empty((len(options), len(self.operations)), np.int64)
        write_choices(self.shop.first_option, self.operations, options, choices)
        return choices


def _table(given: object, width: int, name: str, column: str, kinds: str = "iu") -> Ticks:
    wanted = f"{name} must have a row for each individual, with one integer for each {column} ({width})"
    try:
        table = np.asarray(given)
    except ValueError:
        raise InputError(f"{wanted}, but its rows differ in length") from None
    if table.ndim != 2 or table.shape[1] != width:
        raise InputError(f"{wanted}, but has the shape {table.shape}")
    if table.size and table.dtype.kind not in kinds:
        raise InputError(f"{wanted}, but holds {table.dtype.name}")
    return np.require(table, np.int64, ["C", "A", "W", "E"])  # Any other kind of array would be compiled for anew.


def require_pairs(first: Indices, second: Indices, names: str) -> None:
    if len(first) != len(second):
        raise InputError(f"{names} must have equally many rows, but have {len(first)} and {len(second)}")


def encoding_kernels(variants: Iterable[str] = SAMPLES) -> Bundles:
    decoders = {f"the decoder{variant}": [partial(_exercise_decoder, variant)] for variant in variants}
    return {**decoders, "the operators": [_exercise_operators]}


def _exercise_decoder(variant: str) -> None:
    encoding = Encoding(SAMPLES[variant]())
    shop, scratch = encoding.shop, encoding.scratch
    scratch.orders[:], scratch.options[:] = shop.job_of, shop.first_option[:-1]
    decode_in_full(encoding.decoding, Chromosome(scratch.orders[BEST], scratch.options[BEST]), new_decisions(shop))
    decode_rows(encoding.decoding, scratch.orders, scratch.options, scratch.costs)
    improve_best(scratch, 0)


def _exercise_operators() -> None:
    encoding, random = Encoding(sample_problem()), new_random(0)
    shop, scratch = encoding.shop, encoding.scratch
    orders = encoding.orders([shop.job_of])
    options = encoding.options(encoding.choices(indices([shop.first_option[:-1]])))
    children = np.empty((2, *orders.shape), np.uint32)
    randomise_rows(shop, orders, options, 0.0, random)
    pox_rows(orders, orders, children, scratch.in_first_set, scratch.spare, random)
    rpx_rows(options, options, children, random)
    reorder_rows(orders, True, random)
    change_machine_in_rows(shop, options, random)
    set_or_clear_in_rows(np.zeros_like(orders), 1, random)
