"""How far the proofs reach, where no command measures it.

openings   `cpsat` on the first jobs and operations of four MK cases, which have tight batteries; 20 s on two cores
encodings  On which toys a chromosome is optimal: with the paper's genes by trying all, and with all by finding one
"""

import argparse
import statistics
from dataclasses import replace
from itertools import product

import numpy as np

import agvshop

CASES = "MK01_3", "MK02_3", "MK04_3", "MK05_3"
SIZES = (4, 4), (5, 4), (6, 4), (6, 5)  # jobs, and operations in each


def opening(name, jobs, operations):
    shop = agvshop.read(name)
    cut = [agvshop.Job(job.name, job.operations[:operations]) for job in shop.jobs[:jobs]]
    return replace(shop, jobs=cut, name=f"{name}_{jobs}x{operations}")


def openings():
    gaps = []
    for name, size in product(CASES, SIZES):
        result = agvshop.solve(opening(name, *size), "cpsat", time_limit=20, workers=2)
        print(f"{result.shop.name}: {result.makespan}, bound {result.lower_bound} by {result.bound_source}", flush=True)
        gaps.append(result.gap)
    print(f"{gaps.count(0)} of {len(gaps)} proven, mean gap {statistics.fmean(gaps):.1%}")


def all_orders(turns):
    """`turns` has how often each job appears."""
    if not any(turns):
        yield ()
    for job in (job for job, left in enumerate(turns) if left):
        yield from ((job, *rest) for rest in all_orders([*turns[:job], turns[job] - 1, *turns[job + 1 :]]))


def least_of_papers_genes(decoder):
    orders = np.array(list(all_orders(np.bincount(decoder.jobs).tolist())))
    choices = product(*(range(len(machines)) for machines in decoder.eligible))
    return min(decoder.objectives(orders, np.tile(choice, (len(orders), 1))).min() for choice in choices)


def encodings():
    counts = np.zeros(3, int)
    for entry in (toys := agvshop.catalogue("toy*")):
        decoder, optimum = agvshop.Decoder(entry.name), entry.best_known
        paper = least_of_papers_genes(decoder)
        encoded = decoder.makespan(*decoder.encode(agvshop.solve(entry.name, "cpsat", time_limit=60).schedule))
        best = min(paper, encoded)
        if best > optimum:
            best = agvshop.solve(entry.name, agvshop.De(genes="all"), time_limit=5, lower_bound=optimum).makespan
        if max(paper, encoded) > optimum:
            print(
                f"{entry.name}: optimum {optimum}, the paper's genes {paper:g}, all genes {best:g}, encoded {encoded}"
            )
        counts += np.array([paper, best, encoded]) == optimum
    print("Of {} toys: {} with the paper's genes, {} with all, {} by encoding a proof's".format(len(toys), *counts))


parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
parser.add_argument("study", choices=["openings", "encodings"])
{"openings": openings, "encodings": encodings}[parser.parse_args().study]()
