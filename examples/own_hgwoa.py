"""The paper's flow chart, made of HGWOA's own operators. Change any line, and compare."""

import numpy as np

import agvshop
from agvshop import operators


class OwnHgwoa:
    name = "own-hgwoa"
    prepare = staticmethod(agvshop.Decoder.prepare)

    def solve(self, run, size=60, mutation_rate=0.5):
        decoder, rng = agvshop.Decoder(run.shop), np.random.default_rng(run.seed)
        orders, choices = operators.start(decoder, size, rng)
        values, best = decoder.objectives(orders, choices), None
        run.count(size)
        while True:
            leader = values.argmin()
            start = best[:2] if best and best.objective <= values[leader] else (orders[leader], choices[leader])
            best = operators.local_search(decoder, *start, rng)
            run.count(best.evaluations)
            if best.objective < run.objective:
                decoder.offer(run, best.order, best.choice)
            if run.finished:
                return

            # The whale rule: the mate is the best so far while |A| >= 1, and otherwise a random other.
            mutates = rng.random(size) < mutation_rate
            mutants, mothers = np.flatnonzero(mutates), np.flatnonzero(~mutates)
            a, others = 2 - 2 * run.progress, (mothers + rng.integers(1, size, len(mothers))) % size
            follows_best = np.abs(rng.uniform(-a, a, (len(mothers), 1))) >= 1
            father_orders = np.where(follows_best, best.order, orders[others])
            father_choices = np.where(follows_best, best.choice, choices[others])

            # Each mother has two children, and the better one takes her place.
            child_orders = np.concatenate(operators.pox(decoder, orders[mothers], father_orders, rng))
            child_choices = np.concatenate(operators.rpx(decoder, choices[mothers], father_choices, rng))
            child_values = decoder.objectives(child_orders, child_choices)
            better = np.arange(len(mothers)) + len(mothers) * child_values.reshape(2, -1).argmin(axis=0)
            orders[mothers], choices[mothers] = child_orders[better], child_choices[better]
            values[mothers] = child_values[better]

            orders[mutants] = operators.swap(decoder, orders[mutants], rng)
            choices[mutants] = operators.change_machine(decoder, choices[mutants], rng)
            values[mutants] = decoder.objectives(orders[mutants], choices[mutants])
            run.count(len(mutants) + len(child_values))


if __name__ == "__main__":
    for method in (OwnHgwoa(), "hgwoa"):
        result = agvshop.solve("synth01_2", method, max_evaluations=20_000, workers=1)
        print(f"{result.method}: makespan {result.makespan}, {result.evaluations / result.seconds:,.0f} a second")
