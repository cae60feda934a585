"""A shop and our operators in pymoo's own terms."""

from typing import Any

import numpy as np
from numpy.random import Generator
from pymoo.core import crossover, mutation, problem, sampling

from agvshop import operators
from agvshop.decoding import Decoder
from agvshop.domain.errors import InputError
from agvshop.domain.results.front import Values
from agvshop.operators import Crossover, Genes, Mutation, Rows
from agvshop.runtime.run.front import FrontRun


class EncodedShop(problem.Problem):  # type: ignore[misc]
    """Its variables are all of an individual's genes, side by side.

    Each measure is divided by its deviation in the first generation, or weights would heed only the largest.
    """

    def __init__(self, run: FrontRun, decoder: Decoder, has_all_genes: bool) -> None:
        steps = len(decoder.jobs)
        widths = [steps, len(decoder.eligible), *([steps, steps] if has_all_genes else [])]
        super().__init__(n_var=sum(widths), n_obj=len(run.objectives), vtype=int)
        self.run, self.decoder, self.has_all_genes = run, decoder, has_all_genes
        self._edges, self._scales = np.cumsum(widths)[:-1], np.zeros(0)

    def genes(self, rows: Rows) -> Genes:
        return Genes(*np.split(rows, self._edges, axis=1))

    def rows(self, genes: Genes, count: int) -> Rows:
        rows = np.hstack([part for part in genes if part is not None]) if isinstance(genes, Genes) else np.zeros(0)
        if rows.shape != (count, self.n_var):
            raise InputError("an operator must return operators.Genes with the same shapes as those that it was given")
        return rows

    def _evaluate(self, rows: Rows, out: dict[str, Values], *_: Any, **__: Any) -> None:
        run = self.run
        timed = rows if run.max_evaluations is None else rows[: max(1, run.max_evaluations - run.evaluations)]
        values = self.decoder.offer_population(run, *self.genes(timed))
        run.count(len(timed))
        if not len(self._scales):
            self._scales = np.where(values.std(axis=0) > 0, values.std(axis=0), 1)
        # Where the budget ends within a generation, no other follows, so its other rows need only some value.
        out["F"] = np.resize(values, (len(rows), self.n_obj)) / self._scales


class Start(sampling.Sampling):  # type: ignore[misc]
    def _do(self, shop: EncodedShop, size: int, *_: Any, random_state: Generator, **__: Any) -> Rows:
        orders, choices = operators.start(shop.decoder, size, random_state)
        by_the_rules = (np.full_like(orders, -1), np.zeros_like(orders)) if shop.has_all_genes else (None, None)
        return shop.rows(Genes(orders, choices, *by_the_rules), size)


class Cross(crossover.Crossover):  # type: ignore[misc]
    def __init__(self, cross: Crossover, children: int, rate: float) -> None:
        super().__init__(n_parents=2, n_offsprings=children, prob=rate)
        self._cross = cross

    def _do(self, shop: EncodedShop, parents: Rows, *_: Any, random_state: Generator, **__: Any) -> Rows:
        children = self._cross(shop.decoder, shop.genes(parents[0]), shop.genes(parents[1]), random_state)
        return np.array([shop.rows(genes, len(parents[0])) for genes in children[: self.n_offsprings]])


class Mutate(mutation.Mutation):  # type: ignore[misc]
    def __init__(self, mutate: Mutation, rate: float) -> None:
        super().__init__(prob=rate)
        self._mutate = mutate

    def _do(self, shop: EncodedShop, rows: Rows, *_: Any, random_state: Generator, **__: Any) -> Rows:
        return shop.rows(self._mutate(shop.decoder, shop.genes(rows), random_state), len(rows))
