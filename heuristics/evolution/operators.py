"""The paper's operators on chromosomes: the start, POX, RPX and the mutations, with two more for all genes."""

import numpy as np

from agvshop.heuristics.evolution.decoder import CHARGES, VEHICLES, Chromosome, has_all_genes
from agvshop.heuristics.kernel.arrays import Indices, ShopArrays, copy, option_count, shift
from agvshop.heuristics.kernel.randomness import Random, below, other_than, random_bits
from agvshop.runtime.jit.kernels import kernel

TRIP_MUTATION_ODDS = 4  # With all genes, one mutation in so many changes a vehicle or a charge.


@kernel
def copy_genes(source: Chromosome, target: Chromosome) -> None:
    copy(source.order, target.order)
    copy(source.options, target.options)


@kernel
def randomise(shop: ShopArrays, genes: Chromosome, favour_short: bool, random: Random) -> None:
    """A random order. Machines are random too, or the quicker of two random draws. Any other genes stay 0."""
    for step in range(shop.steps):
        position = below(random, step + 1)
        genes.order[step] = genes.order[position]
        genes.order[position] = shop.job_of[step]
        option = shop.first_option[step] + below(random, option_count(shop, step))
        rival = shop.first_option[step] + below(random, option_count(shop, step))
        quicker = favour_short and shop.option_time[rival] < shop.option_time[option]
        genes.options[step] = rival if quicker else option


@kernel
def split_jobs(in_first_set: Indices, random: Random) -> None:
    """Divide the jobs at random into the two non-empty sets of POX."""
    jobs = len(in_first_set)
    while True:
        size = 0
        for job in range(jobs):
            in_first_set[job] = below(random, 2)
            size += in_first_set[job]
        if 0 < size < jobs or jobs == 1:
            return


@kernel
def pox(first: Indices, second: Indices, in_first_set: Indices, kept: int, child: Indices, spare: Indices) -> None:
    """Keep `first`'s entries of the set `kept` in place, and fill the gaps with `second`'s others in order."""
    # Both loops are free of branches: which set an entry is in is a coin toss that no processor predicts.
    filled = np.uint32(0)
    for job in second:
        spare[filled] = job
        filled = np.uint32(filled + (in_first_set[job] != kept))
    taken = np.uint32(0)
    for position in range(len(first)):
        job, filler = first[position], spare[taken]
        is_gap = np.int64(in_first_set[job] != kept)
        child[position] = job ^ ((job ^ filler) & -is_gap)
        taken = np.uint32(taken + is_gap)


@kernel
def rpx(first: Indices, second: Indices, child: Indices, sibling: Indices, random: Random) -> None:
    """Swap each entry with probability one half."""
    for start in range(0, len(first), 32):
        coins = np.uint32(random_bits(random))
        for offset in range(min(32, len(first) - start)):
            step = np.uint64(start + offset)
            ours, theirs = first[step], second[step]
            swaps = coins >> offset & 1
            child[step] = theirs if swaps else ours
            sibling[step] = ours if swaps else theirs


@kernel
def swap_entries(order: Indices, random: Random) -> None:
    a, b = below(random, len(order)), below(random, len(order))
    order[a], order[b] = order[b], order[a]


@kernel
def insert_entry(order: Indices, random: Random) -> None:
    shift(order, below(random, len(order)), below(random, len(order)))


@kernel
def change_machine(shop: ShopArrays, options: Indices, random: Random) -> None:
    if len(shop.flexible_steps):
        step = shop.flexible_steps[below(random, len(shop.flexible_steps))]
        first = np.int64(shop.first_option[step])
        options[step] = first + other_than(random, option_count(shop, step), options[step] - first)


@kernel
def set_or_clear(genes: Indices, values: int, random: Random) -> None:
    """Clears a gene as often as it sets one, or the paper's rules would soon give way to chance everywhere."""
    first = below(random, len(genes))
    for offset in range(len(genes) * below(random, 2)):
        if genes[(first + offset) % len(genes)]:
            genes[(first + offset) % len(genes)] = 0
            return
    genes[first] = other_than(random, values + 1, genes[first])


@kernel
def change_trip(shop: ShopArrays, options: Indices, random: Random) -> None:
    if shop.chargers and below(random, 2):
        set_or_clear(options[CHARGES * shop.steps :], 1, random)
    else:
        set_or_clear(options[VEHICLES * shop.steps : CHARGES * shop.steps], shop.vehicles, random)


@kernel
def mutate(shop: ShopArrays, genes: Chromosome, random: Random) -> None:
    if has_all_genes(shop, genes.options) and not below(random, TRIP_MUTATION_ODDS):
        change_trip(shop, genes.options, random)
    else:
        swap_entries(genes.order, random)
        change_machine(shop, genes.options, random)
